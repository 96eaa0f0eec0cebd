// The workloads of the `log` model.
import type { Arbitrary } from "fast-check";
import type { Ageing, Setup } from "../model.ts";
import { drawPayload, simplerPayloads } from "../payload.ts";
import { drawn, type RandomSource, sizeNear, swarm } from "../random.ts";
import { applies, type LogOperation, type LogState, mustSync, TIME_MAX } from "./state.ts";

export interface LogMix {
  weights: [LogOperation["op"], number][];
  sizes: "any" | "small" | "large" | "fixed";
  fixedSize: number;
  boundaries: number[];
  fillPercent: number;
  /** The longest time from one record to the next. */
  gapMax: number;
}

const WEIGHTS = { append: 24, read: 2, sync: 6, pop: 6, clear: 1, query: 6 };

export function logMix({ kind: { has, recordMax } }: LogState, { define }: Setup): Arbitrary<LogMix> {
  const [progSize, eraseSize] = [define("PROG_SIZE"), define("ERASE_SIZE")];
  const units = [progSize, 2 * progSize, 4, 8, 16, 32, 64, 128, 256, eraseSize >> 2, eraseSize >> 1, eraseSize];
  const boundaries = [1, recordMax, recordMax, ...units];
  return drawn((random) => ({
    weights: swarm(random, WEIGHTS, ["append"]).filter(([op]) => op === "append" || op === "read" || has[op]),
    sizes: random.pick(["any", "any", "any", "small", "large", "large", "fixed"] as const),
    fixedSize: sizeNear(random, boundaries, recordMax),
    boundaries,
    fillPercent: random.pick([0, 0, 10, 60]),
    gapMax: random.pick([1, 4, 300, 2 ** 19]),
  }));
}

/** Each state has a list of all records, so a longer workload would take too long. */
const AGEING_LENGTH = 5000;

/** It neither reads nor clears, and its time stamps do not run out. */
export function logAgeing(_: LogState, mix: LogMix): Arbitrary<Ageing<LogMix>> {
  const weights = mix.weights.filter(([op]) => op === "append" || op === "sync" || op === "pop");
  return drawn(() => ({ mix: { ...mix, weights, gapMax: Math.min(mix.gapMax, 300) }, length: AGEING_LENGTH }));
}

function drawSize(random: RandomSource, mix: LogMix, recordMax: number): number {
  if (mix.sizes === "fixed") return mix.fixedSize;
  if (mix.sizes === "large") return recordMax - random.skewed(0, recordMax >> 1);
  return sizeNear(random, mix.boundaries, mix.sizes === "small" ? Math.min(recordMax, 16) : recordMax);
}

/** At the time of a record or just beside it, most often a recent one. */
function drawTime(random: RandomSource, { records }: LogState): number {
  if (records.length === 0 || random.percent(15)) return random.pick([0, TIME_MAX]);
  return records[records.length - random.skewed(1, records.length)].time + random.pick([0, 0, -1, 1]);
}

export function logOperation(
  state: LogState,
  mix: LogMix,
  previous: LogOperation | undefined,
): Arbitrary<LogOperation> {
  const { has, recordMin, recordMax } = state.kind;
  return drawn((random): LogOperation => {
    const op = random.weighted(mix.weights) ?? "append";
    if (op === "query") {
      const times = [drawTime(random, state), drawTime(random, state)];
      return { op, from: Math.min(...times), to: Math.max(...times) };
    }
    if (mustSync(state)) return { op: "sync" };
    if (op !== "append") return { op };
    const stamp = has.time ? { time: state.clock + random.skewed(1, mix.gapMax) } : {};
    // As an application would after a cut.
    if (previous?.op === "append" && random.percent(5)) return { ...previous, ...stamp };
    const size = Math.max(drawSize(random, mix, recordMax), recordMin);
    return { op, ...drawPayload(random, size, mix.fillPercent), ...stamp };
  });
}

/** The same workload with the times 1, 2, 3 and so on, in the same order. */
function withSmallTimes(operations: readonly LogOperation[]): LogOperation[] {
  const timesOf = (operation: LogOperation): number[] =>
    operation.op === "query" ? [operation.from, operation.to] : operation.op === "append" ? [operation.time ?? 0] : [];
  const times = [...new Set([0, ...operations.flatMap(timesOf)])].sort((a, b) => a - b);
  return operations.map((operation) => {
    const [first, second] = timesOf(operation).map((time) => times.indexOf(time));
    if (operation.op === "query") return { ...operation, from: first, to: second };
    return operation.op === "append" && operation.time ? { ...operation, time: first } : operation;
  });
}

export function* simplerLog(operations: readonly LogOperation[], index: number): Generator<LogOperation[]> {
  const operation = operations[index];
  const renumbered = index === 0 ? withSmallTimes(operations) : undefined;
  if (renumbered && JSON.stringify(renumbered) !== JSON.stringify(operations)) yield renumbered;
  if (operation.op !== "append") return;
  for (const simpler of simplerPayloads(operation, 1)) yield operations.with(index, simpler);
}

function append({ kind }: LogState, size: number, number: number): LogOperation {
  return { op: "append", size, seed: number, ...(kind.has.time && { time: 10 * number }) };
}

/** Times must grow, so a log with time stamps needs a letter for each append of a workload. */
export function logAlphabet(state: LogState): LogOperation[] {
  const { has, recordMin, recordMax } = state.kind;
  const sizes = has.time ? [recordMin, recordMax, recordMax, recordMin, recordMax] : [recordMin, recordMax];
  const others: LogOperation[] = [{ op: "sync" }, { op: "pop" }, { op: "clear" }, { op: "query", from: 20, to: 40 }];
  const appends = sizes.map((size, index) => append(state, size, index + 1));
  return [...appends, ...others].filter((operation) => applies(state, operation));
}

export function logConformance(state: LogState): Record<string, LogOperation[]> {
  const { has, recordMin, recordMax } = state.kind;
  const [first, second, third] = [recordMin, recordMax, recordMin].map((size, index) => append(state, size, index + 1));
  const [read, pop, clear, sync] = (["read", "pop", "clear", "sync"] as const).map((op) => ({ op }));
  const query = (from: number, to: number): LogOperation => ({ op: "query", from, to });
  return {
    "an empty log": [read],
    "append and read": [first, read, second, third, ...(has.sync ? [sync] : []), read, read],
    ...(has.pop && { pop: [pop, first, second, pop, read, pop, pop, third] }),
    ...(has.clear && { clear: [clear, first, second, clear, read, third] }),
    ...(has.query && { query: [first, second, third, query(0, TIME_MAX), query(20, 30), query(11, 19)] }),
  };
}
