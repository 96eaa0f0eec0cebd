// What an image file holds, and how that is placed on a device. src/image/read-image.ts reads the files.
import { InputError, type Place } from "../io/input-error.ts";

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
  /** Set if the bytes are known to include spare bytes. */
  pages?: PageLayout;
}

/** What placing an image needs to know about a device. */
export interface ImageTarget {
  sizeBytes: number;
  eraseSize: number;
  /** The page of a NAND part, or else the prog size. */
  pageBytes: number;
  erasedByte: number;
  /** The address of the device's first byte, if it has one. */
  baseAddress?: number;
}

const NAND_PAGE_BYTES_MIN = 256;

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

/** The layout that the size of a dump gives away: that of the whole device, or of whole blocks, with spare bytes. */
function layoutBySize(dumpBytes: number, { sizeBytes, eraseSize, pageBytes }: ImageTarget): PageLayout | undefined {
  if (pageBytes < NAND_PAGE_BYTES_MIN) return undefined;
  if (dumpBytes > sizeBytes) {
    const spareBytes = ((dumpBytes - sizeBytes) * pageBytes) / sizeBytes;
    return Number.isInteger(spareBytes) && spareBytes <= pageBytes / 8 ? { pageBytes, spareBytes } : undefined;
  }
  if (dumpBytes % eraseSize === 0) return undefined;
  // Most parts have 16 or 32 spare bytes for each 512 bytes of data.
  const share = [32, 16].find((divisor) => dumpBytes % (eraseSize + eraseSize / divisor) === 0);
  return share === undefined ? undefined : { pageBytes, spareBytes: pageBytes / share };
}

/** The load address that stands for the device's first byte. */
function startAddress({ segments: [first] }: Image, { sizeBytes, eraseSize, baseAddress }: ImageTarget): number {
  if (baseAddress && first.address >= baseAddress) return baseAddress;
  if (baseAddress || first.address < sizeBytes) return 0;
  return first.address - (first.address % eraseSize);
}

/** The bytes that a device starts with, from its first byte on. They may end before the device does. */
export function imageBytes(image: Image, target: ImageTarget): Uint8Array {
  const { file, format, segments } = image;
  const { sizeBytes } = target;
  if (format === "binary") {
    const [{ bytes: dump }] = segments;
    const pages = image.pages ?? layoutBySize(dump.length, target);
    const data = pages ? withoutSpare(dump, pages) : dump;
    if (data.length <= sizeBytes) return data;
    throw new InputError(`the image has ${data.length} bytes, but the device holds only ${sizeBytes}`, { file });
  }
  const start = startAddress(image, target);
  const outside = segments.find((segment) => segmentEnd(segment) > start + sizeBytes);
  if (outside) {
    const data = `${addressText(outside.address)} to ${addressText(segmentEnd(outside) - 1)}`;
    const first = target.baseAddress || start;
    const device = `${addressText(first)} to ${addressText(first + sizeBytes - 1)}`;
    throw segmentError(file, outside, `the data from ${data} does not fit on the device, which is at ${device}`);
  }
  return flatten(segments, start, target.erasedByte);
}
