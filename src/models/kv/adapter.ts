// What a store gives the `kv` model, and the options that say what kind of store it is.
// include/brownout_fuzz.h has the same calls in C.
import * as z from "zod";
import type { Answer } from "../adapter.ts";
import type { Signatures } from "../calls.ts";
import type { Setup } from "../model.ts";

/** A TypeScript key-value store. A full one throws an error whose `code` is `ENOSPC`. Any call may be async. */
export interface KvAdapter {
  /** Formats a blank device. */
  mount(): unknown;
  put(key: string, value: Uint8Array): Answer;
  get(key: string): Answer<Uint8Array | undefined>;
  /** False if there was no such key. */
  delete(key: string): Answer<boolean>;
  /** With the option `commit`. */
  commit?(): Answer;
  /** With the option `list`. `next` gives each key once, and then undefined. */
  rewind?(): Answer;
  next?(): Answer<string | undefined>;
}

const ID = z.int().min(0).max(0xffffffff);

export const KV_OPTIONS = z.strictObject({
  length: z.int().optional(),
  reclaims: z.boolean().optional(),
  integer_keys: z
    .tuple([ID, ID], "give the first and the last key, such as [1, 100]")
    .refine(([first, last]) => first <= last, "the first key must not be above the last")
    .optional(),
  fixed_size: z.boolean().optional(),
  empty_values: z.boolean().optional(),
  delete: z.boolean().optional(),
  list: z.boolean().optional(),
  commit: z.enum(["atomic", "ordered", "unordered"]).optional(),
});

export type KvOptions = z.infer<typeof KV_OPTIONS>;

/** A call that takes or gives an integer key has a name of its own, since C allows one type for each name. */
export function callName(name: "put" | "get" | "delete" | "next", { integer_keys }: KvOptions): string {
  return integer_keys ? `${name}Id` : name;
}

export function kvCalls(options: KvOptions): Signatures {
  const key = options.integer_keys ? "uint32" : "string";
  const calls: Record<string, Signatures[string]> = {
    mount: { takes: [], returns: "status" },
    [callName("put", options)]: { takes: [key, "bytes"], returns: "status" },
    [callName("get", options)]: { takes: [key, "buffer"] },
  };
  if (options.delete !== false) calls[callName("delete", options)] = { takes: [key], returns: "status" };
  if (options.commit) calls.commit = { takes: [], returns: "status" };
  if (options.list) {
    calls.rewind = { takes: [], returns: "status" };
    calls[callName("next", options)] = { takes: [options.integer_keys ? "fixed-buffer" : "buffer"] };
  }
  return calls;
}

/** Undefined if the options change no call. */
export function kvCallsFor(options: Setup["options"]): Signatures | undefined {
  const { integer_keys, commit, list, delete: deletes = true } = options;
  return integer_keys || commit || list || !deletes ? kvCalls(options) : undefined;
}
