// If each cut changes all later boots, an edited sequence no longer fails. These look for a shorter one from the start.
import { randomStream } from "../../emubd/random.ts";
import { BootRunner, FailureFound } from "../search/boots.ts";
import { CrashStates } from "../search/crash-states.ts";
import { Explorer } from "../search/explorer.ts";
import { Nondeterminism } from "../search/state-table.ts";
import type { Failure } from "../subject.ts";
import type { Candidates } from "./candidates.ts";

const WALK_CUTS_MAX = 10;
/** A walk picks among this many variants of a cut. */
const WALK_VARIANTS = 8;

function soughtBy({ best }: Candidates): (failure: Failure) => boolean {
  return ({ signature }) => signature === best.signature;
}

/** Searches every sequence that is shorter than the best. True if the best then has the fewest cuts there can be. */
export async function searchFewer(candidates: Candidates): Promise<boolean> {
  const { rig } = candidates;
  const depthMax = candidates.best.cuts.length - 1;
  const checkLimits = (): void => {
    rig.path.status?.beat();
    candidates.checkBudget();
  };
  const explorer = new Explorer(rig, { depthMax, sought: soughtBy(candidates), checkLimits });
  rig.rewind();
  try {
    for (let depth = 0; depth <= depthMax; depth++) await explorer.explore(depth);
    return true;
  } catch (error) {
    if (error instanceof FailureFound) return candidates.offer(error.failure);
    if (error instanceof Nondeterminism) return false;
    throw error;
  }
}

/** Takes seeded walks of a few cuts each, until one of them is a new best. */
export async function randomWalk(candidates: Candidates): Promise<boolean> {
  const { rig } = candidates;
  const cutsMax = Math.min(candidates.best.cuts.length - 1, WALK_CUTS_MAX);
  const runner = new BootRunner(rig, soughtBy(candidates));
  const random = randomStream(rig.boots);
  try {
    for (rig.rewind(); cutsMax > 0; ) {
      candidates.checkBudget();
      const { journal, failure } = await runner.run(rig.path.cuts.length < cutsMax);
      if (failure || !journal?.writeCount) {
        rig.rewind();
        continue;
      }
      const at = 1 + random(journal.writeCount);
      const states = new CrashStates(rig.device.medium, journal, WALK_VARIANTS, (write) => write === at);
      // Variant 0 is the last of them.
      for (let skips = random(WALK_VARIANTS); states.next() && states.variant !== 0n && skips > 0; ) skips--;
      rig.path.push({ at, variant: states.variant });
    }
    return false;
  } catch (error) {
    if (error instanceof FailureFound) return candidates.offer(error.failure);
    throw error;
  }
}
