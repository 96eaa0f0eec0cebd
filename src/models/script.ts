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
  /** In place of the one that the seed gives. */
  mix?: unknown;
}

/** The traits that no operation of a workload has: those that are excluded, and most of the hazards. */
export function avoidedTraits(model: AnyModel, { seed, exclude }: Pick<Generation, "seed" | "exclude">): Set<string> {
  const random = RandomSource.seeded(seed, -2);
  return new Set([...exclude, ...(model.hazards ?? []).filter(() => !random.percent(HAZARD_PERCENT))]);
}

export function isAllowed(model: AnyModel, state: unknown, operation: Operation, avoided: Set<string>): boolean {
  if (model.applies?.(state, operation) === false) return false;
  return avoided.size === 0 || !traitsOf(model, state, operation).some((trait) => avoided.has(trait));
}

export function drawMix(model: AnyModel, start: unknown, setup: Setup, seed: number): unknown {
  return model.mix && RandomSource.seeded(seed, -1).draw(model.mix(start, setup));
}

/** Draws each operation to suit the state that the store is really in, which cuts and a full disk both decide. */
export function generatedScript(model: AnyModel, start: unknown, setup: Setup, generation: Generation): Script {
  const { seed, length, mix = drawMix(model, start, setup, seed) } = generation;
  const avoided = avoidedTraits(model, generation);
  return (index, state, previous) => {
    if (index >= length) return undefined;
    const random = RandomSource.seeded(seed, index);
    const arbitrary = model.operation(state, mix, previous);
    for (let tries = 0; tries < TRIES_MAX; tries++) {
      const operation = random.draw(arbitrary);
      if (isAllowed(model, state, operation, avoided)) return operation;
    }
    return undefined;
  };
}
