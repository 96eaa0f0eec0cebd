// Shrinks a trial's operations, cuts and configuration together. A candidate counts only if it fails with the same
// symptom and victim, is cut in the same window or reaches the same suspect code, and brings in no new hazard. So the result does not drift to
// another bug.

import { VIOLATION_PREFIX, type WriteSite } from "../../../runner/bugs/bug-data.ts";
import { victimOf } from "../../../runner/bugs/stretches.ts";
import type { FoundWindow } from "../../../runner/bugs/window.ts";
import { stackKey } from "../../../runner/bugs/write-sites.ts";
import type { Failure, Frame } from "../../../runner/subject.ts";
import type { Operation } from "../../models/model.ts";
import { Code } from "../../models/progress.ts";
import { RandomSource } from "../../models/random.ts";
import { drawMix } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { faultOf, withFault } from "../trials/configuration.ts";
import { runDrawn } from "../trials/draw.ts";
import { withoutIoError } from "../trials/io-errors.ts";
import {
  allCuts,
  type Cut,
  cutsAt,
  type Profile,
  type Step,
  type Trial,
  withCuts,
  withoutCuts,
  withSteps,
} from "../trials/trial.ts";
import type { TrialRun } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import { cutSiteOf, failsInRecovery, lastDamagedBoot, windowOf } from "./evidence.ts";
import { codeOf, profileOf } from "./failed-trial.ts";
import { within } from "./names.ts";
import { reaches, suspectOf } from "./suspect.ts";

const ROUNDS_MAX = 6;
/** Of one operation, in one round. */
const SIMPLIFICATIONS_MAX = 24;
/** Passes whose work grows with the square of the length wait until it is this short. */
const SHORT_STEPS = 40;

const AUDITED_STEPS = 2;
const SUSPECT_STEPS_MAX = 6;
const MASKING_STEPS_MAX = 4;
/** How many new workloads it is worth trying in place of a script of this length. */
const redrawsFor = (length: number): number => (length > 10 ? 1500 : length > 6 ? 150 : 0);
const BETWEEN_CALLS: Cut = { at: 0 };

/** 10 gives 10, 5, 3, 2 and 1. */
function halvings(size: number): number[] {
  if (size === 0) return [];
  return size === 1 ? [1] : [size, ...halvings(Math.ceil(size / 2))];
}

export interface ShrinkOptions {
  space: Space;
  /** In the units of `TrialRun.cost`. */
  budget: number;
  onBetter?(run: TrialRun): void;
}

class Shrinker {
  best: TrialRun;
  cost = 0;
  private readonly runner: TrialRunner;
  private readonly options: ShrinkOptions;
  private readonly tried = new Set<string>();
  private hazards: string[];
  private budget: number;
  private gains = 0;
  /** Set if the failure needs its last cut to fall where it does. */
  private window: FoundWindow | undefined;
  /** Otherwise, once the script is short: code that only the failing run reaches, or null if there is none. */
  private suspect: Frame | null | undefined;

  constructor(runner: TrialRunner, run: TrialRun, options: ShrinkOptions) {
    this.runner = runner;
    this.best = run;
    this.options = options;
    this.budget = options.budget;
    this.hazards = profileOf(runner.model, run).hazards;
  }

  private get trial(): Trial {
    return this.best.trial;
  }

  async shrink(): Promise<TrialRun> {
    const { space } = this.options;
    const defines = withoutIoError(this.trial.defines, space.bases[this.trial.base]);
    if (defines !== this.trial.defines) await this.attempt({ ...this.trial, defines });
    await this.findWindow();
    // The budget may not last, and what the device must be like decides which bug this is reported with.
    if (this.trial.steps.length <= 10 * SHORT_STEPS) await this.plainerKnobs(false);
    await this.reduce();
    while (await this.dropMaskingStep()) await this.reduce();
    // Removing steps cannot turn many small ones into a few large ones, nor move to a smaller device. A new draw can.
    for (let tries = 0; tries < redrawsFor(this.trial.steps.length) && this.budget > 0; tries++) {
      if (await this.redraw(RandomSource.seeded(tries))) await this.reduce();
    }
    await this.rebootInPlaceOfCuts();
    return this.best;
  }

