// Decides which failing workloads are worth shrinking, and which bug each shrunk one is.

import type { FailedTrial, Profile } from "../trials/trial.ts";
import { bugName, isSameBug, mayExplain, type NamedBug } from "./bugs.ts";

/** A bug with a longer script is shrunk again whenever a shorter workload seems to show it. */
const SHORT_ENOUGH = 10;
/** A longer workload is costly to shrink. */
const LONG_WORKLOAD = 200;

/** In the units of `TrialRun.cost`. It keeps the shrinking of known bugs to a small part of a run. */
const RECHECK_COST = { atFirst: 4_000_000, perWorkload: 4000 };

export interface SavedBug {
  id: string;
  file: string;
  image?: string;
}

export interface Bug {
  name: string;
  failed: FailedTrial;
  /** How many failing workloads were shrunk to it, or looked like it. */
  count: number;
  /** It comes from a saved regression, which is not written again. */
  fromRegression?: boolean;
  /** Set if the geometry is the likely cause. */
  advice?: string;
  /** Set by whoever saves it. */
  saved?: SavedBug;
  /** What was saved of it before it got a shorter script. */
  outdated?: SavedBug[];
}

/** Plain JSON, so that a run can be resumed. */
export interface TriageState {
  bugs: Bug[];
  /** How many failures there have been of each rough kind. */
  seen: Record<string, number>;
  /** How many failures were of each excluded bug. */
  excluded: Record<string, number>;
  /** What has been spent on shrinking failures that looked like known bugs. */
  recheckCost: number;
}

const size = ({ trial }: FailedTrial): number => trial.steps.length;

/** The 1st, 2nd, 4th, 8th and so on of a kind are checked again. With `rarely`, the 1st, 4th, 16th and so on. */
function isDueForRecheck(count: number, rarely: boolean): boolean {
  const doublings = Math.log2(count);
  return Number.isInteger(doublings) && (!rarely || doublings % 2 === 0);
}

/** A script that stayed long may have conditions that it does not need, so it is no proof of a second bug. */
function mayBeLongFormOf(long: FailedTrial, short: FailedTrial): boolean {
  return size(long) > SHORT_ENOUGH && size(long) > size(short) && mayExplain(short.profile, long.profile);
}

export class Triage {
  readonly state: TriageState;
  private readonly exclusions: readonly NamedBug[];

  constructor(exclusions: readonly NamedBug[], state: TriageState) {
    this.exclusions = exclusions;
    this.state = state;
  }

  /** The bugs at which shrinking may stop, since it could not improve on what is known of them. */
  get settled(): Profile[] {
    const short = this.state.bugs.filter((bug) => bug.fromRegression || size(bug.failed) <= SHORT_ENOUGH);
    return [...short.map(({ failed }) => failed.profile), ...this.exclusions.map(({ profile }) => profile)];
  }

  /**
   * A failure is `new` if no known bug could explain it. Of the others, a falling share is shrunk as a `recheck`, in case
   * a new bug looks like a known one. The rest are `known`, and are counted with the bug that they look like.
   */
  judge(failed: FailedTrial, timeIsUp: boolean): "new" | "recheck" | "known" {
    const { profile } = failed;
    const { bugs, seen } = this.state;
    const known: NamedBug[] = [
      ...bugs.map(({ name, failed }) => ({ name, profile: failed.profile })),
      ...this.exclusions,
    ];
    const suspects = known.filter((other) => mayExplain(other.profile, profile));
    const hazardous = suspects.find((other) => other.profile.hazards.length > 0);
    const key =
      hazardous?.name ?? [profile.symptom, profile.conditions[0], ...suspects.map(({ name }) => name)].join(" ");
    const count = (seen[key] ?? 0) + 1;
    seen[key] = count;
    if (suspects.length === 0) return "new";
    const [suspect] = suspects;
    const bug = bugs.find(({ name }) => name === suspect.name);
    const improves = bug && !bug.fromRegression && size(bug.failed) > SHORT_ENOUGH && size(failed) < size(bug.failed);
    // A hazard is nearly always the cause of a failure that has it, so a recheck seldom shows anything new.
    const due = isDueForRecheck(count, hazardous !== undefined || size(failed) > LONG_WORKLOAD);
    const affordable =
      this.state.recheckCost <= RECHECK_COST.atFirst + RECHECK_COST.perWorkload * (failed.workload ?? 0);
    if (!timeIsUp && affordable && (improves || due)) return "recheck";
    // The recheck that was due is left to the next failure of this kind.
    if (due) seen[key]--;
    this.count(suspect.name);
    return "known";
  }

  /** Returns the bug if it is new, or now has a shorter script. */
  record(failed: FailedTrial): Bug | undefined {
    const { bugs } = this.state;
    const { profile } = failed;
    const excluded = this.exclusions.find((other) => isSameBug(other.profile, profile));
    if (excluded) return void this.count(excluded.name);
    const bug =
      bugs.find((known) => isSameBug(known.failed.profile, profile)) ??
      bugs.find((known) => mayBeLongFormOf(failed, known.failed) || mayBeLongFormOf(known.failed, failed));
    if (bug === undefined) {
      bugs.push({ name: bugName(profile), failed, count: 1 });
      return bugs.at(-1);
    }
    bug.count++;
    if (bug.fromRegression || size(failed) >= size(bug.failed)) return undefined;
    // A shorter script has fewer conditions and traits, so it may now match other bugs too. Those are merged into it.
    const duplicates = bugs.filter(
      (other) => other !== bug && !other.fromRegression && isSameBug(profile, other.failed.profile),
    );
    for (const duplicate of duplicates) {
      bugs.splice(bugs.indexOf(duplicate), 1);
      bug.count += duplicate.count;
    }
    const [shortest] = [failed, ...duplicates.map((duplicate) => duplicate.failed)].sort((a, b) => size(a) - size(b));
    const outdated = [bug, ...duplicates].flatMap(({ saved }) => saved ?? []);
    return Object.assign(bug, { name: bugName(shortest.profile), failed: shortest, outdated });
  }

  private count(name: string): void {
    const { bugs, excluded } = this.state;
    const bug = bugs.find((known) => known.name === name);
    if (bug) bug.count++;
    else excluded[name] = (excluded[name] ?? 0) + 1;
  }
}
