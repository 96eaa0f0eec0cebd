// Flash at its base address: what a load or a store through a pointer does to a device. Both C engines use this.
import type { Device } from "../../../emubd/device.ts";
import { Status } from "../../../emubd/flash.ts";
import type { Boot } from "../../../runner/subject.ts";

/** The width of the bus. A wider store is several stores of this size. */
const WORD_BYTES = 4;
/** An access below this is taken for one through a null pointer. */
export const NULL_BYTES = 1024;
const NULL_IS_FLASH =
  "the code used flash near address 0 through a pointer; on this chip, a null pointer does the same";

export const hexAddress = (address: number): string => `0x${address.toString(16).padStart(8, "0")}`;

export interface MappedDevice {
  device: Device;
  start: number;
  end: number;
}

function mappedDevices({ board }: Device): MappedDevice[] {
  const mapped: MappedDevice[] = [];
  for (const device of board.devices) {
    const start = device.config.baseAddress;
    if (start !== undefined) mapped.push({ device, start, end: start + device.sizeBytes });
  }
  return mapped;
}

const describeRange = ({ start, end }: MappedDevice): string => `${hexAddress(start)} to ${hexAddress(end - 1)}`;

/** It serves one boot. */
export class MappedFlash {
  readonly devices: MappedDevice[];
  private readonly boot: Boot;
  /** The first words of a prog unit that is wider than the bus. The chip starts the prog once it has them all. */
  private unit: { next: number; bytes: number[] } | undefined = undefined;

  constructor(boot: Boot) {
    this.boot = boot;
    this.devices = mappedDevices(boot.device);
  }

  at(address: number): MappedDevice | undefined {
    return this.devices.find(({ start, end }) => address >= start && address < end);
  }

  /** A line to add to the report of an access at an address that is neither RAM nor flash. */
  advise(address: number): string {
    const { devices } = this;
    const main = this.boot.device;
    const known = devices.length === 0 ? "" : `\n  flash is at ${devices.map(describeRange).join(", and at ")}`;
    if (main.config.baseAddress !== undefined) return known;
    const guess = hexAddress(address - (address % 2 ** Math.ceil(Math.log2(main.sizeBytes))));
    return `${known}\n  if that is flash, give the device a base address: base_address in its geometry, or -DBASE_ADDRESS=${guess}`;
  }

  /** A buffer for a read or a store, which must stay within its device. */
  bufferFor(mapped: MappedDevice, address: number, size: number): Uint8Array {
    if (address < NULL_BYTES) this.boot.warn?.(NULL_IS_FLASH);
    if (address + size <= mapped.end) return new Uint8Array(size);
    const access = `an access of ${size} bytes at ${hexAddress(address)}`;
    return mapped.device.stop(`${access} runs past the end of the flash, which is at ${describeRange(mapped)}`);
  }

  /**
   * Returns false if some bytes were unreadable, which on a real chip raises an interrupt or a bus fault. That fails the
   * test unless the code `handlesErrors`.
   */
  read(mapped: MappedDevice, address: number, target: Uint8Array, handlesErrors: boolean): boolean {
    const { device, start } = mapped;
    const { sectors } = device;
    let readable = true;
    for (let done = 0; done < target.length; ) {
      const block = sectors.blockAt(address - start + done);
      const offset = address - start + done - sectors.offsetOf(block);
      const size = Math.min(target.length - done, sectors.sizeOf(block) - offset);
      if (device.tryReadMapped(block, offset, size, target, done) !== Status.ok) readable = false;
      done += size;
    }
    if (readable || handlesErrors) return readable;
    throw new Error(
      `ECC error: a read through a pointer, at ${hexAddress(address)}, met flash that is unreadable\n` +
        "  a real chip raises a fault here; if the firmware handles that, define emubd_on_ecc_error",
    );
  }

  store(mapped: MappedDevice, address: number, data: Uint8Array): void {
    const { device, start } = mapped;
    const { progSize, config } = device;
    const store = `a store to flash at ${hexAddress(address)}`;
    if (!config.progByStore)
      device.stop(
        `${store}: this chip is not programmed by plain stores (prog_by_store in a geometry says that one is)`,
      );
    const narrowest = Math.min(progSize, WORD_BYTES);
    if (address % narrowest !== 0 || data.length % narrowest !== 0)
      device.stop(
        `${store}: the chip takes only aligned stores of ${narrowest} bytes, and this one has ${data.length}`,
      );
    for (let done = 0; done < data.length; ) {
      const at = address + done;
      const word = data.subarray(done, done + WORD_BYTES - (at % WORD_BYTES));
      done += word.length;
      const bytes = progSize > WORD_BYTES ? this.collect(mapped, at, word) : word;
      // A chip shows a failed prog only in its status register, and in what is read back.
      if (bytes !== undefined) device.tryProgAt(address + done - bytes.length - start, bytes);
    }
  }

  /** Returns the prog unit that a word completes. */
  private collect({ device, start }: MappedDevice, address: number, word: Uint8Array): Uint8Array | undefined {
    const { unit } = this;
    const { progSize } = device;
    if (unit === undefined ? (address - start) % progSize !== 0 : address !== unit.next) {
      const due = unit === undefined ? "the first word of one" : `the word at ${hexAddress(unit.next)}`;
      device.stop(
        `a store to flash at ${hexAddress(address)}: a prog unit has ${progSize} bytes, and ${due} must come next`,
      );
    }
    const bytes = [...(unit?.bytes ?? []), ...word];
    this.unit = bytes.length < progSize ? { next: address + word.length, bytes } : undefined;
    return this.unit === undefined ? Uint8Array.from(bytes) : undefined;
  }
}
