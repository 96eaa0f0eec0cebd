import * as FatFs from "js-fatfs";
import { viewOf } from "../volumes/bytes.ts";
import type { Disk } from "../volumes/disk.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { FAT12_CLUSTERS_MAX, FAT16_CLUSTERS_MAX, type FatType, parseBootSector } from "./boot-sector.ts";
import { Driver, type Sectors } from "./driver.ts";
import { FatError } from "./fat-error.ts";

export interface FormatOptions {
  /** Default: what FatFs picks for the size. FAT16 needs about 4,200 sectors and FAT32 about 66,600. */
  type?: FatType;
  /** Default: 512. */
  sectorSize?: number;
  /** In bytes. Default: the smallest that suits `type` on FAT12 and FAT16, else FatFs's choice. */
  clusterSize?: number;
  /** Default: 2. */
  fatCopies?: 1 | 2;
  /** The size of the root directory on FAT12 and FAT16, filling whole sectors. Default: 512. */
  rootEntries?: number;
}

const WORK_BYTES = 32768;
const CLUSTER_SECTORS: readonly number[] = [1, 2, 4, 8, 16, 32, 64, 128];

/** Makes an empty volume that fills the device, with no partition table. */
export function formatFat(disk: Disk, options: FormatOptions = {}): void {
  const sectors = new SectorDevice(disk, { sectorSize: options.sectorSize });
  checkOptions(sectors, options);
  const clusterSize = options.clusterSize ?? smallestCluster(sectors, options.type);
  const chosen = { ...options, clusterSize };
  // FatFs picks FAT12 or FAT16 by itself, so find out which before anything is overwritten.
  if (options.type !== undefined && rehearse(sectors, chosen) !== options.type) {
    const size = `${sectors.sectorCount} sectors${options.clusterSize ? ` in clusters of ${clusterSize} bytes` : ""}`;
    throw new FatError("EINVAL", `cannot format: ${size} do not make a FAT${options.type} volume`);
  }
  makeVolume(sectors, chosen);
}

/** Refuses options that FatFs would silently replace with its defaults. */
function checkOptions({ sectorSize }: Sectors, { clusterSize, fatCopies = 2, rootEntries = 512 }: FormatOptions): void {
  const refuse = (reason: string): never => {
    throw new FatError("EINVAL", `cannot format: ${reason}`);
  };
  if (clusterSize !== undefined && !CLUSTER_SECTORS.includes(clusterSize / sectorSize)) {
    refuse(`clusterSize must be a power of two from ${sectorSize} to ${128 * sectorSize}, not ${clusterSize}`);
  }
  if (fatCopies !== 1 && fatCopies !== 2) refuse(`fatCopies must be 1 or 2, not ${fatCopies}`);
  if (rootEntries < 1 || rootEntries > 32768 || rootEntries % (sectorSize / 32) !== 0) {
    refuse(`rootEntries must be a multiple of ${sectorSize / 32} up to 32768, not ${rootEntries}`);
  }
}

/** 0 leaves the choice to FatFs. */
function smallestCluster({ sectorSize, sectorCount }: Sectors, type: FatType | undefined): number {
  if (type !== 12 && type !== 16) return 0;
  const clustersMax = type === 12 ? FAT12_CLUSTERS_MAX : FAT16_CLUSTERS_MAX;
  return sectorSize * (CLUSTER_SECTORS.find((size) => sectorCount / size <= clustersMax) ?? 128);
}

/** The type that formatting would give, with nothing written. */
function rehearse(sectors: SectorDevice, options: FormatOptions): FatType | undefined {
  let type: FatType | undefined;
  try {
    makeVolume(
      {
        ...sectors,
        readSectors: (first, count) => sectors.readSectors(first, count),
        writeSectors: (first, data) => {
          if (first === 0) type = parseBootSector(data)?.type;
        },
        sync: () => {},
      },
      options,
    );
  } catch (error) {
    if (!(error instanceof FatError)) throw error;
  }
  return type;
}

function makeVolume(sectors: Sectors, { type, clusterSize = 0, fatCopies = 2, rootEntries = 0 }: FormatOptions): void {
  const driver = new Driver(sectors);
  const parameters = driver.allocate(FatFs.sizeof_MKFS_PARM);
  const work = driver.allocate(WORK_BYTES);
  const kinds = (type === 32 ? 0 : FatFs.FM_FAT) | (type === 12 || type === 16 ? 0 : FatFs.FM_FAT32);
  const view = viewOf(driver.heap);
  view.setUint8(parameters + FatFs.offsetof_MKFS_PARM_fmt, kinds | FatFs.FM_SFD);
  view.setUint8(parameters + FatFs.offsetof_MKFS_PARM_n_fat, fatCopies);
  view.setUint32(parameters + FatFs.offsetof_MKFS_PARM_n_root, rootEntries, true);
  view.setUint32(parameters + FatFs.offsetof_MKFS_PARM_au_size, clusterSize, true);
  const result = driver.call("f_mkfs", "", parameters, work, WORK_BYTES);
  driver.stop();
  driver.check(result, `format ${sectors.sectorCount} sectors`);
}
