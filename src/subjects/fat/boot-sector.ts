import { toLatin1, viewOf } from "../volumes/bytes.ts";

export type FatType = 12 | 16 | 32;

export interface FatLayout {
  type: FatType;
  sectorSize: number;
  sectorCount: number;
  clusterSize: number;
  clusterCount: number;
  fatCopies: number;
  /** 0 on FAT32, where the root directory can grow. */
  rootEntries: number;
  /** The name of the tool that formatted it. */
  creator: string;
  serialNumber?: number;
  /** The boot sector's own. One in the root directory outranks it. */
  label?: string;
}

export const FAT12_CLUSTERS_MAX = 4084;
export const FAT16_CLUSTERS_MAX = 65524;

const isPowerOfTwo = (value: number): boolean => value > 0 && (value & (value - 1)) === 0;

/** The layout that the first 512 bytes of a volume declare, or undefined if they are not a FAT boot sector. */
export function parseBootSector(bytes: Uint8Array): FatLayout | undefined {
  if (bytes.length < 512 || ![0xeb, 0xe9, 0xe8].includes(bytes[0])) return undefined;
  const view = viewOf(bytes);
  const sectorSize = view.getUint16(11, true);
  const clusterSectors = bytes[13];
  const reservedSectors = view.getUint16(14, true);
  const fatCopies = bytes[16];
  const rootEntries = view.getUint16(17, true);
  const sectorCount = view.getUint16(19, true) || view.getUint32(32, true);
  const isFat32 = view.getUint16(22, true) === 0;
  const fatSectors = isFat32 ? view.getUint32(36, true) : view.getUint16(22, true);
  if (!isPowerOfTwo(sectorSize) || sectorSize < 512 || sectorSize > 4096) return undefined;
  if (!isPowerOfTwo(clusterSectors) || reservedSectors === 0 || fatCopies === 0 || fatSectors === 0) return undefined;

  const systemSectors = reservedSectors + fatCopies * fatSectors + Math.ceil((rootEntries * 32) / sectorSize);
  const clusterCount = Math.floor((sectorCount - systemSectors) / clusterSectors);
  const extension = isFat32 ? 66 : 38;
  return {
    type: isFat32 ? 32 : clusterCount > FAT12_CLUSTERS_MAX ? 16 : 12,
    sectorSize,
    sectorCount,
    clusterSize: clusterSectors * sectorSize,
    clusterCount,
    fatCopies,
    rootEntries,
    creator: toLatin1(bytes.subarray(3, 11)).trimEnd(),
    ...(bytes[extension] === 0x29 && {
      serialNumber: view.getUint32(extension + 1, true),
      label: toLatin1(bytes.subarray(extension + 5, extension + 16)).trimEnd(),
    }),
  };
}
