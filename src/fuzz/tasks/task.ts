// A unit of fuzzing. Tasks and their results are plain JSON, and a task's result depends on nothing but the task, so it
// may run in any thread or on any machine.

import type { Operation } from "../../models/model.ts";
import type { Base } from "../trials/configuration.ts";
import type { FailedTrial, Totals, Trial } from "../trials/trial.ts";

/** What is fuzzed. With a workload's number, it decides that workload. */
export interface Space {
  bases: readonly Base[];
  seed: number;
  /** Traits that no operation may have. */
  exclude: readonly string[];
  /** The most cuts in one workload. */
  cutsMax: number;
  /** Set to enumerate the workloads of up to this many operations, over an alphabet of this size. */
  bounded?: { length: number; alphabetSize: number };
}

/** A trial that reached something new. `seed` decides the mix of the operations that are added to it. */
export type CorpusEntry = Trial & { seed: number };

/** Features that were new to a workload, and the trial that reached them if that is worth keeping. */
export interface Discovery {
  features: number[];
  entry?: CorpusEntry;
  /** The number of the workload. */
  workload?: number;
}

export type Origin =
  { kind: "saved"; entry: CorpusEntry } | { kind: "mutated"; parent: CorpusEntry; donor: CorpusEntry };

/** All that a task knows of the corpus. */
export interface Guide {
  /** The features that have been reached, as an encoded `FeatureMap`. */
  known: string;
  /** By the number of the workload. One that has none is drawn afresh. */
  origins: Record<number, Origin>;
}

export type TaskAction =
  /** Runs the conformance scripts to learn the `StoreFacts`. With `drawing`, it also runs one longer workload. */
  | { kind: "probe"; drawing: boolean }
  /**
   * With `stepByStep`, a note comes before every step, for a workload that is known to kill its worker. That of a long
   * trial has only its number; given that number, the task sends that one note in full.
   */
  | { kind: "explore"; first: number; count: number; guide?: Guide; stepByStep?: true | number }
  /** Shrinks a failure, and finds its window. Each note is the shortest trial so far. `isLater` if bugs have been found before. */
  | { kind: "shrink"; failed: FailedTrial; budget: number; isLater?: boolean }
  /** Runs a saved regression. */
  | {
      kind: "replay";
      defines: Trial["defines"];
      operations: readonly Operation[];
      cuts: FailedTrial["cuts"];
      stepByStep?: true | number;
    }
  | { kind: "image"; trial: Trial };

/** What a few plain workloads show of a store. */
export interface StoreFacts {
  mounts: boolean;
  writes: boolean;
  syncs: boolean;
  /** It asks for the size of its device, so that size may be varied. */
  adaptive: boolean;
  /** One of its devices must be erased before it can be programmed again. */
  needsErases: boolean;
  /** How many operations `--bounded` combines. */
  alphabetSize: number;
}

export interface TaskResult {
  totals: Totals;
  /** In the order of their workloads. */
  failedTrials: FailedTrial[];
  /** From `shrink`: how much of its budget it used. */
  cost?: number;
  /** From `probe`. */
  storeFacts?: StoreFacts;
  /** From `explore`: the store erased a block after its first mount. */
  erased?: boolean;
  /** From `explore`, in the order of their workloads. */
  discoveries?: Discovery[];
  /** From `image`: the disk as the trial leaves it, deflated and in base64. */
  image?: string;
}

export type TaskEnd =
  | { kind: "done"; result: TaskResult }
  /** `workload` is the number of the one that was running, if that is known. */
  | { kind: "hung" | "died"; cause: string; workload?: number };

export interface TaskHooks {
  /** Before each workload. */
  begin?(workload: number): void;
  /** Often, for as long as the store keeps returning. */
  heartbeat?(): void;
  note?(failed: FailedTrial): void;
}

/** Does some work of one case. */
export type Performer = (space: Space, action: TaskAction, onNote?: (failed: FailedTrial) => void) => Promise<TaskEnd>;

export function spaceOf(
  bases: Space["bases"],
  seed: number,
  exclude: Space["exclude"],
  { cuts, bounded }: { cuts?: number; bounded?: number },
): Space {
  const cutsMax = cuts ?? (bounded ? 1 : 2 ** 31);
  return { bases, seed, exclude, cutsMax, bounded: bounded ? { length: bounded, alphabetSize: 0 } : undefined };
}

/** How many workloads `--bounded` numbers, counting those that are then skipped. */
export function boundedCount({ bases, bounded }: Space): number {
  if (bounded === undefined) return Number.POSITIVE_INFINITY;
  const workloads = Array.from({ length: bounded.length }, (_, index) => bounded.alphabetSize ** (index + 1));
  return workloads.reduce((sum, count) => sum + count, 0) * bases.reduce((sum, { faults }) => sum + faults.length, 0);
}
