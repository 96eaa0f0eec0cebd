import type { Disk } from "../volumes/disk.ts";
import {
  alignRanges,
  contains,
  defaultAlignment,
  endOf,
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
import { BOOT_CODE_BYTES, PROTECTIVE_TYPE, SECTORS_MAX } from "./sector.ts";

export interface MbrPartition extends SectorRange {
  /** As in Linux: 1 to 4 by slot, then the logical partitions from 5 in the order of their chain. */
  readonly number: number;
  readonly type: number;
  readonly bootable: boolean;
  /** For a logical partition, the sector of the extended boot record that describes it. */
  readonly record?: number;
}

/** Plain data. The functions here return a changed copy, and only `writeMbr` touches the disk. */
export interface Mbr {
  readonly sectorSize: number;
  readonly sectorCount: number;
  /** New partitions start on a multiple of this many sectors. It is not stored on the disk. */
  readonly alignment: number;
  /** 440 bytes. */
  readonly bootCode: Uint8Array;
  /** The 32-bit disk identifier. */
  readonly signature: number;
  /** In order of number. */
  readonly partitions: readonly MbrPartition[];
}

export interface MbrOptions {
  /** Default: 512. An MBR does not record it. */
  sectorSize?: number;
}

export interface NewMbrPartition extends PlacementRequest {
  type: number;
  bootable?: boolean;
  /** Put it inside the extended partition. */
  logical?: boolean;
}

export const MBR_TYPES = Object.freeze({ fat12: 0x01, extended: 0x05, fat32: 0x0c, fat16: 0x0e, linux: 0x83 });
export const FIRST_LOGICAL = 5;
export const LOGICALS_MAX = 1024;

export function isExtended({ type }: { type: number }): boolean {
  return type === 0x05 || type === 0x0f || type === 0x85;
}

export const primariesOf = (table: Mbr): MbrPartition[] => table.partitions.filter((p) => p.number < FIRST_LOGICAL);
export const logicalsOf = (table: Mbr): MbrPartition[] => table.partitions.filter((p) => p.number >= FIRST_LOGICAL);
export const extendedOf = (table: Mbr): MbrPartition | undefined => primariesOf(table).find(isExtended);

/** An empty table for this disk. */
export function createMbr(disk: Disk, options: MbrOptions & { signature?: number; bootCode?: Uint8Array } = {}): Mbr {
  const sectors = new SectorDevice(disk, { sectorSize: options.sectorSize });
  const given = options.bootCode ?? [];
  const bootCode = new Uint8Array(Math.max(BOOT_CODE_BYTES, given.length));
  bootCode.set(given);
  const { sectorSize, sectorCount } = sectors;
  const alignment = defaultAlignment(sectors);
  return validated({ sectorSize, sectorCount, alignment, bootCode, signature: options.signature ?? 0, partitions: [] });
}

/** Everything that is wrong with a table, as sentences. Empty if it can be written. */
export function validateMbr(table: Mbr): string[] {
  const problems: string[] = [];
  if (table.sectorCount < 1) problems.push("the disk has no sectors");
  if (table.bootCode.length !== BOOT_CODE_BYTES) problems.push(`boot code must have ${BOOT_CODE_BYTES} bytes`);
  if (table.signature !== table.signature >>> 0) problems.push("the signature must be an unsigned 32-bit number");
  if (primariesOf(table).filter(isExtended).length > 1) problems.push("there is more than one extended partition");
  const logicals = logicalsOf(table);
  if (logicals.length > LOGICALS_MAX) problems.push(`there are more than ${LOGICALS_MAX} logical partitions`);
  const ordered = table.partitions.every(
    ({ number }, index) => Number.isInteger(number) && number > (table.partitions[index - 1]?.number ?? 0),
  );
  if (!ordered || logicals.some(({ number }, index) => number !== FIRST_LOGICAL + index)) {
    problems.push("partition numbers must rise, and those of logical partitions must count up from 5");
  }
  const extended = extendedOf(table);
  for (const partition of table.partitions) {
    const problem = partitionProblem(table, partition, extended);
    if (problem) problems.push(`partition ${partition.number} ${problem}`);
  }
  for (const group of [separatePrimaries(table), logicalSpace(table)]) {
    const pair = findOverlap<SectorRange & { number: number }>(group);
    if (pair) problems.push(`partitions ${pair[0].number} and ${pair[1].number} overlap at sector ${pair[1].start}`);
  }
  return problems;
}

function partitionProblem(table: Mbr, partition: MbrPartition, extended?: MbrPartition): string | undefined {
  const { number, type, start, size, record } = partition;
  if (type !== (type & 0xff) || type === 0 || type === PROTECTIVE_TYPE) return `cannot have type ${type}`;
  if (!isRange(partition)) return "needs a whole number as its start, and a positive one as its size";
  // In a hybrid ISO image, a partition starts at sector 0. An extended one cannot, since its record would be the MBR.
  if (start === 0 && isExtended(partition)) return "is extended, and covers the MBR itself";
  if (start > SECTORS_MAX || size > SECTORS_MAX) return "is beyond the 32-bit limit of an MBR";
  if (endOf(partition) > table.sectorCount) return `ends past the ${table.sectorCount} sectors of the disk`;
  if (number < FIRST_LOGICAL) return undefined;
  if (!extended) return "is logical, but there is no extended partition";
  if (isExtended(partition)) return "is logical, and so cannot be extended";
  if (!contains(extended, partition)) return `(${formatRange(partition)}) is not inside the extended partition`;
  const lowest = extended.start + (number === FIRST_LOGICAL ? 0 : 1);
  if (record === undefined || !Number.isInteger(record) || record < lowest || record >= start) {
    return "needs a sector before it for its record";
  }
  return undefined;
}

export function validated(table: Mbr): Mbr {
  const problems = validateMbr(table);
  if (problems.length > 0) throw new TableError("EINVAL", `not a valid MBR: ${problems.join("; ")}`);
  return table;
}

/** The primary partitions that may not overlap. One at sector 0 may hold others whole, as a hybrid ISO holds its EFI image. */
function separatePrimaries(table: Mbr): MbrPartition[] {
  const primaries = primariesOf(table);
  const outer = primaries.find(({ start }) => start === 0);
  if (!outer) return primaries;
  const isApart = (other: MbrPartition): boolean =>
    other.start >= endOf(outer) || (other.start > 0 && contains(outer, other));
  const others = primaries.filter((partition) => partition !== outer);
  return others.every(isApart) ? others : primaries;
}

/** The logical partitions and their records. */
function logicalSpace(table: Mbr): (SectorRange & { number: number })[] {
  return logicalsOf(table).flatMap((partition) =>
    partition.record === undefined
      ? [partition]
      : [partition, { number: partition.number, start: partition.record, size: 1 }],
  );
}

function primaryGaps(table: Mbr): SectorRange[] {
  return gaps({ start: 1, size: Math.min(table.sectorCount, SECTORS_MAX) - 1 }, primariesOf(table));
}

function logicalGaps(table: Mbr): SectorRange[] {
  const extended = extendedOf(table);
  return extended ? gaps({ start: extended.start + 1, size: extended.size - 1 }, logicalSpace(table)) : [];
}

/**
 * Where a new logical partition can lie. The first uses the record at the start of the extended partition. A later one
 * needs `lead` sectors before it for its own.
 */
function roomForLogical(table: Mbr, lead: number): SectorRange[] {
  return alignRanges(logicalGaps(table), 1, logicalsOf(table).length > 0 ? lead : 0);
}

/** The aligned ranges that a new primary or logical partition could fill. */
export function freeRanges(table: Mbr, { logical = false } = {}): SectorRange[] {
  return alignRanges(logical ? roomForLogical(table, table.alignment) : primaryGaps(table), table.alignment);
}

/** The size of the largest partition that could be added, in sectors. */
export function largestSize(table: Mbr, { logical = false } = {}): number {
  return largestOf(freeRanges(table, { logical }));
}

/** The most that a partition can grow to without moving, in sectors. */
export function maximumSize(table: Mbr, number: number): number {
  const partition = partitionByNumber(table.partitions, number);
  return grownSize(partition, number < FIRST_LOGICAL ? primaryGaps(table) : logicalGaps(table));
}

/** A primary partition takes the lowest free slot, and a logical one the end of the chain. */
export function addPartition(table: Mbr, request: NewMbrPartition): Mbr {
  const { type, bootable = false } = request;
  const location = request.logical ? placeLogical(table, request) : placePrimary(table, request);
  const partitions = [...table.partitions, { ...location, type, bootable }].sort((a, b) => a.number - b.number);
  return validated({ ...table, partitions });
}

function placePrimary(table: Mbr, request: PlacementRequest): SectorRange & { number: number } {
  const number = [1, 2, 3, 4].find((slot) => table.partitions.every((partition) => partition.number !== slot));
  if (!number) throw new TableError("ENOSPC", "all four primary slots are in use");
  return { number, ...place(primaryGaps(table), table.alignment, request) };
}

function placeLogical(table: Mbr, request: PlacementRequest): SectorRange & { number: number; record: number } {
  const extended = extendedOf(table);
  if (!extended) throw new TableError("EINVAL", "a logical partition needs an extended partition: add that first");
  // A whole alignment unit keeps the record out of the erase blocks of the partitions on either side.
  const lead = request.start === undefined ? table.alignment : 1;
  const range = place(roomForLogical(table, lead), table.alignment, request);
  const number = FIRST_LOGICAL + logicalsOf(table).length;
  const gapStart = logicalGaps(table).find((gap) => contains(gap, range))?.start ?? 0;
  const record = number === FIRST_LOGICAL ? extended.start : Math.max(gapStart, range.start - table.alignment);
  return { number, ...range, record };
}

/** Later logical partitions move down a number. Removing the extended partition removes all that it holds. */
export function removePartition(table: Mbr, number: number): Mbr {
  const removed = partitionByNumber(table.partitions, number);
  const others = (partitions: MbrPartition[]): MbrPartition[] => partitions.filter((other) => other !== removed);
  const logicals = others(isExtended(removed) ? [] : logicalsOf(table)).map((partition, index) => ({
    ...partition,
    number: FIRST_LOGICAL + index,
    record: index === 0 && number === FIRST_LOGICAL ? removed.record : partition.record,
  }));
  return { ...table, partitions: [...others(primariesOf(table)), ...logicals] };
}

export function updatePartition(
  table: Mbr,
  number: number,
  changes: Partial<Pick<MbrPartition, "size" | "type" | "bootable">>,
): Mbr {
  const old = partitionByNumber(table.partitions, number);
  return validated({ ...table, partitions: table.partitions.map((p) => (p === old ? { ...p, ...changes } : p)) });
}

/** Adapts the table to the size that the disk has now. An extended partition that is last on the disk grows to its end. */
export function fitToDisk(table: Mbr, disk: Disk): Mbr {
  const { sectorCount } = new SectorDevice(disk, { sectorSize: table.sectorSize });
  const resized = validated({ ...table, sectorCount });
  const extended = extendedOf(resized);
  if (!extended || primariesOf(resized).some(({ start }) => start > extended.start)) return resized;
  return updatePartition(resized, extended.number, { size: maximumSize(resized, extended.number) });
}
