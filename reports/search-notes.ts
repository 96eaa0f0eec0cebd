import type { SearchReport } from "../runner/job.ts";
import { describeCoverage } from "./budget-notes.ts";
import { count, figure } from "./wording.ts";

const LIMITS: Partial<Record<SearchReport["ending"], string>> = {
  time: "--time",
  states: "--max-states",
  memory: "--memory",
  budget: "--budget",
};

function describeCutShort({ depth, partial, budget }: SearchReport, complete: string): string {
  if (budget && depth === 0) return `${describeCoverage(budget)}; the rest was not covered`;
  if (partial === undefined) return `${complete}; deeper ones were not covered`;
  const share = `${figure(partial.covered)} of ${count(partial.total, partial.unit)}`;
  if (depth === 0) return `${share}; the rest was not covered`;
  return `${complete}, and those of ${depth + 1} that start at ${share}; the rest was not covered`;
}

/** What a search that found no failure has shown. `damaged` says whether its cuts had variants at all. */
export function describeSearch(search: SearchReport, damaged: boolean): string {
  const { depth, ending, sampled } = search;
  if (ending === "no-writes") return "passes the uncut boot, which has no write to cut";
  const complete = depth === 0 ? "only the uncut boot" : `every sequence of up to ${count(depth, "cut")}`;
  const limit = LIMITS[ending];
  const variants = sampled ? "; variants were sampled" : damaged && !limit ? "; every variant was tried" : "";
  if (limit !== undefined) return `${limit} ended the search after ${describeCutShort(search, complete)}${variants}`;
  if (ending !== "closed") return `passes ${complete}${variants}`;
  return sampled
    ? "holds for any number of cuts, among the variants that were sampled"
    : `holds for any number of cuts${variants}`;
}