  /** A cut that any reboot can stand in for is no part of the cause, and must not hold the shrinking back. */
  private async findWindow(): Promise<void> {
    while (failsInRecovery(this.trial)) {
      if (await this.doWithoutLastCut()) continue;
      this.window = await windowOf(this.runner, this.best, false);
      return;
    }
  }

  private async doWithoutLastCut(): Promise<boolean> {
    const last = this.trial.steps.length - 1;
    const uncut = withCuts(this.trial, last, cutsAt(this.trial, last).slice(0, -1));
    const rebooted = withCuts(uncut, last, [...cutsAt(uncut, last), BETWEEN_CALLS]);
    const isSame = JSON.stringify(rebooted) === JSON.stringify(this.trial);
    if ((await this.attempt(uncut)) || (!isSame && (await this.attempt(rebooted)))) return true;
    return last >= 0 && this.dropRange(last, last + 1);
  }

  /** Changing an operation can lead to another bug, as leaving one out seldom does. So this comes before that. */
  private async findSuspect(): Promise<void> {
    const { trial } = this;
    if (this.suspect !== undefined || this.hazards.length > 0 || trial.steps.length > SUSPECT_STEPS_MAX) return;
    if (lastDamagedBoot(trial) === 0) this.suspect = (await suspectOf(this.runner, trial, "writes")) ?? null;
  }

  private async keepsCause(run: TrialRun): Promise<boolean> {
    const victim = victimOf(run.failure as Failure);
    if (victim !== undefined && victim !== victimOf(this.best.failure as Failure)) return false;
    if (this.window === undefined) return !this.suspect || reaches(this.runner, run.trial, this.suspect);
    const site = await cutSiteOf(this.runner, run);
    return site !== undefined && this.window.covers(site);
  }

  /** A cut that only made the bootloader run is shown as a reboot, so that the bug is not said to need that cut. */
  private async rebootInPlaceOfCuts(): Promise<void> {
    // These may have been tried while the cut was still held in its window.
    this.tried.clear();
    this.window = undefined;
    const { restartOperation: operation } = this.runner.model;
    for (let index = 0; operation !== undefined && index < this.trial.steps.length; index++) {
      const { steps } = this.trial;
      const [cut, ...later] = steps[index].cuts;
      if (cut === undefined) continue;
      const split = steps.toSpliced(index, 1, { ...steps[index], cuts: [] }, { operation, cuts: later });
      await this.attempt(withSteps(this.trial, split));
    }
  }

  /**
   * Drops an earlier step if the last step still fails without it, with any symptom. Such a step only changed how the
   * bug looks, as when a wrong value happens to equal an old one. This is the one place where the symptom may change.
   */
  private async dropMaskingStep(): Promise<boolean> {
    const { steps } = this.trial;
    const isViolation = ({ failure }: TrialRun): boolean => failure?.signature.startsWith(VIOLATION_PREFIX) === true;
    if (steps.length > MASKING_STEPS_MAX || !isViolation(this.best)) return false;
    for (let index = 0; index < steps.length - 1; index++) {
      const run = await this.runner.replay(withSteps(this.trial, steps.toSpliced(index, 1)));
      if (!isViolation(run) || run.trial.steps.length < steps.length - 1) continue;
      if (profileOf(this.runner.model, run).hazards.length > this.hazards.length) continue;
      if (!(await this.keepsCause(run))) continue;
      this.best = run;
      this.tried.clear();
      return true;
    }
    return false;
  }

