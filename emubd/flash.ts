// The fault model. Flash is an array of blocks; a read or a prog covers an aligned range of one, an erase all of it.
//
// Power fails at a chosen prog or erase. The behaviour decides what is left of that write (damage.ts) and of the
// unsynced ones before it (power.ts). From then on the device is dead, until the power comes back.
//
// A block goes bad when it is worn out or marked. A bad block refuses, ignores or garbles operations, as its behaviour
// says. A write that it refuses or ignores is no place for a cut, as in littlefs.
//
// Misuse (rules.ts) is not a fault of the flash: it kills the device and fails the test.
//
// Nothing here is random. Every choice follows from the seed, the variant of a cut, and the operations of this boot.
import { type DeviceConfig, ERASE_SIZE_MAX, type OperationKind } from "./config.ts";
import { Cell, Medium, UNREADABLE, type Write } from "./medium.ts";
import type { DeviceObserver, Operation, Recorder } from "./observer.ts";
import { Power } from "./power.ts";
import { mix } from "./random.ts";
import { brokenProgRule, brokenRange, FlashRuleError, nameOperation } from "./rules.ts";
import { CELL_PAGE, FIRST_DATA_PAGE, LEDGER_PAGE, Plane } from "./store.ts";

/** What an operation returns. The errors have littlefs's numbers. */
export const Status = { ok: 0, io: -5, corrupt: -84 } as const;
export type Status = (typeof Status)[keyof typeof Status];

/** Thrown through the code under test when the power fails. */
export class PowerCut {
  readonly name = "PowerCut";
  readonly message = "the power was cut";
}
// Not an Error, and made once: collecting a stack trace would cost more than many boots do.
const POWER_CUT = Object.freeze(new PowerCut());
const NO_DATA = new Uint8Array(0);

export interface PowerPlan {
  /** The prog or erase of this boot, counted from 1, at which the power fails. */
  cutAt?: number;
  /** How that write is damaged. 0, the default, completes it. */
  variant?: bigint;
  /** Draws the variant from this seed instead. */
  variantSeed?: number;
  /** More operations than this in one boot are taken as a hang. */
  operationBudget?: number;
}

/** The device's core: operations that return a status, for engines. `Device` adds the rest of the interface. */
export class Flash {
  readonly config: DeviceConfig;
  readonly medium: Medium;
  readonly readSize: number;
  readonly progSize: number;
  readonly eraseSize: number;
  readonly eraseCount: number;
  bytesRead = 0;
  bytesProgrammed = 0;
  bytesErased = 0;
  /** The progs and erases of this boot that a cut could have hit. */
  writeCount = 0;
  /** The operations of every kind in this boot. */
  operationCount = 0;
  /** The variant of the cut that ended this boot. */
  cutVariant = 0n;
  /** Why the device is dead, if it is. Every operation throws this again. */
  stopped: PowerCut | FlashRuleError | undefined = undefined;
  recorder: Recorder | undefined = undefined;
  protected observers: readonly DeviceObserver[] = [];
  protected anyMarkedBad = false;
  protected liveLedger: Uint8Array | (() => Uint8Array) | undefined = undefined;
  private power: Power;
  private plan: PowerPlan = {};
  private cutAt = 0;
  private operationLimit = Number.POSITIVE_INFINITY;
  private untilIoError = 0;
  private unstableReads: Map<number, number> | undefined = undefined;
  /** Whether a read of a good block can be anything but a copy. */
  private readonly faultyReads: boolean;
  /** Whether a prog of blank cells in a good block can fail, or leave more than its bytes. */
  private readonly faultyProgs: boolean;

  constructor(config: DeviceConfig) {
    this.config = config;
    this.readSize = config.readSize;
    this.progSize = config.progSize;
    this.eraseSize = config.eraseSize;
    this.eraseCount = config.eraseCount;
    this.medium = new Medium(config);
    this.power = new Power(this.medium);
    this.faultyReads =
      (config.ioErrorAt !== 0 && config.ioErrorKind === "read") ||
      ["ECC", "METASTABLE"].includes(config.powerLossBehavior);
    const paged = config.pageSize !== 0 || config.pageOrder || config.progLimit !== 0;
    this.faultyProgs = paged || config.ioErrorAt !== 0 || config.powerLossBehavior === "REORDER";
  }

