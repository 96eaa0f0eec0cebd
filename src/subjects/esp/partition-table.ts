// Espressif's partition table, as it lies in the flash of an ESP32: entries of 32 bytes, then an MD5 of them.
import { createHash } from "node:crypto";
import { sameBytes, viewOf } from "../volumes/bytes.ts";
import { findOverlap } from "../volumes/ranges.ts";
import { TableError } from "../volumes/table-error.ts";

export interface EspPartition {
  readonly label: string;
  readonly type: number;
  readonly subtype: number;
  /** From the start of the flash. */
  readonly offsetBytes: number;
  readonly sizeBytes: number;
  readonly encrypted: boolean;
  readonly readOnly: boolean;
}

export interface EspTable {
  /** Where it was found in the bytes. */
  readonly offsetBytes: number;
  /** A project can turn the MD5 off. */
  readonly hasMd5: boolean;
  readonly partitions: readonly EspPartition[];
}

/** The names that partitions.csv uses. */
export const ESP_TYPES: Readonly<Record<string, number>> = { app: 0, data: 1, bootloader: 2, partition_table: 3 };

/** By type. */
export const ESP_SUBTYPES: Readonly<Record<number, Readonly<Record<string, number>> | undefined>> = {
  [ESP_TYPES.app]: {
    factory: 0x00,
    ...Object.fromEntries(Array.from({ length: 16 }, (_, slot) => [`ota_${slot}`, 0x10 + slot])),
    test: 0x20,
    tee_0: 0x30,
    tee_1: 0x31,
  },
  [ESP_TYPES.data]: {
    ota: 0x00,
    phy: 0x01,
    nvs: 0x02,
    coredump: 0x03,
    nvs_keys: 0x04,
    efuse: 0x05,
    undefined: 0x06,
    esphttpd: 0x80,
    fat: 0x81,
    spiffs: 0x82,
    littlefs: 0x83,
    tee_ota: 0x90,
  },
  [ESP_TYPES.bootloader]: { primary: 0x00, ota: 0x01, recovery: 0x02 },
  [ESP_TYPES.partition_table]: { primary: 0x00, ota: 0x01 },
};

export const USUAL_OFFSET = 0x8000;
export const SECTOR_BYTES = 0x1000;
/** A project moves the table up to make room for a larger bootloader, but not by much. */
const OFFSET_MAX = 0x100000;
const TABLE_BYTES = 0xc00;
const ENTRY_BYTES = 32;
const Magic = { partition: 0x50aa, md5: 0xebeb, end: 0xffff } as const;
const Field = { type: 2, subtype: 3, offset: 4, size: 8, label: 12, flags: 28, md5: 16 } as const;

/** What is wrong with a list of partitions, wherever it was read from. */
function espTableProblem(partitions: readonly EspPartition[]): string | undefined {
  const ranges = partitions.map(({ label, offsetBytes, sizeBytes }) => ({
    name: JSON.stringify(label),
    start: offsetBytes,
    size: sizeBytes,
  }));
  const absurd = ranges.find(({ start, size }) => start + size > 2 ** 32);
  if (absurd) return `partition ${absurd.name} ends past 4 GiB`;
  const pair = findOverlap(ranges);
  return pair && `partitions ${pair[0].name} and ${pair[1].name} overlap at 0x${pair[1].start.toString(16)}`;
}

function decodeEntry(entry: Uint8Array): EspPartition {
  const view = viewOf(entry);
  const flags = view.getUint32(Field.flags, true);
  return {
    label: Buffer.from(entry.subarray(Field.label, Field.flags)).toString().split("\0")[0],
    type: entry[Field.type],
    subtype: entry[Field.subtype],
    offsetBytes: view.getUint32(Field.offset, true),
    sizeBytes: view.getUint32(Field.size, true),
    encrypted: (flags & 1) !== 0,
    readOnly: (flags & 2) !== 0,
  };
}

/** Firmware can hold the two bytes of the magic by chance, but hardly a label and flags that make sense too. */
function startsTable(bytes: Uint8Array, at: number): boolean {
  if (at + ENTRY_BYTES > bytes.length) return false;
  const view = viewOf(bytes);
  const hasLabel = bytes[at + Field.label] > 0x20 && bytes[at + Field.label] < 0x7f;
  return view.getUint16(at, true) === Magic.partition && hasLabel && view.getUint32(at + Field.flags, true) < 0x100;
}

function readTableAt(bytes: Uint8Array, offsetBytes: number): EspTable {
  const corrupt = (reason: string): TableError =>
    new TableError("ECORRUPT", `the ESP32 partition table at 0x${offsetBytes.toString(16)} is damaged: ${reason}`);
  const table = bytes.subarray(offsetBytes, offsetBytes + TABLE_BYTES);
  const partitions: EspPartition[] = [];
  let hasMd5 = false;
  for (let at = 0; !hasMd5; at += ENTRY_BYTES) {
    const entry = table.subarray(at, at + ENTRY_BYTES);
    if (entry.length < ENTRY_BYTES) throw corrupt("it has no end");
    const magic = viewOf(entry).getUint16(0, true);
    if (magic === Magic.end) break;
    if (magic === Magic.partition) partitions.push(decodeEntry(entry));
    else if (magic !== Magic.md5) throw corrupt(`entry ${partitions.length + 1} is neither a partition nor the end`);
    else if (sameBytes(createHash("md5").update(table.subarray(0, at)).digest(), entry.subarray(Field.md5)))
      hasMd5 = true;
    else throw corrupt("its entries do not match its MD5");
  }
  const problem = espTableProblem(partitions);
  if (problem) throw corrupt(problem);
  return { offsetBytes, hasMd5, partitions };
}

/** The table in a dump of the flash, or in partition-table.bin. It throws a `TableError` if the table is damaged. */
export function findEspTable(bytes: Uint8Array): EspTable | undefined {
  if (startsTable(bytes, USUAL_OFFSET)) return readTableAt(bytes, USUAL_OFFSET);
  for (let at = 0; at <= OFFSET_MAX; at += SECTOR_BYTES) if (startsTable(bytes, at)) return readTableAt(bytes, at);
  return undefined;
}
