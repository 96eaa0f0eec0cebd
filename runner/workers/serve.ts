// The worker's end of a `Thread`.
import { parentPort, workerData } from "node:worker_threads";
import { InputError, type Place } from "../../io/input-error.ts";
import { WorkerStatus } from "./worker-status.ts";

export interface ThreadData {
  status: SharedArrayBuffer;
}

export type Reply<Result, Note> =
  | { kind: "done"; result: Result }
  | { kind: "note"; note: Note }
  | { kind: "refused"; reason: string; place: Place }
  | { kind: "crashed"; stack: string };

export interface TaskContext<Note> {
  /** Call `begin` once the task has loaded: the timeout applies from then on. */
  status: WorkerStatus;
  /** Tells the main thread of progress. */
  note(note: Note): void;
}

export function serve<Task, Result, Note = never>(
  handle: (task: Task, context: TaskContext<Note>) => Promise<Result>,
): void {
  const post = (reply: Reply<Result, Note>): void => parentPort?.postMessage(reply);
  const status = new WorkerStatus((workerData as ThreadData).status);
  Error.stackTraceLimit = 64;
  parentPort?.on("message", async (task: Task) => {
    try {
      post({ kind: "done", result: await handle(task, { status, note: (note) => post({ kind: "note", note }) }) });
    } catch (error) {
      if (error instanceof InputError) post({ kind: "refused", reason: error.reason, place: error.place });
      else post({ kind: "crashed", stack: (error as Error)?.stack ?? String(error) });
    }
  });
}
