// What is known of a bug. All of it is plain JSON.
import type { Traffic } from "../meter.ts";
import type { Failure, Frame, Victim } from "../subject.ts";

export interface WriteSite {
  /** Its number in the boot. */
  at: number;
  /** A `pause` is the place for a cut between two calls. It has the frames of the last write before it. */
  kind: "prog" | "erase" | "pause";
  /** Innermost first. */
  frames: Frame[];
}

export type WriteRange = [first: number, last: number];

export interface UnsafeWindow {
  /** The boot that it lies in, counted from 1, and how many writes that boot makes if it is not cut. */
  boot: number;
  writeCount: number;
  /** The first bad write, and the first good one after it. That is absent if none was found. */
  from: WriteSite;
  until?: WriteSite;
  /** The writes at which cuts were tried. They are all of the boot's, unless that would take too long. */
  tried: WriteRange;
  triedCuts: number;
  /** The cuts that fail in this window, or where the same code opens it again, and their writes. */
  failingCuts: number;
  unsafe: WriteRange[];
  /** The writes at which a cut fails for another reason. */
  otherwiseUnsafe: WriteRange[];
  /** From the start of the first bad write to the end of the first good one. */
  traffic?: Traffic;
  /** What that takes on the chip, if its geometry has timings. */
  milliseconds?: number;
}

export interface Cause {
  /** The model's symptom, or the check that failed. */
  violated: string;
  victim?: Victim;
  /** The kind of write that opens the unsafe window, and then the code that makes it, innermost first. */
  from?: string[];
  /** With no window: the code that failed, or that only the failing run reaches. */
  code?: string[];
  /** With no window: what the fuzzer's shortest script cannot do without. */
  needs?: string[];
}

/** All that is known of a failure, with its frames given their source lines. */
export interface Evidence extends Failure {
  window?: UnsafeWindow;
  /** Where the last cut was, if shrinking moved it to other code. */
  movedFrom?: WriteSite;
  /** Where the failing run first writes from code that no passing run did. */
  suspect?: Frame[];
  needs?: string[];
}

/** Begins the signature of a failure that a model found. */
export const VIOLATION_PREFIX = "fuzz: ";
