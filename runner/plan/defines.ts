import {
  BAD_BLOCK_BEHAVIORS,
  type DeviceConfig,
  OPERATION_KINDS,
  POWER_LOSS_BEHAVIORS,
  PROG_RULES,
  resolveConfig,
  TEAR_OPS,
} from "../../emubd/config.ts";
import { encodeLeb16 } from "../leb16.ts";
import { LIST_DEFINES, unpackPartitions, unpackSectors } from "./layout-defines.ts";

/** littlefs v2.11's implicit defines and their defaults, in the order of their indices in a test ID. */
const LITTLEFS_DEFINES = {
  READ_SIZE: "PROG_SIZE",
  PROG_SIZE: "ERASE_SIZE",
  ERASE_SIZE: "0",
  ERASE_COUNT: "(1024*1024)/ERASE_SIZE",
  BLOCK_SIZE: "ERASE_SIZE",
  BLOCK_COUNT: "ERASE_COUNT/max(BLOCK_SIZE/ERASE_SIZE,1)",
  CACHE_SIZE: "max(64,max(READ_SIZE,PROG_SIZE))",
  LOOKAHEAD_SIZE: "16",
  COMPACT_THRESH: "0",
  METADATA_MAX: "0",
  INLINE_MAX: "0",
  BLOCK_CYCLES: "-1",
  ERASE_VALUE: "0xff",
  ERASE_CYCLES: "0",
  BADBLOCK_BEHAVIOR: "PROGERROR",
  POWERLOSS_BEHAVIOR: "NOOP",
  DISK_VERSION: "0",
};

/** Brownout's own, with the indices -1, -2 and so on. Stored IDs depend on the order: only append. */
const ADDED_DEFINES = {
  POWERLOSS_SEED: "0",
  PROG_RULE: "ERASED",
  PROG_LIMIT: "0",
  PROG_PAGE_SIZE: "0",
  PROG_PAGE_ORDER: "0",
  FACTORY_BAD_COUNT: "0",
  IO_ERROR_OP: "READ",
  IO_ERROR_AT: "0",
};

/**
 * They go on from there. A suite that is older than these may have a define of its own with such a name. So where a
 * suite sets one, it has the index of a suite's define, and the IDs of that suite stay as they were.
 */
export const BOARD_DEFINES = {
  SECTOR_MAP: "0",
  PARTITION_MAP: "0",
  BASE_ADDRESS: "-1",
  PROG_BY_STORE: "0",
  TEAR_SIZE: "0",
  TEAR_OPS: "BOTH",
  PROG_REWRITE_SIZE: "0",
  PAGE_SPARE_SIZE: "0",
  ON_DIE_ECC_BITS: "0",
  ON_DIE_ECC_MISCORRECTS: "0",
  POWERLOSS_ON_MAIN: "1",
};

export const IMPLICIT_DEFINES = { ...LITTLEFS_DEFINES, ...ADDED_DEFINES, ...BOARD_DEFINES };
export type ImplicitDefine = keyof typeof IMPLICIT_DEFINES;
export const IMPLICIT_NAMES = Object.keys(IMPLICIT_DEFINES) as ImplicitDefine[];
/** Where each implicit define stands among the values of a permutation. It is the same for every suite. */
export const Slot = Object.fromEntries(IMPLICIT_NAMES.map((name, slot) => [name, slot])) as Record<
  ImplicitDefine,
  number
>;

export const TEST_IMPLICIT_COUNT = Object.keys(LITTLEFS_DEFINES).length;
/** littlefs's benches lack DISK_VERSION, so their own defines start one index earlier. */
export const BENCH_IMPLICIT_COUNT = TEST_IMPLICIT_COUNT - 1;

const addedIndex = (slot: number): number => TEST_IMPLICIT_COUNT - 1 - slot;
/** The indices of the defines that hold a list, and so may be wider than 64 bits. */
export const LIST_INDICES = [Slot.SECTOR_MAP, Slot.PARTITION_MAP].map(addedIndex);

