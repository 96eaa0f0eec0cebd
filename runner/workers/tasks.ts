// What the local executor asks of a worker, and the worker's side of it.
import { diagnose } from "../diagnose.ts";
import type { FoundFailure, Job, JobSettings, Outcome, SearchProgress } from "../job.ts";
import { ReuseTable } from "../reuse.ts";
import { Rig } from "../rig.ts";
import { runJob } from "../run-job.ts";
import { KeptBoots } from "../search/kept-boots.ts";
import { helpSearch } from "../search/search.ts";
import { SharedSearch, type SharedSearchMemory } from "../search/shared-search.ts";
import type { Subject } from "../subject.ts";
import type { TaskContext } from "./serve.ts";
import { CutPath } from "./worker-status.ts";

export type WorkerRequest =
  /** The worker may stop early, and answer for the first few only. A search comes alone, with its shared memory. */
  | { kind: "jobs"; jobs: Job[]; memory?: SharedSearchMemory }
  | { kind: "help"; job: Job; memory: SharedSearchMemory; recall: Int32Array }
  | { kind: "diagnose"; job: Job; failure: FoundFailure };

export interface Task<Program, Extras> {
  request: WorkerRequest;
  /** These two come with a worker's first task, and the program again whenever the suite changes. */
  setup?: { settings: JobSettings; extras: Extras };
  program?: Program;
}

export interface TaskResult {
  outcomes?: Outcome[];
  failure?: FoundFailure;
}

interface Loaded {
  subject(caseIndex: number): Subject;
}

/** What a worker needs from the layers above the runner. */
export interface WorkerHost<Program, Extras> {
  load(program: Program): Promise<Loaded>;
  /** Attaches disk mirrors and traces to a new rig. It returns what undoes that. */
  attach(rig: Rig, job: Job, extras: Extras, purpose: "run" | "replay"): (() => void) | undefined;
}

const BATCH_MILLISECONDS = 50;
const PROGRESS_MILLISECONDS = 250;
const PROGRAMS_MAX = 64;
/** The boots that are kept for later searches may take this much of a search's memory, on top of it. */
const KEPT_SHARE = 0.5;

export class TaskHandler<Program, Extras> {
  private readonly host: WorkerHost<Program, Extras>;
  private setup!: { settings: JobSettings; extras: Extras };
  private loaded!: Loaded;
  private readonly programs = new Map<number, Loaded>();
  private kept!: KeptBoots;
  private detach: (() => void) | undefined;
  private recycle: (() => void) | undefined;

  constructor(host: WorkerHost<Program, Extras>) {
    this.host = host;
  }

  async handle(
    { request, setup, program }: Task<Program, Extras>,
    context: TaskContext<SearchProgress>,
  ): Promise<TaskResult> {
    if (setup) [this.setup, this.kept] = [setup, new KeptBoots(KEPT_SHARE * setup.settings.memoryBytes)];
    if (program) this.loaded = await this.load(program, request.kind === "jobs" ? request.jobs[0] : request.job);
    try {
      if (request.kind === "jobs") return { outcomes: await this.runJobs(request.jobs, request.memory, context) };
      const { job } = request;
      context.status.begin(job.index);
      if (request.kind === "diagnose") {
        return {
          failure: await diagnose(job, request.failure, (values, shown) =>
            this.rig(job, values, context, shown ? "replay" : undefined),
          ),
        };
      }
      const shared = new SharedSearch(request.memory, job.index);
      const depth = job.schedule.kind === "search" ? job.schedule.depth : 0;
      await helpSearch(
        this.rig(job, job.values, context),
        job,
        depth,
        shared,
        () => Atomics.load(request.recall, 0) !== 0,
      ).finally(() => shared.leave());
      return {};
    } finally {
      this.endJob();
    }
  }

  /** Under a budget the suites take turns, and loading one again would also lose its optimised code. */
  private async load(program: Program, job: Job | undefined): Promise<Loaded> {
    const { programs } = this;
    const loaded = (job && programs.get(job.suite)) ?? (await this.host.load(program));
    if (job?.turn && programs.size < PROGRAMS_MAX) programs.set(job.suite, loaded);
    return loaded;
  }

  /** Ends the job that ran last. */
  private endJob(): void {
    this.detach?.();
    this.recycle?.();
    this.detach = this.recycle = undefined;
  }

  private async runJobs(
    jobs: Job[],
    memory: SharedSearchMemory | undefined,
    context: TaskContext<SearchProgress>,
  ): Promise<Outcome[]> {
    const outcomes: Outcome[] = [];
    // The executor has looked among the jobs of earlier batches.
    const reuse = new ReuseTable();
    const deadline = performance.now() + BATCH_MILLISECONDS;
    let noted = performance.now();
    const onProgress = (progress: SearchProgress): void => {
      if (performance.now() - noted < PROGRESS_MILLISECONDS) return;
      noted = performance.now();
      context.note(progress);
    };
    for (const job of jobs) {
      this.endJob();
      context.status.begin(job.index);
      const shared = memory && new SharedSearch(memory, job.index);
      const family = job.schedule.kind === "search" ? this.kept.open(job) : undefined;
      const started = performance.now();
      const outcome = reuse.find(job) ?? {
        ...(await runJob(job, (values) => this.rig(job, values, context, "run"), { shared, family, onProgress })),
        seconds: (performance.now() - started) / 1000,
      };
      shared?.dismiss();
      shared?.leave();
      if (jobs.length > 1) reuse.add(job, outcome);
      outcomes.push(outcome);
      if (outcome.failure !== undefined || performance.now() > deadline) break;
    }
    return outcomes;
  }

  private rig(
    job: Job,
    values: readonly bigint[],
    { status }: TaskContext<SearchProgress>,
    purpose?: "run" | "replay",
  ): Rig {
    const { settings, extras } = this.setup;
    const rig = new Rig(this.loaded.subject(job.case), values, settings, new CutPath(status));
    this.detach?.();
    this.detach = purpose && this.host.attach(rig, job, extras, purpose);
    const { store } = rig.device.medium;
    const trial = store.beginTrial();
    this.recycle = () => store.endTrial(trial);
    return rig;
  }
}
