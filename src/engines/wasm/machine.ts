// One module, and the RAM that every boot gets afresh.
import { InputError } from "../../../io/input-error.ts";
import type { Boot, Failure, Frame } from "../../../runner/subject.ts";
import { counterCollector } from "./coverage.ts";
import { Abort, Host, NULL_GUARD_BYTES } from "./host.ts";
import type { WasmProgram } from "./program.ts";

interface Exports {
  memory: WebAssembly.Memory;
  __stack_pointer: WebAssembly.Global;
  cache(): number;
  boot(index: number): void;
  evaluate(index: number): bigint;
}

const RUNTIME_CALL = /^(emubd_\w+|brownout_exchange)$/;
const WASM_FRAME = /^\s*at (?:(.+?) \()?wasm:\/\/.*:0x([0-9a-f]+)\)?$/gm;
/** A pointer that is loaded through a null pointer then points outside memory. */
const GUARD = new Uint8Array(NULL_GUARD_BYTES).fill(0xde);
const TRAPS: [RegExp, string][] = [
  // wasm_runtime.c traps in these on a null pointer.
  [/unreachable in (brownout_copy|mem(cpy|move|set|cmp)|str(len|cmp))$/, "null pointer access"],
  [/unreachable/, "the code aborted, or reached what it had called unreachable"],
  [/out of bounds/, "memory access out of bounds"],
  [/null function|signature mismatch|table index/, "call through a null or bad function pointer"],
  [/by zero/, "division by zero"],
];

export function wasmFrames(error: Error): Frame[] {
  const frames = Array.from(error.stack?.matchAll(WASM_FRAME) ?? [], ([, name, address]) => ({
    name: name?.replace(/^out\.wasm\./, ""),
    address: Number.parseInt(address, 16),
  }));
  // The functions of brownout.h are no part of the code under test.
  return RUNTIME_CALL.test(frames[0]?.name ?? "") ? frames.slice(1) : frames;
}

export class Machine {
  private readonly module: WebAssembly.Module;
  private readonly host: Host;
  private readonly imports: WebAssembly.Imports;
  private exports: Exports;
  private readonly stackTop: number;
  /** The static data as the module starts with it, without its trailing zeros. All other RAM starts as zeros. */
  private readonly data: Uint8Array;
  private readonly memoryBytes: number;
  private readonly collectCounters: ((exports: Exports) => void) | undefined;

  constructor({ bytes, base, coverage }: WasmProgram) {
    this.module = new WebAssembly.Module(bytes as BufferSource);
    this.collectCounters = coverage && counterCollector(this.module, coverage);
    this.host = new Host(base);
    this.imports = this.host.imports(this.module);
    this.exports = this.instantiate();
    this.stackTop = this.exports.__stack_pointer.value;
    this.memoryBytes = this.host.bytes.length;
    this.data = this.host.bytes.slice(this.stackTop, this.host.bytes.findLastIndex((byte) => byte !== 0) + 1);
  }

  boot(index: number, boot: Boot): Failure | undefined {
    const { host } = this;
    host.boot = boot;
    host.device = boot.device;
    host.define = (slot) => boot.define(slot);
    this.reset();
    host.cache.open(boot.device);
    let failure: Failure | undefined;
    try {
      this.exports.boot(index);
    } catch (error) {
      if (error !== boot.device.stopped) failure = this.explain(error);
    }
    host.attachedCache().flush();
    this.collectCounters?.(this.exports);
    return failure ?? this.checkGuard(boot);
  }

  evaluate(index: number, define: (slot: number) => bigint): bigint | Failure {
    // One define may need another, so this can be entered again before it returns.
    const outer = this.host.define;
    const known = new Map<number, bigint>();
    for (;;) {
      let missing: number | undefined;
      this.host.define = (slot) => {
        missing = known.has(slot) ? undefined : slot;
        if (missing !== undefined) throw known;
        return known.get(slot) as bigint;
      };
      this.reset();
      try {
        return this.exports.evaluate(index);
      } catch (error) {
        if (missing === undefined) return this.explain(error);
        known.set(missing, define(missing));
      } finally {
        this.host.define = outer;
      }
    }
  }

  private instantiate(): Exports {
    const exports = new WebAssembly.Instance(this.module, this.imports).exports as unknown as Exports;
    this.host.attach(exports.memory, exports.cache());
    return exports;
  }

  private reset(): void {
    const { host } = this;
    // Memory cannot shrink, and its size decides which wild pointers trap.
    if (host.bytes.length !== this.memoryBytes) this.exports = this.instantiate();
    else {
      host.bytes.fill(0).set(this.data, this.stackTop);
      this.exports.__stack_pointer.value = this.stackTop;
    }
    host.bytes.set(GUARD);
    host.reset();
  }

  private checkGuard({ device }: Boot): Failure | undefined {
    if (Buffer.compare(new Uint8Array(this.exports.memory.buffer, 0, NULL_GUARD_BYTES), GUARD) === 0) return undefined;
    const message = "the code wrote through a null pointer, or its stack overflowed";
    return device.powered ? { message, signature: message } : undefined;
  }

  private explain(error: unknown): Failure {
    if (error instanceof InputError || !(error instanceof Error)) throw error;
    const frames = wasmFrames(error);
    if (error instanceof Abort && error.failure.file !== undefined) return { ...error.failure, frames };
    // The stack lies at the bottom of memory, so an overflow runs into the guard and then out of bounds.
    const pointer: number = this.exports.__stack_pointer.value;
    const isTrap = error instanceof WebAssembly.RuntimeError;
    if (pointer < NULL_GUARD_BYTES || (error instanceof RangeError && /call stack/.test(error.message))) {
      const message = `stack overflow (the stack has ${this.stackTop} bytes; -Wl,-z,stack-size=N in cflags changes that)`;
      return { message, signature: "stack overflow", frames };
    }
    const trap = `${error.message} in ${frames[0]?.name}`;
    const message = (isTrap && TRAPS.find(([pattern]) => pattern.test(trap))?.[1]) || error.message;
    const kind = error instanceof Abort ? error.failure.signature : message.replace(/\b\d\w*/g, "#");
    return {
      message,
      signature: `${kind} in ${frames
        .slice(0, 2)
        .map(({ name }) => name)
        .join(" in ")}`,
      frames,
    };
  }
}
