// Shares one budget among all the searches of a plan. They take turns in rounds, and each round brings them all to four
// times the work of the round before. Turns are measured in work and their results are taken in order, so the number of
// threads changes nothing. A budget of time is turned into work at the speed that the run has had so far.
import pLimit from "p-limit";
import { isExpected } from "../describe-result.ts";
import type { Executor } from "../executor.ts";
import type { FoundFailure, Job, Outcome, SearchProgress, SearchReport } from "../job.ts";
import type { PlanEntry, Selection } from "../plan/plan.ts";
import { reuseKey } from "../reuse.ts";
import { OPERATION_WORK } from "../rig.ts";
import { type BudgetProgress, coverageOf, restoreFailure } from "./progress.ts";

export type Budget = { seconds: number } | { operations: number };

/** All that is needed to go on with a search. */
export interface SavedSearch {
  index: number;
  /** Absent until its uncut boot has passed. */
  progress?: BudgetProgress;
  work: number;
  boots: number;
  warnings?: string[];
}

export interface BudgetOptions {
  budget: Budget;
  threads: number;
  keepGoing: boolean;
  /** Lets one search stand for those that differ only in defines that it has not read. */
  reuse: boolean;
  resumed?: readonly SavedSearch[];
  /** Called after each turn. */
  onTurn?(): void;
}

interface Search {
  entry: PlanEntry;
  saved: SavedSearch;
  /** 0 for the first search of its case, 1 for the next, 2 for the next two, 3 for the next four, and so on. */
  rank: number;
  /** Set once a search that stood for it has failed. It must find its own failure. */
  alone?: boolean;
  ended?: boolean;
  outcome: Promise<Outcome>;
  resolve(outcome: Outcome | Promise<Outcome>): void;
}

/** The first search takes the turn, and the others have been alike so far. */
interface PlannedTurn {
  searches: Search[];
  work: number;
}

const FIRST_ROUND_WORK = 2 ** 16;
const ROUND_GROWTH = 4;
/** With several turns to choose from, a thread can take one whose boots it has kept. */
const QUEUED_TURNS_PER_THREAD = 4;
/** A search waits for a round that gives it this many times what it costs to start a turn. */
const TURN_STARTS_MIN = 2;

const sharesBudget = ({ job: { schedule }, skipped }: PlanEntry): boolean =>
  !skipped && schedule.kind === "search" && schedule.depth > 0;

function reportOf(progress: BudgetProgress): SearchReport {
  const { depth, ending, sampled, whole, cutCount } = progress;
  const budget = coverageOf(progress);
  if (ending !== undefined) return { depth, ending, sampled, budget };
  const partial = { unit: "cut", covered: whole, total: cutCount } as const;
  return { depth: depth - 1, ending: "budget", sampled, partial, budget };
}

function outcomeOf({ boots, warnings }: SavedSearch, progress: BudgetProgress | undefined, last?: Outcome): Outcome {
  const report = progress && reportOf(progress);
  const search = report && last?.failure ? { ...report, ending: "failure" as const, partial: undefined } : report;
  // The sequences of the two depths overlap, so the larger count is all that is certain.
  const cuts = Math.max(progress?.cuts ?? 0, progress?.completedCuts ?? 0);
  const [failure, ...later] = [
    ...(progress?.failures.map(restoreFailure) ?? []),
    ...(last?.failure ? [last.failure] : []),
  ];
  return { cuts, boots, search, warnings, failure, laterFailures: later.length > 0 ? later : undefined };
}

export class BudgetExecutor implements Executor {
  private readonly inner: Executor;
  private readonly options: BudgetOptions;
  private readonly searches = new Map<number, Search>();
  private readonly started = Date.now();
  private readonly deadline: number;
  private workDone = 0;
  private running: Promise<void> | undefined;
  /** Set by a failure that ends the run, and by `close`. */
  private stopped = false;

  constructor(inner: Executor, plan: Iterable<PlanEntry>, options: BudgetOptions) {
    const { budget, resumed = [] } = options;
    this.inner = inner;
    this.options = options;
    this.deadline = "seconds" in budget ? this.started + 1000 * budget.seconds : Number.POSITIVE_INFINITY;
    const earlier = new Map(resumed.map((saved) => [saved.index, saved]));
    let selection: Selection | undefined;
    let place = 0;
    for (const entry of plan) {
      if (!sharesBudget(entry)) continue;
      const { index } = entry.job;
      place = selection === entry.selection ? place + 1 : 0;
      selection = entry.selection;
      let resolve: Search["resolve"] = () => {};
      const outcome = new Promise<Outcome>((settle) => {
        resolve = settle;
      });
      const saved = earlier.get(index) ?? { index, work: 0, boots: 0 };
      this.searches.set(index, { entry, saved, rank: 32 - Math.clz32(place), outcome, resolve });
    }
  }

  /** A search that failed is saved as it was before that turn, so it finds its failure again. */
  get saved(): SavedSearch[] {
    return Array.from(this.searches.values(), ({ saved }) => saved);
  }

  /** Whether more budget would cover more. */
  get unfinished(): boolean {
    return [...this.searches.values()].some(({ ended }) => !ended);
  }

  run(job: Job, onProgress?: (progress: SearchProgress) => void): Promise<Outcome> {
    const search = this.searches.get(job.index);
    if (search === undefined) return this.inner.run(job, onProgress);
    this.running ??= this.spend();
    return Promise.race([search.outcome, this.running.then(() => search.outcome)]);
  }

