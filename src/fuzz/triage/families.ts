// One fault can show in many forms, each with a cause of its own. Forms that are likely to be one fault are reported as one
// bug. They are still saved, known and excluded one by one, so a wrong guess here hides nothing.
import { windowEnds } from "../../../runner/bugs/window.ts";
import type { FailedTrial } from "../trials/trial.ts";
import { PLACED_SYMPTOM } from "./names.ts";

/** Undefined for a failure that stands alone. */
function familyOf({ profile, failure, examined }: FailedTrial): string | undefined {
  if (!examined || failure.toolError) return undefined;
  if (profile.hazards.length > 0) return `hazard ${profile.hazards[0]}`;
  if (profile.trigger !== undefined) return `trigger ${profile.trigger}`;
  const ends = failure.window && windowEnds(failure.window);
  if (ends !== undefined) return `window ${ends.map(({ file, line }) => `${file}:${line}`)}`;
  // The same assertion, by whatever way it was reached.
  return failure.window === undefined && profile.symptom.startsWith(PLACED_SYMPTOM) ? profile.symptom : undefined;
}

/** The first of each is the one to show: that with the shortest script, and of those with the fewest hazards. */
export function inFamilies<Form extends { failed: FailedTrial }>(forms: readonly Form[]): Form[][] {
  const families = new Map<unknown, Form[]>();
  for (const form of forms) {
    const key = familyOf(form.failed) ?? form;
    families.set(key, [...(families.get(key) ?? []), form]);
  }
  const rank = ({ failed: { trial, profile } }: Form): number => trial.steps.length + 1000 * profile.hazards.length;
  return [...families.values()].map((family) => family.sort((a, b) => rank(a) - rank(b)));
}
