import { toLatin1, viewOf } from "../volumes/bytes.ts";
import type { FatLayout } from "./boot-sector.ts";

const ENTRY_BYTES = 32;
/** A directory has at most 65,536 entries. The limit also ends a chain of clusters that is a cycle. */
const DIRECTORY_BYTES_MAX = 65536 * ENTRY_BYTES;
const FirstByte = { end: 0x00, deleted: 0xe5, escapedE5: 0x05 } as const;
const Attribute = { label: 0x08, directory: 0x10, longName: 0x0f, all: 0x3f } as const;

/** The parts of the root directory in order: one fixed area, or on FAT32 a chain of clusters. */
function* rootDirectory(volume: Uint8Array, layout: FatLayout): Generator<Uint8Array> {
  const { type, sectorSize, clusterSize, clusterCount, fatCopies, rootEntries } = layout;
  const view = viewOf(volume);
  const fatStart = view.getUint16(14, true) * sectorSize;
  const fatBytes = (type === 32 ? view.getUint32(36, true) : view.getUint16(22, true)) * sectorSize;
  const afterFats = fatStart + fatCopies * fatBytes;
  if (type !== 32) return yield volume.subarray(afterFats, afterFats + rootEntries * ENTRY_BYTES);
  let cluster = view.getUint32(44, true);
  for (let read = 0; read < DIRECTORY_BYTES_MAX && cluster >= 2 && cluster < clusterCount + 2; read += clusterSize) {
    const start = afterFats + (cluster - 2) * clusterSize;
    yield volume.subarray(start, start + clusterSize);
    cluster = view.getUint32(fatStart + 4 * cluster, true) & 0x0fffffff;
  }
}

/**
 * The label in the root directory, or else that in the boot sector. Windows and FatFs change only the first.
 * `volume` must hold all the sectors of the layout.
 */
export function volumeLabel(volume: Uint8Array, layout: FatLayout): string | undefined {
  for (const part of rootDirectory(volume, layout)) {
    for (let at = 0; at + ENTRY_BYTES <= part.length; at += ENTRY_BYTES) {
      const [first, attributes] = [part[at], part[at + 11] & Attribute.all];
      if (first === FirstByte.end) return layout.label;
      if (first === FirstByte.deleted || attributes === Attribute.longName) continue;
      if ((attributes & (Attribute.label | Attribute.directory)) !== Attribute.label) continue;
      const name = Uint8Array.of(first === FirstByte.escapedE5 ? 0xe5 : first, ...part.subarray(at + 1, at + 11));
      return toLatin1(name).trimEnd();
    }
  }
  return layout.label;
}
