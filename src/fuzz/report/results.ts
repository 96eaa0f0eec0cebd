// What a fuzz run tells its reporter. All of it is plain JSON.
import type { Frame } from "../../../runner/subject.ts";
import type { Operation } from "../../models/model.ts";
import type { Bug } from "../triage/triage.ts";
import { allCuts, type Totals } from "../trials/trial.ts";

export interface FuzzFailure {
  /** What `--exclude` takes. */
  name: string;
  /** Replays it, with `regression` as the suite. Absent if nothing is saved. */
  id?: string;
  regression?: string;
  /** The disk as the failure left it. */
  image?: string;
  message: string;
  file?: string;
  line?: number;
  frames: Frame[];
  script: string[];
  operations: Operation[];
  cuts: number;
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
  /** Under `--bounded`: whether every workload was covered. */
  complete?: boolean;
  remarks: string[];
}

export interface FuzzReport {
  seed: number;
  cases: CaseReport[];
  interrupted: boolean;
}

export interface FuzzReporter {
  onCase?(start: { suite: string; case: string; seed: number; resumedAt?: number }): void;
  onProgress?(soFar: Totals & { seconds: number; bugs: number }): void;
  /** When a bug is first found. It may yet get a shorter script, and another name with it. */
  onFailure?(failure: FuzzFailure): void;
  onCaseEnd?(report: CaseReport): void;
}

export function failureOf({ name, failed, count, saved, fromRegression }: Bug): FuzzFailure {
  const { trial, script, fatal, flaky, conformance } = failed;
  const { message, file, line, frames = [] } = failed.failure;
  return {
    ...{ name, id: saved?.id, regression: saved?.file, image: saved?.image, message, file, line, frames, script },
    operations: trial.steps.map(({ operation }) => operation),
    cuts: allCuts(trial).length,
    defines: trial.defines,
    source: fromRegression ? "regression" : conformance ? "conformance" : "fuzz",
    ...{ count, fatal, flaky },
  };
}
