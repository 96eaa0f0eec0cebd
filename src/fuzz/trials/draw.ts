// One workload, drawn whole: its device, its operations and its cuts.

import type { RandomSource } from "../../models/random.ts";
import { generatedScript, type ScriptMaker } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { hasBadBlocks, withFault } from "./configuration.ts";
import { randomCuts } from "./cut-strategy.ts";
import type { TrialHooks, TrialRun, TrialRunner } from "./trial-runner.ts";

const LENGTHS = [4, 10, 10, 30, 30, 100, 300];

export function runDrawn(
  runner: TrialRunner,
  space: Space,
  random: RandomSource,
  hooks?: TrialHooks,
  fixedLength?: number,
): Promise<TrialRun> {
  const index = random.between(0, space.bases.length - 1);
  const base = space.bases[index];
  const given = space.cutsMax === 0 ? base.defines : withFault(base.defines, random.pick(base.faults));
  let defines = runner.configurator.vary({ ...base, defines: given }, (_, choices) => random.pick(choices));
  // The seed says which blocks and bits are bad.
  if (hasBadBlocks(defines) && !base.fixed.includes("POWERLOSS_SEED")) {
    defines = { ...defines, POWERLOSS_SEED: String(random.between(0, 255)) };
  }
  const length = fixedLength ?? random.pick(runner.model.lengths ?? LENGTHS);
  const generation = { seed: random.between(0, 2 ** 31 - 1), length, exclude: space.exclude };
  const script: ScriptMaker = (start, setup) => generatedScript(runner.model, start, setup, generation);
  return runner.run({ base: index, defines }, script, randomCuts(random, length, space.cutsMax), hooks);
}
