import { updateCrc32 } from "../../../emubd/crc32.ts";
import { alignUp, copyBytes, type Disk } from "./disk.ts";
import { isZero } from "./global-state.ts";
import type { Address, Body, Contents, Edit, Entry, GlobalState, LogEnd, Pair } from "./pair.ts";
import {
  DELETED,
  makeTag,
  NO_BLOCK,
  NO_ID,
  setWord,
  TAG_DATA_BYTES_MAX,
  TYPE_ATTRIBUTE,
  TYPE_CRC,
  TYPE_CREATE,
  TYPE_DELETE,
  TYPE_DIRECTORY_STRUCT,
  TYPE_FORWARD_CRC,
  TYPE_HARD_TAIL,
  TYPE_INLINE_STRUCT,
  TYPE_MOVE_STATE,
  TYPE_SKIP_LIST_STRUCT,
  TYPE_SOFT_TAIL,
} from "./tags.ts";

const REVISION_BYTES = 4;
const TAIL_BYTES = 12;
const DELTA_BYTES = 16;
const FORWARD_CRC_BYTES = 12;
const CRC_BYTES = 8;
/** What a log needs besides its entries. Entries leave this much free, so that any later pointer update fits. */
export const OVERHEAD_BYTES = REVISION_BYTES + TAIL_BYTES + DELTA_BYTES + CRC_BYTES;

function bodyBytes(body: Body): number {
  return 4 + (body.kind === "inline" ? body.data.length : 8);
}

function entryBytes(entry: Entry): number {
  let total = 4 + entry.name.length + bodyBytes(entry.body);
  if (entry.attributes) for (const value of entry.attributes.values()) total += 4 + value.length;
  return total;
}

export function entriesBytes(entries: readonly Entry[]): number {
  let total = 0;
  for (const entry of entries) total += entryBytes(entry);
  return total;
}

/** The least that a log of one commit with these contents takes. */
export function compactedBytes({ entries, tail, delta }: Contents): number {
  return (
    REVISION_BYTES + entriesBytes(entries) + (tail ? TAIL_BYTES : 0) + (isZero(delta) ? 0 : DELTA_BYTES) + CRC_BYTES
  );
}

/** The least that a commit of these edits takes. */
export function commitBytes(edits: readonly Edit[], delta: GlobalState | undefined): number {
  let total = CRC_BYTES + (delta ? DELTA_BYTES : 0);
  for (const edit of edits) {
    if (edit.kind === "insert") total += 4 + entryBytes(edit.entry);
    else if (edit.kind === "body") total += bodyBytes(edit.body);
    else if (edit.kind === "attribute") total += 4 + (edit.value?.length ?? 0);
    else total += edit.kind === "tail" ? TAIL_BYTES : 4;
  }
  return total;
}

/** Builds one commit at a time in the disk's scratch buffer, programs it and reads it back. */
export class LogWriter {
  /** Disk version 2.1 has forward CRCs. A driver for 2.0 would take one for a broken commit. */
  forwardCrcs = false;
  private readonly disk: Disk;
  private readonly bytes: Uint8Array;
  private readonly limit: number;
  private at = 0;
  private chain = 0;

  constructor(disk: Disk, limit: number) {
    this.disk = disk;
    this.bytes = disk.scratch;
    this.limit = limit;
  }

  /** Where a commit ends, given the offset that it needs to reach. */
  paddedEnd(neededEnd: number): number {
    const { progSize } = this.disk;
    // A log from a mount with a higher limit may be longer than ours.
    if (neededEnd > this.limit) return alignUp(neededEnd, progSize);
    return Math.min(this.limit, alignUp(neededEnd + (this.forwardCrcs ? FORWARD_CRC_BYTES : 0), progSize));
  }

  /** Whether a commit of this size fits after the log, on bytes that no interrupted prog has touched. */
  canAppend({ blocks, end }: Pair, sizeBytes: number): boolean {
    const { disk, bytes } = this;
    if (end.rest === "unusable" || end.offset + sizeBytes > this.limit || end.offset % disk.progSize !== 0)
      return false;
    if (end.rest === "erased") return true;
    const forward = end.forwardBytes > 0;
    if (forward ? end.forwardBytes < disk.progSize : this.forwardCrcs) return false;
    const to = forward ? end.offset + end.forwardBytes : this.paddedEnd(end.offset + sizeBytes);
    if (to > disk.blockSize || disk.readAvailable(blocks[0], end.offset, to, bytes) < to) return false;
    if (forward) return updateCrc32(-1, bytes, end.offset, to) === end.forwardCrc;
    // Version 2.0 records nothing about erased bytes, so accept only what erased flash looks like.
    const erased = bytes[end.offset];
    return (erased === 0xff || erased === 0) && bytes.subarray(end.offset, to).every((byte) => byte === erased);
  }

  /** Adds a commit to the pair's log. Returns undefined if the block is bad. */
  append({ blocks, end }: Pair, edits: readonly Edit[], delta: GlobalState | undefined): LogEnd | undefined {
    this.at = end.offset;
    this.chain = end.chain;
    for (const edit of edits) this.edit(edit);
    if (delta) this.delta(delta);
    const guardedBytes = end.forwardBytes - (end.forwardBytes % this.disk.progSize);
    return this.finish(blocks[0], end.offset, guardedBytes);
  }

  /** Erases a block and starts a log in it. Returns undefined if the block is bad. */
  rewrite(block: number, revision: number, contents: Contents): LogEnd | undefined {
    if (!this.disk.erase(block)) return undefined;
    // If a cut kept the progs but lost the erase, commits of the old log could follow the new one.
    this.disk.sync();
    setWord(this.bytes, 0, revision);
    this.at = REVISION_BYTES;
    this.chain = -1;
    for (let id = 0; id < contents.entries.length; id++) this.entry(id, contents.entries[id]);
    if (contents.tail) this.tail(contents.tail, contents.continues);
    if (!isZero(contents.delta)) this.delta(contents.delta);
    return this.finish(block, 0, 0);
  }