  /** Tries a new, shorter workload with no trait or condition that the best one lacks. */
  private async redraw(random: RandomSource): Promise<boolean> {
    const { runner, options } = this;
    const { conditions, traits, hazards } = profileOf(runner.model, this.best);
    const unused = (runner.model.traitNames ?? []).filter(
      (trait) => !traits.includes(trait) && !hazards.includes(trait),
    );
    const fault = faultOf(this.trial.defines);
    const space = {
      ...options.space,
      bases: options.space.bases.map((base) => (base.faults.includes(fault) ? { ...base, faults: [fault] } : base)),
      exclude: [...options.space.exclude, ...unused],
      cutsMax: Math.min(options.space.cutsMax, allCuts(this.trial).length),
    };
    const length = this.trial.steps.length - 1;
    const run = await runDrawn(runner, space, random, random.percent(50) ? length : random.between(1, length));
    return this.accept(run, length, (other) => within(other.conditions, conditions));
  }

  private async reduce(): Promise<void> {
    for (let round = 0, gains = -1; round < ROUNDS_MAX && gains < this.gains && this.budget > 0; round++) {
      gains = this.gains;
      await this.dropCuts();
      await this.dropSteps();
      await this.plainerDevice();
      await this.plainerCuts();
      if (this.trial.steps.length > 10 * SHORT_STEPS) continue;
      await this.findSuspect();
      await this.plainerOperations();
      if (gains < this.gains || this.trial.steps.length > SHORT_STEPS) continue;
      if (this.trial.steps.length <= SHORT_STEPS / 2) await this.dropPairs();
      await this.dropAndMoveCut();
      if (gains === this.gains && this.trial.steps.length <= SHORT_STEPS / 2) await this.mergePairs();
    }
  }

  private async attempt(
    trial: Trial,
    stepsMax = trial.steps.length,
    allows?: (profile: Profile) => boolean,
  ): Promise<boolean> {
    if (this.budget <= 0) return false;
    const key = trial.steps.length <= SHORT_STEPS ? JSON.stringify(trial) : undefined;
    if (key !== undefined && this.tried.has(key)) return false;
    if (key !== undefined) this.tried.add(key);
    return this.accept(await this.replay(trial), stepsMax, allows);
  }

  /** Most candidates pass, and the audits of their early steps would take most of the time. */
  private async replay(trial: Trial): Promise<TrialRun> {
    let [stepCount, skipped] = [0, false];
    const quick = await this.runner.replay(trial, {
      onStep(run) {
        stepCount = run.trial.steps.length;
      },
      skipsAudit() {
        const isEarly = stepCount < trial.steps.length - AUDITED_STEPS;
        skipped ||= isEarly;
        return isEarly;
      },
    });
    return skipped && quick.failure?.signature === this.best.failure?.signature ? this.runner.replay(trial) : quick;
  }

  private async accept(run: TrialRun, stepsMax: number, allows?: (profile: Profile) => boolean): Promise<boolean> {
    this.budget -= run.cost;
    this.cost += run.cost;
    if (run.failure?.signature !== this.best.failure?.signature || run.trial.steps.length > stepsMax) return false;
    // A store that cannot be formatted on some other device has not shown the same bug.
    if (run.session.mounted !== this.best.session.mounted) return false;
    const profile = profileOf(this.runner.model, run);
    const { hazards, traits } = profile;
    if (allows?.(profile) === false) return false;
    if (hazards.some((hazard) => !this.hazards.includes(hazard))) return false;
    if (traits.some((trait) => this.options.space.exclude.includes(trait))) return false;
    if (!(await this.keepsCause(run))) return false;
    [this.best, this.hazards] = [run, hazards];
    // On a plainer device the cut may turn out to be only a reboot.
    if (this.window && !failsInRecovery(run.trial)) {
      this.window = undefined;
      this.tried.clear();
    }
    this.gains++;
    this.options.onBetter?.(run);
    return true;
  }

  private async dropCuts(): Promise<void> {
    for (const size of halvings(this.trial.steps.length + 1)) {
      for (let from = -1; from < this.trial.steps.length && this.budget > 0; from += size) {
        const fewer = withoutCuts(this.trial, from, from + size);
        if (allCuts(fewer).length < allCuts(this.trial).length) await this.attempt(fewer);
      }
      // Single cuts in a long trial are better left until there are fewer steps.
      if (size * 16 < this.trial.steps.length) break;
    }
  }

