import type { BlockDevice } from "../../../emubd/block-device.ts";
import type { Device } from "../../../emubd/device.ts";
import type { Partition } from "../../../emubd/layout.ts";

/** Where a block lies on its device. */
export interface Sector {
  block: number;
  offset: number;
  size: number;
}

/** Code that catches a cut and tries again would spin for ever, so after this many refusals its calls just return. */
const REFUSALS_MAX = 1000;

/** `bd` in a TypeScript case: the device for the length of one boot. Code that outlives its boot cannot reach the next. */
export class BootDevice implements BlockDevice {
  readonly readSize: number;
  readonly progSize: number;
  readonly eraseSize: number;
  readonly eraseCount: number;
  readonly sizeBytes: number;
  readonly pageSize: number;
  readonly programRule: string;
  readonly name: string;
  readonly spareSize: number;
  readonly baseAddress: number | undefined;
  /** By name, in the order of their offsets. */
  readonly partitions: Record<string, Partition>;
  /** All devices on the board, by name. */
  readonly devices: Record<string, BootDevice>;
  readonly #sectors: Device["sectors"];
  #device: Device | undefined;
  #ending: unknown;
  #refusals = 0;
  readonly #onStop: () => void;

  /** `onStop` is called as soon as the device has stopped, whether or not the code lets the exception through. */
  constructor(device: Device, onStop: () => void, devices: Record<string, BootDevice> = {}) {
    this.devices = Object.assign(devices, { [device.name]: this });
    this.readSize = device.readSize;
    this.progSize = device.progSize;
    this.eraseSize = device.eraseSize;
    this.eraseCount = device.eraseCount;
    this.sizeBytes = device.sizeBytes;
    this.pageSize = device.pageSize;
    this.programRule = device.programRule;
    this.name = device.name;
    this.spareSize = device.config.spareSize;
    this.baseAddress = device.config.baseAddress;
    this.partitions = Object.fromEntries(device.partitions.map((partition) => [partition.name, { ...partition }]));
    this.#sectors = device.sectors;
    this.#device = device;
    this.#onStop = onStop;
  }

  static disconnect(bd: BootDevice): void {
    bd.#ending ??= bd.#device?.stopped ?? new Error("the device was used after its boot had ended");
    bd.#device = undefined;
  }

  /** The most bits that the chip's ECC corrected in one prog unit during the last read. */
  get correctedBits(): number {
    return this.#device?.correctedBits ?? 0;
  }

  get bytesRead(): number {
    return this.#device?.bytesRead ?? 0;
  }

  get bytesProgrammed(): number {
    return this.#device?.bytesProgrammed ?? 0;
  }

  get bytesErased(): number {
    return this.#device?.bytesErased ?? 0;
  }

  read(block: number, offset: number, buffer: Uint8Array): void {
    try {
      this.#live()?.read(block, offset, buffer);
    } catch (error) {
      this.#rethrow(error);
    }
  }

  prog(block: number, offset: number, data: Uint8Array): void {
    try {
      this.#live()?.prog(block, offset, data);
    } catch (error) {
      this.#rethrow(error);
    }
  }

  erase(block: number): void {
    this.#use((device) => device.erase(block));
  }

  sync(): void {
    this.#use((device) => device.sync());
  }

  readAt(address: number, buffer: Uint8Array): void {
    this.#use((device) => device.readAt(address, buffer));
  }

  progAt(address: number, data: Uint8Array): void {
    this.#use((device) => device.progAt(address, data));
  }

  eraseAt(address: number, size?: number): void {
    this.#use((device) => device.eraseAt(address, size));
  }

  /** Undefined if the device has no such block. */
  sector(block: number): Sector | undefined {
    if (!Number.isInteger(block) || block < 0 || block >= this.eraseCount) return undefined;
    return { block, offset: this.#sectors.offsetOf(block), size: this.#sectors.sizeOf(block) };
  }

  sectorAt(address: number): Sector | undefined {
    return this.sector(this.#sectors.blockAt(address));
  }

  readSpare(page: number, buffer: Uint8Array): void {
    this.#use((device) => device.readSpare(page, buffer));
  }

  progPage(page: number, data: Uint8Array, spare: Uint8Array): void {
    this.#use((device) => device.progPage(page, data, spare));
  }

  /** Reboots the whole board. */
  reboot(): void {
    this.#use((device) => device.board.reboot());
  }

  map(): Uint8Array {
    return this.#use((device) => device.map()) ?? new Uint8Array(0);
  }

  wear(block: number): number {
    return this.#use((device) => device.wear(block)) ?? 0;
  }

  setWear(block: number, wear: number): void {
    this.#use((device) => device.setWear(block, wear));
  }

  isBad(block: number): boolean {
    return this.#use((device) => device.isBad(block)) ?? false;
  }

  markBad(block: number): void {
    this.#use((device) => device.markBad(block));
  }

  flipBit(block: number, bit: number): void {
    this.#use((device) => device.flipBit(block, bit));
  }

  blockCrc(block: number): number {
    return this.#use((device) => device.blockCrc(block)) ?? 0;
  }

  crc(): number {
    return this.#use((device) => device.crc()) ?? 0;
  }

  toImage(): Uint8Array {
    return this.#use((device) => device.toImage()) ?? new Uint8Array(0);
  }

  #live(): Device | undefined {
    if (this.#device === undefined && this.#refusals++ < REFUSALS_MAX) throw this.#ending;
    return this.#device;
  }

  #use<T>(operation: (device: Device) => T): T | undefined {
    try {
      const device = this.#live();
      return device && operation(device);
    } catch (error) {
      this.#rethrow(error);
    }
  }

  #rethrow(error: unknown): never {
    if (this.#device?.stopped !== undefined) this.#onStop();
    throw error;
  }
}
