// Runs jobs on this machine's threads. Short jobs are sent in batches, and a thread with nothing to do helps a search.
import { randomUUID } from "node:crypto";
import type { Executor } from "../executor.ts";
import type { FoundFailure, Job, JobSettings, Outcome, SearchProgress } from "../job.ts";
import { ReuseTable } from "../reuse.ts";
import { familyOf } from "../search/kept-boots.ts";
import { createSharedMemory, SharedSearch, type SharedSearchMemory } from "../search/shared-search.ts";
import type { Task, TaskResult, WorkerRequest } from "./tasks.ts";
import { type TaskEnd, Thread } from "./thread.ts";

export type JobThread<Program, Extras> = Thread<Task<Program, Extras>, TaskResult, SearchProgress>;

export interface LocalOptions<Program, Extras> {
  /** The module that workers run. It serves a `TaskHandler`. */
  entry: string;
  /** By the `suite` of a job. */
  programs: readonly Program[];
  settings: JobSettings;
  extras: Extras;
  threads: number;
  timeoutSeconds: number;
  /** Gives every job a new thread. */
  isolate: boolean;
  /** A thread that was started early, while the suites were still loading. */
  spare?: JobThread<Program, Extras>;
}

interface Waiting<Result> {
  job: Job;
  resolve(result: Result): void;
  reject(error: unknown): void;
  onProgress?(progress: SearchProgress): void;
  /** Its worker has died once. */
  retried?: boolean;
  /** Set for a search that can share its boots. */
  family?: Family;
}

/** Searches that boot alike. They are quickest on one thread, which keeps their boots. */
interface Family {
  key: string;
  /** How many wait for a thread. */
  waiting: number;
  /** The member of the pool that ran the last one. */
  home?: object;
}

interface PoolMember<Program, Extras> {
  thread?: JobThread<Program, Extras>;
  busy: boolean;
  /** The suite whose program the thread has. Undefined until it has had a task. */
  suite?: number;
  /** Set while it leads a search that has run long enough to be worth helping. */
  leading?: { job: Job; memory: SharedSearchMemory; helpers: Set<PoolMember<Program, Extras>> };
  /** Set while it helps. Storing 1 tells it to stop. */
  recall?: Int32Array;
}

const BATCH_MILLISECONDS = 20;
const BATCH_JOBS_MAX = 500;
const HELP_AFTER_MILLISECONDS = 20;
/** How far a thread looks past the searches that are at home on others. */
const PASSED_JOBS_MAX = 64;

export class LocalExecutor<Program, Extras> implements Executor {
  private readonly options: LocalOptions<Program, Extras>;
  private readonly members: PoolMember<Program, Extras>[];
  private readonly reuse = new ReuseTable();
  private jobs: Waiting<Outcome>[] = [];
  private readonly diagnoses: (Waiting<FoundFailure> & { failure: FoundFailure })[] = [];
  private readonly families = new Map<string, Family>();
  private jobMilliseconds = BATCH_MILLISECONDS;
  private scheduled = false;
  private closed = false;

  constructor(options: LocalOptions<Program, Extras>) {
    this.options = options;
    this.members = Array.from({ length: options.threads }, (_, i) => ({
      busy: false,
      thread: i === 0 ? options.spare : undefined,
    }));
  }

