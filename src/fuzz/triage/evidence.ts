// Gathers what the cause of a failing trial is made from: its window, or else the code that only it reaches.

import { type DeviceObserver, isPause } from "../../../emubd/observer.ts";
import { type Evidence, VIOLATION_PREFIX, type WriteSite } from "../../../runner/bugs/bug-data.ts";
import { type FoundWindow, findWindow, lastCutSite, timedWindow } from "../../../runner/bugs/window.ts";
import { frameKey, presentStack } from "../../../runner/bugs/write-sites.ts";
import type { Rig } from "../../../runner/rig.ts";
import type { Failure, Frame } from "../../../runner/subject.ts";
import { Session } from "../../model-cases/session.ts";
import { generatedScript, listedScript, type ScriptMaker } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { faultOf } from "../trials/configuration.ts";
import type { CutStrategy } from "../trials/cut-strategy.ts";
import { allCuts, type Cut, cutsAt, type Trial, withSteps } from "../trials/trial.ts";
import { QUICK_HANG_LIMIT, type TrialHooks, type TrialRun, type TrialRunner } from "../trials/trial-runner.ts";
import { profileOf } from "./failed-trial.ts";

/** Fewer than a search tries, since every failure that is shrunk has its window scanned. */
const WINDOW_VARIANTS = 16;
/** The drawn workloads that a failing one is compared with. */
const COMPARED = { count: 12, length: 24 };
/** A reboot checks the store. So a step that passes has done no damage that a later one covers up. */
const REBOOT_AFTER_EACH: CutStrategy = { plan: ({ operation }) => operation && { at: 0 } };
const NEAR_MISS_STEPS_MAX = 16;
/** Taking a stack is slow. A drawn workload gets fewer, which can only leave more suspects. */
const STACKS_MAX = { trial: 1000, drawn: 300 };

/** Whether a cut does nothing but clear the RAM. */
const isReboot = ({ at, variant }: Cut, { defines }: Trial): boolean =>
  at === 0 && variant === undefined && faultOf(defines) !== "OOO";

/** The boot of the last cut that is more than a reboot, counted from 1. It is 0 if there is none. */
export const lastDamagedBoot = (trial: Trial): number =>
  1 + allCuts(trial).findLastIndex((cut) => !isReboot(cut, trial));

/** Whether a trial failed as it recovered from a cut that was more than a reboot. */
export function failsInRecovery(trial: Trial): boolean {
  const cut = cutsAt(trial, trial.steps.length - 1).at(-1);
  return cut !== undefined && !isReboot(cut, trial);
}

/** A rig on which the trial's cuts are those of a test ID. */
function rigOf(runner: TrialRunner, { defines, steps }: Trial): Rig {
  const script = listedScript(steps.map(({ operation }) => operation));
  const settings = { variantLimit: WINDOW_VARIANTS, operationBudget: QUICK_HANG_LIMIT };
  return runner.rig(defines, new Session(runner.model, () => script), settings);
}

export function cutSiteOf(runner: TrialRunner, { trial, cuts }: TrialRun): Promise<WriteSite | undefined> {
  return lastCutSite(rigOf(runner, trial), cuts);
}

export function windowOf(runner: TrialRunner, run: TrialRun, wholeBoot: boolean): Promise<FoundWindow | undefined> {
  return findWindow(rigOf(runner, run.trial), run.failure as Failure, run.cuts, wholeBoot);
}

interface Reach {
  /** The frames of its writes, by their keys: in order of time, and callers first. */
  frames: Map<string, Frame>;
  /** How many of them were reached before the last step began. */
  beforeLastStep: number;
  passed: boolean;
}

async function reachOf(
  runner: TrialRunner,
  run: (hooks: TrialHooks) => Promise<TrialRun>,
  stacksMax = STACKS_MAX.trial,
): Promise<Reach> {
  const reach: Reach = { frames: new Map(), beforeLastStep: 0, passed: false };
  let [stacks, steps] = [0, 0];
  const observer: DeviceObserver = {
    onOperation(operation) {
      if (operation.kind === "read" || isPause(operation) || stacks++ >= stacksMax) return;
      for (const frame of presentStack(runner.subject).reverse()) reach.frames.set(frameKey(frame), frame);
    },
  };
  const onStep: TrialHooks["onStep"] = ({ trial }) => {
    if (trial.steps.length > steps) [steps, reach.beforeLastStep] = [trial.steps.length, reach.frames.size];
  };
  reach.passed = (await run({ observer, onStep })).failure === undefined;
  return reach;
}

