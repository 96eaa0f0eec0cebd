// The part of an image file that `brownout image` looks at.
import type { DeviceConfig } from "../../emubd/config.ts";
import {
  addressText,
  flatten,
  type Image,
  imageTarget,
  layoutBySize,
  type PageLayout,
  placeImage,
  type Segment,
  segmentEnd,
  segmentError,
  withoutSpare,
} from "../../emubd/image.ts";
import { InputError } from "../../io/input-error.ts";
import { findPartition } from "../subjects/volumes/index.ts";
import { geometryPartition } from "./geometry.ts";
import { startOfLittleFs } from "./locate.ts";
import { areasOf, readImage } from "./read-image.ts";

/** Which part of a file to look at, and how to read it. */
export interface Region {
  /** A number or a label. */
  partition?: number | string;
  /** Counted from the start of the partition, if there is one. In a file with load addresses, it can be an address. */
  offset?: number;
  blockSize?: number;
  pages?: PageLayout;
  /** The geometry of `-G`. */
  device?: DeviceConfig;
}

/** A copy in RAM, so that nothing can change the file. */
export interface ImageFile {
  readonly file: string;
  readonly format: Image["format"];
  /** The layout of the spare bytes that were removed. */
  readonly pages?: PageLayout;
  readonly bytes: Uint8Array;
  /** The value of `--offset` that stands for the first of these bytes. */
  readonly offset: number;
  /** The bytes end with their partition, so no more of them can have been trimmed off. */
  readonly isWholePartition?: boolean;
  readonly region: Region;
}

export function readImageFile(file: string, region: Region): ImageFile {
  return selectRegion(readImage(file, { mayResembleGzip: Boolean(region.offset) }), region);
}

export function selectRegion(image: Image, region: Region): ImageFile {
  const { file, format } = image;
  const { partition, device } = region;
  const target = format === "binary" && device ? imageTarget(device) : undefined;
  const pages = region.pages ?? image.pages ?? (target && layoutBySize(image.segments[0].bytes.length, target));
  const { bytes, address, isWholePartition } =
    partition === undefined
      ? flatBytes({ ...image, pages }, region.offset)
      : partitionBytes({ ...image, pages }, partition, device);

  const { offset = 0 } = region;
  const skipped = offset >= address ? offset - address : offset;
  const given = `--offset 0x${offset.toString(16)}`;
  if (skipped >= bytes.length) {
    const whole = partition === undefined ? "the image" : `partition ${partition}`;
    const from = address > 0 ? `, from ${addressText(address)}` : "";
    throw new InputError(`${given} is past the end: ${whole} has ${bytes.length} bytes${from}`, { file });
  }
  const start = skipped > 0 ? startOfLittleFs(bytes, skipped) : undefined;
  if (start !== undefined && start >= 0 && start < skipped) {
    throw new InputError(`${given} is block 1 of a littlefs: use --offset 0x${(address + start).toString(16)}`, {
      file,
    });
  }
  return { file, format, pages, bytes: bytes.subarray(skipped), offset: address + skipped, isWholePartition, region };
}

interface Part {
  bytes: Uint8Array;
  /** Of the first byte. */
  address: number;
  isWholePartition?: boolean;
}

function flatBytes(image: Image, wantedAddress?: number): Part {
  const area = chooseArea(image, wantedAddress);
  const [{ address }] = area;
  const flat = flatten(area, address);
  if (flat.length === 0) throw new InputError("the file is empty", { file: image.file });
  return { bytes: image.pages ? withoutSpare(flat, image.pages) : flat, address };
}

/** A partition of the geometry comes before one of a table in the image. */
function partitionBytes(image: Image, partition: number | string, device: DeviceConfig | undefined): Part {
  const known = device && geometryPartition(device, partition);
  const whole = known ? { bytes: placeImage(image, imageTarget(device)).data, address: 0 } : flatBytes(image);
  const { offsetBytes, sizeBytes } =
    known ?? readingTables(image.file, () => findPartition(whole.bytes, partition, whole.address));
  const bytes = whole.bytes.subarray(offsetBytes, offsetBytes + sizeBytes);
  if (bytes.length === 0) throw new InputError(`the image ends before partition ${partition}`, { file: image.file });
  return { bytes, address: 0, isWholePartition: bytes.length === sizeBytes };
}

/** Data that lies very far apart is not one flash. An address then has to say which part is meant. */
function chooseArea({ file, segments }: Image, address: number | undefined): Segment[] {
  const areas = areasOf(segments);
  if (areas.length === 1) return areas[0];
  const chosen = address === undefined ? undefined : areas.findLast(([first]) => first.address <= address);
  if (chosen) return chosen;
  const [before, [far]] = areas;
  const gap = `the data at ${addressText(far.address)} is too far from the rest, which ends at ${addressText(segmentEnd(before[before.length - 1]))}`;
  const choices = [before[0], far].map((first) => `--offset 0x${first.address.toString(16)}`).join(" or ");
  throw segmentError(file, far, `${gap}; to read one part, use ${choices}`);
}

/** Runs a reader of partition tables or headers, and adds the file's name to what it finds wrong with the image. */
export function readingTables<Result>(file: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    const isDefect = !(error instanceof Error) || error instanceof TypeError || error instanceof RangeError;
    throw isDefect ? error : new InputError(error.message, { file });
  }
}
