// What each operation does to the state: when it is acknowledged, when it is cut, and when it is refused.
import { NO_BYTES } from "../calls.ts";
import { payloadView } from "../payload.ts";
import { Open } from "./adapter.ts";
import type { DirectoryOperation, FileOperation, FsOperation, PathOperation } from "./operations.ts";
import { expectedErrors, openFlags, seekTarget } from "./rules.ts";
import {
  EMPTY_DIRECTORY,
  EMPTY_FILE,
  type Entry,
  type FsState,
  isWithin,
  type OpenDirectory,
  type OpenFile,
  overwritten,
  resized,
  withContents,
  withDirectory,
  withEntry,
  withFile,
  withNameChanged,
  withUnsettled,
} from "./state.ts";

const NO_NAMES: ReadonlySet<string> = new Set();
const earliest = (file: OpenFile, offset: number): number => Math.min(file.changedFrom ?? offset, offset);

/** The handle after an operation that needs no commit. */
export function movedHandle(file: OpenFile, operation: FileOperation): OpenFile {
  const { data, position } = file;
  switch (operation.op) {
    case "read":
      return { ...file, position: Math.max(position, Math.min(position + operation.size, data.length)) };
    case "seek":
      return { ...file, position: seekTarget(file, operation) };
    case "write": {
      const offset = file.flags & Open.append ? data.length : position;
      const written = overwritten(data, offset, payloadView(operation));
      return { ...file, data: written, position: offset + operation.size, changedFrom: earliest(file, offset) };
    }
    case "truncate":
      if (operation.size === data.length) return file;
      return { ...file, data: resized(data, operation.size), changedFrom: earliest(file, operation.size) };
    default:
      return file;
  }
}

function published(state: FsState, { path, data, changedFrom }: OpenFile): FsState {
  return path === undefined || changedFrom === undefined ? state : withContents(state, path, data);
}

function applyToFile(state: FsState, operation: FileOperation): FsState {
  const file = state.files[operation.file] as OpenFile;
  const commits = operation.op === "sync" || operation.op === "close";
  if (file.failed) {
    const failed = commits ? file.failed : "reused";
    const next = failed === "reused" && commits ? withUnsettled(state, file.path, 0) : state;
    return withFile(next, operation.file, operation.op === "close" ? undefined : { ...file, failed });
  }
  if (!commits) return withFile(state, operation.file, movedHandle(file, operation));
  const kept = operation.op === "sync" ? { ...file, changedFrom: undefined, isNew: false } : undefined;
  return withFile(published(state, file), operation.file, kept);
}

function applyToDirectory(state: FsState, operation: DirectoryOperation): FsState {
  const open = state.directories[operation.directory] as OpenDirectory;
  const set = (next: OpenDirectory | undefined): FsState => withDirectory(state, operation.directory, next);
  if (operation.op === "readdir") return set({ ...open, asked: open.asked + operation.count });
  if (operation.op === "rewinddir") return set({ ...open, asked: 0, changed: NO_NAMES });
  return operation.op === "closedir" ? set(undefined) : state;
}

function withHandlesMoved(state: FsState, move: (path: string, isFile: boolean) => string | undefined): FsState {
  const moved = <Handle extends { path: string | undefined }>(handle: Handle | undefined, isFile: boolean) =>
    handle?.path === undefined ? handle : { ...handle, path: move(handle.path, isFile) };
  return {
    ...state,
    files: state.files.map((file) => moved(file, true)),
    directories: state.directories.map((directory) => moved(directory, false)),
  };
}

function removed(state: FsState, path: string): FsState {
  return withHandlesMoved(withEntry(state, path, undefined), (held) => (held === path ? undefined : held));
}

function renamed(state: FsState, from: string, to: string, keepSource = false): FsState {
  if (from === to) return state;
  const target = (path: string): string => to + path.slice(from.length);
  const cleared = withNameChanged(withNameChanged(removed(state, to), to), from);
  const entries = new Map(cleared.entries);
  for (const [path, entry] of cleared.entries) {
    if (!isWithin(path, from)) continue;
    if (!keepSource) entries.delete(path);
    entries.set(target(path), entry);
  }
  return withHandlesMoved({ ...cleared, entries }, (held, isFile) => {
    if (held === from && isFile && !state.can.lastingHandles) return undefined;
    return isWithin(held, from) ? target(held) : held;
  });
}

function withAttribute(state: FsState, path: string, type: number, value: Uint8Array | undefined): FsState {
  const entry = state.entries.get(path) as Entry;
  const attributes = new Map(entry.attributes);
  if (value === undefined) attributes.delete(type);
  else attributes.set(type, value);
  return {
    ...withEntry(state, path, { ...entry, attributes }),
    attributeTypes: [...new Set([...state.attributeTypes, type])],
  };
}

