// Feeds a plan to an executor, far ahead, and reports the outcomes in the plan's order.

import { setImmediate as nextTurn } from "node:timers/promises";
import type { Cause } from "./bugs/bug-data.ts";
import { causeKey } from "./bugs/cause.ts";
import { describeFailure, describeResult, isExpected } from "./describe-result.ts";
import type { Executor } from "./executor.ts";
import type { FoundFailure, Job, Outcome } from "./job.ts";
import type { PlanEntry, Selection } from "./plan/plan.ts";
import { failsRun, type Reporter, type RunResult, type RunSummary } from "./results.ts";
import { reuseKey } from "./reuse.ts";
import { addNote, addResult } from "./summary.ts";

export interface CoordinatorOptions {
  executor: Executor;
  reporters: readonly Reporter[];
  /** Goes on after a failure. */
  keepGoing: boolean;
  /** Each result lists all the bugs that its search found. */
  allBugs?: boolean;
  /** The note of a bug that is known. */
  knownNote?(caseName: string, cause: Cause): string | undefined;
  /** Gives a failure's frames their source lines, its paths the form in which they are shown, and the failure its cause. */
  locate(job: Job, failure: FoundFailure): Promise<FoundFailure>;
  signal?: AbortSignal;
}

interface PendingRun {
  entry: PlanEntry;
  /** Undefined if the entry is skipped. */
  outcome: Promise<Outcome> | undefined;
  /** The outcome as far as it is known: its failure may still be shrinking. */
  found?: Outcome;
}

/** How far the executor may be ahead of the oldest job that is still running. */
const PENDING_RUNS_MAX = 4096;
const REUSE_KEYS_MAX = 50_000;
const NOT_FOUND = 'the case has expect = "fail", but no failure was found';

class Interrupted {}

const failuresOf = ({ failure, laterFailures = [] }: Outcome): FoundFailure[] =>
  failure ? [failure, ...laterFailures] : [];

class Coordinator {
  private readonly summary: RunSummary = { passed: 0, failed: 0, skipped: 0, cuts: 0, boots: 0 };
  private readonly options: CoordinatorOptions;
  /** By their place in the plan, the entries that are not yet reported. */
  private readonly pendingRuns = new Map<number, PendingRun>();
  private interrupt: ((reason: Interrupted) => void) | undefined;
  private selection: Selection | undefined;
  /** Of the present selection: the classes of runs that were counted, and the expected failures that were shown. */
  private readonly counted = new Set<string>();
  private readonly shown = new Set<string>();
  /** The latest result of a case whose expected failure has not come yet. If none comes, this result fails. */
  private held: { entry: PlanEntry; result: RunResult; seconds?: number } | undefined;

  constructor(options: CoordinatorOptions) {
    this.options = options;
  }

  async run(plan: Iterator<PlanEntry>): Promise<RunSummary> {
    const { signal } = this.options;
    const onAbort = (): void => this.interrupt?.(new Interrupted());
    signal?.addEventListener("abort", onAbort);
    try {
      await this.follow(plan);
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      await this.reportFinished();
      this.summary.stopped = "interrupt";
    } finally {
      signal?.removeEventListener("abort", onAbort);
    }
    return this.summary;
  }

  private async follow(plan: Iterator<PlanEntry>): Promise<void> {
    const { pendingRuns } = this;
    let [first, next, planned] = [0, 0, false];
    for (; !this.summary.stopped; first++) {
      while (!planned && next - first < PENDING_RUNS_MAX) {
        const step = plan.next();
        if (step.done) planned = true;
        else pendingRuns.set(next++, this.launch(step.value));
      }
      // Runs that are skipped or resumed never wait, so Ctrl-C and the timers need a turn of the event loop.
      if (first % PENDING_RUNS_MAX === PENDING_RUNS_MAX - 1) await this.unlessInterrupted(nextTurn());
      const pending = pendingRuns.get(first);
      if (pending?.entry.selection !== this.selection) this.startSelection(pending?.entry.selection);
      if (pending === undefined || this.summary.stopped) return;
      const outcome = pending.outcome && (await this.unlessInterrupted(pending.outcome));
      pendingRuns.delete(first);
      if (outcome === undefined) this.skip(pending.entry);
      else await this.settle(pending.entry, outcome);
    }
  }

  /** After Ctrl-C, reports the runs that had finished behind one that had not. Their failures are left unshrunk. */
  private async reportFinished(): Promise<void> {
    this.reportHeld();
    for (const { entry, found } of this.pendingRuns.values()) {
      if (found === undefined) continue;
      const outcome = this.isRepeat(entry.job, found) ? { ...found, boots: 0 } : found;
      this.report(await this.describe(entry, outcome, failuresOf(found)), found.seconds);
    }
  }

  private skip({ skipped = "", selection }: PlanEntry): void {
    this.summary.skipped++;
    addNote(this.summary, "skips", { message: skipped, runs: 1, cases: [selection.testCase.name] });
  }

