// A board is one power supply with devices on it. It owns what they share: the store, the ledger, the numbering of
// writes and the cut.
//
// A power-on lasts until the power fails or the case ends. A reboot starts the code again inside the same power-on, so
// the numbering of writes goes on across it, and a search sees both boots as one.
import { type BoardConfig, type DeviceConfig, LEDGER_BYTES, type OperationKind } from "./config.ts";
import { invariant } from "./invariant.ts";
import { ledgerUpdate, readLedger } from "./ledger.ts";
import { Cell, Medium, type Write } from "./medium.ts";
import type { DeviceObserver, Operation, Recorder } from "./observer.ts";
import { Power } from "./power.ts";
import { FlashRuleError } from "./rules.ts";
import { CELL_PAGE, LEDGER_PAGE, type Snapshot } from "./store.ts";

/** Thrown through the code under test when the power fails. */
export class PowerCut {
  readonly name: string = "PowerCut";
  readonly message: string = "the power was cut";
}

/** For an engine a reboot ends the code just as a cut does. */
class Reboot extends PowerCut {
  override readonly name = "Reboot";
  override readonly message = "the board is rebooting";
}

// These are not Errors, and are made once: collecting a stack trace would cost more than many boots do.
const POWER_CUT = Object.freeze(new PowerCut());
const REBOOT = Object.freeze(new Reboot());
export const NO_DATA = new Uint8Array(0);
/** More reboots than this in one power-on are taken as a boot loop. */
const REBOOTS_MAX = 1000;
const RETAINED_BYTES = 4096;

export interface PowerPlan {
  /** The prog or erase of this power-on, counted from 1, at which the power fails. */
  cutAt?: number;
  /** How that write is damaged. 0, the default, completes it. */
  variant?: bigint;
  /** Draws the variant from this seed instead. */
  variantSeed?: number;
  /** More operations than this in one power-on are taken as a hang. */
  operationBudget?: number;
}

/** What a board needs from a device. */
export interface BoardDevice {
  /** The code starts with fresh RAM. `powerWasOff` is false after a reboot. */
  startBoot(powerWasOff: boolean): void;
}

export class Board<Device extends BoardDevice = BoardDevice> {
  readonly config: BoardConfig;
  readonly medium: Medium;
  /** The main device is the first. */
  readonly devices: Device[] = [];
  /** The progs and erases since the power came on that a cut could have hit. */
  writeCount = 0;
  /** The operations of every kind since the power came on. */
  operationCount = 0;
  operationLimit = Number.POSITIVE_INFINITY;
  /** The reboots since the power came on. RAM that survives a reboot is kept only if this is above 0. */
  reboots = 0;
  /** The variant of the cut that ended this power-on. */
  cutVariant = 0n;
  /** Why the devices are dead, if they are. Every operation throws this again. */
  stopped: PowerCut | FlashRuleError | undefined = undefined;
  recorder: Recorder | undefined = undefined;
  observers: readonly DeviceObserver[] = [];
  /** Runs inside the code's call for each numbered write. Unlike an observer, it lets an engine cache its reads. */
  beforeWrite: (() => void) | undefined = undefined;
  /** A copy of `Cell.anyMarkedBad`, which saves a look-up in each operation. */
  anyMarkedBad = false;
  /** The operation that IO_ERROR_AT names has failed since the power came on. */
  hadIoError = false;
  power: Power;
  /** Set while a case's setup runs, with what `endSetup` puts back. */
  private setup: { start: Snapshot; recorder: Recorder | undefined; observers: readonly DeviceObserver[] } | undefined;
  private liveLedger: Uint8Array | (() => Uint8Array) | undefined = undefined;
  private retainedRam: Uint8Array | undefined = undefined;
  private plan: PowerPlan = {};
  private cutAt = 0;
  private untilIoError = 0;

  constructor(config: BoardConfig) {
    this.config = config;
    this.medium = new Medium(config.devices);
    this.power = new Power(this.medium);
  }

  /** False once a cut or a reboot has ended the boot. */
  get powered(): boolean {
    return this.stopped !== POWER_CUT && this.stopped !== REBOOT;
  }

  get rebooting(): boolean {
    return this.stopped === REBOOT;
  }

  get inSetup(): boolean {
    return this.setup !== undefined;
  }

  get setupDone(): boolean {
    return this.medium.word(CELL_PAGE, Cell.setupDone) !== 0;
  }

