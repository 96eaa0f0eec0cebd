// Which one run the words of a command line mean.
import { InputError } from "../../io/input-error.ts";
import type { RunResult } from "../../runner/results.ts";
import type { Program } from "../engines/engine.ts";
import type { RunOptions } from "../run/options.ts";
import { type PreparedRun, prepareRun } from "../run/prepare.ts";
import { nothingSelected, planOf, runPrepared } from "../run/run-prepared.ts";
import type { SelectedSuite } from "../run/select.ts";
import type { SuiteCase } from "../suite/suite.ts";
import type { ReplayPlan } from "./recording.ts";
import { say } from "./session.ts";

export interface Target {
  suite: SelectedSuite;
  testCase: SuiteCase;
  program: Program;
  replay: ReplayPlan;
}

/** The options that select just one ID of a run. The ID holds what -D, -G, -P and --faults had said. */
export function onlyId(options: RunOptions, suiteFile: string, id: string): RunOptions {
  const { sources, include, cflags, cc, native, image, operationBudget, timeoutSeconds, threads, onCompile } = options;
  const kept = { sources, include, cflags, cc, native, image, operationBudget, timeoutSeconds, threads, onCompile };
  const { compileCommands, sdk, target, fastCrc, checkMemory } = options;
  return {
    ...kept,
    compileCommands,
    sdk,
    target,
    fastCrc,
    checkMemory,
    targets: [suiteFile, id],
    schedules: ["none"],
    all: true,
  };
}

/** The first run of the plan. */
export function firstTarget(prepared: PreparedRun, options: RunOptions): Target {
  let skipped = 0;
  for (const { job, ...entry } of planOf(prepared, options)) {
    if (entry.skipped) {
      skipped++;
      continue;
    }
    const suite = prepared.suites[job.suite];
    const cuts = job.schedule.kind === "replay" ? job.schedule.cuts : [];
    const replay = { caseIndex: job.case, values: job.values, cuts, settings: prepared.settings };
    return { suite, testCase: suite.suite.cases[job.case], program: prepared.programs[job.suite], replay };
  }
  throw nothingSelected(prepared, skipped);
}

/** A whole ID means itself. Less than that means the first failure among the runs that it selects. */
export async function findTarget(options: RunOptions): Promise<Target> {
  const prepared = await prepareRun(options);
  const { selections } = prepared;
  const uncut = options.schedules?.every((name) => /^\s*none\s*$/i.test(name)) ?? true;
  const exact = selections.filter(({ idDefines, cuts }) => cuts ?? (uncut && idDefines));
  if (exact.length > 1) throw new InputError(`the IDs select ${exact.length} cases, and a debugger takes one`);
  if (exact.length === 1) return firstTarget({ ...prepared, selections: exact }, options);
  say("That is not a whole ID. Looking for its first failure...");
  const found: RunResult[] = [];
  const stop = new AbortController();
  const onResult = (result: RunResult): void => {
    if (result.failure === undefined) return;
    found.push(result);
    stop.abort();
  };
  await runPrepared(prepared, { ...options, signal: stop.signal }, [{ onResult }]);
  if (found.length === 0) return firstTarget(prepared, options);
  const [{ suiteFile, failure, id }] = found;
  say(`Found ${failure?.id ?? id}`);
  const narrowed = onlyId(options, suiteFile, failure?.id ?? id);
  return firstTarget(await prepareRun(narrowed), narrowed);
}
