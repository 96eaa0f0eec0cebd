// Runs jobs on a queue's workers. Short jobs travel in batches, and a long search is split once workers are idle.
import { InputError } from "../../../io/input-error.ts";
import type { Executor } from "../../../runner/executor.ts";
import type { FoundFailure, Job, Outcome, SearchProgress } from "../../../runner/job.ts";
import { ReuseTable } from "../../../runner/reuse.ts";
import type { RunOptions } from "../../run/options.ts";
import type { PreparedRun } from "../../run/prepare.ts";
import { LOSSES_MAX, QueueClient } from "./client.ts";
import type { Setup } from "./protocol.ts";
import { splitSearch } from "./split-search.ts";

interface Waiting {
  job: Job;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
  onProgress?(progress: SearchProgress): void;
  /** It was in a batch that was given up, and must show whether it is to blame. */
  alone?: boolean;
}

const BATCH_MILLISECONDS = 200;
const BATCH_JOBS_MAX = 500;
/** One task for each thread to run, and one for it to take next. */
const TASKS_PER_SLOT = 2;
const PARTS_PER_SLOT = 2;

const LOST: Outcome = {
  cuts: 0,
  boots: 0,
  failure: {
    message: `${LOSSES_MAX} workers in turn were lost while they ran it`,
    signature: "died",
    cuts: [],
    fatal: true,
    toolError: true,
  },
};

class QueueExecutor implements Executor {
  private readonly client: QueueClient;
  private readonly prepared: PreparedRun;
  private readonly options: Setup["options"];
  private readonly reuse = new ReuseTable();
  /** In order of their index. */
  private jobs: Waiting[] = [];
  /** What splits each search that has run for long enough to report progress, oldest first. */
  private readonly splittable = new Map<Job, () => void>();
  private jobMilliseconds = BATCH_MILLISECONDS;
  private scheduled = false;

  constructor(client: QueueClient, prepared: PreparedRun, { timeoutSeconds, isolate, sleepSeconds }: RunOptions) {
    this.client = client;
    this.prepared = prepared;
    this.options = { timeoutSeconds, isolate, sleepSeconds };
    client.onBeat = () => this.schedule();
  }

