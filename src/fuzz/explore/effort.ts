// How the fuzzer shares out its time. Effort is about microseconds, but is counted, so it is the same on every machine.
import type { Rig } from "../../../runner/rig.ts";
import type { RandomSource } from "../../models/random.ts";
import type { DeviceKind } from "../trials/draw.ts";

export const STEP_EFFORT = 15;
/** For each number in the `changes` of a crash state. A cut that loses unsynced writes may have thousands. */
export const CHANGE_EFFORT = 0.1;
const BOOT_EFFORT = 30;

/** Of the boot that is running, or has just ended. */
export function bootEffort({ board }: Rig): number {
  let effort = BOOT_EFFORT + board.operationCount / 12 + board.writeCount / 2;
  for (const { bytesRead, bytesProgrammed } of board.devices) effort += (bytesRead + bytesProgrammed) / 1000;
  return effort;
}

export interface Pace {
  /** A workload ends early at this effort, and so does one that goes on from a crash state. */
  effortMax: number;
  branchEffortMax: number;
  /** The effort for trying cuts, as a multiple of that of the operations which are cut. */
  checkRatio: number;
  /** A boot whose operations took more effort gets a lower ratio, to stay within this. */
  checkEffortMax: number;
  /** How many crash states of a boot it goes on from by chance, and how many in all for what their recovery did. */
  branches: number;
  branchesMax: number;
}

/**
 * Half of the workloads try no cuts but their own. They are far quicker, and many bugs need only the right operations on the
 * right device.
 */
export function drawPace(random: RandomSource): Pace {
  const checkRatio = random.percent(50) ? 0 : random.pick([16, 48]);
  const effortMax = checkRatio === 0 ? 4000 : 10_000;
  return { effortMax, branchEffortMax: 2000, checkRatio, checkEffortMax: 30_000, branches: 0.5, branchesMax: 2 };
}

/** A large device takes long to fill. */
export function drawAgeingPace(random: RandomSource, kind: DeviceKind): Pace {
  const effortMax = kind === "large" ? 2_500_000 : random.pick([50_000, 200_000, 600_000]);
  const checkEffortMax = Math.min(effortMax / 2, 400_000);
  return { effortMax, branchEffortMax: 4000, checkRatio: 0.5, checkEffortMax, branches: 4, branchesMax: 2 };
}

/** An entry of a saved corpus is run whole. It ends in the cut that it was kept for. */
export const SAVED_PACE: Pace = {
  ...{ effortMax: Number.POSITIVE_INFINITY, branchEffortMax: 0 },
  ...{ checkRatio: 2, checkEffortMax: 5000, branches: 0, branchesMax: 0 },
};
