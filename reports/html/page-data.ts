// All that the page shows. It is embedded as JSON, and the page's script draws it.
import type { UnsafeWindow } from "../../runner/bugs/bug-data.ts";
import type { RunSummary } from "../../runner/results.ts";
import type { Frame } from "../../runner/subject.ts";
import type { Replay } from "../replay/record.ts";

/** A run that was `caught` failed as its case expects, and so counts as passed. */
export type Verdict = "passed" | "failed" | "caught";

export interface CaseRow {
  suite: string;
  suiteFile: string;
  name: string;
  /** By the index of the geometry. */
  cells: (Record<Verdict, number> | null)[];
}

export interface RunRow {
  /** Indices into `cases` and `geometries`. */
  case: number;
  geometry: number;
  verdict: Verdict;
  id: string;
  schedule: string;
  defines: string;
  cuts: number;
  boots: number;
  /** What a search has shown. */
  note?: string;
  /** An index into `failures`. */
  failure?: number;
}

/** One run's failure. */
export interface FailureRow {
  /** Indices into `runs` and `groups`. */
  run: number;
  group: number;
  id: string;
  message: string;
  place: Frame;
  /** What the last cut did, in words. */
  damage?: string;
  window?: UnsafeWindow;
  /** The note of a known bug. */
  known?: string;
  /** The first of its cuts, and how many there are. */
  cutsAt: number[];
  cutCount: number;
  originalCutCount: number;
  repeats?: boolean;
  /** The record of its replay, or why there is none. */
  replay?: Replay | string;
}

/** The failures of one case that are the same bug. */
export interface FailureGroup {
  expected: boolean;
  /** Indices into `failures`, and how many more there were. */
  members: number[];
  unlisted: number;
  /** These are of the first member. */
  frames: Frame[];
  output: string;
}

export interface PageData {
  summary: RunSummary;
  replayFlags: readonly string[];
  geometries: string[];
  cases: CaseRow[];
  runs: RunRow[];
  /** The runs that are counted in `cases` but have no row. */
  unlistedRuns: number;
  failures: FailureRow[];
  groups: FailureGroup[];
  /** Code frames, by `placeKey`. */
  code: Record<string, string>;
}

export function placeKey({ file, line }: Frame): string {
  return `${file}:${line}`;
}
