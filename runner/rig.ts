import type { Board, PowerPlan } from "../emubd/board.ts";
import { buildCheckedBoard, type Device } from "../emubd/device.ts";
import { loadImageOn } from "../emubd/image.ts";
import { FlashRuleError } from "../emubd/rules.ts";
import type { Snapshot } from "../emubd/store.ts";
import type { JobSettings } from "./job.ts";
import { Meter } from "./meter.ts";
import { boardConfig } from "./plan/board.ts";
import { Slot } from "./plan/defines.ts";
import type { Boot, Failure, Subject } from "./subject.ts";
import { CutPath } from "./workers/worker-status.ts";

/** How a power-on ended: in a failure, in a cut, or by reaching the case's last line. */
export type BootEnd = Failure | "cut" | "finished";

/** What a boot and an operation cost, in the units of `Rig.work`. */
const BOOT_WORK = 4000;
export const OPERATION_WORK = 8;

/** Goes on at once after an engine that is not asynchronous, since most boots take less time than a promise does. */
function then<Value, Result>(
  value: Value | Promise<Value>,
  next: (value: Value) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** A test rig: a subject connected to a board of its own. Every schedule, and every tool that replays an ID, boots through this. */
export class Rig implements Boot {
  readonly subject: Subject;
  readonly settings: JobSettings;
  readonly board: Board<Device>;
  readonly device: Device;
  readonly meter: Meter;
  /** The board before its setup and its first boot. */
  readonly start: Snapshot;
  /** The cuts that led to the boot that is running. */
  readonly path: CutPath;
  readonly values: readonly bigint[];
  output: Boot["output"] = undefined;
  probe: Boot["probe"] = undefined;
  boots = 0;
  operationBudget: number;
  /** A measure of the effort spent that is the same on every machine. A unit is about 8 ns. */
  work = 0;
  /** The slots of the defines that the last boot depended on, beside those of the device. */
  asked: number[] = [];
  /** The same for all boots so far. A search adds those that other threads ran for it. */
  readonly slotsRead = new Set<number>();
  readonly warnings = new Set<string>();
  /** A search turns this off, since which later boots its thread runs depends on its helpers. */
  warnsAfterCuts = true;

  constructor(subject: Subject, values: readonly bigint[], settings: JobSettings, path: CutPath = new CutPath()) {
    this.subject = subject;
    this.values = values;
    this.settings = settings;
    this.path = path;
    this.operationBudget = settings.operationBudget;
    this.board = buildCheckedBoard(boardConfig(values, subject.fixture?.board));
    this.device = this.board.devices[0];
    for (const device of this.board.devices) {
      const image = (device === this.device && settings.image) || subject.fixture?.images?.[device.name];
      if (image) loadImageOn(device, image);
    }
    this.meter = new Meter(this.device);
    this.start = this.device.snapshot();
  }

  define(slot: number): bigint {
    this.asked.push(slot);
    return this.values[slot] ?? 0n;
  }

  warn(message: string): void {
    if (this.warnsAfterCuts || this.path.cuts.length === 0) this.warnings.add(message);
  }

  dependOn(slots: readonly number[]): void {
    for (const slot of slots) this.slotsRead.add(slot);
  }

  /** Counts a boot that need not run, because its outcome is known. */
  countBoot(work: number, slots: readonly number[]): void {
    this.boots++;
    this.work += work;
    this.dependOn(slots);
  }

  /** Goes back to before the first boot. */
  rewind(): void {
    this.device.medium.store.restore(this.start);
    this.path.truncate(0);
  }

  /**
   * Turns the power on, on the disk as it is, and runs the case through its reboots. Whether the setup has run is part
   * of that disk, so a rig that goes back to its start runs the setup again.
   */
  boot(plan: PowerPlan = {}): BootEnd | Promise<BootEnd> {
    const { board } = this;
    const setup = this.subject.fixture?.setup;
    this.boots++;
    this.asked = [];
    board.medium.metBadBlock = false;
    if (setup === undefined || board.setupDone) return this.powerOn(plan);
    board.beginSetup(this.operationBudget);
    return then(this.run(setup), (end) => {
      board.endSetup(end === "finished");
      return typeof end === "string"
        ? this.powerOn(plan)
        : { ...end, message: `in the setup: ${end.message}`, toolError: true };
    });
  }

  private powerOn(plan: PowerPlan): BootEnd | Promise<BootEnd> {
    const { cutAt, variant, variantSeed, operationBudget = this.operationBudget } = plan;
    this.board.powerOn({ cutAt, variant, variantSeed, operationBudget });
    return this.run(this.subject);
  }

  /** Boots a subject, and again after each reboot. */
  private run(subject: Subject): BootEnd | Promise<BootEnd> {
    const { board } = this;
    const operationsBefore = board.operationCount;
    this.path.beat();
    // Counting per boot keeps a boot's behaviour independent of how its disk came about.
    for (const device of board.devices) device.bytesRead = device.bytesProgrammed = device.bytesErased = 0;
    return then(subject.boot(this), (failure) => {
      this.work += BOOT_WORK + OPERATION_WORK * (board.operationCount - operationsBefore);
      for (const { bytesRead, bytesProgrammed } of board.devices) this.work += (bytesRead + bytesProgrammed) / 16;
      const end = this.endBoot(subject, failure);
      if (end !== "cut" || !board.rebooting) return end;
      board.finishReboot();
      return this.run(subject);
    });
  }

  private endBoot(subject: Subject, failure: Failure | undefined): BootEnd {
    const { stopped, powered, devices } = this.board;
    this.meter.stop();
    if (this.device.medium.metBadBlock) this.asked.push(Slot.BADBLOCK_BEHAVIOR);
    this.dependOn(this.asked);
    if (stopped instanceof FlashRuleError) {
      const frames = subject.frames(stopped);
      // Numbers are left out of the signature, since the same misuse shows other addresses after other cuts.
      return { message: stopped.message, signature: stopped.message.replace(/\b\d\w*/g, "#"), frames };
    }
    const viewFault = devices.map((device) => device.mappedViewFault()).find(Boolean);
    if (viewFault !== undefined) return { message: viewFault, signature: "mapped view" };
    return powered ? (failure ?? "finished") : "cut";
  }
}
