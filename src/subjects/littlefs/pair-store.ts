import type { Allocator } from "./allocator.ts";
import { alignUp, type Disk } from "./disk.ts";
import { isOutOfSpace, LittleFsError } from "./errors.ts";
import { CLEAN, combine, isZero, movedIndex } from "./global-state.ts";
import { readPair, readRevision } from "./log-reader.ts";
import { commitBytes, compactedBytes, entriesBytes, LogWriter, OVERHEAD_BYTES } from "./log-writer.ts";
import {
  type Address,
  applyEdits,
  type Change,
  type Contents,
  type Entry,
  type GlobalState,
  makePair,
  type Pair,
  sameAddress,
} from "./pair.ts";
import type { Settings } from "./settings.ts";
import { NO_ID } from "./tags.ts";

const CACHE_SLOT_BITS = 6;
/** A pair with more entries than this is split, however small they are. */
const ENTRIES_PER_PAIR = 254;

/** `bad`: the pair's spare block cannot be written. `worn`: it is due to be replaced. In both cases nothing changed. */
export type Outcome = "done" | "bad" | "worn";

function cacheSlot([first, second]: Address): number {
  return Math.imul(first + second, 0x9e3779b1) >>> (32 - CACHE_SLOT_BITS);
}

/** Reads and writes single metadata pairs: appending, compacting and splitting. It never changes a pair's address. */
export class PairStore {
  readonly disk: Disk;
  readonly writer: LogWriter;
  /** The global state as it is on disk. */
  state: GlobalState = CLEAN;
  /** Changes whenever a `Pair` may have become stale. */
  generation = 0;
  /** Pairs that were compacted in place although they were due to be moved. */
  readonly overdue: Address[] = [];
  private readonly allocator: Allocator;
  private readonly cache: (Pair | undefined)[] = new Array(1 << CACHE_SLOT_BITS).fill(undefined);
  private readonly capacityBytes: number;
  private readonly splitBytes: number;
  /** Compactions between two moves of a pair, or 0. It is odd, so that the two blocks are replaced in turn. */
  private readonly wearPeriod: number;

  constructor(disk: Disk, allocator: Allocator, { metadataMax, blockCycles }: Settings) {
    this.disk = disk;
    this.allocator = allocator;
    this.writer = new LogWriter(disk, metadataMax);
    this.capacityBytes = metadataMax - OVERHEAD_BYTES;
    // A log that is over half full after compaction would soon need another.
    this.splitBytes = Math.min(this.capacityBytes, alignUp(metadataMax >>> 1, disk.progSize));
    this.wearPeriod = blockCycles > 0 ? (blockCycles + 1) | 1 : 0;
  }

  fetch(address: Address): Pair {
    const cached = this.cache[cacheSlot(address)];
    if (cached !== undefined && sameAddress(cached.blocks, address)) return cached;
    const pair = address[0] === address[1] ? undefined : readPair(this.disk, address);
    if (!pair) throw new LittleFsError("ECORRUPT", `blocks ${address[0]} and ${address[1]} hold no valid metadata`);
    return this.remember(pair);
  }

  forget(): void {
    this.cache.fill(undefined);
    this.overdue.length = 0;
    this.generation++;
  }

  /** Makes a change atomically. With `stopIfWorn`, it leaves a pair that is due to be moved as it is. */
  commit({ pair, edits, state = this.state, inherited = CLEAN }: Change, stopIfWorn = false): Outcome {
    const difference = combine(combine(state, this.state), inherited);
    const newDelta = isZero(difference) ? undefined : combine(pair.delta, difference);
    const contents = applyEdits(pair, edits, newDelta ?? pair.delta);
    const sizeBytes = commitBytes(edits, newDelta);
    const roomy = pair.end.offset + sizeBytes <= this.capacityBytes;
    const fits =
      contents.entries.length <= ENTRIES_PER_PAIR && (roomy || entriesBytes(contents.entries) <= this.capacityBytes);

    if (fits && this.writer.canAppend(pair, sizeBytes)) {
      this.generation++;
      const end = this.writer.append(pair, edits, newDelta);
      if (end) {
        this.remember(makePair(contents, pair.blocks, pair.revision, end));
        this.state = state;
        return "done";
      }
      this.remember(makePair(pair, pair.blocks, pair.revision, { ...pair.end, rest: "unusable" }));
    }
    if (stopIfWorn && this.isWorn(pair)) return "worn";
    // The global state names a moved entry by its index, which a split would change.
    if (!this.compact(pair, movedIndex(state, pair) < 0 ? this.split(contents, pair) : contents)) return "bad";
    if (this.isWorn(pair)) this.overdue.push(pair.blocks);
    this.state = state;
    return "done";
  }