  run(job: Job, onProgress?: (progress: SearchProgress) => void): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      this.jobs.push({ job, resolve, reject, onProgress });
      this.schedule();
    });
  }

  async diagnose(job: Job, failure: FoundFailure): Promise<FoundFailure> {
    const work = () => ({ setup: this.setupOf(job), job, failure });
    return (await this.client.perform({ kind: "diagnose", work, urgent: true })) ?? failure;
  }

  close(): Promise<void> {
    this.jobs = [];
    this.splittable.clear();
    return this.client.close();
  }

  private setupOf({ suite }: Job): Setup {
    const { client, prepared, options } = this;
    const { image, ...settings } = prepared.settings;
    return { program: client.share(prepared.programs[suite]), image: image && client.share(image), settings, options };
  }

  /** Waiting a turn lets whoever reads the outcomes react first: add jobs, ask for a diagnosis, or stop. */
  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      const { client } = this;
      this.scheduled = false;
      while (this.jobs.length > 0 && client.load < TASKS_PER_SLOT * Math.max(client.slots, 1))
        this.send(this.takeBatch());
      if (client.load < client.slots) this.splittable.values().next().value?.();
    });
  }

  private takeBatch(): Waiting[] {
    const fair = Math.ceil(this.jobs.length / (TASKS_PER_SLOT * Math.max(this.client.slots, 1)));
    const size = Math.min(BATCH_MILLISECONDS / this.jobMilliseconds, BATCH_JOBS_MAX, fair);
    const travelsAlone = ({ job, alone }: Waiting): boolean => alone === true || job.schedule.kind === "search";
    const batch: Waiting[] = [];
    let taken = 0;
    for (const waiting of this.jobs) {
      const [first, known] = [batch[0], this.reuse.find(waiting.job)];
      const joins =
        !first ||
        (batch.length < size && first.job.suite === waiting.job.suite && ![first, waiting].some(travelsAlone));
      if (known !== undefined) waiting.resolve(known);
      else if (joins) batch.push(waiting);
      else break;
      taken++;
    }
    this.jobs.splice(0, taken);
    return batch;
  }

  private send(batch: Waiting[]): void {
    if (batch.length === 0) return;
    const [first] = batch;
    const { schedule } = first.job;
    const running =
      schedule.kind === "search" ? this.search(first, schedule.depth).then((one) => [one]) : this.runBatch(batch);
    const deliver = (outcomes: Outcome[]): void => {
      for (const [i, outcome] of outcomes.entries()) {
        this.reuse.add(batch[i].job, outcome);
        batch[i].resolve(outcome);
      }
      const rest = batch.slice(outcomes.length);
      if (rest.length > 0) this.jobs = [...rest, ...this.jobs].sort((a, b) => a.job.index - b.job.index);
      this.schedule();
    };
    running.then(deliver, first.reject);
  }

  private async runBatch(batch: Waiting[]): Promise<Outcome[]> {
    const jobs = batch.map(({ job }) => job);
    const result = await this.client.perform({ kind: "jobs", work: () => ({ setup: this.setupOf(jobs[0]), jobs }) });
    if (result === undefined) {
      for (const waiting of batch) waiting.alone = true;
      return batch.length === 1 ? [LOST] : [];
    }
    this.jobMilliseconds = result.milliseconds / result.outcomes.length;
    return result.outcomes;
  }

  /** One search, or one part of it. A worker that takes it over goes on from its last progress. */
  private async runSearch(
    job: Job,
    signal: AbortSignal,
    onProgress: (progress: SearchProgress) => void,
  ): Promise<Outcome> {
    let { resume } = job;
    const result = await this.client.perform({
      kind: "jobs",
      work: () => ({ setup: this.setupOf(job), jobs: [{ ...job, resume }] }),
      signal,
      onProgress: (progress) => {
        resume = progress;
        onProgress(progress);
      },
    });
    return result?.outcomes[0] ?? LOST;
  }

  private search({ job, onProgress }: Waiting, depth: number): Promise<Outcome> {
    const { settings } = this.prepared;
    // Seeing that no state is new, and counting states, both take one table of them all.
    // Under --all-bugs, a window may lie across two parts.
    const divisible = Number.isFinite(depth) && !Number.isFinite(settings.statesMax) && !settings.allBugs;
    const whole = new AbortController();
    let deadline: number | undefined;
    let started = 0;
    return new Promise<Outcome>((resolve, reject) => {
      const split = (from: SearchProgress, until: number): void => {
        whole.abort();
        this.splittable.delete(job);
        splitSearch(job, depth, from, {
          parts: () => PARTS_PER_SLOT * Math.max(this.client.slots, 1),
          run: (...part) => this.runSearch(...part),
          onProgress,
          settings: { prune: settings.prune, timeSeconds: Math.max(until - performance.now(), 0) / 1000 },
        }).then((outcome) => resolve({ ...outcome, seconds: (performance.now() - started) / 1000 }), reject);
      };
      this.runSearch(job, whole.signal, (progress) => {
        started ||= performance.now();
        deadline ??= started + 1000 * settings.timeSeconds;
        onProgress?.(progress);
        if (divisible) this.splittable.set(job, split.bind(undefined, progress, deadline));
      }).then(resolve, reject);
    }).finally(() => this.splittable.delete(job));
  }
}

export async function openQueue(
  url: string,
  prepared: PreparedRun,
  options: RunOptions,
  tell: (line: string) => void,
): Promise<Executor> {
  if ([options.disk, options.trace, options.stdout].some((file) => file !== undefined))
    throw new InputError("-d, -t and -O write files on this machine, so they cannot be used with --queue");
  return new QueueExecutor(await QueueClient.open(url, tell), prepared, options);
}
