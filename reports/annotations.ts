// GitHub Actions shows these lines beside the source of a pull request.
import { relative, sep } from "node:path";
import {
  bugKey,
  byFailure,
  type ReportedFailure,
  type Reporter,
  type RunResult,
  type RunSummary,
} from "../runner/results.ts";
import { replayCommand } from "./replay-command.ts";
import { describeNote } from "./summary-notes.ts";
import { printable } from "./wording.ts";

export interface AnnotationOptions {
  stream: { write(text: string): unknown };
  /** The root of the repository, from which GitHub takes paths. */
  workspace: string;
  replayFlags: readonly string[];
}

/** For each step. It drops the others. */
const ERRORS_SHOWN_BY_GITHUB = 10;

const escapeMessage = (text: string): string => printable(text).replace(/[%\r\n]/g, encodeURIComponent);
const escapeProperty = (text: string): string => escapeMessage(text).replace(/[:,]/g, encodeURIComponent);

/** The stream for the other reports, on which nothing that a test says is taken for a workflow command. */
export function withoutCommands(stream: AnnotationOptions["stream"]): AnnotationOptions["stream"] {
  return { write: (text) => stream.write(text.replace(/^(\s*):(?=:)/gm, "$1: ").replaceAll("##[", "## [")) };
}

/** One annotation for each distinct failure of a case. */
export class AnnotationReporter implements Reporter {
  private readonly options: AnnotationOptions;
  private readonly seen = new Set<string>();

  constructor(options: AnnotationOptions) {
    this.options = options;
  }

  onResult(result: RunResult): void {
    for (const one of byFailure(result)) if (one.status === "failed") this.add(one);
  }

  private add(result: RunResult & { failure: ReportedFailure }): void {
    const { stream, workspace, replayFlags } = this.options;
    const { failure, suiteFile } = result;
    const key = bugKey(result);
    if (this.seen.has(key)) return;
    this.seen.add(key);
    const properties = [
      `file=${escapeProperty(
        relative(workspace, failure.file ?? suiteFile)
          .split(sep)
          .join("/"),
      )}`,
      ...(failure.line ? [`line=${failure.line}`] : []),
      `title=${escapeProperty(failure.fuzz?.title ?? (failure.id || result.id))}`,
    ];
    const message = failure.message + (failure.id && `\nreplay: ${replayCommand(result, replayFlags)}`);
    stream.write(`::error ${properties.join(",")}::${escapeMessage(message)}\n`);
  }

  onEnd({ warnings = [] }: RunSummary): void {
    for (const note of warnings) this.options.stream.write(`::warning::${escapeMessage(describeNote(note))}\n`);
    if (this.seen.size <= ERRORS_SHOWN_BY_GITHUB) return;
    const shown = `GitHub shows ${ERRORS_SHOWN_BY_GITHUB} of the ${this.seen.size} distinct failures here`;
    this.options.stream.write(`::notice::${shown}. The job summary lists the others too.\n`);
  }
}
