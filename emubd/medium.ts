import { Chip } from "./chip.ts";
import type { BadBlockBehavior, DeviceConfig, PowerLossBehavior } from "./config.ts";
import { copyBytes } from "./page.ts";
import { CELL_PAGE, FIRST_DATA_PAGE, Plane, Store } from "./store.ts";

/** A prog or an erase that passed every check. A prog's data are `size` bytes of `source`, from `start`. */
export interface Write {
  readonly erase: boolean;
  /** Counted across all chips of the board. */
  readonly block: number;
  readonly offset: number;
  readonly size: number;
  readonly source: Uint8Array;
  /** Covers the same bytes as `source`, and makes short copies quicker. */
  readonly view?: DataView;
  readonly start: number;
  /** The spare bytes that NAND programs in the same operation. Their offset lies past the end of the block. */
  readonly spare?: Write;
}

/** Whether a write is only a place for a cut, between two calls of the code under test. */
export const isEmpty = (write: Write): boolean => write.size === 0 && write.spare === undefined;

export function targetOf(write: Write, index: number, old: number, oneWay: boolean, eraseValue: number): number {
  if (write.erase) return eraseValue === -1 ? old : eraseValue;
  const wanted = write.source[write.start + index];
  return oneWay ? ((old ^ eraseValue) | (wanted ^ eraseValue)) ^ eraseValue : wanted;
}

/** Offsets of 32-bit fields in the cell page. */
export const Cell = { rollbackBlock: 0, unstableMode: 4, anyMarkedBad: 8, ioErrorSpent: 12, setupDone: 16 } as const;
/** Offsets of 32-bit fields in a block's meta page. */
export const Meta = { wear: 0, markedBad: 4, lastPage: 8 } as const;
/** In the units plane, a byte per prog unit: this flag, and below it the number of progs since the erase. */
export const UNREADABLE = 0x80;

/** The cells of all chips on a board: what a write does to them, with no checks and no power to lose. */
export class Medium {
  readonly chips: readonly Chip[];
  readonly store: Store;
  /** A run has one power-loss behaviour. A chip that cannot show it has NOOP. */
  readonly behavior: PowerLossBehavior;
  readonly seed: number;
  /** Whether the bad-block behaviour has mattered since this was last reset. */
  metBadBlock = false;
  private readonly main: Chip;

  constructor(configs: readonly DeviceConfig[]) {
    const chips: Chip[] = [];
    for (const config of configs) chips.push(new Chip(config, chips.at(-1)?.endBlock ?? 0));
    this.chips = chips;
    this.main = chips[0];
    this.store = new Store(chips);
    this.behavior = configs.find(({ powerLossBehavior }) => powerLossBehavior !== "NOOP")?.powerLossBehavior ?? "NOOP";
    this.seed = configs[0].seed;
  }

  chipOf(block: number): Chip {
    return block < this.main.endBlock ? this.main : this.furtherChipOf(block);
  }

  configOf(block: number): DeviceConfig {
    return this.chipOf(block).config;
  }

  word(page: number, offset: number): number {
    // `load` remembers one page, and that should stay the data page that is being read.
    this.store.watcher?.observe(page, offset, 4);
    return this.store.peek(page).view.getUint32(offset, true);
  }

  setWord(page: number, offset: number, value: number): void {
    this.store.edit(page, offset, 4, true).view.setUint32(offset, value, true);
  }

  poke(page: number, offset: number, bytes: Uint8Array): void {
    this.store.edit(page, offset, bytes.length, true).bytes.set(bytes, offset);
  }

  metaPage(block: number): number {
    return this.store.pageNumber(Plane.meta, block);
  }

  isBad(block: number, anyMarked: boolean = this.word(CELL_PAGE, Cell.anyMarkedBad) !== 0): boolean {
    const { eraseCycles } = this.configOf(block);
    if (eraseCycles !== 0 && this.word(this.metaPage(block), Meta.wear) >= eraseCycles) return true;
    return anyMarked && this.word(this.metaPage(block), Meta.markedBad) !== 0;
  }

  /** How a block misbehaves, if it is bad. */
  badness(block: number, anyMarked: boolean): BadBlockBehavior | undefined {
    if (!this.isBad(block, anyMarked)) return undefined;
    this.metBadBlock = true;
    return this.configOf(block).badBlockBehavior;
  }

  /** What the byte at `index` of a write becomes, if it holds `old`. */
  target(write: Write, index: number, old: number): number {
    const { oneWay, config } = this.chipOf(write.block);
    return targetOf(write, index, old, oneWay, config.eraseValue);
  }

  /** Carries out a whole write that has kept the rules, on this state or on one that has the same bytes in its range. */
  landChecked(write: Write): void {
    this.land(write, this.configOf(write.block).progRule === "ERASED");
  }

