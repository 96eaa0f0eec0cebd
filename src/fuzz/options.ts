import type { RunOptions } from "../run/options.ts";
import type { PreparedRun } from "../run/prepare.ts";
import type { FuzzExecutor } from "./tasks/executor.ts";

export interface FuzzOptions extends RunOptions {
  /** Fuzzes with no suite: the name or the path of a model. */
  model?: string;
  adapter?: string;
  /** The options of that model. */
  modelOptions?: Record<string, unknown>;
  /** For all cases together. Default: 60, unless `runs` or `bounded` is given. */
  seconds?: number;
  /** Workloads for each case. */
  runs?: number;
  seed?: number;
  /** The most cuts in a workload. */
  cuts?: number;
  bounded?: number;
  /** Stops each case at this many bugs. */
  bugsMax?: number;
  exclude?: readonly string[];
  /** The folder of the regressions. */
  saveFolder?: string;
  /** False draws every workload afresh, with no regard to coverage. */
  guided?: boolean;
  /** A folder of corpora, one for each case. They are replayed first, and added to. */
  corpus?: string;
  /** Only replays the corpora, and keeps the entries that are needed to reach all that they reach. */
  minimize?: boolean;
  resume?: boolean;
  /** Runs the tasks in place of local threads. It is closed at the end. */
  executor?: FuzzExecutor;
  /** Told of what is about to be fuzzed, before any of it runs. */
  onPrepared?(prepared: PreparedRun): void;
}
