// The one way in which an image file is read, by `brownout image`, by `--image` and for a case's `image`.
import { gunzipSync } from "node:zlib";
import { flatten, type Image, type Segment, segmentEnd } from "../../emubd/image.ts";
import { readBytes } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { decodeText } from "../../io/text.ts";
import { IMAGE_BYTES_MAX } from "./byte-count.ts";
import { readIntelHex } from "./formats/intel-hex.ts";
import { readSRecords } from "./formats/s-record.ts";
import { isUf2, readUf2 } from "./formats/uf2.ts";
import { hasMagicAt, startOfLittleFs } from "./locate.ts";
import { detectPageLayout } from "./page-layout.ts";

/** The longest string that Node can hold is a little more. */
const TEXT_BYTES_MAX = 500 * 2 ** 20;
const OPENING_BYTES = 4096;
/** How much erased flash is made up for the gaps of one image. */
const GAP_BYTES_MAX = 128 * 2 ** 20;

export interface ReadOptions {
  /** Take a file that only starts like gzip as it is. */
  mayResembleGzip?: boolean;
}

/** Reads a binary, Intel HEX, S-record or UF2 file, gzipped or not. The contents decide the format, not the name. */
export function readImage(file: string, options: ReadOptions = {}): Image {
  return parseImage(file, decompressed(file, readBytes(file, IMAGE_BYTES_MAX), options));
}

export function parseImage(file: string, bytes: Uint8Array): Image {
  const format = isUf2(bytes) ? "UF2" : textFormat(bytes);
  if (format === undefined) {
    return { file, format: "binary", segments: [{ address: 0, bytes }], pages: detectPageLayout(bytes) };
  }
  if (format === "UF2") return { file, format, segments: withFirstBlock(readUf2(file, bytes)) };
  if (bytes.length > TEXT_BYTES_MAX) {
    throw new InputError(`the file has ${bytes.length} bytes; the limit for ${format} is ${TEXT_BYTES_MAX}`, { file });
  }
  const read = format === "Intel HEX" ? readIntelHex : readSRecords;
  return { file, format, segments: withFirstBlock(read(file, decodeText(bytes))) };
}

/** Any early line may show the format, so that a damaged first line gets an error and is not taken for binary. */
function textFormat(bytes: Uint8Array): "Intel HEX" | "S-record" | undefined {
  const opening = decodeText(bytes.subarray(0, OPENING_BYTES));
  const record = /^\s*(:|S\d)[\da-f]{8,}\s*$/im.exec(opening);
  // A disk can hold such a file too, but then binary data comes before it.
  if (!record || /[^\P{Cc}\s]|\xff/u.test(opening.slice(0, record.index))) return undefined;
  return record[1] === ":" ? "Intel HEX" : "S-record";
}

/** Groups the segments into areas that can each be held in memory, such as internal and external flash. */
export function areasOf(segments: readonly Segment[]): Segment[][] {
  const areas = [[segments[0]]];
  let gapBytes = 0;
  for (let index = 1; index < segments.length; index++) {
    gapBytes += segments[index].address - segmentEnd(segments[index - 1]);
    if (gapBytes > GAP_BYTES_MAX) {
      areas.push([]);
      gapBytes = 0;
    }
    areas[areas.length - 1].push(segments[index]);
  }
  return areas;
}

/** A file may leave out an erased block 0, and so start with block 1 of a littlefs. An empty segment marks block 0. */
function withFirstBlock(segments: Segment[]): Segment[] {
  const [first] = segments;
  if (!hasMagicAt(first.bytes, 0)) return segments;
  const address = first.address + (startOfLittleFs(flatten(areasOf(segments)[0], first.address), 0) ?? 0);
  if (address === first.address || address < 0) return segments;
  return [{ ...first, address, bytes: new Uint8Array(0) }, ...segments];
}

function decompressed(file: string, bytes: Uint8Array, { mayResembleGzip }: ReadOptions): Uint8Array {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b || bytes[2] !== 8) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: IMAGE_BYTES_MAX });
  } catch (error) {
    // A revision count, or firmware before the file system, can start with the same three bytes.
    if (hasMagicAt(bytes, 0) || (mayResembleGzip && !file.endsWith(".gz"))) return bytes;
    const tooLarge = (error as NodeJS.ErrnoException).code === "ERR_BUFFER_TOO_LARGE";
    const reason = tooLarge ? "it unpacks to 2 GiB or more" : `bad gzip data: ${(error as Error).message}`;
    throw new InputError(reason, { file });
  }
}
