import type { Arbitrary } from "fast-check";
import type { Device } from "../../emubd/device.ts";
import type { ImplicitDefine } from "../../runner/plan/defines.ts";
import type { Calls, Signatures, Violation } from "./calls.ts";

/** Flat plain data, so that it can go to a worker and into a TOML file. */
export interface Operation {
  readonly op: string;
}

/** What a model may know of the case that it runs in. */
export interface Setup {
  /** 0 for a define that the case does not have. */
  define(name: string): number;
  /** The case's `options` table. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Whether the adapter has this optional call. */
  has(call: string): boolean;
  /** The sizes that the device's sectors have. Default: `ERASE_SIZE`. */
  readonly sectorSizes?: readonly number[];
  /** With the option `existing`: what the model has found in the store. */
  readonly existing?: unknown;
}

export interface MountContext<State> {
  /** How many boots in a row before this one ended in a reboot during the mount. */
  readonly restarts: number;
  /** The state of a new store. */
  readonly start: State;
  readonly setup: Setup;
}

/** A define that the fuzzer varies where the user has not set it. */
export interface Knob {
  name: ImplicitDefine;
  /** The values that suit the defines chosen so far, the plainest first. One that repeats is drawn more often. */
  choices(define: (name: ImplicitDefine) => number): readonly number[];
  /** Values at the limits of what a store may allow. They are drawn now and then. */
  edges?(define: (name: ImplicitDefine) => number): readonly number[];
  /** Varied only if the store is seen to ask for the size of its device. */
  ifAdaptive?: boolean;
  /** Any value suits a disk that was written with another. Only such a define is varied under the option `existing`. */
  isFree?: boolean;
}

/** Whether a quick check wants this key, path or sector, which is one of `total`. */
export type Focus = (name: string | number, total: number) => boolean;

/** A long workload that makes a store old, or crowded. */
export interface Ageing<Mix> {
  mix: Mix;
  length: number;
}

/** When a model may look at the disk itself. */
export type Moment<Op> = { kind: "crash" | "end" } | { kind: "done" | "refused"; operation: Op; firstInBoot: boolean };

/**
 * What a store may hold after each operation and each cut.
 * States are never changed in place, and the functions that take no calls are pure: after a cut they are run again to
 * rebuild the state from the ledger.
 */
export interface Model<State = unknown, Op extends Operation = Operation, Mix = unknown, View = State> {
  /** A C adapter's functions are `fuzz_<name>_<call>`. */
  name: string;
  calls: Signatures;
  /** The calls of a case with these options, where they differ from `calls`. */
  callsFor?(options: Setup["options"]): Signatures | undefined;
  /** The defines that it reads, with their defaults. With `--model`, `-D` may set them. */
  defines?: Readonly<Record<string, number>>;
  /** The state of a new store. It is asked for at every boot, before `mount`. */
  start(setup: Setup): State | Calls<State>;
  /** Reads all that a mounted store holds, for the option `existing`. `empty` is the state of a new one. */
  existing?(empty: State): Calls<State>;
  /** `blank` until a mount has returned. Default: the call `mount`. `restart` reboots, to mount again. */
  mount?(blank: boolean, context: MountContext<State>): Calls<"restart" | undefined> | Calls;

  /** Drawn once for each workload, so that workloads differ in kind. */
  mix?(state: State, setup: Setup): Arbitrary<Mix>;
  /** The next operation. */
  operation(state: State, mix: Mix, previous: Op | undefined): Arbitrary<Op>;
  /** An operation that does not apply is skipped. Shrinking and cuts both leave such operations behind. */
  applies?(state: State, operation: Op): boolean;

