// The tree as it is on disk, and the handles, which are in RAM. Nothing here is ever changed in place.
import { NO_BYTES } from "../calls.ts";
import type { FsPromises } from "./adapter.ts";

export interface Entry {
  /** Undefined for a directory. */
  readonly data: Uint8Array | undefined;
  /** The file only has to start with `data`: the rest is whatever a cut or an error left. */
  readonly unsettled?: boolean;
  readonly attributes?: ReadonlyMap<number, Uint8Array>;
}

export interface OpenFile {
  /** Undefined once the file has left the handle behind. */
  readonly path: string | undefined;
  readonly flags: number;
  /** The file as this handle sees it. */
  readonly data: Uint8Array;
  readonly position: number;
  /** The first offset changed since the last sync. Undefined if there is nothing to sync. */
  readonly changedFrom?: number;
  /** It made the file, which has yet to be synced. */
  readonly isNew?: boolean;
  /** A call on it was refused. `reused`: it has been given more to do since, with no telling what came of that. */
  readonly failed?: "once" | "reused";
}

export interface OpenDirectory {
  /** Undefined once the directory is gone. */
  readonly path: string | undefined;
  /** The names that have come or gone since it was opened or rewound, which it may list any number of times. */
  readonly changed: ReadonlySet<string>;
  /** How many entries have been asked for. */
  readonly asked: number;
}

export interface Abilities extends FsPromises {
  has(call: string): boolean;
  readonly nameMax: number;
  readonly openMax: number;
}

export interface FsState {
  readonly can: Abilities;
  /** By path. The root is `/`. */
  readonly entries: ReadonlyMap<string, Entry>;
  readonly files: readonly (OpenFile | undefined)[];
  readonly directories: readonly (OpenDirectory | undefined)[];
  /** Something has been refused since the last mount. */
  readonly wasFull: boolean;
  /** The types that have been set or removed, which are the ones worth reading. */
  readonly attributeTypes: readonly number[];
}

export const EMPTY_FILE: Entry = { data: NO_BYTES };
export const EMPTY_DIRECTORY: Entry = { data: undefined };

export function emptyState(can: Abilities): FsState {
  const entries = new Map([["/", EMPTY_DIRECTORY]]);
  return { can, entries, files: [], directories: [], wasFull: false, attributeTypes: [] };
}

export const parentOf = (path: string): string => path.slice(0, path.lastIndexOf("/")) || "/";
export const nameOf = (path: string): string => path.slice(path.lastIndexOf("/") + 1);
export const childOf = (path: string, name: string): string => `${path === "/" ? "" : path}/${name}`;

/** Whether `path` is `ancestor` or lies below it. */
export function isWithin(path: string | undefined, ancestor: string): path is string {
  if (path === undefined || !path.startsWith(ancestor)) return false;
  return path.length === ancestor.length || path[ancestor.length] === "/" || ancestor === "/";
}

export function isDirectory(entry: Entry | undefined): boolean {
  return entry !== undefined && entry.data === undefined;
}

export function childrenOf({ entries }: FsState, directory: string): string[] {
  return [...entries.keys()].filter((path) => path !== "/" && parentOf(path) === directory);
}

export function handlesOn({ files }: FsState, path: string): OpenFile[] {
  return files.filter((file): file is OpenFile => file?.path === path);
}

export function withEntry(state: FsState, path: string, entry: Entry | undefined): FsState {
  const entries = new Map(state.entries);
  if (entry === undefined) entries.delete(path);
  else entries.set(path, entry);
  const next = { ...state, entries };
  return entries.size === state.entries.size ? next : withNameChanged(next, path);
}

export function withNameChanged(state: FsState, path: string): FsState {
  const directories = state.directories.map((open) =>
    open?.path === parentOf(path) ? { ...open, changed: new Set(open.changed).add(nameOf(path)) } : open,
  );
  return { ...state, directories };
}

export function withFile(state: FsState, index: number, file: OpenFile | undefined): FsState {
  const files = [...state.files];
  files[index] = file;
  return { ...state, files };
}

export function withDirectory(state: FsState, index: number, directory: OpenDirectory | undefined): FsState {
  const directories = [...state.directories];
  directories[index] = directory;
  return { ...state, directories };
}

/** Gives a file new contents. It keeps its attributes. */
export function withContents(state: FsState, path: string, data: Uint8Array, unsettled = false): FsState {
  return withEntry(state, path, { attributes: state.entries.get(path)?.attributes, data, unsettled });
}

/** Gives up on all of a file from this offset on. */
export function withUnsettled(state: FsState, path: string | undefined, from: number | undefined): FsState {
  if (path === undefined || from === undefined) return state;
  return withContents(state, path, (state.entries.get(path)?.data ?? NO_BYTES).subarray(0, from), true);
}

export function resized(data: Uint8Array, size: number): Uint8Array {
  if (size <= data.length) return data.subarray(0, size);
  const grown = new Uint8Array(size);
  grown.set(data);
  return grown;
}

export function overwritten(data: Uint8Array, offset: number, bytes: Uint8Array): Uint8Array {
  const result = new Uint8Array(Math.max(data.length, offset + bytes.length));
  result.set(data);
  result.set(bytes, offset);
  return result;
}
