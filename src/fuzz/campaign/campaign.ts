// Fuzzes one case. Workloads run in any order, but their failures are looked at in fixed groups, one after another, so
// with a seed and a number of runs the bugs are the same for any number of threads.
import pLimit, { type LimitFunction } from "p-limit";
import {
  boundedCount,
  type Discovery,
  type Guide,
  type Performer,
  type Space,
  type TaskResult,
} from "../tasks/task.ts";
import type { Bug, Triage, TriageState } from "../triage/triage.ts";
import { addTotals, type FailedTrial, noTotals, type Totals } from "../trials/trial.ts";
import { type Corpus, GROUP_WORKLOADS, groupOf, horizonOf } from "./corpus.ts";
import { exploreRange } from "./lost-worker.ts";

/** Plain JSON: all that is needed to go on later. */
export interface CampaignState extends TriageState {
  /** Every workload before this one has been run and looked at. */
  next: number;
  totals: Totals;
  seconds: number;
  /** The store has erased a block after its first mount. */
  erased?: boolean;
  /** Those from `next` on will be found again after a resume. */
  discoveries?: Discovery[];
  /** How many entries of a saved corpus the run began with. */
  replayed?: number;
}

export interface Limits {
  runs: number;
  seconds: number;
  bugs: number;
}

export interface CampaignOptions {
  perform: Performer;
  slots(): number;
  space: Space;
  triage: Triage;
  /** Absent if the run is not guided. */
  corpus?: Corpus;
  /** Gives a failure's frames their source lines. */
  locate?(failure: FailedTrial["failure"]): Promise<FailedTrial["failure"]>;
  limits: Limits;
  signal?: AbortSignal;
  /** A bug is new, or has a shorter script. */
  onBug?(bug: Bug): void | Promise<void>;
  /** The state is consistent now, and may be saved. */
  onProgress?(state: CampaignState): void;
}

/** How many failures of a group are shrunk at once, before the others are compared with the bugs that these turn out to be. */
const SHRUNK_AT_ONCE = 2;
const BATCH_SECONDS = 0.25;
/** In the units of `TrialRun.cost`, of which a second is about two million. Later bugs get less, to leave time for new workloads. */
const SHRINK_BUDGET = { first: 12_000_000, further: 2_500_000, late: 1_000_000 };
const FIRST_BUGS = 3;

export function newCampaignState(): CampaignState {
  return { next: 0, totals: noTotals(), seconds: 0, bugs: [], seen: {}, recheckCost: 0 };
}

interface Batch {
  end: number;
  result?: TaskResult;
}

export class Campaign {
  private readonly state: CampaignState;
  private readonly options: CampaignOptions;
  private readonly triage: Triage;
  private readonly started: number;
  private readonly limit: LimitFunction;
  /** From `state.next` on. */
  private readonly batches: Batch[] = [];
  /** The corpus has the discoveries of every workload before this one. */
  private merged: number;
  private batchSize = 2;
  private wake: () => void = () => {};

  constructor(options: CampaignOptions, state: CampaignState) {
    this.options = options;
    this.state = state;
    this.triage = options.triage;
    this.merged = state.next;
    this.started = performance.now() - 1000 * state.seconds;
    this.limit = pLimit(1);
  }

  private get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  private get timeIsUp(): boolean {
    return this.seconds >= this.options.limits.seconds;
  }

  private get hasEnough(): boolean {
    const { bugs } = this.options.limits;
    return this.state.bugs.length >= bugs && this.triage.families.length >= bugs;
  }

  private get isOver(): boolean {
    return this.options.signal?.aborted === true || this.hasEnough;
  }

  /** Takes in a failure that needs no more shrinking. `found` is the one that it was shrunk from. */
  async report(failed: FailedTrial, extra: Partial<Bug> = {}, found: FailedTrial = failed): Promise<void> {
    const failure = (await this.options.locate?.(failed.failure)) ?? failed.failure;
    const bug = this.triage.record({ ...failed, failure }, found);
    if (bug !== undefined) await this.options.onBug?.(Object.assign(bug, extra));
  }

  /** Takes in failures as they were found, the shortest first. */
  async examine(failedTrials: readonly FailedTrial[]): Promise<void> {
    const waiting = failedTrials.toSorted((a, b) => a.trial.steps.length - b.trial.steps.length);
    while (waiting.length > 0 && !this.isOver) {
      const chosen: { failed: FailedTrial; recheck: boolean }[] = [];
      for (let index = 0; index < waiting.length && chosen.length < SHRUNK_AT_ONCE; ) {
        const failed = waiting[index];
        if (chosen.some((other) => other.failed.profile.symptom === failed.profile.symptom)) index++;
        else {
          waiting.splice(index, 1);
          const verdict = failed.fatal ? "new" : this.triage.judge(failed, this.timeIsUp);
          if (verdict !== "familiar") chosen.push({ failed, recheck: verdict === "recheck" });
        }
      }
      const results = await Promise.all(chosen.map(({ failed }) => this.shrink(failed)));
      for (const [index, { shrunk, cost }] of results.entries()) {
        // Ctrl-C stops the shrinking, and a known bug that is only partly shrunk may look like a new one.
        const { symptom } = chosen[index].failed.profile;
        const isFamiliar = this.state.bugs.some(({ failed }) => failed.profile.symptom === symptom);
        if (isFamiliar && this.options.signal?.aborted) continue;
        if (chosen[index].recheck) this.state.recheckCost += cost;
        if (shrunk !== undefined && !this.hasEnough) await this.report(shrunk, {}, chosen[index].failed);
      }
    }
  }

