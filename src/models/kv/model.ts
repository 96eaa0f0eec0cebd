// An acknowledged write survives, the one in flight is old or new, and nothing else changes.
import * as z from "zod";
import { type Call, type Calls, call, quote, unexpected } from "../calls.ts";
import { defineModel, type Setup } from "../model.ts";
import { describePayload, PAYLOAD, payloadView } from "../payload.ts";
import { checkedBy, limitsOf } from "../schema.ts";
import { callName, KV_OPTIONS, type KvOptions, kvCalls, kvCallsFor } from "./adapter.ts";
import { kvAdmits, kvAgeing, kvAlphabet, kvConformance, kvMix, kvOperation, simplerKv } from "./generate.ts";
import { compare, compareKey, existing, observe, read } from "./observe.ts";
import { applies, apply, type KvState, type KvStep, keyLength, notApplied, reboot, refused } from "./state.ts";

const KV_DEFAULTS = { KEYS: 8, KEY_MAX: 8, VALUE_MAX: 32 };
/** The defines only bound what is drawn, and nothing is learnt from more than these. */
const KEY_BYTES_MAX = 4096;
const VALUE_BYTES_MAX = 2 ** 20;

const KEY = z.union([z.string().regex(/^[^\0]+$/, "a key has at least one character, and no NUL"), z.int().min(0)]);
const OPERATIONS = {
  put: z.strictObject({ key: KEY, ...PAYLOAD }),
  get: z.strictObject({ key: KEY }),
  delete: z.strictObject({ key: KEY }),
  commit: z.strictObject({}),
  list: z.strictObject({}),
};

function writeCall({ options }: KvState, step: KvStep): Call {
  if (step.key === undefined) return call("commit");
  const name = callName(step.op, options);
  return step.op === "put" ? call(name, step.key, payloadView(step)) : call(name, step.key);
}

/** A store that reclaims space has room for a delete, and when it is empty for a put as large as an earlier one. */
function mustFit({ options, versions, group, largest }: KvState, step: KvStep): boolean {
  if (!options.reclaims || group !== undefined) return false;
  const isEmpty = [...versions.values()].every(({ value }) => value === undefined);
  return step.op !== "put" || (isEmpty && keyLength(step.key) + step.size <= largest);
}

function* performWrite(state: KvState, step: KvStep): Calls<"refused" | undefined> {
  const made = writeCall(state, step);
  const reply = yield made;
  if (reply.error === "ENOSPC") {
    if (mustFit(state, step)) throw unexpected(made, "success, since the store reclaims space", reply);
    return "refused";
  }
  const version = step.op === "delete" ? state.versions.get(step.key) : undefined;
  const error = step.op === "delete" && version?.value === undefined ? "ENOENT" : undefined;
  if (reply.error === error && reply.value === 0) return undefined;
  // The reply to a delete says whether the key was there, and a wrong one is better explained by what the key holds.
  if (step.op === "delete" && reply.error === "ENOENT") throw compareKey(step.key, version, undefined);
  throw unexpected(made, error ?? "0", reply);
}

function* perform(state: KvState, step: KvStep): Calls<"refused" | undefined> {
  if (step.op !== "get" && step.op !== "list") return yield* performWrite(state, step);
  const view = step.op === "get" ? new Map([[step.key, yield* read(state, step.key)]]) : yield* observe([state]);
  const violation = compare(state, view);
  if (violation) throw violation;
  return undefined;
}

function start(setup: Setup): KvState {
  const options: KvOptions = setup.options;
  const { KEYS, KEY_MAX, VALUE_MAX } = limitsOf(setup, KV_DEFAULTS);
  const valueMax = Math.min(VALUE_MAX, VALUE_BYTES_MAX);
  const smallest = options.empty_values === false ? 1 : 0;
  const valueMin = options.fixed_size ? valueMax : smallest;
  const limits = { keys: KEYS, keyMax: Math.min(KEY_MAX, KEY_BYTES_MAX), valueMin, valueMax };
  return { limits, options, versions: new Map(), largest: 0 };
}

function describe(step: KvStep): string {
  if (step.key === undefined) return step.op;
  return `${step.op} ${quote(step.key)}${step.op === "put" ? `, ${describePayload(step)}` : ""}`;
}

export const kvModel = defineModel({
  name: "kv",
  calls: kvCalls({}),
  callsFor: kvCallsFor,
  defines: KV_DEFAULTS,
  start,
  existing,
  mix: kvMix,
  operation: kvOperation,
  applies,
  perform,
  apply,
  interrupted: (state, step) => [notApplied(state, step), apply(state, step)],
  refused,
  reboot,
  observe,
  compare,
  writes: (_, step, key) => step.key === undefined || step.key === key,
  describe,
  ...checkedBy(OPERATIONS, KV_OPTIONS),
  simplify: simplerKv,
  traits(_, step) {
    if (step.op !== "put") return step.op === "delete" ? ["delete"] : [];
    return step.size === 0 ? ["empty-value"] : step.fill ? ["filled-value"] : [];
  },
  traitNames: ["delete", "empty-value", "filled-value"],
  alphabet: kvAlphabet,
  conformance: kvConformance,
  knobs: [{ name: "ERASE_COUNT", ifAdaptive: true, choices: () => [4, 4, 4, 4, 5, 6, 8, 8, 16, 64] }],
  lengths: [...Array(4).fill([3, 6, 10, 10, 20, 20, 40, 40, 80, 80, 150, 300]).flat(), 600, 600, 1000, 2000],
  ageing: kvAgeing,
  admits: kvAdmits,
  mutable: ["size", "key"],
});