const created = (state: FsState, path: string): FsState =>
  state.entries.has(path) ? state : withEntry(state, path, EMPTY_FILE);

function applyToPath(state: FsState, operation: PathOperation): FsState {
  const { path } = operation;
  const entry = state.entries.get(path);
  const old = entry?.data ?? NO_BYTES;
  switch (operation.op) {
    case "writeFile":
      return withContents(state, path, payloadView(operation));
    case "appendFile":
      if (operation.size === 0) return created(state, path);
      return withContents(state, path, overwritten(old, old.length, payloadView(operation)));
    case "open": {
      const flags = openFlags(operation);
      const emptied = entry !== undefined && (flags & Open.truncate) !== 0;
      const file = {
        path,
        flags,
        position: 0,
        data: emptied ? NO_BYTES : old,
        changedFrom: emptied ? 0 : undefined,
        isNew: entry === undefined,
      };
      return withFile(created(state, path), operation.file, file);
    }
    case "opendir":
      return withDirectory(state, operation.directory, { path, changed: NO_NAMES, asked: 0 });
    case "mkdir":
      return withEntry(state, path, EMPTY_DIRECTORY);
    case "remove":
      return removed(state, path);
    case "rename":
      return renamed(state, path, operation.to);
    case "setattr":
      return withAttribute(state, path, operation.type, payloadView(operation));
    case "removeattr":
      return withAttribute(state, path, operation.type, undefined);
    case "stat":
      return state;
  }
}

export function apply(state: FsState, operation: FsOperation): FsState {
  if ("path" in operation) return expectedErrors(state, operation).length > 0 ? state : applyToPath(state, operation);
  if ("file" in operation) return applyToFile(state, operation);
  if ("directory" in operation) return applyToDirectory(state, operation);
  return operation.op === "remount" ? withoutHandles(state) : state;
}

function withoutHandles(state: FsState): FsState {
  return { ...state, files: [], directories: [], wasFull: false };
}

/** Without `atomicFiles`, what may be left of a file whose handle is lost. */
function abandoned(state: FsState, { path, changedFrom, isNew }: OpenFile): FsState[] {
  const present = withUnsettled(state, path, changedFrom);
  return isNew && path !== undefined ? [present, withEntry(state, path, undefined)] : [present];
}

export function reboot(state: FsState): FsState[] {
  let states = [withoutHandles(state)];
  for (const file of state.can.atomicFiles ? [] : state.files)
    if (file) states = states.flatMap((left) => abandoned(left, file));
  return states;
}

/** A call on a handle that did not get through. The handle is then of no use but to be closed. */
function unfinishedOnFile(state: FsState, operation: FileOperation): FsState[] {
  const file = state.files[operation.file] as OpenFile;
  const commits = operation.op === "sync" || operation.op === "close";
  const { atomicFiles, sharedFiles } = state.can;
  if (file.failed === "reused" || (file.failed && !commits)) return [applyToFile(state, operation)];
  const next = withFile(state, operation.file, operation.op === "close" ? undefined : { ...file, failed: "once" });
  if (!atomicFiles && operation.op === "close") return abandoned(next, file);
  // Without a second handle there is no looking at what a failed sync left.
  if (!atomicFiles || (!sharedFiles && operation.op === "sync")) {
    return [withUnsettled(next, file.path, movedHandle(file, operation).changedFrom)];
  }
  return commits ? [next, published(next, file)] : [next];
}

function unfinishedOnPath(state: FsState, operation: PathOperation): FsState[] {
  const { path } = operation;
  const { can } = state;
  const flags = openFlags(operation);
  if (flags === 0) {
    const done = applyToPath(state, operation);
    if (operation.op === "opendir") return [state];
    const old = { ...state, attributeTypes: done.attributeTypes };
    if (operation.op !== "rename" || can.atomicRename || path === operation.to) return [old, done];
    return [old, done, renamed(state, path, operation.to, true), removed(state, operation.to)];
  }
  const old = state.entries.get(path)?.data;
  const changes = operation.op !== "open" || (flags & Open.truncate) !== 0;
  if (!can.atomicFiles && changes) {
    const unsettled = withUnsettled(state, path, flags & Open.truncate ? 0 : (old?.length ?? 0));
    return old === undefined ? [state, unsettled] : [unsettled];
  }
  return [state, created(state, path), ...(operation.op === "open" ? [] : [applyToPath(state, operation)])];
}

/** The states that an operation may leave when it is not acknowledged. */
export function interrupted(state: FsState, operation: FsOperation): FsState[] {
  if ("path" in operation)
    return expectedErrors(state, operation).length > 0 ? [state] : unfinishedOnPath(state, operation);
  return "file" in operation ? unfinishedOnFile(state, operation) : [state];
}

export function refused(state: FsState, operation: FsOperation): FsState[] {
  return interrupted(state, operation).map((left) => ({ ...left, wasFull: true }));
}
