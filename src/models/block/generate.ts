// The workloads of the `block` model.
import type { Arbitrary } from "fast-check";
import type { Ageing } from "../model.ts";
import { drawPayload } from "../payload.ts";
import { OPERATIONS_MAX } from "../progress.ts";
import { drawn, type RandomSource, swarm } from "../random.ts";
import { applies, type BlockOperation, type BlockState, mustSync } from "./state.ts";

/** More sectors than this add nothing but time to every check. */
const SECTORS_USED_MAX = 512;

export interface BlockMix {
  sectors: number[];
  weights: [BlockOperation["op"], number][];
  /** How often the sector follows the previous one, which fills the device. */
  nextPercent: number;
  /** How often it is the first one. The rest go cold, and must survive garbage collection. */
  hotPercent: number;
  fillPercent: number;
}

/** Sectors at either end of the device, sectors that differ only in one high bit, or any. */
function drawSectors(random: RandomSource, total: number): number[] {
  const most = Math.min(total, SECTORS_USED_MAX);
  const count = random.percent(40) ? most : random.skewed(1, most);
  const style = count === total ? "first" : random.pick(["first", "first", "last", "high-bit", "any"]);
  const chosen = new Set<number>();
  for (let tries = 0; chosen.size < count && tries < 4 * count; tries++) {
    if (style === "any") chosen.add(random.between(0, total - 1));
    else if (style === "high-bit" && tries > 0) chosen.add(2 ** random.between(0, 31 - Math.clz32(total - 1)));
    else chosen.add(style === "last" ? total - 1 - tries : tries);
  }
  return [...chosen];
}

export function blockMix({ kind: { sectors, has } }: BlockState): Arbitrary<BlockMix> {
  return drawn((random) => ({
    sectors: drawSectors(random, sectors),
    weights: swarm(random, { write: 8, sync: 3, trim: 2, read: 1 }, ["write", "sync"]).filter(
      ([op]) => op === "write" || op === "read" || has[op],
    ),
    nextPercent: random.pick([0, 0, 50, 95]),
    hotPercent: random.pick([0, 0, 50, 90]),
    fillPercent: random.pick([0, 0, 10, 60]),
  }));
}

export function blockAgeing(_: BlockState, mix: BlockMix): Arbitrary<Ageing<BlockMix>> {
  return drawn(() => ({
    mix: { ...mix, weights: mix.weights.filter(([op]) => op !== "read") },
    length: OPERATIONS_MAX,
  }));
}

function drawSector(random: RandomSource, { synced, latest }: BlockState, mix: BlockMix): number {
  const { sectors } = mix;
  if (latest && random.percent(mix.nextPercent)) return sectors[(sectors.indexOf(latest.sector) + 1) % sectors.length];
  return synced.size >= Math.min(sectors.length, 3) && random.percent(mix.hotPercent)
    ? sectors[0]
    : random.pick(sectors);
}

export function blockOperation(
  state: BlockState,
  mix: BlockMix,
  previous: BlockOperation | undefined,
): Arbitrary<BlockOperation> {
  return drawn((random): BlockOperation => {
    const op = random.weighted(mix.weights) ?? "write";
    if (op === "sync" || mustSync(state)) return { op: "sync" };
    const sector = drawSector(random, state, mix);
    if (op !== "write") return { op, sector };
    // As an application would after a cut, and to reach a store that skips a write of what it thinks it has.
    if (previous?.op === "write" && random.percent(5)) return previous;
    const { size: _, ...payload } = drawPayload(random, state.kind.sectorSize, mix.fillPercent);
    return { op, sector, ...payload };
  });
}

export function* simplerBlock(operations: readonly BlockOperation[], index: number): Generator<BlockOperation[]> {
  const operation = operations[index];
  if (operation.op === "sync") return;
  const { sector } = operation;
  if (operation.op === "write" && operation.fill)
    yield operations.with(index, { op: "write", sector, seed: operation.seed });
  if (operations.findIndex((other) => other.sector === sector) < index) return;
  const used = new Set(operations.map((other) => other.sector));
  let unused = 0;
  while (used.has(unused)) unused++;
  for (const lower of new Set([0, unused].filter((other) => other < sector))) {
    yield operations.map((other) =>
      other.op !== "sync" && other.sector === sector ? { ...other, sector: lower } : other,
    );
  }
}

const write = (sector: number, seed: number): BlockOperation => ({ op: "write", sector, seed });
const SYNC: BlockOperation = { op: "sync" };
const TRIM: BlockOperation = { op: "trim", sector: 0 };

export function blockAlphabet(state: BlockState): BlockOperation[] {
  const last = state.kind.sectors - 1;
  return [write(0, 1), write(0, 2), write(last, 3), write(last, 4), TRIM, SYNC].filter((step) => applies(state, step));
}

export function blockConformance(state: BlockState): Record<string, BlockOperation[]> {
  const last = state.kind.sectors - 1;
  const read: BlockOperation = { op: "read", sector: 0 };
  const script = (...steps: BlockOperation[]): BlockOperation[] => steps.filter((step) => applies(state, step));
  return {
    "an unwritten sector": script(read, SYNC),
    "write and read": script(write(0, 1), read, SYNC, write(last, 2), SYNC, read, write(0, 3), SYNC, read),
    ...(state.kind.has.trim && { trim: script(TRIM, SYNC, write(0, 1), SYNC, TRIM, read, SYNC, write(0, 2)) }),
  };
}
