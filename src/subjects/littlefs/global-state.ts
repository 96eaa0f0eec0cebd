import { type Address, type GlobalState, overlaps, type Pair } from "./pair.ts";
import { makeTag, TYPE_DELETE, tagId, tagType } from "./tags.ts";

export const CLEAN: GlobalState = Object.freeze([0, 0, 0] as const);

const OUT_OF_SYNC = 1 << 31;

export function combine(a: GlobalState, b: GlobalState): GlobalState {
  if (b === CLEAN) return a;
  return a === b ? CLEAN : [a[0] ^ b[0], a[1] ^ b[1], a[2] ^ b[2]];
}

export function isZero(state: GlobalState): boolean {
  return (state[0] | state[1] | state[2]) === 0;
}

/** Whether the thread of pairs may disagree with the directory tree. */
export function isOutOfSync(state: GlobalState): boolean {
  return (state[0] & OUT_OF_SYNC) !== 0;
}

export function withOutOfSync(state: GlobalState, outOfSync: boolean): GlobalState {
  return [outOfSync ? state[0] | OUT_OF_SYNC : state[0] & ~OUT_OF_SYNC, state[1], state[2]];
}

export function hasMove(state: GlobalState): boolean {
  return tagType(state[0]) !== 0;
}

export function moveSource(state: GlobalState): Address {
  return [state[1] >>> 0, state[2] >>> 0];
}

/** The index of the entry of this pair that a rename has copied elsewhere and not yet deleted, or -1. */
export function movedIndex(state: GlobalState, pair: Pair): number {
  return hasMove(state) && overlaps(pair.blocks, moveSource(state)) ? tagId(state[0]) : -1;
}

export function withMove(state: GlobalState, source: Address, index: number): GlobalState {
  return [(state[0] & OUT_OF_SYNC) | makeTag(TYPE_DELETE, index, 0), source[0] | 0, source[1] | 0];
}

export function withoutMove(state: GlobalState): GlobalState {
  return [state[0] & OUT_OF_SYNC, 0, 0];
}
