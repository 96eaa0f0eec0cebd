// `runPrepared` under `--budget`, with a checkpoint of its own.
import { resolve } from "node:path";
import { InputError } from "../../io/input-error.ts";
import { count } from "../../reports/wording.ts";
import { type Budget, BudgetExecutor, type SavedSearch } from "../../runner/budget/executor.ts";
import { schedulesOf } from "../../runner/plan/plan.ts";
import type { Reporter, RunSummary } from "../../runner/results.ts";
import { addProbes } from "../engines/add-probes.ts";
import { Checkpoint } from "../run/checkpoint.ts";
import { hashOf } from "../run/fingerprint.ts";
import type { PreparedRun } from "../run/prepare.ts";
import { localExecutor, planOf, runPrepared } from "../run/run-prepared.ts";
import type { ScaleOptions } from "./run-at-scale.ts";

const SAVE_MILLISECONDS = 5000;

function refuseConflicts({ selections, settings }: PreparedRun, options: ScaleOptions, budget: Budget): void {
  const depths = selections.flatMap(schedulesOf).map((schedule) => (schedule.kind === "search" ? schedule.depth : 0));
  const conflicts: [applies: boolean, reason: string][] = [
    [depths.includes(Number.POSITIVE_INFINITY), "cannot limit -Pexhaustive; give a depth such as -P3, or use --time"],
    [!depths.some((depth) => depth > 0), "limits searches, and this run has none; add -P1 for a reentrant case"],
    [options.queue !== undefined, "cannot be used with --queue; give each --shard a budget instead"],
    [!settings.prune, "cannot be used with --no-prune, since it needs a deterministic subject"],
    [Number.isFinite(settings.timeSeconds), "and --time are two limits for the same searches; give one"],
    [Number.isFinite(settings.statesMax), "and --max-states are two limits for the same searches; give one"],
    [
      "operations" in budget && options.memoryBytes !== undefined,
      "in ops cannot be used with --memory, which would make the result depend on -j",
    ],
  ];
  const conflict = conflicts.find(([applies]) => applies);
  if (conflict) throw new InputError(`--budget ${conflict[1]}`);
}

export async function runInBudget(
  prepared: PreparedRun,
  options: ScaleOptions,
  budget: Budget,
  reporters: readonly Reporter[],
): Promise<RunSummary> {
  const { fingerprint, shard, resume, tell } = options;
  refuseConflicts(prepared, options, budget);
  const group = hashOf([prepared.suites.map(({ file }) => resolve(file)), shard, "budget"]);
  const checkpoint = new Checkpoint<SavedSearch[]>(group, fingerprint);
  const resumed = resume ? [...checkpoint.resume()].at(-1) : undefined;
  if (resumed)
    tell(`Resuming after ${count(resumed.filter(({ progress }) => progress?.ending).length, "finished run")}.`);
  else if (resume) tell("There is nothing to resume, so the run starts from the beginning.");

  const programs = await Promise.all(prepared.programs.map(async (built) => (await addProbes(built)).program));
  let savedAt = performance.now();
  /** Returns why the checkpoint cannot be written, which must not end the run. */
  const save = (isNeeded: boolean): string | undefined => {
    savedAt = performance.now();
    try {
      return void (isNeeded ? checkpoint.replace(executor.saved) : checkpoint.remove());
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      return `This run cannot be resumed: ${error.message}`;
    }
  };
  const executor = new BudgetExecutor(localExecutor({ ...prepared, programs }, options), planOf(prepared, options), {
    budget,
    resumed,
    threads: prepared.threads,
    keepGoing: options.keepGoing === true || prepared.settings.allBugs,
    reuse: prepared.settings.reuse,
    onTurn: () => void (performance.now() - savedAt > SAVE_MILLISECONDS && save(true)),
  });
  const summary = await runPrepared(prepared, options, reporters, executor).finally(() => executor.close());
  const isNeeded = executor.unfinished || summary.stopped === "interrupt";
  const trouble = save(isNeeded);
  if (isNeeded && summary.stopped !== "failure")
    tell(trouble ?? "Add --resume to the same command to go on from here.");
  return summary;
}