  run(job: Job, onProgress?: (progress: SearchProgress) => void): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      this.jobs.push({ job, resolve, reject, onProgress, family: this.joinFamily(job) });
      this.schedule();
    });
  }

  diagnose(job: Job, failure: FoundFailure): Promise<FoundFailure> {
    return new Promise((resolve, reject) => {
      this.diagnoses.push({ job, failure, resolve, reject });
      this.schedule();
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    await Promise.all(this.members.map(({ thread }) => thread?.stop()));
  }

  private joinFamily(job: Job): Family | undefined {
    const { settings, isolate } = this.options;
    if (job.schedule.kind !== "search" || !settings.reuse || isolate) return undefined;
    const key = familyOf(job);
    const family = this.families.get(key) ?? { key, waiting: 0 };
    this.families.set(key, family);
    family.waiting++;
    return family;
  }

  /** Call this when a job leaves the queue. The job that it returns says whether more of its family will come. */
  private leaveFamily(waiting: Waiting<Outcome>, member?: PoolMember<Program, Extras>): Job {
    const { job, family } = waiting;
    if (family === undefined) return job;
    waiting.family = undefined;
    family.home = member ?? family.home;
    if (--family.waiting > 0 || job.turn !== undefined) return { ...job, keepsBoots: true };
    this.families.delete(family.key);
    return job;
  }

  /** Moves the first job that no other thread would do more quickly to the front. */
  private preferOwn(member: PoolMember<Program, Extras>): void {
    const { jobs } = this;
    const isOwn = ({ family }: Waiting<Outcome>): boolean => (family?.home ?? member) === member;
    const at = jobs.slice(0, PASSED_JOBS_MAX).findIndex(isOwn);
    if (at > 0) jobs.unshift(...jobs.splice(at, 1));
  }

  /** Waiting a turn lets whoever reads the outcomes react first: add jobs, ask for a diagnosis, or stop. */
  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      for (const member of this.members) if (!member.busy && !this.closed) this.assign(member);
      if (this.jobs.length + this.diagnoses.length === 0) return;
      for (const { recall } of this.members) if (recall) Atomics.store(recall, 0, 1);
    });
  }

  private assign(member: PoolMember<Program, Extras>): void {
    const diagnosis = this.diagnoses.shift();
    const batch = diagnosis ? [] : this.takeBatch(member);
    let task: Promise<void> | undefined;
    if (diagnosis) task = this.runDiagnosis(member, diagnosis).catch(diagnosis.reject);
    else if (batch.length > 0) task = this.runBatch(member, batch).catch((error) => batch[0].reject(error));
    else task = this.help(member);
    member.busy = task !== undefined;
    void task?.finally(() => {
      member.busy = false;
      this.schedule();
    });
  }

  private takeBatch(member: PoolMember<Program, Extras>): Waiting<Outcome>[] {
    this.preferOwn(member);
    const { isolate, threads } = this.options;
    const fair = Math.ceil(this.jobs.length / (2 * threads));
    const size = isolate ? 1 : Math.min(BATCH_MILLISECONDS / this.jobMilliseconds, BATCH_JOBS_MAX, fair);
    const batch: Waiting<Outcome>[] = [];
    let taken = 0;
    for (; taken < this.jobs.length && batch.length < size; taken++) {
      const [waiting, first] = [this.jobs[taken], batch[0]?.job];
      const known = this.reuse.find(waiting.job);
      const isSearch = [first, waiting.job].some((job) => job?.schedule.kind === "search");
      if (known === undefined && first && (isSearch || first.suite !== waiting.job.suite)) break;
      waiting.job = this.leaveFamily(waiting, known ? undefined : member);
      if (known === undefined) batch.push(waiting);
      else waiting.resolve(known);
    }
    this.jobs.splice(0, taken);
    return batch;
  }

  private async runBatch(member: PoolMember<Program, Extras>, batch: Waiting<Outcome>[]): Promise<void> {
    const [{ job, onProgress }] = batch;
    // Help would change how far a turn of a budget comes.
    const takesHelp = job.schedule.kind === "search" && job.turn === undefined && this.members.length > 1;
    const memory = takesHelp ? createSharedMemory(randomUUID()) : undefined;
    const shared = memory && new SharedSearch(memory, job.index);
    shared?.open();
    const helpTimer =
      memory &&
      setTimeout(() => {
        member.leading = { job, memory, helpers: new Set() };
        this.schedule();
      }, HELP_AFTER_MILLISECONDS);
    const start = performance.now();
    const end = await this.send(
      member,
      job,
      { kind: "jobs", jobs: batch.map((waiting) => waiting.job), memory },
      onProgress,
    ).finally(() => {
      clearTimeout(helpTimer);
      member.leading = undefined;
      shared?.dismiss();
    });
    if (this.closed) return;
    if (end.kind !== "done") return this.recover(member, batch, end);
    const { outcomes = [] } = end.result;
    this.jobMilliseconds = (performance.now() - start) / outcomes.length;
    for (const [i, outcome] of outcomes.entries()) {
      this.reuse.add(batch[i].job, outcome);
      batch[i].resolve(outcome);
    }
    this.putBack(batch.slice(outcomes.length));
    if (this.options.isolate) await member.thread?.stop();
  }

  /** A hang fails the job that was running. A death does too, unless a second try on a new thread goes well. */
  private recover(
    member: PoolMember<Program, Extras>,
    batch: Waiting<Outcome>[],
    end: { kind: string; cause: string },
  ): void {
    const { job: index, cuts, ioError } = (member.thread as JobThread<Program, Extras>).status;
    const running = batch.find(({ job }) => job.index === index) ?? batch[0];
    const again = end.kind === "died" && !running.retried;
    running.retried = true;
    this.putBack(batch.filter((waiting) => again || waiting !== running));
    if (again) return;
    const failure: FoundFailure = {
      message: end.cause,
      signature: end.kind,
      cuts,
      fatal: true,
      toolError: end.kind === "died",
    };
    if (ioError[1] !== 0) failure.ioError = ioError;
    running.resolve({ cuts: cuts.length, boots: cuts.length + 1, failure });
  }

  private putBack(batch: Waiting<Outcome>[]): void {
    if (batch.length > 0) this.jobs = [...batch, ...this.jobs].sort((a, b) => a.job.index - b.job.index);
  }

  private async runDiagnosis(
    member: PoolMember<Program, Extras>,
    { job, failure, resolve }: (typeof this.diagnoses)[0],
  ): Promise<void> {
    const end = await this.send(member, job, { kind: "diagnose", job, failure });
    // Some other sequence of cuts may hang the subject. The failure then stands as it was found.
    if (!this.closed) resolve((end.kind === "done" && end.result.failure) || failure);
  }

  private help(member: PoolMember<Program, Extras>): Promise<void> | undefined {
    const open = this.members.flatMap(({ leading }) => (leading && !leading.helpers.has(member) ? [leading] : []));
    const [search] = open.sort((a, b) => a.helpers.size - b.helpers.size);
    if (search === undefined) return undefined;
    const recall = new Int32Array(new SharedArrayBuffer(4));
    search.helpers.add(member);
    member.recall = recall;
    const leave = (): void => {
      member.recall = undefined;
      // A helper that stopped by itself, or died, stays in the set, so that it is not asked again.
      if (Atomics.load(recall, 0) !== 0) search.helpers.delete(member);
    };
    return this.send(member, search.job, { kind: "help", job: search.job, memory: search.memory, recall }).then(
      leave,
      leave,
    );
  }

  private send(
    member: PoolMember<Program, Extras>,
    job: Job,
    request: WorkerRequest,
    onProgress?: (progress: SearchProgress) => void,
  ): Promise<TaskEnd<TaskResult>> {
    const { entry, programs, settings, extras, timeoutSeconds } = this.options;
    if (!member.thread?.alive) [member.thread, member.suite] = [new Thread(entry), undefined];
    const setup = member.suite === undefined ? { settings, extras } : undefined;
    const program = member.suite === job.suite ? undefined : programs[job.suite];
    member.suite = job.suite;
    member.thread.timeoutSeconds = timeoutSeconds;
    return member.thread.run({ request, setup, program }, onProgress).catch((error) => {
      member.suite = undefined;
      throw error;
    });
  }
}
