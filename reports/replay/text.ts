// A replay, for the terminal.
import type { Colors } from "picocolors/types.js";
import type { Place } from "../../io/input-error.ts";
import type { RunResult } from "../../runner/results.ts";
import type { Frame } from "../../runner/subject.ts";
import { replayCommand } from "../replay-command.ts";
import { count, formatDefines, formatFrame, printable } from "../wording.ts";
import * as phrases from "./phrases.ts";
import type { BlockChange, BootRecord, CutRecord, Replay, Step } from "./record.ts";

export interface ReplayStyle {
  colors: Colors;
  /** Shows all that the record holds. */
  verbose: boolean;
  /** The cuts to show in full. Without them it is the last few. */
  cuts?: readonly number[];
  /** How many lines of each boot's output to show. */
  contextLines: number;
  replayFlags: readonly string[];
  codeFrame(place: Place): string;
}

/** Up to this many cuts are all shown in full; of more, only the last few are. */
const FULL_CUTS = { all: 5, last: 2 };
const ROWS_SHOWN = 3;
const STEPS_SHOWN = 4;
const FRAMES_SHOWN = 24;

class ReplayText {
  readonly lines: string[] = [];
  private readonly replay: Replay;
  private readonly style: ReplayStyle;
  private readonly colors: Colors;

  constructor(replay: Replay, style: ReplayStyle) {
    this.replay = replay;
    this.style = style;
    this.colors = style.colors;
  }

  /** The name stands before the first of the lines. */
  field(name: string, lines: readonly string[], indent = "  "): void {
    for (const [i, line] of lines.entries())
      this.lines.push(`${indent}${this.colors.dim((i === 0 ? `${name}:` : "").padEnd(9))}${line}`.trimEnd());
  }

  boots(): void {
    const { boots, bootCount } = this.replay;
    const { verbose, cuts } = this.style;
    const isLate = (number: number): boolean => bootCount - 1 <= FULL_CUTS.all || number >= bootCount - FULL_CUTS.last;
    let [previous, wasFull] = [0, true];
    for (const boot of boots) {
      const isFull = verbose || boot.end !== "cut" || (cuts?.includes(boot.number) ?? isLate(boot.number));
      if (isFull || wasFull) this.lines.push("");
      const gap = boot.number - previous - 1;
      if (gap > 0) this.lines.push(this.colors.dim(`... ${count(gap, "more boot")}; --cut N shows any of them`));
      if (isFull) this.inFull(boot);
      else this.inBrief(boot, boot.cut as CutRecord);
      [previous, wasFull] = [boot.number, isFull];
    }
  }

  stack(frames: readonly Frame[]): string[] {
    const shown = frames.slice(0, this.style.verbose ? undefined : FRAMES_SHOWN);
    const more = frames.length > shown.length ? [`... ${count(frames.length - shown.length, "more frame")}`] : [];
    return [...shown.map((frame) => printable(formatFrame(frame))), ...more];
  }

  private heading(boot: BootRecord): string {
    const { yellow, green, red, bold } = this.colors;
    const paint = boot.end === "cut" ? yellow : boot.end === "finished" ? green : red;
    return `${bold(`boot ${boot.number}:`)} ${paint(phrases.describeEnd(boot))}`;
  }

  /** The innermost frame is often the same driver function for every write, so the one above it is named too. */
  private caller(step: Step): string {
    const [inner, outer] = phrases.isPause(step) ? [] : phrases.stackOf(this.replay, step);
    const from = outer?.name === undefined ? "" : ` from ${outer.name}`;
    return inner ? this.colors.dim(printable(` in ${formatFrame(inner)}${from}`)) : "";
  }

  private inBrief(boot: BootRecord, cut: CutRecord): void {
    const damage = cut.damage === "it completed" ? "" : phrases.describeDamage(cut);
    const where = this.caller(cut.step);
    this.lines.push(`${this.heading(boot)}, ${phrases.describeStep(cut.step)}${damage && `; ${damage}`}${where}`);
  }

