// The rules that storage code must keep. Each function returns what was broken, or undefined.
import type { Chip } from "./chip.ts";
import type { OperationKind } from "./config.ts";
import { hexAddress } from "./layout.ts";
import { type Medium, Meta, UNREADABLE, type Write } from "./medium.ts";
import { FIRST_DATA_PAGE } from "./store.ts";

/** The code under test misused the flash, or never stopped using it. It fails the test even if it is caught. */
export class FlashRuleError extends Error {
  override readonly name = "FlashRuleError";
}

export function brokenRange(
  { config, sectors }: Chip,
  kind: OperationKind,
  block: number,
  offset: number,
  size: number,
): string | undefined {
  const unit = kind === "read" ? config.readSize : config.progSize;
  const unitName = kind === "read" ? "READ_SIZE" : "PROG_SIZE";
  if (!Number.isInteger(block) || block < 0 || block >= config.eraseCount) {
    return `the block is out of bounds (ERASE_COUNT is ${config.eraseCount})`;
  }
  if (kind === "erase") return undefined;
  const blockSize = sectors.even ? config.eraseSize : sectors.sizeOf(block);
  if (!(offset >= 0 && offset + size <= blockSize)) {
    const bound = sectors.even ? `ERASE_SIZE is ${blockSize}` : `this sector has ${blockSize} bytes`;
    return `the range is out of the block's bounds (${bound})`;
  }
  if (offset % unit !== 0) return `the offset is not aligned to ${unitName} (${unit})`;
  if (size % unit !== 0) return `the size is not aligned to ${unitName} (${unit})`;
  return undefined;
}

/** `writable` names the partitions of the case, if it has named any. */
export function brokenPartitionRule(
  { config, sectors }: Chip,
  block: number,
  writable: readonly string[] | undefined,
): string | undefined {
  const at = sectors.offsetOf(block);
  const partition = config.partitions.find(({ offset, size }) => at >= offset && at < offset + size);
  if (partition === undefined) {
    const [before, next] = [config.partitions.findLast(({ offset }) => offset < at), config.partitions[0]];
    const near = before
      ? `partition ${before.name} ends at ${hexAddress(before.offset + before.size)}`
      : `partition ${next.name} starts at ${hexAddress(next.offset)}`;
    return `the block at ${hexAddress(at)} is in no partition (${near})`;
  }
  if (partition.readOnly) return `the block is in partition ${partition.name}, which is read-only`;
  if (writable === undefined || writable.includes(partition.name)) return undefined;
  return `the block is in partition ${partition.name}, and the case may write only ${writable.join(", ") || "in its setup"}`;
}

const hex = (byte: number): string => `0x${byte.toString(16).padStart(2, "0")}`;

function notErased(
  medium: Medium,
  block: number,
  offset: number,
  size: number,
  eraseValue: number,
): string | undefined {
  const { bytes, view, usedBytes } = medium.store.load(FIRST_DATA_PAGE + block, offset, size);
  if (offset >= usedBytes) return undefined;
  const end = offset + size;
  const erasedWord = Math.imul(eraseValue, 0x01010101);
  let at = offset;
  while (at + 4 <= end && view.getInt32(at, true) === erasedWord) at += 4;
  while (at < end && bytes[at] === eraseValue) at++;
  if (at === end) return undefined;
  return `the range is not erased: offset ${at} holds ${hex(bytes[at])}, not ${hex(eraseValue)}`;
}

/** The rules for prog units that have been programmed before. */
function brokenUnitRule(medium: Medium, block: number, offset: number, size: number): string | undefined {
  const { config, oneWay } = medium.chipOf(block);
  const { progLimit, progRule, progSize, powerLossBehavior } = config;
  if (progLimit !== 0 || powerLossBehavior === "ECC") {
    for (const [unit, mark] of medium.units(block, offset, size).entries()) {
      const [at, count] = [offset + unit * progSize, mark & ~UNREADABLE];
      if (mark & UNREADABLE && progRule !== "OVERWRITE") {
        return `the range is not erased: a cut left the unit at offset ${at} unreadable`;
      }
      if (progLimit !== 0 && count >= progLimit) {
        const times = count === 1 ? "once" : `${count} times`;
        return `the unit at offset ${at} has been programmed ${times} since its erase (PROG_LIMIT is ${progLimit})`;
      }
    }
  }
  if (progRule === "NOR" || !oneWay) return undefined;
  const cause = notErased(medium, block, offset, size, config.eraseValue);
  return cause && `${cause} (PROG_RULE is ${progRule}; NOR lets a later prog move more bits)`;
}

/** Under ZEROABLE, a unit of zeros may go anywhere. */
function brokenZeroableRule(medium: Medium, { block, offset, size, source, start }: Write): string | undefined {
  const { progSize, eraseValue } = medium.configOf(block);
  const programmed = ~eraseValue & 0xff;
  for (let done = 0; done < size; done += progSize) {
    if (source.subarray(start + done, start + done + progSize).every((byte) => byte === programmed)) continue;
    const broken = brokenUnitRule(medium, block, offset + done, progSize);
    if (broken !== undefined) return broken;
  }
  return undefined;
}

export function brokenProgRule(medium: Medium, write: Write): string | undefined {
  const { block, offset, size } = write;
  const chip = medium.chipOf(block);
  const { pageSize, pageOrder, progRule } = chip.config;
  if (size === 0) return undefined;
  if (pageSize !== 0 && chip.pageOf(offset) !== chip.pageOf(offset + size - 1)) {
    return `the range crosses a page boundary (PROG_PAGE_SIZE is ${pageSize}; set it to 0 if a driver splits progs)`;
  }
  if (pageOrder) {
    const [page, last] = [chip.pageOf(offset), medium.word(medium.metaPage(block), Meta.lastPage)];
    if (page < last) return `pages must be programmed in order, and page ${page} comes after page ${last}`;
  }
  return progRule === "ZEROABLE" ? brokenZeroableRule(medium, write) : brokenUnitRule(medium, block, offset, size);
}
