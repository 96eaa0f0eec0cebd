import { InputError } from "../../io/input-error.ts";
import { noLittleFs, openLittleFs } from "./detect.ts";
import { dumpBlock, dumpPair } from "./dump.ts";
import type { ImageFile } from "./image-file.ts";
import { blocksOf, detectBlockSize } from "./locate.ts";
import { findNode, visible } from "./nodes.ts";

/** Dumps a block (`7`), a pair (`7,8` or `{7, 8}`), or the pairs or blocks of a path. */
export function dumpTarget(image: ImageFile, target: string): string {
  const { file, bytes, region } = image;
  if (target.startsWith("/")) return dumpPath(image, target);
  const words = target.split(/[\s,{}]+/).filter(Boolean);
  if (words.length < 1 || words.length > 2 || !words.every((word) => /^(?:\d+|0x[\da-f]+)$/i.test(word))) {
    throw new InputError(`cannot dump "${visible(target)}": expected a block (7), a pair (7,8) or a path (/logs)`);
  }
  // Blocks can be dumped with no superblock, which is when a dump is needed most.
  const blockSize = region.blockSize ?? detectBlockSize(bytes);
  if (blockSize === undefined)
    throw new InputError(`${noLittleFs(image).reason}; dump works with --block-size`, { file });
  // The last block of a trimmed image is incomplete, and block 1 may be missing.
  const source = blocksOf(bytes, blockSize, { blockCount: Math.max(2, Math.ceil(bytes.length / blockSize)) });
  const blocks = words.map(Number);
  const outside = blocks.find((block) => block >= source.blockCount);
  if (outside !== undefined) {
    throw new InputError(`there is no block ${outside}: the image has ${source.blockCount} of ${blockSize} bytes`, {
      file,
    });
  }
  return blocks.length === 1 ? dumpBlock(source, blocks[0]) : dumpPair(source, [blocks[0], blocks[1]]);
}

function dumpPath(image: ImageFile, path: string): string {
  const littleFs = openLittleFs(image);
  const { source } = littleFs;
  const node = findNode(littleFs, path);
  if (node.blocks?.length) return node.blocks.map((block) => dumpBlock(source, block)).join("\n");
  // An inline file is in its directory's log, and so is the pointer of an entry that leads nowhere.
  const pairs = node.pairs.length > 0 ? node.pairs : (node.parent?.pairs ?? []);
  return pairs.map(({ blocks }) => dumpPair(source, blocks)).join("\n");
}
