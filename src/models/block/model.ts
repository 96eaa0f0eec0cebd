// After a cut each sector holds its synced contents or one of its later writes, never a mix.
import * as z from "zod";
import { type Call, type Calls, call, unexpected, Violation } from "../calls.ts";
import { defineModel, type Setup } from "../model.ts";
import { describeFill, PAYLOAD } from "../payload.ts";
import { checkedBy, limitsOf } from "../schema.ts";
import { BLOCK_CALLS, BLOCK_OPTIONS, type BlockOptions } from "./adapter.ts";
import { blockAgeing, blockAlphabet, blockConformance, blockMix, blockOperation, simplerBlock } from "./generate.ts";
import { compare, existing, observe, read } from "./observe.ts";
import {
  applies,
  apply,
  type BlockOperation,
  type BlockState,
  interrupted,
  reboot,
  refused,
  writtenBytes,
} from "./state.ts";

const BLOCK_DEFAULTS = { SECTORS: 16, SECTOR_SIZE: 512 };
const SECTORS_MAX = 2 ** 31;
const SECTOR_BYTES_MAX = 2 ** 20;

const SECTOR = { sector: z.int().min(0) };
const OPERATIONS = {
  write: z.strictObject({ ...SECTOR, seed: PAYLOAD.seed, fill: PAYLOAD.fill }),
  read: z.strictObject(SECTOR),
  trim: z.strictObject(SECTOR),
  sync: z.strictObject({}),
};

function start(setup: Setup): BlockState {
  const { has } = setup;
  const options: BlockOptions = setup.options;
  const { SECTORS, SECTOR_SIZE: sectorSize } = limitsOf(setup, BLOCK_DEFAULTS);
  const sectors = Math.min(SECTORS, SECTORS_MAX);
  if (sectorSize > SECTOR_BYTES_MAX) {
    throw new Violation("wrong-adapter", "SECTOR_SIZE is too large", `at most ${SECTOR_BYTES_MAX}`, String(sectorSize));
  }
  const blank = options.blank === undefined ? undefined : new Uint8Array(sectorSize).fill(options.blank);
  const kind = { sectors, sectorSize, blank, options, has: { sync: has("sync"), trim: has("trim") } };
  return { kind, synced: new Map(), unsynced: [] };
}

function callOf(state: BlockState, operation: BlockOperation): Call {
  if (operation.op === "write") return call("write", operation.sector, writtenBytes(state, operation));
  return operation.op === "sync" ? call("sync") : call(operation.op, operation.sector);
}

function* perform(state: BlockState, operation: BlockOperation): Calls<"refused" | undefined> {
  if (operation.op === "read") {
    const violation = compare(state, new Map([[operation.sector, yield* read(state, operation.sector)]]));
    if (violation) throw violation;
    return undefined;
  }
  const made = callOf(state, operation);
  const reply = yield made;
  if (reply.error === undefined) return undefined;
  if (reply.error !== "ENOSPC") throw unexpected(made, "success", reply);
  if (state.kind.options.may_fill) return "refused";
  throw unexpected(made, `success, with SECTORS = ${state.kind.sectors} and without the option may_fill`, reply);
}

function describe(operation: BlockOperation): string {
  if (operation.op === "sync") return "sync";
  if (operation.op !== "write") return `${operation.op} sector ${operation.sector}`;
  return `write sector ${operation.sector}, ${operation.fill === "word" ? "full " : ""}${describeFill(operation)}`;
}

export const blockModel = defineModel({
  name: "block",
  calls: BLOCK_CALLS,
  defines: BLOCK_DEFAULTS,
  start,
  existing,
  mix: blockMix,
  operation: blockOperation,
  applies,
  perform,
  apply,
  interrupted,
  refused,
  reboot,
  observe,
  compare,
  writes: (_, operation, sector) => operation.op === "sync" || operation.sector === sector,
  describe,
  ...checkedBy(OPERATIONS, BLOCK_OPTIONS),
  simplify: simplerBlock,
  traits(_, operation) {
    if (operation.op === "write") return operation.fill ? ["filled-sector"] : [];
    return operation.op === "trim" ? ["trim"] : [];
  },
  traitNames: ["trim", "filled-sector"],
  alphabet: blockAlphabet,
  conformance: blockConformance,
  // There is no knob for ERASE_COUNT, since SECTORS must fit in the device.
  lengths: [...Array(4).fill([3, 6, 10, 10, 20, 20, 40, 40, 80, 150, 300, 300]).flat(), 600, 600, 1000, 2000],
  ageing: blockAgeing,
  admits: () => true,
  mutable: ["sector"],
});
