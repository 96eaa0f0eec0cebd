import { type BadBlockBehavior, type DeviceConfig, LEDGER_BYTES } from "./config.ts";
import { copyBytes } from "./page.ts";
import { CELL_PAGE, FIRST_DATA_PAGE, LEDGER_PAGE, Plane, Store } from "./store.ts";

/** A prog or an erase that passed every check. A prog's data are `size` bytes of `source`, from `start`. */
export interface Write {
  readonly erase: boolean;
  readonly block: number;
  readonly offset: number;
  readonly size: number;
  readonly source: Uint8Array;
  /** Covers the same bytes as `source`, and makes short copies quicker. */
  readonly view?: DataView;
  readonly start: number;
}

/** Offsets of 32-bit fields in the cell page. */
export const Cell = { rollbackBlock: 0, unstableMode: 4, anyMarkedBad: 8, ioErrorSpent: 12 } as const;
/** Offsets of 32-bit fields in a block's meta page. */
export const Meta = { wear: 0, markedBad: 4, lastPage: 8 } as const;
/** In the units plane, a byte per prog unit: this flag, and below it the number of progs since the erase. */
export const UNREADABLE = 0x80;

/** The cells of the flash: what a write does to them, with no checks and no power to lose. */
export class Medium {
  readonly config: DeviceConfig;
  readonly store: Store;
  /** Whether a prog can only move bits away from their erased value. */
  readonly oneWay: boolean;
  /** Whether the bad-block behaviour has mattered since this was last reset. */
  metBadBlock = false;

  constructor(config: DeviceConfig) {
    this.config = config;
    this.store = new Store(config);
    this.oneWay = config.eraseValue !== -1 && config.progRule !== "OVERWRITE";
  }

  word(page: number, offset: number): number {
    // `load` would forget the data page that is in use.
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
    const { eraseCycles } = this.config;
    if (eraseCycles !== 0 && this.word(this.metaPage(block), Meta.wear) >= eraseCycles) return true;
    return anyMarked && this.word(this.metaPage(block), Meta.markedBad) !== 0;
  }

  /** How a block misbehaves, if it is bad. */
  badness(block: number, anyMarked: boolean): BadBlockBehavior | undefined {
    if (!this.isBad(block, anyMarked)) return undefined;
    this.metBadBlock = true;
    return this.config.badBlockBehavior;
  }

  /** What the byte at `index` of a write becomes, if it holds `old`. */
  target(write: Write, index: number, old: number): number {
    const { eraseValue } = this.config;
    if (write.erase) return eraseValue === -1 ? old : eraseValue;
    const wanted = write.source[write.start + index];
    return this.oneWay ? ((old ^ eraseValue) | (wanted ^ eraseValue)) ^ eraseValue : wanted;
  }

  /** Carries out a whole write that has kept the rules, on this state or on one that has the same bytes in its range. */
  landChecked(write: Write): void {
    this.land(write, this.config.progRule === "ERASED");
  }

  /** Carries out a whole write. `onErased` promises that a prog's range is erased, which saves combining bits. */
  land(write: Write, onErased = false): void {
    if (write.erase) {
      this.eraseMarks(write.block);
      if (this.config.eraseValue !== -1) this.store.clear(FIRST_DATA_PAGE + write.block);
      return;
    }
    const { block, offset, size, source, view, start } = write;
    if (this.oneWay && !onErased) this.landRange(write, 0, size);
    else {
      const page = this.store.edit(FIRST_DATA_PAGE + block, offset, size, true);
      copyBytes(source, view, start, page.bytes, page.view, offset, size);
    }
    if (this.config.progRule === "OVERWRITE") this.renew(write);
    if (this.config.progLimit !== 0) this.countProg(write);
    if (this.config.pageOrder && size > 0)
      this.setWord(this.metaPage(block), Meta.lastPage, this.pageOf(offset + size - 1));
  }

