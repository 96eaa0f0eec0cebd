import { ESP_SUBTYPES, ESP_TYPES, type EspTable, findEspTable } from "../esp/partition-table.ts";
import { type FatLayout, parseBootSector } from "../fat/boot-sector.ts";
import { volumeLabel } from "../fat/label.ts";
import { GPT_TYPES } from "../gpt/guid.ts";
import type { GptReport } from "../gpt/read.ts";
import { usableRange } from "../gpt/table.ts";
import { MAGIC as LITTLEFS_MAGIC } from "../littlefs/tags.ts";
import { isExtended, MBR_TYPES, type Mbr } from "../mbr/table.ts";
import { compatibilityOf, HEADER_BYTES, parseHeader, TfsError, type TfsHeader } from "../tfs/header.ts";
import { quote, toHex, toLatin1 } from "./bytes.ts";
import { ImageDevice } from "./image-device.ts";
import { offsetInImage, readPartitionTable } from "./partitions.ts";
import { formatRange, type SectorRange } from "./ranges.ts";

type Field = [name: string, value: string];

export interface Description {
  format: string;
  fields: Field[];
}

/** The largest erase block that a spare TFS header is looked for behind. */
const SPARE_OFFSET_MAX = 1 << 20;

/**
 * The GPT, MBR, FAT volume or TFS header that an image starts with, or its ESP32 partition table; empty if there is
 * none. It throws if one is recognised but damaged beyond use. `loadAddress` is that of the first byte.
 */
export function describeImage(bytes: Uint8Array, loadAddress = 0): Description[] {
  const header = describeTfs(bytes);
  if (header) return [header];
  const found = readPartitionTable(new ImageDevice(bytes));
  if (found) return [found.kind === "gpt" ? describeGpt(found, bytes) : describeMbr(found.table, bytes)];
  const layout = parseBootSector(bytes);
  if (layout) return [describeFat(layout, bytes)];
  const esp = findEspTable(bytes);
  return esp ? [describeEsp(esp, bytes, loadAddress)] : [];
}

function hexNumber(value: number | bigint, digits: number): string {
  return `0x${value.toString(16).padStart(digits, "0")}`;
}

function withName<T>(text: string, value: T, names: Readonly<Record<string, T>>): string {
  const name = Object.keys(names).find((key) => names[key] === value);
  return name ? `${text} (${name})` : text;
}

function contentsAt(start: Uint8Array): string | false {
  if (toLatin1(start.subarray(8, 16)) === LITTLEFS_MAGIC) return "holds littlefs";
  const fat = parseBootSector(start);
  return fat ? `holds FAT${fat.type}` : compatibilityOf(start) !== undefined && "holds TFS";
}

function partitionField(
  partition: SectorRange & { number: number },
  sectorSize: number,
  image: Uint8Array,
  details: (string | false)[],
): Field {
  const contents = contentsAt(image.subarray(partition.start * sectorSize));
  const parts = [formatRange(partition), `${partition.size * sectorSize} bytes`, ...details, contents];
  return [`partition ${partition.number}`, parts.filter(Boolean).join(", ")];
}

function describeGpt({ table, source, problems }: GptReport, image: Uint8Array): Description {
  const fields: Field[] = [
    ["disk GUID", table.diskGuid],
    ["sector size", `${table.sectorSize}`],
    ["sectors", `${table.sectorCount}`],
    ["usable", formatRange(usableRange(table))],
    ["entries", `${table.partitions.length} of ${table.entryCount} used`],
    ["read from", `the ${source} copy`],
    ...problems.map((problem): Field => ["warning", problem]),
    ...table.partitions.map((partition) =>
      partitionField(partition, table.sectorSize, image, [
        withName(`type ${partition.type}`, partition.type, GPT_TYPES),
        partition.name !== "" && `name ${quote(partition.name)}`,
        partition.attributes !== 0n && `attributes ${hexNumber(partition.attributes, 16)}`,
      ]),
    ),
  ];
  return { format: "GPT", fields };
}

