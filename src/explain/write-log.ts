// Every write of one boot, so that two engines' replays of an ID can be compared.
import { crc32 } from "../../emubd/crc32.ts";
import { type DeviceObserver, describeOperation, type Operation } from "../../emubd/observer.ts";
import type { Rig } from "../../runner/rig.ts";
import type { Frame } from "../../runner/subject.ts";

const WRITES_MAX = 200_000;

/** A prog or an erase, in words, and the CRC of what it left. */
export type LoggedWrite = [operation: string, crc: number];

export interface WriteLog {
  writes: LoggedWrite[];
  /** The first write that is not the expected one. */
  divergence?: { index: number; frames: Frame[] };
}

export function writeLogger(rig: Rig, log: WriteLog, expected: readonly LoggedWrite[] | undefined): DeviceObserver {
  const onOperation = (operation: Operation): void => {
    const { kind, block, offset, size } = operation;
    if (kind === "read" || kind === "sync" || log.writes.length === WRITES_MAX) return;
    const crc = crc32(
      rig.board
        .deviceOf(operation)
        .peek(block)
        .subarray(offset, offset + size),
    );
    const index = log.writes.push([describeOperation(operation), crc]) - 1;
    if (expected && String(expected[index]) !== String(log.writes[index]))
      log.divergence ??= { index, frames: rig.subject.frames(new Error()) };
  };
  return { onOperation };
}
