// What `brownout fuzz` prints for people.
import { failureHeading, formatFailure } from "../../../reports/failure-text.ts";
import { LiveLine } from "../../../reports/live-line.ts";
import { skipLines } from "../../../reports/summary-notes.ts";
import type { TerminalOptions } from "../../../reports/terminal.ts";
import { count, printable } from "../../../reports/wording.ts";
import type { RunSummary } from "../../../runner/results.ts";
import { noTotals, type Totals } from "../trials/trial.ts";
import { caseSummary, coverageText, failureLine, totalsText } from "./report-text.ts";
import type { CaseReport, FuzzCoverage, FuzzFailure, FuzzReporter } from "./results.ts";
import { resultsOf } from "./run-results.ts";

export class FuzzTerminal implements FuzzReporter {
  readonly line: LiveLine;
  private readonly options: TerminalOptions;
  private started = 0;
  private soFar: Totals & { bugs: number; coverage?: FuzzCoverage } = { ...noTotals(), bugs: 0 };

  constructor(options: TerminalOptions) {
    this.options = options;
    this.line = new LiveLine(options.stream);
  }

  private get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  onCase({ suite, case: name, seed, resumedAt }: Parameters<NonNullable<FuzzReporter["onCase"]>>[0]): void {
    this.started = performance.now();
    this.soFar = { ...noTotals(), bugs: 0 };
    const what = this.options.colors.bold(printable(name)) + (suite && ` of ${printable(suite)}`);
    this.print(`fuzzing ${what} with --seed ${seed}${resumedAt === undefined ? "" : `, from workload ${resumedAt}`}`);
    this.line.start(() => {
      const { soFar, seconds } = this;
      const parts = [totalsText(soFar), soFar.coverage && coverageText(soFar.coverage), count(soFar.bugs, "bug")];
      return `  ${seconds.toFixed(0)} s: ${parts.filter(Boolean).join(", ")}`;
    });
  }

  onProgress(soFar: FuzzTerminal["soFar"]): void {
    this.soFar = soFar;
  }

  onFailure(failure: FuzzFailure): void {
    this.print(`  found after ${this.seconds.toFixed(1)} s: ${failureLine(failure)}`);
  }

  onCaseEnd(report: CaseReport): void {
    const { colors } = this.options;
    this.line.stop();
    for (const result of resultsOf(report)) {
      if (result.failure?.known !== undefined) this.print(failureHeading(result.failure, colors));
      else if (result.failure?.fuzz) this.print(`\n${formatFailure(result, result.failure, this.options)}`);
    }
    const paint = { passed: colors.green, failed: colors.red, unfinished: colors.yellow }[report.status];
    const [summary, ...remarks] = caseSummary(report);
    this.print(`${paint(`${printable(report.case)} ${report.status}:`)} ${summary}`);
    for (const remark of remarks) this.print(colors.dim(`  ${printable(remark)}`));
    for (const warning of report.warnings) this.print(colors.yellow(`  warning: ${warning}`));
  }

  onEnd(summary: RunSummary): void {
    const { colors } = this.options;
    for (const line of skipLines(summary)) this.print(colors.dim(line));
    if (summary.stopped) this.print(colors.yellow("interrupted; the same command with --resume goes on from here"));
  }

  private print(text: string): void {
    this.line.print(`${text}\n`);
  }
}
