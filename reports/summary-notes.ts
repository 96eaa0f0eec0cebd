// What a run did not cover, in lines for people.
import type { RunNote, RunSummary } from "../runner/results.ts";
import { count, printable } from "./wording.ts";

const CASES_SHOWN = 3;

export function describeNote({ message, runs, cases }: RunNote): string {
  const more = cases.length > CASES_SHOWN ? ` and ${count(cases.length - CASES_SHOWN, "other case")}` : "";
  return printable(`${cases.slice(0, CASES_SHOWN).join(", ")}${more} (${count(runs, "run")}): ${message}`);
}

export function skipLines({ skips = [] }: RunSummary): string[] {
  return skips.map((note) => `skipped: ${describeNote(note)}`);
}

export function warningLines({ warnings = [] }: RunSummary): string[] {
  return warnings.map((note) => `warning: ${describeNote(note)}`);
}

/** The end of the last line, such as "; 1 warning". */
export function describeCaveats({ warnings = [], sampled, known }: RunSummary): string {
  const knownBugs = known ? `; known bugs in ${count(known, "run")}` : "";
  const variants = sampled ? `; variants were sampled in ${count(sampled, "run")}` : "";
  return knownBugs + variants + (warnings.length > 0 ? `; ${count(warnings.length, "warning")}` : "");
}