/** The defines whose values have names, with the prefix that those names have in code. */
export const NAMED_VALUES = new Map<string, { prefix: string; names: readonly string[] }>([
  ["POWERLOSS_BEHAVIOR", { prefix: "EMUBD_POWERLOSS_", names: POWER_LOSS_BEHAVIORS }],
  ["BADBLOCK_BEHAVIOR", { prefix: "EMUBD_BADBLOCK_", names: BAD_BLOCK_BEHAVIORS }],
  ["PROG_RULE", { prefix: "EMUBD_RULE_", names: PROG_RULES }],
  ["IO_ERROR_OP", { prefix: "EMUBD_OP_", names: OPERATION_KINDS.map((kind) => kind.toUpperCase()) }],
  ["TEAR_OPS", { prefix: "EMUBD_TEAR_", names: TEAR_OPS }],
]);

/** EMUBD_POWERLOSS_TORN and the like, which are in scope in every case. */
export const CODE_CONSTANTS: ReadonlyMap<string, number> = new Map(
  [...NAMED_VALUES.values()].flatMap(({ prefix, names }) =>
    names.map((name, value): [string, number] => [prefix + name, value]),
  ),
);

/** In a define or a condition a value's name also works alone, and with littlefs's prefix. */
export const EXPRESSION_CONSTANTS: ReadonlyMap<string, bigint> = new Map(
  [...CODE_CONSTANTS].flatMap(([name, value]) =>
    [name, `LFS_${name}`, name.slice(name.lastIndexOf("_") + 1)].map((alias): [string, bigint] => [
      alias,
      BigInt(value),
    ]),
  ),
);

/** A value as people read it: by name where it has one. */
export function describeValue(name: string, value: string): string {
  if (name === "BASE_ADDRESS" && /^\d+$/.test(value)) return `0x${BigInt(value).toString(16)}`;
  return LIST_DEFINES.get(name)?.format(BigInt(value)) ?? NAMED_VALUES.get(name)?.names[Number(value)] ?? value;
}

/** The value of every define, by slot, and the slots that were set rather than left at their defaults. */
export interface Permutation {
  values: bigint[];
  explicit: number[];
}

/** The defines of one suite: their slots, and their indices in test IDs. */
export class DefineTable {
  /** By slot: the implicit defines, then the suite's own. */
  readonly names: string[];
  /** Every slot, in the order that an ID lists them. */
  readonly idOrder: number[];
  private readonly slots: Map<string, number>;
  private readonly indices: number[];
  private readonly indexTexts: string[];

  /**
   * `suiteNames` are all the names that the suite's cases set. Implicit ones among them take up an index too.
   * `indexedLast` are those of them that get their indices after all others.
   */
  constructor(
    suiteNames: readonly string[],
    implicitCount: number = TEST_IMPLICIT_COUNT,
    indexedLast: readonly string[] = [],
  ) {
    const own = [...suiteNames].sort().filter((name) => !Object.hasOwn(IMPLICIT_DEFINES, name));
    const sorted = [...suiteNames.filter((name) => !indexedLast.includes(name)).sort(), ...[...indexedLast].sort()];
    this.names = [...IMPLICIT_NAMES, ...own];
    this.slots = new Map(this.names.map((name, slot) => [name, slot]));
    this.indices = this.names.map((name, slot) => {
      if (slot < implicitCount) return slot;
      if (slot >= IMPLICIT_NAMES.length) return implicitCount + sorted.indexOf(name);
      if (Object.hasOwn(BOARD_DEFINES, name) && !LIST_DEFINES.has(name) && sorted.includes(name))
        return implicitCount + sorted.indexOf(name);
      if (slot >= TEST_IMPLICIT_COUNT) return addedIndex(slot);
      // Only a bench's DISK_VERSION gets here. To littlefs it is a define of the suite's own.
      return implicitCount + (sorted.includes(name) ? sorted.indexOf(name) : sorted.length);
    });
    this.indexTexts = this.indices.map(encodeLeb16);
    const rank = (slot: number): number => (this.indices[slot] < 0 ? 2 ** 30 - this.indices[slot] : this.indices[slot]);
    this.idOrder = [...this.names.keys()].sort((a, b) => rank(a) - rank(b));
  }

