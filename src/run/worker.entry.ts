// A worker of `brownout run`.
import type { SearchProgress } from "../../runner/job.ts";
import { serve } from "../../runner/workers/serve.ts";
import { type Task, TaskHandler, type TaskResult } from "../../runner/workers/tasks.ts";
import type { Program } from "../engines/engine.ts";
import { loadWithModels } from "../model-cases/load.ts";
import type { WatchOptions } from "./options.ts";
import { watchDevice } from "./watch-device.ts";

const handler = new TaskHandler<Program, WatchOptions>({ load: loadWithModels, attach: watchDevice });
serve<Task<Program, WatchOptions>, TaskResult, SearchProgress>((task, context) => handler.handle(task, context));
