// The words that the terminal and the page both use for a replay.
import { type DeviceConfig, OPERATION_KINDS } from "../../emubd/config.ts";
import { Sectors } from "../../emubd/layout.ts";
import { describeDamage, describeOperation, isPause } from "../../emubd/observer.ts";
import type { Frame } from "../../runner/subject.ts";
import { count } from "../wording.ts";
import type { BootDetail, BootRecord, ByteRow, Replay, Step } from "./record.ts";

export { describeDamage, isPause };

export function describeBlock({ block, device }: Pick<Step, "block" | "device">): string {
  return device === undefined ? `block ${block}` : `block ${block} on ${device}`;
}

export function describeStep(step: Step): string {
  const { kind, offset, size, times, error, spare } = step;
  const outcome = error ? `, which returned ${error}` : "";
  if (kind === "reboot") return kind;
  if (isPause(step) || kind === "sync" || spare !== undefined) return describeOperation({ ...step, kind }) + outcome;
  if (kind === "erase") return `erase of ${describeBlock(step)} (${count(size, "byte")})${outcome}`;
  if (step.scattered) return `${count(times ?? 0, "read")} in several blocks`;
  if (times) return `${count(times, "read")} in ${describeBlock(step)}, offsets ${offset} to ${offset + size - 1}`;
  return `${kind} of ${count(size, "byte")} at ${describeBlock(step)}, offset ${offset}${outcome}`;
}

export function describeCounts({ counts, reboots }: BootRecord): string {
  const parts = OPERATION_KINDS.filter((kind) => counts[kind] > 0).map((kind) => count(counts[kind], kind));
  return (parts.join(", ") || "no device operation") + (reboots ? `, ${count(reboots, "reboot")}` : "");
}

export function describeEnd({ end, writes }: BootRecord): string {
  return end === "cut" ? `cut at write ${writes}` : end === "lost" ? "never ended" : end;
}

function describeDevice(config: DeviceConfig): string {
  const { progSize, readSize, spareSize, powerLossBehavior } = config;
  const blocks = new Sectors(config).runs.map((run) => `${count(run.count, "block")} of ${count(run.size, "byte")}`);
  const spare = spareSize > 0 ? [`${count(spareSize, "spare byte")} a page`] : [];
  return [
    ...blocks,
    `prog size ${progSize}`,
    `read size ${readSize}`,
    ...spare,
    `power loss ${powerLossBehavior}`,
  ].join(", ");
}

/** A line for each device. */
export function describeBoard({ device, otherDevices }: Replay): string[] {
  if (otherDevices === undefined) return [describeDevice(device)];
  return [device, ...otherDevices].map((config) => `${config.name}: ${describeDevice(config)}`);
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
