// fast-check arbitraries for properties of your own.

import * as fc from "fast-check";
import { promisesOf } from "../models/fs/adapter.ts";
import { fsModel } from "../models/fs/model.ts";
import type { FsOperation } from "../models/fs/operations.ts";
import { emptyState } from "../models/fs/state.ts";
import { kvModel } from "../models/kv/model.ts";
import type { KvOperation, KvState } from "../models/kv/state.ts";
import type { AnyModel, Model, Operation, Setup } from "../models/model.ts";
import { FILLS, payloadBytes } from "../models/payload.ts";
import { drawn, sizeNear, smallerNumbers } from "../models/random.ts";
import { generatedScript } from "../models/script.ts";

export interface WorkloadOptions {
  /** Default: 30. */
  maxLength?: number;
  /** Those that the model reads, such as `KEYS` or `BLOCK_SIZE`. */
  defines?: Readonly<Record<string, number>>;
  exclude?: readonly string[];
}

const DEFINES: Record<string, number> = {
  PROG_SIZE: 16,
  ERASE_SIZE: 512,
  BLOCK_SIZE: 512,
  BLOCK_COUNT: 256,
  CACHE_SIZE: 64,
};

function setupOf({ defines }: WorkloadOptions): Setup {
  return { define: (name) => defines?.[name] ?? DEFINES[name] ?? 0, options: {}, has: () => true };
}

/** Sizes from 0 to `most`, of which half are at one of these boundaries or just beside it. */
export function sizes(boundaries: readonly number[], most: number): fc.Arbitrary<number> {
  return drawn((random) => sizeNear(random, boundaries, most), smallerNumbers);
}

/** Bytes to write. Some are all zeros, or look like erased flash. */
export function payloads(size: fc.Arbitrary<number>): fc.Arbitrary<Uint8Array> {
  const fill = fc.option(fc.constantFrom(...FILLS), { nil: undefined, freq: 2 });
  return fc.record({ size, seed: fc.nat(999), fill }).map(payloadBytes);
}

/** Workloads of any model, in which each operation applies if all before it have succeeded. */
export function workloads<State, Op extends Operation, Mix, View>(
  given: Model<State, Op, Mix, View>,
  start: State,
  options: WorkloadOptions = {},
): fc.Arbitrary<Op[]> {
  const model = given as unknown as AnyModel;
  const { maxLength = 30, exclude = [] } = options;
  const walk = (next: (index: number, state: unknown, previous?: Operation) => Operation | undefined): Op[] => {
    const kept: Operation[] = [];
    for (let [index, state] = [0, start as unknown]; ; index++) {
      const operation = next(index, state, kept.at(-1));
      if (operation === undefined) return kept as Op[];
      if (model.applies?.(state, operation) === false) continue;
      kept.push(operation);
      state = model.apply(state, operation);
    }
  };
  function* simpler(operations: readonly Operation[]): Generator<readonly Operation[]> {
    for (let size = operations.length; size >= 1; size >>= 1) {
      for (let from = 0; from < operations.length; from += size) yield operations.toSpliced(from, size);
    }
    for (const index of operations.keys()) yield* model.simplify?.(operations, index) ?? [];
  }
  return drawn(
    (random) => {
      const generation = { seed: random.between(0, 2 ** 30), length: random.between(0, maxLength), exclude };
      return walk(generatedScript(model, start, setupOf(options), generation));
    },
    (operations) => [...simpler(operations)].map((candidate) => walk((index) => candidate[index])),
  );
}

export function kvWorkloads(options: WorkloadOptions = {}): fc.Arbitrary<KvOperation[]> {
  // With no options, every operation has a text key.
  return workloads(kvModel, kvModel.start(setupOf(options)) as KvState, options) as fc.Arbitrary<KvOperation[]>;
}

/** For a file system with every call. `promises` are `FsPromise` flags; the default is all of them. */
export function fsWorkloads(options: WorkloadOptions & { promises?: number } = {}): fc.Arbitrary<FsOperation[]> {
  const start = emptyState({ ...promisesOf(options.promises ?? -1), has: () => true, nameMax: 255, openMax: 5 });
  return workloads(fsModel, start, options);
}
