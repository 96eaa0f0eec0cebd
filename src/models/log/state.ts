// What a log holds, and what each operation and each cut may do to that.
//
// A log that drops its oldest records does not say when. So a state does not know which record is the oldest, only a
// range that holds it.
import { type Payload, payloadView } from "../payload.ts";
import type { LogOptions } from "./adapter.ts";

export type LogOperation =
  | ({ readonly op: "append"; readonly time?: number } & Payload)
  | { readonly op: "query"; readonly from: number; readonly to: number }
  | { readonly op: "read" | "sync" | "pop" | "clear" };

export interface LogRecord {
  /** As Latin-1 text, which a Set compares by value. */
  readonly bytes: string;
  /** 0 in a log with no time stamps. */
  readonly time: number;
}

interface Appended extends LogRecord {
  /** Counts every append from 1, also those that were cut or refused. */
  readonly number: number;
}

/** What stays the same in a whole workload. */
export interface LogKind {
  readonly recordMin: number;
  readonly recordMax: number;
  /** The records of this many appends must remain. Infinity if the log drops none. */
  readonly kept: number;
  readonly has: Readonly<Record<"sync" | "pop" | "clear" | "time" | "query", boolean>>;
  readonly options: LogOptions;
}

export interface LogState {
  readonly kind: LogKind;
  /** Every record that the log has held. It now holds those from its head on. */
  readonly records: readonly Appended[];
  /** The head is an index of `records` in this range. It is their length if the log is empty. */
  readonly headMin: number;
  readonly headMax: number;
  /** `headMin`, and the number of records, at the last sync. A cut may go back that far. */
  readonly synced: { readonly head: number; readonly end: number };
  /** The records that were cut or refused, and then seen to be absent. They only help to name what went wrong. */
  readonly absent: readonly Appended[];
  /** The number and the time of the last append. */
  readonly appends: number;
  readonly clock: number;
}

/** C returns a time as an int. */
export const TIME_MAX = 2 ** 31 - 1;
/** With one more in flight, a cut leaves at most 7 heads with 8 ends, which fits in `OUTCOMES_MAX`. */
const UNSYNCED_MAX = 12;
/** A cut in an atomic clear leaves these, or one more. */
const STATES_MAX = 63;
/** Each costs a comparison after every cut. */
const HEAD_RANGES_MAX = 16;

export function emptyLog(kind: LogKind): LogState {
  return { kind, records: [], headMin: 0, headMax: 0, synced: { head: 0, end: 0 }, absent: [], appends: 0, clock: 0 };
}

export const unsyncedCount = ({ records, headMin, synced }: LogState): number =>
  records.length - synced.end + headMin - synced.head;

export const mustSync = (state: LogState): boolean => unsyncedCount(state) >= UNSYNCED_MAX;

export function applies(state: LogState, operation: LogOperation): boolean {
  const { has, recordMin, recordMax } = state.kind;
  if (operation.op === "read") return true;
  if (operation.op !== "append") return has[operation.op] && !(operation.op === "pop" && mustSync(state));
  const { size, time } = operation;
  const isInOrder = time === undefined ? !has.time : has.time && time > state.clock;
  return isInOrder && size >= recordMin && size <= recordMax && !mustSync(state);
}

function synced(state: LogState): LogState {
  return { ...state, synced: { head: state.headMin, end: state.records.length } };
}

/** Lets the head move on as far as the oldest record that must remain. */
function mayDrop(state: LogState): LogState {
  const { records, appends, kind } = state;
  let { headMax } = state;
  while (headMax < records.length && records[headMax].number <= appends - kind.kept) headMax++;
  return { ...state, headMax };
}

/** A log to which these records have been appended. */
export function holding(empty: LogState, found: readonly LogRecord[]): LogState {
  const records = found.map((record, index) => ({ ...record, number: index + 1 }));
  return synced(mayDrop({ ...empty, records, appends: records.length, clock: records.at(-1)?.time ?? 0 }));
}

function attempted(state: LogState, operation: LogOperation & { op: "append" }): [LogState, Appended] {
  const { time = 0 } = operation;
  const record = { bytes: Buffer.from(payloadView(operation)).toString("latin1"), time, number: state.appends + 1 };
  return [{ ...state, appends: record.number, clock: time }, record];
}

/** The state after an append or a pop that a cut could still undo. */
function changed(state: LogState, operation: LogOperation): LogState {
  if (operation.op === "append") {
    const [next, record] = attempted(state, operation);
    return mayDrop({ ...next, records: [...state.records, record] });
  }
  const end = state.records.length;
  if (operation.op !== "pop" || state.headMin === end) return state;
  return { ...state, headMin: state.headMin + 1, headMax: Math.min(state.headMax + 1, end) };
}

export function apply(state: LogState, operation: LogOperation): LogState {
  const end = state.records.length;
  if (operation.op === "clear") return end === 0 ? state : synced({ ...state, headMin: end, headMax: end });
  if (operation.op === "sync") return unsyncedCount(state) > 0 ? synced(state) : state;
  const next = changed(state, operation);
  return next === state || state.kind.has.sync ? next : synced(next);
}

export function interrupted(state: LogState, operation: LogOperation): LogState[] {
  if (operation.op !== "clear") return [changed(state, operation)];
  if (state.kind.options.atomic_clear) return [state, apply(state, operation)];
  return [{ ...state, headMax: state.records.length }];
}

export function refused(state: LogState, operation: LogOperation): LogState[] {
  if (operation.op !== "append") return [state];
  const [next, record] = attempted(state, operation);
  return [{ ...next, absent: [...state.absent, record] }];
}

/** Splits the heads from `first` to `last` into at most `count` ranges, the last range first. */
function headRanges(first: number, last: number, count: number): [number, number][] {
  const width = Math.ceil((last - first + 1) / count);
  const ranges: [number, number][] = [];
  for (let from = first; from <= last; from += width) ranges.unshift([from, Math.min(from + width - 1, last)]);
  return ranges;
}

/**
 * The first state that fits is taken. Equal records can make several fit, so those with fewer appends come first: they
 * demand no record that the others do not.
 */
export function reboot(state: LogState): LogState[] {
  const { head: firstHead, end: firstEnd } = state.synced;
  const endCount = state.records.length - firstEnd + 1;
  const rangeCount = Math.min(Math.floor(STATES_MAX / endCount), HEAD_RANGES_MAX);
  return Array.from({ length: endCount }, (_, index) => firstEnd + index).flatMap((end) => {
    const left = {
      ...state,
      records: state.records.slice(0, end),
      absent: state.absent.concat(state.records.slice(end)),
    };
    return headRanges(firstHead, Math.min(state.headMax, end), rangeCount).map(([headMin, headMax]) =>
      synced(mayDrop({ ...left, headMin, headMax })),
    );
  });
}
