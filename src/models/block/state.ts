// What a sector device holds, and what each operation and each cut may do to that.
import { type Payload, payloadView } from "../payload.ts";
import type { BlockOptions } from "./adapter.ts";

export type BlockOperation =
  | ({ readonly op: "write"; readonly sector: number } & Omit<Payload, "size">)
  | { readonly op: "read" | "trim"; readonly sector: number }
  | { readonly op: "sync"; readonly sector?: undefined };

/** A sector that is unwritten or trimmed may hold anything. With the option `blank`, both are bytes instead. */
export type Content = Uint8Array | "unwritten" | "trimmed";

/** A write or a trim. */
export interface Change {
  readonly sector: number;
  readonly content: Content;
  /** The change before it, to any sector. The past only helps to name what went wrong. */
  readonly older?: Change;
}

/** What stays the same in a whole workload. */
interface BlockKind {
  readonly sectors: number;
  readonly sectorSize: number;
  readonly blank?: Uint8Array;
  readonly has: Readonly<Record<"sync" | "trim", boolean>>;
  readonly options: BlockOptions;
}

/** Each sector holds one of its contents. There are several only if a cut left too many outcomes to tell apart. */
type Sectors = ReadonlyMap<number, readonly Content[]>;

export interface BlockState {
  readonly kind: BlockKind;
  /** It has every sector that a change was tried on. */
  readonly synced: Sectors;
  readonly unsynced: readonly Change[];
  readonly latest?: Change;
}

/** An ordered store has an outcome for each of its changes, and those must fit in `OUTCOMES_MAX`. */
const BATCH_MAX = { unordered: 60, ordered: 60, atomic: 8 };
/** Each costs a comparison after every cut. */
const UNORDERED_STATES_MAX = 32;

export function mustSync({ kind: { options }, unsynced }: BlockState): boolean {
  return unsynced.length >= (options.batch_max ?? BATCH_MAX[options.writes ?? "unordered"]);
}

export function applies(state: BlockState, { op, sector }: BlockOperation): boolean {
  const { has, sectors } = state.kind;
  if (sector === undefined) return has.sync;
  return sector < sectors && (op === "read" || (!mustSync(state) && (op === "write" || has.trim)));
}

/** What a read may give now. */
export function contentsOf({ kind, synced, unsynced }: BlockState, sector: number): readonly Content[] {
  const change = unsynced.findLast((other) => other.sector === sector);
  return change ? [change.content] : (synced.get(sector) ?? [kind.blank ?? "unwritten"]);
}

export function writtenBytes({ kind }: BlockState, { seed, fill }: Omit<Payload, "size">): Uint8Array {
  return payloadView({ size: kind.sectorSize, seed, fill });
}

/** The state after a write or a trim that a cut could still undo. */
function changed(state: BlockState, operation: BlockOperation): BlockState {
  if (operation.op !== "write" && operation.op !== "trim") return state;
  const { sector } = operation;
  const content = operation.op === "write" ? writtenBytes(state, operation) : (state.kind.blank ?? "trimmed");
  const latest: Change = { sector, content, older: state.latest };
  const synced = state.synced.has(sector) ? state.synced : new Map(state.synced).set(sector, contentsOf(state, sector));
  return { ...state, synced, unsynced: [...state.unsynced, latest], latest };
}

/** The first `count` unsynced changes are durable, and the others are lost. */
function keeping(state: BlockState, count: number): BlockState {
  const synced = new Map(state.synced);
  for (const { sector, content } of state.unsynced.slice(0, count)) synced.set(sector, [content]);
  return { ...state, synced, unsynced: [] };
}

export function apply(state: BlockState, operation: BlockOperation): BlockState {
  const next = changed(state, operation);
  const { length } = next.unsynced;
  return length > 0 && (operation.op === "sync" || !state.kind.has.sync) ? keeping(next, length) : next;
}

export function interrupted(state: BlockState, operation: BlockOperation): BlockState[] {
  const mayCommit = state.kind.options.writes === "atomic" && (operation.op === "sync" || !state.kind.has.sync);
  return [...(mayCommit ? [apply(state, operation)] : []), changed(state, operation)];
}

/** A store that refuses a sync may keep the changes waiting. An atomic one may also give them up. */
export function refused(state: BlockState, operation: BlockOperation): BlockState[] {
  const left = { ...changed(state, operation), unsynced: state.unsynced };
  return state.kind.options.writes === "atomic" ? [left, keeping(left, 0)] : [left];
}

/** Each sector keeps any of its changes. As many sectors as can be are told apart, so that they must then stay as seen. */
function unorderedStates(state: BlockState): BlockState[] {
  const synced = new Map(state.synced);
  for (const { sector, content } of state.unsynced) {
    const contents = [content, ...(synced.get(sector) ?? [])];
    // A trimmed sector may show its old bytes now, and others later.
    synced.set(sector, contents.includes("trimmed") ? ["trimmed"] : contents);
  }
  let outcomes: Sectors[] = [synced];
  for (const sector of new Set([...state.unsynced.map((change) => change.sector).reverse(), ...synced.keys()])) {
    const contents = synced.get(sector) ?? [];
    if (contents.length === 1 || outcomes.length * contents.length > UNORDERED_STATES_MAX) continue;
    outcomes = outcomes.flatMap((sectors) => contents.map((content) => new Map(sectors).set(sector, [content])));
  }
  return outcomes.map((sectors) => ({ ...state, synced: sectors, unsynced: [] }));
}

/** The first state that fits is taken, and an unwritten sector fits anything. So those that keep more come first. */
export function reboot(state: BlockState): BlockState[] {
  const { writes = "unordered" } = state.kind.options;
  if (writes === "unordered") return unorderedStates(state);
  const most = writes === "ordered" ? state.unsynced.length : 0;
  return Array.from({ length: most + 1 }, (_, lost) => keeping(state, most - lost));
}
