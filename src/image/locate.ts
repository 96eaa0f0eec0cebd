// Where a littlefs starts in a dump, and how large its blocks are.
import { dataBytesIn, type PageLayout } from "../../emubd/image.ts";
import { BlockSource } from "../subjects/littlefs/check/block-source.ts";
import { type Survey, survey } from "../subjects/littlefs/check/index.ts";
import { readLog } from "../subjects/littlefs/check/log.ts";
import { findSuperblock } from "../subjects/littlefs/check/pair-state.ts";
import { BLOCK_BYTES_MIN, getWord, MAGIC } from "../subjects/littlefs/tags.ts";
import { IMAGE_BYTES_MAX } from "./byte-count.ts";

/** In a block that starts with a superblock. */
const MAGIC_OFFSET = 8;
const VERSION_OFFSET = 20;
const BLOCK_SIZE_OFFSET = 24;
const MAGIC_BYTES = Buffer.from(MAGIC);
/** Firmware and file contents may spell the magic any number of times. */
const CANDIDATES_MAX = 256;

export const NO_SPARE: PageLayout = { pageBytes: IMAGE_BYTES_MAX, spareBytes: 0 };

/** A place that looks like the start of a superblock, with the block size that it states. */
export interface Candidate {
  start: number;
  blockSize: number;
}

/** What one guess at the start and the page layout of a littlefs reads. */
export interface Interpretation extends Survey {
  /** Of block 0, in bytes of data. It is negative if the dump starts with block 1. */
  start: number;
  pages: PageLayout;
  source: BlockSource;
  /** The file system ends exactly where the dump does. */
  fillsDump: boolean;
}

export function hasMagicAt(bytes: Uint8Array, start: number): boolean {
  return MAGIC_BYTES.equals(bytes.subarray(start + MAGIC_OFFSET, start + MAGIC_OFFSET + MAGIC.length));
}

export function superblockCandidates(bytes: Uint8Array): Candidate[] {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const found: Candidate[] = [];
  let at = buffer.indexOf(MAGIC, MAGIC_OFFSET);
  for (; at >= 0 && found.length < CANDIDATES_MAX; at = buffer.indexOf(MAGIC, at + 1)) {
    const start = at - MAGIC_OFFSET;
    const blockSize = getWord(bytes, start + BLOCK_SIZE_OFFSET);
    const majorVersion = getWord(bytes, start + VERSION_OFFSET) >>> 16;
    if (majorVersion < 0x100 && blockSize >= BLOCK_BYTES_MIN && blockSize <= 1 << 30) found.push({ start, blockSize });
  }
  return found;
}

/** The blocks of a dump, without a copy. What lies outside the dump reads as erased. */
export function blocksOf(
  dump: Uint8Array,
  blockSize: number,
  { start = 0, pages = NO_SPARE, blockCount = Math.floor(dump.length / blockSize) } = {},
): BlockSource {
  const read = (block: number, offset: number, buffer: Uint8Array): void => {
    buffer.fill(0xff);
    const first = start + block * blockSize + offset;
    for (let at = Math.max(0, first); at < first + buffer.length; ) {
      const count = Math.min(first + buffer.length - at, pages.pageBytes - (at % pages.pageBytes));
      const from = at + Math.floor(at / pages.pageBytes) * pages.spareBytes;
      buffer.set(dump.subarray(from, from + count), at - first);
      at += count;
    }
  };
  return new BlockSource({ readSize: 1, eraseSize: blockSize, eraseCount: blockCount, read }, blockSize);
}

/** Reads a littlefs as if erased flash lay all around the dump. Undefined if there is no superblock of this block size. */
export function interpret(
  dump: Uint8Array,
  { start, blockSize }: Candidate,
  pages = NO_SPARE,
): Interpretation | undefined {
  const source = blocksOf(dump, blockSize, { start, pages, blockCount: Math.floor(IMAGE_BYTES_MAX / blockSize) });
  const superblock = findSuperblock(source);
  if (superblock?.blockSize !== blockSize) return undefined;
  const fillsDump = start + superblock.blockCount * blockSize === dataBytesIn(dump.length, pages);
  return { start, pages, source, fillsDump, ...survey(source, superblock) };
}

