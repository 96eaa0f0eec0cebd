import { type Cut, describeDamage, describeOperation } from "../emubd/observer.ts";
import type { FoundFailure, Job } from "./job.ts";
import { OutputTail } from "./output-tail.ts";
import type { Rig } from "./rig.ts";
import { withIoError } from "./run-job.ts";
import { replayCuts } from "./sequence.ts";
import { shrink } from "./shrink/shrink.ts";

/** `shown` is set for a replay that the user may be watching, with a disk mirror. */
export type ReplayRigMaker = (values: readonly bigint[], shown: boolean) => Rig;

function describeCut({ operation, damage }: Cut): string {
  return [describeOperation(operation), describeDamage({ step: operation, damage: damage() })]
    .filter(Boolean)
    .join(": ");
}

/** Confirms that a failure repeats from its cuts alone, shrinks it, and records what the smallest one prints. */
export async function diagnose(job: Job, found: FoundFailure, makeRig: ReplayRigMaker): Promise<FoundFailure> {
  const { ioError } = found;
  const values = ioError ? withIoError(job.values, ...ioError) : job.values;
  let bootWork = 0;
  const replay = async (failure: FoundFailure): Promise<FoundFailure> => {
    const [rig, tail] = [makeRig(values, true), new OutputTail()];
    let last: Cut | undefined;
    rig.output = tail.write;
    rig.device.observe({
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
  const confirmed = await replay(found);
  // An ID that the user gave is replayed as it is.
  if (!confirmed.repeats || confirmed.cuts.length === 0 || job.schedule.kind === "replay") return confirmed;
  const rig = makeRig(values, false);
  if (!rig.settings.shrink) return confirmed;
  const smallest = await shrink(rig, confirmed, job.schedule.kind === "search", bootWork);
  const shown = smallest === confirmed ? confirmed : await replay(smallest);
  return shown.repeats ? { ...shown, originalCuts: found.cuts } : replay(found);
}
