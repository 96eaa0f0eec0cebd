// A binding is Brownout's own glue for one SDK: a folder here, and a row in registry.ts. The folder's `include/` holds
// its C, and is searched for headers before the user's folders. This file is all that the engines and the fuzzer know of it.
import type { Suite } from "../suite/suite.ts";

export interface Binding {
  /** The name of its folder. */
  name: string;
  /** The binding applies by itself when this header is beside the sources or on the include path. */
  marker?: string;
  /** The macros of the SDK's configuration that `-D` may set. One that is not set is left to the binding's headers. */
  defines?: readonly string[];
  /** The defines that its glue needs before the build, so that each of their values takes one. */
  constants?: readonly string[];
  /** A missing header suggests this binding if it is in `include/`, or if it matches this. */
  otherHeaders?: RegExp;
  /**
   * A folder in `include/` whose headers old versions include without its name. They may have the names of the user's
   * own, so they come first only if the include path has the `marker` of such a version.
   */
  oldHeaders?: { folder: string; marker: string };
  /** For a case that names none. Default: the standard ones. */
  geometries?: readonly string[];
  suiteGlue?(context: GlueContext): SuiteGlue;
  fastCrc?: FastCrc;
  adapters: readonly BindingAdapter[];
}

/** A faster CRC function, which is linked in place of the SDK's if both give the same results. */
export interface FastCrc {
  /** The name of the SDK's function. */
  symbol: string;
  /** C that defines `__wrap_SYMBOL`, and `brownout_fast_crc_check`, which compares that with `__real_SYMBOL`. */
  source(): string;
}

export interface GlueContext {
  suite: Suite;
  /** The value of one of the binding's `constants`, unless it is not set. */
  constant(name: string): bigint | undefined;
  /** The text of the `marker`, which tells the SDK's version. It is empty if there is none. */
  markerText: string;
  /** The C expression for the value of a define. */
  define(name: string): string;
}

/** The C that a binding puts around the code of a suite. */
export interface SuiteGlue {
  /** Stands before the suite's code. */
  prelude: string[];
  /** Statements that run in every boot, before the case. */
  setUp: string[];
  /** What the SDK's own build would tell the compiler, for every source. */
  flags?: string[];
  /** The user's files that the glue was made from. */
  inputs?: string[];
  /** The SDK's macros that are checks in a suite's code, as `assert` is. */
  asserts?: string[];
  /** What every case is given: its declaration, and its value. */
  parameter?: { declaration: string; value: string };
}

/** A fuzz adapter in C. Its functions are named `fuzz_NAME_mount` and so on. */
export interface BindingAdapter {
  /** As `adapter` and `--adapter` take it. */
  name: string;
  model: string;
  /** The file in `include/` that defines the functions. */
  header: string;
  /** Statements that run before the first call. */
  setUp: string;
  /** The model's options that describe the store. A case's own outrank them. */
  options?: Record<string, unknown>;
  /** Sizes that suit the store, for `brownout fuzz` with no suite. */
  defines?: Record<string, number>;
}
