// Runs trials of one fuzz case, in this thread.
import type { DeviceObserver } from "../../../emubd/observer.ts";
import { DEFAULT_SETTINGS, type JobSettings } from "../../../runner/job.ts";
import { Rig } from "../../../runner/rig.ts";
import type { ProbeKind, Subject } from "../../../runner/subject.ts";
import type { Probes } from "../../engines/probes.ts";
import type { CaseContext } from "../../model-cases/drivers.ts";
import { modelSubject } from "../../model-cases/existing.ts";
import type { Caller } from "../../model-cases/session.ts";
import type { AnyModel } from "../../models/model.ts";
import { listedScript, type ScriptMaker } from "../../models/script.ts";
import { Configurator, type Defines } from "./configuration.ts";
import { type CutStrategy, cutsOfTrial } from "./cut-strategy.ts";
import { newTrial, type Trial } from "./trial.ts";
import { type StepHooks, TrialRun } from "./trial-run.ts";

export interface TrialHooks extends StepHooks {
  observer?: DeviceObserver;
}

export class TrialRunner {
  readonly model: AnyModel;
  readonly configurator: Configurator;
  readonly context: CaseContext;
  /** Called often while a trial is getting on. */
  heartbeat: () => void = () => {};
  readonly subject: Subject;
  readonly probes: Probes | undefined;
  /** What the probes record. They are always on, since a second form of the code would have to be compiled too. */
  probe: ProbeKind = "edges";
  private readonly askedSlots: Uint8Array;

  /** `subject` is the engine's, which has yet to be given a driver. */
  constructor(subject: Subject, model: AnyModel, context: CaseContext, probes?: Probes) {
    this.model = model;
    this.context = context;
    this.probes = probes;
    this.askedSlots = new Uint8Array(context.defineNames.length);
    this.configurator = new Configurator(context.defineNames, model.knobs);
    this.subject = {
      deterministic: subject.deterministic,
      fixture: subject.fixture,
      frames: (error) => subject.frames(error),
      probed: subject.probed,
      boot: (boot) => {
        const { device, meter, output, driver, warn, isQuick } = boot;
        this.heartbeat();
        const define = (slot: number): bigint => {
          this.askedSlots[slot] = 1;
          return boot.define(slot);
        };
        return subject.boot({ device, meter, output, driver, warn, define, isQuick, probe: this.probe });
      },
    };
  }

  /** Whether the store itself has asked for a define. */
  hasAsked(name: string): boolean {
    return this.askedSlots[this.context.defineNames.indexOf(name)] === 1;
  }

  /** For a store that can see a define without asking. */
  noteAsked(name: string): void {
    this.askedSlots[this.context.defineNames.indexOf(name)] = 1;
  }

  /** `callerOf` is asked at each boot. */
  rig(defines: Defines, callerOf: () => Caller, settings: Partial<JobSettings> = {}): Rig {
    const subject = modelSubject(this.subject, this.context, callerOf);
    return new Rig(subject, this.configurator.values(defines), { ...DEFAULT_SETTINGS, ...settings });
  }

  async run(
    where: Pick<Trial, "base" | "defines">,
    script: ScriptMaker,
    strategy: CutStrategy,
    hooks: TrialHooks = {},
  ): Promise<TrialRun> {
    const onStep: TrialHooks["onStep"] = (run) => {
      this.heartbeat();
      hooks.onStep?.(run);
    };
    const rig = this.rig(where.defines, () => run.session);
    const from = { trial: newTrial(where), cuts: [] };
    const run: TrialRun = new TrialRun(rig, this.model, from, script, strategy, { ...hooks, onStep });
    if (hooks.observer) rig.device.observe(hooks.observer);
    while (await run.boot());
    return run;
  }

  replay(trial: Trial, hooks?: TrialHooks): Promise<TrialRun> {
    const script = listedScript(trial.steps.map(({ operation }) => operation));
    return this.run(trial, () => script, cutsOfTrial(trial), hooks);
  }
}
