// Acknowledged records come back whole, in order and once. The one in flight is there or not, and stays so.
import * as z from "zod";
import { type Calls, call, must, unexpected, Violation } from "../calls.ts";
import { defineModel, type Setup } from "../model.ts";
import { describePayload, PAYLOAD, payloadView } from "../payload.ts";
import { checkedBy, limitsOf } from "../schema.ts";
import { LOG_CALLS, LOG_OPTIONS, type LogOptions } from "./adapter.ts";
import { logAgeing, logAlphabet, logConformance, logMix, logOperation, simplerLog } from "./generate.ts";
import { compare, describeRecords, existing, type LogView, observe, readRecords, sameRecords } from "./observe.ts";
import {
  applies,
  apply,
  emptyLog,
  interrupted,
  type LogOperation,
  type LogState,
  reboot,
  refused,
  TIME_MAX,
  unsyncedCount,
} from "./state.ts";

const LOG_DEFAULTS = { RECORD_MAX: 32 };
/** The define only bounds what is drawn, and nothing is learnt from more than this. */
const RECORD_BYTES_MAX = 2 ** 16;

const TIME = z.int().min(0).max(TIME_MAX);
const BARE = z.strictObject({});
const OPERATIONS = {
  append: z.strictObject({ ...PAYLOAD, time: TIME.optional() }),
  query: z.strictObject({ from: TIME, to: TIME }),
  read: BARE,
  sync: BARE,
  pop: BARE,
  clear: BARE,
};

function* start(setup: Setup): Calls<LogState> {
  const { has } = setup;
  const options: LogOptions = setup.options;
  const time = has("setTime") || has("time") || has("query");
  const lacking = ["setTime", "time"].find((name) => time && !has(name));
  if (lacking) throw new Violation("wrong-adapter", `the adapter has time stamps, but lacks ${lacking}`);
  const kept = has("kept") ? (yield* must("kept")).value : Number.POSITIVE_INFINITY;
  // Any log would pass with 0.
  if (kept < 1) throw new Violation("wrong-adapter", "kept() gave the wrong result", "at least 1", String(kept));
  const recordMax = Math.min(limitsOf(setup, LOG_DEFAULTS).RECORD_MAX, RECORD_BYTES_MAX);
  return emptyLog({
    recordMin: options.fixed_size ? recordMax : 1,
    recordMax,
    kept,
    options,
    has: { sync: has("sync"), pop: has("pop"), clear: has("clear"), time, query: has("query") },
  });
}

function* checkedRecords(state: LogState): Calls<LogView> {
  const view = yield* observe([state]);
  const violation = compare(state, view);
  if (violation) throw violation;
  return view;
}

function* append(state: LogState, operation: LogOperation & { op: "append" }): Calls<"refused" | undefined> {
  if (operation.time !== undefined) yield* must("setTime", operation.time);
  const made = call("append", payloadView(operation));
  const reply = yield made;
  if (reply.error === undefined) return undefined;
  if (reply.error !== "ENOSPC") throw unexpected(made, "0 or ENOSPC", reply);
  if (Number.isFinite(state.kind.kept)) throw unexpected(made, "0, since the log drops its oldest records", reply);
  const isEmpty = state.headMin === state.records.length && unsyncedCount(state) === 0;
  if (state.kind.options.reclaims && isEmpty) throw unexpected(made, "0, since the log is empty", reply);
  return "refused";
}

function* pop(state: LogState): Calls {
  // If the state does not know the oldest record, only the log can say which one must go.
  const before = state.headMin < state.headMax ? yield* checkedRecords(state) : undefined;
  const isEmpty = (before?.length ?? state.records.length - state.headMin) === 0;
  const reply = yield call("pop");
  if (reply.error !== (isEmpty ? "ENOENT" : undefined)) throw unexpected(call("pop"), isEmpty ? "ENOENT" : "0", reply);
  if (before === undefined) return;
  const [expected, found] = [before.slice(1), yield* observe([state])];
  if (sameRecords(expected, found)) return;
  const what = "a pop must remove the oldest record, and no other";
  throw new Violation("wrong-pop", what, describeRecords(expected), describeRecords(found));
}

function* query(state: LogState, from: number, to: number): Calls {
  const expected = (yield* checkedRecords(state)).filter(({ time }) => time >= from && time <= to);
  yield* must("query", from, to);
  const found = yield* readRecords(state);
  if (sameRecords(expected, found)) return;
  const what = `query(${from}, ${to}) differs from a read of the whole log`;
  throw new Violation("wrong-query", what, describeRecords(expected), describeRecords(found));
}

function* perform(state: LogState, operation: LogOperation): Calls<"refused" | undefined> {
  if (operation.op === "append") return yield* append(state, operation);
  if (operation.op === "query") yield* query(state, operation.from, operation.to);
  else if (operation.op === "pop") yield* pop(state);
  else if (operation.op === "read") yield* checkedRecords(state);
  else yield* must(operation.op);
  return undefined;
}

function describe(operation: LogOperation): string {
  if (operation.op === "query") return `query from ${operation.from} to ${operation.to}`;
  if (operation.op !== "append") return operation.op;
  return `append ${describePayload(operation)}${operation.time ? ` at time ${operation.time}` : ""}`;
}

function traits(_: LogState, operation: LogOperation): string[] {
  if (operation.op === "append") return operation.fill ? ["filled-record"] : [];
  return operation.op === "read" || operation.op === "sync" ? [] : [operation.op];
}

export const logModel = defineModel({
  name: "log",
  calls: LOG_CALLS,
  defines: LOG_DEFAULTS,
  start,
  existing,
  mix: logMix,
  operation: logOperation,
  applies,
  perform,
  apply,
  interrupted,
  refused,
  reboot,
  observe,
  compare,
  describe,
  ...checkedBy(OPERATIONS, LOG_OPTIONS),
  simplify: simplerLog,
  traits,
  traitNames: ["pop", "clear", "query", "filled-record"],
  alphabet: logAlphabet,
  conformance: logConformance,
  knobs: [{ name: "ERASE_COUNT", ifAdaptive: true, choices: () => [4, 4, 4, 4, 5, 6, 8, 8, 16] }],
  lengths: [...Array(4).fill([3, 6, 10, 10, 20, 20, 40, 40, 80, 80, 150, 300]).flat(), 600, 1000],
  ageing: logAgeing,
  admits: (_, operation) => operation.op !== "append" || (operation.time ?? 0) <= TIME_MAX,
  mutable: ["size"],
});
