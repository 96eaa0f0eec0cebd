// The depth schedules. They deepen one cut at a time, so the failure that they find has the fewest cuts.
import { FailureCollector } from "../bugs/collector.ts";
import type { Job, Outcome, SearchProgress, SearchReport } from "../job.ts";
import type { Rig } from "../rig.ts";
import { FailureFound } from "./boots.ts";
import { closedCutCount } from "./closure.ts";
import { Explorer, LimitReached } from "./explorer.ts";
import type { FamilyBoots } from "./kept-boots.ts";
import { chunkOf, type SharedSearch } from "./shared-search.ts";
import { Nondeterminism } from "./state-table.ts";

export interface SearchHooks {
  shared?: SharedSearch;
  family?: FamilyBoots;
  onProgress?(progress: SearchProgress): void;
}

export const NOT_DETERMINISTIC = {
  message:
    "the subject is not deterministic: two boots saw the same disk and ledger, but did not do the same. " +
    "Seed its randomness and fix its clock, or search with --no-prune",
  signature: "not deterministic",
  fatal: true,
  toolError: true,
};

export const saturate = (count: number): number => Math.min(count, Number.MAX_SAFE_INTEGER);
const inPart = ({ part }: Job, at: number, writeCount: number): boolean =>
  part === undefined || Math.floor(((at - 1) * part.count) / writeCount) === part.index;

class Search {
  private readonly rig: Rig;
  private readonly job: Job;
  private readonly depthMax: number;
  private readonly hooks: SearchHooks;
  private readonly explorer: Explorer;
  private readonly collector: FailureCollector;
  private completedDepth = -1;
  private completedCuts = 0;
  /** At the depth that is under way: the first write of the first boot that is not done, and the cuts before it. */
  private done = { nextWrite: 1, cuts: 0 };

  constructor(rig: Rig, job: Job, depthMax: number, hooks: SearchHooks) {
    const { timeSeconds, statesMax, prune, allBugs } = rig.settings;
    const deadline = performance.now() + 1000 * timeSeconds;
    rig.warnsAfterCuts = false;
    this.rig = rig;
    this.job = job;
    this.depthMax = depthMax;
    this.hooks = hooks;
    this.collector = new FailureCollector(rig);
    this.explorer = new Explorer(rig, {
      depthMax,
      onFailingCuts: allBugs ? (cuts) => this.collector.add(cuts) : undefined,
      exchange: prune ? hooks.shared : undefined,
      family: hooks.family,
      checkLimits: () => {
        rig.path.status?.beat();
        // The uncut boot always runs, so that a search which passes has tested something.
        if (this.completedDepth < 0) return;
        if (this.explorer.memo.boots > statesMax) throw new LimitReached("states");
        if (Number.isFinite(deadline) && performance.now() > deadline) throw new LimitReached("time");
      },
    });
  }

  async run(): Promise<Outcome> {
    const { explorer, rig } = this;
    const { failures } = this.collector;
    let outcome: Outcome;
    try {
      outcome = await this.runToLimit();
    } catch (error) {
      if (error instanceof FailureFound) failures.push(error.failure);
      else if (error instanceof Nondeterminism) failures.push({ ...NOT_DETERMINISTIC, cuts: [...rig.path.cuts] });
      else throw error;
      outcome = this.outcome("failure", explorer.covered);
    }
    const [failure, ...later] = failures;
    return failure ? { ...outcome, failure, laterFailures: later.length > 0 ? later : undefined } : outcome;
  }

  private async runToLimit(): Promise<Outcome> {
    try {
      const ending = await this.deepen();
      await this.explorer.recheck();
      return this.outcome(ending, this.completedCuts);
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      const counts = await this.explorer.countFirstCuts(this.done.nextWrite);
      if (counts.total === 0) return this.outcome("no-writes", 0);
      // The two sets of sequences overlap, so the larger count is all that is certain.
      return this.outcome(error.ending, Math.max(this.completedCuts, this.done.cuts), { unit: "cut", ...counts });
    }
  }

