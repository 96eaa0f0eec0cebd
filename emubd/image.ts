// What an image file holds, and how that is placed on a device. src/image/read-image.ts reads the files.
import { InputError, type Place } from "../io/input-error.ts";
import type { DeviceConfig } from "./config.ts";
import type { Device } from "./device.ts";
import { Sectors } from "./layout.ts";

/** How a raw dump of NAND is laid out: each page of data is followed by its spare bytes. */
export interface PageLayout {
  pageBytes: number;
  spareBytes: number;
}

/** A run of bytes with no gap. */
export interface Segment {
  address: number;
  bytes: Uint8Array;
  /** Where it starts in the file: a line of text, or a block of UF2, which count from 0. */
  line?: number;
  block?: number;
}

/** Plain data, so that it can be sent to a worker. */
export interface Image {
  file: string;
  /** A binary image has one segment, at address 0. The other formats have load addresses. */
  format: "binary" | "Intel HEX" | "S-record" | "UF2";
  /** At least one, in order of address, with no overlap. */
  segments: Segment[];
  /** Set if the contents show the layout. It has no spare bytes if they show that there are none. */
  pages?: PageLayout;
}

/** What placing an image needs to know about a device. */
export interface ImageTarget {
  sizeBytes: number;
  eraseSize: number;
  /** The page of a NAND part, or else the prog size. */
  pageBytes: number;
  /** Those of each page, if the device has them. */
  spareBytes?: number;
  erasedByte: number;
  /** The address of the device's first byte, if it has one. */
  baseAddress?: number;
}

/** Serial NOR flash has pages of 256 bytes. */
const NAND_PAGE_BYTES_MIN = 512;

export const addressText = (address: number): string => `0x${address.toString(16).padStart(8, "0")}`;
export const segmentEnd = ({ address, bytes }: Segment): number => address + bytes.length;

export function segmentError(file: string, { line, block }: Partial<Segment>, reason: string): InputError {
  const place: Place = { file, line };
  return new InputError(block === undefined ? reason : `UF2 block ${block}: ${reason}`, place);
}

/** The bytes from address `start` to the end of the last segment. Gaps are erased flash. */
export function flatten(segments: readonly Segment[], start: number, erasedByte = 0xff): Uint8Array {
  if (segments.length === 1 && segments[0].address === start) return segments[0].bytes;
  const flat = new Uint8Array(segmentEnd(segments[segments.length - 1]) - start).fill(erasedByte);
  for (const { address, bytes } of segments) flat.set(bytes, address - start);
  return flat;
}

/** How many of the first `dumpBytes` bytes of a dump are data. */
export function dataBytesIn(dumpBytes: number, { pageBytes, spareBytes }: PageLayout): number {
  const stride = pageBytes + spareBytes;
  return Math.floor(dumpBytes / stride) * pageBytes + Math.min(dumpBytes % stride, pageBytes);
}

export function withoutSpare(dump: Uint8Array, pages: PageLayout): Uint8Array {
  const { pageBytes, spareBytes } = pages;
  if (spareBytes === 0) return dump;
  const data = new Uint8Array(dataBytesIn(dump.length, pages));
  for (let from = 0, to = 0; to < data.length; from += pageBytes + spareBytes, to += pageBytes) {
    data.set(dump.subarray(from, from + pageBytes), to);
  }
  return data;
}

function spareBytesOf(dump: Uint8Array, { pageBytes, spareBytes }: PageLayout): Uint8Array {
  const spare = new Uint8Array(dump.length - dataBytesIn(dump.length, { pageBytes, spareBytes }));
  for (let from = pageBytes, to = 0; to < spare.length; from += pageBytes + spareBytes, to += spareBytes) {
    spare.set(dump.subarray(from, from + spareBytes), to);
  }
  return spare;
}

