// Reads the records of a log, and compares them with a state.
import { type Calls, call, must, unexpected, Violation } from "../calls.ts";
import { describeBytes } from "../payload.ts";
import { holding, type LogRecord, type LogState } from "./state.ts";

export type LogView = readonly LogRecord[];

const same = (a: LogRecord | undefined, b: LogRecord | undefined): boolean =>
  a?.time === b?.time && a?.bytes === b?.bytes;

export const sameRecords = (a: LogView, b: LogView): boolean =>
  a.length === b.length && a.every((record, index) => same(record, b[index]));

function describeRecord(record: LogRecord | undefined, other = record): string {
  if (record === undefined) return "no record";
  const bytes = Buffer.from(record.bytes, "latin1");
  const shown = other?.bytes === record.bytes ? bytes : Buffer.from(other?.bytes ?? "", "latin1");
  return `${record.time ? `time ${record.time}, ` : ""}${describeBytes(bytes, shown)}`;
}

export function describeRecords(view: LogView): string {
  const count = `${view.length} record${view.length === 1 ? "" : "s"}`;
  if (!view[0]?.time) return count;
  const times = view.map(({ time }) => String(time));
  return `${count}, with the times ${(times.length > 8 ? times.toSpliced(4, times.length - 8, "...") : times).join(" ")}`;
}

/** Reads to the end, or until there are more records than were ever appended. */
export function* readRecords({ kind, appends }: LogState): Calls<LogView> {
  const view: LogRecord[] = [];
  const made = call("next", kind.recordMax);
  while (view.length <= appends) {
    const reply = yield made;
    if (reply.error === "ENOENT") break;
    if (reply.error !== undefined) throw unexpected(made, "a size, or ENOENT at the end", reply);
    if (reply.value > kind.recordMax) {
      const what = `record ${view.length + 1} is larger than any that was appended`;
      throw new Violation("wrong-record", what, `at most ${kind.recordMax} bytes`, `${reply.value} bytes`);
    }
    const time = kind.has.time ? (yield* must("time")).value : 0;
    view.push({ bytes: Buffer.from(reply.data).toString("latin1"), time });
  }
  return view;
}

export function* observe([state]: readonly LogState[]): Calls<LogView> {
  yield* must("rewind");
  return yield* readRecords(state);
}

/** A log that never ends would give any number. */
const EXISTING_RECORDS_MAX = 2 ** 20;

export function* existing(empty: LogState): Calls<LogState> {
  return holding(empty, yield* observe([{ ...empty, appends: EXISTING_RECORDS_MAX }]));
}

/** Names the newest difference: `view[at]` stands where `records[index]` should. Either may be -1. */
function explain({ records, absent, headMin }: LogState, view: LogView, at: number, index: number): Violation {
  const [found, expected] = [view[at], index >= headMin ? records[index] : undefined];
  const violation = (symptom: string, what: string): Violation =>
    new Violation(symptom, what, describeRecord(expected, found), describeRecord(found, expected));
  const isFound = (record: LogRecord): boolean => same(record, found);
  const place = `record ${at + 1} of ${view.length}`;
  const missing = (): Violation => violation("lost-record", `the record of append ${expected?.number} is missing`);
  if (found === undefined) return missing();
  const older = records.findLastIndex((record, other) => other <= index && isFound(record));
  if (older >= headMin) {
    const isElsewhere = view.some((record, other) => other < at && same(record, expected));
    if (!isElsewhere) return missing();
    const isRepeated = view.some((record, other) => other < at && isFound(record));
    return isRepeated
      ? violation("duplicate-record", `${place} is there twice`)
      : violation("wrong-order", `${place} is out of order`);
  }
  if (older !== -1) return violation("resurrected", `${place} had been removed, and is back`);
  if (records.some(isFound)) return violation("duplicate-record", `${place} is there twice`);
  if (absent.some(isFound)) return violation("late-record", `${place} is of an append that had not happened`);
  if (found.bytes === expected?.bytes) return violation("wrong-time", `${place} has the wrong time`);
  return violation("wrong-record", `${place} was never appended`);
}

/** How many records would have to come or go. */
function distanceOf({ records, headMin, headMax }: LogState, view: LogView): number {
  const bytesOf = (some: LogView): Set<string> => new Set(some.map(({ bytes }) => bytes));
  const [found, allowed] = [bytesOf(view), bytesOf(records.slice(headMin))];
  const missing = records.slice(headMax).filter(({ bytes }) => !found.has(bytes));
  return missing.length + view.filter(({ bytes }) => !allowed.has(bytes)).length;
}

export function compare(state: LogState, view: LogView): Violation | undefined {
  let [at, index] = [view.length - 1, state.records.length - 1];
  while (at >= 0 && index >= state.headMin && same(view[at], state.records[index])) [at, index] = [at - 1, index - 1];
  if (at === -1 && index < state.headMax) return undefined;
  return Object.assign(explain(state, view, at, index), { distance: distanceOf(state, view) });
}
