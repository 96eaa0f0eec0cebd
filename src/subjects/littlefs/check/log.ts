/** The checker's own parser of a metadata block. It shares no logic with the mounting code, so that it can check that code. */
import { updateCrc32 } from "../../../../emubd/crc32.ts";
import { getTagWord, getWord, isCrcTag, TYPE_FORWARD_CRC, tagDataBytes, tagType } from "../tags.ts";
import type { BlockSource } from "./block-source.ts";

const FIRST_READ_BYTES = 512;

export interface LogTag {
  /** With the valid bit clear. */
  readonly tag: number;
  /** Of the tag; its data follows 4 bytes on. */
  readonly offset: number;
}

interface Commit {
  readonly offset: number;
  readonly endOffset: number;
  readonly tags: readonly LogTag[];
  /** `unfinished`: the tags stop before a CRC. */
  readonly status: "valid" | "bad-crc" | "unfinished";
}

export interface Log {
  readonly block: number;
  /** The start of the block, through the last tag at least. */
  readonly bytes: Uint8Array;
  readonly revision: number;
  /** Every commit that the tags lead to, also past a bad one. */
  readonly commits: readonly Commit[];
  /** How many commits at the start are valid. Only those count. */
  readonly validCount: number;
  /** What the last valid commit's forward CRC says about the bytes after it. */
  readonly forward: { sizeBytes: number; crc: number; holds: boolean } | undefined;
}

export function readLog(source: BlockSource, block: number): Log {
  let bytes = source.head(block, FIRST_READ_BYTES);
  const reaches = (end: number): boolean => {
    if (end > bytes.length && end <= source.blockSize) bytes = source.head(block, end * 2);
    return end <= bytes.length;
  };

  const commits: Commit[] = [];
  let tags: LogTag[] = [];
  let start = 0;
  let offset = 4;
  let previous = 0xffffffff;
  while (reaches(offset + 4)) {
    const tag = (getTagWord(bytes, offset) ^ previous) >>> 0;
    if (tag >= 0x80000000) break;
    const endOffset = offset + 4 + tagDataBytes(tag);
    if (endOffset > source.blockSize || !reaches(isCrcTag(tag) ? offset + 8 : endOffset)) {
      commits.push({ offset: start, endOffset: offset + 4, tags, status: "unfinished" });
      tags = [];
      break;
    }
    tags.push({ tag, offset });
    previous = tag;
    if (isCrcTag(tag)) {
      const valid = tagDataBytes(tag) >= 4 && updateCrc32(-1, bytes, start, offset + 4) === getWord(bytes, offset + 4);
      commits.push({ offset: start, endOffset, tags, status: valid ? "valid" : "bad-crc" });
      if (tagType(tag) % 2 === 1) previous ^= 0x80000000;
      tags = [];
      start = endOffset;
    }
    offset = endOffset;
  }
  if (tags.length > 0) commits.push({ offset: start, endOffset: offset, tags, status: "unfinished" });

  const firstBad = commits.findIndex(({ status }) => status !== "valid");
  const validCount = firstBad < 0 ? commits.length : firstBad;
  const last = commits[validCount - 1];
  const forwardTag = last?.tags.findLast(({ tag }) => tagType(tag) === TYPE_FORWARD_CRC && tagDataBytes(tag) >= 8);
  let forward: Log["forward"];
  if (forwardTag) {
    const sizeBytes = getWord(bytes, forwardTag.offset + 4);
    const crc = getWord(bytes, forwardTag.offset + 8);
    const end = last.endOffset + sizeBytes;
    forward = { sizeBytes, crc, holds: reaches(end) && updateCrc32(-1, bytes, last.endOffset, end) === crc };
  }
  return { block, bytes, revision: bytes.length >= 4 ? getWord(bytes, 0) : 0, commits, validCount, forward };
}

/**
 * Whether a bad commit has good ones after it, which means that it was once valid and was damaged later.
 * That is certain only on a device that really erases: on others, the good commits may be leftovers of an older log.
 */
export function hasLostCommits({ commits, validCount, forward }: Log): boolean {
  const changes = ({ status, tags }: Commit): boolean =>
    status === "valid" && tags.some(({ tag }) => (tagType(tag) & 0x700) !== 0x500);
  if (!forward || forward.sizeBytes < 4 || !commits.slice(validCount).some(changes)) return false;
  const erased = new Uint8Array(Math.min(forward.sizeBytes, 1 << 20)).fill(0xff);
  return updateCrc32(-1, erased) === forward.crc;
}
