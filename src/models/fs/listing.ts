// Open directories. The order of a listing is the store's own, so what it has listed is kept beside the state, in RAM.

import { type Calls, must, quote, Violation } from "../calls.ts";
import { Open } from "./adapter.ts";
import { readName } from "./observe.ts";
import type { DirectoryOperation, FsOperation } from "./operations.ts";
import { childOf, childrenOf, type FsState, isDirectory, nameOf, type OpenDirectory, type OpenFile } from "./state.ts";

function* readEntries(state: FsState, directory: number, count: number, listed: Set<string>): Calls<string[]> {
  const { path = "", changed } = state.directories[directory] as OpenDirectory;
  const wrong = (what: string): Violation =>
    new Violation("wrong-listing", `the open directory ${quote(path)} ${what}`);
  const names: string[] = [];
  while (names.length < count) {
    const marked = yield* readName(directory);
    if (marked === undefined) {
      const skipped = childrenOf(state, path)
        .map(nameOf)
        .find((name) => !listed.has(name) && !changed.has(name));
      if (skipped !== undefined) throw wrong(`ends without having listed ${quote(skipped)}`);
      break;
    }
    const name = marked.replace(/\/$/, "");
    const entry = state.entries.get(childOf(path, name));
    if (!changed.has(name)) {
      if (entry === undefined || isDirectory(entry) === (name === marked))
        throw wrong(`lists ${quote(marked)}, which is not there`);
      if (listed.has(name)) throw wrong(`lists ${quote(name)} twice`);
    }
    listed.add(name);
    names.push(name);
  }
  return names;
}

/** Stands in the scratch map for what a directory has listed, once it may no longer be read. */
const CHANGED = Symbol("changed");

/**
 * Any write may move entries: a log puts a rewritten file at its end, and compacts for a write to any directory. So
 * without `stableListing`, an open directory is not read again until it is rewound. This is decided here and not in
 * `applies`, since the workloads of old test IDs have such reads in them.
 */
export function noteChange(state: FsState, operation: FsOperation, scratch: Map<unknown, unknown>): void {
  if (state.can.stableListing || !mayWrite(state, operation)) return;
  for (const [directory, open] of state.directories.entries()) if (open) scratch.set(directory, CHANGED);
}

function mayWrite({ files }: FsState, operation: FsOperation): boolean {
  if (operation.op === "open") return operation.mode !== "r";
  // Even a seek may flush what a handle has written.
  if ("file" in operation) return ((files[operation.file] as OpenFile).flags & Open.write) !== 0;
  return !("directory" in operation) && operation.op !== "stat" && operation.op !== "check";
}

export function* performOnDirectory(
  state: FsState,
  operation: DirectoryOperation,
  scratch: Map<unknown, unknown>,
): Calls {
  const { directory } = operation;
  if (operation.op === "rewinddir" || operation.op === "closedir") {
    yield* must(operation.op, directory);
    scratch.delete(directory);
    return;
  }
  if (scratch.get(directory) === CHANGED) return;
  const listed = (scratch.get(directory) ?? new Set()) as Set<string>;
  scratch.set(directory, listed);
  if (operation.op === "readdir") yield* readEntries(state, directory, operation.count, listed);
  else {
    // Reads to the end and comes back, twice, which leaves the handle where it was.
    const readings: string[] = [];
    const { value: position } = yield* must("telldir", directory);
    for (let round = 0; round < 2; round++) {
      readings.push(quote(yield* readEntries(state, directory, state.entries.size, new Set(listed))));
      yield* must("seekdir", directory, position);
    }
    if (readings[0] !== readings[1]) {
      throw new Violation("wrong-listing", "seekdir did not lead back to the same entries", readings[0], readings[1]);
    }
  }
}
