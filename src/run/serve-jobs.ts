import type { SearchProgress } from "../../runner/job.ts";
import { serve } from "../../runner/workers/serve.ts";
import { type Task, TaskHandler, type TaskResult } from "../../runner/workers/tasks.ts";
import type { LoadedProgram, Program } from "../engines/engine.ts";
import type { WatchOptions } from "./options.ts";
import { watchDevice } from "./watch-device.ts";

/** Makes this thread a worker of `brownout run`. */
export function serveJobs<Built extends Program>(
  load: (program: Built) => Promise<LoadedProgram>,
  afterTask?: () => void,
): void {
  const handler = new TaskHandler<Built, WatchOptions>({ load, attach: watchDevice });
  serve<Task<Built, WatchOptions>, TaskResult, SearchProgress>((task, context) =>
    handler.handle(task, context).finally(afterTask),
  );
}
