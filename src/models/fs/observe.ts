// Reads the whole tree, and compares it with a state.
import { type Calls, call, firstOf, harming, must, quote, unexpected, Violation } from "../calls.ts";
import type { Focus } from "../model.ts";
import { describeBytes, PAYLOAD_BYTES_MAX, sameBytes } from "../payload.ts";
import { DIRECTORY, Open } from "./adapter.ts";
import { ATTRIBUTE_BYTES_MAX, ATTRIBUTE_TYPES, CHECK_DIRECTORY, CHECK_FILE } from "./operations.ts";
import { childOf, type Entry, type FsState, handlesOn, isDirectory, parentOf } from "./state.ts";

interface SeenEntry {
  /** `DIRECTORY` for a directory. */
  size: number;
  /** As much as any state knows of. Absent if the file could not or need not be read. */
  data?: Uint8Array;
  attributes?: Map<number, Uint8Array>;
  /** It lies outside the focus, so only its name is known, and nothing of what lies below it. */
  skipped?: boolean;
}

export type FsView = Map<string, SeenEntry>;

/** How far each kind of difference is from a state. Wrong bytes count as 1. */
const Distance = { size: 2, name: 1000 } as const;
/** Room for any name that a store could hold. */
const NAME_CAPACITY = 1100;

/** Most names are a few ASCII letters, and then a loop is quicker than a decoder. */
function textOf(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) {
    if (byte > 0x7f || bytes.length > 12) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();
    text += String.fromCharCode(byte);
  }
  return text;
}

/** A call on a handle shows only the handle's number, so a violation that lacks the path is given it. */
export function* namingPath<Result>(path: string | undefined, calls: Calls<Result>): Calls<Result> {
  try {
    return yield* calls;
  } catch (error) {
    if (error instanceof Violation && path !== undefined && !error.message.includes(quote(path))) {
      error.message = `${quote(path)}: ${error.message}`;
    }
    throw error;
  }
}

/** The next name, with a slash after that of a directory. */
export function* readName(directory: number): Calls<string | undefined> {
  const made = call("readdir", directory, NAME_CAPACITY);
  const reply = yield made;
  if (reply.error === "ENOENT") return undefined;
  if (reply.error !== undefined) throw unexpected(made, "a name, or the end", reply);
  return textOf(reply.data);
}

function* list(path: string, countMax: number): Calls<string[]> {
  const names = new Set<string>();
  yield* must("opendir", CHECK_DIRECTORY, path);
  while (names.size <= countMax) {
    const name = yield* readName(CHECK_DIRECTORY);
    if (name === undefined) break;
    if (names.has(name)) throw new Violation("wrong-tree", `the directory ${quote(path)} lists ${quote(name)} twice`);
    names.add(name);
  }
  yield* must("closedir", CHECK_DIRECTORY);
  return [...names];
}

function* readAttributes(path: string, types: readonly number[]): Calls<Map<number, Uint8Array>> {
  const attributes = new Map<number, Uint8Array>();
  for (const type of types) {
    const made = call("getattr", path, type, ATTRIBUTE_BYTES_MAX);
    const reply = yield made;
    if (reply.error === undefined) attributes.set(type, reply.data);
    else if (reply.error !== "ENOENT") throw unexpected(made, "a size or ENOENT", reply);
  }
  return attributes;
}

/** Whether what the disk holds for a file can be told while its handles are as they are. */
export function isVisible(state: FsState, path: string): boolean {
  return state.can.sharedFiles || handlesOn(state, path).length === 0;
}

function* readFile(states: readonly FsState[], path: string): Calls<Uint8Array | undefined> {
  // One byte more shows a file that goes on past its size.
  const wanted = states
    .map(({ entries }) => entries.get(path))
    .map((entry) => (entry?.data?.length ?? 0) + Number(!entry?.unsettled));
  const size = Math.max(...wanted);
  if (size === 0 || !states.every((state) => isVisible(state, path))) return undefined;
  return yield* readWhole(path, size);
}

function* readWhole(path: string, size: number): Calls<Uint8Array> {
  yield* must("open", CHECK_FILE, path, Open.read);
  const { data } = yield* must("read", CHECK_FILE, size);
  yield* must("close", CHECK_FILE);
  return data;
}

/** The paths that a focus wants, and the directories that lead to them. */
function pathsIn(focus: Focus, states: readonly FsState[]): Set<string> {
  const paths = new Set(["/"]);
  for (const { entries } of states) {
    for (let path of entries.keys()) {
      if (focus(path, entries.size)) for (; !paths.has(path); path = parentOf(path)) paths.add(path);
    }
  }
  return paths;
}

export function* observe(states: readonly FsState[], focus?: Focus): Calls<FsView> {
  const wanted = focus && pathsIn(focus, states);
  const view: FsView = new Map([["/", { size: DIRECTORY }]]);
  const countMax = Math.max(...states.map(({ entries }) => entries.size));

  // The loop also visits the entries that it adds. It enters only paths that some state has, so it ends even if the
  // directories on disk form a cycle.
  for (const [path, seen] of view) {
    if (seen.skipped || !states.some(({ entries }) => entries.has(path))) continue;
    const { attributeTypes } = states[0];
    if (attributeTypes.length > 0) seen.attributes = yield* readAttributes(path, attributeTypes);
    if (seen.size !== DIRECTORY) {
      seen.data = yield* namingPath(path, readFile(states, path));
      continue;
    }
    for (const listed of yield* namingPath(path, list(path, countMax))) {
      const child = childOf(path, listed.endsWith("/") ? listed.slice(0, -1) : listed);
      const skipped = wanted?.has(child) === false;
      const known = !skipped && states.some(({ entries }) => entries.has(child));
      const size = known ? (yield* must("stat", child)).value : listed.endsWith("/") ? DIRECTORY : 0;
      if ((size === DIRECTORY) !== listed.endsWith("/") || view.has(child)) {
        throw new Violation("wrong-tree", `${quote(child)} shows as both a file and a directory`);
      }
      view.set(child, { size, data: undefined, attributes: undefined, skipped });
    }
  }
  // Counting goes through the open files, and nothing is promised of one that has failed.
  const [{ can, files }] = states;
  if (focus === undefined && can.has("usage") && !files.some((file) => file?.failed)) yield* must("usage");
  return view;
}

