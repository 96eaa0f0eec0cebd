// Opens the littlefs in an image, or says why there is none.
import { InputError } from "../../io/input-error.ts";
import { survey } from "../subjects/littlefs/check/index.ts";
import { findSuperblock } from "../subjects/littlefs/check/pair-state.ts";
import { TableError } from "../subjects/volumes/index.ts";
import { listPartitions } from "../subjects/volumes/partitions.ts";
import type { ImageFile } from "./image-file.ts";
import { blocksOf, detectBlockSize, findLittleFs, interpret, startOfLittleFs, superblockCandidates } from "./locate.ts";
import type { LittleFsImage } from "./nodes.ts";
import { excessWarnings, trimmedWarnings } from "./size-check.ts";

export function surveyImage(image: ImageFile): LittleFsImage | undefined {
  const { file, bytes, region } = image;
  const blockSize = region.blockSize ?? detectBlockSize(bytes);
  if (blockSize === undefined) return undefined;
  // If the bytes start one block before a littlefs, its block 0 passes for block 1.
  if (startOfLittleFs(bytes, blockSize, 0) === blockSize) throw furtherOn(image, blockSize);
  const padded = interpret(bytes, { start: 0, blockSize });
  if (padded) {
    const { source, superblock } = padded;
    const warnings = superblock.blockCount * blockSize > bytes.length ? trimmedWarnings(image, padded) : [];
    if (warnings) return { ...padded, file, warnings: [...warnings, ...excessWarnings(image, source, padded)] };
  }
  // The image is truncated, or the block size is wrong. Only whole blocks count now.
  const source = blocksOf(bytes, blockSize);
  const superblock = findSuperblock(source);
  if (superblock && superblock.blockSize !== blockSize) {
    throw new InputError(`--block-size is ${blockSize}, but the superblock says ${superblock.blockSize}`, { file });
  }
  return superblock && { file, source, warnings: [], ...survey(source, superblock) };
}

/** Whether the image starts with what once was a superblock, in either block. */
export function hasSuperblockRemains(bytes: Uint8Array): boolean {
  return superblockCandidates(bytes).some(({ start, blockSize }) => start === 0 || start === blockSize);
}

/** The flag that selects a littlefs that starts this far into the bytes. */
function flagFor({ bytes, offset, region }: ImageFile, start: number): string {
  try {
    const partitions = region.offset || region.partition ? [] : (listPartitions(bytes, offset) ?? []);
    const found = partitions.find(({ offsetBytes }) => offsetBytes === start);
    const isPlainWord = found?.table === "ESP32" && /^[a-z_][\w.-]*$/i.test(found.label);
    if (found) return `--partition ${isPlainWord ? found.label : found.number}`;
  } catch (error) {
    if (!(error instanceof TableError)) throw error;
  }
  return `--offset 0x${(offset + start).toString(16)}`;
}

function furtherOn(image: ImageFile, start: number): InputError {
  const reason = `no littlefs starts here, but there is one further on: use ${flagFor(image, start)}`;
  return new InputError(reason, { file: image.file });
}

/** Why there is no littlefs to read, and what to try. */
export function noLittleFs(image: ImageFile): InputError {
  const { file, bytes } = image;
  const explain = (reason: string): InputError => new InputError(reason, { file });
  const [first] = superblockCandidates(bytes);
  if (first?.start === 0 && first.blockSize * 2 > bytes.length) {
    return explain(`the image is truncated: it has ${bytes.length} bytes, less than two blocks of ${first.blockSize}`);
  }
  if (hasSuperblockRemains(bytes)) return explain("the superblock is damaged: blocks 0 and 1 hold no valid copy of it");
  const start = findLittleFs(bytes);
  if (start) return furtherOn(image, start);
  const isBlank = bytes.every((byte) => byte === bytes[0]);
  if (isBlank) return explain(`the image is blank: every byte is 0x${bytes[0].toString(16).padStart(2, "0")}`);
  return explain("found no littlefs superblock of version 2");
}

export function openLittleFs(image: ImageFile): LittleFsImage {
  const found = surveyImage(image);
  if (!found) throw noLittleFs(image);
  return found;
}
