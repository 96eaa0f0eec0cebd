import type { JobSettings } from "../../runner/job.ts";
import type { PlanEntry } from "../../runner/plan/plan.ts";
import type { Shard } from "../../runner/plan/shard.ts";
import type { BuildOptions } from "../engines/engine.ts";
import type { SuiteAdditions } from "../suite/suite.ts";

/** Which tests to run. The texts are as they are on the command line. */
export interface SelectOptions extends SuiteAdditions {
  /** Suite files, folders and test IDs. */
  targets?: readonly string[];
  /** `NAME=values`, as -D takes them. */
  defines?: readonly string[];
  geometries?: readonly string[];
  schedules?: readonly string[];
  /** Power-loss behaviours, or `all`. */
  faults?: string;
  /** Ignores `if`. */
  all?: boolean;
  /** The suites are benches, which number their defines in another way and run without cuts. */
  bench?: boolean;
}

/** What is attached to the device while a test runs. Any of these makes a run use one thread. */
export interface WatchOptions {
  /** A file that mirrors the disk. */
  disk?: string;
  /** Files for the trace, and for what the tests print. `-` is standard output. */
  trace?: string;
  stdout?: string;
  tracePeriod?: number;
  traceFrequencyHertz?: number;
  traceBacktrace?: boolean;
  sleepSeconds?: { read?: number; prog?: number; erase?: number };
}

export interface RunOptions
  extends SelectOptions,
    WatchOptions,
    Partial<BuildOptions>,
    Partial<Omit<JobSettings, "image" | "reuse">> {
  /** A file that the disk starts as. */
  image?: string;
  keepGoing?: boolean;
  /** A file of bugs that do not fail the run. It turns `allBugs` on, so that they hide no others. */
  known?: string;
  isolate?: boolean;
  /** A boot that takes longer hangs. */
  timeoutSeconds?: number;
  /** Runs only part of the plan. */
  only?(entry: PlanEntry): boolean;
  /** Runs only this share of what `only` leaves. */
  shard?: Shard;
  /** Ends the run early, with the results so far. */
  signal?: AbortSignal;
}
