// The rules that storage code must keep. Each function returns what was broken, or undefined.
import type { DeviceConfig, OperationKind } from "./config.ts";
import { type Medium, Meta, UNREADABLE, type Write } from "./medium.ts";
import { FIRST_DATA_PAGE } from "./store.ts";

/** The code under test misused the flash, or never stopped using it. It fails the test even if it is caught. */
export class FlashRuleError extends Error {
  override readonly name = "FlashRuleError";
}

export function nameOperation(kind: OperationKind, block: number, offset: number, size: number): string {
  if (kind === "sync") return kind;
  return kind === "erase" ? `erase of block ${block}` : `${kind} of ${size} bytes at block ${block}, offset ${offset}`;
}

export function brokenRange(
  config: DeviceConfig,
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
  if (!(offset >= 0 && offset + size <= config.eraseSize)) {
    return `the range is out of the block's bounds (ERASE_SIZE is ${config.eraseSize})`;
  }
  if (offset % unit !== 0) return `the offset is not aligned to ${unitName} (${unit})`;
  if (size % unit !== 0) return `the size is not aligned to ${unitName} (${unit})`;
  return undefined;
}

const hex = (byte: number): string => `0x${byte.toString(16).padStart(2, "0")}`;

function notErased(medium: Medium, block: number, offset: number, size: number): string | undefined {
  const { eraseValue } = medium.config;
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
  const { progLimit, progRule, progSize, powerLossBehavior } = medium.config;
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
  if (progRule === "NOR" || !medium.oneWay) return undefined;
  const cause = notErased(medium, block, offset, size);
  return cause && `${cause} (PROG_RULE is ${progRule}; NOR lets a later prog move more bits)`;
}

/** Under ZEROABLE, a unit of zeros may go anywhere. */
function brokenZeroableRule(medium: Medium, { block, offset, size, source, start }: Write): string | undefined {
  const { progSize, eraseValue } = medium.config;
  const programmed = ~eraseValue & 0xff;
  for (let done = 0; done < size; done += progSize) {
    if (source.subarray(start + done, start + done + progSize).every((byte) => byte === programmed)) continue;
    const broken = brokenUnitRule(medium, block, offset + done, progSize);
    if (broken !== undefined) return broken;
  }
  return undefined;
}

export function brokenProgRule(medium: Medium, write: Write): string | undefined {
  const { pageSize, pageOrder, progRule } = medium.config;
  const { block, offset, size } = write;
  if (size === 0) return undefined;
  if (pageSize !== 0 && medium.pageOf(offset) !== medium.pageOf(offset + size - 1)) {
    return `the range crosses a page boundary (PROG_PAGE_SIZE is ${pageSize}; set it to 0 if a driver splits progs)`;
  }
  if (pageOrder) {
    const [page, last] = [medium.pageOf(offset), medium.word(medium.metaPage(block), Meta.lastPage)];
    if (page < last) return `pages must be programmed in order, and page ${page} comes after page ${last}`;
  }
  return progRule === "ZEROABLE" ? brokenZeroableRule(medium, write) : brokenUnitRule(medium, block, offset, size);
}
