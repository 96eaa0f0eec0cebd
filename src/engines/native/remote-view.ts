// Keeps the client's copy of the mapped view up to date.
import type { Device } from "../../../emubd/device.ts";
import type { DeviceObserver, Operation } from "../../../emubd/observer.ts";

export class RemoteView implements DeviceObserver {
  private readonly device: Device;
  /** The blocks that the client has yet to be sent. */
  private readonly stale = new Set<number>();

  /** The client starts with a blank view. */
  constructor(device: Device) {
    this.device = device;
    const blank = Buffer.alloc(device.eraseSize, Math.max(device.config.eraseValue, 0));
    for (let block = 0; block < device.eraseCount; block++)
      if (!blank.subarray(0, device.sectors.sizeOf(block)).equals(this.bytesOf(block))) this.onEdit(block);
    device.observe(this);
  }

  onEdit(block: number, device?: string): void {
    if (device === this.device.label) this.stale.add(block);
  }

  onOperation({ kind, block, device }: Operation): void {
    if (kind === "prog" || kind === "erase") this.onEdit(block, device);
  }

  /** What has changed since the last call. */
  takeChanges(): [address: number, bytes: Uint8Array][] {
    const blocks = [...this.stale];
    this.stale.clear();
    return blocks.map((block) => [this.device.sectors.offsetOf(block), this.bytesOf(block)]);
  }

  private bytesOf(block: number): Uint8Array {
    const { device } = this;
    return device.map().subarray(device.sectors.offsetOf(block), device.sectors.offsetOf(block + 1));
  }
}