  /** Replaces the pair's log with one commit in its spare block. Returns false if that block is bad. */
  compact(pair: Pair, contents: Contents): boolean {
    this.generation++;
    return this.start([pair.blocks[1], pair.blocks[0]], pair.revision + 1, contents) !== undefined;
  }

  /** Writes a new pair, to which nothing points yet. */
  create(contents: Contents): Pair {
    const spare = this.allocate();
    // The spare is not erased and may hold an old log, so the new log needs a higher revision.
    // Rounding up gives the pair a whole period before its first move.
    const revision = ((readRevision(this.disk, spare) ?? 0) + 1) >>> 0;
    return this.createBeside(spare, alignUp(revision, this.wearPeriod || 1), contents);
  }

  /** Writes a pair made of a new block and of `kept`, whose log has a lower revision and stays as it is. */
  createBeside(kept: number, revision: number, contents: Contents): Pair {
    for (;;) {
      // The allocator offers each block once, and then reports that there is no space.
      const pair = this.start([this.allocate(), kept], revision, contents);
      if (pair) return pair;
    }
  }

  isWorn(pair: Pair): boolean {
    return this.wearPeriod > 0 && (pair.revision + 1) % this.wearPeriod === 0;
  }

  private start(blocks: Address, revision: number, contents: Contents): Pair | undefined {
    if (compactedBytes(contents) > this.disk.blockSize) throw new LittleFsError("ENOSPC", "the metadata block is full");
    const end = this.writer.rewrite(blocks[0], revision, contents);
    return end && this.remember(makePair(contents, blocks, revision >>> 0, end));
  }

  /** Moves entries from the end into new pairs until the rest are few enough, and returns that rest. */
  private split(contents: Contents, before: Pair): Contents {
    let rest = contents;
    try {
      while (rest.entries.length > 1 && this.isCrowded(rest.entries)) {
        const { entries, tail, continues, delta } = rest;
        let moved = entries.slice(entries.length >>> 1);
        while (moved.length > 1 && this.isCrowded(moved)) moved = moved.slice(moved.length >>> 1);
        this.requireRoom(moved, before);
        const { blocks } = this.create({ entries: moved, tail, continues, delta: CLEAN });
        rest = { entries: entries.slice(0, -moved.length), tail: blocks, continues: true, delta };
      }
    } catch (error) {
      // On a full disk the pair stays unsplit, because otherwise no file could be removed.
      if (!isOutOfSpace(error)) throw error;
    }
    this.requireRoom(rest.entries, before);
    return rest;
  }

  private isCrowded(entries: readonly Entry[]): boolean {
    return entries.length > ENTRIES_PER_PAIR || entriesBytes(entries) > this.splitBytes;
  }

  /** Another driver may have filled a pair further than we would. It may stay so, but not grow. */
  private requireRoom(entries: readonly Entry[], before: Pair): void {
    const sizeBytes = entriesBytes(entries);
    if (entries.length >= NO_ID || (sizeBytes > this.capacityBytes && sizeBytes > entriesBytes(before.entries))) {
      const cause = entries.length === 1 ? "the entry is too large for a metadata block" : "no good block is free";
      throw new LittleFsError("ENOSPC", cause);
    }
  }

  private allocate(): number {
    const block = this.allocator.allocate();
    for (let slot = 0; slot < this.cache.length; slot++) {
      if (this.cache[slot]?.blocks.includes(block)) this.cache[slot] = undefined;
    }
    return block;
  }

  private remember(pair: Pair): Pair {
    this.cache[cacheSlot(pair.blocks)] = pair;
    return pair;
  }
}
