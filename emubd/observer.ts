import type { DeviceErrorCode } from "./block-device.ts";
import type { OperationKind } from "./config.ts";
import type { Write } from "./medium.ts";

export interface Operation {
  kind: OperationKind;
  block: number;
  offset: number;
  size: number;
  error?: DeviceErrorCode;
  /** The name of the device, unless it is the main one. `block` counts from that device's start. */
  device?: string;
  /** How many spare bytes it covered as well. `offset` then lies in their page, and `size` may be 0. */
  spare?: number;
}

/** The fuzzer offers a prog of no bytes wherever power may fail with no write under way. */
export function isPause({ kind, size, spare }: { kind: string; size: number; spare?: number }): boolean {
  return kind === "prog" && size === 0 && spare === undefined;
}

/** Such as "erase of block 3", or "between two calls" for a pause. */
export function describeOperation(operation: Operation): string {
  const { kind, block, offset, size, device, spare } = operation;
  if (isPause(operation)) return "between two calls";
  const where = device === undefined ? "" : ` on ${device}`;
  if (kind === "sync") return `sync${where}`;
  if (kind === "erase") return `erase of block ${block}${where}`;
  const amounts = [
    size > 0 || spare === undefined ? `${size} bytes` : "",
    spare === undefined ? "" : `${spare} spare bytes`,
  ];
  return `${kind} of ${amounts.filter(Boolean).join(" and ")} at block ${block}, offset ${offset}${where}`;
}

/** Empty for a cut between two calls that changed nothing, since no write was there to complete. */
export function describeDamage({ step, damage }: { step: Parameters<typeof isPause>[0]; damage: string }): string {
  return isPause(step) && damage.startsWith("it ") ? "" : damage;
}

export interface Cut {
  operation: Operation;
  /** Which prog or erase of its boot this was, counted from 1. */
  number: number;
  variant: bigint;
  /** What the cut did, in words. */
  damage(): string;
}

/** It hears of all devices on a board. Hooks run inside the subject's call, so a stack trace taken in one shows who asked for the operation. */
export interface DeviceObserver {
  onPowerOn?(): void;
  /** The code has asked for a reboot. The power stays on, and the numbering of writes goes on. */
  onReboot?(): void;
  /** After an operation, also one that was cut. */
  onOperation?(operation: Operation): void;
  /** The power is about to fail, and the operation has not yet touched the disk. `data` is a prog's, for this call only. */
  onBeforeCut?(operation: Operation, data: Uint8Array): void;
  onCut?(cut: Cut): void;
  /** The bytes of a block were changed by hand. */
  onEdit?(block: number, device?: string): void;
}

/** Told of everything that changes a board's lasting state, so that a boot can be repeated without its code. Blocks count across the board. */
export interface Recorder {
  write(write: Write): void;
  refusedErase(block: number): void;
  /** A sync of the device that has this block. */
  sync(block: number): void;
  poke(page: number, offset: number, bytes: Uint8Array): void;
}
