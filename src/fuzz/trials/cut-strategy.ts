// Where the cuts of a trial fall.
import type { CutPoint } from "../../../runner/test-id.ts";
import type { Operation } from "../../models/model.ts";
import type { RandomSource } from "../../models/random.ts";
import type { Trial } from "./trial.ts";

/** An operation or a mount that is about to start. */
interface StepStart {
  /** The operation, or for a mount the one that was cut. -1 for the first mount and its repeats. */
  index: number;
  /** Undefined for a mount. */
  operation: Operation | undefined;
  cutsInStep: number;
  cutsInTrial: number;
  /** How many writes this boot has made. */
  writeCount: number;
}

export interface PlannedCut {
  /** As in `Cut`. */
  at: number;
  variant?: bigint;
  variantSeed?: number;
  /** If there are fewer writes than `at`, the power stays on. Otherwise it fails once the call has returned. */
  optional?: boolean;
}

export interface CutStrategy {
  plan(start: StepStart): PlannedCut | undefined;
  /** Told how many writes each operation made that was not cut. */
  noteWrites?(operation: Operation, writes: number): void;
}

export const NO_CUTS: CutStrategy = { plan: () => undefined };

export function cutsOfTrial({ mountCuts, steps }: Trial): CutStrategy {
  return {
    plan({ index, cutsInStep }) {
      const cut = (index === -1 ? mountCuts : steps[index].cuts)[cutsInStep];
      return cut && { at: cut.at, variant: BigInt(cut.variant ?? 0) };
    },
  };
}

export function cutsOfId(cuts: readonly CutPoint[]): CutStrategy {
  return {
    plan({ cutsInTrial, writeCount }) {
      const cut = cuts[cutsInTrial];
      return cut && { at: cut.at - writeCount, variant: cut.variant, optional: true };
    },
  };
}

const CUTS_IN_STEP_MAX = 4;

export interface RandomCutOptions {
  cutsMax: number;
  /** Operations are cut this many times less often than at first. */
  rarity: number;
  isLast(index: number): boolean;
}

/**
 * Chooses operations to cut, and not writes, so that a rename of two writes is cut as often as a file of a hundred.
 * Some workloads also plan a cut later than the usual last write of an operation. That cut happens only if the operation
 * writes more than usual, which is when a store compacts, splits or relocates.
 */
export function randomCuts(random: RandomSource, { cutsMax, rarity, isLast }: RandomCutOptions): CutStrategy {
  const percent = random.pick([0, 0, 3, 10, 10, 25, 25, 60]) / rarity;
  const longOperationPercent = random.pick([0, 0, 20, 50, 100]);
  const recoveryPercent = random.pick([0, 0, 20, 50]);
  const usual = new Map<string, { least: number; last: number; most: number }>();
  const cutAt = (at: number, optional = false): PlannedCut => ({
    at,
    optional,
    variantSeed: random.between(0, 2 ** 30),
  });
  return {
    noteWrites({ op }, writes) {
      const { least = writes, most = writes } = usual.get(op) ?? {};
      if (writes > 0) usual.set(op, { least: Math.min(least, writes), last: writes, most: Math.max(most, writes) });
    },
    plan({ index, operation, cutsInStep, cutsInTrial }) {
      if (cutsInTrial >= cutsMax || cutsInStep >= CUTS_IN_STEP_MAX) return undefined;
      if (operation === undefined) {
        const wanted = random.percent(index === -1 && cutsInStep === 0 ? 8 : recoveryPercent);
        return wanted ? cutAt(random.percent(25) ? 0 : random.skewed(1, 16)) : undefined;
      }
      // The last operation is always cut, so that all that the workload has written is checked after a reboot.
      if (isLast(index)) return cutAt(random.percent(60) ? 0 : random.skewed(1, 16));
      const { least = 2, last = 4, most = 8 } = usual.get(operation.op) ?? {};
      if (random.percent(percent)) {
        const nearEnd = Math.max(last - random.skewed(0, 3), 1);
        return cutAt(random.pick([0, random.skewed(1, 8), random.between(1, last), nearEnd]));
      }
      if (!random.percent(longOperationPercent)) return undefined;
      return cutAt(
        random.percent(50) ? last + random.skewed(1, 2 * most + 8) : least + random.between(1, most + 8),
        true,
      );
    },
  };
}
