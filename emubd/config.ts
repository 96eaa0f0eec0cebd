import { InputError } from "../io/input-error.ts";
import { unknownName } from "../io/suggest.ts";
import {
  checkName,
  checkPartitions,
  firstSectors,
  hexAddress,
  type Partition,
  SECTOR_RUNS_MAX,
  type SectorRun,
  Sectors,
} from "./layout.ts";

// The position of a name in each list is its value as a define, and so part of every stored test ID: only append.
export const POWER_LOSS_BEHAVIORS = [
  "NOOP",
  "OOO",
  "BEFORE",
  "TORN",
  "SOMEBITS",
  "MOSTBITS",
  "METASTABLE",
  "REORDER",
  "ECC",
] as const;
export const BAD_BLOCK_BEHAVIORS = [
  "PROGERROR",
  "ERASEERROR",
  "READERROR",
  "PROGNOOP",
  "ERASENOOP",
  "PROGFLIP",
  "READFLIP",
] as const;
export const PROG_RULES = ["ERASED", "NOR", "OVERWRITE", "ZEROABLE"] as const;
export const OPERATION_KINDS = ["read", "prog", "erase", "sync"] as const;
// PROG and ERASE have the same numbers as in OPERATION_KINDS, so each word has one value in an expression.
export const TEAR_OPS = ["BOTH", "PROG", "ERASE"] as const;

export type PowerLossBehavior = (typeof POWER_LOSS_BEHAVIORS)[number];
export type BadBlockBehavior = (typeof BAD_BLOCK_BEHAVIORS)[number];
export type ProgRule = (typeof PROG_RULES)[number];
export type OperationKind = (typeof OPERATION_KINDS)[number];
type TearOps = (typeof TEAR_OPS)[number];

export const LEDGER_BYTES = 4096;
export const ERASE_SIZE_MAX = 2 ** 24;
const ERASE_COUNT_MAX = 2 ** 27;
const FACTORY_BAD_COUNT_MAX = 2 ** 16;
const ECC_BITS_MAX = 127;
const DEVICES_MAX = 8;
/** The store numbers the pages of all blocks in 31 bits. */
const BOARD_BLOCKS_MAX = 2 ** 28;
/** The name of a board's first device. */
export const MAIN_DEVICE = "main";

export interface DeviceConfig {
  name: string;
  readSize: number;
  progSize: number;
  /** The size of a block, or of the largest if they differ. */
  eraseSize: number;
  eraseCount: number;
  /** Empty if all blocks have one size. */
  sectors: readonly SectorRun[];
  /** In the order of their offsets. If there are any, a write must lie in one that is not read-only. */
  partitions: readonly Partition[];
  /** Where C reads the device through a pointer, if it can. */
  baseAddress: number | undefined;
  /** Whether a store through such a pointer is a prog. */
  progByStore: boolean;
  /** What an erased byte reads as. With -1 an erase leaves the bytes alone and a prog overwrites them. */
  eraseValue: number;
  /** A block goes bad after this many erases. With 0, blocks do not wear. */
  eraseCycles: number;
  badBlockBehavior: BadBlockBehavior;
  powerLossBehavior: PowerLossBehavior;
  /** Chooses factory-bad blocks, flipped bits and sampled variants. */
  seed: number;
  progRule: ProgRule;
  /** How often one prog unit may be programmed between erases. 0 is no limit. */
  progLimit: number;
  /** A prog may not cross a multiple of this. 0 is no limit. */
  pageSize: number;
  /** The pages of a block must be programmed in rising order. */
  pageOrder: boolean;
  factoryBadCount: number;
  /** The `ioErrorAt`th operation of this kind in a boot fails, once in the device's life. 0 is never. */
  ioErrorKind: OperationKind;
  ioErrorAt: number;
  /** TORN lands each aligned group of this many bytes whole or not at all. With 0 it also tears single bytes. */
  tearSize: number;
  /** The kinds of write that a cut can damage. */
  tearOps: TearOps;
  /** A prog erases and writes again every aligned group of this many bytes that it touches, as EEPROM does. 0 is none. */
  rewriteSize: number;
  /** The spare bytes of each page. Without a page size, each prog unit is a page. */
  spareSize: number;
  /** How many wrong bits the chip's own ECC corrects in each prog unit. 0 is no such ECC. */
  eccBits: number;
  /** Whether that ECC takes a unit with more wrong bits for one that it has corrected. */
  eccMiscorrects: boolean;
}

