// Notes what an executor has done, and spares it what an earlier process did. Only passes are noted: a failure is
// found again from the last progress before it, so none can come from a worker that Ctrl-C itself has killed.
import { InputError } from "../../io/input-error.ts";
import type { Executor } from "../../runner/executor.ts";
import { type FoundFailure, isCutShort, type Job, type Outcome, type SearchProgress } from "../../runner/job.ts";
import type { Checkpoint } from "../run/checkpoint.ts";

/** What happened since the last entry. */
export interface Entry {
  /** Each distinct outcome, with the indices of the jobs that had it. */
  passes: [Outcome, number[]][];
  searches: [index: number, progress: SearchProgress][];
  /** The limits that searches had, or null once the whole plan has had its turn under them. */
  limits: string | null;
}

const PERIOD_MILLISECONDS = 500;

export class ResumableExecutor implements Executor {
  private readonly inner: Executor;
  private readonly checkpoint: Checkpoint<Entry>;
  private readonly limits: string;
  private readonly earlier = { passes: new Map<number, Outcome>(), searches: new Map<number, SearchProgress>() };
  private readonly fresh = { passes: new Map<string, number[]>(), searches: new Map<number, SearchProgress>() };
  private readonly timer: NodeJS.Timeout;
  /** Whether a limit has ended a search that could go on from where it was. */
  private unfinished = false;
  private saved = false;
  /** Why the checkpoint cannot be written. That must not end the run. */
  private trouble: InputError | undefined;

  constructor(inner: Executor, checkpoint: Checkpoint<Entry>, limits: string) {
    this.inner = inner;
    this.checkpoint = checkpoint;
    this.limits = limits;
    this.timer = setInterval(() => this.save(limits), PERIOD_MILLISECONDS).unref();
  }

  /** Reads the checkpoint, and says how many runs it has finished and begun. */
  resume(): { finished: number; begun: number } {
    const { passes, searches } = this.earlier;
    const limited = new Map<number, Outcome>();
    for (const entry of this.checkpoint.resume()) {
      for (const [index, progress] of entry.searches) searches.set(index, progress);
      for (const [outcome, indices] of entry.passes) {
        for (const index of indices) (isCutShort(outcome.search) ? limited : passes).set(index, outcome);
      }
      if (entry.limits !== this.limits) limited.clear();
      this.saved = true;
    }
    for (const [index, outcome] of limited) if (!passes.has(index)) passes.set(index, outcome);
    return { finished: passes.size, begun: [...searches.keys()].filter((index) => !passes.has(index)).length };
  }

  async run(job: Job, onProgress?: (progress: SearchProgress) => void): Promise<Outcome> {
    const { index, schedule } = job;
    let outcome = this.earlier.passes.get(index);
    if (outcome === undefined) {
      const resume = this.earlier.searches.get(index);
      if (resume) onProgress?.(resume);
      outcome = await this.inner.run(resume ? { ...job, resume } : job, (progress) => {
        this.fresh.searches.set(index, progress);
        onProgress?.(progress);
      });
      if (outcome.failure === undefined) this.notePass(index, outcome);
    }
    this.unfinished ||= isCutShort(outcome.search) && schedule.kind === "search" && Number.isFinite(schedule.depth);
    return outcome;
  }

  diagnose(job: Job, failure: FoundFailure): Promise<FoundFailure> {
    return this.inner.diagnose(job, failure);
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    return this.inner.close();
  }

  /** Keeps the checkpoint if there is more to do, and returns what to tell the user of that. */
  finish(complete: boolean): string | undefined {
    if (complete && !this.unfinished) return void this.attempt(() => this.checkpoint.remove());
    this.save(complete ? null : this.limits);
    if (this.trouble) return `This run cannot be resumed: ${this.trouble.message}`;
    return this.saved ? "Add --resume to the same command to go on from here." : undefined;
  }

  private notePass(index: number, outcome: Outcome): void {
    const text = JSON.stringify({ ...outcome, seconds: undefined });
    const indices = this.fresh.passes.get(text);
    if (indices) indices.push(index);
    else this.fresh.passes.set(text, [index]);
  }

  private save(limits: string | null): void {
    const { passes, searches } = this.fresh;
    if (passes.size + searches.size === 0 && limits !== null) return;
    const entry: Entry = {
      passes: Array.from(passes, ([text, indices]) => [JSON.parse(text), indices]),
      searches: [...searches],
      limits,
    };
    passes.clear();
    searches.clear();
    this.attempt(() => this.checkpoint.append(entry));
    this.saved = true;
  }

  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      this.trouble = error;
    }
  }
}
