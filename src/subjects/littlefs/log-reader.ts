import { updateCrc32 } from "../../../emubd/crc32.ts";
import type { Disk } from "./disk.ts";
import { LittleFsError } from "./errors.ts";
import { CLEAN } from "./global-state.ts";
import { bytesToName } from "./names.ts";
import { type Address, type Body, type Contents, EMPTY_FILE, type LogEnd, makePair, type Pair } from "./pair.ts";
import {
  DELETED,
  getTagWord,
  getWord,
  isCrcTag,
  isNewer,
  NO_BLOCK,
  NO_ID,
  TYPE_ATTRIBUTE,
  TYPE_CREATE,
  TYPE_DELETE,
  TYPE_DIRECTORY,
  TYPE_DIRECTORY_STRUCT,
  TYPE_FORWARD_CRC,
  TYPE_INLINE_STRUCT,
  TYPE_MOVE_STATE,
  TYPE_SKIP_LIST_STRUCT,
  TYPE_SOFT_TAIL,
  tagDataBytes,
  tagId,
  tagType,
} from "./tags.ts";

const READ_AHEAD_BYTES = 256;

/** An entry while the log is replayed. Most tags are superseded, so data is copied only at the end. */
interface Draft {
  nameTag: number;
  nameAt: number;
  structTag: number;
  structAt: number;
  attributes: Map<number, Uint8Array> | undefined;
}

/** The revision that a block starts with, whether or not a valid log follows. Undefined if it cannot be read. */
export function readRevision(disk: Disk, block: number): number | undefined {
  return disk.readAvailable(block, 0, 4, disk.scratch) >= 4 ? getWord(disk.scratch, 0) : undefined;
}

/** The newest valid log of a pair, or undefined if neither block holds a commit. */
export function readPair(disk: Disk, [first, second]: Address): Pair | undefined {
  const firstRevision = readRevision(disk, first) ?? 0;
  const secondRevision = readRevision(disk, second) ?? 0;
  const [newer, older] = isNewer(secondRevision, firstRevision) ? [second, first] : [first, second];
  return readLog(disk, [newer, older]) ?? readLog(disk, [older, newer]);
}

function readLog(disk: Disk, blocks: Address): Pair | undefined {
  const end = findEnd(disk, blocks[0]);
  return end && makePair(replay(disk.scratch, end.offset, blocks[0]), blocks, getWord(disk.scratch, 0), end);
}

/** Loads a log into the scratch buffer, as far as its commits are valid. */
function findEnd(disk: Disk, block: number): LogEnd | undefined {
  const { scratch: bytes, blockSize } = disk;
  let loaded = 0;
  let offset = 0;
  let chain = -1;
  let crc = 0;
  let forwardAt = 0;
  let pendingForwardAt = 0;
  let clean = false;
  for (let at = 4, previous = -1; at + 4 <= blockSize; ) {
    if (at + 4 > loaded) loaded = disk.readAvailable(block, loaded, Math.min(blockSize, at + READ_AHEAD_BYTES), bytes);
    if (at + 4 > loaded) break;
    const tag = getTagWord(bytes, at) ^ previous;
    if (tag < 0) {
      clean = at === offset;
      break;
    }
    const next = at + 4 + tagDataBytes(tag);
    if (next > blockSize) break;
    previous = tag;
    if (isCrcTag(tag)) {
      if (at + 8 > next) break;
      if (at + 8 > loaded) loaded = disk.readAvailable(block, loaded, at + 8, bytes);
      if (at + 8 > loaded || updateCrc32(-1, bytes, offset, at + 4) !== getWord(bytes, at + 4)) break;
      previous ^= (tagType(tag) & 1) << 31;
      chain = previous;
      crc = getWord(bytes, at + 4);
      offset = next;
      forwardAt = pendingForwardAt;
      pendingForwardAt = 0;
    } else if (tagType(tag) === TYPE_FORWARD_CRC && next - at >= 12) pendingForwardAt = at + 4;
    at = next;
  }
  if (offset === 0) return undefined;
  const forwardBytes = forwardAt && getWord(bytes, forwardAt);
  const forwardCrc = forwardAt && getWord(bytes, forwardAt + 4);
  return { offset, chain, crc, rest: clean ? "unknown" : "unusable", forwardBytes, forwardCrc };
}

