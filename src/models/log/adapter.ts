// What a store gives the `log` model. include/brownout_fuzz.h has the same calls in C.
import * as z from "zod";
import type { Answer } from "../adapter.ts";
import type { Signatures } from "../calls.ts";

/** A TypeScript log or queue. A full one throws an error whose `code` is `ENOSPC`. */
export interface LogAdapter {
  /** Formats a blank device. */
  mount(): unknown;
  append(record: Uint8Array): Answer;
  /** `next` then gives each record, oldest first, and undefined at the end. */
  rewind(): Answer;
  next(): Answer<Uint8Array | undefined>;
  /** With this, an append or a pop is durable only after a sync. */
  sync?(): Answer;
  /** With this, a full log drops its oldest records. It keeps those of this many appends. Called before `mount`. */
  kept?(): Answer<number>;
  /** Removes the oldest record. False if there was none. */
  pop?(): Answer<boolean>;
  clear?(): Answer;
  /** These two go together. One is called before each append, and the other gives the time of the last `next`. */
  setTime?(time: number): Answer;
  time?(): Answer<number>;
  /** As `rewind`, for the records in a range of times. Both ends are included. */
  query?(from: number, to: number): Answer;
}

export const LOG_CALLS = {
  mount: { takes: [], returns: "status" },
  append: { takes: ["bytes"], returns: "status" },
  rewind: { takes: [], returns: "status" },
  next: { takes: ["buffer"] },
  sync: { takes: [], optional: true, returns: "status" },
  kept: { takes: [], optional: true },
  pop: { takes: [], optional: true, returns: "status" },
  clear: { takes: [], optional: true, returns: "status" },
  setTime: { takes: ["uint32"], optional: true, returns: "status" },
  time: { takes: [], optional: true },
  query: { takes: ["uint32", "uint32"], optional: true, returns: "status" },
} as const satisfies Signatures & Record<keyof LogAdapter, unknown>;

export const LOG_OPTIONS = z.strictObject({
  length: z.int().optional(),
  fixed_size: z.boolean().optional(),
  atomic_clear: z.boolean().optional(),
  reclaims: z.boolean().optional(),
});

export type LogOptions = z.infer<typeof LOG_OPTIONS>;
