import * as FatFs from "js-fatfs";
import { DeviceError } from "../../../emubd/block-device.ts";
import { viewOf } from "../volumes/bytes.ts";
import type { SectorDevice } from "../volumes/sector-device.ts";
import { FatError, resultError } from "./fat-error.ts";
import { type Context, sharedInstance } from "./instance.ts";

export type Sectors = Pick<
  SectorDevice,
  "sectorSize" | "sectorCount" | "sectorsAtRisk" | "readSectors" | "writeSectors" | "sync"
>;

/** One copy of FatFs, with fresh RAM, wired to a disk. */
export class Driver implements Context {
  ram?: Uint8Array;
  readonly #instance = sharedInstance();
  readonly #sectors: Sectors;
  /** What every later call throws. */
  #ending: { error: unknown } | undefined;
  #deviceError: DeviceError | undefined;

  constructor(sectors: Sectors) {
    this.#sectors = sectors;
  }

  get heap(): Uint8Array {
    if (this.#ending) throw this.#ending.error;
    return this.#instance.enter(this);
  }

  /** Calls a C function. A string is passed as a pointer to it. */
  call(name: string, ...values: (number | string)[]): number {
    if (this.#ending) throw this.#ending.error;
    const pointers = values.map((value) => (typeof value === "string" ? this.#allocateString(value) : value));
    this.#instance.enter(this);
    let result: number;
    try {
      result = this.#instance.functions[name](...pointers);
    } catch (error) {
      // A power cut unwound FatFs in the middle of a call, so its RAM is of no more use.
      this.#end(error);
      throw error;
    }
    for (const [index, value] of values.entries()) {
      if (typeof value === "string") this.#instance.functions.free(pointers[index]);
    }
    return result;
  }

  /** Throws unless `result` is FR_OK. */
  check(result: number, action: string): void {
    if (result === FatFs.FR_OK) return;
    throw resultError(result, action, result === FatFs.FR_DISK_ERR ? this.#deviceError : undefined);
  }

  /** Zeroed memory. */
  allocate(sizeBytes: number): number {
    const pointer = this.call("malloc", sizeBytes);
    if (pointer === 0) throw new RangeError(`FatFs has no memory for ${sizeBytes} bytes`);
    this.heap.fill(0, pointer, pointer + sizeBytes);
    return pointer;
  }

  word(pointer: number): number {
    return viewOf(this.heap).getUint32(pointer, true);
  }

  string(pointer: number): string {
    const { heap } = this;
    return Buffer.from(heap.subarray(pointer, heap.indexOf(0, pointer))).toString();
  }

  stop(): void {
    if (!this.#ending) this.#end(new FatError("EBADF", "the volume is not mounted"));
  }

  serve(name: string, [first, second, count]: number[]): number {
    const sectors = this.#sectors;
    try {
      if (name === "disk_ioctl") return this.#control(first, second);
      const sector = second >>> 0;
      // A damaged volume can point anywhere, and a real driver answers that with an error.
      if (sector + count > sectors.sectorCount) {
        throw new DeviceError("EIO", `sector ${sector + count - 1} is past the end of the device`);
      }
      if (name === "disk_write") {
        sectors.writeSectors(sector, this.heap.slice(first, first + count * sectors.sectorSize));
      } else {
        const data = sectors.readSectors(sector, count);
        this.heap.set(data, first);
      }
      return FatFs.RES_OK;
    } catch (error) {
      if (!(error instanceof DeviceError)) throw error;
      this.#deviceError = error;
      return FatFs.RES_ERROR;
    }
  }

  #control(command: number, pointer: number): number {
    const sectors = this.#sectors;
    if (command === FatFs.CTRL_SYNC) sectors.sync();
    else if (command === FatFs.GET_SECTOR_SIZE) viewOf(this.heap).setUint16(pointer, sectors.sectorSize, true);
    else if (command === FatFs.GET_SECTOR_COUNT) viewOf(this.heap).setUint32(pointer, sectors.sectorCount, true);
    else if (command === FatFs.GET_BLOCK_SIZE) viewOf(this.heap).setUint32(pointer, sectors.sectorsAtRisk, true);
    else return FatFs.RES_PARERR;
    return FatFs.RES_OK;
  }

  #allocateString(text: string): number {
    const bytes = Buffer.from(text);
    const pointer = this.allocate(bytes.length + 1);
    this.heap.set(bytes, pointer);
    return pointer;
  }

  #end(error: unknown): void {
    this.#ending = { error };
    this.#instance.leave(this);
  }
}
