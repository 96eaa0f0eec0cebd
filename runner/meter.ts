import type { Device } from "../emubd/device.ts";
import type { DeviceObserver, Operation } from "../emubd/observer.ts";

/** The flash traffic between the starts and stops of a bench. */
export interface Traffic {
  bytesRead: number;
  bytesProgrammed: number;
  bytesErased: number;
  /** Reads, or pages read on a part that has pages. */
  reads: number;
  /** Pages programmed, or prog units on a part that has no pages. */
  progs: number;
  erases: number;
  /** The erases of the block that had the most, or on EEPROM the writes of the page that had the most. */
  wearMost: number;
}

export class Meter implements DeviceObserver {
  /** Undefined until the first start. */
  traffic: Traffic | undefined = undefined;
  running = false;
  private readonly device: Device;
  private readonly wear = new Map<number, number>();

  constructor(device: Device) {
    this.device = device;
  }

  start(): void {
    this.traffic ??= { bytesRead: 0, bytesProgrammed: 0, bytesErased: 0, reads: 0, progs: 0, erases: 0, wearMost: 0 };
    if (!this.running) this.device.observe(this);
    this.running = true;
  }

  stop(): void {
    if (this.running) this.device.unobserve(this);
    this.running = false;
  }

  /** Only the main device counts, since the geometry's timing and endurance are for that one. */
  onOperation({ kind, block, offset, size, error, device }: Operation): void {
    const { traffic } = this;
    if (traffic === undefined || error !== undefined || size === 0 || device !== undefined) return;
    const { chip, config, sectors } = this.device;
    const pages = chip.pageOf(offset + size - 1) - chip.pageOf(offset) + 1;
    if (kind === "read") {
      traffic.bytesRead += size;
      traffic.reads += config.pageSize === 0 ? 1 : pages;
      return;
    }
    if (kind === "prog") {
      traffic.bytesProgrammed += size;
      traffic.progs += pages;
    } else {
      traffic.bytesErased += size;
      traffic.erases++;
    }
    // EEPROM wears by groups of bytes, each time that a prog or an erase writes one. Flash wears by erased blocks.
    const [unit, address] = [config.rewriteSize, sectors.offsetOf(block) + offset];
    if (unit === 0 && kind === "erase") this.addWear(traffic, block);
    for (let at = address - (address % unit); unit !== 0 && at < address + size; at += unit) this.addWear(traffic, at);
  }

  private addWear(traffic: Traffic, place: number): void {
    const wear = (this.wear.get(place) ?? 0) + 1;
    this.wear.set(place, wear);
    traffic.wearMost = Math.max(traffic.wearMost, wear);
  }
}
