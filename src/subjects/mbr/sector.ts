// The 512 bytes of a master or extended boot record.
import { parseBootSector } from "../fat/boot-sector.ts";
import { viewOf } from "../volumes/bytes.ts";
import { endOf, type SectorRange } from "../volumes/ranges.ts";

export const BOOT_CODE_BYTES = 440;
const ENTRIES_OFFSET = 446;
const ENTRY_BYTES = 16;
export const PROTECTIVE_TYPE = 0xee;
export const BOOTABLE = 0x80;
export const SECTORS_MAX = 0xffffffff;

export interface Entry extends SectorRange {
  readonly status: number;
  readonly type: number;
}

export function hasBootSignature(sector: Uint8Array): boolean {
  return sector[510] === 0x55 && sector[511] === 0xaa;
}

export function isUsed(entry: Entry): boolean {
  return entry.type !== 0 && entry.size !== 0;
}

export function decodeEntries(sector: Uint8Array): Entry[] {
  const view = viewOf(sector);
  return [0, 1, 2, 3].map((slot) => {
    const at = ENTRIES_OFFSET + slot * ENTRY_BYTES;
    const [start, size] = [view.getUint32(at + 8, true), view.getUint32(at + 12, true)];
    return { status: sector[at], type: sector[at + 4], start, size };
  });
}

/** What the first sector of a disk holds. A FAT boot sector ends with the same two bytes as an MBR. */
export function classify(sector: Uint8Array): "mbr" | "protective" | "damaged" | "none" {
  if (!hasBootSignature(sector)) return "none";
  const entries = decodeEntries(sector);
  const plausible = entries.every(({ status }) => status === 0 || status === BOOTABLE);
  // Partitioning a FAT disk leaves its old boot sector in the boot code, so the sector is an MBR if it has real entries.
  // An entry at sector 0 does not count: mkfs.fat and mformat write one that only describes the volume itself.
  if (parseBootSector(sector) && !(plausible && entries.some((entry) => isUsed(entry) && entry.start > 0))) {
    return "none";
  }
  if (entries.some(({ type }) => type === PROTECTIVE_TYPE)) return "protective";
  return plausible ? "mbr" : "damaged";
}

/** Empties the four entries and sets the boot signature. */
export function clearEntries(sector: Uint8Array): void {
  sector.fill(0, ENTRIES_OFFSET, 510).set([0x55, 0xaa], 510);
}

/** The entry's start is counted from the start of the disk, and is stored counted from `origin`. */
export function encodeEntry(sector: Uint8Array, slot: number, entry: Entry, origin = 0): void {
  const at = ENTRIES_OFFSET + slot * ENTRY_BYTES;
  sector.set([entry.status, ...encodeChs(entry.start), entry.type, ...encodeChs(endOf(entry) - 1)], at);
  viewOf(sector).setUint32(at + 8, entry.start - origin, true);
  viewOf(sector).setUint32(at + 12, entry.size, true);
}

/** Cylinder, head and sector on the conventional 255 heads of 63 sectors, stopping at the highest address. */
function encodeChs(address: number): number[] {
  const limited = Math.min(address, 1024 * 255 * 63 - 1);
  const track = Math.floor(limited / 63);
  const cylinder = Math.floor(track / 255);
  return [track % 255, ((cylinder >> 8) << 6) | ((limited % 63) + 1), cylinder & 0xff];
}
