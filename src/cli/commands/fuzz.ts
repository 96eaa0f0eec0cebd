import picocolors from "picocolors";
import { InputError } from "../../../io/input-error.ts";
import { JSON_VERSION } from "../../../reports/json.ts";
import { DEFAULT_TIMEOUT_SECONDS, fuzzSuites } from "../../fuzz/fuzz-suites.ts";
import type { FuzzReport } from "../../fuzz/report/results.ts";
import { FuzzTerminal } from "../../fuzz/report/terminal.ts";
import { MODEL_NAMES } from "../../models/registry.ts";
import { refuseOverwrite } from "../../run/run-prepared.ts";
import { defineCommand } from "../command.ts";
import { interruptible } from "../interrupt.ts";
import { seconds, TEXT, TEXTS, wholeNumber } from "../option-types.ts";
import { useColor } from "../output.ts";
import { REPORT_OPTIONS, saverOf } from "../report-options.ts";
import { QUEUE_OPTIONS } from "../scale-options.ts";
import { replayFlags, SELECT_OPTIONS, selectOptions, splitShortFlags, TARGETS } from "../select-options.ts";

const { powerloss: _, ...SELECTING } = SELECT_OPTIONS;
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
  exclude: { ...TEXTS, describe: "Leave out a known bug or a kind of operation, by name" },
  "max-bugs": { ...wholeNumber("--max-bugs", 1, MOST), describe: "Stop each case at this many bugs" },
  save: { ...TEXT, describe: "The folder of regressions [default: .brownout/regressions]" },
  resume: { type: "boolean", describe: "Go on with the last run of these cases" },
  timeout: {
    ...seconds("--timeout", Number.POSITIVE_INFINITY),
    describe: "Fail a call that takes longer; 0 is no limit [default: 10s]",
  },
  json: REPORT_OPTIONS.json,
  color: REPORT_OPTIONS.color,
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

function toJson({ seed, cases, interrupted }: FuzzReport): string {
  const sum = (name: "workloads" | "operations" | "cuts" | "boots"): number =>
    cases.reduce((total, report) => total + report[name], 0);
  const having = (status: string): number => cases.filter((report) => report.status === status).length;
  const failures = cases.flatMap((report) =>
    report.status === "passed"
      ? []
      : report.failures.map((failure) => ({ ...failure, suite: report.suite, case: report.case })),
  );
  const head = {
    version: JSON_VERSION,
    passed: having("passed"),
    failed: having("failed"),
    skipped: 0,
    cuts: sum("cuts"),
    boots: sum("boots"),
  };
  const rest = {
    workloads: sum("workloads"),
    operations: sum("operations"),
    seed,
    stopped: interrupted ? "interrupt" : undefined,
  };
  return `${JSON.stringify({ ...head, ...rest, failures, cases }, undefined, 2)}\n`;
}

export default defineCommand({
  usage: "fuzz [targets..]",
  prepare: splitShortFlags,
  options: (parser) =>
    parser.positional("targets", TARGETS).options({ ...SELECTING, ...FUZZ_OPTIONS, ...QUEUE_OPTIONS }),
  async run(flags) {
    const {
      model,
      adapter,
      runs,
      seed,
      cuts,
      bounded,
      exclude,
      resume,
      json,
      queue,
      timeout: timeoutSeconds = DEFAULT_TIMEOUT_SECONDS,
    } = flags;
    const selection = selectOptions({ ...flags, powerloss: undefined });
    const save = json === undefined ? undefined : saverOf(json);
    const colors = picocolors.createColors(useColor(flags.color));
    // A regression names its own sources and flags.
    const terminal = new FuzzTerminal(
      json === "-" ? process.stderr : process.stdout,
      colors,
      replayFlags({ cc: selection.cc }),
    );
    const executor =
      queue === undefined
        ? undefined
        : await (await import("../../scale/queue/fuzz-executor.ts")).openFuzzQueue(queue, timeoutSeconds);
    const report = await interruptible((signal) =>
      fuzzSuites(
        {
          ...{
            ...selection,
            model,
            adapter,
            runs,
            seed,
            cuts,
            bounded,
            exclude,
            resume,
            signal,
            executor,
            timeoutSeconds,
          },
          modelOptions: flags.option && Object.fromEntries(flags.option.map(parseOption)),
          seconds: flags.time,
          bugsMax: flags["max-bugs"],
          saveFolder: flags.save,

          onPrepared: (prepared) => refuseOverwrite([json], prepared, selection),
        },
        terminal,
      ),
    ).finally(() => executor?.close());
    save?.(toJson(report));
    if (report.interrupted)
      terminal.print(colors.yellow("interrupted; the same command with --resume goes on from here"));
    return report.interrupted ? 130 : report.cases.some(({ status }) => status !== "passed") ? 1 : 0;
  },
});
