import type { BlockDevice } from "../../../emubd/block-device.ts";
import { Allocator } from "./allocator.ts";
import { Disk } from "./disk.ts";
import { isOutOfSpace, LittleFsError, requireInteger } from "./errors.ts";
import { CLEAN, combine, hasMove, isOutOfSync } from "./global-state.ts";
import { compactedBytes } from "./log-writer.ts";
import type { Name } from "./names.ts";
import { type Address, type Change, FIRST_PAIR, overlaps, type Pair, sameAddress } from "./pair.ts";
import { PairStore } from "./pair-store.ts";
import { expandSuperblock, mendHalfOrphans, relocate } from "./relocation.ts";
import { planKnownOrphanRemoval, planMoveEnd, planOrphanRemoval } from "./repair.ts";
import { deviceBlocks, type Settings } from "./settings.ts";
import { visitBlocks } from "./skip-list.ts";
import { encodeSuperblock, requireCompatible, type Superblock, superblockOf } from "./superblock.ts";
import { DISK_VERSION_2_1 } from "./tags.ts";
import { walkThread, walkTree } from "./walks.ts";

/** One worn pair's move can wear out the next. This bounds what a single call does about it. */
const WEAR_MOVES_PER_CALL = 8;
const COUNTING_WINDOW_BLOCKS = 1 << 16;

/** An open file or directory. It knows its entry by path, so splits and relocations do not concern it. */
export interface Handle {
  /** Undefined once the entry has been removed or replaced. */
  names: readonly Name[] | undefined;
  visitBlocks?(visit: (block: number) => void): void;
}

/** A mounted disk: what all calls share, and the steps before and after each call that writes. */
export class Volume {
  readonly disk: Disk;
  readonly settings: Settings;
  readonly allocator: Allocator;
  readonly handles = new Set<Handle>();
  superblock: Superblock;
  mounted = true;
  /** A block-sized buffer that the last file writer left for the next. */
  spareBuffer: Uint8Array | undefined;
  /** Runs once the disk has been read again after a failed call, when it is known what that call did. */
  afterRecovery: (() => void) | undefined;
  private readonly pairs: PairStore;
  private readonly deviceBlockCount: number;
  private uncertain = false;

  constructor(device: BlockDevice, settings: Settings) {
    this.settings = settings;
    this.disk = new Disk(device, settings);
    this.deviceBlockCount = deviceBlocks(device, settings.blockSize);
    this.allocator = new Allocator(this.disk, settings.lookaheadSize, (visit) => this.traverse(visit));
    this.pairs = new PairStore(this.disk, this.allocator, settings);
    this.superblock = this.load(settings);
  }

  get store(): PairStore {
    return this.ready().pairs;
  }

  /** Reads the metadata again if a call failed in the middle of a commit. */
  ready(): this {
    if (!this.mounted) throw new LittleFsError("EBADF", "the file system is not mounted");
    if (this.uncertain) {
      this.pairs.forget();
      this.disk.sync();
      this.superblock = this.load({ ...this.settings, blockCount: 0 });
      this.uncertain = false;
      try {
        this.afterRecovery?.();
      } catch (error) {
        this.uncertain = true;
        throw error;
      }
      this.afterRecovery = undefined;
    }
    return this;
  }

  /** Runs a call that writes. It first finishes whatever a cut or an error left half done. */
  transact(action: (store: PairStore) => void): void {
    this.withNewBlocks((store) => {
      action(store);
      this.levelOverdue();
    });
  }

  /** Like `transact`, but nothing is allocated after `action`, so the caller has time to take over its blocks. */
  withNewBlocks<Result>(action: (store: PairStore) => Result): Result {
    const { store } = this;
    const { generation } = store;
    try {
      this.makeConsistent();
      return action(store);
    } catch (error) {
      // A commit that threw may or may not be on the disk.
      if (store.generation !== generation) this.uncertain = true;
      else this.afterRecovery = undefined;
      throw error;
    } finally {
      this.allocator.release();
    }
  }

  /** Commits a change. When its pair has to move first, every address may change, so `plan` is called again. */
  update(plan: () => Change | undefined): void {
    const { pairs } = this;
    // Each round uses up a free block or the one chance to level wear, so the allocator ends the loop.
    for (let mayLevel = this.isSettled(), change = plan(); change; change = plan()) {
      const outcome = pairs.commit(change, mayLevel);
      if (outcome === "done") return;
      if (outcome === "bad") relocate(pairs, change.pair);
      else this.level(change.pair);
      mayLevel = false;
    }
  }

  /** Cleans up after the commit that made a rename or a removal happen. */
  tidy(orphan: Address | undefined): void {
    try {
      this.update(() => planMoveEnd(this.pairs, true));
      if (orphan) this.update(() => planKnownOrphanRemoval(this.pairs, orphan));
      this.removeOrphans();
    } catch (error) {
      // The call has taken effect, so it must not report failure. The next write tries again.
      if (!isOutOfSpace(error)) throw error;
    }
  }

  traverse(visit: (block: number) => void): void {
    const { pairs, disk } = this;
    const visitPair = ({ blocks, entries }: Pair): void => {
      visit(blocks[0]);
      visit(blocks[1]);
      for (const { body } of entries) if (body.kind === "skip-list") visitBlocks(disk, body, visit);
    };
    walkThread(pairs, visitPair);
    if (isOutOfSync(pairs.state)) walkTree(pairs, ({ target }) => visitPair(pairs.fetch(target)));
    for (const handle of this.handles) handle.visitBlocks?.(visit);
  }

