// The names that `exclude` takes: a trait, which is then never drawn, or the name of a bug.
import { unknownName } from "../../io/suggest.ts";
import type { AnyModel } from "./model.ts";

/** Symptoms that a bug's name may consist of alone. */
const LONE_SYMPTOM =
  /^((hang|brick|boot-loop)$|(wrong|lost|late|duplicate|image|crash|early|leaked)-|resurrected$|[a-z]+-(e[a-z]+|error-\d+)$|range-|offset-|size-|block-)/;

export function normalName(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/\s*\+\s*/g, "+");
}

export function rejectExclusion({ traitNames }: AnyModel, name: string): string | undefined {
  const known =
    traitNames === undefined || traitNames.includes(name) || /\+|@[\da-f]{6}$/.test(name) || LONE_SYMPTOM.test(name);
  return known ? undefined : unknownName("bug or trait", name, traitNames);
}

/** The traits that these names keep out of every workload. */
export function excludedTraits({ traitNames, hazards = [] }: AnyModel, names: readonly string[]): string[] {
  // A user's model may not list its traits, and then a plain word is taken both ways.
  return names.flatMap((name) => {
    const [first] = name.split("+");
    return hazards.includes(first) || (name === first && (traitNames?.includes(name) ?? true)) ? [first] : [];
  });
}
