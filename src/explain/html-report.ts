// The page's reporter, given the means to replay a run's failures.
import { parseArgs } from "node:util";
import { codeFrame } from "../../io/code-frame.ts";
import { InputError } from "../../io/input-error.ts";
import { HtmlReporter, type ReplayOutcome } from "../../reports/html/reporter.ts";
import type { Replay } from "../../reports/replay/record.ts";
import type { Reporter, RunResult } from "../../runner/results.ts";
import { parseTestId } from "../../runner/test-id.ts";
import type { RunOptions } from "../run/options.ts";
import { prepareRun } from "../run/prepare.ts";
import { DEFAULT_TIMEOUT_SECONDS } from "../run/run-prepared.ts";
import { selectFrom } from "../run/select.ts";
import { loadSuite } from "../suite/load-suite.ts";
import { soleRun } from "./explain.ts";
import { Replayer } from "./replayer.ts";

/** No replay begins after this long, not counting builds. */
const BUDGET_SECONDS = 20;
/** The run has waited for a hang once already. */
const KNOWN_HANG_SECONDS = 2;

/** An ID says all that these would. */
function forReplay(options: RunOptions): RunOptions {
  const native = options.native && { ...options.native, perf: undefined };
  const chosen = { defines: undefined, geometries: undefined, schedules: ["none"], faults: undefined };
  return { ...options, ...chosen, all: true, coverage: undefined, native };
}

/** Replays the failures of one suite. It builds the suite, which after a run costs only a look into the cache. */
async function replaySuite(
  results: readonly RunResult[],
  options: RunOptions,
  budget: { seconds: number },
): Promise<Replay[]> {
  const suites = [loadSuite(results[0].suiteFile, options)];
  const selected = results.map(({ failure, id }) => selectFrom(suites, [parseTestId(failure?.id ?? id)], options));
  const { programs, settings } = await prepareRun(options, selected[0]);
  const replayer = new Replayer(programs[0], settings);
  const replays: Replay[] = [];
  try {
    for (const [i, { failure }] of results.entries()) {
      if (budget.seconds <= 0) break;
      const start = performance.now();
      const { entry, path } = soleRun(selected[i], options);
      const limit = options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS;
      const timeoutSeconds = failure?.signature === "hung" ? Math.min(limit, KNOWN_HANG_SECONDS) : limit;
      replays.push(await replayer.replay({ job: entry.job, path, timeoutSeconds }));
      budget.seconds -= (performance.now() - start) / 1000;
    }
  } finally {
    await replayer.close();
  }
  await replayer.locate(replays);
  return replays;
}

async function replayFailures(results: readonly RunResult[], options: RunOptions): Promise<ReplayOutcome[]> {
  const outcomes = new Map<RunResult, ReplayOutcome>();
  const budget = { seconds: BUDGET_SECONDS };
  for (const file of new Set(results.map(({ suiteFile }) => suiteFile))) {
    const own = results.filter(({ suiteFile }) => suiteFile === file);
    try {
      const replays = budget.seconds > 0 ? await replaySuite(own, forReplay(options), budget) : [];
      for (const [i, replay] of replays.entries()) outcomes.set(own[i], replay);
    } catch (error) {
      // The results must be saved whatever becomes of a replay. After a merge, the sources are often elsewhere.
      const cause = error instanceof InputError ? error.message : String(error);
      for (const result of own) outcomes.set(result, `It could not be replayed here: ${cause}`);
    }
  }
  return results.map((result) => outcomes.get(result) ?? `The ${BUDGET_SECONDS} s that replays may take were used up.`);
}

/** What a build needs of a result file's flags. Those that name a program to start, such as --exec, are not taken. */
function optionsOf(replayFlags: readonly string[]): RunOptions {
  const [one, many] = [{ type: "string" }, { type: "string", multiple: true }] as const;
  const options = { source: many, include: many, cflag: many, sdk: one, target: one, image: one, "max-ops": one };
  const { values } = parseArgs({
    args: [...replayFlags],
    options: { ...options, "compile-commands": one },
    strict: false,
  });
  const texts = (value: unknown): string[] => [value].flat().filter((item) => typeof item === "string");
  return {
    sources: texts(values.source),
    include: texts(values.include),
    cflags: texts(values.cflag),
    compileCommands: texts(values["compile-commands"])[0],
    sdk: texts(values.sdk)[0],
    target: texts(values.target)[0],
    fastCrc: !values["no-fast-crc"],
    checkMemory: values["check-memory"] === true,
    image: texts(values.image)[0],
    operationBudget: Number(values["max-ops"]) || undefined,
  };
}

/** `options` are those of the run. A merge has none, only the flags in its files. */
export function htmlReporter(
  save: (text: string) => void,
  options: RunOptions | undefined,
  replayFlags: readonly string[],
): Reporter {
  const known = { ...optionsOf(replayFlags), ...options };
  return new HtmlReporter({ save, replayFlags, codeFrame, replay: (results) => replayFailures(results, known) });
}
