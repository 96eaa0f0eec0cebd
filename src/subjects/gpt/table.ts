import { type Disk, roundDown, roundUp } from "../volumes/disk.ts";
import {
  alignRanges,
  byStart,
  contains,
  defaultAlignment,
  findOverlap,
  formatRange,
  gaps,
  grownSize,
  isRange,
  largestOf,
  type PlacementRequest,
  partitionByNumber,
  place,
  type SectorRange,
} from "../volumes/ranges.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { TableError } from "../volumes/table-error.ts";
import { isGuid, UNUSED_GUID } from "./guid.ts";

export interface GptPartition extends SectorRange {
  /** As in Linux: its slot in the entry array, from 1. */
  readonly number: number;
  readonly type: string;
  readonly guid: string;
  readonly attributes: bigint;
  /** At most 36 UTF-16 code units. */
  readonly name: string;
}

/** What a header says about the layout of the disk. */
export interface GptLayout {
  readonly sectorSize: number;
  readonly sectorCount: number;
  readonly firstUsable: number;
  readonly lastUsable: number;
  readonly entryCount: number;
  readonly entrySize: number;
}

/** Plain data. The functions here return a changed copy, and only `writeGpt` touches the disk. */
export interface Gpt extends GptLayout {
  readonly diskGuid: string;
  /** The first sector of the primary entry array: 2, unless a boot loader has to go there. */
  readonly entriesStart: number;
  /** New partitions start on a multiple of this many sectors. It is not stored on the disk. */
  readonly alignment: number;
  /** In order of number. */
  readonly partitions: readonly GptPartition[];
}

export interface NewGpt {
  /** GUIDs are never made up here, because a test has to replay. Outside tests, use `crypto.randomUUID()`. */
  diskGuid: string;
  /** 512 (the default) or 4096. */
  sectorSize?: number;
  /** Default: 128. */
  entryCount?: number;
  /** The least room for each entry array. Default: the 16 KiB that UEFI requires. Less breaks that rule. */
  reservedBytes?: number;
}

export interface NewGptPartition extends PlacementRequest {
  type: string;
  guid: string;
  name?: string;
  attributes?: bigint;
  /** Default: the lowest free slot. */
  number?: number;
}

export const SECTOR_SIZES: readonly number[] = [512, 4096];
export const NAME_UNITS_MAX = 36;
/** 32,768 entries of the usual size, where disks have 128. */
const ENTRIES_BYTES_MAX = 4 << 20;
/** UEFI reserves this much for each entry array, however few entries it has. A table with less is still read. */
const RESERVED_BYTES = 16384;

export function entrySectors({ entryCount, entrySize, sectorSize }: Omit<GptLayout, `${string}Usable`>): number {
  return Math.ceil((entryCount * entrySize) / sectorSize);
}

/** The sectors to set aside for each entry array. */
function reservedSectors(layout: Omit<GptLayout, `${string}Usable`>, reservedBytes = RESERVED_BYTES): number {
  return Math.max(entrySectors(layout), Math.ceil(reservedBytes / layout.sectorSize));
}

/** The last sector that shares no erase block with the backup, so that writing the table never puts data at risk. */
function lastUsableOn(sectors: SectorDevice, arraySectors: number): number {
  return roundDown(sectors.sectorCount - 1 - arraySectors, sectors.sectorsAtRisk) - 1;
}

/** An empty table for this disk. */
export function createGpt(disk: Disk, { diskGuid, sectorSize = 512, entryCount = 128, reservedBytes }: NewGpt): Gpt {
  const sectors = new SectorDevice(disk, { sectorSize });
  const shape = { sectorSize, sectorCount: sectors.sectorCount, entryCount, entrySize: 128 };
  const firstUsable = roundUp(2 + reservedSectors(shape, reservedBytes), sectors.sectorsAtRisk);
  const lastUsable = lastUsableOn(sectors, reservedSectors(shape, reservedBytes));
  if (lastUsable < firstUsable) {
    throw new TableError(
      "ENOSPC",
      `a disk of ${shape.sectorCount} sectors is too small for ${entryCount} entries, and the ${reservedBytes ?? RESERVED_BYTES} bytes that each copy reserves`,
    );
  }
  const alignment = defaultAlignment(sectors);
  return validated({ ...shape, firstUsable, lastUsable, diskGuid, entriesStart: 2, alignment, partitions: [] });
}

/** What is wrong with the size of the entry array. Nothing may be allocated for it before this is known. */
export function arrayProblem({ entryCount, entrySize }: GptLayout): string | undefined {
  if (entrySize < 128 || !Number.isInteger(Math.log2(entrySize))) {
    return `an entry size of ${entrySize} bytes is not a power of two from 128`;
  }
  if (!Number.isInteger(entryCount) || entryCount < 1 || entryCount * entrySize > ENTRIES_BYTES_MAX) {
    return `an entry count of ${entryCount} is not from 1 to ${Math.floor(ENTRIES_BYTES_MAX / entrySize)}`;
  }
  return undefined;
}

