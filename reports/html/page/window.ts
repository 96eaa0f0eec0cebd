// The writes of the boot that was cut last, each marked by whether a cut there is safe.
import type { UnsafeWindow, WriteRange, WriteSite } from "../../../runner/bugs/bug-data.ts";
import { describeEnds, describeWindow } from "../../window-text.ts";
import { formatFrame } from "../../wording.ts";
import { element, figure, legend, panel, titled } from "./dom.ts";

const VERDICTS = {
  safe: "a cut is safe",
  unsafe: "a cut fails in this way",
  otherwise: "a cut fails for another reason",
  untried: "not tried",
};
/** A boot with more writes than this has one mark for each run of writes with the same verdict. */
const SINGLE_MARKS_MAX = 120;
const FRAMES_SHOWN = 6;

export function verdictAt({ tried, unsafe, otherwiseUnsafe }: UnsafeWindow, write: number): keyof typeof VERDICTS {
  const holds = ([first, last]: WriteRange): boolean => write >= first && write <= last;
  if (unsafe.some(holds)) return "unsafe";
  if (otherwiseUnsafe.some(holds)) return "otherwise";
  return holds(tried) ? "safe" : "untried";
}

/** The writes at which a mark begins, and the one after the last mark. */
function markStarts({ from, until = from, tried, unsafe, otherwiseUnsafe, writeCount }: UnsafeWindow): number[] {
  if (writeCount <= SINGLE_MARKS_MAX) return Array.from({ length: writeCount + 1 }, (_, i) => i + 1);
  const ranges = [[1, writeCount], [from.at, from.at], [until.at, until.at], tried, ...unsafe, ...otherwiseUnsafe];
  return [...new Set(ranges.flatMap(([first, last]) => [first, last + 1]))].sort((a, b) => a - b);
}

function marks(window: UnsafeWindow): HTMLElement[] {
  const starts = markStarts(window);
  return starts.slice(0, -1).map((first, i) => {
    const [last, verdict] = [starts[i + 1] - 1, verdictAt(window, first)];
    const end = first === window.from.at ? " opens" : first === window.until?.at ? " closes" : "";
    const writes = first === last ? `write ${figure(first)}` : `writes ${figure(first)} to ${figure(last)}`;
    const mark = titled(`${writes}: ${VERDICTS[verdict]}`, element("i", verdict + end));
    mark.style.flexGrow = String(last - first + 1);
    return mark;
  });
}

function endView(className: string, title: string, { at, frames }: WriteSite, words: string): HTMLElement {
  const stack = frames.slice(0, FRAMES_SHOWN).map(formatFrame).join("\n");
  const head = element("b", "", `${title}: write ${figure(at)}`);
  return element("div", className, head, element("p", "", words), element("pre", "dim", stack));
}

export function windowView(window: UnsafeWindow): HTMLElement {
  const { from, until, boot } = window;
  const [opening, closing = ""] = describeEnds(window);
  return panel(
    `Cuts of boot ${boot}`,
    "window",
    element("p", "", describeWindow(window)),
    element("div", "cuts", ...marks(window)),
    legend(VERDICTS),
    element(
      "div",
      "ends",
      endView("opens", "▼ First bad write", from, opening),
      until !== undefined && until.at !== from.at && endView("closes", "▲ First good write after it", until, closing),
    ),
  );
}