/** The layout that the size of a dump shows: it has spare bytes if it then is the whole device, or whole blocks of it. */
export function layoutBySize(dumpBytes: number, target: ImageTarget): PageLayout | undefined {
  const { sizeBytes, eraseSize, pageBytes } = target;
  const resemblesNand = pageBytes >= NAND_PAGE_BYTES_MIN && eraseSize > pageBytes;
  if (!resemblesNand && !target.spareBytes) return undefined;
  if (dumpBytes <= sizeBytes && dumpBytes % eraseSize === 0) return undefined;
  const ofWholeDevice = ((dumpBytes - sizeBytes) * pageBytes) / sizeBytes;
  // Most parts have 16 or 32 spare bytes for each 512 bytes of data.
  const usual = target.spareBytes ? [target.spareBytes] : [pageBytes / 32, pageBytes / 16];
  const spareBytes = [...(ofWholeDevice <= pageBytes / 8 ? [ofWholeDevice] : []), ...usual].find(
    (count) => Number.isInteger(count) && count > 0 && dumpBytes % (eraseSize + (eraseSize / pageBytes) * count) === 0,
  );
  return spareBytes === undefined ? undefined : { pageBytes, spareBytes };
}

/** The load address that stands for the device's first byte. */
function startAddress({ segments: [first] }: Image, { sizeBytes, eraseSize, baseAddress }: ImageTarget): number {
  if (baseAddress && first.address >= baseAddress) return baseAddress;
  if (baseAddress !== undefined || first.address < sizeBytes) return 0;
  return first.address - (first.address % eraseSize);
}

/** What a device starts with, from its first byte on. It may end before the device does. */
export interface PlacedImage {
  data: Uint8Array;
  /** Those of all pages, one after another. Only if the dump has the device's own layout. */
  spare?: Uint8Array;
}

export function placeImage(image: Image, target: ImageTarget): PlacedImage {
  const { file, format, segments } = image;
  const { sizeBytes } = target;
  if (format === "binary") {
    const [{ bytes: dump }] = segments;
    const pages = image.pages ?? layoutBySize(dump.length, target);
    const data = pages ? withoutSpare(dump, pages) : dump;
    if (data.length > sizeBytes) {
      throw new InputError(`the image has ${data.length} bytes, but the device holds only ${sizeBytes}`, { file });
    }
    const keepsSpare = pages?.pageBytes === target.pageBytes && pages.spareBytes === target.spareBytes;
    return { data, spare: keepsSpare ? spareBytesOf(dump, pages) : undefined };
  }
  const start = startAddress(image, target);
  const outside = segments.find((segment) => segmentEnd(segment) > start + sizeBytes);
  if (outside) {
    const data = `${addressText(outside.address)} to ${addressText(segmentEnd(outside) - 1)}`;
    const first = target.baseAddress || start;
    const device = `${addressText(first)} to ${addressText(first + sizeBytes - 1)}`;
    throw segmentError(file, outside, `the data from ${data} does not fit on the device, which is at ${device}`);
  }
  return { data: flatten(segments, start, target.erasedByte) };
}

export function imageTarget(config: DeviceConfig): ImageTarget {
  return {
    sizeBytes: new Sectors(config).sizeBytes,
    eraseSize: config.eraseSize,
    pageBytes: config.pageSize || config.progSize,
    spareBytes: config.spareSize,
    erasedByte: Math.max(config.eraseValue, 0),
    baseAddress: config.baseAddress,
  };
}

/** Each run of a plan makes a new device, so the last placement of an image is kept. */
const lastPlaced = new WeakMap<Image, PlacedImage & { key: string }>();

export function loadImageOn(device: Device, image: Image): void {
  const target = imageTarget(device.config);
  const key = JSON.stringify(target);
  let placed = lastPlaced.get(image);
  if (placed?.key !== key) placed = { key, ...placeImage(image, target) };
  lastPlaced.set(image, placed);
  device.loadImage(placed.data, placed.spare);
}
