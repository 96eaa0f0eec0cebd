import { BYTES, formatQuantity } from "../draw/units.ts";
import { formatNumber } from "../table/values.ts";
import { type BlockMap, COUNTERS, type Counter, MARK } from "./block-map.ts";
import type { Curve, Layout } from "./layout.ts";

/** `state` shows the last operation on each part of the device. The others are heat maps of one counter. */
export type ViewName = "state" | Exclude<Counter, "errors">;

export interface MapOptions {
  views: ViewName[];
  curve: Curve;
  /** The erases that a block is rated for: the top of the wear scale. */
  blockCycles?: number;
  title?: string;
}

const HEAT_LEVELS = 9;
export const STATES = ["untouched", "read", "erased", "programmed", "failed"] as const;

export interface Pixel {
  /** An index into `STATES`, or a heat from 1 to `HEAT_LEVELS`. 0 is untouched in both. */
  level: number;
  recent: boolean;
  /** The blocks under it, counted from the first in view. */
  first: number;
  last: number;
}

const HEAT = {
  readed: { caption: "bytes read per block", mark: MARK.read },
  proged: { caption: "bytes programmed per block", mark: MARK.prog },
  erased: { caption: "bytes erased per block", mark: MARK.erase },
  wear: { caption: "erases per block", mark: MARK.erase },
};

function statistics(map: BlockMap, counter: Counter): { sum: number; min: number; max: number; maxAt: number } {
  const result = { sum: 0, min: map.touchedLength < map.length ? 0 : Infinity, max: 0, maxAt: map.first };
  for (let index = 0; index < map.touchedLength; index++) {
    const count = map.count(index, counter);
    result.sum += count;
    result.min = Math.min(result.min, count);
    if (count > result.max) [result.max, result.maxAt] = [count, map.first + index];
  }
  return result;
}

/** A pixel over several blocks shows the highest, so that one hot block is never averaged away. */
export function highest(map: BlockMap, { first, last }: Pick<Pixel, "first" | "last">, counter: Counter): number {
  let most = 0;
  for (let index = first; index <= Math.min(last, map.touchedLength - 1); index++) {
    most = Math.max(most, map.count(index, counter));
  }
  return most;
}

export interface View {
  caption: string;
  pixels: Pixel[];
  /** The two ends of a heat scale. */
  scale?: [low: string, high: string];
}

export function buildView(map: BlockMap, name: ViewName, layout: Layout, { blockCycles }: MapOptions): View {
  const max = name === "state" ? 0 : statistics(map, name).max;
  const top = (name === "wear" && blockCycles) || max;
  // Traffic spans orders of magnitude, where a linear scale would show the superblock and nothing else.
  const logarithmic = name === "readed" || name === "proged";
  let least = max;
  for (let index = 0; logarithmic && index < map.touchedLength; index++) {
    least = Math.min(least, map.count(index, name) || max);
  }
  function heat(count: number): number {
    if (count <= 0) return 0;
    const share = logarithmic && least < top ? Math.log(count / least) / Math.log(top / least) : count / top;
    return Math.max(1, Math.min(HEAT_LEVELS, Math.ceil(share * HEAT_LEVELS)));
  }

  const pixels = Array.from({ length: layout.pixels }, (_, pixel): Pixel => {
    const [start, end] = [pixel * layout.slicesPerPixel, (pixel + 1) * layout.slicesPerPixel];
    const blocks = {
      first: Math.floor(start / map.slices),
      last: Math.min(map.length, Math.ceil(end / map.slices)) - 1,
    };
    const marks = map.marksOf(start, end);
    const states = [true, marks & MARK.read, marks & MARK.erase, marks & MARK.holdsData];
    let level: number;
    if (name !== "state") level = marks & HEAT[name].mark ? heat(highest(map, blocks, name)) : 0;
    else level = highest(map, blocks, "errors") > 0 ? STATES.indexOf("failed") : states.findLastIndex(Boolean);
    return { level, recent: (marks & MARK.recent) !== 0, ...blocks };
  });
  if (name === "state") return { caption: "", pixels };
  const format = (count: number): string => (name === "wear" ? String(count) : formatQuantity(count, BYTES));
  const caption = HEAT[name].caption + (logarithmic ? ", log scale" : "");
  return { caption, pixels, scale: [format(logarithmic ? least : 0), format(top)] };
}

const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Such as "4 blocks" or "64 B". */
export function pixelSize(map: BlockMap, { slicesPerPixel }: Layout): string {
  const blocks = slicesPerPixel / map.slices;
  return blocks >= 1 ? plural(blocks, "block") : formatQuantity(blocks * (map.blockSize ?? 0), BYTES);
}

/** The title, then the figures of the blocks in view. */
export function summaryLines(map: BlockMap, { title, blockCycles }: MapOptions): string[] {
  const { seen, held, id } = map.runs;
  const size = map.blockSize ? ` of ${map.uneven ? "up to " : ""}${formatQuantity(map.blockSize, BYTES)}` : "";
  const blocks = `${map.length === 1 ? "block" : `blocks ${map.first} to`} ${map.first + map.length - 1}${size}`;
  const runs = seen > 1 ? `${held} of ${seen} runs` : "";
  const [readed, proged, erased, wear, errors] = COUNTERS.map((counter) => statistics(map, counter));
  const [read, programmed, wiped] = [readed, proged, erased].map(({ sum }) => formatQuantity(sum, BYTES));
  const events = Object.entries({ ...map.events, error: errors.sum }).filter(([, count]) => count > 0);
  const rated = blockCycles ? `, ${((100 * wear.max) / blockCycles).toFixed(1)}% of ${blockCycles}` : "";
  return [
    title ?? [held === 1 ? id : "", runs, blocks].filter(Boolean).join(", "),
    [
      `read ${read}, programmed ${programmed}, erased ${wiped}`,
      ...events.map(([noun, count]) => plural(count, noun)),
    ].join(", "),
    `wear: min ${wear.min}, mean ${formatNumber(wear.sum / map.length)}, max ${wear.max}${wear.max ? ` at block ${wear.maxAt}` : ""}${rated}`,
  ];
}

/** The block at which a row starts, or nothing where it goes on with the block of the row above. */
export function rowLabel(map: BlockMap, layout: Layout, row: number): string {
  const block = (row * layout.width * layout.slicesPerPixel) / map.slices;
  return Number.isInteger(block) ? String(map.first + block) : "";
}
