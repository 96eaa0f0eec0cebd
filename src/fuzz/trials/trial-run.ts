// One trial while it runs, and after. It places the cuts by operation, and notes where they fell.
import { DEFAULT_SETTINGS } from "../../../runner/job.ts";
import type { Rig } from "../../../runner/rig.ts";
import type { Failure } from "../../../runner/subject.ts";
import type { CutPoint } from "../../../runner/test-id.ts";
import { Session, type StepObserver } from "../../model-cases/session.ts";
import type { AnyModel, Moment, Operation } from "../../models/model.ts";
import type { ScriptMaker } from "../../models/script.ts";
import type { CutStrategy, PlannedCut } from "./cut-strategy.ts";
import type { Cut, Trial } from "./trial.ts";

/** A trial as far as it has got, with its cuts also as a test ID counts them. */
export interface TrialSoFar {
  trial: Trial;
  cuts: CutPoint[];
}

export interface StepHooks {
  /** Before each operation and each mount. */
  onStep?(run: TrialSoFar): void;
  /** After each that returns. */
  onStepEnd?(run: TrialRun): void;
  skipsAudit?(moment: Moment<Operation>): boolean;
  /** Allows hundreds of operations for each byte of the device, up to as many as `brownout run` does. */
  fullHangLimit?: boolean;
}

const QUICK_HANG_LIMIT = 1_000_000;

/**
 * More device operations than this in one step may be a hang. The trial is then run again with `fullHangLimit`. A check
 * reads all that the earlier steps have stored, and a store may search all of that for each item.
 */
export function quickHangLimit(stepCount: number): number {
  return Math.min(QUICK_HANG_LIMIT + 40 * stepCount ** 2, DEFAULT_SETTINGS.operationBudget);
}

export class TrialRun implements StepObserver, TrialSoFar {
  readonly trial: Trial;
  readonly cuts: CutPoint[];
  readonly session: Session;
  readonly rig: Rig;
  failure: Failure | undefined;
  /** A measure of the time that it has taken, which is the same on every machine. */
  cost = 2000;
  /** Of the step at hand: its operation unless it is a mount, the writes before it, and whether it has returned. */
  operation: Operation | undefined;
  firstWrite = 0;
  returned = false;
  /** In the check that follows the last operation. */
  isEnding = false;
  private readonly strategy: CutStrategy;
  private readonly hooks: StepHooks;
  private operationBudget = QUICK_HANG_LIMIT;
  private planned: PlannedCut | undefined;

  constructor(
    rig: Rig,
    model: AnyModel,
    from: TrialSoFar,
    script: ScriptMaker,
    strategy: CutStrategy,
    hooks: StepHooks,
  ) {
    this.rig = rig;
    this.trial = from.trial;
    this.cuts = from.cuts;
    this.session = new Session(model, script, this);
    this.strategy = strategy;
    this.hooks = hooks;
  }

  get stepCuts(): Cut[] {
    return this.trial.steps.at(-1)?.cuts ?? this.trial.mountCuts;
  }

  /** The rig must give the boot to this run's session. Returns whether it was cut. */
  async boot(): Promise<boolean> {
    const end = await this.rig.boot();
    this.cost += 400 + this.rig.device.operationCount;
    if (end === "cut") this.noteCut();
    else if (end !== "finished") this.failure = end;
    return end === "cut";
  }

  begin(index?: number, operation?: Operation): void {
    const { trial, cuts, hooks } = this;
    const { device } = this.rig;
    if (operation !== undefined) {
      trial.steps.push({ operation, cuts: [] });
      this.cost += 100;
    }
    hooks.onStep?.(this);
    const { writeCount } = device;
    const start = {
      index: trial.steps.length - 1,
      operation,
      writeCount,
      cutsInStep: this.stepCuts.length,
      cutsInTrial: cuts.length,
    };
    // The last check has an index but no operation. Only a store that writes as it reads could be cut there.
    this.isEnding = index !== undefined && operation === undefined;
    this.planned = this.isEnding ? undefined : this.strategy.plan(start);
    this.operation = operation;
    this.firstWrite = writeCount;
    this.returned = false;
    const quick = quickHangLimit(trial.steps.length);
    this.operationBudget = hooks.fullHangLimit
      ? Math.min(2 * quick + 200 * device.sizeBytes, DEFAULT_SETTINGS.operationBudget)
      : quick;
    this.replan(this.planned?.at ? writeCount + this.planned.at : 0);
  }

  end(): void {
    const { planned, operation } = this;
    const { writeCount } = this.rig.device;
    if (operation !== undefined) this.strategy.noteWrites?.(operation, writeCount - this.firstWrite);
    this.returned = true;
    this.hooks.onStepEnd?.(this);
    if (planned && !planned.optional) this.replan(writeCount + 1);
  }

  skipsAudit(moment: Moment<Operation>): boolean {
    return this.hooks.skipsAudit?.(moment) === true;
  }

  private replan(cutAt: number): void {
    const { planned, operationBudget } = this;
    this.rig.device.replan({ cutAt, variant: planned?.variant, variantSeed: planned?.variantSeed, operationBudget });
  }

  private noteCut(): void {
    const { writeCount, cutVariant: variant } = this.rig.device;
    this.cuts.push({ at: writeCount, variant });
    this.stepCuts.push(cutOf(this.returned ? 0 : writeCount - this.firstWrite, variant));
  }
}

export const cutOf = (at: number, variant: bigint): Cut => (variant === 0n ? { at } : { at, variant: String(variant) });
