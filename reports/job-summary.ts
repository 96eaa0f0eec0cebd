// The page that GitHub Actions shows for a job. It lists every distinct failure, where annotations stop at ten.
import picocolors from "picocolors";
import { escapeMarkup } from "../io/markup.ts";
import {
  bugKey,
  byFailure,
  type ReportedFailure,
  type Reporter,
  type RunResult,
  type RunSummary,
} from "../runner/results.ts";
import { budgetLines } from "./budget-notes.ts";
import { type FailureStyle, formatFailure } from "./failure-text.ts";
import { describeNote } from "./summary-notes.ts";
import { printable } from "./wording.ts";

/** GitHub drops a summary of more than 1 MiB, and one step may run Brownout several times. */
const LISTED_BYTES_MAX = 256 * 1024;
const FAILURE_CHARACTERS_MAX = 4000;
const TITLE_CHARACTERS_MAX = 200;

const shortened = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most)}...` : text);
/** Markdown is not read inside an HTML block, and such a block ends at a blank line. So users' text gets no line break. */
const asHtml = (text: string): string => escapeMarkup(printable(text)).replace(/\r?\n|\r/g, "&#10;");

export class JobSummaryReporter implements Reporter {
  private readonly append: (text: string) => void;
  private readonly style: FailureStyle;
  private readonly seen = new Set<string>();
  private readonly listed: string[] = [];
  private listedBytes = 0;

  constructor(append: (text: string) => void, style: Omit<FailureStyle, "colors">) {
    this.append = append;
    this.style = { ...style, colors: picocolors.createColors(false) };
  }

  onResult(result: RunResult): void {
    for (const one of byFailure(result)) if (one.status === "failed") this.add(one);
  }

  private add(result: RunResult & { failure: ReportedFailure }): void {
    const { failure } = result;
    const key = bugKey(result);
    if (this.seen.has(key)) return;
    this.seen.add(key);
    if (this.listedBytes > LISTED_BYTES_MAX) return;
    const title = shortened(`${result.case}: ${failure.message.split("\n")[0]}`, TITLE_CHARACTERS_MAX);
    const text = shortened(formatFailure(result, failure, this.style), FAILURE_CHARACTERS_MAX);
    const entry = `<details><summary>${asHtml(title)}</summary><pre>${asHtml(text)}</pre></details>`;
    this.listed.push(entry);
    this.listedBytes += Buffer.byteLength(entry);
  }

  onEnd(summary: RunSummary): void {
    const { passed, failed, skipped, cuts, boots, stopped, sampled, skips = [], warnings = [] } = summary;
    const unlisted = this.seen.size - this.listed.length;
    const notes = [
      ...(stopped
        ? [stopped === "interrupt" ? "Interrupted: the rest was not run." : "Stopped at the first failure."]
        : []),
      ...(sampled ? [`Searches that tried only some variants of a cut: ${sampled}.`] : []),
      ...budgetLines(summary),
      ...warnings.map((note) => `Warning: ${describeNote(note)}`),
      ...skips.map((note) => `Skipped: ${describeNote(note)}`),
      ...(unlisted > 0 ? [`Distinct failures that did not fit here: ${unlisted}. See the log.`] : []),
    ];
    const paragraphs = [
      `### Brownout: ${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`,
      `Cuts covered: ${cuts}. Boots: ${boots}.`,
      ...notes.map((note) => `<p>${asHtml(note)}</p>`),
      ...this.listed,
    ];
    this.append(`\n${paragraphs.join("\n\n")}\n`);
  }
}
