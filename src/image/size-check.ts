// Compares the size of an image with the size of its littlefs. A mismatch can mean that the image was misread.
import { InputError } from "../../io/input-error.ts";
import type { BlockSource } from "../subjects/littlefs/check/block-source.ts";
import { filePart } from "../subjects/littlefs/check/file-blocks.ts";
import type { Survey } from "../subjects/littlefs/check/index.ts";
import type { ImageFile } from "./image-file.ts";
import { counted, descendants, visible } from "./nodes.ts";
import { bytesAfterLog } from "./page-layout.ts";

/** A transfer or a dump that stops early ends on a round size. Trimming ends anywhere. */
const ROUND_BYTES = 256;

const sizeText = ({ superblock: { blockCount, blockSize } }: Survey): string =>
  `${counted(blockCount, "block")} of ${blockSize} bytes`;

/** The files that have bytes past the end of the image. */
function filesPastEnd({ root, superblock: { blockSize } }: Survey, imageBytes: number): string[] {
  return [...descendants(root)].flatMap(({ path, size, blocks = [] }) => {
    let [left, missing] = [size, 0];
    for (const [index, block] of blocks.entries()) {
      const { start, end } = filePart(index, left, blockSize);
      missing += Math.min(end - start, Math.max(0, block * blockSize + end - imageBytes));
      left -= end - start;
    }
    return missing > 0 ? [`${counted(missing, "byte")} of ${visible(path)}`] : [];
  });
}

/**
 * For an image that ends before its littlefs does, and a survey that read the rest as erased.
 * Returns what to warn of if the image can have been trimmed of 0xff, and undefined if it is truncated.
 */
export function trimmedWarnings({ bytes, format, isWholePartition }: ImageFile, found: Survey): string[] | undefined {
  const { blockSize, blockCount } = found.superblock;
  const isIncomplete = (block: number): boolean => block < blockCount && (block + 1) * blockSize > bytes.length;
  // The last byte of a trimmed image is not 0xff, unless it was trimmed to a round size.
  const looksTrimmed = bytes.length % ROUND_BYTES !== 0 && bytes[bytes.length - 1] !== 0xff;
  const lacksBlocks = found.findings.some(({ kind, blocks }) => kind === "truncated" || blocks.some(isIncomplete));
  if (isWholePartition || lacksBlocks) return undefined;
  const files = filesPastEnd(found, bytes.length);
  if (files.length > 0 && format === "binary" && !looksTrimmed) return undefined;
  // In a format with load addresses, leaving out erased flash is normal.
  if (files.length === 0 && format !== "binary") return [];
  const short = `the image has ${bytes.length} bytes, but its littlefs has ${sizeText(found)}`;
  const including = files.length > 0 ? `, including ${files.slice(0, 3).join(", ")}` : "";
  const more = files.length > 3 ? ` and parts of ${files.length - 3} more` : "";
  return [`${short}; the rest is read as 0xff${including}${more}`];
}

/** What to warn of if the image holds more than its littlefs, or its superblock more than its commits. */
export function excessWarnings({ file, bytes, region }: ImageFile, source: BlockSource, found: Survey): string[] {
  const { blockSize, blockCount } = found.superblock;
  const isPartOfChip = region.offset !== undefined || region.partition !== undefined;
  const isLonger = !isPartOfChip && bytes.length > blockCount * blockSize;
  const size = `the image has ${bytes.length} bytes, but its littlefs has only ${sizeText(found)}`;
  const block = [0, 1].find((candidate) => bytesAfterLog(source, candidate) > 0);
  const unread = `block ${block} has data after the end of its commits`;
  if (isLonger && block !== undefined && !region.pages) {
    const advice = "if it is NAND with spare bytes, give their layout, such as --page 2048+64; if not, use --offset 0";
    throw new InputError(`${size}, and ${unread}: ${advice}`, { file });
  }
  return [...(isLonger ? [size] : []), ...(block === undefined ? [] : [`${unread}, so the image may be misread`])];
}
