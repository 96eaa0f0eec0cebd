import { isDeepStrictEqual } from "node:util";
import type { Disk } from "../volumes/disk.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { TableError } from "../volumes/table-error.ts";
import { type Copy, PRIMARY_SECTOR, readCopy } from "./copy.ts";
import { protectedEnd, protectiveProblem } from "./protective-mbr.ts";
import { type Gpt, SECTOR_SIZES } from "./table.ts";

export interface GptOptions {
  /** Default: found by trying 512 and 4096. */
  sectorSize?: number;
}

export interface GptReport {
  table: Gpt;
  source: "primary" | "backup";
  /** What `repairGpt` would repair, as sentences. */
  problems: string[];
}

interface Found {
  sectors: SectorDevice;
  primary: Copy;
  /** The primary copy if it is valid, and else the backup. */
  chosen: Copy;
  table: Gpt;
}

/** If the disk has grown since the table was written, the backup is at the old end. */
function readBackup(sectors: SectorDevice, primary: Copy): Copy {
  const last = readCopy(sectors, Math.max(sectors.sectorCount - 1, PRIMARY_SECTOR + 1));
  if (last.table) return last;
  const elsewhere = [primary.otherSector, protectedEnd(sectors)]
    .filter((sector): sector is number => sector !== undefined && sector > PRIMARY_SECTOR && sector < last.sector)
    .map((sector) => readCopy(sectors, sector));
  return elsewhere.find((copy) => copy.table) ?? last;
}

/** The valid copy to read, or why there is none. */
export function locate(disk: Disk, { sectorSize }: GptOptions = {}): Found | TableError {
  const tried: { sectors: SectorDevice; primary: Copy }[] = [];
  for (const size of sectorSize === undefined ? SECTOR_SIZES : [sectorSize]) {
    const sectors = new SectorDevice(disk, { sectorSize: size });
    const primary = readCopy(sectors, PRIMARY_SECTOR);
    if (primary.table) return { sectors, primary, chosen: primary, table: primary.table };
    tried.push({ sectors, primary });
  }
  let failure: TableError | undefined;
  for (const { sectors, primary } of tried) {
    const backup = readBackup(sectors, primary);
    if (backup.table) return { sectors, primary, chosen: backup, table: backup.table };
    if (primary.state === "truncated") {
      failure ??= new TableError("ETRUNCATED", `the GPT disk is truncated: ${primary.reason}`);
    } else if (primary.state !== "absent" || backup.state !== "absent") {
      const reasons = `primary: ${primary.reason}; backup: ${backup.reason}`;
      failure ??= new TableError("ECORRUPT", `both copies of the GPT are damaged (${reasons})`);
    }
  }
  if (failure) return failure;
  if (protectedEnd(tried[0].sectors) === undefined) return new TableError("ENOTABLE", "the disk has no GPT");
  return new TableError("ECORRUPT", "the disk has a protective MBR but no GPT header: it is truncated or damaged");
}

function located(disk: Disk, options: GptOptions): Found {
  const found = locate(disk, options);
  if (found instanceof TableError) throw found;
  return found;
}

/** Reads the primary copy, or the backup if that is damaged. It throws a `TableError` if neither is valid. */
export function readGpt(disk: Disk, options: GptOptions = {}): Gpt {
  return located(disk, options).table;
}

/** Reads the table as `readGpt` does, and checks the other copy and the protective MBR too. */
export function inspectGpt(disk: Disk, options: GptOptions = {}): GptReport {
  const { sectors, primary, chosen, table } = located(disk, options);
  const backup = chosen === primary ? readBackup(sectors, primary) : chosen;
  const problems = [protectiveProblem(sectors)];
  if (!primary.table) problems.push(`the primary copy is damaged: ${primary.reason}`);
  if (!backup.table) {
    problems.push(`the backup copy is damaged: ${backup.reason}`);
  } else if (!isDeepStrictEqual({ ...backup.table, entriesStart: table.entriesStart }, table)) {
    problems.push("the backup copy differs from the primary");
  } else if (backup.sector !== sectors.sectorCount - 1) {
    problems.push("the backup copy is not at the end of the disk");
  } else if (primary.table && (primary.otherSector !== backup.sector || backup.otherSector !== primary.sector)) {
    problems.push("the headers do not point at each other");
  }
  const source = chosen === primary ? "primary" : "backup";
  return { table, source, problems: problems.filter((problem) => problem !== undefined) };
}
