import { closeSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { extname } from "node:path";
import { withFile } from "../io/files.ts";
import type { Device } from "./device.ts";
import type { DeviceObserver, Operation } from "./observer.ts";
import type { Snapshot } from "./store.ts";

const FILL_BYTES = 1 << 20;

/** `disk.img` for the main device, and `disk.outside.img` for the device `outside`. */
export function fileOfDevice(file: string, { label }: Device): string {
  return label === undefined ? file : `${file.slice(0, file.length - extname(file).length)}.${label}${extname(file)}`;
}

/** Keeps a file equal to the device, after every operation. */
export class DiskMirror implements DeviceObserver {
  private readonly device: Device;
  private readonly file: string;
  private readonly descriptor: number;
  private written: Snapshot | undefined;

  constructor(device: Device, file: string) {
    this.device = device;
    this.file = file;
    this.descriptor = withFile(file, () => openSync(file, "w"));
    try {
      withFile(file, () => ftruncateSync(this.descriptor, device.sizeBytes));
      const fill = new Uint8Array(FILL_BYTES).fill(device.config.eraseValue);
      for (let at = 0; at < device.sizeBytes && device.config.eraseValue > 0; at += FILL_BYTES) {
        this.put(at, fill.subarray(0, device.sizeBytes - at));
      }
      this.update();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  onPowerOn(): void {
    this.update();
  }

  onOperation({ kind }: Operation): void {
    if (kind === "prog" || kind === "erase") this.update();
  }

  onEdit(): void {
    this.update();
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private update(): void {
    const { device } = this;
    const now = device.medium.store.snapshot();
    for (const block of device.changedBlocks(now, this.written)) {
      this.put(device.sectors.offsetOf(block), device.peek(block));
    }
    this.written = now;
  }

  /** A disk that fills up takes part of a write, and reports the error only at the next. */
  private put(position: number, bytes: Uint8Array): void {
    withFile(this.file, () => {
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
      }
    });
  }
}
