// The character of one workload: which operations it favours, on how many names, and at what sizes.
import type { Arbitrary } from "fast-check";
import type { Ageing, Setup } from "../model.ts";
import { drawn, type RandomSource, swarm } from "../random.ts";
import type { FsKind, FsOperation, Mode } from "./operations.ts";
import { supports } from "./rules.ts";
import { childOf, type FsState, isDirectory, parentOf } from "./state.ts";

export interface FsMix {
  weights: [FsKind, number][];
  names: string[];
  modes: Mode[];
  depthMax: number;
  filesMax: number;
  sizeMax: number;
  /** How often a whole file is at least half of `sizeMax`. */
  largePercent: number;
  attributeMax: number;
  /** Sizes and offsets in a file at which a store does something else. The first ones are the ends of blocks. */
  blockEnds: number[];
  boundaries: number[];
  cacheSize: number;
  fillPercent: number;
  /** How often a path is drawn with no regard to what exists. */
  anyPathPercent: number;
  /** How often an operation goes to the handle of the one before. */
  samePercent: number;
}

/** What a model of one on-disk format knows about where its data changes place. */
export interface Layout {
  blockEnd(blockSize: number, blocks: number): number;
  /** How much room an entry has for its name and attributes. */
  entryBytes(setup: Setup): number;
}

type Weights = Partial<Record<FsKind, number>>;

const HANDLES: Weights = { open: 6, read: 8, write: 8, seek: 8, truncate: 4, sync: 3, close: 3 };
const TREE: Weights = { mkdir: 6, remove: 5, rename: 6, writeFile: 4 };
const WHOLE: Weights = { writeFile: 8, appendFile: 4, remove: 2 };
const LISTING: Weights = { opendir: 4, readdir: 8, rewinddir: 1, seekdir: 2, closedir: 1 };
const ATTRIBUTES: Weights = { setattr: 4, removeattr: 1 };
const UPKEEP: Weights = { stat: 1, gc: 1, remount: 1, check: 1 };

/** Each theme, with the kinds that it cannot do without. */
export const THEMES: Record<string, [Weights, FsKind[]]> = {
  handles: [{ ...HANDLES, writeFile: 1 }, ["open", "write"]],
  reading: [
    { ...HANDLES, writeFile: 2, read: 16, seek: 16, write: 2, truncate: 1 },
    ["open", "writeFile", "read", "seek"],
  ],
  files: [{ ...UPKEEP, ...WHOLE, rename: 2 }, ["writeFile"]],
  tree: [{ ...UPKEEP, ...TREE }, ["mkdir"]],
  rename: [{ ...TREE, rename: 12, remove: 2, open: 2, write: 2, sync: 1, close: 1 }, ["mkdir", "writeFile", "rename"]],
  listing: [{ ...TREE, ...LISTING }, ["writeFile", "opendir", "readdir"]],
  attributes: [{ ...UPKEEP, ...TREE, ...ATTRIBUTES }, ["writeFile", "setattr"]],
  everything: [{ ...UPKEEP, ...LISTING, ...ATTRIBUTES, ...WHOLE, ...HANDLES, ...TREE }, ["open", "write"]],
};
const THEME_DRAW = [...Object.keys(THEMES), "handles", "handles", "reading", "tree", "everything", "everything"];

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
/** Larger files cost time and find nothing that these do not. */
const FILE_BYTES_MAX = 256 * 1024;

const shortName = (index: number): string => LETTERS[index % 26] + (index < 26 ? "" : Math.floor(index / 26));

function drawNames(random: RandomSource, longest: number, nameMax: number, length: number): string[] {
  const count = random.pick([1, 2, 2, 3, 3, 4, 6, 10, 26, length > 200 ? 400 : 40]);
  const style = random.pick(["short", "short", "short", "prefixes", "mixed", "long"]);
  const names = Array.from({ length: count }, (_, index) => {
    const short = shortName(index);
    if (style === "prefixes") return (index % 2 ? short : "a").padStart(Math.min(1 + index, longest), "a");
    if (style === "short" || (style === "mixed" && random.percent(50))) return short;
    const size = random.percent(30) ? longest : random.skewed(1, longest);
    return random.percent(50) ? short.padEnd(size, "x") : short.padStart(size, "x");
  });
  return random.percent(3) ? [...names, "n".repeat(nameMax + 1)] : names;
}

