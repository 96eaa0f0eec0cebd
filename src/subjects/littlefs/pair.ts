import type { Name } from "./names.ts";

/** The two blocks of a metadata pair, in either order. */
export type Address = readonly [number, number];

export const FIRST_PAIR: Address = Object.freeze([0, 1] as const);

/** Three words that any commit can change. Each pair holds a delta, and the state is the XOR of all of them. */
export type GlobalState = readonly [tag: number, first: number, second: number];

export interface InlineBody {
  readonly kind: "inline";
  readonly data: Uint8Array;
}

export interface SkipListBody {
  readonly kind: "skip-list";
  /** The last block of the file. */
  readonly head: number;
  readonly size: number;
}

export type FileBody = InlineBody | SkipListBody;
export type Body = FileBody | { readonly kind: "directory"; readonly address: Address };

export const EMPTY_FILE: InlineBody = Object.freeze({ kind: "inline", data: new Uint8Array(0) });

/** A file, a directory or a superblock. */
export interface Entry {
  readonly type: number;
  readonly name: Name;
  readonly body: Body;
  readonly attributes: ReadonlyMap<number, Uint8Array> | undefined;
}

/** What a pair's log adds up to. */
export interface Contents {
  readonly entries: readonly Entry[];
  /** The next pair in the thread that runs through all pairs. */
  readonly tail: Address | undefined;
  /** The tail holds more of the same directory: a hard tail. */
  readonly continues: boolean;
  readonly delta: GlobalState;
}

/** Where a log ends, and what is known about the bytes after it. */
export interface LogEnd {
  readonly offset: number;
  /** What the next tag is XORed with. */
  readonly chain: number;
  /** The CRC of the last commit. */
  readonly crc: number;
  /** `erased`: this mount wrote the log. `unknown`: it was read, and ends cleanly. `unusable`: do not append. */
  readonly rest: "erased" | "unknown" | "unusable";
  /** How many bytes the forward CRC covers, or 0 without one. */
  readonly forwardBytes: number;
  readonly forwardCrc: number;
}

/** A metadata pair at one moment. A commit makes a new value, so a `Pair` is stale once its blocks are written. */
export interface Pair extends Contents {
  /** The block with the current log, then the spare. */
  readonly blocks: Address;
  readonly revision: number;
  readonly end: LogEnd;
}

export type Edit =
  | { readonly kind: "insert"; readonly index: number; readonly entry: Entry }
  | { readonly kind: "delete"; readonly index: number }
  | { readonly kind: "body"; readonly index: number; readonly body: Body }
  | { readonly kind: "attribute"; readonly index: number; readonly type: number; readonly value?: Uint8Array }
  | { readonly kind: "tail"; readonly tail: Address | undefined; readonly continues: boolean };

/** Edits that one commit makes atomically. */
export interface Change {
  readonly pair: Pair;
  readonly edits: readonly Edit[];
  /** The global state after the commit, if it changes. */
  readonly state?: GlobalState;
  /** The deltas of the pairs that the commit takes out of the thread. */
  readonly inherited?: GlobalState;
}

export function makePair(contents: Contents, blocks: Address, revision: number, end: LogEnd): Pair {
  const { entries, tail, continues, delta } = contents;
  return { entries, tail, continues, delta, blocks, revision, end };
}

export function sameAddress(a: Address, b: Address): boolean {
  return (a[0] === b[0] && a[1] === b[1]) || (a[0] === b[1] && a[1] === b[0]);
}

/** A relocation replaces one block, so the addresses before and after it overlap. */
export function overlaps(a: Address, b: Address): boolean {
  return a[0] === b[0] || a[0] === b[1] || a[1] === b[0] || a[1] === b[1];
}

export function fileSize(body: FileBody): number {
  return body.kind === "inline" ? body.data.length : body.size;
}

export function applyEdits(contents: Contents, edits: readonly Edit[], delta: GlobalState): Contents {
  const entries = contents.entries.slice();
  let { tail, continues } = contents;
  for (const edit of edits) {
    if (edit.kind === "tail") ({ tail, continues } = edit);
    else if (edit.kind === "insert") entries.splice(edit.index, 0, edit.entry);
    else if (edit.kind === "delete") entries.splice(edit.index, 1);
    else {
      const { type, name, body, attributes } = entries[edit.index];
      if (edit.kind === "body") entries[edit.index] = { type, name, body: edit.body, attributes };
      else {
        const changed = new Map(attributes);
        if (edit.value === undefined) changed.delete(edit.type);
        else changed.set(edit.type, edit.value);
        entries[edit.index] = { type, name, body, attributes: changed };
      }
    }
  }
  return { entries, tail, continues, delta };
}
