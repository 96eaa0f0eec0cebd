// What a key-value store holds, and what each operation, cut and refusal may do to that.
import { type Payload, payloadView } from "../payload.ts";
import type { KvOptions } from "./adapter.ts";

export type Key = string | number;

export type KvOperation<K extends Key = string> =
  ({ readonly op: "put"; readonly key: K } & Payload) | { readonly op: "get" | "delete"; readonly key: K };

/** Any operation, with those that only an option brings. */
export type KvStep = KvOperation<Key> | { readonly op: "commit" | "list"; readonly key?: undefined };

/** What a key holds, and what it has held or nearly held. The past only helps to name what went wrong. */
export interface Version {
  readonly value: Uint8Array | undefined;
  readonly older?: Version;
  /** The value of a write that was cut or refused, and then seen not to have happened. */
  readonly dropped?: { readonly value: Uint8Array | undefined };
}

type Versions = ReadonlyMap<Key, Version>;

export interface KvLimits {
  readonly keys: number;
  readonly keyMax: number;
  readonly valueMin: number;
  readonly valueMax: number;
}

export interface KvState {
  readonly limits: KvLimits;
  readonly options: KvOptions;
  /** What a read gives now. */
  readonly versions: Versions;
  /** The writes that wait for a commit, and what the store held before the first of them. */
  readonly group?: { readonly before: Versions; readonly writes: readonly KvOperation<Key>[] };
  /** The largest key and value together that the store has taken. */
  readonly largest: number;
}

/** A cut may keep any subset of an unordered group, and all of those must fit in `OUTCOMES_MAX`. */
const GROUP_WRITES_MAX = { atomic: 16, ordered: 16, unordered: 5 };

export const keyLength = (key: Key): number => (typeof key === "string" ? key.length : 0);

export function isGroupFull({ group, options: { commit } }: KvState): boolean {
  return commit !== undefined && group?.writes.length === GROUP_WRITES_MAX[commit];
}

function isValidKey({ limits, options: { integer_keys: range } }: KvState, key: Key): boolean {
  if (typeof key === "string") return range === undefined && key.length <= limits.keyMax;
  return range !== undefined && key >= range[0] && key <= range[1];
}

export function applies(state: KvState, step: KvStep): boolean {
  const { limits, options } = state;
  if (step.key === undefined) return Boolean(options[step.op]);
  if (!isValidKey(state, step.key)) return false;
  if (step.op === "get") return true;
  if (isGroupFull(state)) return false;
  return step.op === "put" ? step.size >= limits.valueMin && step.size <= limits.valueMax : options.delete !== false;
}

const valueOfWrite = (write: KvOperation<Key>): Uint8Array | undefined =>
  write.op === "put" ? payloadView(write) : undefined;

function withWrite(versions: Versions, write: KvOperation<Key>): Versions {
  return new Map(versions).set(write.key, { value: valueOfWrite(write), older: versions.get(write.key) });
}

function withDropped(versions: Versions, write: KvOperation<Key>): Versions {
  const older = versions.get(write.key);
  return new Map(versions).set(write.key, { value: older?.value, older, dropped: { value: valueOfWrite(write) } });
}

export function apply(state: KvState, step: KvStep): KvState {
  const { versions, group } = state;
  if (step.op === "commit" && group) return { ...state, group: undefined };
  if (step.key === undefined || step.op === "get") return state;
  if (step.op === "delete" && versions.get(step.key)?.value === undefined) return state;
  return {
    ...state,
    versions: withWrite(versions, step),
    group: state.options.commit && { before: group?.before ?? versions, writes: [...(group?.writes ?? []), step] },
    largest: step.op === "put" ? Math.max(state.largest, keyLength(step.key) + step.size) : state.largest,
  };
}

/** The state if the operation has had no effect. */
export function notApplied(state: KvState, step: KvStep): KvState {
  if (step.key === undefined || step.op === "get") return state;
  const { versions, group } = state;
  return {
    ...state,
    versions: withDropped(versions, step),
    group: group && { ...group, before: withDropped(group.before, step) },
  };
}

/** Each set of waiting writes that may outlast the loss of the others, as a mask with a bit for each write. */
function survivingMasks(commit: KvOptions["commit"], count: number): number[] {
  if (commit === "atomic") return [0];
  if (commit === "ordered") return Array.from({ length: count + 1 }, (_, kept) => 2 ** kept - 1);
  return Array.from({ length: 2 ** count }, (_, mask) => mask);
}

/** The states in which some of the waiting writes are lost. The others still wait. */
function withWritesLost(state: KvState): KvState[] {
  const { group } = state;
  if (group === undefined) return [state];
  return survivingMasks(state.options.commit, group.writes.length).map((mask) =>
    group.writes.reduce<KvState>((next, write, index) => (mask & (1 << index) ? apply : notApplied)(next, write), {
      ...state,
      versions: group.before,
      group: undefined,
    }),
  );
}

export function reboot(state: KvState): KvState[] {
  return withWritesLost(state).map((left) => ({ ...left, group: undefined }));
}

/** A store that refuses a commit may keep the writes waiting, or give them up as a cut would. */
export function refused(state: KvState, step: KvStep): KvState[] {
  return step.op === "commit" ? [state, ...withWritesLost(state)] : [notApplied(state, step)];
}
