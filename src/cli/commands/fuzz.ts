import { InputError } from "../../../io/input-error.ts";
import type { Reporter } from "../../../runner/results.ts";
import { endReporters } from "../../../runner/summary.ts";
import { DEFAULT_TIMEOUT_SECONDS, fuzzSuites } from "../../fuzz/fuzz-suites.ts";
import type { FuzzOptions } from "../../fuzz/options.ts";
import { fuzzJson } from "../../fuzz/report/json.ts";
import { type FuzzReport, formsOf } from "../../fuzz/report/results.ts";
import { resultsOf, summaryOf } from "../../fuzz/report/run-results.ts";
import { FuzzTerminal } from "../../fuzz/report/terminal.ts";
import { MODEL_NAMES } from "../../models/registry.ts";
import { replayFlags } from "../../run/replay-flags.ts";
import { refuseOverwrite } from "../../run/run-prepared.ts";
import { defineCommand } from "../command.ts";
import { interruptible } from "../interrupt.ts";
import { KNOWN_OPTIONS, knownFile, knownWriters } from "../known-options.ts";
import { seconds, TEXT, TEXTS, wholeNumber } from "../option-types.ts";
import {
  checkReportFiles,
  fileReporters,
  REPORT_OPTIONS,
  reportFiles,
  reportStream,
  saverOf,
  terminalOptions,
} from "../report-options.ts";
import { QUEUE_OPTIONS } from "../scale-options.ts";
import { SELECT_OPTIONS, selectOptions, splitShortFlags, TARGETS } from "../select-options.ts";

const { powerloss: _, ...SELECTING } = SELECT_OPTIONS;
const { json, junit, html, annotations, color } = REPORT_OPTIONS;
const MOST = 2 ** 31 - 1;

const FUZZ_OPTIONS = {
  model: { ...TEXT, describe: `Fuzz with no suite: ${MODEL_NAMES.join(", ")} or the path of a model` },
  adapter: { ...TEXT, describe: "With no suite: littlefs, fat or the path of a TypeScript adapter" },
  option: { ...TEXTS, describe: "With no suite: set an option of the model, as NAME=VALUE" },
  time: { ...seconds("--time"), describe: "Stop after this long, for all cases together [default: 60s]" },
  runs: { ...wholeNumber("--runs", 1, MOST), describe: "Stop each case after this many workloads" },
  seed: { ...wholeNumber("--seed", 0, 2 ** 32 - 1), describe: "Decides every workload [default: a new one]" },
  cuts: {
    ...wholeNumber("--cuts", 0, MOST),
    describe: "The most cuts in a workload; 0 is none [default: no limit; 1 if bounded]",
  },
  bounded: {
    ...wholeNumber("--bounded", 1, 8),
    describe: "Try every workload of up to this many operations, with every cut",
  },
  exclude: { ...TEXTS, describe: "Leave out a bug or a kind of operation, by name" },
  "max-bugs": { ...wholeNumber("--max-bugs", 1, MOST), describe: "Stop each case at this many bugs" },
  save: { ...TEXT, describe: "The folder of regressions [default: .brownout/regressions]" },
  image: { ...TEXT, describe: "Start from this disk, and from what the store holds on it" },
  guided: {
    type: "boolean",
    describe: "Build on the workloads that reach new code; --no-guided draws each afresh [default: on]",
  },
  corpus: { ...TEXT, describe: "Start from the workloads in this folder, and add those that reach new code" },
  minimize: { type: "boolean", describe: "Only replay --corpus, and drop the workloads that add nothing to it" },
  resume: { type: "boolean", describe: "Go on with the last run of these cases" },
  timeout: {
    ...seconds("--timeout", Number.POSITIVE_INFINITY),
    describe: "Fail a call that takes longer; 0 is no limit [default: 10s]",
  },
  ...{ json, junit, html, annotations, color },
} as const;

/** The value is a number, a list, true or false as in a suite, or else a word. */
function parseOption(text: string): [string, unknown] {
  const [, name, value] = /^\s*(\w+)\s*=(.+)$/s.exec(text) ?? [];
  if (name === undefined) throw new InputError(`--option ${text}: expected NAME=VALUE`);
  try {
    return [name, JSON.parse(value.replace(/\b0x[\da-f]+\b/gi, (hex) => String(Number(hex)))) ?? value];
  } catch {
    return [name, value.trim()];
  }
}

/** The reporters of `run`, but for the JSON, which has a form of its own. */
async function writeReports(
  report: FuzzReport,
  reporters: Reporter[],
  writers: Reporter[],
  json: string | undefined,
): Promise<void> {
  const summary = summaryOf(report, report.cases.flatMap(resultsOf));
  for (const fuzzed of report.cases) {
    // A case has a result for each bug, and they share its time.
    const results = resultsOf(fuzzed);
    for (const result of results) {
      for (const reporter of reporters) reporter.onResult?.(result, summary, fuzzed.seconds / results.length);
    }
    // Each form of a bug is known by itself.
    for (const result of resultsOf({ ...fuzzed, failures: fuzzed.failures.flatMap(formsOf) })) {
      for (const writer of writers) writer.onResult?.(result, summary, 0);
    }
  }
  const jsonReporter = { onEnd: () => void (json !== undefined && saverOf(json)(fuzzJson(report))) };
  await endReporters([jsonReporter, ...reporters, ...writers], summary);
}

export default defineCommand({
  usage: "fuzz [targets..]",
  prepare: splitShortFlags,
  options: (parser) =>
    parser
      .positional("targets", TARGETS)
      .options({ ...SELECTING, ...FUZZ_OPTIONS, ...KNOWN_OPTIONS, ...QUEUE_OPTIONS }),
  async run(flags) {
    const { model, adapter, runs, seed, cuts, bounded, exclude, resume, queue } = flags;
    const timeoutSeconds = flags.timeout ?? DEFAULT_TIMEOUT_SECONDS;
    const selection = selectOptions({ ...flags, powerloss: undefined });
    const options: FuzzOptions = {
      ...{ ...selection, model, adapter, runs, seed, cuts, bounded, exclude, resume, timeoutSeconds },
      modelOptions: flags.option && Object.fromEntries(flags.option.map(parseOption)),
      ...{ guided: flags.guided, corpus: flags.corpus, minimize: flags.minimize, image: flags.image },
      known: knownFile(flags),
      seconds: flags.time,
      bugsMax: flags["max-bugs"],
      saveFolder: flags.save,
      onPrepared: (prepared) => refuseOverwrite(reportFiles(flags), prepared, selection),
    };
    // A regression names its own sources and compiler flags.
    const replay = { ...selection, sources: [], include: [], cflags: [], compileCommands: undefined };
    const origin = { replayFlags: replayFlags(replay) };
    checkReportFiles(flags);
    const terminal = new FuzzTerminal(terminalOptions(flags, origin.replayFlags));
    const files = await fileReporters({ ...flags, json: undefined }, origin, { ...replay, timeoutSeconds });
    const writers = await knownWriters(flags, reportStream(flags));
    const executor =
      queue === undefined
        ? undefined
        : await (await import("../../scale/queue/fuzz-executor.ts")).openFuzzQueue(queue, timeoutSeconds);
    try {
      const report = await interruptible((signal) => fuzzSuites({ ...options, signal, executor }, terminal));
      await writeReports(report, [{ onEnd: (summary) => terminal.onEnd(summary) }, ...files], writers, flags.json);
      return report.interrupted ? 130 : report.cases.some(({ status }) => status !== "passed") ? 1 : 0;
    } finally {
      terminal.line.stop();
      await executor?.close();
    }
  },
});
