import type { BudgetCoverage, BudgetTotals } from "../runner/budget/progress.ts";
import type { RunSummary } from "../runner/results.ts";
import { count, figure } from "./wording.ts";

/** Such as "all 37 kinds of cut; 412 of 5,200 cuts in full". Without `isWhole` there may be kinds that it does not know. */
export function describeCoverage({ kinds, cuts }: BudgetCoverage, isWhole = true): string {
  const short = cuts.short > 0 ? `, and ${figure(cuts.short)} more with a short boot` : "";
  const ofCuts = `${figure(cuts.full)} of ${count(cuts.total, "cut")} in full${short}`;
  if (!kinds?.total) return ofCuts;
  const share = isWhole && kinds.tried === kinds.total ? "all" : `${figure(kinds.tried)} of`;
  return `${share} ${count(kinds.total, "kind")} of cut; ${ofCuts}`;
}

export function describeTotals(totals: BudgetTotals, isWhole = true): string {
  const { uncut } = totals.searches;
  const notBegun = uncut > 0 ? `; only the uncut boot in ${count(uncut, "run")}` : "";
  return describeCoverage(totals, isWhole && uncut === 0) + notBegun;
}

/** The line that says what a budget has covered, if the run had one. */
export function budgetLines({ budget, stopped }: RunSummary): string[] {
  if (budget === undefined) return [];
  const { finished, total } = budget.searches;
  const searches = `${figure(finished)} of ${figure(total)} ${total === 1 ? "search" : "searches"} finished`;
  return [`budget: ${describeTotals(budget, !stopped)}; ${searches}`];
}
