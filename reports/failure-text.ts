import type { Colors } from "picocolors/types.js";
import type { Place } from "../io/input-error.ts";
import type { ReportedFailure, RunResult } from "../runner/results.ts";
import { replayCommand } from "./replay-command.ts";
import { describeCallers, describeSite, describeWindow } from "./window-text.ts";
import { count, formatDefines, formatFrame, printable, shellWords } from "./wording.ts";

export interface FailureStyle {
  colors: Colors;
  /** How many lines of the case's output to show. */
  contextLines: number;
  replayFlags: readonly string[];
  /** The command that replays an ID, if it is not `run`. */
  command?: string;
  codeFrame(place: Place): string;
}

const FRAMES_SHOWN = 8;
const CUTS_SHOWN = 12;
const SCRIPT_LINES_SHOWN = 60;

const indent = (text: string): string => text.replace(/^(?=.)/gm, "  ");

function describeCuts({ cutsAt, originalCutCount }: ReportedFailure): string {
  const shown = `${cutsAt.slice(0, CUTS_SHOWN).join(", ")}${cutsAt.length > CUTS_SHOWN ? ", ..." : ""}`;
  const where = cutsAt.length === 0 ? "none" : `at write${cutsAt.length === 1 ? "" : "s"} ${shown}`;
  return originalCutCount > cutsAt.length ? `${where} (shrunk from ${count(originalCutCount, "cut")})` : where;
}

function scriptLines(script: readonly string[]): string[] {
  const hidden = script.length - SCRIPT_LINES_SHOWN;
  return (hidden > 1 ? [`(${hidden} lines before these)`, ...script.slice(hidden)] : script).map(printable);
}

const VICTIMS = { written: "what was being written", bystander: "a bystander, which was not being written" };

export function failureHeading({ expected, id, fuzz, known }: ReportedFailure, colors: Colors): string {
  if (known !== undefined)
    return `${colors.yellow("KNOWN")} ${printable([fuzz?.title ?? id, known].filter(Boolean).join(": "))}`;
  const word = expected ? colors.yellow("CAUGHT, as expected") : colors.red(colors.bold(fuzz ? "BUG" : "FAIL"));
  return `${word} ${colors.bold(printable(fuzz?.title ?? id))}`;
}

export function formatFailure(result: RunResult, failure: ReportedFailure, style: FailureStyle): string {
  const { colors, contextLines } = style;
  const { fuzz, window, movedFrom, cause } = failure;
  const field = (name: string, value: string): string => `${colors.dim(`${name}:`.padEnd(9))} ${printable(value)}`;
  const output =
    contextLines > 0 && failure.output.trim() !== "" ? failure.output.trimEnd().split("\n").slice(-contextLines) : [];
  const frames = failure.frames.length > 1 ? failure.frames.slice(0, FRAMES_SHOWN) : [];
  const place = printable(formatFrame({ file: failure.file, line: failure.line }));
  const lines = [
    fuzz?.advice && colors.yellow(printable(fuzz.advice)),
    ...scriptLines(fuzz?.script ?? []),
    (place && `${colors.cyan(place)}: `) + printable(failure.message),
    // A model's failure is placed at its case, whose text explains nothing.
    fuzz && failure.file?.endsWith(".toml") ? "" : printable(style.codeFrame(failure)),
    ...frames.map((frame) => colors.dim(`  at ${printable(formatFrame(frame))}`)),
    ...output.map((line, i) => (i === 0 ? field("output", line) : `${" ".repeat(10)}${printable(line)}`)),
    field(
      "defines",
      formatDefines(failure.defines ?? result.defines) + (result.geometry && !fuzz ? ` (${result.geometry})` : ""),
    ),
    fuzz ? "" : field("cuts", describeCuts(failure)),
    failure.damage ? field("last cut", failure.damage) : "",
    window && field("window", describeWindow(window)),
    window && describeCallers(window) && field("opens in", describeCallers(window)),
    fuzz?.suspect && field("suspect", `${formatFrame(fuzz.suspect)} is reached in this run, and in no passing one`),
    cause?.victim && field("victim", VICTIMS[cause.victim]),
    movedFrom && field("moved", `shrinking moved the last cut, which was at ${describeSite(movedFrom)}`),
    failure.originalId === failure.id ? "" : field("found as", failure.originalId),
    failure.repeats === false
      ? colors.yellow("It did not fail the same way when it was replayed: the subject is not deterministic.")
      : "",
    failure.id && field("replay", replayCommand(result, style.replayFlags, style.command)),
    fuzz?.image && field("image", fuzz.image),
    fuzz?.exclude && field("exclude", shellWords(["--exclude", fuzz.exclude])),
    ...(fuzz?.forms ?? []).map(printable),
  ];
  return `${failureHeading(failure, colors)}\n${indent(lines.filter(Boolean).join("\n"))}\n`;
}
