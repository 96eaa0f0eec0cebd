import { bytesToName, type Name } from "../names.ts";
import type { Address } from "../pair.ts";
import {
  DELETED,
  getWord,
  isNewer,
  MAGIC,
  NO_BLOCK,
  NO_ID,
  TYPE_CREATE,
  TYPE_DELETE,
  TYPE_DIRECTORY,
  TYPE_DIRECTORY_STRUCT,
  TYPE_FILE,
  TYPE_INLINE_STRUCT,
  TYPE_MOVE_STATE,
  TYPE_SKIP_LIST_STRUCT,
  TYPE_SUPERBLOCK,
  tagDataBytes,
  tagId,
  tagType,
} from "../tags.ts";
import type { BlockSource } from "./block-source.ts";
import { type Log, type LogTag, readLog } from "./log.ts";

/** The latest tags of one id. */
export interface Slot {
  name?: LogTag;
  struct?: LogTag;
  attributes?: Map<number, LogTag>;
}

export interface PairState {
  /** The block whose log counts, then the other. */
  readonly blocks: Address;
  readonly log: Log;
  /** The other block has the next revision but no valid commit. */
  readonly tornCompaction: boolean;
  readonly slots: readonly Slot[];
  readonly tail: Address | undefined;
  readonly hardTail: boolean;
  readonly delta: readonly number[];
}

export interface SuperblockFields {
  diskVersion: number;
  blockSize: number;
  blockCount: number;
  nameMax: number;
  fileMax: number;
  attributeMax: number;
}

export function dataOf(log: Log, { tag, offset }: LogTag): Uint8Array {
  return log.bytes.subarray(offset + 4, offset + 4 + tagDataBytes(tag));
}

export function nameOf(log: Log, { tag, offset }: LogTag): Name {
  return bytesToName(log.bytes, offset + 4, offset + 4 + tagDataBytes(tag));
}

/** The first `count` words of a tag's data, or undefined if it is too short. */
export function wordsOf(log: Log, { tag, offset }: LogTag, count: number): number[] | undefined {
  if (tagDataBytes(tag) < count * 4) return undefined;
  const words: number[] = [];
  for (let word = 1; word <= count; word++) words.push(getWord(log.bytes, offset + word * 4));
  return words;
}

/** Undefined if neither block has a valid commit. Both must be on the device. */
export function readPairState(source: BlockSource, address: Address): PairState | undefined {
  const [first, second] = address.map((block) => {
    const bytes = source.head(block, 4);
    return bytes.length >= 4 ? getWord(bytes, 0) : 0;
  });
  const order = isNewer(second, first) ? [address[1], address[0]] : address;
  const newer = readLog(source, order[0]);
  const log = newer.validCount > 0 ? newer : readLog(source, order[1]);
  if (log.validCount === 0) return undefined;

  const slots: Slot[] = [];
  let tail: number[] | undefined;
  let hardTail = false;
  let delta: number[] = [0, 0, 0];
  for (let commit = 0; commit < log.validCount; commit++) {
    for (const found of log.commits[commit].tags) {
      const type = tagType(found.tag);
      const id = tagId(found.tag);
      const family = type >>> 8;
      if (family === 6) {
        tail = wordsOf(log, found, 2);
        hardTail = type % 2 === 1;
      } else if (type === TYPE_MOVE_STATE) delta = wordsOf(log, found, 3) ?? delta;
      else if (type === TYPE_DELETE) slots.splice(id, 1);
      else if (id !== NO_ID && (type === TYPE_CREATE || family <= 3)) {
        while (slots.length < id) slots.push({});
        if (type === TYPE_CREATE || slots.length === id) slots.splice(id, 0, {});
        const slot = slots[id];
        if (family === 0) slot.name = found;
        else if (family === 2) slot.struct = found;
        else if (family === 3) {
          slot.attributes ??= new Map();
          if ((found.tag & 0x3ff) === DELETED) slot.attributes.delete(type & 0xff);
          else slot.attributes.set(type & 0xff, found);
        }
      }
    }
  }
  if (tail?.includes(NO_BLOCK)) tail = undefined;
  return {
    blocks: log === newer ? [order[0], order[1]] : [order[1], order[0]],
    log,
    tornCompaction: log !== newer && newer.revision === (log.revision + 1) >>> 0,
    slots,
    tail: tail && [tail[0], tail[1]],
    hardTail: hardTail && tail !== undefined,
    delta,
  };
}

/** What is wrong with the shape of an entry, if anything. */
export function slotFault({ name, struct }: Slot): string | undefined {
  if (!name) return "has no name";
  const type = tagType(name.tag);
  const storedAs = struct ? tagType(struct.tag) : TYPE_INLINE_STRUCT;
  const hasTwoWords = struct !== undefined && tagDataBytes(struct.tag) >= 8;
  const isInline = storedAs === TYPE_INLINE_STRUCT;
  if (type === TYPE_SUPERBLOCK) return isInline ? undefined : "is a superblock, but is not stored as one";
  if (type === TYPE_DIRECTORY) {
    return storedAs === TYPE_DIRECTORY_STRUCT && hasTwoWords ? undefined : "is a directory, but is not stored as one";
  }
  if (type !== TYPE_FILE) return `has the unknown type 0x${type.toString(16)}`;
  return isInline || (storedAs === TYPE_SKIP_LIST_STRUCT && hasTwoWords)
    ? undefined
    : "is a file, but is not stored as one";
}

function superblockIn({ log, slots: [slot] }: PairState): SuperblockFields | undefined {
  if (!slot?.name || tagType(slot.name.tag) !== TYPE_SUPERBLOCK || nameOf(log, slot.name) !== MAGIC) return undefined;
  const words = slot.struct && tagType(slot.struct.tag) === TYPE_INLINE_STRUCT && wordsOf(log, slot.struct, 6);
  if (!words) return undefined;
  const [diskVersion, blockSize, blockCount, nameMax, fileMax, attributeMax] = words;
  return { diskVersion, blockSize, blockCount, nameMax, fileMax, attributeMax };
}

/** The superblock that counts: the last in the chain of pairs from blocks 0 and 1. */
export function findSuperblock(source: BlockSource): SuperblockFields | undefined {
  const seen = new Set<number>();
  let superblock: SuperblockFields | undefined;
  let address: Address | undefined = [0, 1];
  while (address?.every((block) => block < source.blockCount) && !seen.has(address[0])) {
    seen.add(address[0]);
    const pair: PairState | undefined = readPairState(source, address);
    const found = pair && superblockIn(pair);
    // Older versions leave the first pairs empty when they expand the superblock. After the root there is none.
    if (!found && (superblock || pair?.slots.length !== 0)) break;
    superblock = found ?? superblock;
    if (found && found.blockSize !== source.blockSize) break;
    address = pair?.hardTail ? pair.tail : undefined;
  }
  return superblock;
}