function newDraft(): Draft {
  return { nameTag: 0, nameAt: 0, structTag: 0, structAt: 0, attributes: undefined };
}

function replay(bytes: Uint8Array, endOffset: number, block: number): Contents {
  const drafts: Draft[] = [];
  let tail: Address | undefined;
  let continues = false;
  let delta = CLEAN;
  for (let at = 4, previous = -1; at < endOffset; ) {
    // Only the valid bit depends on the flags of CRC tags, and `findEnd` has checked it.
    const tag = (getTagWord(bytes, at) ^ previous) & 0x7fffffff;
    const type = tagType(tag);
    const id = tagId(tag);
    const length = tagDataBytes(tag);
    const data = at + 4;
    previous = tag;
    at = data + length;

    if ((type & 0x700) === TYPE_SOFT_TAIL && length >= 8) {
      tail = [getWord(bytes, data), getWord(bytes, data + 4)];
      if (tail[0] === NO_BLOCK || tail[1] === NO_BLOCK) tail = undefined;
      continues = tail !== undefined && (type & 1) === 1;
    } else if (type === TYPE_MOVE_STATE && length >= 12) {
      delta = [getWord(bytes, data) | 0, getWord(bytes, data + 4) | 0, getWord(bytes, data + 8) | 0];
    } else if (type === TYPE_DELETE) drafts.splice(id, 1);
    else if (type <= TYPE_CREATE && id !== NO_ID) {
      // A compacted log has no create tags, and may name its entries in any order.
      while (drafts.length < (type === TYPE_CREATE ? id : id + 1)) drafts.push(newDraft());
      const draft = drafts[id];
      if (type === TYPE_CREATE) drafts.splice(id, 0, newDraft());
      else if (type < 0x100) {
        draft.nameTag = tag;
        draft.nameAt = data;
      } else if ((type & 0x700) === TYPE_DIRECTORY_STRUCT) {
        draft.structTag = tag;
        draft.structAt = data;
      } else if ((type & 0x700) === TYPE_ATTRIBUTE) {
        draft.attributes ??= new Map();
        if ((tag & 0x3ff) === DELETED) draft.attributes.delete(type & 0xff);
        else draft.attributes.set(type & 0xff, bytes.slice(data, at));
      }
    }
  }
  const entries = drafts.map((draft) => {
    const type = tagType(draft.nameTag);
    const body = decodeBody(bytes, draft);
    if (type === 0 || body === undefined || (type === TYPE_DIRECTORY) !== (body.kind === "directory")) {
      throw new LittleFsError("ECORRUPT", `metadata block ${block} holds a malformed entry`);
    }
    const name = bytesToName(bytes, draft.nameAt, draft.nameAt + tagDataBytes(draft.nameTag));
    return { type, name, body, attributes: draft.attributes };
  });
  return { entries, tail, continues, delta };
}

function decodeBody(bytes: Uint8Array, { structTag, structAt }: Draft): Body | undefined {
  const type = tagType(structTag);
  const length = tagDataBytes(structTag);
  if (type === 0 || type === TYPE_INLINE_STRUCT) {
    return length === 0 ? EMPTY_FILE : { kind: "inline", data: bytes.slice(structAt, structAt + length) };
  }
  if (length < 8) return undefined;
  const first = getWord(bytes, structAt);
  const second = getWord(bytes, structAt + 4);
  if (type === TYPE_DIRECTORY_STRUCT) return { kind: "directory", address: [first, second] };
  if (type !== TYPE_SKIP_LIST_STRUCT) return undefined;
  return second === 0 ? EMPTY_FILE : { kind: "skip-list", head: first, size: second };
}
