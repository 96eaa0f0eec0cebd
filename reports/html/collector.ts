// Gathers a run's results into the page's data. Every result is counted, but only so many are listed.
import { bugKey, byFailure, failsRun, type ReportedFailure, type RunResult } from "../../runner/results.ts";
import { describeSearch } from "../search-notes.ts";
import { formatDefines } from "../wording.ts";
import type { CaseRow, FailureGroup, FailureRow, RunRow, Verdict } from "./page-data.ts";

const PASSES_MAX = 50_000;
/** Past this only the first of each group is listed, up to twice as many. */
const FAILURES_MAX = 10_000;
const CUTS_LISTED = 12;
const FRAMES_MAX = 32;
const FIRST_TEXT_CHARACTERS_MAX = 4000;
const TEXT_CHARACTERS_MAX = 400;
/** The groups that get the longer limit. */
const FULL_GROUPS_MAX = 500;

const clip = (text: string, most: number): string => (text.length > most ? `${text.slice(0, most)}...` : text);

/** The index of a key, which is the next one if the key is new. */
function indexOf(indices: Map<string, number>, key: string): number {
  if (!indices.has(key)) indices.set(key, indices.size);
  return indices.get(key) as number;
}

export class Collector {
  readonly cases: CaseRow[] = [];
  readonly runs: RunRow[] = [];
  readonly failures: FailureRow[] = [];
  readonly groups: FailureGroup[] = [];
  /** By the index of the failure. */
  readonly failedResults: RunResult[] = [];
  unlistedRuns = 0;
  private passCount = 0;
  private readonly geometryIndices = new Map<string, number>();
  private readonly caseIndices = new Map<string, number>();
  private readonly groupIndices = new Map<string, number>();

  get geometries(): string[] {
    return [...this.geometryIndices.keys()];
  }

  add(result: RunResult): void {
    const { suite, suiteFile, id, schedule, defines, cuts, boots, failure, search } = result;
    const verdict: Verdict = result.status === "failed" ? "failed" : failure ? "caught" : "passed";
    const row = indexOf(this.caseIndices, `${suiteFile}\0${result.case}`);
    const geometry = indexOf(this.geometryIndices, result.geometry ?? "the ID's device");
    this.cases[row] ??= { suite, suiteFile, name: result.case, cells: [] };
    const { cells } = this.cases[row];
    cells[geometry] ??= { passed: 0, failed: 0, caught: 0 };
    cells[geometry][verdict]++;

    const listed = byFailure(result)
      .map((one) => this.addFailure(one))
      .find((index) => index !== undefined);
    if (failure ? listed === undefined : this.passCount++ >= PASSES_MAX) {
      this.unlistedRuns++;
      return;
    }
    const note = search && !failure ? describeSearch(search, false) : undefined;
    const shown = formatDefines(failure?.defines ?? defines);
    this.runs.push({ case: row, geometry, verdict, id, schedule, defines: shown, cuts, boots, note, failure: listed });
  }

  private addFailure(result: RunResult & { failure: ReportedFailure }): number | undefined {
    const { failure } = result;
    const { id, message, file, line, frames, output, cutsAt, originalCutCount, repeats, window, known } = failure;
    const expected = !failsRun(failure);
    // Only the first of the failures that a case expects is examined for its cause.
    const key = `${expected} ${bugKey(failure.expected ? { ...result, failure: { ...failure, cause: undefined } } : result)}`;
    const isFirst = !this.groupIndices.has(key);
    if (isFirst && this.failures.length >= 2 * FAILURES_MAX) return undefined;
    const group = indexOf(this.groupIndices, key);
    const most = isFirst && group < FULL_GROUPS_MAX ? FIRST_TEXT_CHARACTERS_MAX : TEXT_CHARACTERS_MAX;
    this.groups[group] ??= {
      expected,
      members: [],
      unlisted: 0,
      frames: frames.slice(0, FRAMES_MAX),
      output: output.slice(-most),
    };
    if (!isFirst && this.failures.length >= FAILURES_MAX) {
      this.groups[group].unlisted++;
      return undefined;
    }
    this.groups[group].members.push(this.failures.length);
    this.failedResults.push({ ...result, otherFailures: undefined, failure: { ...failure, output: "", frames: [] } });
    const cuts = { cutsAt: cutsAt.slice(0, CUTS_LISTED), cutCount: cutsAt.length, originalCutCount };
    const about = {
      id,
      message: clip(message, most),
      place: { file, line },
      damage: failure.damage,
      repeats,
      window,
      known,
    };
    return this.failures.push({ run: this.runs.length, group, ...about, ...cuts }) - 1;
  }
}
