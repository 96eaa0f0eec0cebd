// A worker that hangs or dies takes its batch with it. This finds the workload to blame, and runs the others again.
import type { Guide, Performer, Space, TaskAction, TaskEnd, TaskResult } from "../tasks/task.ts";
import { addTotals, type FailedTrial, noTotals } from "../trials/trial.ts";

interface Explorer {
  perform: Performer;
  space: Space;
  guide: Guide | undefined;
  /** When the campaign is over, its workers are stopped, and their loss is no failure. */
  isOver(): boolean;
  timeIsUp(): boolean;
  /** A hang is reported at once, since each other workload of its group may hang for as long. */
  report(failed: FailedTrial): Promise<void>;
}

const nothing = (): TaskResult => ({ totals: noTotals(), failedTrials: [] });

/** `last` is the worker's last note. Without one, the worker was lost before the store had been called. */
export function lostTrial(
  last: FailedTrial | undefined,
  { kind, cause }: Exclude<TaskEnd, { kind: "done" }>,
): FailedTrial {
  if (last === undefined) throw new Error(`a fuzz worker could not start: ${cause}`);
  const symptom = kind === "hung" ? "hang" : "worker-died";
  const failure = { message: cause.replace("one boot", "one call"), signature: symptom, toolError: kind === "died" };
  return { ...last, failure, profile: { ...last.profile, symptom } };
}

/** Gives the last note of a task too, to tell what it had done if its worker is lost. */
export async function performNoting(
  perform: Performer,
  space: Space,
  action: TaskAction,
): Promise<{ end: TaskEnd; last: FailedTrial | undefined }> {
  let last: FailedTrial | undefined;
  const onNote = (note: FailedTrial): void => {
    last = note;
  };
  if (action.kind !== "explore" && action.kind !== "replay") return { end: await perform(space, action, onNote), last };
  let end = await perform(space, { ...action, stepByStep: true }, onNote);
  const stepByStep = last?.noteNumber;
  if (end.kind !== "done" && stepByStep !== undefined) end = await perform(space, { ...action, stepByStep }, onNote);
  return { end, last };
}

/** Runs one workload again, step by step. */
async function rerunStepByStep(
  { perform, space, guide, isOver, report }: Explorer,
  workload: number,
): Promise<TaskResult> {
  const { end, last } = await performNoting(perform, space, { kind: "explore", first: workload, count: 1, guide });
  if (end.kind === "done") return end.result;
  if (isOver()) return nothing();
  await report(lostTrial(last, end));
  return { totals: { ...noTotals(), workloads: 1, failing: 1 }, failedTrials: [] };
}

export async function exploreRange(
  explorer: Explorer,
  { first, count }: { first: number; count: number },
): Promise<TaskResult> {
  const result = nothing();
  if (count === 0 || explorer.isOver()) return result;
  const end = await explorer.perform(explorer.space, { kind: "explore", first, count, guide: explorer.guide });
  if (end.kind === "done") return end.result;
  if (explorer.isOver()) return result;
  // Where the executor cannot say which workload it was, halving finds it.
  const lost = end.workload ?? (count === 1 ? first : undefined);
  const middle = lost ?? first + (count >> 1);
  const after = lost === undefined ? middle : middle + 1;
  const parts = [
    await exploreRange(explorer, { first, count: middle - first }),
    lost === undefined ? nothing() : await rerunStepByStep(explorer, lost),
    lost !== undefined && explorer.timeIsUp()
      ? nothing()
      : await exploreRange(explorer, { first: after, count: first + count - after }),
  ];
  for (const { totals, failedTrials, erased, discoveries = [] } of parts) {
    result.discoveries = [...(result.discoveries ?? []), ...discoveries];
    result.erased ||= erased;
    addTotals(result.totals, totals);
    result.failedTrials.push(...failedTrials);
  }
  return result;
}
