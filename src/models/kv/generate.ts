import type { Arbitrary } from "fast-check";
import type { Setup } from "../model.ts";
import { drawPayload, simplerPayloads } from "../payload.ts";
import { drawn, type RandomSource, sizeNear, swarm } from "../random.ts";
import type { KvLimits, KvOperation, KvState } from "./state.ts";

const LETTERS = "abcdefghijklmnopqrstuvwxyz0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
/** More keys than this add nothing but time to every check. */
const KEYS_MAX = 512;

export interface KvMix {
  keys: string[];
  weights: [KvOperation["op"], number][];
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

export function kvMix({ limits }: KvState, { define }: Setup): Arbitrary<KvMix> {
  const [progSize, eraseSize] = [define("PROG_SIZE"), define("ERASE_SIZE")];
  const units = [progSize, 2 * progSize, 4, 8, 16, 32, 64, 128, 256, eraseSize >> 2, eraseSize >> 1, eraseSize];
  const boundaries = [0, 1, limits.valueMax, limits.valueMax, ...units];
  return drawn((random) => ({
    keys: drawKeys(random, limits),
    weights: swarm(random, { put: 8, delete: 2, get: 1 }, ["put"]),
    samePercent: random.pick([0, 0, 30, 60]),
    hotPercent: random.pick([0, 0, 50, 90]),
    sizes: random.pick(["any", "any", "any", "small", "large", "large", "fixed"] as const),
    fixedSize: sizeNear(random, boundaries, limits.valueMax),
    boundaries,
    fillPercent: random.pick([0, 0, 10, 60]),
  }));
}

function drawSize(random: RandomSource, mix: KvMix, valueMax: number): number {
  if (mix.sizes === "fixed") return mix.fixedSize;
  if (mix.sizes === "large") return valueMax - random.skewed(0, valueMax >> 1);
  return sizeNear(random, mix.boundaries, mix.sizes === "small" ? Math.min(valueMax, 16) : valueMax);
}

export function kvOperation(state: KvState, mix: KvMix, previous: KvOperation | undefined): Arbitrary<KvOperation> {
  return drawn((random): KvOperation => {
    const op = random.weighted(mix.weights) ?? "put";
    let key = random.pick(mix.keys);
    if (previous && random.percent(mix.samePercent)) key = previous.key;
    else if (state.versions.size >= Math.min(mix.keys.length, 3) && random.percent(mix.hotPercent)) key = mix.keys[0];
    if (op !== "put") return { op, key };
    // As an application would after a cut, and to reach a store that skips a write of what it thinks it has.
    if (previous?.op === "put" && random.percent(5)) return { ...previous, key };
    return { op, key, ...drawPayload(random, drawSize(random, mix, state.limits.valueMax), mix.fillPercent) };
  });
}

export function* simplerKv(operations: readonly KvOperation[], index: number): Generator<KvOperation[]> {
  const operation = operations[index];
  const used = new Set(operations.map(({ key }) => key));
  if (operation.key.length > 1 && operations.findIndex(({ key }) => key === operation.key) === index) {
    const key = [...LETTERS].find((letter) => !used.has(letter));
    if (key) yield operations.map((other) => (other.key === operation.key ? { ...other, key } : other));
  }
  if (operation.op !== "put") return;
  // An empty value is a trait of its own, so one byte is the plainer.
  if (operation.size === 0) yield operations.with(index, { ...operation, size: 1 });
  for (const simpler of simplerPayloads(operation, 1)) yield operations.with(index, simpler);
}

function twoKeys({ keys, keyMax }: KvLimits): string[] {
  return ["a", "a".padEnd(keyMax, "b").replace(/^a$/, "b")].slice(0, keys);
}

export function kvAlphabet({ limits }: KvState): KvOperation[] {
  return twoKeys(limits).flatMap((key, index): KvOperation[] => [
    { op: "put", key, size: 1, seed: 1 + index },
    { op: "put", key, size: limits.valueMax, seed: 3 + index },
    { op: "delete", key },
  ]);
}

export function kvConformance({ limits }: KvState): Record<string, KvOperation[]> {
  const [key, other = key] = twoKeys(limits);
  const put = (name: string, size: number, seed: number): KvOperation => ({ op: "put", key: name, size, seed });
  const get: KvOperation = { op: "get", key };
  const remove: KvOperation = { op: "delete", key };
  return {
    "a missing key": [get, remove],
    "put and get": [put(key, 1, 1), get, put(key, limits.valueMax, 2), get, put(other, 1, 3), get],
    delete: [put(key, 1, 1), remove, get, remove],
  };
}
