import type { Colors } from "picocolors/types.js";
import { count, printable } from "../../../reports/wording.ts";
import type { Totals } from "../trials/trial.ts";
import { caseSummary, failureLine, failureText, totalsText } from "./report-text.ts";
import type { CaseReport, FuzzFailure, FuzzReporter } from "./results.ts";

/** A terminal gets one line that keeps changing, and a log a line now and then. */
const PERIOD_MILLISECONDS = { terminal: 200, log: 30_000 };

export class FuzzTerminal implements FuzzReporter {
  private readonly stream: NodeJS.WriteStream;
  private readonly colors: Colors;
  private readonly replayFlags: readonly string[];
  private started = performance.now();
  private shown = performance.now();
  private hasLiveLine = false;

  constructor(stream: NodeJS.WriteStream, colors: Colors, replayFlags: readonly string[]) {
    this.stream = stream;
    this.colors = colors;
    this.replayFlags = replayFlags;
  }

  print(text: string): void {
    this.stream.write(`${this.hasLiveLine ? "\r\x1b[K" : ""}${text}\n`);
    this.hasLiveLine = false;
  }

  onCase({ suite, case: name, seed, resumedAt }: Parameters<NonNullable<FuzzReporter["onCase"]>>[0]): void {
    this.started = this.shown = performance.now();
    const resumed = resumedAt === undefined ? "" : `, from workload ${resumedAt}`;
    this.print(`fuzzing ${this.colors.bold(printable(name))}${suite && ` of ${suite}`} with --seed ${seed}${resumed}`);
  }

  onProgress(soFar: Totals & { seconds: number; bugs: number }): void {
    const { stream } = this;
    if (performance.now() - this.shown < PERIOD_MILLISECONDS[stream.isTTY ? "terminal" : "log"]) return;
    this.shown = performance.now();
    const text = `  ${soFar.seconds.toFixed(0)} s: ${totalsText(soFar)}, ${count(soFar.bugs, "bug")}`;
    stream.write(stream.isTTY ? `\r\x1b[K${text.slice(0, (stream.columns || 80) - 1)}` : `${text}\n`);
    this.hasLiveLine = stream.isTTY;
  }

  onFailure(failure: FuzzFailure): void {
    this.print(`  found after ${((performance.now() - this.started) / 1000).toFixed(1)} s: ${failureLine(failure)}`);
  }

  onCaseEnd(report: CaseReport): void {
    const { colors } = this;
    const paint = { passed: colors.green, failed: colors.red, unfinished: colors.yellow }[report.status];
    for (const failure of report.failures) {
      const heading = `${report.expectsFailure ? "EXPECTED" : "BUG"} ${failureLine(failure)}, in ${count(failure.count, "workload")}`;
      this.print(`\n${paint(colors.bold(heading))}\n${failureText(failure, colors, this.replayFlags)}`);
    }
    const [summary, ...remarks] = caseSummary(report);
    this.print(
      `${report.failures.length > 0 ? "\n" : ""}${paint(`${printable(report.case)} ${report.status}:`)} ${summary}`,
    );
    for (const remark of remarks) this.print(colors.dim(`  ${remark}`));
  }
}
