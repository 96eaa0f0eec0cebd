// Finds the passes that tested less than the user asked for.
import { isCutShort, type Outcome } from "./job.ts";
import type { PlanEntry } from "./plan/plan.ts";
import { cutsPower } from "./plan/schedule.ts";
import type { ReportedFailure } from "./results.ts";

const NO_WRITES =
  "nothing was cut, since the case makes no prog or erase; check that it uses Brownout's device and not a copy in RAM";
const CUT_NOT_REACHED = "a boot finished before the write at which it was to be cut; the code may have changed";
const NO_OPERATIONS = "no I/O error was tried, since the case never uses the device";
const CUT_SHORT = "a limit ended the search early, so some cuts were not tried";
const ENDED_BY_KNOWN = "a known bug ended the run, so what comes after it was not tested";
const LIKELY_MISTAKE =
  "the expected failure is a ReferenceError or TypeError, which may be a mistake in the case; set expect_message";

function scheduleWarning({ job: { schedule } }: PlanEntry, { cuts, boots, search }: Outcome): string | undefined {
  if (search !== undefined)
    return search.ending === "no-writes" ? NO_WRITES : isCutShort(search) ? CUT_SHORT : undefined;
  if (schedule.kind === "io") return boots === 1 ? NO_OPERATIONS : undefined;
  if (schedule.kind === "replay") return cuts < schedule.cuts.length ? CUT_NOT_REACHED : undefined;
  if (cuts > 0 || !cutsPower(schedule)) return undefined;
  return schedule.kind === "list" ? CUT_NOT_REACHED : NO_WRITES;
}

export function warningsOf(entry: PlanEntry, outcome: Outcome, failure?: ReportedFailure): string[] | undefined {
  const { warning, testCase } = entry.selection;
  if (failure !== undefined) {
    if (isCutShort(outcome.search)) return [CUT_SHORT];
    // Only a search gets past a failure, and not past one that needs no cut.
    if (failure.known !== undefined && (!outcome.search || outcome.failure?.cuts.length === 0)) return [ENDED_BY_KNOWN];
    const acceptsAny = failure.expected && testCase.expectedFailure === "";
    return acceptsAny && /^(Reference|Type)Error: /.test(failure.message) ? [LIKELY_MISTAKE] : undefined;
  }
  const all = [warning, scheduleWarning(entry, outcome), ...(outcome.warnings ?? [])];
  const warnings = all.filter((message) => message !== undefined);
  return warnings.length > 0 ? warnings : undefined;
}
