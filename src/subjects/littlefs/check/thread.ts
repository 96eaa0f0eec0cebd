/** The thread of tail pointers that runs through every pair, and the global state that it adds up to. */
import { type Address, overlaps } from "../pair.ts";
import { TYPE_DELETE, tagId, tagType } from "../tags.ts";
import { type Inspection, pairKey, pairText } from "./inspection.ts";
import type { PairState } from "./pair-state.ts";
import type { PendingMove, Tree } from "./tree.ts";

export interface Thread {
  /** By `pairKey`, in order. */
  readonly pairs: Map<string, PairState>;
  /** It was followed to its end. If not, the global state is unknown. */
  readonly whole: boolean;
  readonly outOfSync: boolean;
  readonly move: PendingMove | undefined;
}

export function readThread(inspection: Inspection): Thread {
  const pairs = new Map<string, PairState>();
  const broken: Thread = { pairs, whole: false, outOfSync: false, move: undefined };
  const state = [0, 0, 0];
  let previous: PairState | undefined;
  for (let address: Address | undefined = [0, 1]; address; address = previous.tail) {
    const from = previous ? `the tail of ${pairText(previous.blocks)}` : "the superblock";
    const fromBlock = previous?.log.block ?? 0;
    if (pairs.has(pairKey(address))) {
      inspection.damage("cycle", `${from} leads back to ${pairText(address)}`, [fromBlock]);
      return broken;
    }
    previous = inspection.follow(address, from, fromBlock);
    if (!previous) return broken;
    pairs.set(pairKey(address), previous);
    for (let word = 0; word < 3; word++) state[word] ^= previous.delta[word];
  }
  const [tag, first, second] = state;
  const moveType = tagType(tag);
  if (moveType !== 0 && moveType !== TYPE_DELETE) {
    inspection.damage("bad-move", `the global state has a move of the unknown type 0x${moveType.toString(16)}`, []);
  }
  const move: PendingMove = { source: [first >>> 0, second >>> 0], id: tagId(tag) };
  return { pairs, whole: true, outOfSync: tag < 0, move: moveType === TYPE_DELETE ? move : undefined };
}

/** Compares the thread with the tree. They may differ only while the global state says so. */
export function compareWithTree(inspection: Inspection, thread: Thread, tree: Tree): void {
  const { outOfSync, move } = thread;
  const sources = move ? [...tree.pairs.values()].filter(({ pair }) => overlaps(pair.blocks, move.source)) : [];
  if (move && sources.length === 1 && tree.movedPath !== undefined) {
    inspection.normal(
      "pending-move",
      `${tree.movedPath} has been renamed, and its old entry awaits deletion`,
      move.source,
    );
  } else if (move) {
    const source = `entry ${move.id} of ${pairText(move.source)}`;
    inspection.damage("bad-move", `an unfinished rename is to delete ${source}, which does not exist`, []);
  }
  if (!thread.whole) return;

  const unmarked = outOfSync ? "" : ", and nothing marks it for repair";
  const report = (kind: "orphan" | "half-orphan", message: string, blocks: Address): void =>
    inspection[outOfSync ? "normal" : "damage"](kind, message + unmarked, blocks);
  const strays = new Set([...thread.pairs].filter(([key]) => !tree.pairs.has(key)).map(([, pair]) => pair));
  const strayAt = new Map([...strays].flatMap((pair) => pair.blocks.map((block) => [block, pair] as const)));
  const missing: { pair: PairState; path: string }[] = [];
  let halfOrphans = 0;
  for (const [key, { pair, directory }] of tree.pairs) {
    if (thread.pairs.has(key)) continue;
    const old = strayAt.get(pair.blocks[0]) ?? strayAt.get(pair.blocks[1]);
    if (old && strays.delete(old)) {
      halfOrphans++;
      const addresses = `${pairText(pair.blocks)}, but the thread still has ${pairText(old.blocks)}`;
      report("half-orphan", `${directory.path} has moved to ${addresses}`, old.blocks);
      const left = old.blocks.filter((block) => !pair.blocks.includes(block));
      inspection.claim(left, { role: "orphan", owner: `the old copy of ${directory.path}` });
    } else missing.push({ pair, path: directory.path });
  }

  // The old copy of a pair may lead past pairs that the new one has, and through pairs that it has dropped.
  const explained = outOfSync && halfOrphans > 0;
  if (explained) checkRepairedThread(inspection, thread, tree);
  for (const { pair, path } of missing) {
    const message = `${pairText(pair.blocks)} of ${path} is not in the thread`;
    if (explained) inspection.normal("half-orphan", `${message} yet`, pair.blocks);
    else inspection.damage("unthreaded", `${message}, so its blocks count as free`, pair.blocks);
  }
  for (const { blocks, slots } of strays) {
    const message = `${pairText(blocks)} belongs to no directory`;
    if (slots.length === 0 || explained) report("orphan", message, blocks);
    else inspection.damage("orphan", `${message}, but holds ${slots.length === 1 ? "an entry" : "entries"}`, blocks);
    inspection.claim(blocks, { role: "orphan", owner: `the orphan ${pairText(blocks)}` });
  }
  if (outOfSync && halfOrphans === 0 && strays.size === 0) {
    inspection.normal("out-of-sync", "the disk is marked for a search for orphans, and has none", []);
  }
}

/** A repair makes the thread follow the pairs that the tree has. It must then reach every pair, and leave the pending move as it is. */
function checkRepairedThread(inspection: Inspection, thread: Thread, tree: Tree): void {
  const treePairs = [...tree.pairs.values()].map(({ pair }) => pair);
  const treeAt = new Map(treePairs.flatMap((pair) => pair.blocks.map((block) => [block, pair] as const)));
  const repaired = new Set<PairState>();
  for (let address: Address | undefined = [0, 1], pair: PairState | undefined; address; address = pair.tail) {
    const from = pair?.log.block ?? 0;
    const owner = `the tail in block ${from}`;
    pair = treeAt.get(address[0]) ?? treeAt.get(address[1]) ?? inspection.follow(address, owner, from);
    if (!pair) return;
    if (repaired.has(pair)) {
      inspection.damage("cycle", `once the half-orphans are repaired, ${owner} leads back to ${pairText(address)}`, [
        from,
      ]);
      return;
    }
    repaired.add(pair);
  }
  for (const { blocks } of treePairs.filter((pair) => !repaired.has(pair))) {
    inspection.damage(
      "unthreaded",
      `repairing the half-orphans will not put ${pairText(blocks)} in the thread`,
      blocks,
    );
  }
  const difference = [0, 0, 0];
  for (const { delta } of [...repaired, ...thread.pairs.values()]) {
    for (let word = 0; word < 3; word++) difference[word] ^= delta[word];
  }
  if (tagType(difference[0]) !== 0 || (thread.move && (tagId(difference[0]) | difference[1] | difference[2]) !== 0)) {
    inspection.damage("bad-move", "the two copies of a half-orphan disagree about an unfinished rename", []);
  }
}
