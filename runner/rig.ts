import { Device } from "../emubd/device.ts";
import type { PowerPlan } from "../emubd/flash.ts";
import { FlashRuleError } from "../emubd/rules.ts";
import type { Snapshot } from "../emubd/store.ts";
import type { JobSettings } from "./job.ts";
import { Meter } from "./meter.ts";
import { deviceConfig, Slot } from "./plan/defines.ts";
import type { Boot, Failure, Subject } from "./subject.ts";
import { CutPath } from "./workers/beacon.ts";

/** How a boot ended: in a failure, in a cut, or by reaching the case's last line. */
export type BootEnd = Failure | "cut" | "finished";

/** What a boot and an operation cost, in the units of `Rig.work`. */
const BOOT_WORK = 4000;
const OPERATION_WORK = 8;

/** A test rig: a subject connected to a device of its own. Every schedule, and every tool that replays an ID, boots through this. */
export class Rig implements Boot {
  readonly subject: Subject;
  readonly settings: JobSettings;
  readonly device: Device;
  readonly meter: Meter;
  /** The device before the first boot. */
  readonly start: Snapshot;
  /** The cuts that led to the boot that is running. */
  readonly path: CutPath;
  readonly values: readonly bigint[];
  output: Boot["output"] = undefined;
  boots = 0;
  operationBudget: number;
  /** A measure of the effort spent that is the same on every machine. A unit is about 8 ns. */
  work = 0;
  /** The slots of the defines that the last boot depended on, beside those of the device. */
  asked: number[] = [];
  /** The same for all boots so far. A search adds those that other threads ran for it. */
  readonly slotsRead = new Set<number>();
  readonly warnings = new Set<string>();

  constructor(subject: Subject, values: readonly bigint[], settings: JobSettings, path: CutPath = new CutPath()) {
    this.subject = subject;
    this.values = values;
    this.settings = settings;
    this.path = path;
    this.operationBudget = settings.operationBudget;
    this.device = new Device(deviceConfig(values));
    if (settings.image) this.device.loadImage(settings.image);
    this.meter = new Meter(this.device);
    this.start = this.device.snapshot();
  }

  define(slot: number): bigint {
    this.asked.push(slot);
    return this.values[slot] ?? 0n;
  }

  /** Only the first boot's count, since which later boots a thread runs depends on its helpers. */
  warn(message: string): void {
    if (this.path.cuts.length === 0) this.warnings.add(message);
  }

  dependOn(slots: readonly number[]): void {
    for (const slot of slots) this.slotsRead.add(slot);
  }

  /** Goes back to before the first boot. */
  rewind(): void {
    this.device.medium.store.restore(this.start);
    this.path.truncate(0);
  }

  /** Boots once, on the disk as it is. */
  boot(plan: PowerPlan = {}): BootEnd | Promise<BootEnd> {
    const { device } = this;
    this.boots++;
    this.asked = [];
    device.medium.metBadBlock = false;
    this.path.beat();
    // Counting per boot keeps a boot's behaviour independent of how its disk came about.
    device.bytesRead = device.bytesProgrammed = device.bytesErased = 0;
    device.powerOn({ operationBudget: this.operationBudget, ...plan });
    const result = this.subject.boot(this);
    return result instanceof Promise ? result.then((failure) => this.endBoot(failure)) : this.endBoot(result);
  }

  private endBoot(failure: Failure | undefined): BootEnd {
    const { stopped, powered } = this.device;
    this.meter.stop();
    this.work +=
      BOOT_WORK +
      OPERATION_WORK * this.device.operationCount +
      (this.device.bytesRead + this.device.bytesProgrammed) / 16;
    if (this.device.medium.metBadBlock) this.asked.push(Slot.BADBLOCK_BEHAVIOR);
    this.dependOn(this.asked);
    if (stopped instanceof FlashRuleError) {
      const frames = this.subject.frames(stopped);
      // Numbers are left out of the signature, since the same misuse shows other addresses after other cuts.
      return { message: stopped.message, signature: stopped.message.replace(/\b\d\w*/g, "#"), frames };
    }
    const viewFault = this.device.mappedViewFault();
    if (viewFault !== undefined) return { message: viewFault, signature: "mapped view" };
    return powered ? (failure ?? "finished") : "cut";
  }
}