function describeMbr(table: Mbr, image: Uint8Array): Description {
  const fields: Field[] = [
    ["signature", hexNumber(table.signature, 8)],
    ["sector size", `${table.sectorSize}`],
    ["sectors", `${table.sectorCount}`],
    ["boot code", table.bootCode.some(Boolean) ? "present" : "none"],
    ...table.partitions.map((partition) => {
      const type = isExtended(partition) ? MBR_TYPES.extended : partition.type;
      return partitionField(partition, table.sectorSize, image, [
        withName<number>(`type ${hexNumber(partition.type, 2)}`, type, MBR_TYPES),
        partition.bootable && "bootable",
      ]);
    }),
  ];
  return { format: "MBR", fields };
}

function describeEsp(table: EspTable, image: Uint8Array, loadAddress: number): Description {
  const partitions = table.partitions.map((partition, index): Field => {
    const { label, type, subtype, offsetBytes, sizeBytes, encrypted, readOnly } = partition;
    const start = offsetInImage(partition, table, loadAddress);
    const parts = [
      `label ${quote(label)}`,
      `offset ${hexNumber(offsetBytes, 1)}`,
      `${sizeBytes} bytes`,
      withName(`type ${hexNumber(type, 2)}`, type, ESP_TYPES),
      withName(`subtype ${hexNumber(subtype, 2)}`, subtype, ESP_SUBTYPES[type] ?? {}),
      encrypted && "encrypted",
      readOnly && "read-only",
      start >= image.length ? "not in the image" : contentsAt(image.subarray(start)),
    ];
    return [`partition ${index + 1}`, parts.filter(Boolean).join(", ")];
  });
  return { format: "ESP32 partition table", fields: [["MD5", table.hasMd5 ? "correct" : "none"], ...partitions] };
}

function describeFat(layout: FatLayout, image: Uint8Array): Description {
  const imageBytes = image.length;
  const sizeBytes = layout.sectorCount * layout.sectorSize;
  if (layout.clusterCount < 1) throw new Error("the FAT boot sector is damaged: it leaves no room for data");
  if (sizeBytes > imageBytes) {
    throw new Error(`the FAT volume is truncated: it has ${sizeBytes} bytes, but the image has ${imageBytes}`);
  }
  const fields: Field[] = [
    ["type", `FAT${layout.type}`],
    ["sector size", `${layout.sectorSize}`],
    ["sectors", `${layout.sectorCount}`],
    ["cluster size", `${layout.clusterSize}`],
    ["clusters", `${layout.clusterCount}`],
    ["FAT copies", `${layout.fatCopies}`],
    ["created by", quote(layout.creator)],
  ];
  if (layout.type !== 32) fields.push(["root entries", `${layout.rootEntries}`]);
  if (layout.serialNumber !== undefined) fields.push(["serial number", hexNumber(layout.serialNumber, 8)]);
  const label = volumeLabel(image, layout);
  if (label !== undefined) fields.push(["label", quote(label)]);
  return { format: "FAT", fields };
}

function describeTfs(bytes: Uint8Array): Description | undefined {
  const hasMagic = compatibilityOf(bytes) !== undefined;
  // A cut can leave the first copy erased and the spare whole.
  const blank = [0x00, 0xff].some((erased) => bytes.subarray(0, 8).every((byte) => byte === erased));
  if (!hasMagic && !blank) return undefined;
  let damage: TfsError | undefined;
  for (let offset = 0; offset <= SPARE_OFFSET_MAX; offset = Math.max(HEADER_BYTES, 2 * offset)) {
    try {
      const fields = tfsFields(parseHeader(bytes.subarray(offset)));
      if (damage) fields.push(["read from", `the spare copy at offset ${offset}`], ["warning", damage.message]);
      return { format: "TFS header", fields };
    } catch (error) {
      if (!(error instanceof TfsError)) throw error;
      damage ??= error;
      if (!damage.mayBeTorn) break;
    }
  }
  if (hasMagic) throw damage;
  return undefined;
}

function tfsFields(header: TfsHeader): Field[] {
  return [
    ["compatibility", header.compatibility],
    ["version", `${header.version}`],
    ["implementation", quote(toLatin1(header.implementation))],
    ["cipher", header.cipher],
    ["cipher parameters", toHex(header.cipherParameters)],
    ["state block", header.stateBlock === 0n ? "uninitialised" : `${header.stateBlock}`],
    ["consistency", header.consistency],
  ];
}
