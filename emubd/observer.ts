import type { DeviceErrorCode } from "./block-device.ts";
import type { OperationKind } from "./config.ts";
import type { Write } from "./medium.ts";
import { nameOperation } from "./rules.ts";

export interface Operation {
  kind: OperationKind;
  block: number;
  offset: number;
  size: number;
  error?: DeviceErrorCode;
}

/** The fuzzer offers a prog of no bytes wherever power may fail with no write under way. */
export function isPause({ kind, size }: Pick<Operation, "kind" | "size">): boolean {
  return kind === "prog" && size === 0;
}

/** Such as "erase of block 3", or "between two calls" for a pause. */
export function describeOperation({ kind, block, offset, size }: Operation): string {
  return isPause({ kind, size }) ? "between two calls" : nameOperation(kind, block, offset, size);
}

/** Empty for a cut between two calls that changed nothing, since no write was there to complete. */
export function describeDamage({ step, damage }: { step: Operation; damage: string }): string {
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

/** Hooks run inside the subject's call, so a stack trace taken in one shows who asked for the operation. */
export interface DeviceObserver {
  onPowerOn?(): void;
  /** After an operation, also one that was cut. */
  onOperation?(operation: Operation): void;
  /** The power is about to fail, and the operation has not yet touched the disk. `data` is a prog's, for this call only. */
  onBeforeCut?(operation: Operation, data: Uint8Array): void;
  onCut?(cut: Cut): void;
  /** The bytes of a block were changed by hand. */
  onEdit?(block: number): void;
}

/** Told of everything that changes the device's lasting state, so that a boot can be repeated without its code. */
export interface Recorder {
  write(write: Write): void;
  refusedErase(block: number): void;
  sync(): void;
  poke(page: number, offset: number, bytes: Uint8Array): void;
}
