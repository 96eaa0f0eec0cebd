// A module's memory, by the addresses that C uses.
import { InputError } from "../../../io/input-error.ts";
import { hexAddress, NULL_BYTES } from "../c/mapped-flash.ts";
import { CACHE_START, memoryStart, RAM_SPAN, RAM_START, WASM_PAGE_BYTES } from "./address-space.ts";

export type Direction = "read" | "write";

/** Ends a boot from inside an import. The machine adds the calling functions to the `kind` to make a signature. */
export class Abort extends Error {
  readonly kind: string;

  constructor(message: string, kind: string = message.replace(/\b\d\w*/g, "#")) {
    super(message);
    this.kind = kind;
  }
}

/** A trap does not tell its address, so null and wild pointers are one kind of failure. */
export const OUT_OF_BOUNDS = "memory access out of bounds";

export const describeAccess = (direction: Direction, size: number): string =>
  `${direction} of ${size} ${size === 1 ? "byte" : "bytes"}`;

export class Ram {
  /** Both start at CACHE_START. */
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  /** Empty without --check-memory. */
  shadow: Int8Array = new Int8Array(0);
  /** Throws if a range that the engine is about to use is no valid part of an object. */
  checkObjects: ((address: number, size: number, direction: Direction) => void) | undefined = undefined;
  /** Says more about an address at which there is no RAM. */
  advise: (address: number) => string = () => "";
  private readonly start: number;
  private memory!: WebAssembly.Memory;

  constructor(checksMemory: boolean) {
    this.start = memoryStart(checksMemory);
  }

  get end(): number {
    return CACHE_START + this.renew().bytes.length;
  }

  attach(memory: WebAssembly.Memory): void {
    const shadowBytes = CACHE_START - this.start;
    this.memory = memory;
    this.shadow = new Int8Array(memory.buffer, 0, shadowBytes);
    this.bytes = new Uint8Array(memory.buffer, shadowBytes);
    this.view = new DataView(memory.buffer, shadowBytes);
  }

  /** Growing the memory empties the old views. */
  renew(): this {
    if (this.bytes.length === 0) this.attach(this.memory);
    return this;
  }

  /** Returns the address of the new bytes. */
  grow(size: number): number {
    if (this.start !== CACHE_START && this.end + size > RAM_START + RAM_SPAN)
      throw new InputError(
        `with --check-memory, the RAM and the view of emubd_map must fit in ${RAM_SPAN / 2 ** 20} MiB`,
      );
    return this.start + this.memory.grow(Math.ceil(size / WASM_PAGE_BYTES)) * WASM_PAGE_BYTES;
  }

  /** Checks a buffer that the code under test has passed, and returns its place in `bytes`. */
  indexOf(pointer: number, length: number, direction: Direction): number {
    const address = pointer >>> 0;
    const size = length >>> 0;
    const { end } = this;
    if (size === 0) return 0;
    const startsInRam = address >= RAM_START && address < end;
    if (startsInRam) this.checkObjects?.(address, size, direction);
    if (!startsInRam || address + size > end) throw this.outOfBounds(address, size, direction);
    return address - CACHE_START;
  }

  buffer(pointer: number, size: number, direction: Direction): Uint8Array {
    const index = this.indexOf(pointer, size, direction);
    return this.bytes.subarray(index, index + (size >>> 0));
  }

  /** With no checks, for what the compiler or the runtime has laid out. */
  peek(address: number, size: number): Uint8Array {
    return this.renew().bytes.subarray(address - CACHE_START, address - CACHE_START + size);
  }

  word(address: number): number {
    return this.renew().view.getUint32(address - CACHE_START, true);
  }

  text(pointer: number): string {
    const index = this.indexOf(pointer, 1, "read");
    return Buffer.from(this.bytes.subarray(index, this.bytes.indexOf(0, index))).toString("utf8");
  }

  private outOfBounds(address: number, size: number, direction: Direction): Abort {
    const access = `${describeAccess(direction, size)} at ${hexAddress(address)}`;
    if (address < NULL_BYTES) return new Abort(`null pointer access: ${access}`, OUT_OF_BOUNDS);
    const more = address >= RAM_START && address < this.end ? ", which runs past the end of RAM" : this.advise(address);
    return new Abort(`${OUT_OF_BOUNDS}: ${access}${more}`, OUT_OF_BOUNDS);
  }
}
