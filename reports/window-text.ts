// A failure's unsafe window, in words.
import type { UnsafeWindow, WriteSite } from "../runner/bugs/bug-data.ts";
import type { Frame } from "../runner/subject.ts";
import { count, figure, formatFrame } from "./wording.ts";

const CALLERS_SHOWN = 10;

const placeOf = ({ file, line, name }: Frame): string => formatFrame(file === undefined ? { name } : { file, line });

/** Such as "the erase at gc.c:88". `frame` is the one to name, which is by default the innermost. */
export function describeSite({ kind, at, frames }: WriteSite, frame: Frame | undefined = frames[0]): string {
  if (kind === "pause")
    return `the return that follows ${frame ? `the write at ${placeOf(frame)}` : `write ${at - 1}`}`;
  return frame ? `the ${kind} at ${placeOf(frame)}` : `the ${kind} that is write ${at}`;
}

/** The functions that lead to the first bad write, outermost first. Empty if there are not several. */
export function describeCallers({ from }: UnsafeWindow): string {
  const names = from.frames.flatMap(({ name }) => name ?? []).reverse();
  if (names.length <= CALLERS_SHOWN) return names.length > 1 ? names.join(" > ") : "";
  return [...names.slice(0, CALLERS_SHOWN / 2), "...", ...names.slice(-CALLERS_SHOWN / 2)].join(" > ");
}

/** The two ends are named where their stacks part, since the innermost frames are often those of one driver. */
export function describeEnds({ from, until }: UnsafeWindow): [from: string, until?: string] {
  if (until === undefined) return [describeSite(from)];
  const [opening, closing] = [from.frames.toReversed(), until.frames.toReversed()];
  const parting = opening.findIndex((frame, i) => closing[i] !== undefined && placeOf(frame) !== placeOf(closing[i]));
  return [describeSite(from, opening[parting]), describeSite(until, closing[parting])];
}

/** Such as "unsafe from the erase at gc.c:88 until the prog at gc.c:131, for 46 ms; 14 of 410 cuts fail". */
export function describeWindow(window: UnsafeWindow): string {
  const { from, until, tried, writeCount, triedCuts, failingCuts, milliseconds } = window;
  const [opening, closing] = describeEnds(window);
  const open = tried[1] === writeCount ? "to the end of the boot" : "on";
  const span =
    from.at === until?.at
      ? `during ${opening}`
      : `from ${opening} ${closing === undefined ? open : `until ${closing}`}`;
  const time = milliseconds === undefined ? "" : `, for ${Number(milliseconds.toPrecision(3))} ms`;
  if (triedCuts === 0) return `unsafe at ${opening}${time}`;
  const scope =
    tried[0] === 1 && tried[1] === writeCount ? "" : ` at writes ${figure(tried[0])} to ${figure(tried[1])}`;
  return `unsafe ${span}${time}; ${figure(failingCuts)} of ${count(triedCuts, "cut")}${scope} ${failingCuts === 1 ? "fails" : "fail"}`;
}
