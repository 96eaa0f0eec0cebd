// The workloads of the `kv` model. Old test IDs depend on the order of the draws, so an option adds its own only when set.
import type { Arbitrary } from "fast-check";
import type { Ageing, Setup } from "../model.ts";
import { drawPayload, simplerPayloads } from "../payload.ts";
import { OPERATIONS_MAX } from "../progress.ts";
import { drawn, type RandomSource, sizeNear, swarm } from "../random.ts";
import { applies, isGroupFull, type Key, type KvLimits, type KvState, type KvStep, keyLength } from "./state.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
/** More keys than this add nothing but time to every check. */
const KEYS_MAX = 512;
const CROWD_KEYS_MAX = 4096;

export interface KvMix {
  keys: Key[];
  weights: [KvStep["op"], number][];
  /** How often the key is the previous one again, and the first one. The rest go cold, and must survive compaction. */
  samePercent: number;
  hotPercent: number;
  sizes: "any" | "small" | "large" | "fixed";
  fixedSize: number;
  boundaries: number[];
  fillPercent: number;
}

/** Keys that are easily confused: prefixes of each other, alike but for one end, or of the greatest length. */
function drawKeys(random: RandomSource, { keys, keyMax }: KvLimits): string[] {
  const most = Math.min(keys, KEYS_MAX);
  const count = random.percent(45) ? most : random.skewed(1, most);
  const style = random.pick(["short", "short", "prefixes", "long", "any"]);
  const chosen = new Set<string>();
  for (let tries = 0; chosen.size < count && tries < 4 * count; tries++) {
    const short = LETTERS[tries % LETTERS.length] + (tries < LETTERS.length ? "" : Math.floor(tries / LETTERS.length));
    const length = style === "long" ? keyMax : random.between(1, keyMax);
    let key = short;
    if (style === "prefixes" && random.percent(70)) key = "a".repeat(random.percent(50) ? length : chosen.size + 1);
    else if (style !== "short") key = random.percent(70) ? short.padStart(length, "k") : short.padEnd(length, "k");
    chosen.add(key.slice(0, keyMax));
  }
  return [...chosen];
}

/** Keys at either end of the range, keys that differ only in one high bit, or any. */
function drawIntegerKeys(random: RandomSource, { keys }: KvLimits, [first, last]: [number, number]): number[] {
  const most = Math.min(keys, KEYS_MAX, last - first + 1);
  const count = random.percent(45) ? most : random.skewed(1, most);
  const style = random.pick(["first", "first", "last", "high-bit", "any"]);
  const chosen = new Set<number>();
  for (let tries = 0; chosen.size < count && tries < 4 * count; tries++) {
    let offset = chosen.size;
    if (style === "high-bit" && tries > 0) offset = 2 ** random.between(0, 31 - Math.clz32(last - first));
    if (style === "any") offset = random.between(0, last - first);
    chosen.add(style === "last" ? last - offset : first + offset);
  }
  return [...chosen];
}

function drawWeights(random: RandomSource, { options }: KvState): KvMix["weights"] {
  const weights: KvMix["weights"] = swarm(random, { put: 8, delete: 2, get: 1 }, ["put"]);
  if (options.commit) weights.push(["commit", random.pick([2, 6, 16])]);
  if (options.list) weights.push(["list", random.pick([0, 1, 2])]);
  return weights.filter(([op]) => op !== "delete" || options.delete !== false);
}

export function kvMix(state: KvState, { define }: Setup): Arbitrary<KvMix> {
  const { limits, options } = state;
  const [progSize, eraseSize] = [define("PROG_SIZE"), define("ERASE_SIZE")];
  const units = [progSize, 2 * progSize, 4, 8, 16, 32, 64, 128, 256, eraseSize >> 2, eraseSize >> 1, eraseSize];
  const boundaries = [0, 1, limits.valueMax, limits.valueMax, ...units];
  return drawn((random) => ({
    keys: [
      ...(options.integer_keys ? drawIntegerKeys(random, limits, options.integer_keys) : drawKeys(random, limits)),
      ...state.versions.keys(),
    ],
    weights: drawWeights(random, state),
    samePercent: random.pick([0, 0, 30, 60]),
    hotPercent: random.pick([0, 0, 50, 90]),
    sizes: random.pick(["any", "any", "any", "small", "large", "large", "fixed"] as const),
    fixedSize: sizeNear(random, boundaries, limits.valueMax),
    boundaries,
    fillPercent: random.pick([0, 0, 10, 60]),
  }));
}

