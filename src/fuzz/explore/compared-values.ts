// Values that the code under test compares with, for putting into operations.
import type { ProbeKind } from "../../../runner/subject.ts";
import type { Probes } from "../../engines/probes.ts";
import type { AnyModel, Operation } from "../../models/model.ts";
import type { RandomSource } from "../../models/random.ts";
import { type Trial, withSteps } from "../trials/trial.ts";
import type { StepHooks, TrialSoFar } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import type { FeatureMap } from "./features.ts";

export interface Solver {
  runner: TrialRunner;
  random: RandomSource;
  /** Gives a new copy of the features that have been reached. */
  known(): FeatureMap | undefined;
  onStep?: StepHooks["onStep"];
}

export interface Constants {
  numbers: number[];
  words: string[];
}

/** A magic number is often four letters. */
function lettersOf(value: number): string[] {
  const text = Buffer.from(Int32Array.of(value).buffer).toString("latin1").replace(/\0+$/, "");
  return /^[a-z\d]{2,}$/i.test(text) ? [text] : [];
}

/** Those of the code that has been reached. */
export function constantsOf({ constants }: Probes, known: FeatureMap): Constants {
  const reached = new Set(constants.filter(([edge]) => edge === -1 || known.hasEdge(edge)).map(([, value]) => value));
  const numbers = [...reached].filter((value) => typeof value === "number");
  const words = [...reached].filter((value) => typeof value === "string");
  return { numbers, words: [...words, ...numbers.flatMap(lettersOf)] };
}

/** What the probes record in the last operation of a trial, when that is this one. Undefined if it is not reached, or fails. */
async function probeLast(
  { runner, onStep }: Solver,
  trial: Trial,
  operation: Operation,
  kind: ProbeKind,
): Promise<Int32Array | undefined> {
  const isLast = ({ trial: { steps } }: TrialSoFar): boolean => steps.length === trial.steps.length;
  let found: Int32Array | undefined;
  runner.probe = kind;
  try {
    await runner.replay(withSteps(trial, trial.steps.with(-1, { operation, cuts: [] })), {
      skipsAudit: () => true,
      onStep(soFar) {
        onStep?.(soFar);
        if (isLast(soFar)) runner.subject.probed?.().fill(0);
      },
      onStepEnd(run) {
        if (isLast(run)) found ??= runner.subject.probed?.().slice();
      },
    });
  } finally {
    runner.probe = "edges";
  }
  return found;
}

/** A size is often rounded up before it is compared, and then a small step shows nothing. */
const STRIDES = [1, 1, 1, 16, 64];
/** The solutions that are tried for one trial have at most about this many steps in all. */
const TRIED_STEPS_MAX = 1000;

/**
 * Looks for a value of a number in the last operation at which some comparison changes its outcome: where a record just
 * fills a sector, or a key equals a stored one. It runs the trial with two values, and follows the straight line. Of the
 * solutions it prefers one that reaches something new.
 */
export async function solveFor(solver: Solver, trial: Trial, field: string): Promise<number | undefined> {
  const { runner, random, known } = solver;
  const { operation } = trial.steps[trial.steps.length - 1];
  const value: number = Reflect.get(operation, field);
  const having = (other: number): Operation => ({ ...operation, [field]: other });
  const state = await stateBeforeLast(solver, trial);
  const isValid = (other: number): boolean => isAdmitted(runner.model, state, having(other));
  const stride = random.pick(STRIDES) * (isValid(value + 1) && (value < 64 || random.percent(50)) ? 1 : -1);
  if (!isValid(value) || !isValid(value + stride)) return undefined;
  const before = await probeLast(solver, trial, operation, "compares");
  const after = await probeLast(solver, trial, having(value + stride), "compares");
  const solutions = new Set<number>();
  for (let site = 0; before && after && site < before.length; site++) {
    const slope = ((after[site] - before[site]) | 0) / stride;
    // 0 also stands for a comparison that did not run.
    if (Math.abs(slope) === 1 && before[site] !== 0) solutions.add(value - before[site] * slope);
  }
  const untried = [...solutions].filter(isValid);
  for (let steps = 0; untried.length > 1 && steps < TRIED_STEPS_MAX; steps += trial.steps.length + 10) {
    const [solution] = untried.splice(random.between(0, untried.length - 1), 1);
    const counters = await probeLast(solver, trial, having(solution), "edges");
    if (counters === undefined || known()?.take(counters, "operation")) return solution;
  }
  return untried.length === 0 ? undefined : random.pick(untried) + random.pick([0, 0, -1, 1]);
}

/** Undefined if the trial fails before then. */
async function stateBeforeLast({ runner, onStep }: Solver, trial: Trial): Promise<unknown> {
  const run = await runner.replay(withSteps(trial, trial.steps.slice(0, -1)), { onStep, skipsAudit: () => true });
  return run.failure ? undefined : run.session.progress?.state;
}

function isAdmitted(model: AnyModel, state: unknown, operation: Operation): boolean {
  if (state === undefined || model.reject?.(operation) !== undefined) return false;
  return model.applies?.(state, operation) !== false && model.admits?.(state, operation) !== false;
}
