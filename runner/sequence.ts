// The schedules that follow one sequence of cuts.
import type { PowerPlan } from "../emubd/board.ts";
import { mix } from "../emubd/random.ts";
import type { FoundFailure } from "./job.ts";
import type { Rig } from "./rig.ts";
import type { CutPoint } from "./test-id.ts";

/** From this many cuts on, a schedule with no end of its own checks now and then that the case can still finish. */
const FIRST_PROBE = 4096;

/** Boots until one boot finishes or fails. `planFor` is given the number of cuts so far. */
async function follow(
  rig: Rig,
  planFor: (cuts: number) => PowerPlan,
  endless = false,
): Promise<FoundFailure | undefined> {
  const { device, path } = rig;
  for (let probeAt = endless ? FIRST_PROBE : -1; ; ) {
    const probing = path.cuts.length === probeAt;
    const before = probing ? device.medium.store.snapshot() : undefined;
    const plan = probing ? {} : planFor(path.cuts.length);
    const end = await rig.boot(plan);
    if (typeof end !== "string") return { ...end, cuts: [...path.cuts] };
    if (before !== undefined) {
      device.medium.store.restore(before);
      probeAt *= 2;
    } else if (end === "finished") return undefined;
    else path.push({ at: device.writeCount, variant: device.cutVariant });
  }
}

/** Runs exactly these cuts, from as many as the rig's path holds already, and then boots once more. */
export function replayCuts(rig: Rig, cuts: readonly CutPoint[]): Promise<FoundFailure | undefined> {
  return follow(rig, (done) => (done < cuts.length ? { cutAt: cuts[done].at, variant: cuts[done].variant } : {}));
}

/** Cuts each boot at the write that `cutAt` gives, with a variant drawn from the seed. */
export function drawCuts(
  rig: Rig,
  cutAt: (cuts: number) => number,
  endless: boolean,
): Promise<FoundFailure | undefined> {
  return follow(rig, (done) => ({ cutAt: cutAt(done), variantSeed: mix(rig.device.config.seed, done) }), endless);
}
