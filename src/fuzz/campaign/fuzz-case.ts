// One case of a fuzz run, from its saved regressions to its report.
import { inflateSync } from "node:zlib";
import { InputError } from "../../../io/input-error.ts";
import type { AnyModel } from "../../models/model.ts";
import { NO_FILE } from "../../suite/inline-suite.ts";
import { type CaseReport, type FuzzReporter, failureOf } from "../report/results.ts";
import { boundedCount, type Performer, type Space, type TaskAction, type TaskResult } from "../tasks/task.ts";
import type { NamedBug } from "../triage/bugs.ts";
import { mayExplain } from "../triage/bugs.ts";
import type { Regressions, SavedCase } from "../triage/regression.ts";
import type { Bug } from "../triage/triage.ts";
import { type FailedTrial, noTotals } from "../trials/trial.ts";
import { adaptBases } from "./bases.ts";
import { Campaign, type CampaignState, type Limits } from "./campaign.ts";
import { lostTrial } from "./lost-worker.ts";

export interface CaseRun {
  suite: string;
  case: string;
  model: AnyModel;
  /** Its bases have yet to be suited to the store, and `bounded` lacks its letters. */
  space: Space;
  allFaults: boolean;
  exclusions: NamedBug[];
  limits: Limits;
  /** A text that the message of some failure must hold for the case to pass. */
  expectedFailure?: string;
  state: CampaignState;
  perform: Performer;
  slots(): number;
  regressions?: Regressions;
  /** The defines that -D sets. */
  overridden?: readonly string[];
  /** Gives a failure's frames their source lines. */
  locate?(failure: FailedTrial["failure"]): Promise<FailedTrial["failure"]>;
  reporter: FuzzReporter;
  /** The state may be saved. */
  onProgress?(): void;
  signal?: AbortSignal;
}

/** Does work that must not be retried: a worker that is lost to it is a finding. */
async function performOnce({ perform, signal }: CaseRun, space: Space, action: TaskAction): Promise<TaskResult> {
  let last: FailedTrial | undefined;
  const end = await perform(space, action, (note) => {
    last = note;
  });
  if (end.kind === "done") return end.result;
  return { totals: noTotals(), failedTrials: signal?.aborted ? [] : [lostTrial(last, end)] };
}

async function keep(run: CaseRun, space: Space, bug: Bug): Promise<void> {
  const { failed } = bug;
  const isNew = bug.count === 1;
  failed.failure = (await run.locate?.(failed.failure)) ?? failed.failure;
  if (run.regressions && !bug.fromRegression) {
    const end =
      failed.fatal || run.signal?.aborted
        ? undefined
        : await run.perform(space, { kind: "image", trial: failed.trial });
    const image = end?.kind === "done" ? end.result.image : undefined;
    bug.saved = run.regressions.save(bug, image === undefined ? undefined : inflateSync(Buffer.from(image, "base64")));
  }
  // A case that has no file of its own has that of its regression.
  if (failed.failure.file === NO_FILE) Object.assign(failed.failure, { file: bug.saved?.file, line: 1 });
  if (isNew) run.reporter.onFailure?.(failureOf(bug));
}

/** A regression is left out if the command line asks for other defines or fewer cuts than it has. */
function isInScope({ space, overridden = [] }: CaseRun, { defines, cuts }: SavedCase): boolean {
  const agrees = (name: string): boolean =>
    (name === "POWERLOSS_BEHAVIOR" && cuts.length === 0) ||
    space.bases.some((base) => (base.defines[name] ?? "0") === (defines[name] ?? "0"));
  return cuts.length <= space.cutsMax && overridden.every(agrees);
}

function boundedSpace(run: CaseRun, space: Space, alphabetSize: number): Space {
  if (space.bounded === undefined) return space;
  if (alphabetSize === 0)
    throw new InputError(`--bounded needs a model with an alphabet, and ${run.model.name} has none`);
  return { ...space, bounded: { ...space.bounded, alphabetSize } };
}

export async function fuzzCase(run: CaseRun): Promise<CaseReport> {
  const { state, reporter, signal, expectedFailure } = run;
  const isFresh = state.next === 0 && state.bugs.length === 0;
  const campaignOn = (space: Space): Campaign =>
    new Campaign(
      {
        ...run,
        space,
        onBug: (bug) => keep(run, space, bug),
        onProgress({ totals, seconds, bugs }) {
          reporter.onProgress?.({ ...totals, seconds, bugs: bugs.length });
          run.onProgress?.();
        },
      },
      state,
    );

  const opening = campaignOn(run.space);
  const saved = (isFresh ? (run.regressions?.load(run.model) ?? []) : []).filter((one) => isInScope(run, one));
  for (const { id, file, ...replay } of saved) {
    for (const failed of (await performOnce(run, run.space, { kind: "replay", ...replay })).failedTrials) {
      const excluded = failed.profile.traits.some((trait) => run.space.exclude.includes(trait));
      if (!excluded) await opening.report(failed, { fromRegression: true, saved: { id, file } });
    }
  }
  let probe = await performOnce(run, run.space, { kind: "probe", drawing: true });
  if (probe.storeFacts === undefined) {
    // Its worker was lost, which should not keep the other bugs from being found.
    const plainer = await performOnce(run, run.space, { kind: "probe", drawing: false });
    probe = { ...plainer, failedTrials: [...probe.failedTrials, ...plainer.failedTrials] };
  }
  const unknown = probe.failedTrials.filter(
    ({ profile }) => !state.bugs.some((bug) => mayExplain(bug.failed.profile, profile)),
  );
  if (isFresh) await opening.examine(unknown);

  // A store that has not mounted once leaves nothing to fuzz.
  const { storeFacts } = probe;
  const adapted = storeFacts?.mounts ? adaptBases(run.space.bases, run.model, storeFacts, run.allFaults) : undefined;
  const space = adapted && boundedSpace(run, { ...run.space, bases: adapted.bases }, storeFacts?.alphabetSize ?? 0);
  if (space) await campaignOn(space).run();

  const { totals, seconds, excluded, bugs } = state;
  const found = bugs.some(({ failed }) => failed.failure.message.includes(expectedFailure ?? ""));
  if (bugs.length === 0 && !signal?.aborted && totals.changes === 0) {
    throw new InputError(
      `case ${run.case}: nothing was tested, since the store took no write at all (${totals.refused} were refused)`,
    );
  }
  const unfinished = signal?.aborted && !found;
  return {
    ...{ suite: run.suite, case: run.case, ...totals, seconds, excluded },
    status: unfinished ? "unfinished" : found === (expectedFailure !== undefined) ? "passed" : "failed",
    expectsFailure: expectedFailure !== undefined,
    failures: bugs.map(failureOf),
    regressions: saved.length,
    complete: space?.bounded && state.next >= boundedCount(space),
    remarks: adapted?.remarks ?? [],
  };
}