  private launch(entry: PlanEntry): PendingRun {
    if (entry.skipped) return { entry, outcome: undefined };
    const { executor, reporters, keepGoing } = this.options;
    const { job } = entry;
    const running = executor.run(job, (progress) => {
      for (const reporter of reporters) reporter.onProgress?.({ id: job.id, schedule: job.schedule.name }, progress);
    });
    const outcome = running.then((found): Outcome | Promise<Outcome> => {
      pending.found = found;
      // Under -k every real failure will be needed, so there is no reason to wait for its turn.
      if (!keepGoing || found.failure === undefined) return found;
      const diagnoses = failuresOf(found).map((one) => (isExpected(entry, one) ? one : this.diagnose(job, one)));
      return Promise.all(diagnoses).then(([failure, ...laterFailures]) => {
        pending.found = { ...found, failure, laterFailures };
        return pending.found;
      });
    });
    const pending: PendingRun = { entry, outcome };
    outcome.catch(() => {});
    return pending;
  }

  private async diagnose(job: Job, failure: FoundFailure): Promise<FoundFailure> {
    return failure.fatal ? failure : this.options.executor.diagnose(job, failure);
  }

  private unlessInterrupted<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.interrupt = reject;
      if (this.options.signal?.aborted) reject(new Interrupted());
      work.then(resolve, reject);
    });
  }

  private async settle(entry: PlanEntry, outcome: Outcome): Promise<void> {
    const { job, selection } = entry;
    const failures = failuresOf(outcome);
    if (failures.length === 0) {
      this.reportHeld();
      const result = describeResult(entry, this.isRepeat(job, outcome) ? { ...outcome, boots: 0 } : outcome);
      if (selection.testCase.expectedFailure !== undefined && this.shown.size === 0)
        this.held = { entry, result, seconds: outcome.seconds };
      else this.report(result, outcome.seconds);
      return;
    }
    try {
      for (const [i, failure] of failures.entries()) {
        const isNew = !this.shown.has(failure.signature);
        this.shown.add(failure.signature);
        if (isExpected(entry, failure) ? isNew : !this.options.keepGoing)
          failures[i] = await this.unlessInterrupted(this.diagnose(job, failure));
      }
    } finally {
      // Ctrl-C during shrinking must not lose the failure.
      const result = await this.describe(entry, outcome, failures);
      this.reportHeld();
      this.report(result, outcome.seconds);
    }
  }

  /** Keeps the first failure of each cause, which has the fewest cuts. Those that fail the run come first. */
  private async describe(entry: PlanEntry, outcome: Outcome, failures: readonly FoundFailure[]): Promise<RunResult> {
    const { locate, knownNote, allBugs } = this.options;
    const located = await Promise.all(failures.map((failure) => locate(entry.job, failure)));
    const keys = located.map(({ cause, signature }) => (cause ? causeKey(cause) : signature));
    const [first, ...others] = located
      .filter((_, i) => keys.indexOf(keys[i]) === i)
      .map((failure) => {
        const expected = isExpected(entry, failure);
        const known =
          failure.cause && !expected ? knownNote?.(entry.selection.testCase.name, failure.cause) : undefined;
        return { ...describeFailure(entry, failure, expected), known };
      })
      .sort((a, b) => Number(failsRun(b)) - Number(failsRun(a)));
    return describeResult(entry, outcome, first, allBugs && first ? others : undefined);
  }

  /** Whether an earlier run's outcome could be reused for this one. Threads may have run both, but boots are counted once. */
  private isRepeat(job: Job, { slotsRead }: Outcome): boolean {
    if (this.counted.size > REUSE_KEYS_MAX) this.counted.clear();
    if (slotsRead === undefined) return false;
    const key = reuseKey(job, slotsRead);
    if (this.counted.has(key)) return true;
    this.counted.add(key);
    return false;
  }

  private startSelection(selection: Selection | undefined): void {
    if (this.held !== undefined) {
      const { entry, result } = this.held;
      const failure = describeFailure(
        entry,
        { message: NOT_FOUND, signature: `not found in ${result.case}`, cuts: [] },
        false,
      );
      this.held.result = { ...result, status: "failed", failure };
    }
    this.reportHeld();
    this.selection = selection;
    this.counted.clear();
    this.shown.clear();
  }

  private reportHeld(): void {
    if (this.held !== undefined) this.report(this.held.result, this.held.seconds);
    this.held = undefined;
  }

  private report(result: RunResult, seconds: number | undefined): void {
    const { summary, options } = this;
    addResult(summary, result);
    if (result.status === "failed" && !options.keepGoing) summary.stopped = "failure";
    for (const reporter of options.reporters) reporter.onResult?.(result, summary, seconds);
  }
}

export function coordinate(plan: Iterable<PlanEntry>, options: CoordinatorOptions): Promise<RunSummary> {
  return new Coordinator(options).run(plan[Symbol.iterator]());
}
