// Carries out one task, by running its trials in this thread.
import { deflateSync } from "node:zlib";
import type { DeviceObserver } from "../../../emubd/observer.ts";
import { InputError } from "../../../io/input-error.ts";
import type { Job } from "../../../runner/job.ts";
import { search } from "../../../runner/search/search.ts";
import { Session } from "../../model-cases/session.ts";
import { checkModel } from "../../models/check-model.ts";
import type { Operation, Setup } from "../../models/model.ts";
import { generatedScript, listedScript, type ScriptMaker, traitsOf } from "../../models/script.ts";
import { Explorer } from "../explore/explore.ts";
import { cutSiteKey, evidenceOf } from "../triage/evidence.ts";
import { describeRun, failedTrialOf, fatalTrial } from "../triage/failed-trial.ts";
import { scriptOf } from "../triage/script.ts";
import { shrinkRun } from "../triage/shrink.ts";
import { withFault } from "../trials/configuration.ts";
import { cutsOfId, NO_CUTS } from "../trials/cut-strategy.ts";
import { plainDevice } from "../trials/draw.ts";
import { addTotals, cutPoints, type FailedTrial, newTrial, noTotals, type Trial } from "../trials/trial.ts";
import type { TrialRun } from "../trials/trial-run.ts";
import type { TrialHooks, TrialRunner } from "../trials/trial-runner.ts";
import type { Space, TaskAction, TaskHooks, TaskResult } from "./task.ts";

const PROBED_BASES_MAX = 8;
/** Sending a longer trial after each gain would slow the shrinking. */
const NOTED_STEPS_MAX = 40;
const COUNTED_STEPS_MAX = 20;

/** Sending a longer trial before each of its steps would take the square of its time. */
const WHOLE_NOTE_STEPS_MAX = 300;

const IMAGE_BYTES_MAX = 64 * 2 ** 20;

/** Numbers the sequences over an alphabet, the shorter first: [0], [1], [0, 0], [0, 1] and so on for an alphabet of 2. */
function nthSequence(number: number, alphabetSize: number): number[] {
  const before = Math.floor(number / alphabetSize);
  return [...(before === 0 ? [] : nthSequence(before - 1, alphabetSize)), number % alphabetSize];
}

class TaskRunner {
  readonly result: TaskResult = { totals: noTotals(), failedTrials: [] };
  private readonly runner: TrialRunner;
  private readonly space: Space;
  private readonly hooks: TaskHooks;
  readonly trialHooks: TrialHooks = {};

  constructor(runner: TrialRunner, space: Space, hooks: TaskHooks, stepByStep: true | number | undefined) {
    this.runner = runner;
    this.space = space;
    this.hooks = hooks;
    let notes = 0;
    if (stepByStep === undefined) return;
    this.trialHooks.onStep = (run) => {
      const noteNumber = ++notes;
      if (stepByStep === noteNumber || (stepByStep === true && run.trial.steps.length <= WHOLE_NOTE_STEPS_MAX))
        hooks.note?.(fatalTrial(runner.model, run));
      else if (stepByStep === true)
        hooks.note?.({ ...fatalTrial(runner.model, { trial: newTrial(run.trial), cuts: [] }), noteNumber });
    };
  }

