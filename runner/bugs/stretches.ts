// Groups the cuts of one boot that fail alike into stretches of writes. Each stretch is one time that a bug left the disk unsafe.
import type { PowerLossBehavior } from "../../emubd/config.ts";
import type { Failure, Victim } from "../subject.ts";
import type { CutPoint } from "../test-id.ts";

export interface FailingCut extends CutPoint {
  failure: Failure;
}

export interface Stretch {
  /** Those that fail in the way that was asked for, in order. */
  cuts: FailingCut[];
  /** The write that makes the disk unsafe, and the one that makes it safe again. That may lie past the boot's last. */
  from: number;
  until: number;
}

/** Harm to a bystander is the worse of the two, and needs its own explanation. */
export function victimOf({ victims }: Failure): Victim | undefined {
  return victims?.includes("bystander") ? "bystander" : victims?.[0];
}

/** Equal for two failures that break the same rule and harm the same kind of victim. */
export function symptomKey(failure: Failure): string {
  return `${failure.signature}\0${victimOf(failure) ?? ""}`;
}

/** A failure that has further victims still shows the one that is sought. Between two calls no victim is told apart. */
function shows(failure: Failure, sought: Failure): boolean {
  const victim = victimOf(sought);
  return (
    failure.signature === sought.signature && (victim === undefined || (failure.victims?.includes(victim) ?? true))
  );
}

/**
 * A stretch goes on to the next write only if the disk is still unsafe once this one has completed. So two writes in a row
 * that each fail only when they are torn are two stretches. `failing` is in the order of the writes.
 */
export function stretchesOf(failing: readonly FailingCut[], sought: Failure, fault: PowerLossBehavior): Stretch[] {
  const shown = failing.filter(({ failure }) => shows(failure, sought));
  // A write that is not synced can still be lost after it has completed.
  const stillUnsafe = new Set(shown.filter(({ variant }) => variant === 0n || fault === "REORDER").map(({ at }) => at));
  // Under BEFORE a cut shows the disk as the write before it left it.
  const lag = fault === "BEFORE" ? 1 : 0;
  const stretches: Stretch[] = [];
  let last = -1;
  for (const cut of shown) {
    const goesOn = cut.at === last || (cut.at === last + 1 && stillUnsafe.has(last));
    if (!goesOn) stretches.push({ cuts: [], from: Math.max(cut.at - lag, 1), until: 0 });
    const stretch = stretches[stretches.length - 1];
    stretch.cuts.push(cut);
    stretch.until = cut.at + (stillUnsafe.has(cut.at) ? 1 : 0) - lag;
    last = cut.at;
  }
  return stretches;
}
