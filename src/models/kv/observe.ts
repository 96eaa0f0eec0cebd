// Reads the keys and the listing of a store, and compares them with a state.
import { type Calls, call, firstOf, harming, must, quote, unexpected, Violation } from "../calls.ts";
import type { Focus } from "../model.ts";
import { describeBytes, sameBytes } from "../payload.ts";
import { callName } from "./adapter.ts";
import type { Key, KvState, Version } from "./state.ts";

export type KvView = Map<Key, Uint8Array | undefined>;

const ID_BYTES = 4;

const same = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean => (a && b ? sameBytes(a, b) : a === b);

export function compareKey(
  key: Key,
  version: Version | undefined,
  found: Uint8Array | undefined,
): Violation | undefined {
  const expected = version?.value;
  if (same(expected, found)) return undefined;
  const violation = (symptom: string, what: string): Violation => {
    const show = (value?: Uint8Array, other?: Uint8Array): string => (value ? describeBytes(value, other) : "ENOENT");
    return new Violation(symptom, `key ${quote(key)} ${what}`, show(expected, found), show(found, expected));
  };
  for (let past = version; past !== undefined; past = past.older) {
    if (past.dropped && same(past.dropped.value, found) && found !== undefined) {
      return violation("late-write", "shows a write that had been seen not to happen");
    }
    if (found === undefined || !same(past.value, found)) continue;
    if (expected === undefined) return violation("resurrected", "was deleted, and is back");
    return violation("lost-write", "has gone back to an older value");
  }
  if (found === undefined) return violation("lost-write", "is missing");
  return violation("wrong-value", "holds a value that was never put there");
}

export function* read({ options, limits: { valueMax: capacity } }: KvState, key: Key): Calls<Uint8Array | undefined> {
  const made = call(callName("get", options), key, capacity);
  const reply = yield made;
  if (reply.error === "ENOENT") return undefined;
  if (reply.error !== undefined) throw unexpected(made, "a size or ENOENT", reply);
  if (reply.value > capacity) {
    const what = `key ${quote(key)} is larger than any value that was put`;
    throw new Violation("wrong-value", what, `at most ${capacity} bytes`, `${reply.value} bytes`);
  }
  return reply.data;
}

function* nextKey({ options, limits }: KvState): Calls<Key | undefined> {
  // There is room for a C adapter to end the key with a NUL.
  const made = call(callName("next", options), options.integer_keys ? ID_BYTES : limits.keyMax + 1);
  const reply = yield made;
  if (reply.error === "ENOENT") return undefined;
  if (reply.error !== undefined) throw unexpected(made, "a key, or ENOENT at the end", reply);
  const bytes = Buffer.from(reply.data);
  if (!options.integer_keys) return bytes.toString();
  // TypeScript returns the key. C writes it to the buffer, and returns 0.
  if (bytes.length !== ID_BYTES) return reply.value;
  if (reply.value !== 0) throw unexpected(made, "0", reply);
  return bytes.readUInt32LE();
}

/** The listing must hold each key that has a value, once, and no other. */
function* checkListing(state: KvState, view: KvView): Calls {
  const wrong = (what: string): Violation => new Violation("wrong-listing", `the listing ${what}`);
  const unlisted = new Set([...view.keys()].filter((key) => view.get(key) !== undefined));
  yield* must("rewind");
  for (let key = yield* nextKey(state); key !== undefined; key = yield* nextKey(state)) {
    if (view.get(key) === undefined) throw wrong(`has key ${quote(key)}, which has no value`);
    if (!unlisted.delete(key)) throw wrong(`has key ${quote(key)} twice`);
  }
  const [missing] = unlisted;
  if (missing !== undefined) throw wrong(`lacks key ${quote(missing)}`);
}

export function* observe(states: readonly KvState[], focus?: Focus): Calls<KvView> {
  const view: KvView = new Map();
  for (const state of states) {
    for (const key of state.versions.keys())
      if (!view.has(key) && focus?.(key, state.versions.size) !== false) view.set(key, yield* read(state, key));
  }
  if (states[0].options.list && focus === undefined) yield* checkListing(states[0], view);
  return view;
}

/** More integer keys than this are not tried one by one. */
const TRIED_KEYS_MAX = 2 ** 16;

function* existingKeys(state: KvState): Calls<Key[]> {
  const { list, integer_keys: [first, last] = [0, -1] } = state.options;
  if (!list) return Array.from({ length: last - first < TRIED_KEYS_MAX ? last - first + 1 : 0 }, (_, at) => first + at);
  const keys = new Set<Key>();
  yield* must("rewind");
  for (let key = yield* nextKey(state); key !== undefined && !keys.has(key); key = yield* nextKey(state)) keys.add(key);
  return [...keys];
}

export function* existing(empty: KvState): Calls<KvState> {
  const versions = new Map<Key, Version>();
  for (const key of yield* existingKeys(empty)) {
    const value = yield* read(empty, key);
    if (value !== undefined) versions.set(key, { value });
  }
  return { ...empty, versions };
}

export function compare({ versions }: KvState, view: KvView): Violation | undefined {
  const violations: (Violation | undefined)[] = [];
  for (const [key, found] of view) violations.push(harming(key, compareKey(key, versions.get(key), found)));
  return firstOf(violations);
}