  /** Takes out these steps. If that loses a cut, one between calls stands in for it on a second try. */
  private async dropRange(from: number, to: number): Promise<boolean> {
    const { trial } = this;
    const rest = withSteps(trial, trial.steps.toSpliced(from, to - from));
    if (await this.attempt(rest)) return true;
    const hadCut = trial.steps.slice(from, to).some(({ cuts }) => cuts.length > 0);
    return hadCut && this.attempt(withCuts(rest, from - 1, [...cutsAt(rest, from - 1), BETWEEN_CALLS]));
  }

  private async dropSteps(): Promise<void> {
    const without = (unwanted: (step: Step, index: number) => boolean): Promise<boolean> | false => {
      const steps = this.trial.steps.filter((step, index) => step.cuts.length > 0 || !unwanted(step, index));
      return steps.length < this.trial.steps.length && this.attempt(withSteps(this.trial, steps));
    };
    await without((_, index) => codeOf(this.best, index) === Code.skipped);
    for (const op of new Set(this.trial.steps.map(({ operation }) => operation.op))) {
      await without(({ operation }, index) => operation.op === op && index < this.trial.steps.length - 1);
    }
    for (const size of halvings(Math.ceil(this.trial.steps.length / 2))) {
      for (let from = 0; from < this.trial.steps.length && this.budget > 0; ) {
        if (!(await this.dropRange(from, from + size))) from += size;
      }
    }
  }

  /** Some steps can only go together, such as making a file and removing it. */
  private async dropPairs(): Promise<void> {
    for (let first = 0; first < this.trial.steps.length; first++) {
      for (let second = first + 1; second < this.trial.steps.length; second++) {
        await this.attempt(
          withSteps(
            this.trial,
            this.trial.steps.filter((_, index) => index !== first && index !== second),
          ),
        );
      }
    }
  }

  /** Where steps only fill the store, one that is like another of the script may do the work of two. */
  private async mergePairs(): Promise<void> {
    for (let index = 0; index + 1 < this.trial.steps.length; index++) {
      const { trial } = this;
      for (const { operation } of trial.steps) {
        const merged = { operation, cuts: trial.steps[index + 1].cuts };
        if (await this.attempt(withSteps(trial, trial.steps.toSpliced(index, 2, merged)))) break;
      }
    }
  }

  /** Taking out a step moves the write that has to be cut, so this looks for it again, near the last cut. */
  private async dropAndMoveCut(): Promise<void> {
    for (let index = 0; index < this.trial.steps.length; index++) {
      const rest = withSteps(this.trial, this.trial.steps.toSpliced(index, 1));
      const target = rest.steps.findLastIndex(({ cuts }) => cuts[0]?.at > 0);
      if (target === -1) continue;
      const [cut, ...later] = rest.steps[target].cuts;
      const places = new Set([1, 2, 3, 4, ...[-4, -3, -2, -1, 1, 2].map((shift) => cut.at + shift)]);
      for (const at of places) {
        if (at < 1 || !(await this.attempt(withCuts(rest, target, [{ ...cut, at }, ...later])))) continue;
        index--;
        break;
      }
    }
  }

  private async plainerCuts(): Promise<void> {
    for (let index = -1; index < this.trial.steps.length; index++) {
      for (let position = cutsAt(this.trial, index).length - 1; position >= 0; position--) {
        const cuts = cutsAt(this.trial, index);
        const cut = cuts[position];
        if (cut === undefined || (await this.attempt(withCuts(this.trial, index, cuts.toSpliced(position, 1)))))
          continue;
        const clean = cut.variant === undefined ? [] : [{ at: cut.at }, { at: Math.max(cut.at - 1, 0) }];
        for (const other of cut.at > 0 ? [BETWEEN_CALLS, ...clean] : clean) {
          if (await this.attempt(withCuts(this.trial, index, cuts.with(position, other)))) break;
        }
      }
    }
  }

