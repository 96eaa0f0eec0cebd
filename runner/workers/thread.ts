// One worker thread that takes one plain-data task at a time. serve.ts is its other end.
import { Worker } from "node:worker_threads";
import { InputError } from "../../io/input-error.ts";
import type { Reply, ThreadData } from "./serve.ts";
import { WorkerStatus } from "./worker-status.ts";

export type TaskEnd<Result> =
  | { kind: "done"; result: Result }
  /** The thread is gone. Its status still says where it was. */
  | { kind: "hung" | "died"; cause: string };

export interface ThreadOptions {
  /** A task hangs if its status shows no heartbeat for this long. */
  timeoutSeconds?: number;
  /** The most that the thread's JavaScript heap may grow to. */
  heapMegabytes?: number;
  /** The part of it that holds new objects. */
  youngMegabytes?: number;
}

const POLL_MILLISECONDS = 100;
/** Loading a program is no part of a test, and may be slow on a busy machine. */
const LOAD_SECONDS = 120;

export class Thread<Task, Result, Note = never> {
  readonly status = new WorkerStatus();
  alive = true;
  timeoutSeconds: number;
  private readonly worker: Worker;
  private pending: { end(end: TaskEnd<Result>): void; fail(error: Error): void; onNote?(note: Note): void } | undefined;
  private death = "the worker stopped";

  constructor(entry: string, options: ThreadOptions = {}) {
    const { timeoutSeconds = Number.POSITIVE_INFINITY, heapMegabytes, youngMegabytes = 24 } = options;
    const workerData: ThreadData = { status: this.status.buffer };
    const resourceLimits = {
      stackSizeMb: 8,
      maxYoungGenerationSizeMb: youngMegabytes,
      maxOldGenerationSizeMb: heapMegabytes,
    };
    this.timeoutSeconds = timeoutSeconds;
    // The flags of a host such as vitest would load its hooks into every worker.
    this.worker = new Worker(entry, { workerData, resourceLimits, execArgv: [] });
    this.worker.on("message", (reply: Reply<Result, Note>) => this.receive(reply));
    this.worker.on("error", (error: NodeJS.ErrnoException) => {
      const outOfMemory = error?.code === "ERR_WORKER_OUT_OF_MEMORY";
      this.lose("died", outOfMemory ? "the worker ran out of memory" : `the worker died: ${error?.stack ?? error}`);
    });
    this.worker.on("exit", (code) => this.lose("died", `the worker exited with status ${code}`));
    this.worker.unref();
  }

  get busy(): boolean {
    return this.pending !== undefined;
  }

  /** It rejects if the worker's handler throws. */
  async run(task: Task, onNote?: (note: Note) => void): Promise<TaskEnd<Result>> {
    if (!this.alive) return { kind: "died", cause: this.death };
    this.status.begin(-1);
    const watchdog = this.watch();
    try {
      return await new Promise((end, fail) => {
        this.pending = { end, fail, onNote };
        this.worker.postMessage(task);
      });
    } finally {
      clearInterval(watchdog);
    }
  }

  async stop(): Promise<void> {
    this.lose("died", "the worker was stopped");
    await this.worker.terminate();
  }

  /** The timer also keeps the process alive while a task runs. Counting polls ignores time spent suspended. */
  private watch(): NodeJS.Timeout {
    let [beats, polls] = [this.status.beats, 0];
    return setInterval(() => {
      polls = beats === this.status.beats ? polls + 1 : 0;
      beats = this.status.beats;
      const limit = this.status.job === -1 ? Math.max(LOAD_SECONDS, this.timeoutSeconds) : this.timeoutSeconds;
      if (polls * POLL_MILLISECONDS < 1000 * limit) return;
      this.lose("hung", `hang: one boot ran for more than ${limit} s (--timeout sets the limit)`);
      void this.worker.terminate();
    }, POLL_MILLISECONDS);
  }

  private receive(reply: Reply<Result, Note>): void {
    const { pending } = this;
    if (reply.kind === "note") return void pending?.onNote?.(reply.note);
    this.pending = undefined;
    if (reply.kind === "done") pending?.end(reply);
    else pending?.fail(reply.kind === "refused" ? new InputError(reply.reason, reply.place) : new Error(reply.stack));
  }

  private lose(kind: "hung" | "died", cause: string): void {
    const { pending } = this;
    if (this.alive) this.death = cause;
    this.alive = false;
    this.pending = undefined;
    pending?.end({ kind, cause });
  }
}
