// The name of a bug, and the names that `--exclude` takes. A name describes a shrunk script, as in `lost-write+cut`. Several
// bugs may fit one description, so the exact name of each ends in the ID of its cause, as in `lost-write+cut@3fa2c1`.
import type { AnyModel } from "../../models/model.ts";
import type { Profile } from "../trials/trial.ts";

const CONDITIONS = /^(cut|second-cut|reordered|torn|somebits|mostbits|metastable|ecc|bad-blocks|full)$/;
/** Begins the symptom of a failure that has a source line. */
export const PLACED_SYMPTOM = "crash-";

export const within = (some: readonly string[], all: readonly string[]): boolean =>
  some.every((item) => all.includes(item));
const isPlaced = ({ symptom }: Profile): boolean => symptom.startsWith(PLACED_SYMPTOM);

/** `id` is that of the bug's cause, if it has one. */
export function bugName(profile: Profile, id?: string): string {
  if (profile.hazards.length > 0) return profile.hazards.join("+");
  const words = isPlaced(profile) ? [profile.symptom] : [profile.symptom, ...profile.conditions, ...profile.traits];
  return words.join("+") + (id === undefined ? "" : `@${id}`);
}

function parseDescription(text: string, hazards: readonly string[]): Profile {
  const [symptom, ...rest] = text.split("+");
  if (hazards.includes(symptom)) return { symptom: "", conditions: [], traits: [], hazards: [symptom, ...rest] };
  const conditions = rest.filter((word) => CONDITIONS.test(word));
  return { symptom, conditions, traits: rest.filter((word) => !CONDITIONS.test(word)), hazards: [] };
}

export interface Exclusion {
  name: string;
  profile: Profile;
  id?: string;
}

export function excludedBugs({ hazards = [] }: AnyModel, names: readonly string[]): Exclusion[] {
  return names.map((name) => {
    const [description, id] = name.split("@");
    return { name, profile: parseDescription(description, hazards), id };
  });
}

/** A bug's description is name enough, unless it would exclude one of the other bugs too. */
export function shortName(exactName: string, profile: Profile, others: readonly Profile[]): string {
  const name = bugName(profile);
  return others.some((other) => other !== profile && excludes({ name, profile }, other, undefined)) ? exactName : name;
}

/** A name with no ID stands for every bug that has its symptom and conditions, and either all its traits or no others. */
export function excludes({ profile: named, id }: Exclusion, found: Profile, foundId: string | undefined): boolean {
  if (id !== undefined) return id === foundId;
  if (named.hazards.length > 0 || found.hazards.length > 0)
    return named.hazards.length > 0 && within(named.hazards, found.hazards);
  if (named.symptom !== found.symptom) return false;
  const alike = within(named.traits, found.traits) || within(found.traits, named.traits);
  return isPlaced(named) || (alike && String(named.conditions) === String(found.conditions));
}