/** Only writes. A store that takes more keys than a mix has may get thousands of them. */
export function kvAgeing({ limits, options }: KvState, mix: KvMix): Arbitrary<Ageing<KvMix>> {
  return drawn((random) => {
    const [first, last] = options.integer_keys ?? [0, 36 ** limits.keyMax - 1];
    const count = limits.keys > KEYS_MAX && random.percent(50) ? Math.min(CROWD_KEYS_MAX, last - first + 1) : 0;
    const crowd = Array.from({ length: count }, (_, index) =>
      options.integer_keys ? first + index : index.toString(36),
    );
    const keys = [...new Set([...mix.keys, ...crowd])].slice(0, limits.keys);
    const weights = mix.weights.filter(([op]) => op !== "get" && op !== "list");
    return { mix: { ...mix, keys, weights }, length: count > 0 ? 2 * count : OPERATIONS_MAX };
  });
}

/** A store need not take more than `KEYS` keys, nor other characters than those that are drawn. */
export function kvAdmits({ versions, limits }: KvState, { key }: KvStep): boolean {
  return key === undefined || versions.has(key) || (versions.size < limits.keys && /^[a-z\d]+$/i.test(String(key)));
}

function drawSize(random: RandomSource, mix: KvMix, valueMax: number): number {
  if (mix.sizes === "fixed") return mix.fixedSize;
  if (mix.sizes === "large") return valueMax - random.skewed(0, valueMax >> 1);
  return sizeNear(random, mix.boundaries, mix.sizes === "small" ? Math.min(valueMax, 16) : valueMax);
}

export function kvOperation(state: KvState, mix: KvMix, previous: KvStep | undefined): Arbitrary<KvStep> {
  return drawn((random): KvStep => {
    const op = random.weighted(mix.weights) ?? "put";
    if (isGroupFull(state) && op !== "get" && op !== "list") return { op: "commit" };
    if (op === "commit" || op === "list") return { op };
    let key = random.pick(mix.keys);
    if (previous?.key !== undefined && random.percent(mix.samePercent)) key = previous.key;
    else if (state.versions.size >= Math.min(mix.keys.length, 3) && random.percent(mix.hotPercent)) key = mix.keys[0];
    if (op !== "put") return { op, key };
    // As an application would after a cut, and to reach a store that skips a write of what it thinks it has.
    if (previous?.op === "put" && random.percent(5)) return { ...previous, key };
    const size = Math.max(drawSize(random, mix, state.limits.valueMax), state.limits.valueMin);
    return { op, key, ...drawPayload(random, size, mix.fillPercent) };
  });
}

export function* simplerKv(operations: readonly KvStep[], index: number): Generator<KvStep[]> {
  const operation = operations[index];
  const used = new Set(operations.map(({ key }) => key));
  if (keyLength(operation.key ?? "") > 1 && operations.findIndex(({ key }) => key === operation.key) === index) {
    const key = [...LETTERS].find((letter) => !used.has(letter));
    if (key)
      yield operations.map((other) =>
        other.key !== undefined && other.key === operation.key ? { ...other, key } : other,
      );
  }
  if (operation.op !== "put") return;
  // An empty value is a trait of its own, so one byte is the plainer.
  if (operation.size === 0) yield operations.with(index, { ...operation, size: 1 });
  for (const simpler of simplerPayloads(operation, 1)) yield operations.with(index, simpler);
}

function twoKeys({ limits: { keys, keyMax }, options }: KvState): Key[] {
  const both: Key[] = options.integer_keys ?? ["a", keyMax === 1 ? "b" : "a".padEnd(keyMax, "b")];
  return [...new Set(both)].slice(0, keys);
}

export function kvAlphabet(state: KvState): KvStep[] {
  const { valueMin, valueMax } = state.limits;
  const writes = twoKeys(state).flatMap((key, index): KvStep[] => [
    { op: "put", key, size: Math.max(valueMin, 1), seed: 1 + index },
    { op: "put", key, size: valueMax, seed: 3 + index },
    { op: "delete", key },
  ]);
  return [...writes, { op: "commit" } as const].filter((step) => applies(state, step));
}

export function kvConformance(state: KvState): Record<string, KvStep[]> {
  const [key, other = key] = twoKeys(state);
  const [small, large] = [Math.max(state.limits.valueMin, 1), state.limits.valueMax];
  const put = (name: Key, size: number, seed: number): KvStep => ({ op: "put", key: name, size, seed });
  const get: KvStep = { op: "get", key };
  const remove: KvStep = { op: "delete", key };
  const script = (...steps: KvStep[]): KvStep[] =>
    [...steps, { op: "commit" } as const, { op: "list" } as const].filter((step) => applies(state, step));
  return {
    "a missing key": script(get, remove),
    "put and get": script(put(key, small, 1), get, put(key, large, 2), get, put(other, small, 3), get),
    delete: script(put(key, small, 1), remove, get, remove),
  };
}
