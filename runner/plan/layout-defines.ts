// A test ID must replay without its geometry, so a geometry's uneven sectors and its partitions travel in two defines,
// SECTOR_MAP and PARTITION_MAP. Each holds a list as one number, which may be wider than 64 bits. 0 is the empty list.
//
// The number is a row of bytes, lowest first, with a last byte of 1. Each field takes 7 bits of a byte, and the eighth
// says that more follow. Stored IDs depend on this, so it cannot change.
import { hexAddress, type Partition, type SectorRun } from "../../emubd/layout.ts";
import { InputError } from "../../io/input-error.ts";

/** Sizes and offsets are mostly powers of two, so each is stored as an odd number and a shift. */
const SHIFTS = 64n;
const MAP_BYTES_MAX = 8192;

function shortened(bytes: number): bigint {
  let [odd, shift] = [BigInt(bytes), 0n];
  for (; odd > 0n && odd % 2n === 0n; shift++) odd /= 2n;
  return odd * SHIFTS + shift;
}

const lengthened = (field: bigint): number => Number((field / SHIFTS) << (field % SHIFTS));

function pack(fields: readonly bigint[]): bigint {
  if (fields.length === 0) return 0n;
  const bytes: number[] = [];
  for (let field of fields) {
    for (; field >= 128n; field >>= 7n) bytes.push(128 + Number(field & 127n));
    bytes.push(Number(field));
  }
  return BigInt(`0x1${Buffer.from(bytes.reverse()).toString("hex")}`);
}

/** Reads entries with `entry`, which takes as many fields as it needs, until none is left. */
function unpack<Entry>(define: string, value: bigint, entry: (next: () => bigint) => Entry): Entry[] {
  if (value === 0n) return [];
  const refuse = (): never => {
    throw new InputError(
      `${define} holds no valid list; if it comes from a test ID, that may be cut short or mistyped`,
    );
  };
  const hex = value.toString(16);
  if (!hex.startsWith("1") || hex.length % 2 === 0 || hex.length === 1 || hex.length > 2 * MAP_BYTES_MAX) refuse();
  const bytes = [...Buffer.from(hex.slice(1), "hex")];
  const next = (): bigint => {
    const byte = bytes.pop() ?? refuse();
    return byte < 128 ? BigInt(byte) : BigInt(byte - 128) + (next() << 7n);
  };
  const entries: Entry[] = [];
  while (bytes.length > 0) entries.push(entry(next));
  return entries;
}

export function packSectors(runs: readonly SectorRun[]): bigint {
  return pack(runs.flatMap(([count, size]) => [BigInt(count), shortened(size)]));
}

export function unpackSectors(value: bigint): SectorRun[] {
  return unpack("SECTOR_MAP", value, (next) => [Number(next()), lengthened(next())]);
}

export function packPartitions(partitions: readonly Partition[]): bigint {
  return pack(
    partitions.flatMap(({ name, offset, size, readOnly }) => [
      BigInt(2 * name.length + Number(readOnly)),
      ...Array.from(name, (letter) => BigInt(letter.charCodeAt(0))),
      shortened(offset),
      shortened(size),
    ]),
  );
}

export function unpackPartitions(value: bigint): Partition[] {
  return unpack("PARTITION_MAP", value, (next) => {
    const head = next();
    let name = "";
    while (BigInt(name.length) < head / 2n) name += String.fromCharCode(Number(next()));
    return { name, offset: lengthened(next()), size: lengthened(next()), readOnly: head % 2n === 1n };
  });
}

/** How people read and write the value of a define that is more than a number. */
export interface ValueText {
  format(value: bigint): string;
  /** Undefined if the text does not have this form. */
  parse(text: string): bigint | undefined;
}

const NUMBER = "(0x[\\da-f]{1,13}|\\d{1,15})";
const SECTOR_RUN = /^([1-9]\d{0,8})x([1-9]\d{0,8})$/i;
const PARTITION = new RegExp(`^([\\w.-]+)@${NUMBER}\\+${NUMBER}(\\+ro)?$`, "i");

function listText<Entry>(
  [packList, unpackList]: [(entries: Entry[]) => bigint, (value: bigint) => Entry[]],
  [separator, pattern]: [string, RegExp],
  format: (entry: Entry) => string,
  parse: (match: RegExpExecArray) => Entry,
): ValueText {
  return {
    format: (value) => unpackList(value).map(format).join(separator) || "0",
    parse: (text) => {
      // The long form of an ID has the number itself, which may be too wide for an expression.
      if (/^\d+$/.test(text)) return BigInt(text);
      const matches = text.split(separator).map((part) => pattern.exec(part.trim()));
      return matches.every((match) => match !== null) ? packList(matches.map(parse)) : undefined;
    },
  };
}

/** `4x16384+1x65536`, and `boot@0x0+0x8000+ro/storage@0x8000+0x8000`. */
export const LIST_DEFINES: ReadonlyMap<string, ValueText> = new Map([
  [
    "SECTOR_MAP",
    listText<SectorRun>(
      [packSectors, unpackSectors],
      ["+", SECTOR_RUN],
      (run) => run.join("x"),
      ([, count, size]) => [Number(count), Number(size)],
    ),
  ],
  [
    "PARTITION_MAP",
    listText<Partition>(
      [packPartitions, unpackPartitions],
      ["/", PARTITION],
      ({ name, offset, size, readOnly }) => `${name}@${hexAddress(offset)}+${hexAddress(size)}${readOnly ? "+ro" : ""}`,
      ([, name, offset, size, flag]) => ({
        name,
        offset: Number(offset),
        size: Number(size),
        readOnly: flag !== undefined,
      }),
    ),
  ],
]);
