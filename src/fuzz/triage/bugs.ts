// Decides whether two failures are the same bug, from the conditions and traits that are left in their shrunk scripts.
import type { AnyModel } from "../../models/model.ts";
import type { Profile } from "../trials/trial.ts";
import { PLACED_SYMPTOM } from "./failed-trial.ts";

const CONDITIONS = /^(cut|second-cut|reordered|torn|somebits|mostbits|metastable|ecc|bad-blocks|full)$/;

const within = (some: readonly string[], all: readonly string[]): boolean => some.every((item) => all.includes(item));
/** A failed assertion is known by its line, however it was reached. */
const isPlaced = ({ symptom }: Profile): boolean => symptom.startsWith(PLACED_SYMPTOM);

export function bugName(profile: Profile): string {
  if (profile.hazards.length > 0) return profile.hazards.join("+");
  return isPlaced(profile) ? profile.symptom : [profile.symptom, ...profile.conditions, ...profile.traits].join("+");
}

function parseBugName(name: string, hazards: readonly string[]): Profile {
  const [symptom, ...rest] = name.split("+");
  if (hazards.includes(symptom)) return { symptom: "", conditions: [], traits: [], hazards: [symptom, ...rest] };
  const conditions = rest.filter((word) => CONDITIONS.test(word));
  return { symptom, conditions, traits: rest.filter((word) => !CONDITIONS.test(word)), hazards: [] };
}

export interface NamedBug {
  name: string;
  profile: Profile;
}

/** These may still happen, but are not reported. */
export function excludedBugs({ hazards = [] }: AnyModel, names: readonly string[]): NamedBug[] {
  return names.map((name) => ({ name, profile: parseBugName(name, hazards) }));
}

/** Whether a failure has all that a known bug needs, so that shrinking might show it to be that bug. */
export function mayExplain(known: Profile, found: Profile): boolean {
  if (known.hazards.length > 0) return within(known.hazards, found.hazards);
  if (known.symptom !== found.symptom) return false;
  // A torn or reordered cut can show any bug that a clean cut can.
  const conditions = found.conditions.some((condition) => !["bad-blocks", "full"].includes(condition))
    ? [...found.conditions, "cut"]
    : found.conditions;
  return isPlaced(known) || (within(known.conditions, conditions) && within(known.traits, found.traits));
}

/** Both must be shrunk. */
export function isSameBug(known: Profile, found: Profile): boolean {
  if (known.hazards.length > 0 || found.hazards.length > 0) return known.hazards.length > 0 && mayExplain(known, found);
  if (known.symptom !== found.symptom) return false;
  if (isPlaced(known)) return true;
  const alike = within(known.traits, found.traits) || within(found.traits, known.traits);
  return alike && String(known.conditions) === String(found.conditions);
}