  /** Moves the bits of some bytes of a write: all of those that it moves, or the ones that `choose` picks from them. */
  landRange(write: Write, from: number, to: number, choose?: (moving: number, index: number) => number): void {
    if (from >= to) return;
    const { bytes } = this.store.edit(FIRST_DATA_PAGE + write.block, write.offset + from, to - from, false);
    for (let index = from; index < to; index++) {
      const old = bytes[write.offset + index];
      const moving = old ^ this.target(write, index, old);
      bytes[write.offset + index] = old ^ (choose ? choose(moving, index) & moving : moving);
    }
  }

  /** What an erase does besides changing the data. */
  eraseMarks(block: number): void {
    const { eraseCycles, powerLossBehavior, progLimit, pageOrder } = this.config;
    const { store } = this;
    if (eraseCycles !== 0) {
      const wear = this.word(this.metaPage(block), Meta.wear);
      if (wear < eraseCycles) this.setWord(this.metaPage(block), Meta.wear, wear + 1);
    }
    if (pageOrder) this.setWord(this.metaPage(block), Meta.lastPage, 0);
    if (powerLossBehavior === "METASTABLE") store.clear(store.pageNumber(Plane.unstable, block));
    if (powerLossBehavior === "ECC" || progLimit !== 0) store.clear(store.pageNumber(Plane.units, block));
  }

  pageOf(offset: number): number {
    return Math.floor(offset / (this.config.pageSize || this.config.progSize));
  }

  /** The marks of the prog units that a range overlaps. */
  units(block: number, offset: number, size: number): Uint8Array {
    const { progSize } = this.config;
    const [first, end] = [Math.floor(offset / progSize), Math.ceil((offset + size) / progSize)];
    return this.store.load(this.store.pageNumber(Plane.units, block), first, end - first).bytes.subarray(first, end);
  }

  /** The ledger, without its trailing zeros. */
  ledger(): Uint8Array {
    const size = this.store.load(LEDGER_PAGE, 0, 2).view.getUint16(0, true);
    return this.store.load(LEDGER_PAGE, 2, size).bytes.subarray(2, 2 + size);
  }

  /** The bytes to poke into the ledger's page so that it holds `ledger`, or undefined if it does already. */
  ledgerUpdate(ledger: Uint8Array): Uint8Array | undefined {
    const page = this.store.peek(LEDGER_PAGE);
    if (Buffer.compare(page.bytes.subarray(2), ledger) === 0) return undefined;
    const oldSize = page.view.getUint16(0, true);
    const grew = Buffer.compare(page.bytes.subarray(2 + oldSize), ledger.subarray(oldSize)) !== 0;
    let size = grew ? LEDGER_BYTES : oldSize;
    while (size > 0 && ledger[size - 1] === 0) size--;
    const update = new Uint8Array(2 + Math.max(size, oldSize));
    update.set([size & 0xff, size >> 8]);
    update.set(ledger.subarray(0, size), 2);
    return update;
  }

  /** Where a prog overwrites, it also does what an erase does for unstable and unreadable cells. */
  private renew({ block, offset, size }: Write): void {
    const { store, config } = this;
    if (config.powerLossBehavior === "METASTABLE")
      store.edit(store.pageNumber(Plane.unstable, block), offset, size, true).bytes.fill(0, offset, offset + size);
    if (config.powerLossBehavior !== "ECC") return;
    const [first, count] = [offset / config.progSize, size / config.progSize];
    const { bytes } = store.edit(store.pageNumber(Plane.units, block), first, count, false);
    for (let unit = first; unit < first + count; unit++) bytes[unit] &= ~UNREADABLE;
  }

  private countProg({ block, offset, size }: Write): void {
    const [first, count] = [offset / this.config.progSize, size / this.config.progSize];
    const { bytes } = this.store.edit(this.store.pageNumber(Plane.units, block), first, count, false);
    for (let unit = first; unit < first + count; unit++) if ((bytes[unit] & ~UNREADABLE) < 127) bytes[unit]++;
  }
}
