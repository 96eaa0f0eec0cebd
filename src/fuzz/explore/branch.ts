// One trial of a workload. After each of its boots it tries that boot's cuts, and goes on from some of them in branches of
// their own. So a branch costs only its new steps, however long the way to its crash state was.
import type { BootEnd } from "../../../runner/rig.ts";
import type { Caller } from "../../model-cases/session.ts";
import type { Setup } from "../../models/model.ts";
import type { Progress } from "../../models/progress.ts";
import type { ScriptMaker } from "../../models/script.ts";
import { addTotals, newTrial } from "../trials/trial.ts";
import { quickHangLimit, TrialRun, type TrialSoFar } from "../trials/trial-run.ts";
import { type BootRecord, BootRecorder, type Stretch, trialCutAt } from "./boot-record.ts";
import { type CheckHost, CrashChecker, type CrashState } from "./crash-checker.ts";
import { bootEffort, STEP_EFFORT } from "./effort.ts";
import type { Exploration } from "./exploration.ts";
import { type Workload, WorkloadFeed } from "./workload.ts";

const BRANCH_LENGTHS = [1, 2, 4, 8, 16];
/** A branch may have branches of its own, down to this depth. */
const DEPTH_MAX = 2;
/** Of the recoveries that write. The branch repeats the recovery, and so tries the cuts inside it. */
const RECOVERY_BRANCH_PERCENT = 20;
/** Of the audits that a replay has after a cut or an operation. */
const AUDIT_PERCENT = 15;
/** A store that has refused this many operations is not getting any older. */
const AGEING_REFUSALS_MAX = 16;
const JOURNAL_BYTES_MAX = 48 * 2 ** 20;
/** Left for the cuts that a regression is searched with. */
const LEDGER_RESERVE_BYTES = 64;

/** The crash state that a branch starts from. */
interface Fork extends TrialSoFar {
  depth: number;
  progress(script: ScriptMaker): Progress;
}

class Branch implements CheckHost {
  readonly shared: Exploration;
  private readonly workload: Workload;
  private readonly depth: number;
  private readonly run: TrialRun;
  private readonly recorder: BootRecorder;
  /** The steps that have reached something new, each by the length of the trial with it. */
  private readonly newSteps = new Set<number>();
  private followsRecovery = false;
  /** How many steps and cuts it starts with. */
  private readonly inherited: { steps: number; cuts: number };
  /** Of its boots that have ended, of the steps whose cuts are not new, and of its checks. */
  private readonly effort: { boots: number; old?: number; checks: number } = { boots: 0, checks: 0 };
  /** These two are of the boot whose cuts are being tried. */
  private record!: BootRecord;
  private checkRatio = 0;
  /** How many crash states of this step pass before it goes on from one. -1 if it will not. */
  private branchIn = -1;
  /** The disk was broken between two steps, so all that follows would fail too. */
  private isBroken = false;

  constructor(shared: Exploration, workload: Workload, fork?: Fork) {
    const { runner, space, random, pace, recorders, onStep } = shared.options;
    const from = fork ?? { trial: newTrial(workload), cuts: [] };
    this.shared = shared;
    this.workload = workload;
    this.depth = fork?.depth ?? 0;
    recorders[this.depth] ??= new BootRecorder();
    this.recorder = recorders[this.depth];
    this.inherited = { steps: from.trial.steps.length, cuts: from.cuts.length };
    const feed = new WorkloadFeed(runner.model, workload, space, random, pace);
    const script: ScriptMaker = (start, setup) => {
      const next = feed.script(start, setup);
      return (...step) => (this.isLongEnough ? undefined : next(...step));
    };
    this.run = new TrialRun(shared.rig, runner.model, from, script, feed.strategy, {
      onStep(soFar) {
        runner.heartbeat();
        shared.found.begin();
        onStep?.(soFar);
      },
      onStepEnd: () => this.takeFeatures(),
      skipsAudit: ({ kind }) =>
        !shared.isExact && (kind === "crash" || kind === "done") && !random.percent(AUDIT_PERCENT),
    });
    this.run.session.progress = fork?.progress(script);
  }

  /** It leaves the board as it was. */
  async explore(): Promise<void> {
    const { shared, run } = this;
    const { store } = shared.rig.board.medium;
    const before = store.beginTrial();
    let isCut = true;
    while (isCut && !this.isBroken) {
      const start = store.snapshot();
      isCut = await this.recordBoot();
      const { journal } = this.record;
      if (journal === undefined) continue;
      const end = store.snapshot();
      store.restore(start);
      const trial = store.beginTrial();
      await new CrashChecker(this, this.record).check(journal);
      store.endTrial(trial);
      store.restore(end);
    }
    store.endTrial(before);
    const cuts = run.cuts.length - this.inherited.cuts;
    addTotals(shared.totals, { ...run.session.counts, cuts, recoveries: cuts - Number(isCut) });
    if (run.failure && !this.isBroken) shared.suspect(run.failure, run.trial.steps.at(-1), () => run.trial);
  }

