// An acknowledged write survives, the one in flight is old or new, and nothing else changes.

import * as z from "zod";
import { type Calls, call, firstOf, quote, unexpected, Violation } from "../calls.ts";
import { defineModel, type Setup } from "../model.ts";
import { describeBytes, describePayload, PAYLOAD, payloadBytes, sameBytes } from "../payload.ts";
import { rejectOperation, rejectTable } from "../schema.ts";
import { kvAlphabet, kvConformance, kvMix, kvOperation, simplerKv } from "./generate.ts";
import type { KvOperation, KvState, Version } from "./state.ts";

/** A TypeScript key-value store. A full one throws an error whose `code` is `ENOSPC`. Any call may be async. */
export interface KvAdapter {
  /** Formats a blank device. */
  mount(): unknown;
  put(key: string, value: Uint8Array): void | Promise<void>;
  get(key: string): Uint8Array | undefined | Promise<Uint8Array | undefined>;
  /** False if there was no such key. */
  delete(key: string): boolean | Promise<boolean>;
}

const KV_DEFAULTS = { KEYS: 8, KEY_MAX: 8, VALUE_MAX: 32 };
/** The defines only bound what is drawn, and nothing is learnt from more than these. */
const KEY_BYTES_MAX = 4096;
const VALUE_BYTES_MAX = 2 ** 20;

const KEY = z.string().regex(/^[^\0]+$/, "a key has at least one character, and no NUL");
const OPERATIONS = {
  put: z.strictObject({ key: KEY, ...PAYLOAD }),
  get: z.strictObject({ key: KEY }),
  delete: z.strictObject({ key: KEY }),
};
const OPTIONS = z.strictObject({ length: z.int().optional(), reclaims: z.boolean().optional() });

const same = (a: Uint8Array | undefined, b: Uint8Array | undefined): boolean => (a && b ? sameBytes(a, b) : a === b);
const written = (operation: KvOperation): Uint8Array | undefined =>
  operation.op === "put" ? payloadBytes(operation) : undefined;

function withVersion(state: KvState, key: string, version: Version): KvState {
  return { ...state, versions: new Map(state.versions).set(key, version) };
}

function apply(state: KvState, operation: KvOperation): KvState {
  if (operation.op === "get") return state;
  const { key } = operation;
  if (operation.op === "delete" && state.versions.get(key)?.value === undefined) return state;
  const next = withVersion(state, key, { value: written(operation), older: state.versions.get(key) });
  return operation.op === "put" ? { ...next, largest: Math.max(state.largest, key.length + operation.size) } : next;
}

function drop(state: KvState, operation: KvOperation): KvState {
  if (operation.op === "get") return state;
  const older = state.versions.get(operation.key);
  return withVersion(state, operation.key, { value: older?.value, older, dropped: { value: written(operation) } });
}

function compareKey(key: string, version: Version | undefined, found: Uint8Array | undefined): Violation | undefined {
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

function* read(key: string, capacity: number): Calls<Uint8Array | undefined> {
  const made = call("get", key, capacity);
  const reply = yield made;
  if (reply.error === "ENOENT") return undefined;
  if (reply.error !== undefined) throw unexpected(made, "a size or ENOENT", reply);
  if (reply.value > capacity) {
    const what = `key ${quote(key)} is larger than any value that was put`;
    throw new Violation("wrong-value", what, `at most ${capacity} bytes`, `${reply.value} bytes`);
  }
  return reply.data;
}

function* perform(state: KvState, operation: KvOperation): Calls<"refused" | undefined> {
  const { key } = operation;
  const version = state.versions.get(key);
  if (operation.op === "get") {
    const violation = compareKey(key, version, yield* read(key, state.limits.valueMax));
    if (violation) throw violation;
    return undefined;
  }
  const made = operation.op === "put" ? call("put", key, payloadBytes(operation)) : call("delete", key);
  const reply = yield made;
  if (reply.error === "ENOSPC") {
    const empty = [...state.versions.values()].every(({ value }) => value === undefined);
    const fitted = operation.op !== "put" || (empty && key.length + operation.size <= state.largest);
    if (state.reclaims && fitted) throw unexpected(made, "success, since the store reclaims space", reply);
    return "refused";
  }
  const error = operation.op === "delete" && version?.value === undefined ? "ENOENT" : undefined;
  if (reply.error === error && reply.value === 0) return undefined;
  // The reply to a delete says whether the key was there, and a wrong one is better explained by what the key holds.
  if (operation.op === "delete" && reply.error === "ENOENT") throw compareKey(key, version, undefined);
  throw unexpected(made, error ?? "0", reply);
}

function start({ define, options }: Setup): KvState {
  const [keys, keyMax, valueMax] = Object.entries(KV_DEFAULTS).map(
    ([name, usual]) => Math.max(define(name), 0) || usual,
  );
  const limits = { keys, keyMax: Math.min(keyMax, KEY_BYTES_MAX), valueMax: Math.min(valueMax, VALUE_BYTES_MAX) };
  return { limits, reclaims: options.reclaims === true, versions: new Map(), largest: 0 };
}

export const kvModel = defineModel({
  name: "kv",
  calls: {
    mount: { takes: [] },
    put: { takes: ["string", "bytes"] },
    get: { takes: ["string", "buffer"] },
    delete: { takes: ["string"] },
  },
  defines: KV_DEFAULTS,
  start,
  mix: kvMix,
  operation: kvOperation,
  applies: ({ limits }, operation) =>
    operation.key.length <= limits.keyMax && (operation.op !== "put" || operation.size <= limits.valueMax),
  perform,
  apply,
  interrupted: (state, operation) => [drop(state, operation), apply(state, operation)],
  refused: (state, operation) => [drop(state, operation)],
  *observe([state]): Calls<Map<string, Uint8Array | undefined>> {
    const view = new Map<string, Uint8Array | undefined>();
    for (const key of state.versions.keys()) view.set(key, yield* read(key, state.limits.valueMax));
    return view;
  },
  compare: (state, view) => firstOf([...view].map(([key, found]) => compareKey(key, state.versions.get(key), found))),
  describe: (operation) =>
    `${operation.op} ${quote(operation.key)}${operation.op === "put" ? `, ${describePayload(operation)}` : ""}`,
  reject: (operation) => rejectOperation(OPERATIONS, operation),
  rejectOptions: (options) => rejectTable(OPTIONS, options),
  simplify: simplerKv,
  traits(_, operation) {
    if (operation.op !== "put") return operation.op === "delete" ? ["delete"] : [];
    return operation.size === 0 ? ["empty-value"] : operation.fill ? ["filled-value"] : [];
  },
  traitNames: ["delete", "empty-value", "filled-value"],
  alphabet: kvAlphabet,
  conformance: kvConformance,
  knobs: [{ name: "ERASE_COUNT", ifAdaptive: true, choices: () => [4, 4, 4, 4, 5, 6, 8, 8, 16, 64] }],
  lengths: [...Array(4).fill([3, 6, 10, 10, 20, 20, 40, 40, 80, 80, 150, 300]).flat(), 600, 600, 1000, 2000],
});