export function fsMix({ can }: FsState, setup: Setup, layout: Layout): Arbitrary<FsMix> {
  const { define, options } = setup;
  const [blockSize, cacheSize] = [define("BLOCK_SIZE"), define("CACHE_SIZE")];
  const diskBytes = blockSize * define("BLOCK_COUNT");
  const blockEnds = [1, 1, 1, 2, 2, 3, 4, 5, 8, 9, 16, 17].map((blocks) => layout.blockEnd(blockSize, blocks));
  const inlineEnds = [define("PROG_SIZE"), cacheSize, 2 * cacheSize, define("INLINE_MAX"), blockSize >> 3, 1022];
  const boundaries = [...blockEnds, 2 * blockSize, 0, ...inlineEnds.filter((size) => size > 0)];
  const entryBytes = layout.entryBytes(setup);
  return drawn((random) => {
    const theme = (options.theme as string | undefined) ?? random.pick(THEME_DRAW);
    const [weights, kept] = THEMES[theme];
    const small = [8, Math.min(cacheSize, blockSize >> 3), 2 * cacheSize];
    const large = [
      blockSize + 64,
      3 * blockSize,
      3 * blockSize,
      6 * blockSize,
      Math.min(diskBytes >> 2, 20 * blockSize),
    ];
    const roomyPercent = ["handles", "reading", "files", "everything"].includes(theme) ? 75 : 25;
    const longest = Math.min(can.nameMax, random.percent(85) ? entryBytes >> 2 : entryBytes);
    const few = theme === "handles" || theme === "reading";
    return {
      weights: swarm(random, weights as Record<FsKind, number>, kept).filter(([kind]) => supports(can, kind)),
      names: drawNames(random, longest, can.nameMax, random.skewed(1, 1000)).slice(
        0,
        few ? random.between(1, 4) : undefined,
      ),
      modes: random.pick<Mode[]>([["c+"], ["c+", "r+", "r", "w+"], ["r", "r+", "w", "w+", "wx", "a", "a+", "c", "c+"]]),
      depthMax: random.pick([1, 2, 2, 3, 5]),
      filesMax: Math.min(random.pick([1, 1, 2, 3, 4]), can.openMax - 1),
      sizeMax: Math.min(random.pick(random.percent(roomyPercent) ? large : small), FILE_BYTES_MAX),
      largePercent: theme === "reading" ? 80 : random.pick([0, 0, 30]),
      attributeMax: Math.min(random.pick([4, entryBytes >> 3, entryBytes >> 3, entryBytes >> 1]), 1022),
      blockEnds,
      boundaries,
      cacheSize,
      fillPercent: random.pick([0, 0, 0, 20]),
      anyPathPercent: random.pick([0, 3, 20]),
      samePercent: random.pick([0, 50, 85]),
    };
  });
}

const CROWD_NAMES = Array.from({ length: 10_000 }, (_, index) => shortName(index));
/** A disk of this size has room for thousands of small files. */
const ROOMY_BYTES = 256 * 1024;
const CHANGES_NOTHING = new Set<string>([...Object.keys(LISTING), "read", "stat", "check", "remount"]);

/** Either crowds a directory with small files, or changes the same few over and over. */
export function fsAgeing({ can }: FsState, mix: FsMix, { define }: Setup): Arbitrary<Ageing<FsMix>> {
  return drawn((random) => {
    const diskBytes = define("BLOCK_SIZE") * define("BLOCK_COUNT");
    if (!random.percent(diskBytes >= ROOMY_BYTES ? 90 : 50)) {
      // A disk that fills up gets no older.
      const few = {
        names: mix.names.slice(0, 3),
        depthMax: Math.min(mix.depthMax, 2),
        sizeMax: Math.min(mix.sizeMax, diskBytes >> 5),
      };
      const weights = mix.weights.filter(([kind]) => !CHANGES_NOTHING.has(kind));
      return { mix: { ...mix, ...(random.percent(75) && few), weights }, length: 20_000 };
    }
    const kinds = { writeFile: 24, mkdir: random.pick([0, 0, 0, 2, 24]), remove: random.pick([0, 0, 2]) };
    const crowded = {
      weights: (Object.entries(kinds) as [FsKind, number][]).filter(([kind]) => supports(can, kind)),
      names: CROWD_NAMES,
      sizeMax: random.pick([0, 0, 8]),
    };
    return {
      mix: { ...mix, ...crowded, depthMax: 1, anyPathPercent: 0 },
      length: random.pick([1500, 1500, 3000]),
    };
  });
}

export function fsAdmits({ files, entries }: FsState, operation: FsOperation): boolean {
  const { position = 0, data } = ("file" in operation && files[operation.file]) || {};
  const size = "size" in operation ? operation.size : "offset" in operation ? Math.abs(operation.offset) : 0;
  const paths = ["path" in operation ? operation.path : "", "to" in operation ? operation.to : ""];
  const fits = size <= FILE_BYTES_MAX && Math.max(position, data?.length ?? 0) <= 4 * FILE_BYTES_MAX;
  return fits && paths.every((path) => isLikeDrawn(path, entries));
}

/** Its new names have only the characters of drawn ones, since a store may ignore case. Each `..` leaves a directory. */
function isLikeDrawn(path: string, entries: FsState["entries"]): boolean {
  let at = "/";
  for (const name of entries.has(path) ? [] : path.split("/")) {
    if (name === "") continue;
    if (name === "." || name === "..") {
      if (!isDirectory(entries.get(at)) || (name === ".." && at === "/")) return false;
      if (name === "..") at = parentOf(at);
    } else {
      at = childOf(at, name);
      if (!entries.has(at) && !/^[a-z\d]+$/.test(name)) return false;
    }
  }
  return true;
}