  diagnose(job: Job, failure: FoundFailure): Promise<FoundFailure> {
    return this.inner.diagnose(job, failure);
  }

  close(): Promise<void> {
    this.stopped = true;
    return this.inner.close();
  }

  private get workLeft(): number {
    const { budget } = this.options;
    if ("operations" in budget) return OPERATION_WORK * budget.operations - this.workDone;
    const now = Date.now();
    if (now >= this.deadline) return 0;
    // A resumed run has no speed until its first turn is done.
    return (Math.max(this.workDone, FIRST_ROUND_WORK) / Math.max(now - this.started, 1)) * (this.deadline - now);
  }

  private async spend(): Promise<void> {
    const all = [...this.searches.values()];
    for (const search of all) this.endIfDone(search);
    // The uncut boot always runs, so that a search which passes has tested something.
    await this.takeTurns(all.flatMap((search) => (search.saved.progress ? [] : { searches: [search], work: 0 })));
    // If the budget ends within a round, every case should have had some of it.
    const ranked = all.toSorted((a, b) => a.rank - b.rank);
    for (let level = FIRST_ROUND_WORK; !this.stopped && this.workLeft > 0 && this.unfinished; level *= ROUND_GROWTH)
      await this.takeTurns(this.planRound(ranked, level));
    for (const search of all) {
      const { saved, ended, resolve } = search;
      if (ended) continue;
      if (saved.progress) resolve(outcomeOf(saved, saved.progress));
      else resolve(this.send(search, 0).then((last) => outcomeOf(saved, last.turn?.progress, last)));
    }
  }

  /** The turns that bring each search to this level of work. If the budget is too small for that, they share it evenly. */
  private planRound(searches: readonly Search[], level: number): PlannedTurn[] {
    const wanted = new Map<string, PlannedTurn & { least: number }>();
    for (const search of searches) {
      const { progress, work } = search.saved;
      if (search.ended || progress === undefined) continue;
      const least = TURN_STARTS_MIN * progress.startWork;
      if (level - work < least) continue;
      const { job } = search.entry;
      const shares = this.options.reuse && !search.alone;
      const key = shares ? `${job.suite} ${job.case} ${work} ${reuseKey(job, progress.slotsRead)}` : `${job.index}`;
      const alike = wanted.get(key);
      if (alike) alike.searches.push(search);
      else wanted.set(key, { searches: [search], work: level - work, least });
    }
    const turns: PlannedTurn[] = [];
    let left = this.workLeft;
    for (const turn of wanted.values()) {
      if (left <= 0) break;
      const work = Math.min(turn.work, left, Math.max(turn.least, left / (wanted.size - turns.length)));
      turns.push({ searches: turn.searches, work });
      left -= work;
    }
    return turns;
  }

  private async takeTurns(turns: readonly PlannedTurn[]): Promise<void> {
    // Turns wait here and not in the threads' queue, so that the deadline can drop them.
    const limit = pLimit(QUEUED_TURNS_PER_THREAD * this.options.threads);
    let failed = false;
    const outcomes = turns.map(({ searches: [search], work }) =>
      limit(async () => {
        if (failed || this.stopped || (work > 0 && Date.now() >= this.deadline)) return undefined;
        const outcome = await this.send(search, work);
        failed ||= this.endsRun(search, outcome);
        return outcome;
      }),
    );
    for (const outcome of outcomes) outcome.catch(() => {});
    for (const [i, { searches }] of turns.entries()) {
      const outcome = await outcomes[i];
      if (outcome !== undefined) this.record(searches, outcome);
      if (this.stopped) return;
    }
  }

  private send({ entry, saved: { progress } }: Search, work: number): Promise<Outcome> {
    return this.inner.run({ ...entry.job, turn: { progress, work, deadline: this.deadline } });
  }

  private endsRun({ entry }: Search, { failure }: Outcome): boolean {
    return failure !== undefined && !this.options.keepGoing && !isExpected(entry, failure);
  }

  private record([search, ...alike]: Search[], outcome: Outcome): void {
    const { saved, entry } = search;
    const { turn, failure, warnings } = outcome;
    this.workDone += turn?.work ?? 0;
    saved.boots += outcome.boots;
    if (failure !== undefined || turn === undefined) {
      this.stopped ||= this.endsRun(search, outcome);
      search.ended = true;
      search.resolve(outcomeOf(saved, turn?.progress ?? saved.progress, outcome));
      for (const other of alike) other.alone = true;
      return;
    }
    const { progress } = turn;
    const { slotsRead } = progress;
    const [work, key] = [saved.work + turn.work, reuseKey(entry.job, slotsRead)];
    for (const one of [search, ...alike]) {
      // The turn may have read a define in which the two differ. Then the other goes on from where they both were.
      if (reuseKey(one.entry.job, slotsRead) === key) Object.assign(one.saved, { progress, work, warnings });
      else one.saved.progress &&= { ...one.saved.progress, slotsRead };
      this.endIfDone(one);
    }
    this.options.onTurn?.();
  }

  private endIfDone(search: Search): void {
    const { saved } = search;
    if (saved.progress?.ending === undefined) return;
    search.ended = true;
    search.resolve(outcomeOf(saved, saved.progress));
  }
}