  countUsedBlocks(): number {
    const { blockCount } = this.disk;
    const seen = new Uint8Array(Math.min(blockCount, COUNTING_WINDOW_BLOCKS));
    let count = 0;
    for (let start = 0; start < blockCount; start += seen.length) {
      seen.fill(0);
      this.traverse((block) => {
        if (block < start || block >= start + seen.length || seen[block - start]) return;
        seen[block - start] = 1;
        count++;
      });
    }
    return count;
  }

  compactLogs(): void {
    const { pairs, settings } = this;
    if (settings.compactThreshold < 0) return;
    const gains = (pair: Pair): boolean => {
      const compactedEnd = pairs.writer.paddedEnd(compactedBytes(pair));
      if (pair.end.offset > settings.compactThreshold) return compactedEnd < pair.end.offset;
      return compactedEnd < settings.metadataMax && !pairs.writer.canAppend(pair, 1);
    };
    for (;;) {
      const stuck = walkThread(pairs, (pair) => {
        if (!gains(pair)) return false;
        if (pairs.isWorn(pair)) pairs.overdue.push(pair.blocks);
        return !pairs.compact(pair, pair);
      });
      if (!stuck) return;
      relocate(pairs, stuck);
    }
  }

  grow(blockCount: number): void {
    requireInteger("blockCount", blockCount, this.superblock.blockCount, this.deviceBlockCount);
    this.rewriteSuperblocks({ ...this.superblock, blockCount });
    this.disk.blockCount = blockCount;
    this.allocator.restart();
  }

  private isSettled(): boolean {
    return !isOutOfSync(this.pairs.state) && !hasMove(this.pairs.state);
  }

  private load(settings: Settings): Superblock {
    const { pairs, disk } = this;
    let superblock: Superblock | undefined;
    let state = CLEAN;
    let seed = 0;
    disk.blockCount = this.deviceBlockCount;
    walkThread(pairs, (pair) => {
      const found = superblockOf(pair);
      // With the wrong block size the rest of the thread is garbage, which would hide the cause.
      if (found && found.blockSize !== settings.blockSize) requireCompatible(found, settings, this.deviceBlockCount);
      superblock = found ?? superblock;
      state = combine(state, pair.delta);
      seed = Math.imul(seed, 31) ^ pair.end.crc;
    });
    if (!superblock) throw new LittleFsError("ECORRUPT", "there is no littlefs superblock");
    requireCompatible(superblock, settings, this.deviceBlockCount);
    disk.blockCount = superblock.blockCount;
    pairs.state = state;
    pairs.writer.forwardCrcs = superblock.diskVersion >= DISK_VERSION_2_1;
    // The allocator's start comes from the disk's checksums. That spreads wear over many short mounts, and replays exactly.
    this.allocator.restart(seed >>> 0);
    return superblock;
  }

  private makeConsistent(): void {
    const { pairs } = this;
    if (isOutOfSync(pairs.state)) {
      mendHalfOrphans(pairs, false);
      // The repaired thread runs through other pairs, with deltas of their own.
      let state = CLEAN;
      walkThread(pairs, ({ delta }) => {
        state = combine(state, delta);
      });
      pairs.state = state;
    }
    if (!this.isSettled()) {
      this.update(() => planMoveEnd(pairs, false));
      this.removeOrphans();
    }
    const { diskVersion } = this.settings;
    if (this.superblock.diskVersion < diskVersion) {
      this.rewriteSuperblocks({ ...this.superblock, diskVersion });
      pairs.writer.forwardCrcs = true;
    }
  }

  private removeOrphans(): void {
    // Each round shortens the thread or clears the flag.
    while (isOutOfSync(this.pairs.state)) this.update(() => planOrphanRemoval(this.pairs));
  }

  /** Updates every copy in order. The last one counts, so a cut leaves the old values or the new. */
  private rewriteSuperblocks(superblock: Superblock): void {
    const body = encodeSuperblock(superblock);
    const isOld = (pair: Pair): boolean => {
      const found = superblockOf(pair);
      return !!found && (found.blockCount !== superblock.blockCount || found.diskVersion !== superblock.diskVersion);
    };
    while (walkThread(this.pairs, isOld)) {
      this.update(() => {
        const pair = walkThread(this.pairs, isOld);
        return pair && { pair, edits: [{ kind: "body", index: 0, body }] };
      });
    }
    this.superblock = superblock;
  }

  /** Moves a worn pair, if there is room. */
  private level(pair: Pair): void {
    try {
      if (!overlaps(pair.blocks, FIRST_PAIR)) relocate(this.pairs, pair);
      // An expansion takes two blocks permanently, which a nearly full disk cannot spare.
      else if ((this.countUsedBlocks() + 2) * 8 <= this.disk.blockCount * 7) expandSuperblock(this.pairs, pair);
    } catch (error) {
      if (!isOutOfSpace(error) || !this.isSettled()) throw error;
    }
  }

  private levelOverdue(): void {
    const { overdue } = this.pairs;
    if (overdue.length === 0) return;
    try {
      for (let moves = 0; moves < WEAR_MOVES_PER_CALL && moves < overdue.length && this.isSettled(); moves++) {
        const pair = walkThread(this.pairs, ({ blocks }) => sameAddress(blocks, overdue[moves]));
        if (pair) this.level(pair);
      }
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
    }
    overdue.length = 0;
  }
}
