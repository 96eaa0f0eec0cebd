import { type Disk, overwrites, roundUp } from "../volumes/disk.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { encodeHeader, HEADER_BYTES, parseHeader, TfsError, type TfsHeader } from "./header.ts";

export interface TfsOptions {
  /**
   * 1 (the default) is the format as published: a cut can leave the header unreadable. 2 also keeps a spare after it,
   * in erase blocks of its own, and any cut leaves the old header or the new one.
   */
  copies?: 1 | 2;
}

// Every field is in the first of a header's sectors.
const SECTOR_BYTES = 512;
const HEADER_SECTORS = HEADER_BYTES / SECTOR_BYTES;

function openSectors(disk: Disk): SectorDevice {
  return new SectorDevice(disk, { sectorSize: SECTOR_BYTES, discardUnreadable: true });
}

function spareSector(sectors: SectorDevice): number {
  return roundUp(HEADER_SECTORS, sectors.sectorsAtRisk);
}

function readCopy(sectors: SectorDevice, first: number): TfsHeader | TfsError {
  const count = Math.min(HEADER_SECTORS, sectors.sectorCount - first);
  const bytes = count > 0 ? sectors.tryReadSectors(first, count) : new Uint8Array(0);
  if (!bytes) return new TfsError("UNREADABLE", "the device cannot read it");
  try {
    return parseHeader(bytes);
  } catch (error) {
    if (error instanceof TfsError) return error;
    throw error;
  }
}

/** Throws the first copy's `TfsError` if no copy is valid. */
export function readHeader(disk: Disk, { copies = 1 }: TfsOptions = {}): TfsHeader {
  const sectors = openSectors(disk);
  const first = readCopy(sectors, 0);
  if (!(first instanceof TfsError)) return first;
  const spare = copies === 2 && first.mayBeTorn ? readCopy(sectors, spareSector(sectors)) : first;
  if (spare instanceof TfsError) throw first;
  return spare;
}

export function writeHeader(disk: Disk, header: TfsHeader, { copies = 1 }: TfsOptions = {}): void {
  const bytes = encodeHeader(header);
  const sectors = openSectors(disk);
  const places = copies === 2 ? [spareSector(sectors), 0] : [0];
  const needed = places[0] + HEADER_SECTORS;
  if (needed > sectors.sectorCount) throw new RangeError(`the device needs ${needed * SECTOR_BYTES} bytes or more`);
  // Readers use the first copy if it is valid, and else the spare. The copy that they use now is written last.
  if (copies === 2 && readCopy(sectors, 0) instanceof TfsError) places.reverse();

  for (const first of places) {
    // Complements cannot show a write that stopped between two fields and left the old ones after it. An erase rules
    // that out on flash, and zeros do where there is none.
    if (overwrites(disk)) {
      sectors.commitSectors(first, new Uint8Array(HEADER_BYTES));
      sectors.writeSectors(first, bytes.subarray(0, SECTOR_BYTES));
    } else {
      sectors.writeSectors(first, bytes);
    }
    sectors.sync();
  }
}
