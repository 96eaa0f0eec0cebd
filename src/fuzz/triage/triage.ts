// Decides which failing workloads are worth shrinking, and which bug each shrunk one is.
import type { Cause } from "../../../runner/bugs/bug-data.ts";
import { causeId, causeKey, causeOf, type SourceReader } from "../../../runner/bugs/cause.ts";
import { symptomKey } from "../../../runner/bugs/stretches.ts";
import type { FailedTrial } from "../trials/trial.ts";
import { inFamilies } from "./families.ts";
import { bugName, type Exclusion, excludes, within } from "./names.ts";

/** A bug with a longer script is shrunk again whenever a shorter workload seems to show it. */
const SHORT_ENOUGH = 10;
/** A longer workload is costly to shrink. */
const LONG_WORKLOAD = 200;

/** In the units of `TrialRun.cost`. It keeps the shrinking of failures that may be nothing new to a small part of a run. */
const RECHECK_COST = { forAll: 1_000_000, atFirst: 1_500_000, perWorkload: 1000 };
/**
 * That is multiplied by these, so that the more likely a failure is to be a new bug, the longer there is something left
 * for it. One that would not be reported gets the most, since a wrong guess there would be a false pass.
 */
const ALLOWANCE = { familiar: 1, sameOperation: 1.5, sameTrigger: 2, sameSymptom: 4, hidden: 20 };
/** Common symptoms use up those allowances. So that they cannot hide a rare one, each is shrunk this often in any case. */
const FREE_SHRINKS = 4;

export interface SavedBug {
  id: string;
  file: string;
  image?: string;
}

export interface Bug {
  name: string;
  /** Absent if its failure could not be examined, as after a hang. It is then known by its name. */
  cause?: Cause;
  failed: FailedTrial;
  /** How many failing workloads were shrunk to it or looked like it, and how many only looked like it. */
  count: number;
  guessed?: number;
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
  /** Those that are known or excluded are here too. */
  bugs: Bug[];
  /** How many failures there have been with each look. */
  seen: Record<string, number>;
  /** For each look, the index of the bug that it was last shrunk to. */
  shrunkTo?: Record<string, number>;
  /** What has been spent on shrinking failures that looked like known bugs. */
  recheckCost: number;
  /** How many failures with each symptom have been shrunk. */
  shrinksBySymptom?: Record<string, number>;
}

export interface TriageOptions {
  exclusions: readonly Exclusion[];
  /** The note of a bug that is known. */
  knownNote?(cause: Cause): string | undefined;
  readSource: SourceReader;
}

const size = ({ trial }: FailedTrial): number => trial.steps.length;

/** The 1st, 2nd, 4th, 8th and so on of a look are checked again. With `rarely`, the 1st, 4th, 16th and so on. */
function isDueForRecheck(count: number, rarely: boolean): boolean {
  const doublings = Math.log2(count);
  return Number.isInteger(doublings) && (!rarely || doublings % 2 === 0);
}

/** What can be told of a failure without shrinking it. */
const lookOf = ({ failure, cutSite = "" }: FailedTrial): string => `${symptomKey(failure)} ${cutSite}`;

const lastKindOf = ({ trial }: FailedTrial): string | undefined => trial.steps.at(-1)?.operation.op;

function likenessOf(failed: FailedTrial, bug: FailedTrial): keyof typeof ALLOWANCE {
  if (failed.profile.symptom === bug.profile.symptom && lastKindOf(failed) === lastKindOf(bug)) return "sameOperation";
  return failed.profile.trigger === undefined ? "sameSymptom" : "sameTrigger";
}

export class Triage {
  private readonly state: TriageState;
  private readonly options: TriageOptions;

  constructor(options: TriageOptions, state: TriageState) {
    this.options = options;
    this.state = state;
  }

  /** The bugs that are neither known nor excluded. */
  get reported(): Bug[] {
    return this.state.bugs.filter((bug) => !this.isHidden(bug));
  }

  /** Those, with the forms of each bug together. */
  get families(): Bug[][] {
    return inFamilies(this.reported);
  }

  exclusionOf({ failed, cause }: Bug): string | undefined {
    return this.options.exclusions.find((exclusion) => excludes(exclusion, failed.profile, cause && causeId(cause)))
      ?.name;
  }

  noteOf({ cause }: Bug): string | undefined {
    return cause && this.options.knownNote?.(cause);
  }

