// Carries out one task, by running its trials in this thread.
import { deflateSync } from "node:zlib";
import type { DeviceObserver } from "../../../emubd/observer.ts";
import { contentHash } from "../../../io/cache.ts";
import { InputError } from "../../../io/input-error.ts";
import { stackKey } from "../../../runner/bugs/write-sites.ts";
import type { Job } from "../../../runner/job.ts";
import { search } from "../../../runner/search/search.ts";
import { Session } from "../../model-cases/session.ts";
import { checkModel } from "../../models/check-model.ts";
import type { Operation, Setup } from "../../models/model.ts";
import { Code, wasRefused } from "../../models/progress.ts";
import { RandomSource } from "../../models/random.ts";
import { generatedScript, listedScript, type ScriptMaker, traitsOf } from "../../models/script.ts";
import { cutSiteOf, evidenceOf, failsInRecovery } from "../triage/evidence.ts";
import { codeOf, describeRun, failedTrialOf, fatalTrial } from "../triage/failed-trial.ts";
import { scriptOf } from "../triage/script.ts";
import { shrinkRun } from "../triage/shrink.ts";
import { type Base, type Defines, withFault } from "../trials/configuration.ts";
import { cutsOfId, NO_CUTS } from "../trials/cut-strategy.ts";
import { runDrawn } from "../trials/draw.ts";
import { addTotals, cutPoints, type FailedTrial, noTotals, type Trial } from "../trials/trial.ts";
import type { TrialHooks, TrialRun, TrialRunner } from "../trials/trial-runner.ts";
import type { Space, TaskAction, TaskHooks, TaskResult } from "./task.ts";

