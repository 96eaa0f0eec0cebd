// The words that the terminal and the page both use for a replay.
import { type DeviceConfig, OPERATION_KINDS } from "../../emubd/config.ts";
import { describeDamage, describeOperation, isPause } from "../../emubd/observer.ts";
import type { Frame } from "../../runner/subject.ts";
import { count } from "../wording.ts";
import type { BootDetail, BootRecord, ByteRow, Replay, Step } from "./record.ts";

export { describeDamage, isPause };

export function describeStep(step: Step): string {
  const { kind, block, offset, size, times, error } = step;
  const outcome = error ? `, which returned ${error}` : "";
  if (isPause(step)) return describeOperation(step);
  if (kind === "sync") return `sync${outcome}`;
  if (kind === "erase") return `erase of block ${block} (${count(size, "byte")})${outcome}`;
  if (step.scattered) return `${count(times ?? 0, "read")} in several blocks`;
  if (times) return `${count(times, "read")} in block ${block}, offsets ${offset} to ${offset + size - 1}`;
  return `${kind} of ${count(size, "byte")} at block ${block}, offset ${offset}${outcome}`;
}

export function describeCounts({ counts }: BootRecord): string {
  const parts = OPERATION_KINDS.filter((kind) => counts[kind] > 0).map((kind) => count(counts[kind], kind));
  return parts.join(", ") || "no device operation";
}

export function describeEnd({ end, writes }: BootRecord): string {
  return end === "cut" ? `cut at write ${writes}` : end === "lost" ? "never ended" : end;
}

export function describeDevice({ eraseCount, eraseSize, progSize, readSize, powerLossBehavior }: DeviceConfig): string {
  const units = `prog size ${progSize}, read size ${readSize}`;
  return `${count(eraseCount, "block")} of ${count(eraseSize, "byte")}, ${units}, power loss ${powerLossBehavior}`;
}

/** Says so if the replay ended before the ID's cuts did. */
export function describeMissedCuts({ missedCut, cutCount, bootCount, boots }: Replay): string {
  if (missedCut === undefined) return "";
  const missed = `${cutCount - bootCount + 1} of the ID's ${count(cutCount, "cut")}`;
  const reached = `Boot ${bootCount} ended after ${count(boots.at(-1)?.writes ?? 0, "write")}`;
  return `${reached}, before its cut at write ${missedCut}, so ${missed} never happened. The code or the flags may have changed since the ID was made.`;
}

export function stackOf({ stacks }: Replay, step: Step | undefined): Frame[] {
  return step?.stack === undefined ? [] : stacks[step.stack];
}

export function describeLedger({ start, size }: NonNullable<BootDetail["ledger"]>): string {
  return hexPairs(start).join(" ") + (2 * size > start.length ? ` ... (${size} bytes)` : "");
}

type Version = "before" | "asked" | "after";

/** Those of a row that are worth showing. */
export function versionsOf({ before, after, asked = after }: ByteRow): Version[] {
  if (asked !== after) return ["before", "asked", "after"];
  return before === after ? ["after"] : ["before", "after"];
}

export interface ShownByte {
  hex: string;
  /** `wrong`: it is not as the write asked, or it changed outside the write. `moved`: it changed as asked. */
  mark?: "moved" | "wrong";
}

/** One of a row's three versions. Only the bytes after the cut have marks. */
export function bytesOf(row: ByteRow, version: Version): ShownByte[] {
  const [before, asked] = [row.before, row.asked ?? row.before].map(hexPairs);
  return hexPairs(row[version] ?? "").map((hex, i) => {
    if (version !== "after") return { hex };
    return { hex, mark: hex !== asked[i] ? "wrong" : hex !== before[i] ? "moved" : undefined };
  });
}

function hexPairs(hex: string): string[] {
  return hex.match(/../g) ?? [];
}
