// The flags that say where results go, and the reporters that they stand for.
import { accessSync, appendFileSync, constants, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import picocolors from "picocolors";
import type { InferredOptionTypes } from "yargs";
import { codeFrame } from "../../io/code-frame.ts";
import { withFile, writeAtomically } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import type { Pieces } from "../../io/spool.ts";
import { AnnotationReporter, withoutCommands } from "../../reports/annotations.ts";
import type { RunOrigin } from "../../reports/json.ts";
import { type TerminalOptions, TerminalReporter } from "../../reports/terminal.ts";
import type { Reporter, RunSummary } from "../../runner/results.ts";
import type { RunOptions } from "../run/options.ts";
import { isFolder } from "../suite/paths.ts";
import type { ExitStatus } from "./command.ts";
import { TEXT, wholeNumber } from "./option-types.ts";
import { useColor } from "./output.ts";

export const REPORT_OPTIONS = {
  output: { ...TEXT, alias: "o", describe: "Write a CSV row for each run to this file, or to -" },
  json: { ...TEXT, describe: "Write the results as JSON to this file, or to -" },
  junit: { ...TEXT, describe: "Write the results as JUnit XML to this file, or to -" },
  html: { ...TEXT, describe: "Write a page with the results and each failure's timeline to this file, or to -" },
  annotations: { type: "boolean", describe: "Print failures as GitHub annotations [default: on GitHub Actions]" },
  verbose: { type: "boolean", alias: "v", describe: "Print a line for every run" },
  context: {
    ...wholeNumber("--context", 0, 100_000),
    alias: "c",
    describe: "Lines of a failing test's output to show [default: 5]",
  },
  color: { ...TEXT, choices: ["auto", "always", "never"], describe: "When to use colour" },
} as const;

export type ReportFlags = Partial<InferredOptionTypes<typeof REPORT_OPTIONS>>;

const isDevice = (file: string): boolean => existsSync(file) && statSync(file).isCharacterDevice();

/** Finds out now, rather than after the run, that its results could not be kept. */
export function saverOf(file: string): (data: string | Pieces) => void {
  if (file === "-") {
    return (data) => {
      for (const piece of typeof data === "string" ? [data] : data) process.stdout.write(piece);
    };
  }
  if (isFolder(file)) throw new InputError("this is a folder, not a file", { file });
  let existing = resolve(file);
  while (!existsSync(existing)) existing = dirname(existing);
  if (existing !== resolve(file) && !isFolder(existing))
    throw new InputError("part of this path is not a folder", { file });
  withFile(file, () => accessSync(existing, constants.W_OK));
  return (data) => writeAtomically(file, data);
}

export function reportFiles({ output, json, junit, html }: ReportFlags): (string | undefined)[] {
  return [output, json, junit, html];
}

/** Refuses files that cannot be written, or that two reports would share. */
export function checkReportFiles(flags: ReportFlags): void {
  const taken = new Set<string>();
  for (const file of reportFiles(flags)) {
    if (file === undefined) continue;
    saverOf(file);
    if (taken.has(resolve(file)) && !isDevice(file))
      throw new InputError("two reports cannot both be written here", { file });
    taken.add(resolve(file));
  }
}

/** When data goes to standard output, the report for people goes to standard error. */
export function reportStream(flags: ReportFlags, otherFiles: (string | undefined)[] = []): NodeJS.WriteStream {
  return [...reportFiles(flags), ...otherFiles].includes("-") ? process.stderr : process.stdout;
}

const failureStyle = ({ context = 5 }: ReportFlags, replayFlags: readonly string[]) => ({
  contextLines: context,
  replayFlags,
  codeFrame,
});

const annotates = ({ annotations }: ReportFlags): boolean => annotations ?? process.env.GITHUB_ACTIONS === "true";

export function terminalOptions(
  flags: ReportFlags,
  replayFlags: string[],
  otherFiles: (string | undefined)[] = [],
): TerminalOptions {
  const stream = reportStream(flags, otherFiles);
  return {
    stream: annotates(flags) ? withoutCommands(stream) : stream,
    colors: picocolors.createColors(useColor(flags.color)),
    verbose: flags.verbose === true,
    ...failureStyle(flags, replayFlags),
  };
}

export function terminalReporter(...settings: Parameters<typeof terminalOptions>): TerminalReporter {
  return new TerminalReporter(terminalOptions(...settings));
}

/** Every report but the terminal's. `options` are those of the run, where it is this process's own. */
export async function fileReporters(
  flags: ReportFlags,
  origin: RunOrigin = {},
  options?: RunOptions,
): Promise<Reporter[]> {
  const { output, json, junit, html } = flags;
  const { replayFlags = [] } = origin;
  const reporters: Reporter[] = [];
  checkReportFiles(flags);
  if (output !== undefined) reporters.push(new (await import("../../reports/csv.ts")).CsvReporter(saverOf(output)));
  if (json !== undefined)
    reporters.push(new (await import("../../reports/json.ts")).JsonReporter(saverOf(json), origin));
  if (junit !== undefined) {
    const { JUnitReporter } = await import("../../reports/junit.ts");
    reporters.push(new JUnitReporter(saverOf(junit), failureStyle(flags, replayFlags)));
  }
  if (annotates(flags)) {
    const stream = reportStream(flags, [options?.trace, options?.stdout]);
    reporters.push(new AnnotationReporter({ stream, workspace: process.env.GITHUB_WORKSPACE || ".", replayFlags }));
  }
  const { GITHUB_ACTIONS, GITHUB_STEP_SUMMARY: summaryFile } = process.env;
  if (GITHUB_ACTIONS === "true" && summaryFile) {
    const { JobSummaryReporter } = await import("../../reports/job-summary.ts");
    const append = (text: string): void => withFile(summaryFile, () => appendFileSync(summaryFile, text));
    reporters.push(new JobSummaryReporter(append, failureStyle(flags, replayFlags)));
  }
  // It comes last, since it takes a while to replay the failures.
  if (html !== undefined)
    reporters.push((await import("../explain/html-report.ts")).htmlReporter(saverOf(html), options, [...replayFlags]));
  return reporters;
}

export function exitStatus({ failed, stopped }: RunSummary): ExitStatus {
  return stopped === "interrupt" ? 130 : failed > 0 ? 1 : 0;
}
