import { closeSync, existsSync, openSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { withFile } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { coordinate } from "../../runner/coordinator.ts";
import type { Executor } from "../../runner/executor.ts";
import { estimateEntries, NOT_REENTRANT, type PlanEntry, planJobs, schedulesOf } from "../../runner/plan/plan.ts";
import { shardOf } from "../../runner/plan/shard.ts";
import type { Reporter, RunSummary } from "../../runner/results.ts";
import { endReporters } from "../../runner/summary.ts";
import { LocalExecutor } from "../../runner/workers/local-executor.ts";
import type { KnownBugs } from "./known-bugs.ts";
import { locateFailure } from "./locate.ts";
import type { RunOptions, WatchOptions } from "./options.ts";
import type { PreparedRun } from "./prepare.ts";
import { takeSpareThread, WORKER_ENTRY } from "./spare-thread.ts";

export const DEFAULT_TIMEOUT_SECONDS = 60;

export function localExecutor(
  { programs, settings, threads }: Pick<PreparedRun, "programs" | "settings" | "threads">,
  options: RunOptions,
): Executor {
  const { disk, trace, stdout, tracePeriod, traceFrequencyHertz, traceBacktrace, sleepSeconds } = options;
  const extras: WatchOptions = { disk, trace, stdout, tracePeriod, traceFrequencyHertz, traceBacktrace, sleepSeconds };
  // A run that sleeps, or waits for a reader of its trace, is slow on purpose.
  const slow = sleepSeconds !== undefined || trace !== undefined;
  const timeoutSeconds = options.timeoutSeconds ?? (slow ? Number.POSITIVE_INFINITY : DEFAULT_TIMEOUT_SECONDS);
  const isolate = options.isolate === true;
  return new LocalExecutor({
    entry: WORKER_ENTRY,
    programs,
    settings,
    extras,
    threads,
    timeoutSeconds,
    isolate,
    spare: takeSpareThread(),
  });
}

export function* planOf(
  { selections, planOptions }: Pick<PreparedRun, "selections" | "planOptions">,
  { only, shard }: RunOptions,
): Generator<PlanEntry> {
  if (shard) return yield* shardOf(planOf({ selections, planOptions }, { only }), shard);
  for (const entry of planJobs(selections, planOptions)) if (only?.(entry) !== false) yield entry;
}

/** A shard may be empty, but not the plan that it is a part of. */
function refuseEmptyPlan(prepared: PreparedRun, { only }: RunOptions): void {
  let skipped = 0;
  for (const entry of planOf(prepared, { only })) {
    if (!entry.skipped) return;
    skipped++;
  }
  throw nothingSelected(prepared, skipped);
}

/** Refuses to write over a file that the run reads. */
export function refuseOverwrite(
  outputs: readonly (string | undefined)[],
  { programs }: PreparedRun,
  { image }: RunOptions,
): void {
  const inputs = new Set([...programs.flatMap((program) => program.inputs), ...(image ? [resolve(image)] : [])]);
  const clash = outputs.find((file) => file !== undefined && inputs.has(resolve(file)));
  if (clash !== undefined) throw new InputError("the run reads this file, so it cannot also write it", { file: clash });
}

/** Workers append to these, so they are emptied first. A pipe is left alone: closing it would end its reader. */
function startFiles({ trace, stdout }: RunOptions): void {
  for (const file of [trace, stdout]) {
    if (file === undefined || file === "-" || (existsSync(file) && statSync(file).isFIFO())) continue;
    withFile(file, () => closeSync(openSync(file, "w")));
  }
}

export function nothingSelected({ selections }: Pick<PreparedRun, "selections">, skipped: number): InputError {
  if (selections.length === 0) return new InputError("no test is selected: the suites have no cases");
  if (skipped === 0) return new InputError("no test is selected");
  if (selections.every((selection) => schedulesOf(selection).length === 0))
    return new InputError(`no test is selected: ${NOT_REENTRANT}`);
  return new InputError(`no test is selected: "if" filters out all ${skipped} runs, and --all ignores it`);
}

async function readKnown({ known: file, shard }: RunOptions): Promise<{ known?: KnownBugs; watchers: Reporter[] }> {
  if (file === undefined) return { watchers: [] };
  const { KnownBugs, MissingBugsReporter } = await import("./known-bugs.ts");
  const known = new KnownBugs(file);
  // A bug that one shard does not meet may be in another.
  return { known, watchers: shard ? [] : [new MissingBugsReporter(known)] };
}

export async function runPrepared(
  prepared: PreparedRun,
  options: RunOptions,
  given: readonly Reporter[],
  executor?: Executor,
): Promise<RunSummary> {
  const { suites, selections, planOptions, programs } = prepared;
  const whole = selections.reduce((sum, selection) => sum + estimateEntries(selection, planOptions), 0);
  const estimate = Math.ceil(whole / (options.shard?.count ?? 1));
  refuseOverwrite([options.disk, options.trace, options.stdout], prepared, options);
  const { known, watchers } = await readKnown(options);
  const reporters = [...watchers, ...given];
  startFiles(options);
  for (const reporter of reporters)
    reporter.onStart?.({ estimate, suites: new Set(suites.map(({ suite }) => suite)).size, cases: selections.length });
  const running = executor ?? localExecutor(prepared, options);
  const summary = await coordinate(planOf(prepared, options), {
    executor: running,
    reporters,
    keepGoing: options.keepGoing === true || prepared.settings.allBugs,
    allBugs: prepared.settings.allBugs,
    knownNote: (name, cause) => known?.noteOf(name, cause),
    locate: (job, failure) => locateFailure(programs[job.suite], failure),
    signal: options.signal,
  }).finally(() => running.close());
  if (summary.passed + summary.failed === 0 && !summary.stopped) refuseEmptyPlan(prepared, options);
  await endReporters(reporters, summary);
  return summary;
}
