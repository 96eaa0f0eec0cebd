// One case of a fuzz run, from its saved regressions to its report.

import { inflateSync } from "node:zlib";
import { InputError } from "../../../io/input-error.ts";
import type { ProbedFunction } from "../../engines/probes.ts";
import type { AnyModel } from "../../models/model.ts";
import type { KnownBugs } from "../../run/known-bugs.ts";
import { sourceLines } from "../../run/locate.ts";
import { NO_FILE } from "../../suite/inline-suite.ts";
import { type CaseReport, type FuzzReporter, failureOf, failuresOf } from "../report/results.ts";
import {
  boundedCount,
  type Discovery,
  type Performer,
  type Space,
  type TaskAction,
  type TaskResult,
} from "../tasks/task.ts";
import type { Exclusion } from "../triage/names.ts";
import type { Regressions } from "../triage/regression.ts";
import { type Bug, Triage } from "../triage/triage.ts";
import { type FailedTrial, noTotals } from "../trials/trial.ts";
import { adaptBases } from "./bases.ts";
import { Campaign, type CampaignState, type Limits } from "./campaign.ts";
import { Corpus } from "./corpus.ts";
import type { CorpusFile } from "./corpus-file.ts";
import { coverageOf } from "./coverage.ts";
import { mayBeWrongGeometry, withGeometryAdvice } from "./geometry-advice.ts";
import { lostTrial, performNoting } from "./lost-worker.ts";
import { isInScope, type Scope } from "./regression-scope.ts";
import { warningsOf } from "./warnings.ts";

export interface CaseRun extends Scope {
  suite: string;
  case: string;
  model: AnyModel;
  /** As planned before the store was probed. */
  space: Space;
  allFaults: boolean;
  exclusions: Exclusion[];
  known?: KnownBugs;
  limits: Limits;
  /** A text that the message of some failure must hold for the case to pass. */
  expectedFailure?: string;
  state: CampaignState;
  perform: Performer;
  slots(): number;
  regressions?: Regressions;
  /** Absent if the run is not guided. */
  probed?: { edgeCount: number; functions: readonly ProbedFunction[] };
  corpusFile?: CorpusFile;
  /** Gives a failure's frames their source lines. */
  locate?(failure: FailedTrial["failure"]): Promise<FailedTrial["failure"]>;
  reporter: FuzzReporter;
  /** The state may be saved. */
  onProgress?(): void;
  signal?: AbortSignal;
}

const NEVER_MOUNTED = "nothing was fuzzed, since a known or excluded bug keeps the store from mounting";

/** A task that loses its worker is not tried again: the loss is reported as a failure. */
async function performOnce({ perform, signal }: CaseRun, space: Space, action: TaskAction): Promise<TaskResult> {
  const { end, last } = await performNoting(perform, space, action);
  if (end.kind === "done") return end.result;
  return { totals: noTotals(), failedTrials: signal?.aborted ? [] : [lostTrial(last, end)] };
}

/** Saves a bug as a regression, and reports it if it is new. */
async function saveBug(run: CaseRun, space: Space, triage: Triage, bug: Bug): Promise<void> {
  const { failed } = bug;
  const isNew = bug.count === 1 && triage.families.some((family) => family.length === 1 && family[0] === bug);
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
  // Whether these are bugs or the wrong geometry is known only at the end.
  if (isNew && !mayBeWrongGeometry(failed)) run.reporter.onFailure?.(failureOf(bug, run.state.bugs));
}

function boundedSpace(run: CaseRun, space: Space, alphabetSize: number): Space {
  if (space.bounded === undefined) return space;
  if (alphabetSize === 0)
    throw new InputError(`--bounded needs a model with an alphabet, and ${run.model.name} has none`);
  return { ...space, bounded: { ...space.bounded, alphabetSize } };
}

/** Brownout's own errors say nothing of the store, and nor does a failure that cannot be repeated. */
function isExpected(bugs: readonly Bug[], text: string): boolean {
  return bugs.some(({ failed: { failure, flaky } }) => !failure.toolError && !flaky && failure.message.includes(text));
}

function hiddenBugs(triage: Triage, bugs: readonly Bug[]): Pick<CaseReport, "known" | "excluded" | "excludedBugs"> {
  const hidden: ReturnType<typeof hiddenBugs> = { known: [], excluded: {}, excludedBugs: {} };
  for (const bug of bugs) {
    const [note, name] = [triage.noteOf(bug), triage.exclusionOf(bug)];
    if (note !== undefined) hidden.known.push({ ...failureOf(bug, bugs), note });
    else if (name !== undefined) {
      hidden.excluded[name] = (hidden.excluded[name] ?? 0) + bug.count;
      hidden.excludedBugs[name] = [...(hidden.excludedBugs[name] ?? []), bug.name];
    }
  }
  return hidden;
}