  private async plainerDevice(): Promise<void> {
    const base = this.options.space.bases[this.trial.base];
    const { configurator } = this.runner;
    const on = (defines: Trial["defines"]): Trial => ({ ...this.trial, defines: configurator.nearest(base, defines) });
    if (faultOf(this.trial.defines) !== "NOOP" && !base.fixed.includes("POWERLOSS_BEHAVIOR")) {
      const clean = withFault(this.trial.defines, "NOOP");
      // A write that was torn or lost is most like a clean cut just before it. The highest bit of a mask is the oldest.
      const isMask = faultOf(this.trial.defines) === "REORDER";
      const lostCount = ({ variant = "1" }: Cut): number => (isMask ? BigInt(variant).toString(2).length : 1);
      const earlier = (cuts: Cut[]): Cut[] =>
        cuts.map((cut) => ({ at: cut.at && Math.max(cut.at - lostCount(cut), 1) }));
      const steps = this.trial.steps.map((step) => ({ ...step, cuts: earlier(step.cuts) }));
      if (!(await this.attempt(on(clean))) && !(await this.attempt(withSteps(on(clean), steps)))) {
        if (faultOf(this.trial.defines) !== "BEFORE") await this.attempt(on(withFault(clean, "BEFORE")));
      }
    }
    const { POWERLOSS_SEED, ...unseeded } = this.trial.defines;
    if (POWERLOSS_SEED !== undefined && !base.fixed.includes("POWERLOSS_SEED")) await this.attempt(on(unseeded));
    await this.plainerKnobs(true);
  }

  /** A value other than the plainest is taken only if the script gets shorter with it. */
  private async plainerKnobs(triesAll: boolean): Promise<void> {
    const { configurator, model } = this.runner;
    const base = this.options.space.bases[this.trial.base];
    for (const knob of model.knobs ?? []) {
      for (const { plain, defines } of configurator.alternatives(base, this.trial.defines, knob)) {
        if (!plain && !triesAll) break;
        if (await this.attempt({ ...this.trial, defines }, this.trial.steps.length - (plain ? 0 : 1))) break;
      }
    }
  }

  private *simplerWorkloads(index: number): Generator<readonly Operation[]> {
    const { model } = this.runner;
    const operations = this.trial.steps.map(({ operation }) => operation);
    if (model.simplify) return yield* model.simplify(operations, index);
    const { progress, setup } = this.best.session;
    if (progress === undefined || setup === undefined) return;
    const mix = drawMix(model, progress.start, setup, 0);
    const arbitrary = model.operation([...progress.states()][index], mix, operations[index - 1]);
    if (!arbitrary.canShrinkWithoutContext(operations[index])) return;
    for (const { value } of arbitrary.shrink(operations[index], undefined).take(12))
      yield operations.with(index, value);
  }

  private async plainerOperations(): Promise<void> {
    for (let index = 0, again = 0; index < this.trial.steps.length && this.budget > 0; ) {
      const { trial } = this;
      const { traits } = profileOf(this.runner.model, this.best);
      // With no window, what a script needs is part of its cause.
      const allows = (other: Profile): boolean => this.window !== undefined || within(other.traits, traits);
      let better = false;
      for (const operations of this.simplerWorkloads(index)) {
        // Two steps that become one keep the cuts of the second.
        const kept = trial.steps.toSpliced(index, trial.steps.length - operations.length);
        better = await this.attempt(
          withSteps(
            trial,
            kept.map(({ cuts }, at) => ({ operation: operations[at], cuts })),
          ),
          kept.length,
          allows,
        );
        if (better) break;
      }
      if (better && ++again < SIMPLIFICATIONS_MAX) continue;
      index++;
      again = 0;
    }
  }
}

export async function shrinkRun(
  runner: TrialRunner,
  run: TrialRun,
  options: ShrinkOptions,
): Promise<{ best: TrialRun; cost: number; movedFrom?: WriteSite }> {
  const shrinker = new Shrinker(runner, run, options);
  const best = await shrinker.shrink();
  const [before, after] = [run, best].every(({ trial }) => failsInRecovery(trial))
    ? [await cutSiteOf(runner, run), await cutSiteOf(runner, best)]
    : [];
  const moved = before && after && stackKey(before.frames) !== stackKey(after.frames);
  return { best, cost: shrinker.cost, movedFrom: moved ? before : undefined };
}
