// A second opinion on a littlefs disk, from the checker behind `brownout image check`. It shares no code with the
// store under test, and so can also hold the allocator to account.
import type { Device } from "../../../../emubd/device.ts";
import { BlockSource } from "../../../subjects/littlefs/check/block-source.ts";
import { type Survey, survey } from "../../../subjects/littlefs/check/index.ts";
import { findSuperblock } from "../../../subjects/littlefs/check/pair-state.ts";
import { Violation } from "../../calls.ts";
import type { Moment, Setup } from "../../model.ts";
import { apply } from "../effects.ts";
import type { FsOperation } from "../operations.ts";
import { expectedErrors } from "../rules.ts";
import { type FsState, handlesOn, nameOf } from "../state.ts";

/** For splitting and moving metadata pairs on the way. */
const SPARE_BLOCKS = 8;
/** What an entry holds in place of its contents, if they lie elsewhere. */
const POINTER_BYTES = 8;

/** What surely fits in a metadata block beside its bookkeeping. */
export function entryBytes({ define }: Setup): number {
  return ((define("METADATA_MAX") || define("BLOCK_SIZE")) >> 1) - 40;
}

function inspect(device: Device, { define }: Setup): Survey {
  const source = new BlockSource(device, define("BLOCK_SIZE"));
  const superblock = findSuperblock(source);
  if (superblock === undefined) throw new Violation("image-no-superblock", "image check finds no superblock");
  const found = survey(source, superblock);
  const damage = found.findings.find(({ severity }) => severity === "damage");
  if (damage) throw new Violation(`image-${damage.kind}`, `image check finds damage: ${damage.message}`);
  return found;
}

/** Whether every entry is small enough that a refusal cannot be for want of room in its metadata block. */
function entriesFit(states: FsState[], setup: Setup): boolean {
  const { define } = setup;
  const inlineMax = Math.min(define("CACHE_SIZE"), (define("METADATA_MAX") || define("BLOCK_SIZE")) >> 3);
  return states.every((state) =>
    [...state.entries].every(([path, { data, attributes = new Map() }]) => {
      const attributeBytes = [...attributes.values()].reduce((sum, value) => sum + 4 + value.length, 0);
      const size = handlesOn(state, path).length > 0 ? inlineMax : Math.min(data?.length ?? 0, inlineMax);
      return nameOf(path).length + Math.max(size, POINTER_BYTES) + attributeBytes <= entryBytes(setup) - 48;
    }),
  );
}

/** The first pair cannot move, so a disk on which it is bad is out of space however empty it is. */
function hasBadSuperblock(device: Device, { define }: Setup): boolean {
  return Array.from({ length: (2 * define("BLOCK_SIZE")) / device.eraseSize }).some((_, block) => device.isBad(block));
}

function checkRefusal(found: Survey, state: FsState, operation: FsOperation, setup: Setup): void {
  const { define } = setup;
  const wished = apply(state, operation);
  if (define("ERASE_CYCLES") !== 0 || state.files.some((file) => file?.failed) || !entriesFit([state, wished], setup))
    return;
  const blocksOf = (data?: Uint8Array): number => Math.ceil((data?.length ?? 0) / (define("BLOCK_SIZE") - 8));
  // An open file may hold an old version and a new one, neither of which the disk knows of.
  const held = [...state.files, ...wished.files].reduce((sum, file) => sum + blocksOf(file?.data), 0);
  const whole = "path" in operation ? blocksOf(wished.entries.get(operation.path)?.data) : 0;
  const needed = 2 * held + whole + SPARE_BLOCKS + define("FACTORY_BAD_COUNT");
  const free = found.superblock.blockCount - found.uses.size;
  if (free <= needed) return;
  const what = "ENOSPC came while the disk had room";
  throw new Violation(
    "early-enospc",
    what,
    `at most ${needed} free blocks`,
    `${free} of ${found.superblock.blockCount}`,
  );
}

/** Writing a file first finishes what a cut left half done, and makes no orphan of its own. */
function checkLeaks({ findings }: Survey, state: FsState, operation: FsOperation): void {
  const tidies = operation.op === "writeFile" && expectedErrors(state, operation).length === 0;
  const leak = tidies && !state.wasFull && findings.find((finding) => finding.kind === "orphan");
  if (leak) throw new Violation("leaked-blocks", `after ${operation.op}, blocks are still lost: ${leak.message}`);
}

export function auditLittlefs(device: Device, state: FsState, moment: Moment<FsOperation>, setup: Setup): void {
  // The checker's reads must not use up the one I/O error.
  if (device.config.ioErrorAt !== 0) return;
  if (moment.kind === "done" && !moment.firstInBoot && setup.options.space !== true) return;
  const found = inspect(device, setup);
  if (moment.kind === "refused" && !hasBadSuperblock(device, setup))
    checkRefusal(found, state, moment.operation, setup);
  if (moment.kind === "done") checkLeaks(found, state, moment.operation);
}
