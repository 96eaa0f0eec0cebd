// A run's board has two sources. Its defines describe the main device, and its suite the rest.
import {
  type BoardConfig,
  checkBoard,
  type DeviceConfig,
  type PowerLossBehavior,
  resolveConfig,
} from "../../emubd/config.ts";
import type { Partition } from "../../emubd/layout.ts";
import { deviceConfig, Slot } from "./defines.ts";

export interface FurtherDevice {
  config: DeviceConfig;
  /** Under any other power-loss behaviour, its writes are complete. */
  faults: readonly PowerLossBehavior[];
}

/** What a suite adds to the board of one case. It is plain data. */
export interface CaseBoard {
  devices: readonly FurtherDevice[];
  /** Of the main device. One that has the name of a geometry's partition replaces it. */
  partitions: readonly Partition[];
  /** The partitions that the case may write, if it names them. */
  writable?: readonly string[];
}

/** Throws an `InputError` if the board cannot exist. */
export function boardConfig(values: readonly bigint[], added?: CaseBoard): BoardConfig {
  const given = deviceConfig(values);
  const { powerLossBehavior, seed } = given;
  const main = values[Slot.POWERLOSS_ON_MAIN] === 0n ? { ...given, powerLossBehavior: "NOOP" as const } : given;
  if (added === undefined) return { devices: [main] };
  const kept = main.partitions.filter(({ name }) => !added.partitions.some((other) => other.name === name));
  const others = added.devices.map(({ config, faults }) => ({
    ...config,
    seed,
    powerLossBehavior: faults.includes(powerLossBehavior) ? powerLossBehavior : "NOOP",
  }));
  const devices = [resolveConfig({ ...main, partitions: [...kept, ...added.partitions] }), ...others];
  const config = { devices, writable: added.writable };
  checkBoard(config);
  return config;
}

/** The behaviours that some device on the board can show. */
export function boardFaults(main: readonly PowerLossBehavior[], added?: CaseBoard): readonly PowerLossBehavior[] {
  return added === undefined ? main : [...new Set([...main, ...added.devices.flatMap(({ faults }) => faults)])];
}
