// What `brownout image -G` takes from a geometry.
import type { DeviceConfig } from "../../emubd/config.ts";
import { Sectors } from "../../emubd/layout.ts";
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import type { ByteRange } from "../subjects/volumes/index.ts";
import type { PackOptions } from "./pack.ts";

export function geometryPartition(
  { partitions }: DeviceConfig,
  label: number | string | undefined,
): ByteRange | undefined {
  const found = partitions.find(({ name }) => name === label);
  return found && { offsetBytes: found.offset, sizeBytes: found.size };
}

/** The options for a littlefs that fills the device, or one of its partitions. */
export function packDefaults(device: DeviceConfig | undefined, label: number | string | undefined): PackOptions {
  if (!device) {
    if (label === undefined) return {};
    throw new InputError("pack takes --partition from a geometry: give that with -G");
  }
  const sectors = new Sectors(device);
  const range =
    label === undefined ? { offsetBytes: 0, sizeBytes: sectors.sizeBytes } : geometryPartition(device, label);
  if (!range)
    throw new InputError(
      unknownName(
        "partition",
        `${label}`,
        device.partitions.map(({ name }) => name),
      ),
    );
  const { offsetBytes, sizeBytes } = range;
  // A littlefs block must be whole sectors, wherever it lies in the range.
  let blockSize = device.sectors.length > 0 ? 0 : device.eraseSize;
  let start = 0;
  for (const [count, size] of device.sectors) {
    if (start < offsetBytes + sizeBytes && start + count * size > offsetBytes) blockSize = Math.max(blockSize, size);
    start += count * size;
  }
  return {
    blockSize,
    progSize: device.progSize,
    size: sizeBytes,
    baseAddress: (device.baseAddress ?? 0) + offsetBytes,
  };
}
