// What `brownout run` prints for people.

import { POWER_LOSS_BEHAVIORS } from "../emubd/config.ts";
import { addCoverage, type BudgetTotals } from "../runner/budget/progress.ts";
import type { SearchProgress } from "../runner/job.ts";
import {
  bugKey,
  byFailure,
  type ReportedFailure,
  type Reporter,
  type RunResult,
  type RunSummary,
} from "../runner/results.ts";
import { budgetLines, describeTotals } from "./budget-notes.ts";
import { type FailureStyle, failureHeading, formatFailure } from "./failure-text.ts";
import { LiveLine, type TerminalStream } from "./live-line.ts";
import { describeSearch } from "./search-notes.ts";
import { describeCaveats, skipLines, warningLines } from "./summary-notes.ts";
import { count, printable } from "./wording.ts";

export interface TerminalOptions extends FailureStyle {
  stream: TerminalStream;
  /** Prints a line for every run. */
  verbose: boolean;
}

const REPEATS_SHOWN = 3;
const ATOMIC = ["NOOP", "OOO", "BEFORE"];

interface SuiteTotals {
  file: string;
  name: string;
  runs: number;
  failed: number;
  cuts: number;
  /** For each thing that searches have shown about a case, the number of runs. */
  notes: Map<string, number>;
  /** By case, the searches that a budget ended among their first cuts. Each has other figures, so they are added up. */
  budgets: Map<string, BudgetTotals>;
}

export class TerminalReporter implements Reporter {
  private readonly options: TerminalOptions;
  private readonly line: LiveLine;
  private readonly started = performance.now();
  /** How often each distinct failure has come. */
  private readonly repeats = new Map<string, number>();
  private estimate = 0;
  private summary: RunSummary | undefined;
  private suite: SuiteTotals | undefined;
  private activity = "";
  /** Whether a search has stopped at its first failure. */
  private mayHideBugs = false;
  /** Under --all-bugs, the distinct bugs that fail the run. */
  private bugCount = 0;

  constructor(options: TerminalOptions) {
    this.options = options;
    this.line = new LiveLine(options.stream);
  }

  onStart({ estimate }: { estimate: number }): void {
    this.estimate = estimate;
    this.line.start(() => this.progress());
  }

  onProgress({ id }: { id: string }, { depth, cuts, boots }: SearchProgress): void {
    this.activity = `depth ${depth}, ${count(cuts, "cut")}, ${count(boots, "boot")}: ${id}`;
  }

  onResult(result: RunResult, soFar: RunSummary): void {
    if (this.suite?.file !== result.suiteFile) this.endSuite();
    this.suite ??= {
      file: result.suiteFile,
      name: result.suite,
      runs: 0,
      failed: 0,
      cuts: 0,
      notes: new Map(),
      budgets: new Map(),
    };
    const { suite } = this;
    const { failure, search } = result;
    [this.summary, this.activity] = [soFar, result.case];
    suite.runs++;
    suite.cuts += result.cuts;
    if (result.status === "failed") suite.failed++;
    if (this.options.verbose) {
      this.line.print(
        `${result.status} ${printable(result.id)} -P${result.schedule}: ${count(result.cuts, "cut")}, ${count(result.boots, "boot")}\n`,
      );
    }
    if (search?.budget && search.ending === "budget" && search.depth === 0) {
      suite.budgets.set(result.case, addCoverage(suite.budgets.get(result.case), search.budget, false));
    } else if (search !== undefined && failure === undefined) {
      const damaged = !ATOMIC.includes(POWER_LOSS_BEHAVIORS[Number(result.defines.POWERLOSS_BEHAVIOR ?? 0)]);
      const note = `${result.case}: ${describeSearch(search, damaged)}`;
      suite.notes.set(note, (suite.notes.get(note) ?? 0) + 1);
    }
    this.mayHideBugs ||= result.status === "failed" && search?.ending === "failure" && !result.otherFailures;
    for (const one of byFailure(result)) this.printFailure(one);
  }

  private printFailure(result: RunResult & { failure: ReportedFailure }): void {
    const { failure } = result;
    const key = failure.expected ? `${result.suiteFile} ${result.case}` : bugKey(result);
    const seen = this.repeats.get(key) ?? 0;
    this.repeats.set(key, seen + 1);
    if (seen === 0 && result.status === "failed" && result.otherFailures) this.bugCount++;
    if (failure.known !== undefined) {
      if (seen === 0) this.line.print(`${failureHeading(failure, this.options.colors)}\n`);
    } else if (seen === 0) this.line.print(`\n${formatFailure(result, failure, this.options)}\n`);
    else if (seen <= REPEATS_SHOWN && !failure.expected) {
      const more = seen === REPEATS_SHOWN ? "; any more like it are listed by -v, -o and --json" : "";
      this.line.print(`${failureHeading(failure, this.options.colors)} (the same failure${more})\n`);
    }
  }

  onEnd(summary: RunSummary): void {
    const { passed, failed, skipped, cuts, boots, stopped, warnings } = summary;
    const { colors } = this.options;
    this.endSuite();
    this.close();
    for (const line of skipLines(summary)) this.line.print(`${colors.dim(line)}\n`);
    for (const line of warningLines(summary)) this.line.print(`${colors.yellow(line)}\n`);
    for (const line of budgetLines(summary)) this.line.print(`${line}\n`);
    const verdict = `${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`;
    const seconds = ((performance.now() - this.started) / 1000).toFixed(1);
    const paint = failed > 0 ? colors.red : stopped || warnings ? colors.yellow : colors.green;
    const effort = `${count(cuts, "cut")} in ${count(boots, "boot")}, ${seconds} s`;
    const bugs = this.bugCount > 0 ? `; ${count(this.bugCount, "distinct bug")}` : "";
    if (this.mayHideBugs && summary.budget === undefined)
      this.line.print("A search stops at its first failure; --all-bugs looks for others behind it.\n");
    this.line.print(`${paint(colors.bold(verdict))}${bugs}; ${effort}${describeCaveats(summary)}\n`);
    if (stopped === "interrupt") this.line.print(`${colors.yellow("Interrupted: the rest was not run.")}\n`);
    else if (stopped === "failure" && passed + failed + skipped < this.estimate)
      this.line.print("Stopped at the first failure; -k goes on.\n");
  }

  /** Takes the live line away, as before an error is printed. */
  close(): void {
    this.line.stop();
  }

  private endSuite(): void {
    const {
      suite,
      options: { colors },
    } = this;
    if (suite === undefined) return;
    const mark = suite.failed > 0 ? colors.red("failed") : colors.green("ok    ");
    const runs = suite.failed > 0 ? `${suite.failed} of ${count(suite.runs, "run")}` : count(suite.runs, "run");
    this.line.print(`${mark} ${printable(suite.name)}: ${runs}, ${count(suite.cuts, "cut")}\n`);
    for (const [name, totals] of suite.budgets)
      suite.notes.set(`${name}: not finished: ${describeTotals(totals)}`, totals.searches.total);
    for (const [note, times] of suite.notes)
      this.line.print(colors.dim(`       ${printable(note)} (${count(times, "run")})\n`));
    this.suite = undefined;
  }

  private progress(): string {
    const { passed = 0, failed = 0, skipped = 0 } = this.summary ?? {};
    const seconds = Math.floor((performance.now() - this.started) / 1000);
    return `${passed + failed + skipped}/${this.estimate} runs, ${failed} failed, ${seconds} s  ${this.activity}`;
  }
}
