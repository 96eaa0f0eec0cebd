// Collects what one workload reaches that none before it has, and the trials that end just where they reach it.
import type { Subject } from "../../../runner/subject.ts";
import type { Discovery } from "../tasks/task.ts";
import { cutsAt, type Trial, withCuts } from "../trials/trial.ts";
import type { FeatureMap, Phase } from "./features.ts";

/** A longer trial would make its offspring slow. Its features still count as reached. */
const STEPS_MAX = 300;

export class Discoveries {
  readonly all: Discovery[] = [];
  private readonly subject: Subject;
  private readonly known: FeatureMap | undefined;
  private readonly seed: number;
  private hasBegun = false;

  constructor(subject: Subject, known: FeatureMap | undefined, seed: number) {
    this.subject = subject;
    this.known = known;
    this.seed = seed;
  }

  /** Call it before each step. The first clears what other runs have left, once the boot has chosen its counters. */
  begin(): void {
    if (!this.hasBegun) this.subject.probed?.().fill(0);
    this.hasBegun = true;
  }

  /** Returns whether anything new has been reached since the last call. A trial that has failed is not given. */
  take(phase: Phase, trialOf: (() => Trial) | undefined): boolean {
    const counters = this.hasBegun && this.known ? this.subject.probed?.() : undefined;
    const features = counters && this.known?.take(counters, phase);
    if (features === undefined) return false;
    const trial = trialOf?.();
    if (trial === undefined || trial.steps.length > STEPS_MAX) this.all.push({ features });
    else {
      // A trial that is still running may yet get more steps, and more cuts in its last.
      const last = trial.steps.length - 1;
      const copy = withCuts({ ...trial, steps: [...trial.steps] }, last, [...cutsAt(trial, last)]);
      this.all.push({ features, entry: { ...copy, seed: this.seed } });
    }
    return true;
  }
}
