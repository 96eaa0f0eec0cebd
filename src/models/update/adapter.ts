// What a bootloader and its application give the `update` model, and the options that say how they update.
// include/brownout_fuzz.h has the same calls in C.
import * as z from "zod";
import type { Answer } from "../adapter.ts";
import type { Signatures } from "../calls.ts";

/** A TypeScript bootloader. Firmware is what runs. An image is firmware with its header and its checksum. */
export interface UpdateAdapter {
  /** The size of the largest firmware that fits a slot. */
  capacity(): Answer<number>;
  /** The build tool. It does not use the device. */
  pack(firmware: Uint8Array, version: number): Answer<Uint8Array>;
  /** The factory. It erases what the bootloader uses, and writes the first image. */
  install(image: Uint8Array): Answer;
  /** The bootloader. False if it finds nothing to start. */
  boot(): Answer<boolean>;
  /** The firmware that `boot` chose, as it is on the device. */
  read(): Answer<Uint8Array>;
  /** Writes a downloaded image, which may be damaged or incomplete. */
  stage(image: Uint8Array): Answer;
  /** `permanent` is 0 for a trial, or 1. Without this call, staging an image asks for it. */
  request?(permanent: number): Answer;
  /** Keeps the running firmware. Without this call, nothing reverts. */
  confirm?(): Answer;
}

export const UPDATE_CALLS: Signatures = {
  capacity: { takes: [] },
  pack: { takes: ["bytes", "uint32", "buffer"] },
  install: { takes: ["bytes"], returns: "status" },
  boot: { takes: [], returns: "status" },
  read: { takes: ["buffer"] },
  stage: { takes: ["bytes"], returns: "status" },
  request: { takes: ["int"], returns: "status", optional: true },
  confirm: { takes: [], returns: "status", optional: true },
};

export const UPDATE_OPTIONS = z.strictObject({
  // Each try of a trial takes a byte of the ledger, so these two limits go together.
  length: z.int().max(500).optional(),
  tries: z.int().min(1).max(10).optional(),
  reverts: z.boolean().optional(),
  permanent: z.boolean().optional(),
  reboots: z.int().min(0).max(100).optional(),
});

export type UpdateOptions = z.infer<typeof UPDATE_OPTIONS>;