  get powered(): boolean {
    return this.stopped !== POWER_CUT;
  }

  /** What is left of the boot's budget. */
  get operationsLeft(): number {
    return this.operationLimit - this.operationCount;
  }

  /** Starts a boot. */
  powerOn(plan: PowerPlan = {}): void {
    const { medium } = this;
    this.untilIoError = this.config.ioErrorAt;
    this.writeCount = this.operationCount = 0;
    this.replan(plan);
    this.stopped = undefined;
    this.liveLedger = undefined;
    this.unstableReads = undefined;
    this.anyMarkedBad = medium.word(CELL_PAGE, Cell.anyMarkedBad) !== 0;
    // What a cut would roll back is no part of what the boot itself depends on.
    const { watcher } = medium.store;
    medium.store.watcher = undefined;
    this.power = new Power(medium);
    medium.store.watcher = watcher;
    for (const observer of this.observers) observer.onPowerOn?.();
  }

  /** Changes the rest of this boot's plan. `cutAt` still counts from the boot's first write; the budget starts again. */
  replan(plan: PowerPlan): void {
    this.plan = plan;
    this.cutAt = plan.cutAt ?? 0;
    this.operationLimit = this.operationCount + (plan.operationBudget ?? Number.POSITIVE_INFINITY);
  }

  /** A place for a cut between two calls of the code under test. It counts as a prog of no bytes. */
  idle(): void {
    if (this.stopped !== undefined) throw this.stopped;
    this.write({ erase: false, block: 0, offset: 0, size: 0, source: NO_DATA, view: undefined, start: 0 });
  }

  /** Reads into `target` from `start` on. `view` covers the same bytes as `target`, and makes short copies quicker. */
  tryRead(block: number, offset: number, size: number, target: Uint8Array, start: number, view?: DataView): Status {
    const inRange = block >>> 0 === block && block < this.eraseCount && offset >= 0 && offset + size <= this.eraseSize;
    const aligned = (offset | 0) === offset && this.isReadAligned(offset, size);
    if (this.stopped !== undefined || ++this.operationCount > this.operationLimit || !inRange || !aligned)
      this.refuse("read", block, offset, size);
    const faulty = this.faultyReads || this.medium.isBad(block, this.anyMarkedBad);
    const status = faulty ? this.readError(block, offset, size) : Status.ok;
    if (status === Status.ok) {
      const page = this.medium.store.load(FIRST_DATA_PAGE + block, offset, size);
      page.copyTo(offset, size, target, start, view);
      if (faulty) this.garbleRead(block, offset, size, target, start);
      this.bytesRead += size;
    }
    return this.observers.length === 0 ? status : this.report("read", block, offset, size, status);
  }

  /** Whether reads of a block are mere copies, which nobody follows one by one, until it is next erased or edited. */
  readsPlainly(block: number): boolean {
    return this.observers.length === 0 && !this.faultyReads && !this.medium.isBad(block, this.anyMarkedBad);
  }

  /** How many progs could follow in a block that reads plainly, from an offset on, with no effect but to store their bytes. */
  plainProgsLeft(block: number, offset: number): number {
    // A recorder must see the ledger as it is at each write.
    if (this.faultyProgs || (this.recorder !== undefined && this.liveLedger !== undefined)) return 0;
    if (offset < this.medium.store.peek(FIRST_DATA_PAGE + block).usedBytes) return 0;
    return this.cutAt > this.writeCount ? this.cutAt - this.writeCount - 1 : ERASE_SIZE_MAX;
  }

  /** Counts plain operations that an engine has done on its own copy. There may be at most `operationsLeft`. */
  countPlain(operations: number, bytesRead: number): void {
    this.operationCount += operations;
    this.bytesRead += bytesRead;
  }

  /** Stores what `count` plain progs of one size, one behind the other, wrote to an engine's copy. */
  landPlain(run: Write, count: number): void {
    const size = run.size / count;
    for (let done = 0; this.recorder !== undefined && done < run.size; done += size) {
      const { block, offset, source, view, start } = run;
      this.recorder.write({ erase: false, block, offset: offset + done, size, source, view, start: start + done });
    }
    this.writeCount += count;
    this.bytesProgrammed += run.size;
    this.medium.landChecked(run);
  }

