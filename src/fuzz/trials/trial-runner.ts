// Runs trials of one fuzz case, in this thread.
import type { DeviceObserver } from "../../../emubd/observer.ts";
import { DEFAULT_SETTINGS, type JobSettings } from "../../../runner/job.ts";
import { Rig } from "../../../runner/rig.ts";
import type { Failure, Subject } from "../../../runner/subject.ts";
import type { CutPoint } from "../../../runner/test-id.ts";
import { type CaseContext, drivenSubject } from "../../model-cases/drivers.ts";
import { Session, type StepObserver } from "../../model-cases/session.ts";
import type { AnyModel, Operation } from "../../models/model.ts";
import { listedScript, type ScriptMaker } from "../../models/script.ts";
import { Configurator, type Defines } from "./configuration.ts";
import { type CutStrategy, cutsOfTrial, type PlannedCut } from "./cut-strategy.ts";
import type { Cut, Trial } from "./trial.ts";

/** A trial that has been run. */
export interface TrialRun {
  /** As far as it got, with the cuts where they really fell. */
  trial: Trial;
  failure: Failure | undefined;
  cuts: CutPoint[];
  session: Session;
  rig: Rig;
  /** A measure of the time that it took, which is the same on every machine. */
  cost: number;
}

export interface TrialHooks {
  observer?: DeviceObserver;
  /** Before each operation and each mount. */
  onStep?(run: Pick<TrialRun, "trial" | "cuts">): void;
  /** Allows hundreds of operations for each byte of the device, up to as many as `brownout run` does. */
  fullHangLimit?: boolean;
}

/** More device operations than this in one call may be a hang. The trial is then run again with `fullHangLimit`. */
export const QUICK_HANG_LIMIT = 1_000_000;

class CutController implements StepObserver {
  readonly trial: Trial;
  readonly cuts: CutPoint[] = [];
  private rig: Rig | undefined;
  private readonly strategy: CutStrategy;
  private readonly hooks: TrialHooks;
  private operationBudget = QUICK_HANG_LIMIT;
  private planned: PlannedCut | undefined;
  private operation: Operation | undefined;
  private firstWrite = 0;
  private returned = false;

  constructor(trial: Trial, strategy: CutStrategy, hooks: TrialHooks) {
    this.trial = trial;
    this.strategy = strategy;
    this.hooks = hooks;
  }

  attach(rig: Rig): void {
    this.rig = rig;
    const fullLimit = Math.min(2 * QUICK_HANG_LIMIT + 200 * rig.device.sizeBytes, DEFAULT_SETTINGS.operationBudget);
    if (this.hooks.fullHangLimit) this.operationBudget = fullLimit;
  }

  begin(index?: number, operation?: Operation): void {
    const { trial, cuts, operationBudget } = this;
    const { device } = this.rig as Rig;
    if (operation !== undefined) trial.steps.push({ operation, cuts: [] });
    this.hooks.onStep?.(this);
    const { writeCount } = device;
    const start = {
      index: trial.steps.length - 1,
      operation,
      writeCount,
      cutsInStep: this.stepCuts.length,
      cutsInTrial: cuts.length,
    };
    // The last check has an index but no operation. Only a store that writes as it reads could be cut there.
    this.planned = index !== undefined && operation === undefined ? undefined : this.strategy.plan(start);
    this.operation = operation;
    this.firstWrite = writeCount;
    this.returned = false;
    device.replan({ ...this.planned, cutAt: this.planned?.at ? writeCount + this.planned.at : 0, operationBudget });
  }

  end(): void {
    const { planned, operation, operationBudget } = this;
    const { device } = this.rig as Rig;
    if (operation !== undefined) this.strategy.noteWrites?.(operation, device.writeCount - this.firstWrite);
    this.returned = true;
    if (planned && !planned.optional) device.replan({ ...planned, cutAt: device.writeCount + 1, operationBudget });
  }

  noteCut(): void {
    const { writeCount, cutVariant: variant } = (this.rig as Rig).device;
    const at = this.returned ? 0 : writeCount - this.firstWrite;
    this.cuts.push({ at: writeCount, variant });
    this.stepCuts.push(variant === 0n ? { at } : { at, variant: String(variant) });
  }

  private get stepCuts(): Cut[] {
    return this.trial.steps.at(-1)?.cuts ?? this.trial.mountCuts;
  }
}

export class TrialRunner {
  readonly model: AnyModel;
  readonly configurator: Configurator;
  readonly context: CaseContext;
  /** The names of the defines that the store itself has asked for. */
  readonly asked = new Set<string>();
  /** Called often while a trial is getting on. */
  heartbeat: () => void = () => {};
  readonly subject: Subject;

  /** `subject` is the engine's, which has yet to be given a driver. */
  constructor(subject: Subject, model: AnyModel, context: CaseContext) {
    this.model = model;
    this.context = context;
    this.configurator = new Configurator(context.defineNames, model.knobs);
    this.subject = {
      deterministic: subject.deterministic,
      fixture: subject.fixture,
      frames: (error) => subject.frames(error),
      boot: (boot) => {
        this.heartbeat();
        const define = (slot: number): bigint => {
          this.asked.add(context.defineNames[slot]);
          return boot.define(slot);
        };
        return subject.boot({ ...boot, define });
      },
    };
  }

  rig(defines: Defines, session: Session, settings: Partial<JobSettings> = {}): Rig {
    const subject = drivenSubject(this.subject, this.context, () => session);
    return new Rig(subject, this.configurator.values(defines), { ...DEFAULT_SETTINGS, ...settings });
  }

  async run(
    where: Pick<Trial, "base" | "defines">,
    makeScript: ScriptMaker,
    strategy: CutStrategy,
    hooks: TrialHooks = {},
  ): Promise<TrialRun> {
    const trial: Trial = { base: where.base, defines: where.defines, mountCuts: [], steps: [] };
    const onStep: TrialHooks["onStep"] = (run) => {
      this.heartbeat();
      hooks.onStep?.(run);
    };
    const controller = new CutController(trial, strategy, { ...hooks, onStep });
    const session = new Session(this.model, makeScript, controller);
    const rig = this.rig(where.defines, session);
    controller.attach(rig);
    if (hooks.observer) rig.device.observe(hooks.observer);
    for (let cost = 2000; ; controller.noteCut()) {
      const end = await rig.boot();
      cost += 400 + rig.device.operationCount;
      if (end === "cut") continue;
      const failure = end === "finished" ? undefined : end;
      return { trial, failure, cuts: controller.cuts, session, rig, cost: cost + 100 * trial.steps.length };
    }
  }

  replay(trial: Trial, hooks?: TrialHooks): Promise<TrialRun> {
    const script = listedScript(trial.steps.map(({ operation }) => operation));
    return this.run(trial, () => script, cutsOfTrial(trial), hooks);
  }
}