/** Everything that is wrong with a table, as sentences. Empty if it can be written. */
export function validateGpt(table: Gpt): string[] {
  const { sectorSize, firstUsable, lastUsable, entriesStart, partitions } = table;
  const problems = [arrayProblem(table)];
  if (!SECTOR_SIZES.includes(sectorSize)) problems.push(`a sector has 512 or 4096 bytes, not ${sectorSize}`);
  if (!isGuid(table.diskGuid)) problems.push(`the disk GUID ${table.diskGuid} is not a GUID`);
  if (!isRange(usableRange(table))) problems.push(`no sector is usable from ${firstUsable} to ${lastUsable}`);
  if (entriesStart < 2 || entriesStart + entrySectors(table) > firstUsable) {
    problems.push("the entries do not fit between the header and the first usable sector");
  }
  if (lastUsable + entrySectors(table) + 1 >= table.sectorCount) {
    problems.push(`the backup does not fit between sector ${lastUsable} and the end of the disk`);
  }
  for (const [index, partition] of partitions.entries()) {
    const problem = partitionProblem(table, partition, partitions[index - 1]?.number ?? 0);
    if (problem) problems.push(`partition ${partition.number} ${problem}`);
  }
  const pair = findOverlap(partitions);
  if (pair) problems.push(`partitions ${pair[0].number} and ${pair[1].number} overlap at sector ${pair[1].start}`);
  return problems.filter((problem) => problem !== undefined);
}

function partitionProblem(table: Gpt, partition: GptPartition, previousNumber: number): string | undefined {
  const { number, type, guid, name, attributes } = partition;
  if (!Number.isInteger(number) || number < 1 || number > table.entryCount) {
    return `is not one of the ${table.entryCount} entries`;
  }
  if (number <= previousNumber) return "is repeated or out of order";
  if (!isGuid(type) || type === UNUSED_GUID) return `cannot have type ${type}`;
  if (!isGuid(guid)) return `has ${guid} as its GUID, which is not a GUID`;
  if (name.length > NAME_UNITS_MAX || name.includes("\0")) {
    return `needs a name of at most ${NAME_UNITS_MAX} UTF-16 code units, with no NUL`;
  }
  if (attributes !== BigInt.asUintN(64, attributes)) return "has attributes that do not fit in 64 bits";
  if (!isRange(partition) || !contains(usableRange(table), partition)) {
    return `(${formatRange(partition)}) is not inside the usable ${formatRange(usableRange(table))}`;
  }
  return undefined;
}

/** The table with its GUIDs in upper case, as they are read back. */
export function validated(table: Gpt): Gpt {
  const problems = validateGpt(table);
  if (problems.length > 0) throw new TableError("EINVAL", `not a valid GPT: ${problems.join("; ")}`);
  const partitions = table.partitions.map((p) => ({ ...p, type: p.type.toUpperCase(), guid: p.guid.toUpperCase() }));
  return { ...table, diskGuid: table.diskGuid.toUpperCase(), partitions };
}

export function usableRange({ firstUsable, lastUsable }: GptLayout): SectorRange {
  return { start: firstUsable, size: lastUsable - firstUsable + 1 };
}

function unusedRanges(table: Gpt): SectorRange[] {
  return gaps(usableRange(table), table.partitions);
}

/** The aligned ranges that a new partition could fill. */
export function freeRanges(table: Gpt): SectorRange[] {
  return alignRanges(unusedRanges(table), table.alignment);
}

/** The size of the largest partition that could be added, in sectors. */
export function largestSize(table: Gpt): number {
  return largestOf(freeRanges(table));
}

/** The most that a partition can grow to without moving, in sectors. */
export function maximumSize(table: Gpt, number: number): number {
  return grownSize(partitionByNumber(table.partitions, number), unusedRanges(table));
}

export function addPartition(table: Gpt, request: NewGptPartition): Gpt {
  const { type, guid, name = "", attributes = 0n } = request;
  const { partitions } = table;
  const hole = partitions.findIndex((partition, index) => partition.number !== index + 1);
  const number = request.number ?? (hole < 0 ? partitions.length : hole) + 1;
  if (request.number === undefined && number > table.entryCount) {
    throw new TableError("ENOSPC", `all ${table.entryCount} entries are in use`);
  }
  const added = { number, type, guid, ...place(unusedRanges(table), table.alignment, request), attributes, name };
  const changed = validated({ ...table, partitions: [...partitions, added].sort((a, b) => a.number - b.number) });
  // Cloned disks do repeat GUIDs, so this is not a reason to refuse a table that was read.
  const twin = partitions.find((partition) => partition.guid === guid.toUpperCase());
  if (twin) throw new TableError("EINVAL", `partition ${twin.number} already has the GUID ${twin.guid}`);
  return changed;
}

/** The other partitions keep their numbers. */
export function removePartition(table: Gpt, number: number): Gpt {
  const removed = partitionByNumber(table.partitions, number);
  return { ...table, partitions: table.partitions.filter((partition) => partition !== removed) };
}

export function updatePartition(table: Gpt, number: number, changes: Partial<Omit<GptPartition, "number">>): Gpt {
  const old = partitionByNumber(table.partitions, number);
  return validated({ ...table, partitions: table.partitions.map((p) => (p === old ? { ...p, ...changes } : p)) });
}

/** Numbers the partitions from 1 in the order that they lie on the disk. */
export function sortPartitions(table: Gpt): Gpt {
  return { ...table, partitions: table.partitions.toSorted(byStart).map((p, index) => ({ ...p, number: index + 1 })) };
}

/** Adapts the table to the size that the disk has now, so that the usable sectors reach its end. */
export function fitToDisk(table: Gpt, disk: Disk): Gpt {
  const sectors = new SectorDevice(disk, { sectorSize: table.sectorSize });
  // A table that was made with less than the reserve stays so, because its partitions may use those sectors.
  const hasReserve = table.firstUsable - table.entriesStart >= reservedSectors(table);
  const lastUsable = lastUsableOn(sectors, hasReserve ? reservedSectors(table) : entrySectors(table));
  return validated({ ...table, sectorCount: sectors.sectorCount, lastUsable });
}