  /**
   * Makes the operation's calls and checks their replies. `scratch` lasts until the next boot. `restart` reboots with no
   * cut, and the mount that follows is the rest of the operation.
   */
  perform(
    state: State,
    operation: Op,
    scratch: Map<unknown, unknown>,
  ): Calls<"refused" | "restart" | undefined> | Calls;
  /** The state once the operation is acknowledged. */
  apply(state: State, operation: Op): State;
  /** The states that a cut in the operation may leave. Default: the old and the new. */
  interrupted?(state: State, operation: Op): readonly State[];
  /** The states that `refused` may leave. Default: the old. */
  refused?(state: State, operation: Op): readonly State[];
  /** The states that may be left when RAM is lost, after any cut. Default: the same one. */
  reboot?(state: State): readonly State[];
  /**
   * The states that `restart` may leave. Default: the new one. A model that has this is one of a bootloader, where a
   * mount itself moves the state on, so `reboot` then applies even to a cut that follows a mount.
   */
  restarted?(state: State, operation: Op): readonly State[];
  /** The operation that only restarts. Shrinking tries it in place of a cut. */
  restartOperation?: Op;

  /**
   * Reads enough of the store to tell these states apart, and from any other. A model that has `writes` may be given a
   * `focus`, and may then leave out the rest.
   */
  observe(states: readonly State[], focus?: Focus): Calls<View>;
  /** How a view contradicts a state, if it does. Default: they must be deeply equal. */
  compare?(state: State, view: View): Violation | undefined;
  /** Whether an operation writes something that a violation names as `harmed`. Anything else is a bystander. */
  writes?(state: State, operation: Op, name: string | number): boolean;
  /** An independent judge of the disk. It throws a `Violation`. */
  audit?(device: Device, state: State, moment: Moment<Op>, setup: Setup): void;

  /** One line of a script. */
  describe?(operation: Op): string;
  /** Why a value from a TOML file is no operation. */
  reject?(operation: Operation): string | undefined;
  /** Why the case's `options` are wrong. */
  rejectOptions?(options: Setup["options"]): string | undefined;
  /** Simpler workloads to try while shrinking. Default: what each operation's arbitrary shrinks it to. */
  simplify?(operations: readonly Op[], index: number): Iterable<readonly Op[]>;
  /** What is notable about an operation: it names bugs, and `exclude` takes it. Default: its `op`. */
  traits?(state: State, operation: Op): readonly string[];
  /** The traits that `traits` can return, for checking `exclude`. */
  traitNames?: readonly string[];
  /** Traits that many stores get wrong. Most workloads avoid them, and a bug that needs one is named after it. */
  hazards?: readonly string[];
  /**
   * Names what sets a failure off, if its device makes the store do something that it otherwise never does. Failures that
   * need the same trigger are reported as forms of one bug. `drawn` gives only the defines that the fuzzer has chosen.
   */
  trigger?(drawn: (name: ImplicitDefine) => number | undefined, traits: readonly string[]): string | undefined;
  /** The operations that `--bounded` combines. */
  alphabet?(state: State, setup: Setup): readonly Op[];
  /** Plain workloads that every adapter passes with no cut. Each is run before any fuzzing. */
  conformance?(state: State, setup: Setup): Readonly<Record<string, readonly Op[]>>;
  knobs?: readonly Knob[];
  /** How many operations a workload has. One is drawn for each. */
  lengths?: readonly number[];
  /** Without this, no store is aged. The workloads that go on from the old store have the `mix` that it is given. */
  ageing?(state: State, mix: Mix, setup: Setup): Arbitrary<Ageing<Mix>>;
  /**
   * Whether an operation that applies also keeps to the limits of those that are drawn. Without this, the fuzzer never
   * changes an operation, nor joins two workloads.
   */
  admits?(state: State, operation: Op): boolean;
  /** The store is known to survive an I/O error, so a guided run injects some. */
  survivesIoErrors?: boolean;
  /** The fields of an operation that may be given other numbers or names. */
  mutable?: readonly string[];
}

export type AnyModel = Model<unknown, Operation, unknown, unknown>;

/** Lets TypeScript infer a model's types. */
export function defineModel<State, Op extends Operation, Mix = undefined, View = State>(
  model: Model<State, Op, Mix, View>,
): Model<State, Op, Mix, View> {
  return model;
}

export function callsOf(model: AnyModel, options: Setup["options"]): Signatures {
  return model.callsFor?.(options) ?? model.calls;
}