  private finish(block: number, start: number, guardedBytes: number): LogEnd | undefined {
    const { disk, bytes } = this;
    const offset = this.paddedEnd(this.at + CRC_BYTES);
    const forwardBytes = this.forwardCrcs && offset < this.limit ? disk.lineEnd(offset) - offset : 0;
    let following = 0xff;
    let forwardCrc = 0;
    if (offset < disk.blockSize) {
      // A read unit may reach back into the commit that is being built.
      const unitStart = offset - (offset % disk.readSize);
      const built = unitStart < this.at ? bytes.slice(unitStart, this.at) : undefined;
      const to = offset + Math.max(1, forwardBytes);
      if (disk.readAvailable(block, offset, to, bytes) < to) return undefined;
      if (built) bytes.set(built, unitStart);
      following = bytes[offset];
      forwardCrc = updateCrc32(-1, bytes, offset, offset + forwardBytes);
    }

    // One tag can pad about 1 KiB, so a large prog unit takes several commits, all but the first of them empty.
    const lastBytes = CRC_BYTES + (forwardBytes > 0 ? FORWARD_CRC_BYTES : 0);
    let vitalEnd = 0;
    let crc = 0;
    for (let from = start; from < offset; from = this.at) {
      const last = offset - this.at - 4 <= TAG_DATA_BYTES_MAX;
      if (last && forwardBytes > 0) this.words(TYPE_FORWARD_CRC, NO_ID, forwardBytes, forwardCrc);
      const next = last ? offset : Math.min(this.at + 4 + TAG_DATA_BYTES_MAX, offset - lastBytes);
      // The flag makes whatever now follows the log read as an invalid tag.
      const flag = last && following < 0x80 ? 1 : 0;
      this.tag(TYPE_CRC | flag, NO_ID, next - this.at - 4);
      this.chain ^= flag << 31;
      crc = updateCrc32(-1, bytes, from, this.at);
      setWord(bytes, this.at, crc);
      vitalEnd ||= this.at + 4;
      bytes.fill(0xff, this.at + 4, next);
      this.at = next;
    }

    // The forward CRC sees only the start of this commit, so that part must be durable before any other is.
    const guardedEnd = Math.min(offset, start + guardedBytes);
    let accepted = true;
    if (guardedBytes > 0 && guardedEnd < offset) {
      accepted = disk.program(block, bytes, start, guardedEnd);
      disk.sync();
      accepted &&= disk.program(block, bytes, guardedEnd, offset);
    } else accepted = disk.program(block, bytes, start, offset);
    disk.sync();

    // A commit whose padding alone is wrong is valid to the next mount, so it counts as written.
    const matched = disk.matchesUntil(block, bytes, start, offset);
    if (matched < vitalEnd) return undefined;
    const rest = accepted && matched === offset ? "erased" : "unusable";
    return { offset, chain: this.chain, crc, rest, forwardBytes, forwardCrc };
  }

  private edit(edit: Edit): void {
    if (edit.kind === "insert") {
      this.tag(TYPE_CREATE, edit.index, 0);
      this.entry(edit.index, edit.entry);
    } else if (edit.kind === "delete") this.tag(TYPE_DELETE, edit.index, 0);
    else if (edit.kind === "body") this.body(edit.index, edit.body);
    else if (edit.kind === "tail") this.tail(edit.tail ?? [NO_BLOCK, NO_BLOCK], edit.continues);
    else if (edit.value) this.data(TYPE_ATTRIBUTE | edit.type, edit.index, edit.value);
    else this.tag(TYPE_ATTRIBUTE | edit.type, edit.index, DELETED);
  }

  private entry(id: number, { type, name, body, attributes }: Entry): void {
    this.tag(type, id, name.length);
    for (let i = 0; i < name.length; i++) this.bytes[this.at++] = name.charCodeAt(i);
    this.body(id, body);
    if (attributes) for (const [attribute, value] of attributes) this.data(TYPE_ATTRIBUTE | attribute, id, value);
  }

  private body(id: number, body: Body): void {
    if (body.kind === "inline") this.data(TYPE_INLINE_STRUCT, id, body.data);
    else if (body.kind === "skip-list") this.words(TYPE_SKIP_LIST_STRUCT, id, body.head, body.size);
    else this.words(TYPE_DIRECTORY_STRUCT, id, body.address[0], body.address[1]);
  }

  private tail(tail: Address, continues: boolean): void {
    this.words(continues ? TYPE_HARD_TAIL : TYPE_SOFT_TAIL, NO_ID, tail[0], tail[1]);
  }

  private delta(delta: GlobalState): void {
    this.words(TYPE_MOVE_STATE, NO_ID, ...delta);
  }

  private words(type: number, id: number, ...words: number[]): void {
    this.tag(type, id, words.length * 4);
    for (const word of words) {
      setWord(this.bytes, this.at, word);
      this.at += 4;
    }
  }

  private data(type: number, id: number, data: Uint8Array): void {
    this.tag(type, id, data.length);
    copyBytes(data, 0, this.bytes, this.at, data.length);
    this.at += data.length;
  }

  private tag(type: number, id: number, length: number): void {
    const tag = makeTag(type, id, length);
    const stored = tag ^ this.chain;
    for (let shift = 24; shift >= 0; shift -= 8) this.bytes[this.at++] = stored >>> shift;
    this.chain = tag;
  }
}
