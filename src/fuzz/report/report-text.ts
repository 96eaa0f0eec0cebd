// A fuzz run, in words.
import { count } from "../../../reports/wording.ts";
import type { Totals } from "../trials/trial.ts";
import type { CaseReport, FuzzCoverage, FuzzFailure } from "./results.ts";

const SOURCES = {
  fuzz: "",
  regression: ", saved by an earlier run",
  conformance: ", in the adapter's conformance test",
} as const;

export function totalsText({ workloads, operations, cuts }: Totals): string {
  return [count(workloads, "workload"), count(operations, "operation"), count(cuts, "cut")].join(", ");
}

export function failureLine({ name, operations, cuts, source }: FuzzFailure): string {
  return `${name} (${count(operations.length, "operation")}, ${count(cuts, "cut")}${SOURCES[source]})`;
}

const FORMS_SHOWN = 5;
const FUNCTIONS_SHOWN = 24;

/** What a bug needs, and its other forms. */
export function formLines({ trigger, otherForms = [] }: FuzzFailure): string[] {
  const more = otherForms.length - FORMS_SHOWN;
  const lines = [
    trigger !== undefined && `It needs ${trigger}.`,
    otherForms.length > 0 && `It has ${count(otherForms.length, "other form")}, which may be other faults:`,
    ...otherForms
      .slice(0, FORMS_SHOWN)
      .map((form) => `  ${failureLine(form)}${form.regression ? `: ${form.regression}` : ""}`),
    more > 0 && `  and ${more} more, which --json lists`,
  ];
  return lines.filter((line) => line !== false);
}

export function coverageText({ edgesReached, functions, unreached }: FuzzCoverage): string {
  return `${count(edgesReached, "edge")} in ${functions - unreached.length} of ${count(functions, "function")}`;
}

function unreachedText({ unreached }: FuzzCoverage): string {
  const more = unreached.length - FUNCTIONS_SHOWN;
  const names = unreached.slice(0, FUNCTIONS_SHOWN).map(({ name }) => name);
  return `never reached: ${names.join(", ")}${more > 0 ? `, and ${more} more, which --json lists` : ""}`;
}

export function caseSummary(report: CaseReport): string[] {
  const {
    failures,
    known,
    expectsFailure,
    status,
    seconds,
    unfit,
    refused,
    operations,
    complete,
    regressions,
    regressionsLeftOut,
    coverage,
  } = report;
  const blamesGeometry = failures.length === 1 && failures[0].advice !== undefined;
  let verdict = failures.length === 0 ? "no bug found" : count(failures.length, "bug");
  if (known.length > 0)
    verdict = `${failures.length === 0 ? "no new bug" : count(failures.length, "new bug")} and ${known.length} known`;
  const guessed = known.reduce((sum, bug) => sum + bug.guessed, 0);
  if (blamesGeometry) verdict = "the geometry is probably wrong";
  if (expectsFailure) verdict += status === "passed" ? ", as expected" : ", but the case expects a failure";
  const remarks = [
    coverage !== undefined && `reached ${coverageText(coverage)}`,
    coverage !== undefined && coverage.unreached.length > 0 && unreachedText(coverage),
    ...report.remarks,
    regressions > 0 && `${count(regressions, "saved regression")} ran first`,
    regressionsLeftOut > 0 &&
      `${count(regressionsLeftOut, "saved regression")} left out, for another geometry, other defines or more cuts`,
    complete !== undefined &&
      (complete
        ? "every workload within the bound was covered"
        : "it ended before every workload within the bound was covered"),
    // More than half is a warning.
    refused > operations / 4 &&
      refused <= operations / 2 &&
      `the store was full for ${Math.round((100 * refused) / operations)}% of the operations`,
    unfit > report.workloads / 4 && `the store could not be formatted on ${count(unfit, "drawn device")}`,
    ...Object.entries(report.excluded).map(
      ([name, times]) =>
        `${count(times, "workload")} failed with the excluded ${name}, which hid ${count(report.excludedBugs[name].length, "distinct bug")}`,
    ),
    guessed > 0 &&
      `${count(guessed, "failing workload")} looked like a known bug, but could not be shrunk in time to make sure`,
  ];
  return [
    `${verdict}${blamesGeometry ? ", after" : " in"} ${totalsText(report)}, ${seconds.toFixed(1)} s`,
    ...remarks.filter((remark) => remark !== false),
  ];
}
