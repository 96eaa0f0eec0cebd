// What `bench`, `profile` and `cov` share: they run suites as `run` does, and show the result as `table` does.
import picocolors from "picocolors";
import type { InferredOptionTypes } from "yargs";
import { codeFrame } from "../../io/code-frame.ts";
import { TerminalReporter } from "../../reports/terminal.ts";
import type { Executor } from "../../runner/executor.ts";
import type { Reporter } from "../../runner/results.ts";
import { isBench } from "../measure/select.ts";
import type { RunOptions } from "../run/options.ts";
import type { PreparedRun } from "../run/prepare.ts";
import { replayFlags } from "../run/replay-flags.ts";
import { refuseOverwrite, runPrepared } from "../run/run-prepared.ts";
import type { ExitStatus } from "./command.ts";
import { interruptible } from "./interrupt.ts";
import { TEXTS } from "./option-types.ts";
import { type Outcome, useColor } from "./output.ts";
import { REPORT_OPTIONS, saverOf } from "./report-options.ts";
import { RUN_OPTIONS } from "./run-options.ts";
import { checkComparison, TABLE_OPTIONS, type TableFlags, watchedFiles } from "./table-options.ts";
import { WATCH_OPTIONS } from "./watch.ts";
import { runOrWatchSuites, type SuiteWatch } from "./watch-suites.ts";

const { define: _filter, all: _unchanged, ...SHARED_TABLE_OPTIONS } = TABLE_OPTIONS;

/** The flags of `table`. Two have other names here, since -D and --all select tests. */
export const RESULT_OPTIONS = {
  ...SHARED_TABLE_OPTIONS,
  only: { ...TEXTS, describe: TABLE_OPTIONS.define.describe },
  unchanged: TABLE_OPTIONS.all,
  verbose: REPORT_OPTIONS.verbose,
  ...WATCH_OPTIONS,
} as const;

/** The flags of `run` that apply where the device is not being watched. */
export const PROBE_OPTIONS = {
  "keep-going": RUN_OPTIONS["keep-going"],
  step: RUN_OPTIONS.step,
  isolate: RUN_OPTIONS.isolate,
  timeout: RUN_OPTIONS.timeout,
  "max-ops": RUN_OPTIONS["max-ops"],
  image: RUN_OPTIONS.image,
} as const;

export type ResultFlags = Partial<InferredOptionTypes<typeof RESULT_OPTIONS>>;

export function tableFlags(flags: ResultFlags): TableFlags {
  return { ...flags, define: flags.only, all: flags.unchanged };
}

/** One round of measuring. */
interface Measuring {
  reporter?: Reporter;
  executor?: Executor;
  present(): Outcome | Promise<Outcome>;
}

export interface MeasureRequest {
  options: RunOptions;
  flags: ResultFlags;
  /** Files that are written, beside that of -o. */
  outputs?: (string | undefined)[];
  /** How many lines of a failing test's output to show. */
  contextLines?: number;
  choose?: SuiteWatch["choose"];
  start(prepared: PreparedRun): Measuring;
}

/** A run that stopped early has no result, since a part could be taken for the whole. */
export function measureSuites(request: MeasureRequest): Promise<ExitStatus> {
  const { options, flags, choose, contextLines = 5 } = request;
  const outputs = [flags.output, ...(request.outputs ?? [])];
  // Bad usage must not wait for the end of a long run.
  checkComparison(tableFlags(flags));
  for (const file of outputs) if (file !== undefined) saverOf(file);
  const files = watchedFiles([], tableFlags(flags));
  return runOrWatchSuites(options, { watch: flags.watch, files, choose }, async (prepared) => {
    refuseOverwrite(outputs, prepared, options);
    const { reporter = {}, executor, present } = request.start(prepared);
    // Under --watch, the report of the run is part of the frame that is repainted.
    const report: string[] = [];
    const benched = choose === undefined || prepared.suites.every(({ suite }) => isBench(suite));
    const style = {
      stream: flags.watch ? { write: (text: string) => report.push(text) } : process.stderr,
      colors: picocolors.createColors(useColor(flags.color)),
      verbose: flags.verbose === true,
      contextLines,
      replayFlags: replayFlags(options),
      command: benched ? "bench" : "run",
      codeFrame,
    };
    const terminal = new TerminalReporter(style);
    const { passed, failed, stopped } = await interruptible((signal) =>
      runPrepared(prepared, { ...options, signal }, [terminal, reporter], executor),
    ).finally(() => terminal.close());
    if (stopped === "interrupt") return 130;
    const outcome: Outcome = stopped || passed === 0 ? { text: "", status: 1 } : await present();
    return failed > 0 ? { ...outcome, text: report.join("") + outcome.text, status: 1 } : outcome;
  });
}
