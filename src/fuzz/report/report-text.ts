// A fuzz run, in words.
import type { Colors } from "picocolors/types.js";
import { codeFrame } from "../../../io/code-frame.ts";
import { count, formatDefines, formatFrame, printable, shellWords } from "../../../reports/wording.ts";
import type { Totals } from "../trials/trial.ts";
import type { CaseReport, FuzzFailure } from "./results.ts";

const SCRIPT_LINES_MAX = 60;
const FRAMES_MAX = 8;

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

/** `flags` are those of this run that a replay needs too. */
export function failureText(
  failure: FuzzFailure,
  colors: Pick<Colors, "bold" | "dim">,
  flags: readonly string[] = [],
): string {
  const { name, id, regression, image, script, message, file, line, frames } = failure;
  const skipped = script.length - SCRIPT_LINES_MAX;
  const shown = skipped > 1 ? [`(${skipped} lines before these)`, ...script.slice(skipped)] : script;
  const excerpt = file === undefined || file.endsWith(".toml") ? "" : codeFrame({ file, line });
  const labelled = {
    defines: formatDefines(failure.defines),
    note: failure.flaky
      ? "it did not fail the same way when it was run again, so the store is not deterministic"
      : undefined,
    replay: id && regression && shellWords(["brownout", "run", regression, id, ...flags]),
    image,
    exclude: regression && shellWords(["--exclude", name]),
  };
  const lines = [
    ...shown.map(printable),
    ...(shown.length > 0 ? [""] : []),
    ...printable(message)
      .split("\n")
      .map((text, index) => (index === 0 ? colors.bold(text) : text)),
    ...(excerpt ? excerpt.split("\n") : []),
    ...frames
      .filter((frame) => !frame.file?.endsWith(".toml"))
      .slice(0, FRAMES_MAX)
      .map((frame) => colors.dim(`at ${formatFrame(frame)}`)),
    "",
    ...Object.entries(labelled).flatMap(([label, text]) =>
      text ? [`${colors.dim(`${label}:`.padEnd(9))}${text}`] : [],
    ),
  ];
  return lines.map((text) => `    ${text}`.trimEnd()).join("\n");
}

export function caseSummary(report: CaseReport): string[] {
  const { failures, expectsFailure, status, seconds, unfit, refused, operations, complete, regressions } = report;
  let verdict = failures.length === 0 ? "no bug found" : count(failures.length, "bug");
  if (expectsFailure) verdict += status === "passed" ? ", as expected" : ", but the case expects a failure";
  const remarks = [
    ...report.remarks,
    regressions > 0 && `${count(regressions, "saved regression")} ran first`,
    complete !== undefined &&
      (complete
        ? "every workload within the bound was covered"
        : "it ended before every workload within the bound was covered"),
    refused > operations / 4 && `the store was full for ${Math.round((100 * refused) / operations)}% of the operations`,
    unfit > report.workloads / 4 && `the store could not be formatted on ${count(unfit, "drawn device")}`,
    ...Object.entries(report.excluded).map(
      ([name, times]) => `${count(times, "workload")} failed with the excluded ${name}`,
    ),
  ];
  return [
    `${verdict} in ${totalsText(report)}, ${seconds.toFixed(1)} s`,
    ...remarks.filter((remark) => remark !== false),
  ];
}
