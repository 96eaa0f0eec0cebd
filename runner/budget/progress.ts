// What a search under a budget keeps from one turn to the next, and what it reports. All of it is plain JSON.
import type { Failure } from "../subject.ts";
import type { CutPoint } from "../test-id.ts";

/** How much of the first boot's cuts a search has tried. */
export interface BudgetCoverage {
  /** `tried` had at least one boot, which may have been short. Absent if the search had only its uncut boot. */
  kinds?: { tried: number; total: number };
  /** `full` were followed by a whole boot, and `short` by only the start of one. */
  cuts: { full: number; short: number; total: number };
}

export interface BudgetProgress {
  /** The depth that is under way, or the last one if the search has ended. */
  depth: number;
  ending?: "depth" | "closed" | "no-writes";
  /** The cuts of the first boot, and how many kinds they are of. */
  cutCount: number;
  kindCount?: number;
  /** False if the boots are too short to gain from short ones. */
  usesShortBoots: boolean;
  /** How far along the order of those cuts the short boots have come, and the whole ones at this depth. */
  short: number;
  whole: number;
  /** The work that each of the two has had. */
  shortWork: number;
  wholeWork: number;
  /** The crash points covered at this depth and at the one before, and the longest sequence at this depth. */
  cuts: number;
  completedCuts: number;
  longest: number;
  sampled: boolean;
  /** A hash of the call stack of each write of the first boot. */
  stacks?: number[];
  /** A bit for each piece of code that the uncut boot or a short one has reached. */
  reached?: number[];
  /** The kinds whose recovery reached new code, each with the batch from which it gets a larger share. */
  favoured: [kind: number, batch: number][];
  /** What a turn costs before it tries a cut, in the units of `Rig.work`. */
  startWork: number;
  /** The slots of the defines that all this depends on. */
  slotsRead: number[];
  /** In a search that goes on past failures: those that it has found, and what `FailureCollector` knows them by. */
  failures: SavedFailure[];
  failureKeys: string[];
}

export const newProgress = (): BudgetProgress => ({
  ...{ depth: 1, cutCount: 0, usesShortBoots: false, short: 0, whole: 0, shortWork: 0, wholeWork: 0 },
  ...{ cuts: 0, completedCuts: 0, longest: 0, sampled: false, favoured: [], startWork: 0, slotsRead: [] },
  ...{ failures: [], failureKeys: [] },
});

type CutFailure = Failure & { cuts: CutPoint[] };
type SavedFailure = Failure & { cuts: [at: number, variant: string][] };

export function saveFailure(failure: CutFailure): SavedFailure {
  return { ...failure, cuts: failure.cuts.map(({ at, variant }) => [at, `${variant}`]) };
}

export function restoreFailure(failure: SavedFailure): CutFailure {
  return { ...failure, cuts: failure.cuts.map(([at, variant]) => ({ at, variant: BigInt(variant) })) };
}

/** A share of the budget, for one search. */
export interface Turn {
  /** Absent in the first turn, which is the uncut boot alone. */
  progress?: BudgetProgress;
  work: number;
  /** As `Date.now` gives it. */
  deadline: number;
}

export function coverageOf({ depth, cutCount, kindCount, short, whole }: BudgetProgress): BudgetCoverage {
  const full = depth > 1 ? cutCount : whole;
  return {
    // The order starts with one cut of each kind.
    kinds: kindCount === undefined ? undefined : { tried: Math.min(short, kindCount), total: kindCount },
    cuts: { full, short: short - full, total: cutCount },
  };
}

/** The sum over many searches. */
export interface BudgetTotals extends Required<BudgetCoverage> {
  /** `finished` covered all that they were asked to, and `uncut` had only their uncut boot. */
  searches: { finished: number; uncut: number; total: number };
}

export function addCoverage(sum: BudgetTotals | undefined, one: BudgetCoverage, finished: boolean): BudgetTotals {
  const totals = sum ?? {
    kinds: { tried: 0, total: 0 },
    cuts: { full: 0, short: 0, total: 0 },
    searches: { finished: 0, uncut: 0, total: 0 },
  };
  for (const key of ["tried", "total"] as const) totals.kinds[key] += one.kinds?.[key] ?? 0;
  for (const key of ["full", "short", "total"] as const) totals.cuts[key] += one.cuts[key];
  totals.searches.total++;
  if (finished) totals.searches.finished++;
  if (one.kinds === undefined) totals.searches.uncut++;
  return totals;
}
