// What a fuzz run tells its reporter. All of it is plain JSON.
import type { Cause, Evidence } from "../../../runner/bugs/bug-data.ts";
import type { Frame } from "../../../runner/subject.ts";
import type { Operation } from "../../models/model.ts";
import { inFamilies } from "../triage/families.ts";
import { shortName } from "../triage/names.ts";
import type { Bug } from "../triage/triage.ts";
import type { Totals } from "../trials/trial.ts";

export interface FuzzFailure extends Pick<Evidence, "window" | "movedFrom" | "suspect"> {
  /** `--exclude` takes both. Only the exact one is sure to stand for no other bug, in later runs too. */
  name: string;
  exactName: string;
  /** Replays it, with `regression` as the suite. Absent if nothing is saved. */
  id?: string;
  regression?: string;
  /** The disk as the failure left it. */
  image?: string;
  message: string;
  /** Equal for two failures with the same symptom. */
  signature: string;
  /** What tells it from other bugs. Absent if it could not be examined. */
  cause?: Cause;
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
  /** How many workloads failed this way, or seemed to, and how many of those were not shrunk to make sure. */
  count: number;
  guessed: number;
  /** `regression`: it was saved by an earlier run. `conformance`: the adapter fails a plain script with no cut. */
  source: "fuzz" | "regression" | "conformance";
  /** It hung or killed its worker, so it is not shrunk. */
  fatal?: boolean;
  /** It did not fail the same way when it was run again, so the store is not deterministic. */
  flaky?: boolean;
  /** What its device does to set it off, where the model names that. */
  trigger?: string;
  /** Failures with other causes that are likely to be the same fault. Each is saved, known and excluded by itself. */
  otherForms?: FuzzFailure[];
}

/** How much of the user's code the workloads have reached. */
export interface FuzzCoverage {
  /** In C, each copy of an inlined function has edges of its own, and some of those can never run. */
  edges: number;
  edgesReached: number;
  functions: number;
  unreached: { name: string; file: string; line?: number }[];
}

export interface CaseReport extends Totals {
  suite: string;
  case: string;
  status: "passed" | "failed" | "unfinished";
  /** The case says `expect = "fail"`. */
  expectsFailure: boolean;
  seconds: number;
  failures: FuzzFailure[];
  /** The bugs that the file of known bugs has. */
  known: (FuzzFailure & { note: string })[];
  /** For each excluded name: how many workloads failed with it, and the distinct bugs that it hid. */
  excluded: Record<string, number>;
  excludedBugs: Record<string, string[]>;
  /** How many saved regressions were run first. */
  regressions: number;
  /** How many were not, since they need another geometry, other defines or more cuts. */
  regressionsLeftOut: number;
  /** Under `--bounded`: whether every workload was covered. */
  complete?: boolean;
  /** Absent if the run was not guided. */
  coverage?: FuzzCoverage;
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
  onProgress?(soFar: Totals & { seconds: number; bugs: number; coverage?: FuzzCoverage }): void;
  /** When a bug is first found. It may yet get a shorter script, and another name with it. */
  onFailure?(failure: FuzzFailure): void;
  onCaseEnd?(report: CaseReport): void;
}

export function failureOf(
  { name, cause, failed, count, guessed = 0, saved, fromRegression, advice }: Bug,
  all: readonly Bug[],
): FuzzFailure {
  const { trial, cuts, script, fatal, flaky, conformance } = failed;
  const { message, signature, file, line, frames = [], window, movedFrom, suspect } = failed.failure;
  return {
    name: shortName(
      name,
      failed.profile,
      all.map((bug) => bug.failed.profile),
    ),
    ...{ exactName: name, id: saved?.id, regression: saved?.file, image: saved?.image },
    ...{ message, signature, advice, file, line, frames, script, count, guessed, fatal, flaky },
    ...{ cause, window, movedFrom, suspect, trigger: failed.profile.trigger },
    operations: trial.steps.map(({ operation }) => operation),
    cuts: cuts.length,
    cutsAt: cuts.map(({ at }) => at),
    defines: trial.defines,
    source: fromRegression ? "regression" : conformance ? "conformance" : "fuzz",
  };
}

export function failuresOf(bugs: readonly Bug[], all: readonly Bug[]): FuzzFailure[] {
  return inFamilies(bugs).map((family) => {
    const [first, ...otherForms] = family.map((bug) => failureOf(bug, all));
    return otherForms.length > 0 ? { ...first, otherForms } : first;
  });
}

export const formsOf = (failure: FuzzFailure): FuzzFailure[] => [failure, ...(failure.otherForms ?? [])];
