// What a store gives the `block` model. include/brownout_fuzz.h has the same calls in C.
import * as z from "zod";
import type { Answer } from "../adapter.ts";
import type { Signatures } from "../calls.ts";

/** A TypeScript device of `SECTORS` sectors, with `SECTOR_SIZE` bytes in each. */
export interface BlockAdapter {
  /** Formats a blank device. */
  mount(): unknown;
  /** It may give undefined for a sector that is trimmed or was never written. */
  read(sector: number): Answer<Uint8Array | undefined>;
  write(sector: number, bytes: Uint8Array): Answer;
  /** Without this, a write or a trim is durable when it returns. */
  sync?(): Answer;
  trim?(sector: number): Answer;
}

export const BLOCK_CALLS = {
  mount: { takes: [], returns: "status" },
  read: { takes: ["uint32", "fixed-buffer"], returns: "status" },
  write: { takes: ["uint32", "fixed-bytes"], returns: "status" },
  sync: { takes: [], optional: true, returns: "status" },
  trim: { takes: ["uint32"], optional: true, returns: "status" },
} as const satisfies Signatures & Record<keyof BlockAdapter, unknown>;

export const BLOCK_OPTIONS = z.strictObject({
  length: z.int().optional(),
  writes: z.enum(["unordered", "ordered", "atomic"]).optional(),
  batch_max: z.int().min(1).max(60).optional(),
  blank: z.int().min(0).max(255).optional(),
  may_fill: z.boolean().optional(),
});

export type BlockOptions = z.infer<typeof BLOCK_OPTIONS>;