  /**
   * A failure is `new` if it is like no bug so far. Of the others, as many as can be afforded are shrunk as a `recheck`, in
   * case a new bug looks like an old one. The rest are `familiar`, and are counted with the bug that they look like.
   */
  judge(failed: FailedTrial, timeIsUp: boolean): "new" | "recheck" | "familiar" {
    const { seen, recheckCost, shrinksBySymptom = {} } = this.state;
    const isRare = (shrinksBySymptom[failed.profile.symptom] ?? 0) < FREE_SHRINKS && size(failed) <= LONG_WORKLOAD;
    const affords = (factor: number): boolean =>
      (isRare && failed.profile.hazards.length === 0) ||
      recheckCost <= factor * (RECHECK_COST.atFirst + RECHECK_COST.perWorkload * (failed.workload ?? 0));
    const suspects = this.suspectsOf(failed);
    const [bug] = suspects;
    if (bug === undefined) {
      const akin = this.reportedAkinTo(failed);
      if (akin === undefined) return "new";
      const likeness = likenessOf(failed, akin.failed);
      const isWanted = affords(ALLOWANCE[likeness]) && !(timeIsUp && likeness === "sameTrigger");
      return isWanted ? "recheck" : this.countWith(akin);
    }
    const hazardous = bug.failed.profile.hazards.length > 0;
    const key = hazardous ? bug.name : [lookOf(failed), ...suspects.map(({ name }) => name)].join(" ");
    const count = (seen[key] ?? 0) + 1;
    seen[key] = count;
    const hidden = this.isHidden(bug);
    const improves =
      !hidden && !bug.fromRegression && size(bug.failed) > SHORT_ENOUGH && size(failed) < size(bug.failed);
    // A hazard is nearly always the cause of a failure that has it, so a recheck seldom shows anything new.
    // With no cut to go by, only shrinking tells two bugs apart.
    const wanted = hidden || (failed.cutSite === undefined && recheckCost < RECHECK_COST.forAll);
    const due = (wanted && !hazardous) || isDueForRecheck(count, hazardous || size(failed) > LONG_WORKLOAD);
    const affordable = affords(hidden ? ALLOWANCE.hidden : ALLOWANCE.familiar);
    if (!timeIsUp && affordable && (improves || due)) return "recheck";
    // The recheck that was due is left to the next failure with this look.
    if (due) seen[key]--;
    return this.countWith(bug);
  }

  /**
   * Takes a failure whose frames have their source lines. `found` is the one that it was shrunk from. Returns the bug if
   * it is to be reported, and is new or now has a shorter script.
   */
  record(failed: FailedTrial, found: FailedTrial = failed): Bug | undefined {
    const { state } = this;
    const cause = this.causeOf(failed);
    const name = bugName(failed.profile, cause && causeId(cause));
    const earlier = state.bugs.find((bug) =>
      bug.cause && cause ? causeKey(bug.cause) === causeKey(cause) : bug.name === name,
    );
    const bug = earlier ?? { name, cause, failed, count: 0 };
    if (earlier === undefined) state.bugs.push(bug);
    bug.count++;
    const { symptom } = found.profile;
    state.shrinksBySymptom = { ...state.shrinksBySymptom, [symptom]: (state.shrinksBySymptom?.[symptom] ?? 0) + 1 };
    state.shrunkTo ??= {};
    state.shrunkTo[lookOf(found)] = state.bugs.indexOf(bug);
    if (earlier !== undefined) {
      if (bug.fromRegression || size(failed) >= size(bug.failed)) return undefined;
      Object.assign(bug, { name, failed, outdated: bug.saved ? [bug.saved] : [] });
    }
    return this.isHidden(bug) ? undefined : bug;
  }

  private countWith(bug: Bug): "familiar" {
    bug.count++;
    bug.guessed = (bug.guessed ?? 0) + 1;
    return "familiar";
  }

  /** A bug that fails the run anyway, and of which a failure may be another form. A symptom that is new has none. */
  private reportedAkinTo(found: FailedTrial): Bug | undefined {
    const { symptom, trigger } = found.profile;
    const { reported } = this;
    const alike = reported.filter(({ failed }) => failed.profile.symptom === symptom);
    // A bug that needs no trigger shows on any device.
    const fitting = alike.filter(({ failed }) => [undefined, trigger].includes(failed.profile.trigger));
    const closest = fitting.find(({ failed }) => lastKindOf(failed) === lastKindOf(found));
    if (closest !== undefined || trigger === undefined || alike.length === 0) return closest ?? fitting[0];
    return reported.find(({ failed }) => failed.profile.trigger === trigger);
  }

  private isHidden(bug: Bug): boolean {
    return this.exclusionOf(bug) !== undefined || this.noteOf(bug) !== undefined;
  }

  private causeOf({ failure, profile, examined }: FailedTrial): Cause | undefined {
    if (!examined || failure.toolError) return undefined;
    // Once a store has been used in a way that it does not support, anything may follow.
    if (profile.hazards.length > 0) return { violated: "anything", needs: profile.hazards };
    return causeOf(failure, this.options.readSource);
  }

  /** The bugs that a failure may be, the likeliest first. */
  private suspectsOf(found: FailedTrial): Bug[] {
    const { bugs, shrunkTo = {} } = this.state;
    const { symptom, conditions, traits, hazards } = found.profile;
    const byHazard = bugs.filter(
      ({ failed: { profile } }) => profile.hazards.length > 0 && within(profile.hazards, hazards),
    );
    if (byHazard.length > 0) return byHazard;
    const last: Bug | undefined = bugs[shrunkTo[lookOf(found)]];
    if (last === undefined || last.failed.profile.hazards.length > 0) return [];
    if (found.cutSite !== undefined) return [last];
    // With no cut to go by, a failure can be a bug only if it has all that the bug's script needs. Any cut is a reboot too.
    const has = [...conditions, ...traits, ...(found.cuts.length > 0 ? ["cut"] : [])];
    const fits = ({ failed: { profile } }: Bug): boolean =>
      (profile.symptom === symptom || profile === last.failed.profile) &&
      profile.hazards.length === 0 &&
      within([...profile.conditions, ...profile.traits], has);
    return [...new Set([last, ...bugs])].filter(fits);
  }
}
