/** The second halves of the operations that take two commits. A mount after a cut runs the same code. */
import { LittleFsError } from "./errors.ts";
import {
  CLEAN,
  combine,
  hasMove,
  isOutOfSync,
  movedIndex,
  moveSource,
  withOutOfSync,
  withoutMove,
} from "./global-state.ts";
import { type Address, type Change, type GlobalState, overlaps, type Pair, sameAddress } from "./pair.ts";
import type { PairStore } from "./pair-store.ts";
import { directoryHeads, directoryPairs, walkThread } from "./walks.ts";

/** Deletes an entry. If that empties a pair which continues a directory, it drops the pair in its place. */
export function planDeletion(pair: Pair, index: number, previous: Pair | undefined, state: GlobalState): Change {
  if (pair.entries.length > 1 || !previous?.continues) return { pair, edits: [{ kind: "delete", index }], state };
  const { tail, continues, delta } = pair;
  return { pair: previous, edits: [{ kind: "tail", tail, continues }], state, inherited: delta };
}

/** Deletes the source of a rename. Unless `exact`, the global state may name the pair as it was before a relocation. */
export function planMoveEnd(store: PairStore, exact: boolean): Change | undefined {
  if (!hasMove(store.state)) return undefined;
  const source = moveSource(store.state);
  const pair = exact ? store.fetch(source) : walkThread(store, ({ blocks }) => overlaps(blocks, source));
  const index = pair ? movedIndex(store.state, pair) : -1;
  if (!pair?.entries[index]) throw new LittleFsError("ECORRUPT", "the source of an unfinished rename does not exist");
  const previous = pair.entries.length === 1 ? predecessor(store, pair.blocks) : undefined;
  return planDeletion(pair, index, previous, withoutMove(store.state));
}

/** Takes the only orphan, whose address is known, out of the thread. Undefined if it is no longer there. */
export function planKnownOrphanRemoval(store: PairStore, orphan: Address): Change | undefined {
  const previous = predecessor(store, orphan);
  return previous && planUnthreading(store, previous, orphan, withOutOfSync(store.state, false));
}

/**
 * Takes one orphan out of the thread or, if none is left, marks it as in sync.
 * Half-orphans must have been repaired: the old copy of a pair may lead past, or to, the wrong directories.
 */
export function planOrphanRemoval(store: PairStore): Change | undefined {
  if (!isOutOfSync(store.state)) return undefined;
  const heads = directoryHeads(store);
  const leadsToOrphan = ({ tail, continues }: Pair): boolean => !!tail && !continues && !heads.has(tail[0]);
  const previous = walkThread(store, leadsToOrphan);
  if (previous?.tail) return planUnthreading(store, previous, previous.tail, store.state);
  const last = walkThread(store, ({ tail }) => !tail);
  return last && { pair: last, edits: [], state: withOutOfSync(store.state, false) };
}

function planUnthreading(store: PairStore, previous: Pair, orphan: Address, state: GlobalState): Change {
  const pairs = directoryPairs(store, orphan);
  const inherited = pairs.reduce((sum, { delta }) => combine(sum, delta), CLEAN);
  const { tail } = pairs[pairs.length - 1];
  return { pair: previous, edits: [{ kind: "tail", tail, continues: false }], state, inherited };
}

function predecessor(store: PairStore, address: Address): Pair | undefined {
  return walkThread(store, ({ tail }) => tail !== undefined && sameAddress(tail, address));
}
