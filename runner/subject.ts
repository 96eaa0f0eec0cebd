// All that the runner knows of an engine.
import type { Device } from "../emubd/device.ts";
import type { Image } from "../emubd/image.ts";
import type { Meter } from "./meter.ts";
import type { CaseBoard } from "./plan/board.ts";

/** A place in the code under test. A frame of compiled code has only an address until it is symbolised. */
export interface Frame {
  name?: string;
  file?: string;
  line?: number;
  column?: number;
  address?: number;
}

/** Whether what a failure harms was being written when the power failed. */
export type Victim = "written" | "bystander";

export interface Failure {
  message: string;
  /** Equal for two failures of the same check, whatever values they show. */
  signature: string;
  file?: string;
  line?: number;
  /** The call stack, innermost first. */
  frames?: Frame[];
  /** Set by a model, after a cut inside an operation. */
  victims?: Victim[];
  /** Brownout could not test the case. That says nothing of the code under test, so it is never an expected failure. */
  toolError?: boolean;
}

/**
 * Steers a case from outside, as the fuzzer does. The error that a driver throws fails the boot with its message.
 * A driver belongs to one boot.
 */
export interface Driver {
  /** Answers `brownout_exchange` in C. The message is valid only during the call. */
  exchange?(message: Uint8Array): Uint8Array;
  /** Answers `drive(value)` in TypeScript. */
  drive?(value: unknown): void | Promise<void>;
}

/**
 * What a subject with probes records. `edges` is a byte for each piece of straight code, which counts its runs and wraps.
 * `compares` is an int32 for each comparison: its first operand less its second, as of the last time that it ran.
 */
export type ProbeKind = "edges" | "compares";

/** What one boot runs with. */
export interface Boot {
  /** The main device. Its `board` has the others. */
  readonly device: Device;
  readonly meter: Meter;
  /** The value of the define in this slot of the suite's table. The runner notes which ones a run asks for. */
  define(slot: number): bigint;
  /** Takes what the subject prints. It is undefined when nobody is listening. */
  readonly output: ((chunk: string | Uint8Array) => void) | undefined;
  readonly driver?: Driver;
  /** Ignored by a subject that has no probes. */
  readonly probe?: ProbeKind;
  /** A failure of this boot will be replayed before it counts, so the far end of its stack need not be cleared. */
  readonly isQuick?: boolean;
  /** Tells the user why a pass may have tested less than it seems to. */
  warn?(message: string): void;
}

/** What a case starts from, beside its defines. */
export interface Fixture {
  board?: CaseBoard;
  /** By the name of the device. */
  images?: Record<string, Image>;
  /** Runs once, with no cut, before the first boot. */
  setup?: Subject;
}

/** One case, ready to run. */
export interface Subject {
  fixture?: Fixture;
  /** True if the engine itself makes sure that a boot depends on nothing but its `Boot`. */
  readonly deterministic: boolean;
  /**
   * Runs the case from its first line with fresh RAM, until it ends, fails or the device stops.
   * Whatever it returns after a cut is ignored.
   */
  boot(boot: Boot): Failure | undefined | Promise<Failure | undefined>;
  /** The frames of the code under test in the stack of an error, which may be made just for asking. */
  frames(error: Error): Frame[];
  /**
   * What the probes of the latest boot have recorded, in words. Nothing clears them but the caller, who may do so at any
   * time. The view is valid until the code under test runs again.
   */
  probed?(): Int32Array;
}
