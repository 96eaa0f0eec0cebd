import { DeviceError } from "../../../emubd/block-device.ts";
import { sameBytes } from "./bytes.ts";
import { checkAccess, type Disk, diskBytes, overwrites, roundDown, roundUp } from "./disk.ts";

export interface SectorOptions {
  /** A power of two from 512 to 4096. Default: 512. */
  sectorSize?: number;
  /**
   * When a block has to be rewritten, put zeros in place of its unreadable sectors instead of failing.
   * That hides the loss from later reads, so it suits only data with its own checksum.
   */
  discardUnreadable?: boolean;
}

function isUnreadable(error: unknown): boolean {
  return error instanceof DeviceError && error.code === "ECORRUPT";
}

/**
 * Sectors that can be rewritten, on any device. On flash a write reads the block, erases it and programs it again, as
 * the usual glue between FAT and a flash chip does. A cut can then lose every sector in that block.
 */
export class SectorDevice implements Disk {
  readonly sectorSize: number;
  readonly sectorCount: number;
  /** How many sectors one cut write can damage: those of an erase block on flash, else those of a prog unit. */
  readonly sectorsAtRisk: number;
  readonly readSize: number;
  readonly progSize: number;
  readonly eraseSize: number;
  readonly eraseCount: number;
  readonly programRule = "overwrite";
  readonly #disk: Disk;
  readonly #rewriteUnitBytes: number;
  readonly #discardUnreadable: boolean;

  constructor(disk: Disk, { sectorSize = 512, discardUnreadable = false }: SectorOptions = {}) {
    if (![512, 1024, 2048, 4096].includes(sectorSize)) {
      throw new RangeError(`a sector has 512, 1024, 2048 or 4096 bytes, not ${sectorSize}`);
    }
    this.sectorSize = this.readSize = this.progSize = this.eraseSize = sectorSize;
    this.sectorCount = this.eraseCount = Math.floor(diskBytes(disk) / sectorSize);
    this.#disk = disk;
    this.#rewriteUnitBytes = overwrites(disk) ? disk.progSize : disk.eraseSize;
    this.#discardUnreadable = discardUnreadable;
    this.sectorsAtRisk = Math.ceil(this.#rewriteUnitBytes / sectorSize);
  }

  readSectors(first: number, count = 1): Uint8Array {
    this.#checkSectors(first, count);
    const bytes = new Uint8Array(count * this.sectorSize);
    this.#eachBlock(first, bytes, (block, offset, part) => this.#readInBlock(block, offset, part));
    return bytes;
  }

  writeSectors(first: number, data: Uint8Array): void {
    this.#checkSectors(first, data.length / this.sectorSize);
    this.#eachBlock(first, data, (block, offset, part) => this.#writeInBlock(block, offset, part));
  }

  /** Writes only from the first sector that would change to the last, and syncs if there was any. */
  commitSectors(first: number, data: Uint8Array): void {
    const size = this.sectorSize;
    const holds = (index: number): boolean => {
      const present = this.tryReadSectors(first + index);
      return present !== undefined && sameBytes(present, data.subarray(index * size, (index + 1) * size));
    };
    let start = 0;
    let end = data.length / size;
    while (start < end && holds(start)) start++;
    while (start < end && holds(end - 1)) end--;
    if (start === end) return;
    this.writeSectors(first + start, data.subarray(start * size, end * size));
    this.sync();
  }

  /** Undefined if the device reports the sectors as unreadable. */
  tryReadSectors(first: number, count = 1): Uint8Array | undefined {
    try {
      return this.readSectors(first, count);
    } catch (error) {
      if (isUnreadable(error)) return undefined;
      throw error;
    }
  }

  read(block: number, offset: number, buffer: Uint8Array): void {
    checkAccess(this, block, offset, buffer.length);
    buffer.set(this.readSectors(block).subarray(offset, offset + buffer.length));
  }

  prog(block: number, offset: number, data: Uint8Array): void {
    checkAccess(this, block, offset, data.length);
    this.writeSectors(block, data);
  }

  /** Does nothing: a sector needs no erase. */
  erase(block: number): void {
    checkAccess(this, block, 0, 0);
  }

  sync(): void {
    this.#disk.sync();
  }

  #checkSectors(first: number, count: number): void {
    if (!Number.isInteger(count)) throw new RangeError(`data must be whole sectors of ${this.sectorSize} bytes`);
    if (!Number.isInteger(first) || first < 0 || count < 0 || first + count > this.sectorCount) {
      throw new RangeError(`${count} sectors from ${first} are not inside the device, which has ${this.sectorCount}`);
    }
  }

  #eachBlock(first: number, bytes: Uint8Array, visit: (block: number, offset: number, part: Uint8Array) => void): void {
    const { eraseSize } = this.#disk;
    for (let done = 0; done < bytes.length; ) {
      const address = first * this.sectorSize + done;
      const offset = address % eraseSize;
      const size = Math.min(eraseSize - offset, bytes.length - done);
      visit(Math.floor(address / eraseSize), offset, bytes.subarray(done, done + size));
      done += size;
    }
  }

  #readInBlock(block: number, offset: number, buffer: Uint8Array): void {
    const start = roundDown(offset, this.#disk.readSize);
    const size = roundUp(offset + buffer.length, this.#disk.readSize) - start;
    const units = size === buffer.length ? buffer : new Uint8Array(size);
    this.#disk.read(block, start, units);
    if (units !== buffer) buffer.set(units.subarray(offset - start, offset - start + buffer.length));
  }

  #writeInBlock(block: number, offset: number, data: Uint8Array): void {
    const start = roundDown(offset, this.#rewriteUnitBytes);
    const end = roundUp(offset + data.length, this.#rewriteUnitBytes);
    let units = data;
    if (end - start > data.length) {
      units = new Uint8Array(end - start);
      const after = offset + data.length;
      this.#readNeighbours(block, start, units.subarray(0, offset - start));
      this.#readNeighbours(block, after, units.subarray(after - start));
      units.set(data, offset - start);
    }
    if (!overwrites(this.#disk)) this.#disk.erase(block);
    const pageSize = this.#disk.pageSize || this.#disk.eraseSize;
    for (let at = start; at < end; ) {
      const pageEnd = Math.min(end, roundUp(at + 1, pageSize));
      this.#disk.prog(block, at, units.subarray(at - start, pageEnd - start));
      at = pageEnd;
    }
  }

  #readNeighbours(block: number, offset: number, buffer: Uint8Array): void {
    if (buffer.length === 0) return;
    try {
      this.#readInBlock(block, offset, buffer);
    } catch (error) {
      if (!this.#discardUnreadable || !isUnreadable(error)) throw error;
      buffer.fill(0);
      if (buffer.length <= this.sectorSize) return;
      for (let at = 0; at < buffer.length; at += this.sectorSize) {
        this.#readNeighbours(block, offset + at, buffer.subarray(at, at + this.sectorSize));
      }
    }
  }
}