  private inFull(boot: BootRecord): void {
    const { cut, firstError, lastStep, detail } = boot;
    const { verbose, contextLines } = this.style;
    this.lines.push(`${this.heading(boot)} ${this.colors.dim(`(${phrases.describeCounts(boot)})`)}`);
    if (detail?.output.trim() && contextLines > 0)
      this.field("output", printable(detail.output.trimEnd()).split("\n").slice(-contextLines));
    const steps = (detail?.steps ?? []).slice(0, cut ? -1 : undefined).filter((step) => !phrases.isPause(step));
    const recent = steps
      .slice(verbose ? 0 : -STEPS_SHOWN)
      .map((step) => phrases.describeStep(step) + this.caller(step));
    if (boot.end !== "finished" || verbose) this.field("lead-up", recent);
    for (const [name, step] of Object.entries({ error: firstError, last: lastStep, cut: cut?.step })) {
      if (step === undefined) continue;
      this.field(name, [this.colors.bold(phrases.describeStep(step))]);
      if (step === cut?.step && phrases.describeDamage(cut) !== "")
        this.field("damage", [cut.damage + (cut.variant === "0" ? "" : ` (variant ${cut.variant})`)]);
      if (!phrases.isPause(step)) this.field("stack", this.stack(phrases.stackOf(this.replay, step)));
    }
    for (const change of detail?.changes ?? []) this.field("bytes", this.bytes(change));
    if (detail?.ledger) this.field("ledger", [phrases.describeLedger(detail.ledger)]);
    this.field("images", (cut?.images ?? []).map(printable));
  }

  private bytes(change: BlockChange): string[] {
    const { changedBytes, rows } = change;
    const { dim, red, green } = this.colors;
    const telling = rows.filter((row) => phrases.versionsOf(row).length > 1);
    const shown = (this.style.verbose ? [...rows] : telling.slice(0, ROWS_SHOWN)).sort((a, b) => a.offset - b.offset);
    const lines = shown.flatMap((row) => {
      const versions = phrases.versionsOf(row);
      return versions.map((version, i) => {
        const bytes = phrases
          .bytesOf(row, version)
          .map(({ hex, mark }) => (mark === "wrong" ? red(hex) : mark ? green(hex) : hex));
        return `${dim((i === 0 ? `+${row.offset}` : "").padEnd(8) + version.padEnd(7))}${bytes.join(" ")}`;
      });
    });
    const some = shown.length < telling.length ? "; some of the rows:" : "";
    return [`${count(changedBytes, "byte")} of ${phrases.describeBlock(change)} changed${some}`, ...lines];
  }
}

export function formatReplay(result: RunResult, replay: Replay, style: ReplayStyle): string {
  const { colors, replayFlags } = style;
  const { failure, defines, geometry } = result;
  const text = new ReplayText(replay, style);
  const { lines } = text;
  lines.push(`${colors.bold(printable(result.case))} ${colors.dim(`in ${printable(result.suiteFile)}`)}`);
  text.field("defines", [printable(formatDefines(defines) + (geometry ? ` (${geometry})` : ""))], "");
  text.field("device", phrases.describeBoard(replay), "");
  text.boots();
  lines.push("");
  if (replay.missedCut !== undefined) lines.push(colors.yellow(phrases.describeMissedCuts(replay)), "");
  const after = `after ${count(replay.bootCount - 1, "cut")}`;
  if (failure === undefined) return `${[...lines, `${colors.green(colors.bold("PASS"))} ${after}`].join("\n")}\n`;

  const { expected, file, line, message, frames } = failure;
  lines.push(`${expected ? colors.yellow("CAUGHT, as expected,") : colors.red(colors.bold("FAIL"))} ${after}`);
  const report = [
    `${colors.cyan(printable(formatFrame({ file, line })))}: ${printable(message)}`,
    printable(style.codeFrame(failure)),
  ];
  lines.push(...report.filter(Boolean).map((part) => part.replace(/^(?=.)/gm, "  ")));
  if (frames.length > 1) text.field("stack", text.stack(frames));
  text.field("debug", [printable(replayCommand(result, replayFlags, "debug"))]);
  return `${lines.join("\n")}\n`;
}
