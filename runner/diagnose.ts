import { type Cut, describeDamage, describeOperation } from "../emubd/observer.ts";
import { findWindow, lastCutSite } from "./bugs/window.ts";
import { stackKey } from "./bugs/write-sites.ts";
import type { FoundFailure, Job } from "./job.ts";
import { OutputTail } from "./output-tail.ts";
import type { Rig } from "./rig.ts";
import { withIoError } from "./run-job.ts";
import { replayCuts } from "./sequence.ts";
import { shrink } from "./shrink/shrink.ts";

/** `shown` is set for a replay that the user may be watching, with a disk mirror. */
export type ReplayRigMaker = (values: readonly bigint[], shown: boolean) => Rig;

const HANG_BOOTS = 2;
const HANG_OPERATIONS_MIN = 100_000;

function describeCut({ operation, damage }: Cut): string {
  return [describeOperation(operation), describeDamage({ step: operation, damage: damage() })]
    .filter(Boolean)
    .join(": ");
}

/** Confirms that a failure repeats from its cuts alone, shrinks it, and records the smallest one's output and window. */
export async function diagnose(job: Job, found: FoundFailure, makeRig: ReplayRigMaker): Promise<FoundFailure> {
  const { ioError } = found;
  const values = ioError ? withIoError(job.values, ...ioError) : job.values;
  let bootWork = 0;
  const replay = async (failure: FoundFailure): Promise<FoundFailure> => {
    const [rig, tail] = [makeRig(values, true), new OutputTail()];
    let last: Cut | undefined;
    rig.output = tail.write;
    rig.device.observe({
      onPowerOn: () => tail.separate(`--- boot ${rig.boots} ---`),
      onCut(cut) {
        last = cut;
      },
    });
    const again = await replayCuts(rig, failure.cuts);
    bootWork = rig.work / rig.boots;
    const repeats = again?.signature === failure.signature;
    return {
      ...(repeats ? again : failure),
      ioError,
      repeats,
      damage: last && describeCut(last),
      output: tail.toString(),
    };
  };
  const quietRig = (): Rig => {
    const rig = makeRig(values, false);
    // One other sequence that happens to hang would spend the whole budget.
    rig.operationBudget = Math.min(rig.operationBudget, HANG_OPERATIONS_MIN + Math.ceil(HANG_BOOTS * bootWork));
    return rig;
  };
  const confirmed = await replay(found);
  if (!confirmed.repeats || confirmed.cuts.length === 0) return confirmed;
  const rig = quietRig();
  // An ID that the user gave is replayed as it is.
  const isGiven = job.schedule.kind === "replay";
  if (isGiven && !rig.settings.allBugs) return confirmed;
  let shown = confirmed;
  if (rig.settings.shrink && !isGiven) {
    const smallest = await shrinkInWindow(rig, quietRig, confirmed, job.schedule.kind === "search", bootWork);
    const again = smallest === confirmed ? confirmed : await replay(smallest);
    shown = again.repeats ? { ...again, originalCuts: found.cuts, movedFrom: smallest.movedFrom } : await replay(found);
  }
  return { ...shown, window: (await findWindow(quietRig(), shown, shown.cuts, true))?.window };
}

/** Shrinks a failure, but only to those whose last cut falls in the code of its own window. */
async function shrinkInWindow(
  rig: Rig,
  quietRig: () => Rig,
  failure: FoundFailure,
  fewest: boolean,
  bootWork: number,
): Promise<FoundFailure> {
  // The cuts of a search stay at their writes.
  if (fewest) return shrink(rig, failure, fewest, bootWork);
  const tracer = quietRig();
  const found = await findWindow(tracer, failure, failure.cuts, false);
  const smallest = await shrink(rig, failure, fewest, bootWork, async (cuts) => {
    const site = found && (await lastCutSite(tracer, cuts));
    return found === undefined || (site !== undefined && found.covers(site));
  });
  if (smallest === failure) return failure;
  const [before, after] = [await lastCutSite(tracer, failure.cuts), await lastCutSite(tracer, smallest.cuts)];
  return before && after && stackKey(before.frames) !== stackKey(after.frames)
    ? { ...smallest, movedFrom: before }
    : smallest;
}