/** More is better. */
export type Score = (found: Interpretation) => number;

export const superblockCopies: Score = ({ source }) =>
  [0, 1].filter((block) => hasMagicAt(source.head(block, BLOCK_SIZE_OFFSET), 0)).length;
export const lackOfDamage: Score = ({ findings }) => -findings.filter(({ severity }) => severity === "damage").length;
export const fillsDump: Score = (found) => Number(found.fillsDump);
export const validCommits: Score = (found) => countCommits(found.source, metadataBlocks(found));
/** A start that is one block off takes some other block for a half of the first pair, so that pair does not count. */
const commitsAfterFirstPair: Score = (found) =>
  countCommits(
    found.source,
    metadataBlocks(found).filter((block) => block > 1),
  );

function countCommits(source: BlockSource, blocks: number[]): number {
  return blocks.reduce((sum, block) => sum + readLog(source, block).validCount, 0);
}

export function metadataBlocks({ uses }: Survey): number[] {
  return [...uses].flatMap(([block, { role }]) => (role === "file" ? [] : [block]));
}

/** The best by the first score. Each later score only breaks ties, and in the end the first in the list wins. */
export function best(choices: (Interpretation | undefined)[], scores: Score[]): Interpretation | undefined {
  let left = choices.filter((choice) => choice !== undefined);
  for (const score of scores) {
    if (left.length <= 1) break;
    const values = left.map(score);
    left = left.filter((_, index) => values[index] === Math.max(...values));
  }
  return left[0];
}

/** A copy of the superblock can be in block 0 or in block 1. This tries both. `assumed` is the start that wins a tie. */
export function interpretAround(
  dump: Uint8Array,
  copy: Candidate,
  pages = NO_SPARE,
  assumed = copy.start,
): Interpretation | undefined {
  const choices = [copy.start, copy.start - copy.blockSize].map((start) => interpret(dump, { ...copy, start }, pages));
  const isAssumed: Score = ({ start }) => Number(start === assumed);
  return best(choices, [superblockCopies, lackOfDamage, fillsDump, commitsAfterFirstPair, isAssumed]);
}

/** The start of the littlefs that has a copy of its superblock at `at`. It is negative if the dump lacks block 0. */
export function startOfLittleFs(dump: Uint8Array, at: number, assumed = at): number | undefined {
  const blockSize = getWord(dump, at + BLOCK_SIZE_OFFSET);
  if (!hasMagicAt(dump, at) || blockSize < BLOCK_BYTES_MIN) return undefined;
  return interpretAround(dump, { start: at, blockSize }, NO_SPARE, assumed)?.start;
}

/** The offset of the first littlefs in a dump of a whole chip. */
export function findLittleFs(dump: Uint8Array): number | undefined {
  for (const copy of superblockCandidates(dump)) {
    const found = interpretAround(dump, copy);
    if (found && found.start >= 0) return found.start;
  }
  return undefined;
}

/** The block size of the littlefs that the bytes start with. Either of its first two blocks may be lost. */
export function detectBlockSize(bytes: Uint8Array): number | undefined {
  const fits = (blockSize: number): boolean => {
    const source = blocksOf(bytes, blockSize, { blockCount: Math.max(2, Math.ceil(bytes.length / blockSize)) });
    return findSuperblock(source)?.blockSize === blockSize;
  };
  const stated = getWord(bytes, BLOCK_SIZE_OFFSET);
  if (stated >= BLOCK_BYTES_MIN && stated <= 1 << 30 && fits(stated)) return stated;
  return [...new Set(superblockCandidates(bytes).map(({ blockSize }) => blockSize))].find(fits);
}
