import { existsSync, readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { sep } from "node:path";
import { withFile } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { isOutOfSpace } from "../subjects/littlefs/errors.ts";
import { format, LittleFsError, type LittleFsOptions, mount } from "../subjects/littlefs/index.ts";
import { IMAGE_BYTES_MAX } from "./byte-count.ts";
import { memoryDevice } from "./memory-device.ts";
import { counted, visible } from "./nodes.ts";
import { type WriteOptions, writeImage } from "./write-image.ts";

export interface PackOptions extends WriteOptions {
  blockSize?: number;
  progSize?: number;
  /** At most one of these two. With neither, the image has about twice the room that it needs. */
  size?: number;
  blockCount?: number;
  diskVersion?: number;
  nameMax?: number;
  force?: boolean;
}

export interface Packed {
  files: number;
  directories: number;
  blockSize: number;
  blockCount: number;
  usedBlocks: number;
}

interface Source {
  /** On the host, and in the image. Names are bytes, and need not be UTF-8. */
  from: Buffer;
  to: Buffer;
  /** Undefined for a directory. */
  sizeBytes: number | undefined;
}

const isSameFile = (a: Stats, b: Stats): boolean => a.dev === b.dev && a.ino === b.ino;

/** Builds an image of a folder. The same folder and options always give the same bytes. */
export function pack(folder: string, file: string, options: PackOptions): Packed {
  const { blockSize = 4096, progSize = 16, size } = options;
  const top = withFile(folder, () => statSync(folder));
  if (!top.isDirectory()) throw new InputError("this is not a folder; the order is pack DIR IMAGE", { file: folder });
  const old = existsSync(file) ? statSync(file) : undefined;
  if (old && !options.force) throw new InputError("this file exists, and only --force replaces it", { file });
  if (blockSize % progSize !== 0) {
    throw new InputError(`the block size, ${blockSize}, is not a multiple of the prog size, ${progSize}`);
  }
  if (size !== undefined && size % blockSize !== 0) {
    throw new InputError(`--size ${size} is not a multiple of the block size, ${blockSize}`);
  }
  const sources: Source[] = [];
  collect({ from: Buffer.from(folder), to: Buffer.alloc(0), sizeBytes: undefined }, [top], old, sources);

  const blockCount =
    options.blockCount ?? (size === undefined ? defaultBlockCount(sources, blockSize) : size / blockSize);
  if (blockCount < 2 || blockCount * blockSize > IMAGE_BYTES_MAX) {
    const asked = `${counted(blockCount, "block")} of ${blockSize} bytes`;
    throw new InputError(`an image must have two blocks or more and be under 2 GiB; this one would have ${asked}`);
  }
  const bytes = new Uint8Array(blockCount * blockSize).fill(0xff);
  const device = memoryDevice(bytes, blockSize, progSize);
  const { diskVersion, nameMax } = options;
  const settings: LittleFsOptions = { diskVersion, nameMax, lookaheadSize: Math.ceil(blockCount / 8) };
  format(device, settings);
  const fs = mount(device, settings);
  for (const { from, to, sizeBytes } of sources) {
    const shown = visible(from.toString());
    try {
      if (sizeBytes === undefined) fs.mkdir(to);
      else if (sizeBytes > bytes.length) throw new LittleFsError("ENOSPC", "the file is larger than the image");
      else
        fs.writeFile(
          to,
          withFile(shown, () => readFileSync(from)),
        );
    } catch (error) {
      if (!(error instanceof LittleFsError)) throw error;
      const full = `it does not fit in ${counted(blockCount, "block")} of ${blockSize} bytes (${error.message})`;
      throw new InputError(isOutOfSpace(error) ? full : error.message, { file: shown });
    }
  }
  writeImage(file, bytes, options);
  const files = sources.filter(({ sizeBytes }) => sizeBytes !== undefined).length;
  return { files, directories: sources.length - files, blockSize, blockCount, usedBlocks: fs.size() };
}

/** Lists a folder in byte order, following links. An earlier image inside it is left out. */
function collect(folder: Source, above: Stats[], image: Stats | undefined, sources: Source[]): void {
  const names = withFile(visible(folder.from.toString()), () => readdirSync(folder.from, { encoding: "buffer" }));
  for (const name of names.sort(Buffer.compare)) {
    const from = Buffer.concat([folder.from, Buffer.from(sep), name]);
    const to = Buffer.concat([folder.to, Buffer.from("/"), name]);
    const shown = visible(from.toString());
    const stats = withFile(shown, () => statSync(from));
    if (image && isSameFile(stats, image)) continue;
    if (stats.isFile()) sources.push({ from, to, sizeBytes: stats.size });
    else if (!stats.isDirectory()) throw new InputError("littlefs holds only files and directories", { file: shown });
    else if (above.some((ancestor) => isSameFile(ancestor, stats))) {
      throw new InputError("this link leads back to a folder above it", { file: shown });
    } else {
      const directory = { from, to, sizeBytes: undefined };
      sources.push(directory);
      collect(directory, [...above, stats], image, sources);
    }
  }
}

/** About twice the blocks that the files need, rounded up to a multiple of 16. */
function defaultBlockCount(sources: readonly Source[], blockSize: number): number {
  let blocks = 2;
  for (const { to, sizeBytes } of sources) {
    const isInline = sizeBytes !== undefined && sizeBytes <= Math.min(64, blockSize / 8);
    const entryBytes = 16 + to.length - to.lastIndexOf("/") + (isInline ? sizeBytes : 0);
    // A pair is two blocks, and a quarter full just after a split.
    blocks += Math.min(2, (8 * entryBytes) / blockSize);
    if (!isInline) blocks += sizeBytes === undefined ? 2 : Math.ceil(sizeBytes / (blockSize - 8));
  }
  return Math.ceil((2 * blocks) / 16) * 16;
}
