// The requests of a client that uses flash through pointers. include/native_mapped_flash.c is the other side.
import type { Boot } from "../../../runner/subject.ts";
import { hexAddress, type MappedDevice, MappedFlash } from "../c/mapped-flash.ts";

/** The functions that the runtime has exact versions of. */
export const MAPPED_FLASH_FLAGS = [
  ...["memcpy", "memmove", "memset", "memcmp", "memchr"],
  ...["strlen", "strnlen", "strcmp", "strncmp", "strcpy", "strncpy"],
].map((name) => `-Wl,--wrap=${name}`);

const LoadFlag = { handlesErrors: 1, peeks: 2 } as const;

export class PointerAccess {
  readonly flash: MappedFlash;

  constructor(boot: Boot) {
    this.flash = new MappedFlash(boot);
  }

  load(address: number, size: number, flags: number): [value: number, bytes: Uint8Array] {
    const { flash } = this;
    const mapped = this.find(address);
    const bytes = flash.bufferFor(mapped, address, size);
    if (!(flags & LoadFlag.peeks))
      return [Number(flash.read(mapped, address, bytes, (flags & LoadFlag.handlesErrors) !== 0)), bytes];
    const { device, start } = mapped;
    let isPlain = true;
    for (const i of bytes.keys()) {
      const block = device.sectors.blockAt(address - start + i);
      isPlain &&= device.readsPlainly(block);
      bytes[i] = device.peek(block)[address - start + i - device.sectors.offsetOf(block)];
    }
    return [Number(isPlain), bytes];
  }

  store(address: number, data: Uint8Array): void {
    const mapped = this.find(address);
    const bytes = this.flash.bufferFor(mapped, address, data.length);
    bytes.set(data);
    this.flash.store(mapped, address, bytes);
  }

  private find(address: number): MappedDevice {
    const mapped = this.flash.at(address);
    if (mapped !== undefined) return mapped;
    throw new Error(`memory access out of bounds: at ${hexAddress(address)}${this.flash.advise(address)}`);
  }
}
