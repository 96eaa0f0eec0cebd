/** The calls that change the directory tree. Each takes effect with one commit. Its other commits only clean up. */
import { LittleFsError, requireInteger } from "./errors.ts";
import { CLEAN, withMove, withOutOfSync } from "./global-state.ts";
import {
  alreadyExists,
  findDirectory,
  isDirectory,
  locate,
  locateExisting,
  notDirectory,
  type Place,
} from "./lookup.ts";
import { isWithin, type Name, type ParsedPath, pathText } from "./names.ts";
import { type Address, type Body, type Change, type Edit, type Entry, sameAddress } from "./pair.ts";
import type { PairStore } from "./pair-store.ts";
import { planDeletion } from "./repair.ts";
import { TYPE_DIRECTORY, TYPE_FILE } from "./tags.ts";
import type { Volume } from "./volume.ts";
import { directoryPairs } from "./walks.ts";

/** The last name of a path, if an entry may be given it. */
export function newName(volume: Volume, names: readonly Name[]): Name {
  const name = names[names.length - 1];
  const { nameMax } = volume.superblock;
  if (name.length <= nameMax) return name;
  throw new LittleFsError("ENAMETOOLONG", `the name has ${name.length} bytes; the limit is ${nameMax}`);
}

export function insertion({ index }: Place, name: Name, body: Body): Edit {
  const type = body.kind === "directory" ? TYPE_DIRECTORY : TYPE_FILE;
  return { kind: "insert", index, entry: { type, name, body, attributes: undefined } };
}

/** A private copy of an attribute's value, once it is known to be allowed. */
export function checkedAttribute(volume: Volume, type: number, value: Uint8Array | undefined): Uint8Array | undefined {
  requireInteger("the attribute type", type, 0, 0xff);
  const { attributeMax } = volume.superblock;
  if (value === undefined || value.length <= attributeMax) return value && new Uint8Array(value);
  throw new LittleFsError("ENOSPC", `the attribute has ${value.length} bytes; the limit is ${attributeMax}`);
}

export function makeDirectory(volume: Volume, store: PairStore, { names }: ParsedPath): void {
  const path = { names, directoryOnly: false };
  const lastPair = (head: Address) => directoryPairs(store, head).at(-1) ?? store.fetch(head);
  let linked = false;
  volume.update((): Change => {
    const place = locate(store, path);
    if (place.entry) throw alreadyExists(names);
    const name = newName(volume, names);
    // The new pair joins the thread after the last pair of its parent.
    const last = lastPair(place.pair.blocks);
    const address = store.create({ entries: [], tail: last.tail, continues: false, delta: CLEAN }).blocks;
    const thread: Edit = { kind: "tail", tail: address, continues: false };
    linked = sameAddress(last.blocks, place.pair.blocks);
    if (linked) return { pair: last, edits: [insertion(place, name, { kind: "directory", address }), thread] };
    return { pair: last, edits: [thread], state: withOutOfSync(store.state, true) };
  });
  if (linked) return;
  volume.update((): Change => {
    const place = locate(store, path);
    const address = lastPair(findDirectory(store, names, names.length - 1)).tail;
    if (!address) throw new LittleFsError("ECORRUPT", "the new directory has left the thread");
    const edits = [insertion(place, newName(volume, names), { kind: "directory", address })];
    return { pair: place.pair, edits, state: withOutOfSync(store.state, false) };
  });
}

export function remove(volume: Volume, store: PairStore, path: ParsedPath): void {
  if (path.names.length === 0) throw new LittleFsError("EINVAL", "the root cannot be removed");
  let orphan: Address | undefined;
  commitDisappearance(volume, path, undefined, () => {
    const { pair, index, entry, previous } = locateExisting(store, path);
    orphan = emptyDirectory(store, entry, path.names);
    return planDeletion(pair, index, previous, orphan ? withOutOfSync(store.state, true) : store.state);
  });
  volume.tidy(orphan);
}

export function rename(volume: Volume, store: PairStore, from: ParsedPath, to: ParsedPath): void {
  if (from.names.length === 0 || to.names.length === 0) throw new LittleFsError("EINVAL", "the root cannot be renamed");
  const { type } = locateExisting(store, from).entry;
  const replaced = locate(store, to).entry;
  if (isWithin(to.names, from.names)) {
    if (to.names.length === from.names.length) return;
    throw new LittleFsError("EINVAL", `${pathText(from.names)} cannot be moved into itself`);
  }
  if (replaced && replaced.type !== type) throw type === TYPE_FILE ? isDirectory(to.names) : notDirectory(to.names);
  if (!replaced && to.directoryOnly && type === TYPE_FILE) throw notDirectory(to.names);
  const name = newName(volume, to.names);

  let orphan: Address | undefined;
  commitDisappearance(volume, from, to.names, () => {
    const source = locateExisting(store, from);
    const { pair, index, entry } = locate(store, to);
    orphan = entry && emptyDirectory(store, entry, to.names);
    const state = orphan ? withOutOfSync(store.state, true) : store.state;
    const edits: Edit[] = entry ? [{ kind: "delete", index }] : [];
    edits.push({ kind: "insert", index, entry: { ...source.entry, name } });
    if (!sameAddress(pair.blocks, source.pair.blocks)) {
      return { pair, edits, state: withMove(state, source.pair.blocks, source.index) };
    }
    edits.push({ kind: "delete", index: !entry && index <= source.index ? source.index + 1 : source.index });
    return { pair, edits, state };
  });
  volume.tidy(orphan);
}

/** The address of a directory that may be deleted, or undefined for a file. */
function emptyDirectory(store: PairStore, { body }: Entry, names: readonly Name[]): Address | undefined {
  if (body.kind !== "directory") return undefined;
  if (directoryPairs(store, body.address).every(({ entries }) => entries.length === 0)) return body.address;
  throw new LittleFsError("ENOTEMPTY", `${pathText(names)} is not empty`);
}

/** Commits a change that removes `from` or renames it to `to`, and tells the open handles. */
function commitDisappearance(
  volume: Volume,
  from: ParsedPath,
  to: readonly Name[] | undefined,
  plan: () => Change,
): void {
  const redirectHandles = (): void => {
    for (const handle of volume.handles) {
      const { names } = handle;
      if (names && isWithin(names, from.names)) handle.names = to && [...to, ...names.slice(from.names.length)];
      else if (names && to && isWithin(names, to)) handle.names = undefined;
    }
  };
  volume.update(() => {
    const change = plan();
    volume.afterRecovery = () => {
      if (!locate(volume.store, from).entry) redirectHandles();
    };
    return change;
  });
  volume.afterRecovery = undefined;
  redirectHandles();
}