export type DeviceOptions = Partial<DeviceConfig> &
  (Pick<DeviceConfig, "eraseSize" | "eraseCount"> | Pick<DeviceConfig, "sectors">);

/** Devices on one power supply. The first is the main one. */
export interface BoardConfig {
  devices: readonly DeviceConfig[];
  /** The partitions that the case may write. Without this, it may write all that are not read-only. */
  writable?: readonly string[];
}

function requireRange(name: string, value: number, least: number, most: number): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new InputError(`${name} is ${value}, but must be a whole number from ${least} to ${most}`);
  }
}

function requireOneOf(name: string, value: string, choices: readonly string[]): void {
  if (!choices.includes(value)) throw new InputError(`${name} is ${value}, but must be one of ${choices.join(", ")}`);
}

type Blocks = Pick<DeviceConfig, "eraseSize" | "eraseCount" | "sectors">;

/** With `sectors`, a smaller `eraseCount` keeps only the first of them. */
function resolveBlocks({ sectors = [], eraseSize, eraseCount }: DeviceOptions): Blocks {
  if (sectors.length === 0) return { eraseSize: eraseSize as number, eraseCount: eraseCount as number, sectors };
  if (sectors.length > SECTOR_RUNS_MAX)
    throw new InputError(`sectors has ${sectors.length} entries; the limit is ${SECTOR_RUNS_MAX}`);
  for (const [count, size] of sectors) {
    requireRange("sectors has a count that", count, 1, ERASE_COUNT_MAX);
    requireRange("sectors has a size that", size, 1, ERASE_SIZE_MAX);
  }
  const total = sectors.reduce((sum, [count]) => sum + count, 0);
  const largest = Math.max(...sectors.map(([, size]) => size));
  if (eraseSize !== undefined && eraseSize !== largest) {
    const advice = "leave it out, or set SECTOR_MAP=0 for blocks of one size";
    throw new InputError(`ERASE_SIZE is ${eraseSize}, but the largest of the sectors has ${largest} bytes; ${advice}`);
  }
  requireRange("ERASE_COUNT", eraseCount ?? total, 1, total);
  const kept = firstSectors(sectors, eraseCount ?? total);
  return {
    eraseSize: largest,
    eraseCount: eraseCount ?? total,
    sectors: kept.length === 1 && kept[0][1] === largest ? [] : kept,
  };
}

/** The checks that a device of equal blocks, with no address and no spare bytes, does not need. */
function checkLayout(config: DeviceConfig): void {
  const { sectors, partitions, baseAddress, progSize, readSize, pageSize, spareSize } = config;
  const layout = new Sectors(config);
  for (const [, size] of sectors) {
    for (const [name, unit] of [
      ["PROG_SIZE", progSize],
      ["READ_SIZE", readSize],
    ] as const)
      if (size % unit !== 0) throw new InputError(`sectors has the size ${size}, no multiple of ${name} (${unit})`);
  }
  checkPartitions(partitions, layout);
  if (baseAddress !== undefined) {
    requireRange("BASE_ADDRESS", baseAddress, 0, 0xffffffff);
    if (baseAddress + layout.sizeBytes > 2 ** 32) {
      const cause = `so the device's ${layout.sizeBytes} bytes do not fit in 32-bit addresses`;
      throw new InputError(`BASE_ADDRESS is ${hexAddress(baseAddress)}, ${cause}`);
    }
  }
  const page = pageSize || progSize;
  requireRange("PAGE_SPARE_SIZE", spareSize, 0, page);
  if (spareSize > 0 && layout.runs.some(({ size }) => size % page !== 0))
    throw new InputError(`PAGE_SPARE_SIZE is ${spareSize}, but a block is no whole number of pages of ${page} bytes`);
}