  private async deepen(): Promise<SearchReport["ending"]> {
    const { explorer, depthMax, job } = this;
    // Seeing that nothing is new takes the tables of every depth, so an exhaustive search starts again.
    let resume = Number.isFinite(depthMax) ? job.resume : undefined;
    if (resume) {
      [this.completedDepth, this.completedCuts] = [resume.depth - 1, resume.completedCuts];
      [explorer.memo.boots, explorer.sampled] = [resume.boots, resume.sampled];
    }
    for (let depth = this.completedDepth + 1; depth <= depthMax; depth++) {
      this.done = { nextWrite: resume?.nextWrite ?? 1, cuts: resume?.cuts ?? 0 };
      explorer.covered = this.done.cuts;
      explorer.longest = resume && resume.depthReached !== false ? depth : 0;
      this.hooks.shared?.setDepth(depth);
      const { region, failure } = await explorer.explore(depth, this.cutFilter(depth, this.done.nextWrite));
      if (depth === 0 && failure !== undefined) {
        this.collector.failures.push({ ...failure, cuts: [] });
        explorer.ignored = failure.signature;
      }
      resume = undefined;
      [this.completedDepth, this.completedCuts] = [depth, explorer.covered];
      // A proof rests on states: no sequence of cuts is this long, or every cut leads to a state that was seen before.
      if (explorer.longest < depth) return depth === 1 && !job.part ? "no-writes" : "closed";
      const closedCuts = region && closedCutCount(region);
      if (closedCuts === undefined) continue;
      if (Number.isFinite(closedCuts)) this.completedCuts = closedCuts;
      return "closed";
    }
    return "depth";
  }

  /** Decides which cuts of the first boot this thread explores itself. */
  private cutFilter(depth: number, firstWrite: number): (at: number, writeCount: number) => boolean {
    const { explorer, job, hooks, rig } = this;
    const { shared } = hooks;
    let [chunk, helped] = [-1, false];
    return (at, writeCount) => {
      if (at < firstWrite || !inPart(job, at, writeCount)) return false;
      if (shared && chunkOf(at, writeCount) !== chunk) {
        chunk = chunkOf(at, writeCount);
        // Without pruning there are no boots to share, so a helper's count for a whole chunk is taken instead.
        const whole = at === 1 || chunkOf(at - 1, writeCount) !== chunk;
        const isOwn = shared.claim(chunk, depth) || rig.settings.prune || !whole;
        const result = isOwn ? undefined : shared.finishedChunk(chunk, depth);
        helped = result !== undefined;
        explorer.covered += result?.covered ?? 0;
        explorer.longest = Math.max(explorer.longest, result?.longest ?? 0);
        explorer.sampled ||= result?.sampled === true;
      }
      if (helped) return false;
      const { sampled, longest, memo } = explorer;
      this.done = { nextWrite: at, cuts: saturate(explorer.covered) };
      // A checkpoint holds no failure, so a resumed search must start before the first.
      if (explorer.metFailure) return true;
      const [completedCuts, depthReached] = [saturate(this.completedCuts), longest === depth];
      hooks.onProgress?.({ depth, ...this.done, completedCuts, boots: memo.boots, sampled, writeCount, depthReached });
      return true;
    };
  }

  private outcome(ending: SearchReport["ending"], cuts: number, partial?: SearchReport["partial"]): Outcome {
    const { sampled, memo } = this.explorer;
    // Unpruned, each crash point is one boot, on whichever thread it ran.
    const needed = this.rig.settings.prune ? memo.boots : cuts + 1;
    return { cuts: saturate(cuts), boots: needed, search: { depth: this.completedDepth, ending, sampled, partial } };
  }
}

export function search(rig: Rig, job: Job, depthMax: number, hooks: SearchHooks = {}): Promise<Outcome> {
  return new Search(rig, job, depthMax, hooks).run();
}

/** Works ahead of a search's leader until it is done, or `recalled` says that there is other work. */
export async function helpSearch(
  rig: Rig,
  job: Job,
  depthMax: number,
  shared: SharedSearch,
  recalled: () => boolean,
): Promise<void> {
  let depth = 0;
  const checkLimits = (): void => {
    rig.path.status?.beat();
    if (!shared.active || shared.depth !== depth || recalled()) throw new LimitReached("depth");
  };
  const explorer = new Explorer(rig, {
    depthMax,
    checkLimits,
    helps: true,
    exchange: rig.settings.prune ? shared : undefined,
  });
  shared.join();
  for (let chunk: number | undefined; shared.active && !recalled(); ) {
    if (depth !== shared.depth) [depth, chunk] = [shared.depth, undefined];
    chunk = depth === 0 ? undefined : shared.claimAfter(chunk, depth);
    if (chunk === undefined) {
      rig.path.status?.beat();
      shared.awaitDepthAfter(depth);
      continue;
    }
    try {
      explorer.covered = explorer.longest = 0;
      await explorer.explore(
        depth,
        (at, writeCount) => chunkOf(at, writeCount) === chunk && inPart(job, at, writeCount),
      );
      shared.finishChunk(chunk, depth, explorer);
    } catch (error) {
      // A failure is left for the leader to find, in its order.
      if (error instanceof Nondeterminism || (error instanceof LimitReached && error.ending === "memory")) return;
      if (!(error instanceof LimitReached || error instanceof FailureFound)) throw error;
      rig.rewind();
    }
  }
}