/** Directories that form a cycle would give any number. */
const EXISTING_ENTRIES_MAX = 100_000;

export function* existing(empty: FsState): Calls<FsState> {
  const types = empty.can.has("getattr") ? ATTRIBUTE_TYPES : [];
  const entries = new Map(empty.entries);
  for (const [path, entry] of entries) {
    entries.set(path, { ...entry, attributes: yield* readAttributes(path, types) });
    for (const listed of isDirectory(entry) ? yield* list(path, EXISTING_ENTRIES_MAX) : []) {
      const child = childOf(path, listed.replace(/\/$/, ""));
      const { value: size } = yield* must("stat", child);
      if (entries.size > EXISTING_ENTRIES_MAX || (size !== DIRECTORY && size > PAYLOAD_BYTES_MAX))
        throw new Violation("wrong-tree", `the tree is too large to follow, at ${quote(child)}`);
      entries.set(child, {
        data: size === DIRECTORY ? undefined : yield* namingPath(child, readWhole(child, size + 1)),
      });
    }
  }
  const attributeTypes = types.filter((type) => [...entries.values()].some(({ attributes }) => attributes?.has(type)));
  return { ...empty, entries, attributeTypes };
}

export function compareSize(path: string, { data, unsettled }: Entry, size: number): Violation | undefined {
  const kind = (directory: boolean): string => (directory ? "a directory" : "a file");
  if ((data === undefined) !== (size === DIRECTORY)) {
    return new Violation("wrong-tree", `${quote(path)} has changed its kind`, kind(!data), kind(size === DIRECTORY));
  }
  if (data === undefined || (unsettled ? size >= data.length : size === data.length)) return undefined;
  const expected = `${unsettled ? "at least " : ""}${data.length} bytes`;
  const violation = new Violation("wrong-data", `${quote(path)} has the wrong size`, expected, `${size} bytes`);
  return Object.assign(violation, { distance: Distance.size });
}

export function compareBytes(
  symptom: string,
  what: string,
  expected: Uint8Array,
  found: Uint8Array,
): Violation | undefined {
  if (sameBytes(expected, found)) return undefined;
  return new Violation(symptom, what, describeBytes(expected, found), describeBytes(found, expected));
}

function compareEntry(state: FsState, path: string, entry: Entry, seen: SeenEntry): Violation | undefined {
  for (const type of state.attributeTypes) {
    const [expected, found] = [entry.attributes?.get(type), seen.attributes?.get(type)];
    if (expected && found ? sameBytes(expected, found) : expected === found) continue;
    const show = (value?: Uint8Array, other?: Uint8Array): string => (value ? describeBytes(value, other) : "none");
    const what = `${quote(path)} has the wrong attribute ${type}`;
    return new Violation("wrong-attribute", what, show(expected, found), show(found, expected));
  }
  if (!isDirectory(entry) && seen.size !== DIRECTORY && !isVisible(state, path)) return undefined;
  const wrongSize = compareSize(path, entry, seen.size);
  if (wrongSize || entry.data === undefined || seen.data === undefined) return wrongSize;
  const found = entry.unsettled ? seen.data.subarray(0, entry.data.length) : seen.data;
  return compareBytes("wrong-data", `${quote(path)} holds the wrong data`, entry.data, found);
}

/** Whether a path lies below a directory that was not entered. */
function isHidden(view: FsView, path: string): boolean {
  let above = parentOf(path);
  while (!view.has(above)) above = parentOf(above);
  return view.get(above)?.skipped === true;
}

export function compare(state: FsState, view: FsView): Violation | undefined {
  const [missing, extra]: string[][] = [[], []];
  for (const path of state.entries.keys()) if (!view.has(path) && !isHidden(view, path)) missing.push(path);
  for (const path of view.keys()) if (!state.entries.has(path)) extra.push(path);
  if (missing.length + extra.length > 0) {
    const some = (paths: string[]): string =>
      paths.slice(0, 4).map(quote).join(", ") + (paths.length > 4 ? ", ..." : "");
    const side = (present: string[], absent: string[]): string =>
      [present.length > 0 && some(present), absent.length > 0 && `no ${some(absent)}`].filter(Boolean).join("; ");
    const violation = new Violation("wrong-tree", "the tree is wrong", side(missing, extra), side(extra, missing));
    return Object.assign(violation, {
      distance: Distance.name * (missing.length + extra.length),
      harmed: [...missing, ...extra],
    });
  }
  const violations: (Violation | undefined)[] = [];
  for (const [path, entry] of state.entries) {
    const seen = view.get(path);
    if (seen !== undefined && !seen.skipped) violations.push(harming(path, compareEntry(state, path, entry, seen)));
  }
  return firstOf(violations);
}
