import { type EspPartition, type EspTable, findEspTable } from "../esp/partition-table.ts";
import { parseBootSector } from "../fat/boot-sector.ts";
import { type GptReport, inspectGpt } from "../gpt/read.ts";
import { readMbr } from "../mbr/read.ts";
import { classify } from "../mbr/sector.ts";
import { isExtended, type Mbr, type MbrOptions } from "../mbr/table.ts";
import { quote } from "./bytes.ts";
import type { Disk } from "./disk.ts";
import { ImageDevice } from "./image-device.ts";
import { type ByteRange, PartitionView } from "./partition-view.ts";
import { partitionByNumber } from "./ranges.ts";
import { SectorDevice } from "./sector-device.ts";
import { TableError } from "./table-error.ts";

export type PartitionTable = ({ kind: "gpt" } & GptReport) | { kind: "mbr"; table: Mbr };

/** The disk's GPT or MBR, if any. The first sector decides, because a later format can leave an old GPT's backup behind. */
export function readPartitionTable(disk: Disk, options: MbrOptions = {}): PartitionTable | undefined {
  const sectors = new SectorDevice(disk);
  if (sectors.sectorCount === 0) return undefined;
  const first = sectors.tryReadSectors(0) ?? new Uint8Array(512);
  const kind = classify(first);
  if (kind === "mbr") return { kind, table: readMbr(disk, options) };
  if (kind === "none" && parseBootSector(first)) return undefined;
  try {
    return { kind: "gpt", ...inspectGpt(disk, options) };
  } catch (error) {
    if (error instanceof TableError && error.code === "ENOTABLE") return undefined;
    throw error;
  }
}

function locatePartition(disk: Disk, number: number, options: MbrOptions): ByteRange & { sectorSize: number } {
  const found = readPartitionTable(disk, options);
  if (!found) throw new TableError("ENOTABLE", `there is no partition ${number}: the disk has no GPT or MBR`);
  if (found.kind === "mbr" && isExtended(partitionByNumber(found.table.partitions, number))) {
    throw new TableError("EINVAL", `partition ${number} is the extended partition: those inside it count from 5`);
  }
  const { sectorSize, partitions } = found.table;
  const { start, size } = partitionByNumber<(typeof partitions)[number]>(partitions, number);
  return { offsetBytes: start * sectorSize, sizeBytes: size * sectorSize, sectorSize };
}

export interface ListedPartition extends ByteRange {
  table: "GPT" | "MBR" | "ESP32";
  number: number;
  /** Empty if it has none. */
  label: string;
}

/** Where an ESP32 partition lies in an image. A file with load addresses starts at the bootloader, which may be above 0. */
export function offsetInImage({ offsetBytes }: EspPartition, { partitions }: EspTable, loadAddress: number): number {
  const isFlashOffset = partitions.every((partition) => partition.offsetBytes >= loadAddress);
  return offsetBytes - (isFlashOffset ? loadAddress : 0);
}

/** The partitions of an image, or undefined if it has no table. `loadAddress` is that of its first byte. */
export function listPartitions(bytes: Uint8Array, loadAddress = 0): ListedPartition[] | undefined {
  const found = readPartitionTable(new ImageDevice(bytes));
  if (found) {
    const { sectorSize, partitions } = found.table;
    return partitions.map((partition) => ({
      table: found.kind === "gpt" ? "GPT" : "MBR",
      number: partition.number,
      label: "name" in partition ? partition.name : "",
      offsetBytes: partition.start * sectorSize,
      sizeBytes: partition.size * sectorSize,
    }));
  }
  const esp = findEspTable(bytes);
  return esp?.partitions.map((partition, index) => ({
    table: "ESP32",
    number: index + 1,
    label: partition.label,
    offsetBytes: offsetInImage(partition, esp, loadAddress),
    sizeBytes: partition.sizeBytes,
  }));
}

function partitionByLabel(partitions: ListedPartition[], label: string): ListedPartition {
  const [found, twin] = partitions.filter((partition) => partition.label === label);
  if (twin)
    throw new TableError("EINVAL", `partitions ${found.number} and ${twin.number} have this label: use a number`);
  if (found) return found;
  const names = partitions.map((partition) => (partition.label ? quote(partition.label) : partition.number));
  throw new TableError("ENOENT", `there is no partition ${quote(label)}: the table has ${names.join(", ") || "none"}`);
}

/** Where a GPT, MBR or ESP32 partition lies in an image, by its label or its number. Numbers are as in Linux. */
export function findPartition(bytes: Uint8Array, name: number | string, loadAddress = 0): ByteRange {
  const partitions = listPartitions(bytes, loadAddress);
  if (!partitions) {
    const reason = "the disk has no GPT or MBR, and no ESP32 partition table";
    throw new TableError("ENOTABLE", `there is no partition ${name}: ${reason}`);
  }
  const found = typeof name === "number" ? partitionByNumber(partitions, name) : partitionByLabel(partitions, name);
  // This refuses an extended partition.
  const { offsetBytes, sizeBytes } =
    found.table === "MBR" ? locatePartition(new ImageDevice(bytes), found.number, {}) : found;
  if (offsetBytes >= bytes.length) {
    const reason = `it starts at 0x${offsetBytes.toString(16)}, and the image has ${bytes.length} bytes`;
    throw new TableError("ETRUNCATED", `partition ${name} is erased or was not dumped: ${reason}`);
  }
  return { offsetBytes, sizeBytes };
}

/** A GPT or MBR partition as a device: of the disk's own blocks if it is made of whole ones, else of sectors. */
export function openPartition(disk: Disk, number: number, options: MbrOptions = {}): PartitionView {
  const range = locatePartition(disk, number, options);
  const aligned = range.offsetBytes % disk.eraseSize === 0 && range.sizeBytes % disk.eraseSize === 0;
  return new PartitionView(aligned ? disk : new SectorDevice(disk, { sectorSize: range.sectorSize }), range);
}
