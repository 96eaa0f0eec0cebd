import { InputError } from "../../io/input-error.ts";
import { cellText, magnitude, type Value } from "./values.ts";

export const MERGES = ["sum", "prod", "min", "max", "mean", "stddev", "gmean", "gstddev"] as const;
export type Merge = (typeof MERGES)[number];

/** Columns of Brownout's own whose sum would mean nothing, and how to merge them in any CSV file. */
const MERGE_BY_COLUMN = new Map<string, Merge>([
  ["stack_limit", "max"],
  ["struct_align", "max"],
  ["ctx_size", "max"],
  ["bench_wear", "max"],
  ["bench_lifetime", "min"],
  ["profile_readed", "max"],
  ["profile_proged", "max"],
  ["profile_erased", "max"],
]);

export function defaultMerge(column: string): Merge {
  return MERGE_BY_COLUMN.get(column) ?? "sum";
}

/** Merges one value per row into one per group. Groups are small whole numbers, so that state is flat arrays. */
export interface Accumulator {
  add(group: number, value: Value): void;
  result(group: number): Value | undefined;
}

function add(a: Value, b: Value): Value {
  if (typeof a === "number" && typeof b === "number") return a + b;
  if (typeof a === "number" || typeof b === "number") {
    throw new InputError(`cannot add ${cellText(b)} to ${cellText(a)}: only one of them is a fraction`);
  }
  return { numerator: a.numerator + b.numerator, denominator: a.denominator + b.denominator };
}

function folding(combine: (a: Value, b: Value) => Value): Accumulator {
  const values: (Value | undefined)[] = [];
  return {
    add(group, value) {
      const before = values[group];
      values[group] = before === undefined ? value : combine(before, value);
    },
    result: (group) => values[group],
  };
}

/** Welford's method, which stays exact where the values are large and close together. */
function moments(answer: "mean" | "deviation", geometric: boolean): Accumulator {
  const states: { count: number; sum: number; squares: number }[] = [];
  return {
    add(group, value) {
      const sample = geometric ? Math.log(magnitude(value)) : magnitude(value);
      states[group] ??= { count: 0, sum: 0, squares: 0 };
      const state = states[group];
      const before = state.count === 0 ? sample : state.sum / state.count;
      state.count++;
      state.sum += sample;
      state.squares += (sample - before) * (sample - state.sum / state.count);
    },
    result(group) {
      const state = states[group];
      if (state === undefined) return undefined;
      const result = answer === "mean" ? state.sum / state.count : Math.sqrt(state.squares / state.count);
      return geometric ? Number(Math.exp(result).toPrecision(14)) : result;
    },
  };
}

const ACCUMULATORS: Record<Merge, () => Accumulator> = {
  sum: () => folding(add),
  prod: () => folding((a, b) => magnitude(a) * magnitude(b)),
  min: () => folding((a, b) => (magnitude(b) < magnitude(a) ? b : a)),
  max: () => folding((a, b) => (magnitude(b) > magnitude(a) ? b : a)),
  mean: () => moments("mean", false),
  stddev: () => moments("deviation", false),
  gmean: () => moments("mean", true),
  gstddev: () => moments("deviation", true),
};

export function createAccumulator(merge: Merge): Accumulator {
  return ACCUMULATORS[merge]();
}
