// Draws the device of a workload, or a whole workload with its cuts.

import type { ImplicitDefine } from "../../../runner/plan/defines.ts";
import type { AnyModel } from "../../models/model.ts";
import type { RandomSource } from "../../models/random.ts";
import { generatedScript, type ScriptMaker } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { type Configurator, hasBadBlocks, withFault } from "./configuration.ts";
import { randomCuts } from "./cut-strategy.ts";
import type { Trial } from "./trial.ts";
import type { TrialRun } from "./trial-run.ts";
import type { TrialRunner } from "./trial-runner.ts";

const LENGTHS = [4, 10, 10, 30, 30, 100, 300];
/** Of the defines of an `edgy` device, this share is at an edge. With more, few stores could be formatted. */
const EDGE_PERCENT = 40;

/** The counters of a `small` device soon wrap, and its blocks wear out. A `large` one has room for a crowd. */
export type DeviceKind = "usual" | "edgy" | "small" | "large";

/** How often a define gets its plainest value undrawn. The longer a workload, the more is lost if a setting ends it early. */
const PLAIN_PERCENT: Record<DeviceKind, number> = { usual: 0, edgy: 0, small: 50, large: 80 };

function drawValue(
  random: RandomSource,
  kind: DeviceKind,
  name: ImplicitDefine,
  choices: readonly number[],
  edges: readonly number[],
): number {
  const ranked = (): number[] => [...new Set([...choices, ...edges])].sort((a, b) => b - a);
  if (kind === "large" && (name === "ERASE_SIZE" || name === "ERASE_COUNT")) return random.pick(ranked().slice(0, 2));
  if (kind === "small" && name === "ERASE_COUNT") return Math.min(random.pick(choices), random.pick(choices));
  if (kind === "edgy" && edges.length > 0 && random.percent(EDGE_PERCENT)) return random.pick(edges);
  return random.percent(PLAIN_PERCENT[kind]) ? choices[0] : random.pick(choices);
}

export function drawDevice(
  configurator: Configurator,
  space: Space,
  random: RandomSource,
  kind: DeviceKind,
): Pick<Trial, "base" | "defines"> {
  const index = random.between(0, space.bases.length - 1);
  const base = space.bases[index];
  const given = space.cutsMax === 0 ? base.defines : withFault(base.defines, random.pick(base.faults));
  const defines = configurator.vary({ ...base, defines: given }, (...knob) => drawValue(random, kind, ...knob));
  // The seed says which blocks and bits are bad.
  const drawsSeed = hasBadBlocks(defines) && !base.fixed.includes("POWERLOSS_SEED");
  return { base: index, defines: drawsSeed ? { ...defines, POWERLOSS_SEED: String(random.between(0, 255)) } : defines };
}

export const drawLength = (model: AnyModel, random: RandomSource): number => random.pick(model.lengths ?? LENGTHS);

export const drawSeed = (random: RandomSource): number => random.between(0, 2 ** 31 - 1);

export function runDrawn(runner: TrialRunner, space: Space, random: RandomSource, length: number): Promise<TrialRun> {
  const where = drawDevice(runner.configurator, space, random, "usual");
  const generation = { seed: drawSeed(random), length, exclude: space.exclude };
  const script: ScriptMaker = (start, setup) => generatedScript(runner.model, start, setup, generation);
  const strategy = randomCuts(random, { cutsMax: space.cutsMax, rarity: 1, isLast: (index) => index === length - 1 });
  return runner.run(where, script, strategy);
}

/** A base with the plainest value of each varied define. A store that cannot mount on it has a bug. */
export function plainDevice(runner: TrialRunner, space: Space, base: number): Pick<Trial, "base" | "defines"> {
  const { defines, fixed } = space.bases[base];
  const optional = (runner.model.knobs ?? []).filter((knob) => knob.ifAdaptive).map((knob) => knob.name);
  return { base, defines: runner.configurator.plainest({ defines, fixed: [...fixed, ...optional] }) };
}
