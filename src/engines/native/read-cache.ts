// Most operations are reads, and waiting for each answer would be most of a boot's time. So where a read can only be a
// copy, the client may cache the bytes around it. It reports its further reads of those, and the device runs them then.
import type { Device } from "../../../emubd/device.ts";
import { ProtocolError, type Request } from "./protocol.ts";

const LINE_BYTES = 4096;
const scratch = Buffer.alloc(LINE_BYTES);

/** The address (as if all blocks had ERASE_SIZE bytes) and the bytes of the line in which a read started. They do not count as seen by the boot. */
export function lineToCache(device: Device, { a, b }: Request): [address: number, bytes: Uint8Array] | undefined {
  const [block, start] = [Number(a), Number(b) - (Number(b) % LINE_BYTES)];
  if (start >= device.sectors.sizeOf(block) || !device.readsPlainly(block)) return undefined;
  return [block * device.eraseSize + start, device.peek(block).subarray(start, start + LINE_BYTES)];
}

export function repeatCachedRead(device: Device, { a, b, c }: Request): void {
  const [block, offset, size] = [Number(a), Number(b), Number(c)];
  if (size < 0 || size > LINE_BYTES) throw new ProtocolError(`sent REREAD of ${size} bytes, more than is ever cached`);
  if (device.stopped !== undefined) return;
  try {
    const status = device.tryRead(block, offset, size, scratch, 0);
    if (status !== 0 || scratch.compare(device.peek(block), offset, offset + size, 0, size) !== 0)
      throw new ProtocolError(`sent REREAD for block ${block}, which does not read as it is stored`);
  } catch (error) {
    // The client is not listening now. The dead device ends the boot at the next request.
    if (error !== device.stopped) throw error;
  }
}
