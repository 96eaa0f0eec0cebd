// Adds up a run. The order of the results makes no difference, so merged shards give the same summary.
import { InputError } from "../io/input-error.ts";
import { addCoverage } from "./budget/progress.ts";
import { byFailure, type Reporter, type RunNote, type RunResult, type RunSummary } from "./results.ts";

export function addNote(summary: RunSummary, list: "skips" | "warnings", { message, runs, cases }: RunNote): void {
  summary[list] ??= [];
  const notes = summary[list];
  let note = notes.find((known) => known.message === message);
  if (note === undefined) {
    note = { message, runs: 0, cases: [] };
    notes.push(note);
    notes.sort((a, b) => (a.message < b.message ? -1 : 1));
  }
  note.runs += runs;
  const added = cases.filter((name) => !note.cases.includes(name));
  if (added.length > 0) note.cases = [...note.cases, ...added].sort();
}

export function addResult(summary: RunSummary, result: RunResult): void {
  const { status, cuts, boots, search, failure, warnings = [] } = result;
  summary[status]++;
  summary.cuts = Math.min(summary.cuts + cuts, Number.MAX_SAFE_INTEGER);
  summary.boots += boots;
  if (search?.sampled && failure === undefined) summary.sampled = (summary.sampled ?? 0) + 1;
  if (search?.budget)
    summary.budget = addCoverage(summary.budget, search.budget, !["budget", "failure"].includes(search.ending));
  if (byFailure(result).some((one) => one.failure.known !== undefined)) summary.known = (summary.known ?? 0) + 1;
  for (const message of warnings) addNote(summary, "warnings", { message, runs: 1, cases: [result.case] });
}

/** A report that cannot be saved does not cost the others. Its error is thrown once they have had their turn. */
export async function endReporters(reporters: readonly Reporter[], summary: RunSummary): Promise<void> {
  const errors: unknown[] = [];
  for (const reporter of reporters) {
    try {
      await reporter.onEnd?.(summary);
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length === 0) return;
  if (errors.length === 1 || !errors.every((error) => error instanceof InputError)) throw errors[0];
  throw new InputError(errors.map(({ message }) => message).join("; "));
}