  wants({ stepCount, effort: spent }: Stretch): boolean {
    const { run, effort, workload } = this;
    const { random, pace } = this.shared.options;
    const isLast = stepCount === run.trial.steps.length;
    // The cuts of a step that fails anyway would only fail too.
    if (stepCount < workload.firstNew || (isLast && run.failure)) return false;
    const steps = Math.max(run.trial.steps.length - this.record.stretches[0].stepCount, 10);
    const branches =
      this.depth === 0 && ((isLast && workload.ages) || random.between(1, 2 * steps) <= 2 * pace.branches);
    this.branchIn = branches ? random.skewed(0, 4) : -1;
    effort.old ??= spent - STEP_EFFORT;
    return branches || effort.checks <= this.checkRatio * (spent - effort.old) || this.newSteps.has(stepCount);
  }

  onSpent(effort: number): void {
    this.effort.checks += effort;
    this.shared.checkEffort += effort;
  }

  boot(caller: Caller, state: CrashState): BootEnd | Promise<BootEnd> {
    const { shared } = this;
    shared.options.onStep?.(this.cutAt(state));
    shared.caller = caller;
    return shared.rig.boot({ operationBudget: quickHangLimit(state.stretch.stepCount) });
  }

  onChecked(state: CrashState, end: BootEnd, wrote: boolean): boolean | Promise<boolean> {
    const { shared, record } = this;
    const { stretch, cut } = state;
    // Not `cutAt`: a suspect's trial is made later, when `this.record` may be that of another boot.
    const trial = () => trialCutAt(record, stretch, cut).trial;
    const isNew = shared.found.take("recovery", typeof end === "string" ? trial : undefined);
    if (typeof end !== "string") {
      shared.suspect(end, this.run.trial.steps[stretch.stepCount - 1], trial);
      this.isBroken = stretch.isPause && cut.variant === 0n;
      return !this.isBroken;
    }
    const isChosen = this.branchIn >= 0 && (this.branchIn-- === 0 || stretch.isPause);
    if (!isChosen) {
      const isWorthIt = isNew || (wrote && shared.options.random.percent(RECOVERY_BRANCH_PERCENT));
      if (!isWorthIt || shared.branchesLeft === 0 || this.depth === DEPTH_MAX) return true;
      shared.branchesLeft--;
    }
    this.branchIn = -1;
    return this.branchFrom(state).then(() => true);
  }

  private get ownEffort(): number {
    return this.effort.boots + STEP_EFFORT * (this.run.trial.steps.length - this.inherited.steps);
  }

  private get isLongEnough(): boolean {
    const { rig, options } = this.shared;
    const { progress, counts } = this.run.session;
    return (
      this.ownEffort + bootEffort(rig) > (this.depth === 0 ? options.pace.effortMax : options.pace.branchEffortMax) ||
      this.recorder.sizeBytes > JOURNAL_BYTES_MAX ||
      (progress as Progress).ledgerBytesLeft < LEDGER_RESERVE_BYTES ||
      (this.workload.ages === true && counts.refused > AGEING_REFUSALS_MAX)
    );
  }

  /** Returns whether the boot was cut. */
  private async recordBoot(): Promise<boolean> {
    const { shared, run, recorder } = this;
    const { rig } = shared;
    const { pace, space } = shared.options;
    const mayCut = run.cuts.length < space.cutsMax && pace.checkRatio > 0;
    shared.caller = run.session;
    recorder.begin(run, mayCut, () => this.ownEffort + bootEffort(rig));
    rig.board.recorder = recorder;
    const isCut = await run.boot();
    rig.board.recorder = undefined;
    shared.erased ||= recorder.erased;
    this.effort.boots += bootEffort(rig);
    if (this.depth > 0) shared.checkEffort += bootEffort(rig);
    this.takeFeatures();
    this.record = recorder.end(run.trial.steps.length >= this.workload.firstNew);
    this.checkRatio = Math.min(pace.checkRatio, pace.checkEffortMax / this.ownEffort);
    return isCut;
  }

  private takeFeatures(): void {
    const { run } = this;
    // Many stores leave part of their recovery to the first operation.
    const isRecovery = run.operation === undefined && !run.isEnding && run.cuts.length > 0;
    const phase = isRecovery || this.followsRecovery ? "recovery" : "operation";
    this.followsRecovery = isRecovery;
    if (this.shared.found.take(phase, run.failure ? undefined : () => run.trial))
      this.newSteps.add(run.trial.steps.length);
  }

  private cutAt({ stretch, cut }: CrashState): TrialSoFar {
    return trialCutAt(this.record, stretch, cut);
  }

  private branchFrom(state: CrashState): Promise<void> {
    const { shared } = this;
    const { base, defines, seed } = this.workload;
    const [progress, setup] = [this.run.session.progress as Progress, this.run.session.setup as Setup];
    const workload = { base, defines, seed, steps: [shared.options.random.pick(BRANCH_LENGTHS)], firstNew: 0 };
    return new Branch(shared, workload, {
      ...this.cutAt(state),
      depth: this.depth + 1,
      progress: (script) => progress.fork(state.position, script(progress.start, setup)),
    }).explore();
  }
}

export function exploreWorkload(shared: Exploration, workload: Workload): Promise<void> {
  return new Branch(shared, workload).explore();
}
