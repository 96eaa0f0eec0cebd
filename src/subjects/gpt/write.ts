import type { Disk } from "../volumes/disk.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { TableError } from "../volumes/table-error.ts";
import { type CopyPlace, encodeEntries, encodeHeader, PRIMARY_SECTOR } from "./copy.ts";
import { writeProtectiveMbr } from "./protective-mbr.ts";
import { type GptOptions, type GptReport, inspectGpt, locate } from "./read.ts";
import { entrySectors, type Gpt, validated } from "./table.ts";

/** Writes both copies and the protective MBR, so that any cut leaves the old table or the new one. */
export function writeGpt(disk: Disk, table: Gpt): void {
  const sectors = new SectorDevice(disk, { sectorSize: table.sectorSize, discardUnreadable: true });
  validated({ ...table, sectorCount: sectors.sectorCount });
  const last = sectors.sectorCount - 1;
  const primary: CopyPlace = { ownSector: PRIMARY_SECTOR, otherSector: last, entriesStart: table.entriesStart };
  const backup: CopyPlace = { ownSector: last, otherSector: PRIMARY_SECTOR, entriesStart: last - entrySectors(table) };

  // Readers use the primary copy if it is valid, and else the backup. The copy that they use now is written last,
  // so that it stays valid until the other one is complete.
  const old = locate(disk);
  const backupIsLive =
    !(old instanceof TableError) &&
    old.chosen !== old.primary &&
    (old.chosen.sector + 1) * old.table.sectorSize > backup.entriesStart * table.sectorSize;

  const entries = encodeEntries(table);
  for (const place of backupIsLive ? [primary, backup] : [backup, primary]) {
    // Header first: half-written entries could match the CRC in an old header, and so bring an old table back.
    sectors.commitSectors(place.ownSector, encodeHeader(table, place, entries.crc));
    sectors.commitSectors(place.entriesStart, entries.bytes);
  }
  writeProtectiveMbr(sectors);
}

/** Repairs whatever `inspectGpt` finds, from the copy that is valid. Returns what was found. */
export function repairGpt(disk: Disk, options: GptOptions = {}): GptReport {
  const report = inspectGpt(disk, options);
  if (report.problems.length > 0) writeGpt(disk, report.table);
  return report;
}
