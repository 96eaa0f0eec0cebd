import type { BlockDevice } from "../../emubd/block-device.ts";
import type { Device } from "../../emubd/device.ts";

/** Any call of a TypeScript adapter may be async. */
export type Answer<T = void> = T | Promise<T>;

/** The `bd` of a TypeScript case. */
export type AdapterDevice = BlockDevice &
  Pick<Device, "readAt" | "progAt" | "eraseAt" | "map" | "sizeBytes" | "pageSize" | "programRule">;

/** Makes a TypeScript adapter with fresh RAM. It is called at every boot. */
export type AdapterFactory<Adapter = object> = (
  bd: AdapterDevice,
  defines: Readonly<Record<string, number>>,
) => Adapter | Promise<Adapter>;