  /** Carries out a whole write. `onErased` promises that a prog's range is erased, which saves combining bits. */
  land(write: Write, onErased = false): void {
    const { block, offset, size, source, view, start, spare } = write;
    const chip = this.chipOf(block);
    if (write.erase) {
      this.eraseMarks(block);
      if (chip.config.eraseValue !== -1) this.store.clear(FIRST_DATA_PAGE + block);
      return;
    }
    if (chip.oneWay && !onErased) this.landRange(write, 0, size);
    else {
      const page = this.store.edit(FIRST_DATA_PAGE + block, offset, size, true);
      copyBytes(source, view, start, page.bytes, page.view, offset, size);
    }
    if (spare !== undefined) this.landRange(spare, 0, spare.size);
    if (chip.progLeavesMarks && size > 0) this.progMarks(write, chip);
  }

  /** Moves the bits of some bytes of a write: all of those that it moves, or the ones that `choose` picks from them. */
  landRange(write: Write, from: number, to: number, choose?: (moving: number, index: number) => number): void {
    if (from >= to) return;
    const { bytes } = this.store.edit(FIRST_DATA_PAGE + write.block, write.offset + from, to - from, false);
    const { oneWay, config } = this.chipOf(write.block);
    const { eraseValue } = config;
    const { erase, offset } = write;
    if (erase && choose === undefined && eraseValue !== -1)
      return void bytes.fill(eraseValue, offset + from, offset + to);
    for (let index = from; index < to; index++) {
      const old = bytes[offset + index];
      const moving = old ^ targetOf(write, index, old, oneWay, eraseValue);
      if (moving !== 0) bytes[offset + index] = old ^ (choose ? choose(moving, index) & moving : moving);
    }
  }

  /** What an erase does besides changing the data. */
  eraseMarks(block: number): void {
    const { powerLossBehavior, progLimit, pageOrder, eccBits } = this.configOf(block);
    const { store } = this;
    this.wearOnce(block);
    if (pageOrder) this.setWord(this.metaPage(block), Meta.lastPage, 0);
    if (powerLossBehavior === "METASTABLE") store.clear(store.pageNumber(Plane.unstable, block));
    if (powerLossBehavior === "ECC" || progLimit !== 0) store.clear(store.pageNumber(Plane.units, block));
    if (eccBits !== 0) store.clear(store.pageNumber(Plane.wrongBits, block));
  }

  /** The bytes that a plane has for the prog units that a range overlaps. */
  units(block: number, offset: number, size: number, plane: number = Plane.units): Uint8Array {
    const { progSize } = this.configOf(block);
    const [first, end] = [Math.floor(offset / progSize), Math.ceil((offset + size) / progSize)];
    return this.store.load(this.store.pageNumber(plane, block), first, end - first).bytes.subarray(first, end);
  }

  private furtherChipOf(block: number): Chip {
    return this.chips.find(({ endBlock }) => block < endBlock) as Chip;
  }

  private wearOnce(block: number): void {
    const { eraseCycles } = this.configOf(block);
    if (eraseCycles === 0) return;
    const wear = this.word(this.metaPage(block), Meta.wear);
    if (wear < eraseCycles) this.setWord(this.metaPage(block), Meta.wear, wear + 1);
  }

  /** What a prog does besides changing the data. */
  private progMarks(write: Write, chip: Chip): void {
    const { progRule, progLimit, pageOrder, rewriteSize } = chip.config;
    const { block, offset, size } = write;
    // Spare bytes belong to no prog unit.
    if (offset >= chip.sectors.sizeOf(block - chip.firstBlock)) return;
    if (progRule === "OVERWRITE") this.renew(write, chip.config);
    if (progLimit !== 0) this.countProg(write, chip.config);
    if (pageOrder) this.setWord(this.metaPage(block), Meta.lastPage, chip.pageOf(offset + size - 1));
    if (rewriteSize !== 0) this.wearOnce(block);
  }

  /** Where a prog overwrites, it also does what an erase does for unstable, unreadable and wrong cells. */
  private renew({ block, offset, size }: Write, { powerLossBehavior, progSize, eccBits }: DeviceConfig): void {
    const { store } = this;
    const [first, count] = [offset / progSize, size / progSize];
    if (powerLossBehavior === "METASTABLE")
      store.edit(store.pageNumber(Plane.unstable, block), offset, size, true).bytes.fill(0, offset, offset + size);
    if (eccBits !== 0)
      store.edit(store.pageNumber(Plane.wrongBits, block), first, count, true).bytes.fill(0, first, first + count);
    if (powerLossBehavior !== "ECC") return;
    const { bytes } = store.edit(store.pageNumber(Plane.units, block), first, count, false);
    for (let unit = first; unit < first + count; unit++) bytes[unit] &= ~UNREADABLE;
  }

  private countProg({ block, offset, size }: Write, { progSize }: DeviceConfig): void {
    const [first, count] = [offset / progSize, size / progSize];
    const { bytes } = this.store.edit(this.store.pageNumber(Plane.units, block), first, count, false);
    for (let unit = first; unit < first + count; unit++) if ((bytes[unit] & ~UNREADABLE) < 127) bytes[unit]++;
  }
}