  tryProg(block: number, offset: number, size: number, source: Uint8Array, start: number, view?: DataView): Status {
    this.admit("prog", block, offset, size);
    if (this.failsNow("prog")) return this.report("prog", block, offset, size, Status.io);
    const bad = this.medium.badness(block, this.anyMarkedBad);
    if (bad === "PROGERROR") return this.report("prog", block, offset, size, Status.corrupt);
    if (bad === "PROGNOOP" || bad === "ERASENOOP") return this.report("prog", block, offset, size, Status.ok);
    let write: Write = { erase: false, block, offset, size, source, view, start };
    const broken = brokenProgRule(this.medium, write);
    if (broken !== undefined) this.stop(`${nameOperation("prog", block, offset, size)}: ${broken}`);
    if (bad === "PROGFLIP") {
      write = { ...write, source: new Uint8Array(source.subarray(start, start + size)), view: undefined, start: 0 };
      this.flipWeakBit(block, offset, size, write.source, 0);
    }
    this.bytesProgrammed += size;
    return this.write(write);
  }

  tryErase(block: number): Status {
    const size = this.eraseSize;
    this.admit("erase", block, 0, size);
    if (this.failsNow("erase")) return this.report("erase", block, 0, size, Status.io);
    const bad = this.medium.badness(block, this.anyMarkedBad);
    if (bad === "ERASEERROR" || bad === "ERASENOOP") {
      this.power.noteEraseAttempt(block);
      this.recorder?.refusedErase(block);
      return this.report("erase", block, 0, size, bad === "ERASEERROR" ? Status.corrupt : Status.ok);
    }
    this.bytesErased += size;
    return this.write({ erase: true, block, offset: 0, size, source: NO_DATA, view: undefined, start: 0 });
  }

  trySync(): Status {
    this.admit("sync", 0, 0, 0);
    if (this.failsNow("sync")) return this.report("sync", 0, 0, 0, Status.io);
    this.power.noteSync();
    this.recorder?.sync();
    return this.report("sync", 0, 0, 0, Status.ok);
  }

  /** Kills the device because the code under test misused it. */
  stop(message: string): never {
    this.stopped ??= new FlashRuleError(message);
    throw this.stopped;
  }

  protected admit(kind: OperationKind, block: number, offset: number, size: number): void {
    const stopped = this.stopped !== undefined || ++this.operationCount > this.operationLimit;
    if (stopped || brokenRange(this.config, kind, block, offset, size) !== undefined)
      this.refuse(kind, block, offset, size);
  }

  protected poke(page: number, offset: number, bytes: Uint8Array): void {
    this.medium.poke(page, offset, bytes);
    this.recorder?.poke(page, offset, bytes);
  }

  protected pokeWord(page: number, offset: number, value: number): void {
    const bytes = new Uint8Array(4);
    new DataView(bytes.buffer).setUint32(0, value, true);
    this.poke(page, offset, bytes);
  }

  protected saveLedger(): void {
    const { liveLedger } = this;
    if (liveLedger === undefined) return;
    const update = this.medium.ledgerUpdate(typeof liveLedger === "function" ? liveLedger() : liveLedger);
    if (update !== undefined) this.poke(LEDGER_PAGE, 0, update);
  }

  /** Flips the bits of a finished read that are unstable, or weak on a READFLIP block. */
  protected garbleRead(block: number, offset: number, size: number, target: Uint8Array, start: number): void {
    const { medium, config } = this;
    if (
      medium.badness(block, this.anyMarkedBad) === "READFLIP" &&
      mix(config.seed, block, this.countRead(-1 - block)) & 1
    ) {
      this.flipWeakBit(block, offset, size, target, start);
    }
    if (config.powerLossBehavior !== "METASTABLE") return;
    const masks = medium.store.load(medium.store.pageNumber(Plane.unstable, block), offset, size).bytes;
    for (let at = offset; at < offset + size; at++) {
      if (masks[at] === 0) continue;
      const mode = medium.word(CELL_PAGE, Cell.unstableMode);
      const turn = mode < 2 ? 0 : this.countRead(block * this.eraseSize + at);
      if ((mode + turn) % 2 === 0) target[start + at - offset] ^= masks[at];
    }
  }

