// What a fuzz run tells its reporter. All of it is plain JSON.
import type { Frame } from "../../../runner/subject.ts";
import type { Operation } from "../../models/model.ts";
import type { Bug } from "../triage/triage.ts";
import type { Totals } from "../trials/trial.ts";

export interface FuzzFailure {
  /** What `--exclude` takes. */
  name: string;
  /** Replays it, with `regression` as the suite. Absent if nothing is saved. */
  id?: string;
  regression?: string;
  /** The disk as the failure left it. */
  image?: string;
  message: string;
  /** Equal for two failures with the same symptom. */
  signature: string;
  /** Set if the geometry is the likely cause. It names one that suits the store. */
  advice?: string;
  file?: string;
  line?: number;
  frames: Frame[];
  script: string[];
  operations: Operation[];
  cuts: number;
  /** The writes at which the boots were cut, as the ID counts them. */
  cutsAt: number[];
  defines: Record<string, string>;
  /** How many workloads failed this way, or seemed to. */
  count: number;
  /** `regression`: it was saved by an earlier run. `conformance`: the adapter fails a plain script with no cut. */
  source: "fuzz" | "regression" | "conformance";
  /** It hung or killed its worker, so it is not shrunk. */
  fatal?: boolean;
  /** It did not fail the same way when it was run again, so the store is not deterministic. */
  flaky?: boolean;
}

export interface CaseReport extends Totals {
  suite: string;
  case: string;
  status: "passed" | "failed" | "unfinished";
  /** The case says `expect = "fail"`. */
  expectsFailure: boolean;
  seconds: number;
  failures: FuzzFailure[];
  /** How many workloads failed with each excluded bug. */
  excluded: Record<string, number>;
  /** How many saved regressions were run first. */
  regressions: number;
  /** How many were not, since they need another geometry, other defines or more cuts. */
  regressionsLeftOut: number;
  /** Under `--bounded`: whether every workload was covered. */
  complete?: boolean;
  remarks: string[];
  /** Why a pass may have tested less than it seems to. */
  warnings: string[];
}

export interface SkippedCase {
  suite: string;
  case: string;
  reason: string;
}

export interface FuzzReport {
  seed: number;
  cases: CaseReport[];
  /** The selected cases that were not fuzzed. */
  skipped?: SkippedCase[];
  interrupted: boolean;
}

export interface FuzzReporter {
  onCase?(start: { suite: string; case: string; seed: number; resumedAt?: number }): void;
  onProgress?(soFar: Totals & { seconds: number; bugs: number }): void;
  /** When a bug is first found. It may yet get a shorter script, and another name with it. */
  onFailure?(failure: FuzzFailure): void;
  onCaseEnd?(report: CaseReport): void;
}

export function failureOf({ name, failed, count, saved, fromRegression, advice }: Bug): FuzzFailure {
  const { trial, cuts, script, fatal, flaky, conformance } = failed;
  const { message, signature, file, line, frames = [] } = failed.failure;
  return {
    ...{ name, id: saved?.id, regression: saved?.file, image: saved?.image },
    ...{ message, signature, advice, file, line, frames, script, count, fatal, flaky },
    operations: trial.steps.map(({ operation }) => operation),
    cuts: cuts.length,
    cutsAt: cuts.map(({ at }) => at),
    defines: trial.defines,
    source: fromRegression ? "regression" : conformance ? "conformance" : "fuzz",
  };
}
