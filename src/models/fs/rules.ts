// Which operations may be tried in a state, and which of them must fail.
import { posix } from "node:path";
import { Open } from "./adapter.ts";
import { type FileOperation, type FsKind, type FsOperation, MODES, type PathOperation } from "./operations.ts";
import {
  type Abilities,
  childrenOf,
  type FsState,
  handlesOn,
  isDirectory,
  isWithin,
  nameOf,
  type OpenFile,
  parentOf,
} from "./state.ts";

/** The optional calls that each kind of operation needs. */
const NEEDS: Partial<Record<FsKind, readonly string[]>> = {
  seek: ["seek"],
  truncate: ["truncate"],
  sync: ["sync"],
  mkdir: ["mkdir"],
  rename: ["rename"],
  setattr: ["setattr", "getattr"],
  removeattr: ["removeattr", "getattr"],
  rewinddir: ["rewinddir"],
  seekdir: ["telldir", "seekdir"],
  gc: ["gc"],
};

export function supports(can: Abilities, kind: FsKind): boolean {
  return NEEDS[kind]?.every((name) => can.has(name)) ?? true;
}

export function openFlags(operation: FsOperation): number {
  if (operation.op === "open") return MODES[operation.mode];
  return operation.op === "writeFile" ? MODES.w : operation.op === "appendFile" ? MODES.a : 0;
}

export function seekTarget(file: OpenFile, { offset, whence }: FileOperation & { op: "seek" }): number {
  return offset + (whence === "end" ? file.data.length : whence === "current" ? file.position : 0);
}

export function plainPath(path: string): string {
  return posix.normalize(path).replace(/(.)\/$/, "$1");
}

function isOpen({ files, directories }: FsState, path: string): boolean {
  return [...files, ...directories].some((handle) => isWithin(handle?.path, path));
}

function fileOperationApplies({ can }: FsState, file: OpenFile | undefined, operation: FileOperation): boolean {
  if (file === undefined) return false;
  if (operation.op === "read") return (file.flags & Open.read) !== 0 && (file.path !== undefined || can.lastingHandles);
  if (operation.op === "seek") return seekTarget(file, operation) >= 0;
  return operation.op === "sync" || operation.op === "close" || (file.flags & Open.write) !== 0;
}

function pathOperationApplies(state: FsState, operation: PathOperation): boolean {
  const { can, entries } = state;
  const { path } = operation;
  const flags = openFlags(operation);
  const paths = operation.op === "rename" ? [path, operation.to] : [path];
  if (!can.has("mkdir") && paths.some((each) => parentOf(each) !== "/")) return false;
  if (!can.exactErrors && paths.some((each) => nameOf(each).length > can.nameMax)) return false;
  if (flags !== 0) {
    if (operation.op === "open" && state.files[operation.file] !== undefined) return false;
    // One handle stays free for the checks.
    const opened = state.files.filter(Boolean).length + (operation.op === "open" ? 1 : 0);
    if (opened >= can.openMax || path === "/") return false;
    if (entries.get(path)?.unsettled && !(flags & Open.truncate)) return false;
    return can.sharedFiles || handlesOn(state, path).length === 0;
  }
  if (operation.op === "opendir") return state.directories[operation.directory] === undefined;
  if (operation.op === "stat") return can.dotPaths || path === plainPath(path);
  if (operation.op === "remove" || operation.op === "rename") {
    if (paths.includes("/") || (paths[0] === paths[1] && !can.renameReplaces)) return false;
    return can.removeOpen || !paths.some((each) => isOpen(state, each));
  }
  return true;
}

export function applies(state: FsState, operation: FsOperation): boolean {
  if (!supports(state.can, operation.op)) return false;
  if ("path" in operation) return pathOperationApplies(state, operation);
  if ("file" in operation) return fileOperationApplies(state, state.files[operation.file], operation);
  if ("directory" in operation) {
    const open = state.directories[operation.directory];
    if (open === undefined || operation.op === "closedir") return open !== undefined;
    if (open.path === undefined || operation.op === "rewinddir") return open.path !== undefined;
    return open.changed.size === 0 || (state.can.stableListing && operation.op === "readdir");
  }
  return operation.op !== "remount" || !state.files.some(Boolean);
}