  slot(name: string): number | undefined {
    return this.slots.get(name);
  }

  nameOfIndex(index: number): string | undefined {
    return this.names[this.indices.indexOf(index)];
  }

  id(caseName: string, { values, explicit }: Permutation): string {
    let id = `${caseName}:`;
    for (const slot of explicit) id += this.indexTexts[slot] + encodeLeb16(values[slot]);
    return id;
  }

  /** The defines that were set, in decimal. */
  describe({ values, explicit }: Permutation): Record<string, string> {
    const defines: Record<string, string> = {};
    for (const slot of explicit) defines[this.names[slot]] = String(values[slot]);
    return defines;
  }

  withValues({ values, explicit }: Permutation, changes: Partial<Record<ImplicitDefine, bigint>>): Permutation {
    const changed = new Map(Object.entries(changes).map(([name, value]) => [Slot[name as ImplicitDefine], value]));
    return {
      values: values.map((value, slot) => changed.get(slot) ?? value),
      explicit: this.idOrder.filter((slot) => changed.has(slot) || explicit.includes(slot)),
    };
  }
}

/** With all of BOARD_DEFINES, the slots that every device depends on. It depends on the two behaviours only once they come into play. */
export const DEVICE_SLOTS: readonly number[] = [
  Slot.READ_SIZE,
  Slot.PROG_SIZE,
  Slot.ERASE_SIZE,
  Slot.ERASE_COUNT,
  Slot.ERASE_VALUE,
  Slot.ERASE_CYCLES,
  ...Object.keys(ADDED_DEFINES).map((name) => Slot[name as ImplicitDefine]),
];

export function deviceConfig(values: readonly bigint[]): DeviceConfig {
  const number = (slot: number): number => Number(values[slot]);
  // An unknown number is passed on as it is, for resolveConfig to refuse by name.
  const named = <Name>(names: readonly Name[], slot: number): Name =>
    names[number(slot)] ?? (String(values[slot]) as Name);
  return resolveConfig({
    readSize: number(Slot.READ_SIZE),
    progSize: number(Slot.PROG_SIZE),
    eraseSize: number(Slot.ERASE_SIZE),
    eraseCount: number(Slot.ERASE_COUNT),
    eraseValue: number(Slot.ERASE_VALUE),
    eraseCycles: values[Slot.ERASE_CYCLES] === -1n ? 0xffffffff : number(Slot.ERASE_CYCLES),
    badBlockBehavior: named(BAD_BLOCK_BEHAVIORS, Slot.BADBLOCK_BEHAVIOR),
    powerLossBehavior: named(POWER_LOSS_BEHAVIORS, Slot.POWERLOSS_BEHAVIOR),
    seed: Number(BigInt.asUintN(32, values[Slot.POWERLOSS_SEED])),
    progRule: named(PROG_RULES, Slot.PROG_RULE),
    progLimit: number(Slot.PROG_LIMIT),
    pageSize: number(Slot.PROG_PAGE_SIZE),
    pageOrder: values[Slot.PROG_PAGE_ORDER] !== 0n,
    factoryBadCount: number(Slot.FACTORY_BAD_COUNT),
    ioErrorKind: named(OPERATION_KINDS, Slot.IO_ERROR_OP),
    ioErrorAt: number(Slot.IO_ERROR_AT),
    sectors: unpackSectors(values[Slot.SECTOR_MAP]),
    partitions: unpackPartitions(values[Slot.PARTITION_MAP]),
    baseAddress: values[Slot.BASE_ADDRESS] === -1n ? undefined : number(Slot.BASE_ADDRESS),
    progByStore: values[Slot.PROG_BY_STORE] !== 0n,
    tearSize: number(Slot.TEAR_SIZE),
    tearOps: named(TEAR_OPS, Slot.TEAR_OPS),
    rewriteSize: number(Slot.PROG_REWRITE_SIZE),
    spareSize: number(Slot.PAGE_SPARE_SIZE),
    eccBits: number(Slot.ON_DIE_ECC_BITS),
    eccMiscorrects: values[Slot.ON_DIE_ECC_MISCORRECTS] !== 0n,
  });
}