const PROBED_BASES_MAX = 8;
/** Sending a longer trial after each gain would slow the shrinking. */
const NOTED_STEPS_MAX = 40;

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
  private readonly trialHooks: TrialHooks = {};

  constructor(runner: TrialRunner, space: Space, hooks: TaskHooks, notesEachStep: boolean) {
    this.runner = runner;
    this.space = space;
    this.hooks = hooks;
    if (notesEachStep) this.trialHooks.onStep = (run) => hooks.note?.(fatalTrial(runner.model, run));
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
      const where = this.asGiven(base);
      const run = (script: ScriptMaker): Promise<TrialRun> =>
        runner.run(where, script, NO_CUTS, { ...trialHooks, observer });
      const empty = await run(() => listedScript([]));
      if (this.count(empty, "mounting")) continue;
      storeFacts.mounts = true;
      storeFacts.needsErases ||= empty.rig.device.config.progRule !== "OVERWRITE";
      const [start, setup] = [empty.session.progress?.states[0], empty.session.setup as Setup];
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
    storeFacts.adaptive = runner.asked.has("ERASE_COUNT") || runner.asked.has("BLOCK_COUNT");
    this.result.storeFacts = storeFacts;
  }

  async explore(workload: number): Promise<void> {
    const run = await runDrawn(
      this.runner,
      this.space,
      RandomSource.seeded(this.space.seed, workload),
      this.result.erased ? this.trialHooks : this.hooksThatSeeErases(),
    );
    if (run.failure && !run.session.mounted && (await this.isUnsuitableDevice(run))) this.result.totals.unfit++;
    else if (this.count(run)) await this.noteCutSite(run);
  }

  async enumerate(number: number, alphabetSize: number): Promise<void> {
    const { runner, space } = this;
    const devices = space.bases.flatMap(({ faults }, base) => faults.map((fault) => ({ base, fault })));
    const { base, fault } = devices[number % devices.length];
    const where = {
      base,
      defines: this.plainDefines({ ...space.bases[base], defines: withFault(space.bases[base].defines, fault) }),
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
    const rig = runner.rig(where.defines, new Session(runner.model, () => listed));
    if (this.trialHooks.onStep)
      rig.device.observe({ onPowerOn: () => this.trialHooks.onStep?.({ trial: uncut.trial, cuts: rig.path.cuts }) });
    const { cuts, boots, failure } = await search(rig, {} as Job, space.cutsMax);
    addTotals(this.result.totals, { cuts, boots });
    if (failure === undefined) return;
    const run = await runner.run(where, () => listed, cutsOfId(failure.cuts));
    this.result.totals.failing++;
    this.result.failedTrials.push(failedTrialOf(runner.model, { ...run, failure: run.failure ?? failure }));
    await this.noteCutSite(run);
  }

  async shrink({ failed, budget }: TaskAction & { kind: "shrink" }): Promise<void> {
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
      hooks.note?.({ ...failedTrialOf(runner.model, run), script: scriptOf(runner.model, run.trial) });
    const onBetter = (run: TrialRun): void => void (run.trial.steps.length <= NOTED_STEPS_MAX && note(run));
    const { best, cost, movedFrom } = await shrinkRun(runner, again, { space, budget, onBetter });
    const examined = await this.examine(best);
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
  private async examine(run: TrialRun): Promise<FailedTrial> {
    const { runner, space } = this;
    const failed = failedTrialOf(runner.model, run);
    const failure = { ...failed.failure, ...(await evidenceOf(runner, space, run)) };
    return { ...failed, failure, examined: true, script: await describeRun(runner, run) };
  }

  /** For the failure that was added last. It lets the triage see a new bug without shrinking each failure. */
  private async noteCutSite(run: TrialRun): Promise<void> {
    const site = failsInRecovery(run.trial) ? await cutSiteOf(this.runner, run) : undefined;
    const failed = this.result.failedTrials.at(-1) as FailedTrial;
    if (site?.frames.length) failed.cutSite = contentHash([site.kind, stackKey(site.frames)]).slice(0, 12);
  }

  /** An observer slows the device, so a task has one only until it has seen an erase. */
  private hooksThatSeeErases(): TrialHooks {
    const { result, trialHooks } = this;
    let isPastFirstMount = false;
    return {
      onStep(run) {
        isPastFirstMount = run.trial.steps.length > 0;
        trialHooks.onStep?.(run);
      },
      observer: {
        onOperation({ kind, size }) {
          result.erased ||= kind === "erase" && size > 0 && isPastFirstMount;
        },
      },
    };
  }

  /** A base with the plainest value of each varied define. A store that cannot mount on it has a bug. */
  private asGiven(base: number): Pick<Trial, "base" | "defines"> {
    const { defines, fixed } = this.space.bases[base];
    const optional = (this.runner.model.knobs ?? []).filter((knob) => knob.ifAdaptive).map((knob) => knob.name);
    return { base, defines: this.plainDefines({ defines, fixed: [...fixed, ...optional] }) };
  }

  private plainDefines(base: Pick<Base, "defines" | "fixed">): Defines {
    return this.runner.configurator.vary(base, (_, choices) => choices[0]);
  }

  private isExcluded(state: unknown, operation: Operation): boolean {
    const { model } = this.runner;
    const { exclude } = this.space;
    if (exclude.length === 0 || model.applies?.(state, operation) === false) return exclude.includes(operation.op);
    return traitsOf(model, state, operation).some((trait) => exclude.includes(trait));
  }

  /** Whether the store never mounted because of the device that was drawn for it. */
  private async isUnsuitableDevice({ trial }: TrialRun): Promise<boolean> {
    const { defines, fixed } = this.space.bases[trial.base];
    const drawn = (name: string): boolean =>
      trial.defines[name] !== undefined && defines[name] === undefined && !fixed.includes(name);
    if ((await this.runner.run(this.asGiven(trial.base), () => listedScript([]), NO_CUTS)).failure) return false;
    if (trial.mountCuts.length === 0 || drawn("ERASE_CYCLES") || drawn("FACTORY_BAD_COUNT")) return true;
    return (await this.runner.replay({ ...trial, mountCuts: [] })).failure !== undefined;
  }

  /** Returns whether the run failed. */
  private count(run: TrialRun, conformance?: string): boolean {
    const { totals, failedTrials } = this.result;
    const states = run.session.progress?.states ?? [];
    addTotals(totals, { workloads: conformance ? 0 : 1, cuts: run.cuts.length, boots: run.rig.boots });
    for (const [index, { operation }] of run.trial.steps.entries()) {
      const code = codeOf(run, index);
      if (code !== Code.skipped) totals.operations++;
      if (wasRefused(code)) totals.refused++;
      // A reboot can make a new state too, so a new state alone does not show that the operation changed something.
      const [before, after] = [states[index], states[index + 1]];
      if (code === Code.done && before !== after && this.runner.model.apply(before, operation) !== before)
        totals.changes++;
    }
    if (run.failure === undefined) return false;
    totals.failing++;
    failedTrials.push({ ...failedTrialOf(this.runner.model, run), conformance });
    return true;
  }
}

export async function performTask(
  runner: TrialRunner,
  space: Space,
  action: TaskAction,
  hooks: TaskHooks = {},
): Promise<TaskResult> {
  const notesEachStep =
    action.kind === "probe" || action.kind === "replay" || (action.kind === "explore" && action.stepByStep === true);
  const worker = new TaskRunner(runner, space, hooks, notesEachStep);
  runner.heartbeat = hooks.heartbeat ?? (() => {});
  hooks.begin?.(0);
  if (action.kind === "probe") await worker.probe(action.drawing);
  else if (action.kind === "shrink") await worker.shrink(action);
  else if (action.kind === "replay") await worker.replay(action);
  else if (action.kind === "image") await worker.image(action.trial);
  else {
    for (let number = action.first; number < action.first + action.count; number++) {
      hooks.begin?.(number);
      const { failedTrials } = worker.result;
      const before = failedTrials.length;
      await (space.bounded ? worker.enumerate(number, space.bounded.alphabetSize) : worker.explore(number));
      if (failedTrials.length > before) failedTrials[before].workload = number;
    }
  }
  return worker.result;
}
