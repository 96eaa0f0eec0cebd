import { loadProgram } from "../../engines/load-program.ts";
import { type CaseData, contextOf, modelOf } from "../../model-cases/case-data.ts";
import { TrialRunner } from "../trials/trial-runner.ts";
import type { FuzzTask } from "./executor.ts";
import { performTask } from "./perform-task.ts";
import type { TaskHooks, TaskResult } from "./task.ts";

let loaded: { key: string; runner: TrialRunner } | undefined;

async function runnerOf({ program, caseIndex }: FuzzTask): Promise<TrialRunner> {
  const key = `${program.hash} ${caseIndex} ${program.probes !== undefined}`;
  if (loaded?.key === key) return loaded.runner;
  const data = program.fuzz?.[caseIndex] as CaseData;
  const subject = (await loadProgram(program)).subject(caseIndex);
  loaded = {
    key,
    runner: new TrialRunner(subject, await modelOf(data), await contextOf(data, program.defineNames), program.probes),
  };
  return loaded.runner;
}

/** Runs a task in this thread. It does not return if the store hangs without using its device. */
export async function runFuzzTask(task: FuzzTask, hooks: TaskHooks = {}): Promise<TaskResult> {
  const result = await performTask(await runnerOf(task), task.space, task.action, hooks);
  // A TypeScript store can see the size of its device without asking for a define.
  if (result.storeFacts && task.program.engine === "typescript") result.storeFacts.adaptive = true;
  return result;
}