  async probe(drawing: boolean): Promise<void> {
    const { runner, space, trialHooks } = this;
    const storeFacts = {
      mounts: false,
      writes: false,
      syncs: false,
      adaptive: false,
      needsErases: false,
      alphabetSize: 0,
    };
    const observer: DeviceObserver = {
      onOperation({ kind, size }) {
        if (kind === "sync") storeFacts.syncs = true;
        // The place for a cut between calls is a write of no bytes.
        else if (kind !== "read" && size > 0) storeFacts.writes = true;
      },
    };
    for (const base of space.bases.slice(0, PROBED_BASES_MAX).keys()) {
      const where = plainDevice(runner, space, base);
      const run = (script: ScriptMaker): Promise<TrialRun> =>
        runner.run(where, script, NO_CUTS, { ...trialHooks, observer });
      const empty = await run(() => listedScript([]));
      if (this.count(empty, "mounting")) continue;
      storeFacts.mounts = true;
      storeFacts.needsErases ||= empty.rig.device.config.progRule !== "OVERWRITE";
      const [start, setup] = [empty.session.progress?.start, empty.session.setup as Setup];
      const unsound = base === 0 ? checkModel(runner.model, start, setup) : undefined;
      if (unsound !== undefined) throw new InputError(`the model ${runner.model.name} is unsound: ${unsound}`);
      storeFacts.alphabetSize = Math.max(storeFacts.alphabetSize, runner.model.alphabet?.(start, setup).length ?? 0);
      for (const [name, operations] of Object.entries(runner.model.conformance?.(start, setup) ?? {})) {
        const allowed = operations.filter((operation) => !this.isExcluded(start, operation));
        this.count(await run(() => listedScript(allowed)), name);
      }
      if (drawing)
        await run(() =>
          generatedScript(runner.model, start, setup, { seed: base, length: 100, exclude: space.exclude }),
        );
    }
    storeFacts.adaptive = runner.hasAsked("ERASE_COUNT") || runner.hasAsked("BLOCK_COUNT");
    this.result.storeFacts = storeFacts;
  }

  async enumerate(number: number, alphabetSize: number): Promise<void> {
    const { runner, space } = this;
    const devices = space.bases.flatMap(({ faults }, base) => faults.map((fault) => ({ base, fault })));
    const { base, fault } = devices[number % devices.length];
    const where = {
      base,
      defines: runner.configurator.plainest({
        ...space.bases[base],
        defines: withFault(space.bases[base].defines, fault),
      }),
    };
    const digits = nthSequence(Math.floor(number / devices.length), alphabetSize);
    const script: ScriptMaker = (start, setup) => {
      const alphabet = runner.model.alphabet?.(start, setup) ?? [];
      return (index, state) => {
        const operation = alphabet[digits[index]];
        const applies = operation && runner.model.applies?.(state, operation) !== false;
        return applies && !this.isExcluded(state, operation) ? operation : undefined;
      };
    };
    const uncut = await runner.run(where, script, NO_CUTS, this.trialHooks);
    // A workload ends at a step that does not apply, and then equals a shorter one, which has been run already.
    if (uncut.trial.steps.length < digits.length || this.count(uncut) || space.cutsMax === 0) return;
    const listed = listedScript(uncut.trial.steps.map(({ operation }) => operation));
    const session = new Session(runner.model, () => listed);
    const rig = runner.rig(where.defines, () => session);
    if (this.trialHooks.onStep)
      rig.device.observe({ onPowerOn: () => this.trialHooks.onStep?.({ trial: uncut.trial, cuts: rig.path.cuts }) });
    const { cuts, boots, failure } = await search(rig, {} as Job, space.cutsMax);
    addTotals(this.result.totals, { cuts, boots, recoveries: boots - 1 });
    if (failure === undefined) return;
    const run = await runner.run(where, () => listed, cutsOfId(failure.cuts));
    this.result.totals.failing++;
    run.failure ??= failure;
    this.result.failedTrials.push({
      ...failedTrialOf(runner.model, space, run),
      cutSite: await cutSiteKey(runner, run),
    });
  }