  /** Whether something may ask for the call stack of an operation. */
  get wantsStacks(): boolean {
    return this.observers.length > 0 || this.beforeWrite !== undefined;
  }

  /** RAM that a reboot keeps. It is all zeros when the power comes on. */
  get retained(): Uint8Array {
    this.retainedRam ??= new Uint8Array(RETAINED_BYTES);
    return this.retainedRam;
  }

  /** How many writes can follow before the cut, if an engine may do them on its own copy and tell the board later. */
  get plainWritesLeft(): number {
    if (this.beforeWrite !== undefined) return 0;
    // A recorder must see the ledger as it is at each write.
    if (this.recorder !== undefined && this.liveLedger !== undefined) return 0;
    return this.cutAt > this.writeCount ? this.cutAt - this.writeCount - 1 : Number.POSITIVE_INFINITY;
  }

  /** The device of an operation. */
  deviceOf({ device }: Pick<Operation, "device">): Device {
    return this.devices[device === undefined ? 0 : this.config.devices.findIndex(({ name }) => name === device)];
  }

  /** Starts the first boot after a cut. */
  powerOn(plan: PowerPlan = {}): void {
    const { medium } = this;
    this.untilIoError = this.inSetup ? 0 : this.main.ioErrorAt;
    this.hadIoError = false;
    this.writeCount = this.operationCount = this.reboots = 0;
    this.replan(plan);
    this.stopped = this.liveLedger = this.retainedRam = undefined;
    this.anyMarkedBad = medium.word(CELL_PAGE, Cell.anyMarkedBad) !== 0;
    // Power reads which block a cut would roll back. The boot itself does not depend on that, so the watcher is not told.
    const { watcher } = medium.store;
    medium.store.watcher = undefined;
    this.power = new Power(medium);
    medium.store.watcher = watcher;
    for (const device of this.devices) device.startBoot(true);
    for (const observer of this.observers) observer.onPowerOn?.();
  }

  /** Changes the rest of the plan. `cutAt` still counts from the first write; the budget starts again. */
  replan(plan: PowerPlan): void {
    this.plan = plan;
    this.cutAt = plan.cutAt ?? 0;
    this.operationLimit = this.operationCount + (plan.operationBudget ?? Number.POSITIVE_INFINITY);
  }

  /** Ends the boot with no damage. Writes that are not yet synced stay so, since the devices keep their power. */
  reboot(): never {
    this.requireRunning();
    if (this.reboots === REBOOTS_MAX) this.stop(`boot loop: more than ${REBOOTS_MAX} reboots with no cut between them`);
    this.closeLedger();
    // Code that goes on running, as in a `finally`, must not reach the next boot's RAM.
    this.retainedRam = this.retainedRam?.slice();
    this.stopped = REBOOT;
    for (const observer of this.observers) observer.onReboot?.();
    throw REBOOT;
  }

  /** Starts the boot that follows a reboot. */
  finishReboot(): void {
    invariant(this.rebooting, "only a reboot is followed by a boot with the power still on");
    this.reboots++;
    this.stopped = undefined;
    for (const device of this.devices) device.startBoot(false);
  }

  /** Starts a boot that nothing cuts, fails or observes, and that may write to any partition. */
  beginSetup(operationBudget: number): void {
    invariant(!this.inSetup, "a setup ends before the next begins");
    this.setup = { start: this.medium.store.snapshot(), recorder: this.recorder, observers: this.observers };
    this.recorder = undefined;
    this.observers = [];
    this.powerOn({ operationBudget });
  }

  /** A recorder is given the pages that the setup changed, and not its writes, since those are no places for a cut. */
  endSetup(succeeded: boolean): void {
    const { setup, medium } = this;
    const { store } = medium;
    invariant(setup !== undefined, "a setup begins before it ends");
    if (succeeded) {
      this.closeLedger();
      medium.setWord(CELL_PAGE, Cell.setupDone, 1);
    }
    [this.recorder, this.observers, this.setup] = [setup.recorder, setup.observers, undefined];
    if (this.recorder === undefined) return;
    for (const page of store.changedPages(store.snapshot(), setup.start)) {
      const { bytes, usedBytes } = store.peek(page);
      this.recorder.poke(page, 0, bytes.subarray(0, Math.max(usedBytes, store.peek(page, setup.start).usedBytes)));
    }
  }

