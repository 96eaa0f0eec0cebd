// One boot: its cut, the bytes and blocks that it touched, and its operations.
import * as phrases from "../../replay/phrases.ts";
import type { BootDetail, BootRecord, Replay, Step } from "../../replay/record.ts";
import { count, formatFrame, printable } from "../../wording.ts";
import type { PageData } from "../page-data.ts";
import { blockMapView, type PickedBlock } from "./block-map.ts";
import { bytesView } from "./bytes.ts";
import { type Child, element, fill, panel, table, titled } from "./dom.ts";
import { stackView } from "./stack.ts";

function operationRows(replay: Replay, boot: BootRecord, steps: readonly Step[]): HTMLElement[] {
  return steps.map((step) => {
    const frames = phrases.isPause(step) ? [] : phrases.stackOf(replay, step);
    const callers = frames.map((frame) => frame.name ?? formatFrame(frame)).join(" ‹ ");
    const isCut = step.write !== undefined && step.write === boot.cut?.step.write;
    return element(
      "tr",
      isCut ? "here" : "",
      element("td", "", String(step.write ?? "")),
      element("td", "", element("i", phrases.isPause(step) ? "pause" : step.kind), phrases.describeStep(step)),
      titled(frames.map(formatFrame).join("\n"), element("td", "dim", callers)),
    );
  });
}

/** The map, and the list of operations that a click on the map narrows to one block. */
function deviceViews(replay: Replay, boot: BootRecord, detail: BootDetail): [HTMLElement, HTMLElement] {
  const body = element("tbody");
  const list = element("div", "scroll operations", table(["write", "operation", "called from"], body));
  const operations = panel("", "", list);
  const narrow = (picked: PickedBlock | undefined): void => {
    const steps = detail.steps.filter(
      ({ block, device, size, spare }) =>
        picked === undefined || (block === picked.block && device === picked.device && (size > 0 || spare)),
    );
    const earlier = detail.earlierOperations > 0 ? `, after ${count(detail.earlierOperations, "earlier one")}` : "";
    operations.firstElementChild?.replaceChildren(
      `Operations${picked === undefined ? "" : ` on ${phrases.describeBlock(picked)}`}${earlier}`,
    );
    fill(body, ...operationRows(replay, boot, steps));
    requestAnimationFrame(() => list.scrollTo(0, list.scrollHeight));
  };
  narrow(undefined);
  return [panel("Block map", "", ...blockMapView(replay, boot, detail, narrow)), operations];
}

export function bootView(data: PageData, replay: Replay, boot: BootRecord): Child[] {
  const { number, cut, firstError, lastStep, detail } = boot;
  const stepView = (title: string, step: Step | undefined, remark = ""): Child =>
    step &&
    panel(
      title,
      "step",
      element("p", "", element("b", "", phrases.describeStep(step)), remark && `: ${remark}`),
      !phrases.isPause(step) && stackView(data, phrases.stackOf(replay, step)),
    );
  const [map, operations] = detail ? deviceViews(replay, boot, detail) : [];
  const left = [
    stepView(`The cut of boot ${number}`, cut?.step, cut && phrases.describeDamage(cut)),
    stepView(`The first error of boot ${number}`, firstError),
    stepView(`The last operation of boot ${number}`, lastStep),
  ].filter(Boolean);
  const bytes = cut && detail && panel("Bytes", "", ...bytesView(detail));
  const brief = `This boot made ${phrases.describeCounts(boot)}.${cut ? ` Add --cut ${number} to the explain command for its operations and bytes.` : ""}`;
  return [
    element(
      "div",
      "columns",
      element("div", "", ...(left.length > 0 ? [...left, bytes && map] : [map])),
      element("div", "", bytes || (left.length > 0 && map), operations, !detail && element("p", "notice", brief)),
    ),
    detail?.output.trim() && panel(`Output of boot ${number}`, "", element("pre", "output", printable(detail.output))),
  ];
}
