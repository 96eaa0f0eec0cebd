// What goes to a worker and what comes back. All of it is plain data.

import type { Image } from "../emubd/image.ts";
import type { BudgetCoverage, BudgetProgress, Turn } from "./budget/progress.ts";
import type { Cause, Evidence } from "./bugs/bug-data.ts";
import type { Traffic } from "./meter.ts";
import type { Permutation } from "./plan/defines.ts";
import type { Schedule } from "./plan/schedule.ts";
import type { CutPoint } from "./test-id.ts";

/** One permutation of one case, under one schedule. */
export interface Job extends Permutation {
  /** Its place in the plan. */
  index: number;
  suite: number;
  case: number;
  /** `case:defines`. */
  id: string;
  schedule: Schedule;
  /** Limits a search to the first cuts in one of `count` equal ranges of the first boot's writes. */
  part?: { index: number; count: number };
  /** Takes a search up again where it was. */
  resume?: SearchProgress;
  /** Asks for only one turn of a search that shares a budget. */
  turn?: Turn;
  /** Another search of its family will follow, so the thread should keep its boots. */
  keepsBoots?: boolean;
}

/** How far a search has come. */
export interface SearchProgress {
  /** The depth that it is working on, and the first write of the first boot that is not done at that depth. */
  depth: number;
  nextWrite: number;
  /** The crash points covered before that write, and at the depth before. */
  cuts: number;
  completedCuts: number;
  boots: number;
  sampled: boolean;
  /** The writes of the first boot. */
  writeCount?: number;
  /** False if no sequence before that write had `depth` cuts. */
  depthReached?: boolean;
}

export interface JobSettings {
  operationBudget: number;
  prune: boolean;
  /** Lets one run stand for the permutations that differ only in defines that it never read. */
  reuse: boolean;
  shrink: boolean;
  /** A search goes on past its failures. */
  allBugs: boolean;
  /** The most variants of one cut that a search tries. */
  variantLimit: number;
  /** These three bound each search. The memory is one worker's share. */
  timeSeconds: number;
  statesMax: number;
  memoryBytes: number;
  image?: Image;
}

export const DEFAULT_SETTINGS: JobSettings = {
  operationBudget: 100_000_000,
  prune: true,
  reuse: true,
  shrink: true,
  allBugs: false,
  variantLimit: 64,
  timeSeconds: Number.POSITIVE_INFINITY,
  statesMax: Number.POSITIVE_INFINITY,
  memoryBytes: 256 * 2 ** 20,
};

export interface SearchReport {
  /** Every sequence of up to this many cuts was covered. */
  depth: number;
  /**
   * `closed`: no new state appears, so the case holds for any number of cuts. `no-writes`: the first boot has nothing to
   * cut. The last four are limits.
   */
  ending: "depth" | "closed" | "no-writes" | "failure" | "time" | "states" | "memory" | "budget";
  /** Whether some cut had more variants than were tried. */
  sampled: boolean;
  /**
   * After a limit: the cuts of the first boot from which the next depth was covered too. A search that was split over a
   * queue knows only the writes.
   */
  partial?: { unit: "cut" | "write"; covered: number; total: number };
  /** Set if the search shared a budget. */
  budget?: BudgetCoverage;
}

export function isCutShort(search: SearchReport | undefined): boolean {
  return search !== undefined && ["time", "states", "memory", "budget"].includes(search.ending);
}

export interface FoundFailure extends Evidence {
  cuts: CutPoint[];
  /** The kind and the number of the operation that the `io` schedule made fail. */
  ioError?: [kind: number, at: number];
  /** The cuts as they were first found, if shrinking changed them. */
  originalCuts?: CutPoint[];
  /** Set once its frames have their source lines. */
  cause?: Cause;
  /** What the last cut did, in words. */
  damage?: string;
  /** The end of what the case printed. */
  output?: string;
  /** False if the cuts were replayed and the same failure did not come back. */
  repeats?: boolean;
  /** It ended or hung its worker, so it is not replayed. */
  fatal?: boolean;
}

export interface Outcome {
  cuts: number;
  boots: number;
  failure?: FoundFailure;
  /** Under `allBugs`, those that a search found after the first. Several may yet turn out to have one cause. */
  laterFailures?: FoundFailure[];
  search?: SearchReport;
  /** After a turn: how far the search has come, and the work that the turn took. */
  turn?: { progress: BudgetProgress; work: number };
  traffic?: Traffic;
  /** What the engine saw that makes a pass say less than it seems to. */
  warnings?: string[];
  /** The slots of the defines that the outcome depends on. Absent if it cannot be reused. */
  slotsRead?: number[];
  /** How long it took, without shrinking. Absent if the outcome was reused, or read from a checkpoint. */
  seconds?: number;
}
