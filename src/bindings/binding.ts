// A binding is Brownout's own glue for one SDK: a folder here, and a row in registry.ts. The folder's `include/` holds
// its C, and is searched for headers before the user's folders. This file is all that the engines and the fuzzer know of it.

export interface Binding {
  /** The name of its folder. */
  name: string;
  /** The binding applies by itself when this header is beside the sources or on the include path. */
  marker?: string;
  /** The macros of the SDK's configuration that `-D` may set. One that is not set is left to the binding's headers. */
  defines?: readonly string[];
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
}
