import { JSON_VERSION } from "../../../reports/json.ts";
import type { FuzzReport } from "./results.ts";
import { summaryOf } from "./run-results.ts";

/** It counts cases, where that of `brownout run` counts runs. */
export function fuzzJson(report: FuzzReport): string {
  const { seed, cases } = report;
  const sum = (name: "workloads" | "operations"): number => cases.reduce((total, one) => total + one[name], 0);
  const failures = cases
    .filter(({ status }) => status !== "passed")
    .flatMap((one) => one.failures.map((failure) => ({ ...failure, suite: one.suite, case: one.case })));
  const totals = { ...summaryOf(report, cases), workloads: sum("workloads"), operations: sum("operations") };
  return `${JSON.stringify({ version: JSON_VERSION, ...totals, seed, failures, cases }, undefined, 2)}\n`;
}
