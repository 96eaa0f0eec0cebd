import { serve } from "../../../runner/workers/serve.ts";
import type { FailedTrial } from "../trials/trial.ts";
import type { FuzzTask } from "./executor.ts";
import { runFuzzTask } from "./run-task.ts";
import type { TaskResult } from "./task.ts";

serve<FuzzTask, TaskResult, FailedTrial>((task, { status, note }) => {
  const first = task.action.kind === "explore" ? task.action.first : 0;
  return runFuzzTask(task, {
    begin: (workload) => status.begin(Math.max(workload - first, 0)),
    heartbeat: () => status.beat(),
    note,
  });
});
