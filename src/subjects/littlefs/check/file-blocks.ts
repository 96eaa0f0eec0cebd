import { getWord } from "../tags.ts";
import type { BlockSource } from "./block-source.ts";
import type { Inspection } from "./inspection.ts";

/** The bytes of pointers that start the block with this index: one for each power of two that divides it. */
function headerBytes(index: number): number {
  let bytes = 0;
  for (let step = 1; index > 0 && index % step === 0; step *= 2) bytes += 4;
  return bytes;
}

/**
 * Follows a skip-list and checks every pointer in it. Returns the blocks from first to last,
 * or undefined if the list is too broken to say which they are.
 */
export function checkSkipList(
  inspection: Inspection,
  path: string,
  { head, size, entryBlock }: { head: number; size: number; entryBlock: number },
): number[] | undefined {
  const { source, blockCount } = inspection;
  if (size > blockCount * source.blockSize) {
    inspection.damage("bad-skip-list", `${path} has ${size} bytes, which is more than the disk`, [entryBlock]);
    return undefined;
  }
  let count = 0;
  for (let held = 0; held < size; count++) held += source.blockSize - headerBytes(count);

  const found = new Set<number>();
  /** For an index not yet reached, what the longer pointers say about it, and where they are. */
  const expected = new Map<number, { target: number; from: number }[]>();
  let fault: string | undefined;
  for (let index = count - 1, block = head, from = entryBlock; index >= 0 && !fault; index--) {
    if (block >= blockCount) {
      fault = `${path} points to block ${block}, but there are ${blockCount} blocks`;
      inspection.damage("dangling-pointer", fault, [from]);
      break;
    }
    if (found.has(block)) {
      fault = `the skip-list of ${path} comes back to block ${block}`;
      inspection.damage("cycle", fault, [from]);
      break;
    }
    found.add(block);
    const wrong = expected.get(index)?.find(({ target }) => target !== block);
    expected.delete(index);
    const pointerBytes = headerBytes(index);
    const header = source.head(block, Math.max(1, pointerBytes));
    if (wrong) {
      fault = `the skip-list of ${path} has both block ${block} and block ${wrong.target} as its part ${index}`;
      inspection.damage("bad-skip-list", fault, [wrong.from, from]);
    } else if (header.length < Math.max(1, pointerBytes)) {
      fault = `block ${block} of ${path} cannot be read`;
      inspection.damage("bad-skip-list", fault, [block]);
    }
    for (let at = 4, step = 2; at < pointerBytes; at += 4, step *= 2) {
      const pointer = { target: getWord(header, at), from: block };
      if (!expected.get(index - step)?.push(pointer)) expected.set(index - step, [pointer]);
    }
    from = block;
    block = getWord(header, 0);
  }
  const blocks = [...found].reverse();
  inspection.claim(blocks, { role: "file", owner: path });
  return fault ? undefined : blocks;
}

/** Where the data lies in the block with this index, when `leftBytes` of the file are in it or after it. */
export function filePart(index: number, leftBytes: number, blockSize: number): { start: number; end: number } {
  const start = headerBytes(index);
  return { start, end: Math.min(blockSize, start + leftBytes) };
}

/** The contents of a file whose skip-list has been checked. */
export function readFileBlocks(source: BlockSource, blocks: readonly number[], size: number): Uint8Array {
  const contents = new Uint8Array(size);
  let filled = 0;
  for (const [index, block] of blocks.entries()) {
    const { start, end } = filePart(index, size - filled, source.blockSize);
    contents.set(source.head(block, end).subarray(start, end), filled);
    filled += end - start;
  }
  return contents;
}
