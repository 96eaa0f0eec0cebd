// The bytes before and after a cut.
import { bytesOf, describeBlock, describeLedger, versionsOf } from "../../replay/phrases.ts";
import type { BlockChange, BootDetail } from "../../replay/record.ts";
import { count } from "../../wording.ts";
import { type Child, element, legend } from "./dom.ts";

const character = (hex: string): string => {
  const code = Number.parseInt(hex, 16);
  return code >= 0x20 && code < 0x7f ? String.fromCharCode(code) : ".";
};

function changeView({ block, device, changedBytes, rows }: BlockChange): HTMLElement {
  const lines = rows
    .toSorted((a, b) => a.offset - b.offset)
    .flatMap((row) => {
      const versions = versionsOf(row);
      return versions.map((version, i) => {
        const bytes = bytesOf(row, version);
        return element(
          "tr",
          `${i === 0 ? "first" : ""} ${versions.length === 1 ? "same" : version}`,
          element("th", "", i === 0 ? `+${row.offset}` : ""),
          element("th", "", versions.length === 1 ? "same" : version),
          element("td", "hex", ...bytes.map(({ hex, mark }) => element("span", mark, hex))),
          element("td", "dim", bytes.map(({ hex }) => character(hex)).join("")),
        );
      });
    });
  const caption = element(
    "caption",
    "",
    `${count(changedBytes, "byte")} of ${describeBlock({ block, device })} changed`,
  );
  return element("table", "", caption, element("tbody", "", ...lines));
}

export function bytesView({ changes, changedBlocks, ledger }: BootDetail): Child[] {
  const others = changedBlocks - changes.filter(({ changedBytes }) => changedBytes > 0).length;
  return [
    changes.length === 0
      ? element("p", "", "The cut changed no byte.")
      : element("div", "scroll bytes", ...changes.map(changeView)),
    others > 0 && element("p", "", `It also changed ${count(others, "more block")}.`),
    changes.length > 0 && legend({ moved: "changed as asked", wrong: "not as asked" }),
    ledger && element("p", "dim", "Ledger: ", element("code", "", describeLedger(ledger))),
  ];
}
