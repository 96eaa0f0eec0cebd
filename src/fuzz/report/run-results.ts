// A fuzz run as the results that the reporters of `brownout run` take: one for each bug, and one for a case with none.

import { count } from "../../../reports/wording.ts";
import type { ReportedFailure, RunResult, RunSummary } from "../../../runner/results.ts";
import { addNote } from "../../../runner/summary.ts";
import { suiteName } from "../../suite/load-suite.ts";
import { failureLine, formLines } from "./report-text.ts";
import { type CaseReport, type FuzzFailure, type FuzzReport, formsOf } from "./results.ts";

const NO_PLACE = { originalId: "", id: "", longId: "", frames: [], cutsAt: [], originalCutCount: 0, output: "" };
const NOTHING_FOUND: ReportedFailure = {
  ...NO_PLACE,
  message: "the case expects a failure, but no bug was found",
  signature: "no failure",
  expected: false,
};

function reportedFailure(bug: FuzzFailure, expected: boolean): ReportedFailure {
  const { id = "", exactName, message, signature, file, line, cutsAt, script, advice, image } = bug;
  const workloads = formsOf(bug).reduce((sum, form) => sum + form.count, 0);
  const title = `${failureLine(bug)}, in ${count(workloads, "workload")}`;
  return {
    ...{ id, originalId: id, longId: id, message, signature, file, line, cutsAt, expected },
    // A frame in a suite that has no name is the glue's.
    frames: bug.frames.filter((frame) => frame.name !== undefined || !frame.file?.endsWith(".toml")),
    ...{ cause: bug.cause, window: bug.window, movedFrom: bug.movedFrom },
    originalCutCount: cutsAt.length,
    output: "",
    repeats: bug.flaky ? false : undefined,
    fuzz: {
      title,
      script,
      advice,
      forms: formLines(bug),
      image,
      suspect: bug.suspect?.[0],
      exclude: id && !advice ? exactName : undefined,
    },
  };
}

/** The suite file of a bug is its regression, which is what replays it. */
export function resultsOf(report: CaseReport): RunResult[] {
  const { failures, cuts, boots, warnings } = report;
  const passed = report.status === "passed";
  const result: RunResult = {
    ...{ index: 0, suite: suiteName(report.suite) || "fuzz", suiteFile: report.suite, case: report.case },
    ...{ id: report.case, schedule: "", geometry: "fuzzed", cuts, boots, defines: {}, warnings },
    status: passed ? "passed" : "failed",
  };
  const known = report.known.map(
    (bug): RunResult => ({
      ...{ ...result, id: bug.name, defines: bug.defines, status: "passed" },
      failure: { ...reportedFailure(bug, false), known: bug.note },
    }),
  );
  if (failures.length === 0 && known.length > 0) return known;
  if (failures.length === 0 && report.status === "unfinished") return [];
  if (failures.length === 0) return [{ ...result, failure: passed ? undefined : NOTHING_FOUND }];
  const found = failures.map((bug) => ({
    ...result,
    ...{ id: bug.name, suiteFile: bug.regression ?? report.suite, defines: bug.defines },
    failure: reportedFailure(bug, passed),
  }));
  return [...found, ...known];
}

/** `counted` is the cases, or their results. */
export function summaryOf(report: FuzzReport, counted: readonly { status: string }[]): RunSummary {
  const { cases, skipped = [], interrupted } = report;
  const having = (wanted: string): number => counted.filter(({ status }) => status === wanted).length;
  const summary: RunSummary = {
    ...{ passed: having("passed"), failed: having("failed"), skipped: skipped.length },
    cuts: cases.reduce((sum, { cuts }) => sum + cuts, 0),
    boots: cases.reduce((sum, { boots }) => sum + boots, 0),
    stopped: interrupted ? "interrupt" : undefined,
  };
  for (const { case: name, reason } of skipped) addNote(summary, "skips", { message: reason, runs: 1, cases: [name] });
  for (const { case: name, warnings } of cases) {
    for (const message of warnings) addNote(summary, "warnings", { message, runs: 1, cases: [name] });
  }
  return summary;
}
