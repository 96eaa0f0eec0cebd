// Where tasks run. `runFuzzTask` does one in this thread; an executor finds it a thread or a machine.
import { packagePath } from "../../../io/package-path.ts";
import { Thread } from "../../../runner/workers/thread.ts";
import type { Program } from "../../engines/engine.ts";
import type { FailedTrial } from "../trials/trial.ts";
import type { Space, TaskAction, TaskEnd, TaskResult } from "./task.ts";

/** All but `program` is plain JSON. */
export interface FuzzTask {
  program: Program;
  caseIndex: number;
  space: Space;
  action: TaskAction;
}

export interface FuzzExecutor {
  /** How many tasks to keep in flight. It is read again before each is given out. */
  readonly slots: number;
  /** Notes may be dropped: they only say how far a task had come, should it never end. */
  run(task: FuzzTask, onNote?: (failed: FailedTrial) => void): Promise<TaskEnd>;
  /** Ends the tasks that are running, whose results no longer matter. */
  close(): Promise<void>;
}

type FuzzThread = Thread<FuzzTask, TaskResult, FailedTrial>;

/** A workload needs a few megabytes. One that takes this much would otherwise take the machine down. */
const HEAP_MEGABYTES = 1024;
/** With less, a workload's objects reach the old heap. Each collection of that also discards compiled code. */
const YOUNG_MEGABYTES = 48;

export class ThreadExecutor implements FuzzExecutor {
  readonly slots: number;
  private readonly timeoutSeconds: number;
  private readonly threads = new Set<FuzzThread>();

  constructor(slots: number, timeoutSeconds: number) {
    this.slots = slots;
    this.timeoutSeconds = timeoutSeconds;
  }

  async run(task: FuzzTask, onNote?: (failed: FailedTrial) => void): Promise<TaskEnd> {
    const options = {
      timeoutSeconds: this.timeoutSeconds,
      heapMegabytes: HEAP_MEGABYTES,
      youngMegabytes: YOUNG_MEGABYTES,
    };
    const thread: FuzzThread =
      [...this.threads].find(({ busy, alive }) => alive && !busy) ??
      new Thread(packagePath("dist/src/fuzz/tasks/worker.entry.js"), options);
    this.threads.add(thread);
    const end = await thread.run(task, onNote);
    if (end.kind === "done") return end;
    this.threads.delete(thread);
    const { job } = thread.status;
    return { ...end, workload: task.action.kind === "explore" && job >= 0 ? task.action.first + job : undefined };
  }

  async close(): Promise<void> {
    const threads = [...this.threads];
    this.threads.clear();
    await Promise.all(threads.map((thread) => thread.stop()));
  }
}