  /** A place for a cut between two calls of the code under test. It counts as a prog of no bytes. */
  idle(): void {
    this.requireRunning();
    this.write({ erase: false, block: 0, offset: 0, size: 0, source: NO_DATA, view: undefined, start: 0 });
  }

  /** Lands a write that has kept the rules, unless the power fails during it. */
  write(write: Write): void {
    const { recorder } = this;
    if (this.beforeWrite !== undefined && !this.inSetup) this.beforeWrite();
    this.power.noteWrite(write);
    if (++this.writeCount === this.cutAt) this.cut(write);
    if (recorder !== undefined) {
      this.saveLedger();
      recorder.write(write);
    }
    this.medium.landChecked(write);
    if (this.observers.length !== 0) this.report(this.operationOf(write));
  }

  report(operation: Operation): void {
    for (const observer of this.observers) observer.onOperation?.(operation);
  }

  /** Whether this is the operation that IO_ERROR_AT names. Operations are counted across all devices. */
  failsNow(kind: OperationKind): boolean {
    if (this.untilIoError === 0 || kind !== this.main.ioErrorKind || --this.untilIoError > 0) return false;
    if (this.medium.word(CELL_PAGE, Cell.ioErrorSpent) !== 0) return false;
    this.pokeWord(CELL_PAGE, Cell.ioErrorSpent, 1);
    this.hadIoError = true;
    return true;
  }

  /** Kills the devices because the code under test misused one. */
  stop(message: string): never {
    this.stopped ??= new FlashRuleError(message);
    throw this.stopped;
  }

  requireRunning(): void {
    if (this.stopped !== undefined) throw this.stopped;
  }

  /** Throws if the devices are dead, or if the boot has used up its operations. */
  requireBudget(): void {
    this.requireRunning();
    if (this.operationCount <= this.operationLimit) return;
    this.stop(`hang: more than ${this.plan.operationBudget} device operations in one boot (--max-ops sets the budget)`);
  }

  /** Changes stored bytes by hand, which is no place for a cut. */
  poke(page: number, offset: number, bytes: Uint8Array): void {
    this.medium.poke(page, offset, bytes);
    this.recorder?.poke(page, offset, bytes);
  }

  pokeWord(page: number, offset: number, value: number): void {
    const bytes = new Uint8Array(4);
    new DataView(bytes.buffer).setUint32(0, value, true);
    this.poke(page, offset, bytes);
  }

  /** Freezes everything that outlives a cut: data, wear, faults and the ledger. */
  snapshot(): Snapshot {
    this.saveLedger();
    return this.medium.store.snapshot();
  }

  /**
   * The ledger for this boot. What it holds when the boot ends is what the next boot gets.
   * An engine whose RAM can move passes a function that finds the 4 KiB.
   */
  openLedger(locate?: () => Uint8Array): Uint8Array {
    this.requireRunning();
    const opened = this.liveLedger !== undefined;
    this.liveLedger ??= locate ?? new Uint8Array(LEDGER_BYTES);
    const ledger = typeof this.liveLedger === "function" ? this.liveLedger() : this.liveLedger;
    if (!opened) ledger.fill(0).set(readLedger(this.medium.store));
    return ledger;
  }

  observe(observer: DeviceObserver): void {
    this.observers = [...this.observers, observer];
  }

  unobserve(observer: DeviceObserver): void {
    this.observers = this.observers.filter((other) => other !== observer);
  }

  private get main(): DeviceConfig {
    return this.config.devices[0];
  }

  private saveLedger(): void {
    const { liveLedger } = this;
    if (liveLedger === undefined) return;
    const update = ledgerUpdate(this.medium.store, typeof liveLedger === "function" ? liveLedger() : liveLedger);
    if (update !== undefined) this.poke(LEDGER_PAGE, 0, update);
  }

  /** What the code writes to its ledger after this is lost, as the rest of its RAM is. */
  private closeLedger(): void {
    this.saveLedger();
    this.liveLedger = undefined;
  }

  private operationOf({ erase, block, offset, size, spare }: Write): Operation {
    const { firstBlock, config } = this.medium.chipOf(block);
    const operation: Operation = { kind: erase ? "erase" : "prog", block: block - firstBlock, offset, size };
    if (firstBlock !== 0) operation.device = config.name;
    if (spare !== undefined) operation.spare = spare.size;
    return operation;
  }

  private cut(write: Write): never {
    const { variant = 0n, variantSeed } = this.plan;
    const operation = this.operationOf(write);
    this.closeLedger();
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
}
