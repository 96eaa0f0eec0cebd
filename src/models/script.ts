import type { AnyModel, Operation, Setup } from "./model.ts";
import type { Script } from "./progress.ts";
import { RandomSource } from "./random.ts";

export type ScriptMaker = (start: unknown, setup: Setup) => Script;

const HAZARD_PERCENT = 15;
const TRIES_MAX = 50;

export function traitsOf(model: AnyModel, state: unknown, operation: Operation): readonly string[] {
  return model.traits?.(state, operation) ?? [operation.op];
}

export function listedScript(operations: readonly Operation[]): Script {
  return (index) => operations[index];
}

export interface Generation {
  seed: number;
  length: number;
  /** Traits that no operation may have. */
  exclude: readonly string[];
}

export function drawMix(model: AnyModel, start: unknown, setup: Setup, seed: number): unknown {
  return model.mix && RandomSource.seeded(seed, -1).draw(model.mix(start, setup));
}

/** Draws each operation to suit the state that the store is really in, which cuts and a full disk both decide. */
export function generatedScript(model: AnyModel, start: unknown, setup: Setup, generation: Generation): Script {
  const { seed, length, exclude } = generation;
  const mix = drawMix(model, start, setup, seed);
  const hazardRandom = RandomSource.seeded(seed, -2);
  const avoided = new Set([...exclude, ...(model.hazards ?? []).filter(() => !hazardRandom.percent(HAZARD_PERCENT))]);
  return (index, state, previous) => {
    if (index >= length) return undefined;
    const random = RandomSource.seeded(seed, index);
    const arbitrary = model.operation(state, mix, previous);
    for (let tries = 0; tries < TRIES_MAX; tries++) {
      const operation = random.draw(arbitrary);
      if (model.applies?.(state, operation) === false) continue;
      if (!traitsOf(model, state, operation).some((trait) => avoided.has(trait))) return operation;
    }
    return undefined;
  };
}