/** Why a path leads nowhere. With `creating`, only why nothing can be made there. */
function lookupErrors({ entries, can }: FsState, path: string, creating: boolean): string[] {
  if (entries.has(path)) return [];
  const tooLong = path.split("/").some((name) => name.length > can.nameMax) ? ["ENAMETOOLONG"] : [];
  let nearest = parentOf(path);
  while (!entries.has(nearest)) nearest = parentOf(nearest);
  if (!isDirectory(entries.get(nearest))) return ["ENOTDIR", ...tooLong];
  return creating && nearest === parentOf(path) ? tooLong : ["ENOENT", ...tooLong];
}

function renameErrors(state: FsState, from: string, to: string): string[] {
  const [source, target] = [state.entries.get(from), state.entries.get(to)];
  const errors = [...lookupErrors(state, from, false), ...lookupErrors(state, to, true)];
  if (source === undefined || from === to) return errors;
  if (isWithin(to, from)) errors.push("EINVAL");
  if (target === undefined) return errors;
  if (!state.can.renameReplaces) errors.push("EEXIST");
  if (isDirectory(source) !== isDirectory(target)) errors.push(isDirectory(target) ? "EISDIR" : "ENOTDIR");
  if (childrenOf(state, to).length > 0) errors.push("ENOTEMPTY", "EEXIST");
  return errors;
}

/** The errors of which the operation must give one. None if it must succeed. */
export function expectedErrors(state: FsState, operation: FsOperation): string[] {
  if (!("path" in operation)) return [];
  const path = operation.op === "stat" ? plainPath(operation.path) : operation.path;
  const entry = state.entries.get(path);
  const flags = openFlags(operation);
  if (operation.op === "rename") return renameErrors(state, path, operation.to);
  if (entry === undefined) return lookupErrors(state, path, operation.op === "mkdir" || (flags & Open.create) !== 0);
  if (operation.op === "mkdir") return ["EEXIST"];
  if (operation.op === "opendir") return isDirectory(entry) ? [] : ["ENOTDIR"];
  if (operation.op === "remove") return childrenOf(state, path).length > 0 ? ["ENOTEMPTY", "EEXIST"] : [];
  return [...(flags & Open.exclusive ? ["EEXIST"] : []), ...(flags !== 0 && isDirectory(entry) ? ["EISDIR"] : [])];
}

export const HAZARDS = [
  "two-handles",
  "use-after-enospc",
  "rename-into-itself",
  "use-after-remove",
  "append-past-end",
] as const;
export const TRAITS = [
  ...HAZARDS,
  ...[
    "seek",
    "truncate",
    "mkdir",
    "remove",
    "rename",
    "attributes",
    "readdir",
    "seekdir",
    "gc",
    "dot-paths",
    "remove-open",
  ],
];

const PLAIN_TRAITS: Partial<Record<FsKind, string>> = {
  seek: "seek",
  truncate: "truncate",
  mkdir: "mkdir",
  remove: "remove",
  rename: "rename",
  setattr: "attributes",
  removeattr: "attributes",
  readdir: "readdir",
  seekdir: "seekdir",
  gc: "gc",
};

export function traits(state: FsState, operation: FsOperation): string[] {
  const { op } = operation;
  const found: (string | false | undefined)[] = [PLAIN_TRAITS[op]];
  found.push(state.wasFull && op !== "close" && op !== "remount" && "use-after-enospc");
  if ("path" in operation) {
    const { path } = operation;
    const flags = openFlags(operation);
    const clashes = flags !== 0 && handlesOn(state, path).some((file) => (file.flags | flags) & Open.write);
    found.push(clashes && "two-handles", op === "stat" && path !== plainPath(path) && "dot-paths");
    const moves = op === "remove" || op === "rename";
    found.push(
      moves &&
        [path, "to" in operation ? operation.to : path].some((one) => handlesOn(state, one).length > 0) &&
        "remove-open",
    );
    if (operation.op === "rename" && operation.to !== path && isDirectory(state.entries.get(path))) {
      found.push(isWithin(operation.to, path) && "rename-into-itself");
    }
  } else if ("file" in operation && op !== "close") {
    const file = state.files[operation.file] as OpenFile;
    found.push(file.path === undefined && "use-after-remove");
    const pastEnd = op === "write" && (file.flags & Open.append) !== 0 && file.position > file.data.length;
    found.push(pastEnd && "append-past-end");
  }
  return found.filter((trait) => typeof trait === "string");
}