  async run(): Promise<void> {
    const { options, state, batches, limit } = this;
    const last = Math.min(options.limits.runs, boundedCount(options.space));
    let { next } = state;
    let examining: Promise<void> | undefined;
    let failure: { error: unknown } | undefined;
    const watch = (work: Promise<void>): Promise<void> =>
      work
        .catch((error) => {
          failure ??= { error };
        })
        .finally(() => this.wake());
    while (!this.isOver && failure === undefined) {
      limit.concurrency = Math.max(options.slots(), 1);
      const aheadMax = Math.max(8 * GROUP_WORKLOADS, 8 * limit.concurrency * this.batchSize);
      const isGuidable = (): boolean => options.corpus === undefined || horizonOf(next) <= this.merged;
      const hasMore = (): boolean => next < last && !this.timeIsUp;
      const ready = this.readyBatches(!hasMore());
      if (examining === undefined && ready > 0) {
        examining = watch(
          this.examineBatches(ready).finally(() => {
            examining = undefined;
          }),
        );
      }
      const hasRoom = (): boolean => limit.activeCount + limit.pendingCount < limit.concurrency;
      while (hasMore() && next - state.next < aheadMax && isGuidable() && hasRoom()) {
        const batch: Batch = { end: Math.min(next + this.batchSize, GROUP_WORKLOADS * (groupOf(next) + 1), last) };
        batches.push(batch);
        void watch(this.runBatch(batch, next, options.corpus?.guide(next, batch.end - next)));
        next = batch.end;
      }
      if (batches.length === 0 && examining === undefined) break;
      await new Promise<void>((wake) => {
        this.wake = wake;
      });
    }
    await examining;
    if (failure) throw failure.error;
    // After Ctrl-C, what was run but not looked at is run again on resuming, and so is not counted.
    if (!options.signal?.aborted) state.seconds = this.seconds;
  }

  /** How many batches make up the next whole groups. */
  private readyBatches(noneWillFollow: boolean): number {
    for (const [index, { end, result }] of this.batches.entries()) {
      if (result === undefined) break;
      if (end % GROUP_WORKLOADS === 0 || (noneWillFollow && index === this.batches.length - 1)) return index + 1;
    }
    return 0;
  }

  private async examineBatches(count: number): Promise<void> {
    const { state, batches, options } = this;
    const taken = batches.slice(0, count) as Required<Batch>[];
    const failedTrials = taken.flatMap(({ result }) => result.failedTrials);
    for (const group of new Set(failedTrials.map(({ workload = 0 }) => groupOf(workload)))) {
      await this.examine(failedTrials.filter(({ workload = 0 }) => groupOf(workload) === group));
    }
    if (options.signal?.aborted) return;
    batches.splice(0, count);
    for (const { result } of taken) addTotals(state.totals, result.totals);
    state.erased ||= taken.some(({ result }) => result.erased);
    state.next = taken[count - 1].end;
    state.seconds = this.seconds;
    options.onProgress?.(state);
  }

  private async runBatch(batch: Batch, first: number, guide: Guide | undefined): Promise<void> {
    const { perform, space } = this.options;
    const started = performance.now();
    const range = { first, count: batch.end - first };
    const explorer = {
      perform,
      space,
      guide,
      isOver: () => this.isOver,
      timeIsUp: () => this.timeIsUp,
      report: (failed: FailedTrial) => this.report(failed),
    };
    batch.result = await this.limit(() => exploreRange(explorer, range));
    for (const { end, result } of this.batches) {
      if (result === undefined) break;
      if (end > this.merged) this.options.corpus?.merge(result.discoveries ?? []);
      this.merged = Math.max(this.merged, end);
    }
    // Moves halfway toward the size that takes BATCH_SECONDS, and at most doubles.
    const fitting = (range.count * 1000 * BATCH_SECONDS) / (performance.now() - started);
    this.batchSize = Math.max(
      Math.round(Math.min((this.batchSize + fitting) / 2, 2 * this.batchSize, GROUP_WORKLOADS)),
      1,
    );
  }

  private async shrink(failed: FailedTrial): Promise<{ shrunk: FailedTrial | undefined; cost: number }> {
    if (failed.fatal) return { shrunk: failed, cost: 0 };
    const { perform, space } = this.options;
    const { trigger } = failed.profile;
    const mayBeForm =
      trigger !== undefined && this.triage.reported.some((bug) => bug.failed.profile.trigger === trigger);
    const budget =
      SHRINK_BUDGET[this.timeIsUp || mayBeForm ? "late" : this.state.bugs.length < FIRST_BUGS ? "first" : "further"];
    const action = { kind: "shrink", failed, budget, isLater: budget < SHRINK_BUDGET.first } as const;
    let best: FailedTrial | undefined;
    const end = await this.limit(() =>
      perform(space, action, (note) => {
        best = note;
      }),
    );
    this.wake();
    if (end.kind === "done") return { shrunk: end.result.failedTrials[0], cost: end.result.cost ?? 0 };
    // What was found must not be lost to a candidate that hung, nor to Ctrl-C.
    return { shrunk: best ?? (this.options.signal?.aborted ? undefined : failed), cost: budget };
  }
}
