// What a run tells its reporters. All of it is plain JSON.
import type { BudgetTotals } from "./budget/progress.ts";
import type { Cause, UnsafeWindow, WriteSite } from "./bugs/bug-data.ts";
import type { SearchProgress, SearchReport } from "./job.ts";
import type { Traffic } from "./meter.ts";
import type { Frame } from "./subject.ts";

export interface ReportedFailure {
  /** Replays the smallest failure. */
  id: string;
  /** Replays the failure as it was first found. */
  originalId: string;
  /** `id` with its defines by name. */
  longId: string;
  message: string;
  /** Equal for two failures of the same check. */
  signature: string;
  /** Equal for two failures that are the same bug. Absent if the failure could not be examined. */
  cause?: Cause;
  window?: UnsafeWindow;
  /** Where the last cut was, if shrinking moved it to other code. */
  movedFrom?: WriteSite;
  /** The note of the entry that has this bug, in the file of known bugs. Such a failure does not fail its run. */
  known?: string;
  file?: string;
  line?: number;
  frames: Frame[];
  /** The writes at which the boots were cut. */
  cutsAt: number[];
  /** What the last cut did, in words. */
  damage?: string;
  /** The defines of `id`, if the schedule added to those of the run. */
  defines?: Record<string, string>;
  originalCutCount: number;
  /** The end of what the case printed. */
  output: string;
  /** False if it did not come back when it was replayed. Absent if it was not replayed. */
  repeats?: boolean;
  /** The case said `expect = "fail"`, and this is what it expected. */
  expected: boolean;
  /** Set by the fuzzer, whose script says where the cuts fell. */
  fuzz?: {
    title: string;
    script: string[];
    advice?: string;
    forms?: string[];
    image?: string;
    suspect?: Frame;
    exclude?: string;
  };
}

/** One permutation of one case, under one schedule. */
export interface RunResult {
  /** Its place in the plan. */
  index: number;
  suite: string;
  suiteFile: string;
  case: string;
  /** `case:defines`. */
  id: string;
  schedule: string;
  geometry?: string;
  status: "passed" | "failed";
  /** The crash points covered, and the boots that took. */
  cuts: number;
  boots: number;
  /** The defines that were set, in decimal. */
  defines: Record<string, string>;
  /** A run that passed has one if it was expected or known. */
  failure?: ReportedFailure;
  /** Under `--all-bugs`, a run with a failure lists its other bugs here. */
  otherFailures?: ReportedFailure[];
  search?: SearchReport;
  traffic?: Traffic;
  /** Why a pass may have tested less than it seems to. */
  warnings?: string[];
}

/** A warning, or a reason to skip, with the runs and the cases that it applies to. */
export interface RunNote {
  message: string;
  runs: number;
  cases: string[];
}

export interface RunSummary {
  passed: number;
  failed: number;
  skipped: number;
  cuts: number;
  boots: number;
  /** The reasons for `skipped`. */
  skips?: RunNote[];
  warnings?: RunNote[];
  /** The searches that passed, but tried only some of the variants of a cut. */
  sampled?: number;
  /** What the searches that shared a budget have covered. */
  budget?: BudgetTotals;
  /** The runs that met a known bug. */
  known?: number;
  /** Why the run ended before its plan did, if it did. */
  stopped?: "failure" | "interrupt";
}

/** Results arrive in the order of the plan, whatever the number of threads. */
export interface Reporter {
  /** `estimate` is the most runs there can be. */
  onStart?(plan: { estimate: number; suites: number; cases: number }): void;
  onProgress?(run: { id: string; schedule: string }, progress: SearchProgress): void;
  /** `seconds` is how long the run took, if that is known. It is not in the result, which is the same every time. */
  onResult?(result: RunResult, soFar: RunSummary, seconds?: number): void;
  onEnd?(summary: RunSummary): void | Promise<void>;
}

export const failsRun = ({ expected, known }: ReportedFailure): boolean => !expected && known === undefined;

/** A result for each failure of a run, as if that were its only one. */
export function byFailure(result: RunResult): (RunResult & { failure: ReportedFailure })[] {
  const { failure, otherFailures = [] } = result;
  if (failure === undefined) return [];
  const others = otherFailures.map(
    (other) => ({ ...result, failure: other, status: failsRun(other) ? "failed" : "passed" }) as const,
  );
  return [{ ...result, failure }, ...others];
}

/** Equal for two failures of one case that are the same bug. */
export function bugKey({ suiteFile, case: name, failure }: RunResult & { failure: ReportedFailure }): string {
  return JSON.stringify([suiteFile, name, failure.cause ?? failure.signature]);
}
