// A row for each boot, with a mark for each operation, and below them the boot that is chosen.
import type { UnsafeWindow } from "../../../runner/bugs/bug-data.ts";
import * as phrases from "../../replay/phrases.ts";
import type { BootRecord, Replay, Step } from "../../replay/record.ts";
import { count, formatFrame } from "../../wording.ts";
import type { PageData } from "../page-data.ts";
import { bootView } from "./boot.ts";
import { button, element, figure, fill, legend, panel, press, titled } from "./dom.ts";
import { verdictAt } from "./window.ts";

function stepMark(replay: Replay, boot: BootRecord, step: Step, window?: UnsafeWindow): HTMLElement {
  const isCut = step.write !== undefined && step.write === boot.cut?.step.write;
  const kind = phrases.isPause(step) ? "pause" : step.kind;
  const words = `${step.write ? `write ${step.write}: ` : ""}${phrases.describeStep(step)}`;
  const title = [words, ...phrases.stackOf(replay, step).slice(0, 3).map(formatFrame)].join("\n");
  const verdict = step.write && window?.boot === boot.number ? ` on-${verdictAt(window, step.write)}` : "";
  return titled(title, element("i", `${kind}${verdict}${isCut ? " cut" : ""}${step.error ? " error" : ""}`));
}

function strip(replay: Replay, boot: BootRecord, window?: UnsafeWindow): HTMLElement {
  const { detail, cut } = boot;
  if (detail === undefined)
    return element("span", "dim", cut ? phrases.describeStep(cut.step) : phrases.describeCounts(boot));
  const { steps, earlierOperations } = detail;
  return element(
    "span",
    `strip${steps.length > 100 ? " dense" : ""}`,
    earlierOperations > 0 && element("small", "dim", `${figure(earlierOperations)} earlier`),
    ...steps.map((step) => stepMark(replay, boot, step, window)),
  );
}

export function timelineView(data: PageData, replay: Replay, window?: UnsafeWindow): HTMLElement {
  const { boots } = replay;
  const chosen = element("div", "boot");
  const choose = (index: number): void => {
    press(rows, rows[index]);
    fill(chosen, ...bootView(data, replay, boots[index]));
  };
  const rows = boots.map((boot, index) => {
    const end = element("span", `end ${boot.end}`, phrases.describeEnd(boot));
    return button(
      "row",
      () => choose(index),
      element("b", "", `Boot ${boot.number}`),
      strip(replay, boot, window),
      end,
    );
  });

  // The boots with no detail are folded away, between the first few and the last few.
  const list = element("div", "timeline");
  for (let from = 0, to = 1; from < boots.length; from = to++) {
    const isBrief = (index: number): boolean => boots[index].end === "cut" && boots[index].detail === undefined;
    if (!isBrief(from)) list.append(rows[from]);
    else {
      while (to < boots.length && isBrief(to)) to++;
      const span = boots[to - 1].number - boots[from].number + 1;
      const label = `${count(span, "more boot")}${span > to - from ? `, of which ${figure(to - from)} are listed` : ""}`;
      list.append(
        element("details", "", element("summary", "dim", label), element("div", "scroll", ...rows.slice(from, to))),
      );
    }
  }
  choose(Math.max(boots.length - (boots.at(-1)?.end === "lost" ? 1 : 2), 0));
  const key = legend({
    read: "reads",
    prog: "prog",
    erase: "erase",
    sync: "sync",
    ...(boots.some(({ reboots }) => reboots) && { reboot: "reboot" }),
    "prog cut": "the write that was cut",
  });
  const foot = element(
    "div",
    "bar",
    key,
    element("span", "dim", ...phrases.describeBoard(replay).map((line) => element("div", "", line))),
  );
  return element("div", "", panel("Timeline", "", list, foot), chosen);
}
