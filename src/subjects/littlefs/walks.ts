/**
 * Pairs are linked in two ways. The tree joins directories to their parents, and decides what exists. The thread runs through
 * every pair by tail pointers, so that mounting and allocating need no stack. A cut can leave the thread behind the tree.
 */
import { LittleFsError } from "./errors.ts";
import { movedIndex } from "./global-state.ts";
import { type Address, FIRST_PAIR, type Pair } from "./pair.ts";
import type { PairStore } from "./pair-store.ts";

/** Fetches the `count`th pair of a walk. No walk of a sound disk meets more pairs than the disk can hold. */
export function fetchInWalk(store: PairStore, address: Address, count: number): Pair {
  if (count * 2 > store.disk.blockCount) throw new LittleFsError("ECORRUPT", "the metadata pairs form a cycle");
  return store.fetch(address);
}

/** Visits the pairs of the thread until `visit` returns true, and returns that pair. */
// biome-ignore lint/suspicious/noConfusingVoidType: a visitor that never stops returns nothing
export function walkThread(store: PairStore, visit: (pair: Pair) => boolean | void): Pair | undefined {
  let address: Address | undefined = FIRST_PAIR;
  for (let count = 1; address; count++) {
    const pair = fetchInWalk(store, address, count);
    if (visit(pair)) return pair;
    address = pair.tail;
  }
  return undefined;
}

/** A pointer of the tree: the entry at `index` of `owner`, or its hard tail if that is -1. */
export interface Link {
  readonly owner: Pair;
  readonly index: number;
  readonly target: Address;
}

/** Visits the pointers of the tree until `visit` returns true, and returns that one. */
// biome-ignore lint/suspicious/noConfusingVoidType: a visitor that never stops returns nothing
export function walkTree(store: PairStore, visit: (link: Link) => boolean | void): Link | undefined {
  const waiting: Address[] = [FIRST_PAIR];
  for (let count = 1, address = waiting.pop(); address; count++, address = waiting.pop()) {
    const owner = fetchInWalk(store, address, count + waiting.length);
    const moved = movedIndex(store.state, owner);
    for (let index = -1; index < owner.entries.length; index++) {
      let target = owner.continues ? owner.tail : undefined;
      if (index >= 0) {
        const { body } = owner.entries[index];
        target = body.kind === "directory" && index !== moved ? body.address : undefined;
      }
      if (!target) continue;
      const link = { owner, index, target };
      if (visit(link)) return link;
      waiting.push(target);
    }
  }
  return undefined;
}

/** The pairs of one directory. */
export function directoryPairs(store: PairStore, head: Address): Pair[] {
  const pairs = [store.fetch(head)];
  for (let last = pairs[0]; last.continues && last.tail; pairs.push(last)) {
    last = fetchInWalk(store, last.tail, pairs.length + 1);
  }
  return pairs;
}

/** The first pair of each directory below the root, under both of its blocks. */
export function directoryHeads(store: PairStore): Map<number, Address> {
  const heads = new Map<number, Address>();
  walkTree(store, ({ index, target }) => {
    if (index >= 0) heads.set(target[0], target).set(target[1], target);
  });
  return heads;
}