  /** A division costs as much as the rest of a short read. */
  private isReadAligned(offset: number, size: number): boolean {
    const { readSize } = this;
    if ((readSize & (readSize - 1)) === 0) return ((offset | size) & (readSize - 1)) === 0;
    return offset % readSize === 0 && size % readSize === 0;
  }

  private countRead(key: number): number {
    this.unstableReads ??= new Map();
    const count = this.unstableReads.get(key) ?? 0;
    this.unstableReads.set(key, count + 1);
    return count;
  }

  /** A bad block has one weak bit in each prog unit's worth of bytes, or each 64 where units are smaller. */
  private flipWeakBit(block: number, offset: number, size: number, bytes: Uint8Array, start: number): void {
    const span = Math.min(Math.max(this.progSize, 64), this.eraseSize);
    for (let first = offset - (offset % span); first < offset + size; first += span) {
      const bit = mix(this.config.seed, block, first) % (8 * span);
      const at = first + (bit >> 3);
      if (at >= offset && at < offset + size) bytes[start + at - offset] ^= 1 << (bit & 7);
    }
  }

  private readError(block: number, offset: number, size: number): Status {
    if (this.failsNow("read")) return Status.io;
    if (this.medium.badness(block, this.anyMarkedBad) === "READERROR") return Status.corrupt;
    if (this.config.powerLossBehavior !== "ECC") return Status.ok;
    return this.medium.units(block, offset, size).some((mark) => mark & UNREADABLE) ? Status.corrupt : Status.ok;
  }

  private failsNow(kind: OperationKind): boolean {
    if (this.untilIoError === 0 || kind !== this.config.ioErrorKind || --this.untilIoError > 0) return false;
    if (this.medium.word(CELL_PAGE, Cell.ioErrorSpent) !== 0) return false;
    this.pokeWord(CELL_PAGE, Cell.ioErrorSpent, 1);
    return true;
  }

  private write(write: Write): Status {
    const { power, recorder } = this;
    const kind = write.erase ? "erase" : "prog";
    power.noteWrite(write);
    if (++this.writeCount === this.cutAt)
      this.cut(write, { kind, block: write.block, offset: write.offset, size: write.size });
    if (recorder !== undefined) {
      this.saveLedger();
      recorder.write(write);
    }
    this.medium.landChecked(write);
    return this.report(kind, write.block, write.offset, write.size, Status.ok);
  }

  private cut(write: Write, operation: Operation): never {
    const { variant = 0n, variantSeed } = this.plan;
    this.saveLedger();
    this.liveLedger = undefined;
    for (const observer of this.observers) {
      observer.onBeforeCut?.(operation, write.source.subarray(write.start, write.start + write.size));
    }
    this.cutVariant = variantSeed === undefined ? variant : this.power.drawVariant(write, variantSeed);
    const damage = this.power.cut(write, this.cutVariant);
    this.stopped = POWER_CUT;
    for (const observer of this.observers) {
      observer.onOperation?.(operation);
      observer.onCut?.({ operation, number: this.writeCount, variant: this.cutVariant, damage });
    }
    throw POWER_CUT;
  }

  private refuse(kind: OperationKind, block: number, offset: number, size: number): never {
    if (this.stopped !== undefined) throw this.stopped;
    if (this.operationCount > this.operationLimit) {
      this.stop(
        `hang: more than ${this.plan.operationBudget} device operations in one boot (--max-ops sets the budget)`,
      );
    }
    this.stop(`${nameOperation(kind, block, offset, size)}: ${brokenRange(this.config, kind, block, offset, size)}`);
  }

  private report(kind: OperationKind, block: number, offset: number, size: number, status: Status): Status {
    if (this.observers.length === 0) return status;
    const operation: Operation = { kind, block, offset, size };
    if (status !== Status.ok) operation.error = status === Status.io ? "EIO" : "ECORRUPT";
    for (const observer of this.observers) observer.onOperation?.(operation);
    return status;
  }
}