  async shrink({ failed, budget, isLater }: TaskAction & { kind: "shrink" }): Promise<void> {
    const { runner, space, hooks } = this;
    const hangs = failed.profile.symptom === "hang";
    hooks.note?.({ ...failed, script: scriptOf(runner.model, failed.trial) });
    const again = await runner.replay(failed.trial, { fullHangLimit: hangs });
    if (hangs && again.failure === undefined) return;
    if (again.failure?.signature !== failed.failure.signature) {
      this.result.failedTrials.push({ ...failed, script: scriptOf(runner.model, failed.trial), flaky: true });
      return;
    }

    const note = (run: TrialRun): void =>
      hooks.note?.({ ...failedTrialOf(runner.model, space, run), script: scriptOf(runner.model, run.trial) });
    const onBetter = (run: TrialRun): void => void (run.trial.steps.length <= NOTED_STEPS_MAX && note(run));
    const { best, cost, movedFrom } = await shrinkRun(runner, again, { space, budget, onBetter });
    // To count the failing cuts of a long script takes seconds, which a run with many bugs needs for new workloads.
    const examined = await this.examine(best, !isLater || best.trial.steps.length <= COUNTED_STEPS_MAX);
    this.result.cost = cost;
    this.result.failedTrials.push({
      ...examined,
      failure: { ...examined.failure, movedFrom },
      conformance: failed.conformance,
    });
  }

  async replay({ defines, operations, cuts }: TaskAction & { kind: "replay" }): Promise<void> {
    const { runner } = this;
    const run = await runner.run(
      { base: 0, defines },
      () => listedScript(operations),
      cutsOfId(cutPoints(cuts)),
      this.trialHooks,
    );
    if (run.failure) this.result.failedTrials.push(await this.examine(run));
  }

  async image(trial: Trial): Promise<void> {
    const { device } = (await this.runner.replay(trial)).rig;
    if (device.sizeBytes <= IMAGE_BYTES_MAX) this.result.image = deflateSync(device.toImage()).toString("base64");
  }

  /** A run as it is reported, with its script and all that its cause is made from. */
  private async examine(run: TrialRun, wholeBoot = true): Promise<FailedTrial> {
    const { runner, space } = this;
    const failed = failedTrialOf(runner.model, space, run);
    const failure = { ...failed.failure, ...(await evidenceOf(runner, space, run, wholeBoot)) };
    return { ...failed, failure, examined: true, script: await describeRun(runner, run) };
  }

  private isExcluded(state: unknown, operation: Operation): boolean {
    const { model } = this.runner;
    const { exclude } = this.space;
    if (exclude.length === 0 || model.applies?.(state, operation) === false) return exclude.includes(operation.op);
    return traitsOf(model, state, operation).some((trait) => exclude.includes(trait));
  }

  /** Returns whether the run failed. */
  private count(run: TrialRun, conformance?: string): boolean {
    const { totals, failedTrials } = this.result;
    const { length: cuts } = run.cuts;
    addTotals(totals, {
      ...run.session.counts,
      workloads: conformance ? 0 : 1,
      cuts,
      recoveries: cuts,
      boots: run.rig.boots,
    });
    if (run.failure === undefined) return false;
    totals.failing++;
    failedTrials.push({ ...failedTrialOf(this.runner.model, this.space, run), conformance });
    return true;
  }
}

function stepByStepOf(action: TaskAction): true | number | undefined {
  return action.kind === "probe"
    ? true
    : action.kind === "explore" || action.kind === "replay"
      ? action.stepByStep
      : undefined;
}

export async function performTask(
  runner: TrialRunner,
  space: Space,
  action: TaskAction,
  hooks: TaskHooks = {},
): Promise<TaskResult> {
  const worker = new TaskRunner(runner, space, hooks, stepByStepOf(action));
  runner.heartbeat = hooks.heartbeat ?? (() => {});
  hooks.begin?.(0);
  if (action.kind === "probe") await worker.probe(action.drawing);
  else if (action.kind === "shrink") await worker.shrink(action);
  else if (action.kind === "replay") await worker.replay(action);
  else if (action.kind === "image") await worker.image(action.trial);
  else {
    const explorer = new Explorer(runner, space, action.guide, worker.trialHooks);
    const { failedTrials } = worker.result;
    for (let number = action.first; number < action.first + action.count; number++) {
      hooks.begin?.(number);
      const before = failedTrials.length;
      await (space.bounded
        ? worker.enumerate(number, space.bounded.alphabetSize)
        : explorer.explore(number, worker.result));
      for (const failed of failedTrials.slice(before)) failed.workload = number;
    }
  }
  return worker.result;
}
