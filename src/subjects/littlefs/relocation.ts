/**
 * Moves a pair off a bad or worn block.
 *
 * A pair is never changed while it moves. The pair is copied as it is, the pointers to it are switched, and only then is the
 * interrupted change planned again. So whichever pointers a cut leaves, they all lead to the same files.
 */
import { LittleFsError } from "./errors.ts";
import { CLEAN, isOutOfSync, movedIndex, withOutOfSync, withoutMove } from "./global-state.ts";
import { type Address, applyEdits, type Edit, FIRST_PAIR, overlaps, type Pair, sameAddress } from "./pair.ts";
import type { PairStore } from "./pair-store.ts";
import { TYPE_SUPERBLOCK } from "./tags.ts";
import { directoryHeads, type Link, walkThread, walkTree } from "./walks.ts";

/** Replaces the spare block of this pair or, if its parent cannot be written either, that of an ancestor. */
export function relocate(store: PairStore, pair: Pair): void {
  const wasOutOfSync = isOutOfSync(store.state);
  if (switchInTree(store, pair)) mendHalfOrphans(store, !wasOutOfSync);
}

/**
 * Points the thread at the pairs that the tree has. It takes the first wrong pointer each time, so the pair that it
 * writes to is one on which both agree. With `settle`, the last commit also marks the two as in sync.
 */
export function mendHalfOrphans(store: PairStore, settle: boolean): void {
  for (let round = 0; round <= 2 * store.disk.blockCount; round++) {
    const heads = directoryHeads(store);
    let first: { pair: Pair; tail: Address } | undefined;
    const second = walkThread(store, (pair) => {
      const tail = pair.tail && !pair.continues ? (heads.get(pair.tail[0]) ?? heads.get(pair.tail[1])) : undefined;
      if (!pair.tail || !tail || sameAddress(tail, pair.tail)) return false;
      if (first) return true;
      first = { pair, tail };
      return false;
    });
    if (!first) return;
    const finishes = settle && !second;
    const state = finishes ? withOutOfSync(store.state, false) : store.state;
    const edits: Edit[] = [{ kind: "tail", tail: first.tail, continues: false }];
    if (store.commit({ pair: first.pair, edits, state }) !== "done") switchInTree(store, first.pair);
    else if (finishes) return;
  }
  throw new LittleFsError("ECORRUPT", "the thread of metadata pairs cannot be made to match the directories");
}

/** The first pair cannot move. Its contents move to a new pair behind it, after which it is seldom written. */
export function expandSuperblock(store: PairStore, pair: Pair): void {
  const { entries, tail, continues, delta } = pair;
  const { blocks } = store.create({ entries, tail, continues, delta: CLEAN });
  const superblock = entries[0]?.type === TYPE_SUPERBLOCK ? [{ ...entries[0], attributes: undefined }] : [];
  store.compact(pair, { entries: superblock, tail: blocks, continues: true, delta });
}

/** Copies a pair and points the tree at the copy. Returns whether the thread still has the old address. */
function switchInTree(store: PairStore, start: Pair): boolean {
  let pair = start;
  let edits: Edit[] = [];
  let { state } = store;
  // Each round climbs one level, so it ends at the first pair at the latest.
  while (!overlaps(pair.blocks, FIRST_PAIR)) {
    const moved = movedIndex(state, pair);
    if (moved >= 0) {
      // The global state would name the old address, so the switch finishes the rename instead.
      edits.push({ kind: "delete", index: moved });
      state = withoutMove(state);
    }
    const { owner, index } = findLink(store, pair.blocks);
    // The block that the thread knows is kept: that overlap is how a half-orphan is recognised.
    const threaded = threadedAddress(store, pair);
    const kept = threaded?.includes(pair.blocks[0]) === false ? pair.blocks[1] : pair.blocks[0];
    const address = store.createBeside(kept, pair.revision + 1, applyEdits(pair, edits, pair.delta)).blocks;

    const ownsTail = owner.tail !== undefined && sameAddress(owner.tail, pair.blocks);
    edits = index < 0 ? [] : [{ kind: "body", index, body: { kind: "directory", address } }];
    if (ownsTail) edits.push({ kind: "tail", tail: address, continues: owner.continues });
    else state = withOutOfSync(state, true);

    // Compacting an owner that is itself half moved would erase what the thread still reads. It is copied again.
    const ownerThreaded = threadedAddress(store, owner);
    if (ownerThreaded && sameAddress(ownerThreaded, owner.blocks)) {
      if (store.commit({ pair: owner, edits, state }) === "done") return !ownsTail;
      edits = [];
      state = store.state;
    }
    pair = owner;
  }
  throw new LittleFsError("ENOSPC", "the superblock can no longer be written");
}

function threadedAddress(store: PairStore, pair: Pair): Address | undefined {
  if (!isOutOfSync(store.state)) return pair.blocks;
  return walkThread(store, ({ blocks }) => overlaps(blocks, pair.blocks))?.blocks;
}

function findLink(store: PairStore, target: Address): Link {
  const link = walkTree(store, (candidate) => sameAddress(candidate.target, target));
  if (link) return link;
  // An orphan is held by the thread alone.
  const owner = walkThread(store, ({ tail }) => tail !== undefined && sameAddress(tail, target));
  if (!owner) throw new LittleFsError("ECORRUPT", `nothing points to the pair in blocks ${target.join(" and ")}`);
  return { owner, index: -1, target };
}
