// For a failure that has no window: the code that only the failing trial reaches.
import { type DeviceObserver, isPause } from "../../../emubd/observer.ts";
import { frameKey, presentStack } from "../../../runner/bugs/write-sites.ts";
import type { Frame } from "../../../runner/subject.ts";
import { frameOfEdge } from "../../engines/probes.ts";
import { generatedScript, type ScriptMaker } from "../../models/script.ts";
import type { CutStrategy } from "../trials/cut-strategy.ts";
import { cutsAt, type Trial, withCuts, withSteps } from "../trials/trial.ts";
import type { TrialRun } from "../trials/trial-run.ts";
import type { TrialHooks, TrialRunner } from "../trials/trial-runner.ts";

/** The drawn workloads that a failing one is compared with. */
const COMPARED = { count: 12, length: 24 };
/** A reboot checks the store. So a step that passes has done no damage that a later one covers up. */
const REBOOT_AFTER_EACH: CutStrategy = { plan: ({ operation }) => operation && { at: 0 } };
const NEAR_MISS_STEPS_MAX = 16;
/** Taking a stack is slow. A drawn workload gets fewer, which can only leave more suspects. */
const STACKS_MAX = { trial: 1000, drawn: 300 };

/** Places in the code by their keys, in the order that they were first reached. */
type Places = Map<string, Frame>;

interface Reach {
  /** The frames of its writes, callers first, and the edges that its probes have counted. */
  frames: Places;
  edges: Places;
  /** The keys of both, but for those that only a failing step has reached. */
  harmless: string[];
  passed: boolean;
}

async function reachOf(
  runner: TrialRunner,
  run: (hooks: TrialHooks) => Promise<TrialRun>,
  stacksMax = STACKS_MAX.trial,
): Promise<Reach> {
  const { probes, subject } = runner;
  const [frames, edges]: Places[] = [new Map(), new Map()];
  let [stacks, steps, before] = [0, -1, { frames: 0, edges: 0 }];
  const observer: DeviceObserver = {
    onOperation(operation) {
      if (operation.kind === "read" || isPause(operation) || stacks++ >= stacksMax) return;
      for (const frame of presentStack(subject).reverse()) frames.set(frameKey(frame), frame);
    },
  };
  const takeEdges = (): void => {
    const words = subject.probed?.();
    if (probes === undefined || words === undefined) return;
    // Before the first step, the counters are those of another run.
    const counters = new Uint8Array(words.buffer, words.byteOffset, steps === -1 ? 0 : probes.edgeCount);
    for (let edge = 0; edge < counters.length; edge++)
      if (counters[edge] !== 0) edges.set(`edge ${edge}`, frameOfEdge(probes, edge));
    words.fill(0);
  };
  const onStep: TrialHooks["onStep"] = ({ trial }) => {
    takeEdges();
    if (trial.steps.length > steps) [steps, before] = [trial.steps.length, { frames: frames.size, edges: edges.size }];
  };
  const passed = (await run({ observer, onStep })).failure === undefined;
  takeEdges();
  const keysOf = (places: Places, count: number): string[] => [...places.keys()].slice(0, passed ? undefined : count);
  return { frames, edges, passed, harmless: [...keysOf(frames, before.frames), ...keysOf(edges, before.edges)] };
}

export async function reaches(runner: TrialRunner, trial: Trial, frame: Frame): Promise<boolean> {
  return (await reachOf(runner, (hooks) => runner.replay(trial, hooks))).frames.has(frameKey(frame));
}

/** What `harmlessPlaces` has found on the last device of each runner. Most failures shrink to the same plain device. */
const harmless = new WeakMap<TrialRunner, { device: string; bySeed: string[][] }>();

/** The keys of the places that the passing steps of a drawn workload reach, on a trial's device. */
async function harmlessPlaces(runner: TrialRunner, trial: Trial, seed: number): Promise<string[]> {
  const [{ model }, device, last] = [runner, JSON.stringify(trial.defines), harmless.get(runner)];
  const bySeed = last?.device === device ? last.bySeed : [];
  harmless.set(runner, { device, bySeed });
  const generation = { seed, length: COMPARED.length, exclude: model.hazards ?? [] };
  const script: ScriptMaker = (start, setup) => generatedScript(model, start, setup, generation);
  const run = (hooks: TrialHooks): Promise<TrialRun> => runner.run(trial, script, REBOOT_AFTER_EACH, hooks);
  bySeed[seed] ??= (await reachOf(runner, run, STACKS_MAX.drawn)).harmless;
  return bySeed[seed];
}

/** It ends in a reboot, since the step that is left out may only have shown the damage. */
function withoutStep(trial: Trial, index: number): Trial {
  const shorter = withSteps(trial, trial.steps.toSpliced(index, 1));
  const last = shorter.steps.length - 1;
  return withCuts(shorter, last, [...cutsAt(shorter, last), { at: 0 }]);
}

/**
 * What this trial reaches, and neither it less a step nor a drawn workload that passes: the first call on the way to a
 * write, or failing that the first edge. Writes come first since fewer of them differ by chance.
 */
export async function suspectOf(
  runner: TrialRunner,
  trial: Trial,
  among: "writes" | "all",
): Promise<Frame | undefined> {
  const { frames, edges } = await reachOf(runner, (hooks) => runner.replay(trial, hooks));
  const suspects = new Map([...frames, ...(among === "all" ? edges : [])]);
  for (let index = 0; index < Math.min(trial.steps.length, NEAR_MISS_STEPS_MAX) && suspects.size > 0; index++) {
    const reach = await reachOf(runner, (hooks) => runner.replay(withoutStep(trial, index), hooks));
    for (const key of reach.passed ? reach.harmless : []) suspects.delete(key);
  }
  for (let seed = 0; seed < COMPARED.count && suspects.size > 0; seed++) {
    for (const key of await harmlessPlaces(runner, trial, seed)) suspects.delete(key);
  }
  return suspects.values().next().value;
}
