// A UF2 file is blocks of 512 bytes. Each has an address, its number, the count of all blocks, and some data.
import { blockSize, decodeBlock, encodeBlock, type UF2BlockData, UF2DecodeError, UF2Flags, uf2Families } from "uf2";
import { type Segment, segmentError } from "../../../emubd/image.ts";
import { InputError } from "../../../io/input-error.ts";
import { unknownName } from "../../../io/suggest.ts";
import { joinRecords } from "./records.ts";

const MAGIC = Buffer.from("UF2\n\x57\x51\x5d\x9e", "latin1");
/** Bootloaders such as the RP2040's take no other size. */
const PAYLOAD_BYTES = 256;
const PIECE_BLOCKS = 256;
const RP2_ABSOLUTE_FAMILY = 0xe48bff57;

export const isUf2 = (bytes: Uint8Array): boolean => MAGIC.equals(bytes.subarray(0, MAGIC.length));

function decode(file: string, bytes: Uint8Array, block: number): UF2BlockData {
  const refuse = (reason: string): InputError => segmentError(file, { block }, reason);
  const own = bytes.subarray(block * blockSize, (block + 1) * blockSize);
  if (own.length < blockSize) throw refuse(`the file is truncated: the block has ${own.length} of ${blockSize} bytes`);
  let decoded: UF2BlockData;
  try {
    decoded = decodeBlock(own);
  } catch (error) {
    throw error instanceof UF2DecodeError ? refuse(error.message) : error;
  }
  const { flags, blockNumber, totalBlocks } = decoded;
  if (flags & UF2Flags.fileContainer) throw refuse("it holds part of a named file, not of a flash image");
  if (blockNumber >= totalBlocks) throw refuse(`it has the number ${blockNumber}, but counts ${totalBlocks} blocks`);
  return decoded;
}

/** Tools for the RP2350 add one block of filler, "0 of 2", to work around erratum E10 of its boot ROM. */
function isErratumBlock({ boardFamily, totalBlocks, payload }: UF2BlockData): boolean {
  return boardFamily === RP2_ABSOLUTE_FAMILY && totalBlocks === 2 && payload.every((byte) => byte === 0xef);
}

export function readUf2(file: string, bytes: Uint8Array): Segment[] {
  const records: Segment[] = [];
  // Files can be joined with `cat`, and each part then counts its own blocks.
  const parts = new Map<number, { block: number; found: number }>();
  for (let block = 0; block * blockSize < bytes.length; block++) {
    const decoded = decode(file, bytes, block);
    if (isErratumBlock(decoded)) continue;
    const { flags, flashAddress, payload, totalBlocks } = decoded;
    parts.set(totalBlocks, { block, found: (parts.get(totalBlocks)?.found ?? 0) + 1 });
    if (!(flags & UF2Flags.notMainFlash)) records.push({ address: flashAddress, bytes: payload, block });
  }
  const segments = joinRecords(file, records);
  for (const [total, { block, found }] of parts) {
    if (found % total === 0) continue;
    throw segmentError(file, { block }, `it counts ${total} blocks, but the file has ${found}: is it truncated?`);
  }
  return segments;
}

/** A family ID, from its number or from a name such as RP2040. */
export function parseFamily(text: string): number {
  if (/^0x[\da-f]{1,8}$/i.test(text)) return Number(text);
  const family = uf2Families.find(({ shortName }) => shortName.toLowerCase() === text.toLowerCase());
  if (family) return family.id;
  const names = uf2Families.map(({ shortName }) => shortName);
  throw new InputError(`--family takes an ID such as 0xe48bff56, or a name: ${unknownName("family", text, names)}`);
}

export function* writeUf2(bytes: Uint8Array, address: number, family?: number): Generator<Uint8Array> {
  const totalBlocks = Math.ceil(bytes.length / PAYLOAD_BYTES);
  const common = { flags: family === undefined ? 0 : UF2Flags.familyIDPresent, boardFamily: family ?? 0, totalBlocks };
  for (let first = 0; first < totalBlocks; first += PIECE_BLOCKS) {
    const count = Math.min(PIECE_BLOCKS, totalBlocks - first);
    const piece = new Uint8Array(count * blockSize);
    for (let blockNumber = first; blockNumber < first + count; blockNumber++) {
      const at = blockNumber * PAYLOAD_BYTES;
      const block = {
        ...common,
        blockNumber,
        flashAddress: address + at,
        payload: bytes.subarray(at, at + PAYLOAD_BYTES),
      };
      encodeBlock(block, piece, (blockNumber - first) * blockSize);
    }
    yield piece;
  }
}