export async function fuzzCase(run: CaseRun): Promise<CaseReport> {
  const { state, reporter, signal, expectedFailure } = run;
  const isFresh = state.next === 0 && state.bugs.length === 0;
  // A case that expects a failure must find it, known or not.
  const known = expectedFailure === undefined ? run.known : undefined;
  const triage = new Triage(
    { exclusions: run.exclusions, knownNote: (cause) => known?.noteOf(run.case, cause), readSource: sourceLines },
    state,
  );
  const { probed, corpusFile } = run;
  // A run that ends early may have run workloads that it has not looked at.
  const lookedAt = (): Discovery[] => (state.discoveries ?? []).filter(({ workload = 0 }) => workload < state.next);
  state.discoveries = probed && lookedAt();
  state.replayed ??= corpusFile?.entries.length ?? 0;
  const replayed = corpusFile?.entries.slice(0, state.replayed) ?? [];
  const corpus = probed && new Corpus(probed.edgeCount, run.space, state.discoveries ?? [], replayed);
  const coverage = (): CaseReport["coverage"] => probed && coverageOf(lookedAt(), probed.edgeCount, probed.functions);
  const limits = { ...run.limits, runs: replayed.length + run.limits.runs };
  const campaignOn = (space: Space): Campaign =>
    new Campaign(
      {
        ...run,
        space,
        triage,
        corpus,
        limits,
        onBug: (bug) => saveBug(run, space, triage, bug),
        onProgress({ totals, seconds }) {
          reporter.onProgress?.({ ...totals, seconds, bugs: triage.families.length, coverage: coverage() });
          run.onProgress?.();
        },
      },
      state,
    );

  const opening = campaignOn(run.space);
  const allSaved = isFresh ? (run.regressions?.load(run.model) ?? []) : [];
  const saved = allSaved.filter((one) => isInScope(one, run.space, run.model, run));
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
  if (isFresh) await opening.examine(probe.failedTrials);

  // A store that has not mounted once leaves nothing to fuzz.
  const { storeFacts } = probe;
  const adapted = storeFacts?.mounts ? adaptBases(run.space.bases, run.model, storeFacts, run.allFaults) : undefined;
  const space = adapted && boundedSpace(run, { ...run.space, bases: adapted.bases }, storeFacts?.alphabetSize ?? 0);
  if (space) await campaignOn(space).run();

  const { totals, seconds } = state;
  const replay = async (action: TaskAction) => (await performOnce(run, run.space, action)).failedTrials;
  const bugs = signal?.aborted ? triage.reported : await withGeometryAdvice(triage.reported, replay);
  const found = expectedFailure === undefined ? bugs.length > 0 : isExpected(triage.reported, expectedFailure);
  if (state.bugs.length === 0 && !signal?.aborted && totals.changes === 0) {
    throw new InputError(
      `case ${run.case}: nothing was tested, since the store took no write at all (${totals.refused} were refused)`,
    );
  }
  const unfinished = signal?.aborted && !found;
  const isClean = bugs.length === 0 && !unfinished;
  const ranToEnd = !signal?.aborted && triage.families.length < run.limits.bugs;
  const missing =
    (ranToEnd &&
      known?.missing(
        run.case,
        state.bugs.flatMap(({ cause }) => cause ?? []),
      )) ||
    [];
  return {
    ...{ suite: run.suite, case: run.case, ...totals, seconds, ...hiddenBugs(triage, state.bugs) },
    status: unfinished ? "unfinished" : found === (expectedFailure !== undefined) ? "passed" : "failed",
    expectsFailure: expectedFailure !== undefined,
    failures: failuresOf(bugs, state.bugs),
    regressions: saved.length,
    regressionsLeftOut: allSaved.length - saved.length,
    complete: space?.bounded && state.next >= boundedCount(space),
    coverage: coverage(),
    remarks: [
      ...(adapted?.remarks ?? []),
      ...(corpusFile ? [corpusFile.update(lookedAt(), replayed.length, state.next)] : []),
    ],
    warnings: [
      ...(space && storeFacts && isClean ? warningsOf(state, space, storeFacts) : []),
      ...(!space && isClean ? [NEVER_MOUNTED] : []),
      ...missing,
    ],
  };
}