/** Fills in the defaults, and refuses a device that cannot exist. */
export function resolveConfig(options: DeviceOptions): DeviceConfig {
  const { eraseSize, eraseCount, sectors } = resolveBlocks(options);
  const progSize = options.progSize ?? eraseSize;
  const config: DeviceConfig = {
    name: options.name ?? MAIN_DEVICE,
    readSize: options.readSize ?? progSize,
    progSize,
    eraseSize,
    eraseCount,
    sectors,
    partitions: options.partitions?.toSorted((a, b) => a.offset - b.offset) ?? [],
    baseAddress: options.baseAddress,
    progByStore: options.progByStore ?? false,
    eraseValue: options.eraseValue ?? 0xff,
    eraseCycles: options.eraseCycles ?? 0,
    badBlockBehavior: options.badBlockBehavior ?? "PROGERROR",
    powerLossBehavior: options.powerLossBehavior ?? "NOOP",
    seed: options.seed ?? 0,
    progRule: options.progRule ?? "ERASED",
    progLimit: options.progLimit ?? 0,
    pageSize: options.pageSize ?? 0,
    pageOrder: options.pageOrder ?? false,
    factoryBadCount: options.factoryBadCount ?? 0,
    ioErrorKind: options.ioErrorKind ?? "read",
    ioErrorAt: options.ioErrorAt ?? 0,
    tearSize: options.tearSize ?? 0,
    tearOps: options.tearOps ?? "BOTH",
    rewriteSize: options.rewriteSize ?? 0,
    spareSize: options.spareSize ?? 0,
    eccBits: options.eccBits ?? 0,
    eccMiscorrects: options.eccMiscorrects ?? false,
  };
  requireRange("ERASE_SIZE", config.eraseSize, 1, ERASE_SIZE_MAX);
  requireRange("PROG_SIZE", config.progSize, 1, config.eraseSize);
  requireRange("READ_SIZE", config.readSize, 1, config.eraseSize);
  requireRange("ERASE_COUNT", config.eraseCount, 1, ERASE_COUNT_MAX);
  requireRange("ERASE_VALUE", config.eraseValue, -1, 0xff);
  requireRange("ERASE_CYCLES", config.eraseCycles, 0, 0xffffffff);
  requireRange("PROG_LIMIT", config.progLimit, 0, 127);
  requireRange("PROG_PAGE_SIZE", config.pageSize, 0, ERASE_SIZE_MAX);
  requireRange("FACTORY_BAD_COUNT", config.factoryBadCount, 0, Math.min(config.eraseCount - 1, FACTORY_BAD_COUNT_MAX));
  requireRange("IO_ERROR_AT", config.ioErrorAt, 0, Number.MAX_SAFE_INTEGER);
  requireRange("TEAR_SIZE", config.tearSize, 0, ERASE_SIZE_MAX);
  requireRange("PROG_REWRITE_SIZE", config.rewriteSize, 0, config.eraseSize);
  requireRange("ON_DIE_ECC_BITS", config.eccBits, 0, ECC_BITS_MAX);
  requireOneOf("TEAR_OPS", config.tearOps, TEAR_OPS);
  requireOneOf("BADBLOCK_BEHAVIOR", config.badBlockBehavior, BAD_BLOCK_BEHAVIORS);
  requireOneOf("POWERLOSS_BEHAVIOR", config.powerLossBehavior, POWER_LOSS_BEHAVIORS);
  requireOneOf("PROG_RULE", config.progRule, PROG_RULES);
  requireOneOf("IO_ERROR_OP", config.ioErrorKind, OPERATION_KINDS);
  if (sectors.length > 0 || config.partitions.length > 0 || config.baseAddress !== undefined || config.spareSize !== 0)
    checkLayout(config);
  return config;
}

/** Refuses devices that cannot be on one board, though each can exist alone. */
export function checkBoard({ devices, writable = [] }: BoardConfig): void {
  if (devices.length > DEVICES_MAX)
    throw new InputError(`there are ${devices.length} devices; the limit is ${DEVICES_MAX}`);
  if (devices.reduce((sum, { eraseCount }) => sum + eraseCount, 0) > BOARD_BLOCKS_MAX)
    throw new InputError(`the devices have more than ${BOARD_BLOCKS_MAX} blocks in all`);
  const owners = new Map<string, string>();
  for (const [index, device] of devices.entries()) {
    if (index > 0) checkName("device", device.name);
    for (const other of devices.slice(0, index)) checkNeighbours(device, other);
    for (const { name } of device.partitions) {
      if (owners.has(name))
        throw new InputError(`partition ${name} is on device ${owners.get(name)}, and again on ${device.name}`);
      owners.set(name, device.name);
    }
  }
  const unknown = writable.find((name) => !owners.has(name));
  if (unknown !== undefined) throw new InputError(unknownName("partition", unknown, [...owners.keys()]));
}

function checkNeighbours(a: DeviceConfig, b: DeviceConfig): void {
  if (a.name === b.name) throw new InputError(`two devices have the name ${a.name}`);
  if (a.baseAddress === undefined || b.baseAddress === undefined) return;
  const shared = Math.max(a.baseAddress, b.baseAddress);
  if (shared < Math.min(a.baseAddress + new Sectors(a).sizeBytes, b.baseAddress + new Sectors(b).sizeBytes))
    throw new InputError(`devices ${b.name} and ${a.name} overlap: both hold address ${hexAddress(shared)}`);
}
