import { packagePath } from "../../io/package-path.ts";
import type { JobThread } from "../../runner/workers/local-executor.ts";
import { Thread } from "../../runner/workers/thread.ts";
import type { Program } from "../engines/engine.ts";
import type { WatchOptions } from "./options.ts";

export const WORKER_ENTRY = packagePath("dist/src/run/worker.entry.js");

let spare: JobThread<Program, WatchOptions> | undefined;

/** Starts a worker now, so that it is ready by the time the suites are built. An unused one does not keep Node alive. */
export function startSpareThread(): void {
  spare ??= new Thread(WORKER_ENTRY);
}

export function takeSpareThread(): JobThread<Program, WatchOptions> | undefined {
  const thread = spare;
  spare = undefined;
  return thread;
}
