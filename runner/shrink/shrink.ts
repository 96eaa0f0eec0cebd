// Makes a failure smaller, always toward the same failure.
import type { FoundFailure } from "../job.ts";
import type { Rig } from "../rig.ts";
import { Candidates, type CauseTest } from "./candidates.ts";
import { randomWalk, searchFewer } from "./shorter-sequences.ts";

/** Shrinking takes about this many boots, or this much work if they are slow: some 20 seconds. */
const BOOTS_BUDGET = 40_000;
const WORK_BUDGET = 2_500_000_000;
/** When a number is lowered, this many of the lowest values are all tried. Above them only some are. */
const LOWEST_TRIED = 32;

async function dropCuts(candidates: Candidates): Promise<void> {
  for (let size = candidates.best.cuts.length; size > 0; size = size > 4 ? size >> 1 : size - 1) {
    for (let from = candidates.best.cuts.length - size; from >= 0; from -= size > 4 ? size >> 1 : 1) {
      const { cuts } = candidates.best;
      if (from + size <= cuts.length) await candidates.attempt(cuts.toSpliced(from, size));
    }
  }
}

/** Two boots in a row often do the work of one that is cut later. */
async function mergeCuts(candidates: Candidates): Promise<void> {
  for (let i = candidates.best.cuts.length - 2; i >= 0; i--) {
    const { cuts } = candidates.best;
    if (i + 1 >= cuts.length) continue;
    const [first, second] = [cuts[i], cuts[i + 1]];
    for (const repeated of [0, 1, 2, 3, 4]) {
      const at = first.at + second.at - repeated;
      if (at > 0 && (await candidates.attempt(cuts.toSpliced(i, 2, { ...second, at })))) break;
    }
  }
}

/** Numbers below `value`, rising: the lowest ones, then steps that halve the distance. */
function lowerValues(value: number, least: number): number[] {
  const values = new Set<number>();
  for (let low = least; low < Math.min(value, least + LOWEST_TRIED); low++) values.add(low);
  for (let gap = Math.floor((value - least) / 2); gap > 0; gap = Math.floor(gap / 2)) values.add(value - gap);
  return [...values].sort((a, b) => a - b);
}

async function lowerCuts(candidates: Candidates): Promise<void> {
  for (let i = 0; i < candidates.best.cuts.length; i++) {
    const { cuts } = candidates.best;
    for (const at of lowerValues(cuts[i].at, 1)) if (await candidates.attempt(cuts.with(i, { ...cuts[i], at }))) break;
  }
}

async function simplifyVariants(candidates: Candidates): Promise<void> {
  const isMask = candidates.rig.device.config.powerLossBehavior === "REORDER";
  for (let i = 0; i < candidates.best.cuts.length; i++) {
    const { cuts } = candidates.best;
    const { variant } = cuts[i];
    const bits = isMask
      ? Array.from(variant.toString(2), (_, bit) => 1n << BigInt(bit)).filter((bit) => variant & bit)
      : [];
    const simpler = isMask
      ? [0n, ...bits, ...bits.map((bit) => variant ^ bit)]
      : lowerValues(Number(variant), 0).map(BigInt);
    for (const other of simpler) {
      if (other < variant && (await candidates.attempt(cuts.with(i, { ...cuts[i], variant: other })))) break;
    }
  }
}

async function repeatWhileSmaller(
  candidates: Candidates,
  passes: ((candidates: Candidates) => Promise<void>)[],
): Promise<void> {
  for (let before: FoundFailure | undefined; before !== candidates.best; ) {
    before = candidates.best;
    for (const pass of passes) await pass(candidates);
  }
}

/**
 * `fewest` says that a search has shown that no shorter sequence fails. `bootWork` is what one boot has cost so far.
 * Each stage may spend the budget up to its share.
 */
export async function shrink(
  rig: Rig,
  failure: FoundFailure,
  fewest: boolean,
  bootWork: number,
  keepsCause: CauseTest = async () => true,
): Promise<FoundFailure> {
  const candidates = new Candidates(rig, failure, Math.min(BOOTS_BUDGET * bootWork, WORK_BUDGET), keepsCause);
  const removeCuts = (): Promise<void> => repeatWhileSmaller(candidates, [dropCuts, mergeCuts]);
  if (!fewest) {
    await candidates.within(0.1, removeCuts);
    if (!(await candidates.within(0.25, () => searchFewer(candidates)))) {
      await candidates.within(0.9, async () => {
        while (await randomWalk(candidates)) await removeCuts();
      });
    }
  }
  await candidates.within(1, () =>
    repeatWhileSmaller(candidates, fewest ? [simplifyVariants] : [simplifyVariants, lowerCuts, dropCuts]),
  );
  return candidates.best;
}