export async function reaches(runner: TrialRunner, trial: Trial, frame: Frame): Promise<boolean> {
  return (await reachOf(runner, (hooks) => runner.replay(trial, hooks))).frames.has(frameKey(frame));
}

/** What `harmlessFrames` has found on the last device of each runner. Most failures shrink to the same plain device. */
const harmless = new WeakMap<TrialRunner, { device: string; bySeed: string[][] }>();

/** The keys of the frames that the passing steps of a drawn workload write from, on a trial's device. */
async function harmlessFrames(runner: TrialRunner, trial: Trial, seed: number): Promise<string[]> {
  const [{ model }, device, last] = [runner, JSON.stringify(trial.defines), harmless.get(runner)];
  const bySeed = last?.device === device ? last.bySeed : [];
  harmless.set(runner, { device, bySeed });
  if (bySeed[seed] === undefined) {
    const generation = { seed, length: COMPARED.length, exclude: model.hazards ?? [] };
    const script: ScriptMaker = (start, setup) => generatedScript(model, start, setup, generation);
    const reach = await reachOf(
      runner,
      (hooks) => runner.run(trial, script, REBOOT_AFTER_EACH, hooks),
      STACKS_MAX.drawn,
    );
    bySeed[seed] = [...reach.frames.keys()].slice(0, reach.passed ? undefined : reach.beforeLastStep);
  }
  return bySeed[seed];
}

/** The first call on the way to a write that only this trial makes, and neither it less a step nor a drawn workload that passes. */
export async function suspectOf(runner: TrialRunner, trial: Trial): Promise<Frame | undefined> {
  const { frames: suspects } = await reachOf(runner, (hooks) => runner.replay(trial, hooks));
  for (let index = 0; index < Math.min(trial.steps.length, NEAR_MISS_STEPS_MAX) && suspects.size > 0; index++) {
    const shorter = withSteps(trial, trial.steps.toSpliced(index, 1));
    const { frames, passed } = await reachOf(runner, (hooks) => runner.replay(shorter, hooks));
    for (const key of passed ? frames.keys() : []) suspects.delete(key);
  }
  for (let seed = 0; seed < COMPARED.count && suspects.size > 0; seed++) {
    for (const key of await harmlessFrames(runner, trial, seed)) suspects.delete(key);
  }
  return suspects.values().next().value;
}

/** A failure that shows only after a further reboot has no window to scan, so its cut stands for one. */
async function windowOfEarlierCut(runner: TrialRunner, run: TrialRun, boot: number): Promise<Evidence["window"]> {
  const from = await cutSiteOf(runner, { ...run, cuts: run.cuts.slice(0, boot) });
  if (from === undefined) return undefined;
  const { at } = from;
  return {
    boot,
    writeCount: at,
    from,
    tried: [at, at],
    triedCuts: 0,
    failingCuts: 1,
    unsafe: [[at, at]],
    otherwiseUnsafe: [],
  };
}

/** The run should be shrunk. */
export async function evidenceOf(
  runner: TrialRunner,
  space: Space,
  run: TrialRun,
): Promise<Pick<Evidence, "window" | "suspect" | "needs">> {
  const { trial, cuts, failure } = run;
  const { conditions, traits, hazards } = profileOf(runner.model, run);
  // Such a bug is known by its hazard alone.
  if (hazards.length > 0) return {};
  // An assertion or a crash says itself where the code went wrong.
  const needs = failure?.signature.startsWith(VIOLATION_PREFIX) ? [...conditions, ...traits] : undefined;
  const boot = lastDamagedBoot(trial);
  if (boot > 0) {
    const window =
      boot === cuts.length ? (await windowOf(runner, run, true))?.window : await windowOfEarlierCut(runner, run, boot);
    if (window) return { window: timedWindow(window, space.bases[trial.base]?.timing), needs };
  }
  const suspect = await suspectOf(runner, trial);
  return { suspect: suspect && [suspect], needs };
}
