import { timedWindow } from "./bugs/window.ts";
import type { FoundFailure, Outcome } from "./job.ts";
import type { PlanEntry } from "./plan/plan.ts";
import { failsRun, type ReportedFailure, type RunResult } from "./results.ts";
import type { Failure } from "./subject.ts";
import { formatLongId, withCuts } from "./test-id.ts";
import { warningsOf } from "./warnings.ts";

/** Whether a failure is the one that its case asks for with `expect = "fail"`. */
export function isExpected({ selection }: PlanEntry, { message, toolError }: Failure): boolean {
  const { expectedFailure } = selection.testCase;
  return expectedFailure !== undefined && !toolError && message.includes(expectedFailure);
}

export function describeFailure(
  { job, selection, geometry }: PlanEntry,
  failure: FoundFailure,
  expected: boolean,
): ReportedFailure {
  const {
    suite: { table },
    testCase: { name, place },
  } = selection;
  const { cuts, originalCuts = cuts, ioError, message, signature, frames = [], output = "", repeats } = failure;
  const permutation = ioError
    ? table.withValues(job, { IO_ERROR_OP: BigInt(ioError[0]), IO_ERROR_AT: BigInt(ioError[1]) })
    : job;
  const id = table.id(name, permutation);
  const { file, line } = [failure, ...frames].find((candidate) => candidate.file && candidate.line) ?? place;
  return {
    id: withCuts(id, cuts),
    originalId: withCuts(id, originalCuts),
    longId: formatLongId(name, table.describe(permutation), cuts),
    message,
    signature,
    cause: failure.cause,
    window: failure.window && timedWindow(failure.window, geometry?.timing),
    movedFrom: failure.movedFrom,
    file,
    line,
    frames,
    cutsAt: cuts.map(({ at }) => at),
    damage: failure.damage,
    defines: ioError && table.describe(permutation),
    originalCutCount: originalCuts.length,
    output,
    repeats,
    expected,
  };
}

/** If any of its failures fails the run, `failure` must be such a one. */
export function describeResult(
  entry: PlanEntry,
  outcome: Outcome,
  failure?: ReportedFailure,
  otherFailures?: ReportedFailure[],
): RunResult {
  const { job, selection, geometry } = entry;
  return {
    index: job.index,
    suite: selection.suite.name,
    suiteFile: selection.suite.file,
    case: selection.testCase.name,
    id: job.id,
    schedule: job.schedule.name,
    geometry: geometry?.name,
    status: failure !== undefined && failsRun(failure) ? "failed" : "passed",
    cuts: outcome.cuts,
    boots: outcome.boots,
    defines: selection.suite.table.describe(job),
    failure,
    otherFailures,
    search: outcome.search,
    traffic: outcome.traffic,
    warnings: warningsOf(entry, outcome, failure),
  };
}
