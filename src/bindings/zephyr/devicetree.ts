// Brownout's board as a devicetree. Zephyr code uses its partitions in `#if` and in static initialisers, so they must be
// known to the compiler. Each node becomes a macro, which zephyr/devicetree.h takes apart.
import { firstSectors, type Partition, Sectors } from "../../../emubd/layout.ts";
import { InputError } from "../../../io/input-error.ts";
import { unpackPartitions, unpackSectors } from "../../../runner/plan/layout-defines.ts";
import type { GlueContext } from "../binding.ts";

export const DEVICETREE_CONSTANTS = [
  ...["PROG_SIZE", "ERASE_SIZE", "ERASE_COUNT", "SECTOR_MAP", "PARTITION_MAP", "BASE_ADDRESS", "PARTITION_SECTORS"],
];

const STORAGE_SECTORS = 4;

/** Before Zephyr 3.2, code named a partition by its `label` property. */
const OLD_LABELS: Record<string, string> = {
  boot: "mcuboot",
  slot0: "image_0",
  slot1: "image_1",
  scratch: "image_scratch",
};

interface Flash {
  labels: string[];
  sectors: Sectors;
  progSize: number;
  eraseSize: number;
  baseAddress: number;
  partitions: readonly Partition[];
}

/** The storage comes early, where flash with uneven sectors has its small ones. The slots share the rest. */
function defaultPartitions(sectors: Sectors, storageSectors: number): Partition[] {
  const count = sectors.blockAt(sectors.sizeBytes);
  const partition = (name: string, first: number, end: number): Partition[] => {
    const offset = sectors.offsetOf(first);
    return end > first
      ? [{ name: `${name}_partition`, offset, size: sectors.offsetOf(end) - offset, readOnly: false }]
      : [];
  };
  const storageStart = count > storageSectors ? 1 : 0;
  let storageEnd = storageStart;
  const isLikeFirst = (block: number): boolean =>
    block < count && sectors.sizeOf(block) === sectors.sizeOf(storageStart);
  while (storageEnd - storageStart < storageSectors && isLikeFirst(storageEnd)) storageEnd++;
  const slotStart = Math.max(storageEnd, sectors.runs[sectors.runs.length - 1].firstBlock);
  const slotSectors = Math.max(Math.floor((count - slotStart - 1) / 2), 0);
  const scratchStart = slotStart + 2 * slotSectors;
  return [
    ...partition("boot", 0, storageStart),
    ...partition("storage", storageStart, storageEnd),
    ...partition("slot0", slotStart, slotStart + slotSectors),
    ...partition("slot1", slotStart + slotSectors, scratchStart),
    ...partition("scratch", scratchStart, slotSectors > 0 ? count : 0),
  ];
}

function flashesOf({ suite: { board }, constant }: GlueContext): Flash[] {
  const number = (name: string, unset: number): number => Number(constant(name) ?? unset);
  const [eraseSize, eraseCount] = [number("ERASE_SIZE", 1), number("ERASE_COUNT", 1)];
  const runs = firstSectors(unpackSectors(constant("SECTOR_MAP") ?? 0n), eraseCount);
  const sectors = new Sectors({ sectors: runs, eraseSize, eraseCount });
  const storageSectors = number("PARTITION_SECTORS", STORAGE_SECTORS);
  if (storageSectors < 1) throw new InputError(`PARTITION_SECTORS is ${storageSectors}, but must be at least 1`);
  const given = [...unpackPartitions(constant("PARTITION_MAP") ?? 0n), ...board.partitions];
  const named = [...new Map(given.map((partition) => [partition.name, partition])).values()];
  const others = board.devices.map(({ config }) => ({
    ...config,
    labels: [config.name],
    sectors: new Sectors(config),
    baseAddress: config.baseAddress ?? 0,
  }));
  const hasPartitions = named.length > 0 || others.some(({ partitions }) => partitions.length > 0);
  const main = {
    labels: ["flash0", "flash_controller", "zephyr_flash", "zephyr_flash_controller"],
    sectors,
    eraseSize,
    progSize: number("PROG_SIZE", 1),
    baseAddress: Math.max(number("BASE_ADDRESS", 0), 0),
    partitions: hasPartitions ? named.sort((a, b) => a.offset - b.offset) : defaultPartitions(sectors, storageSectors),
  };
  return [main, ...others];
}

/** `storage` and `storage_partition` stand for each other, unless the board has both. */
function aliasesOf(name: string): string[] {
  const stem = name.replace(/_partition$/, "");
  return [stem, `${stem}_partition`, ...(Object.hasOwn(OLD_LABELS, stem) ? [OLD_LABELS[stem]] : [])];
}

export function devicetreeFlags(context: GlueContext): string[] {
  const nodes = new Map<string, string>();
  const aliases = new Map<string, string>();
  const areas: string[] = [];
  const flashes = flashesOf(context);
  for (const [device, { labels, sectors, progSize, eraseSize, baseAddress, partitions }] of flashes.entries()) {
    const node = (name: string, id: number, address: number, size: number): string =>
      ["~", 1, Number(id >= 0), id, device, address, size, progSize, eraseSize, `"${name}"`].join();
    for (const label of [...labels, `brownout_flash_${device}`])
      aliases.set(label, node(labels[0], -1, baseAddress, sectors.sizeBytes));
    for (const { name, offset, size } of partitions) {
      const fields = node(name, areas.length, offset, size);
      nodes.set(name, fields);
      for (const alias of aliasesOf(name)) aliases.set(alias, fields);
      areas.push(`AREA(${areas.length},${device},${offset},${size},"${name}")`);
    }
  }
  const macros = new Map([...aliases, ...nodes].map(([label, fields]) => [label.replace(/\W/g, "_"), fields]));
  return [
    ...Array.from(macros, ([label, fields]) => `-DBROWNOUT_NODE_${label}=${fields}`),
    `-DBROWNOUT_ZEPHYR_DEVICES(DEVICE)=${flashes.map(({ labels }, device) => `DEVICE(${device},"${labels[0]}")`).join("")}`,
    `-DBROWNOUT_ZEPHYR_AREAS(AREA)=${areas.join("")}`,
  ];
}
