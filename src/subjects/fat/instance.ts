// js-fatfs's own loader is asynchronous, reads the clock and makes a wasm instance each time, which costs more than a
// whole boot. So its binary is instantiated here, once, and each volume's RAM is swapped in when it is used.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

type WasmFunction = (...values: number[]) => number;

/** One running copy of FatFs. */
export interface Context {
  /** Serves FatFs's `disk_read`, `disk_write` and `disk_ioctl`. */
  serve(name: string, values: number[]): number;
  /** Its saved RAM while another context runs. Undefined until it has run. */
  ram?: Uint8Array;
}

/** 2020-01-01 00:00:00, as the first fields of C's `struct tm`. */
const FIXED_TIME: readonly number[] = [0, 0, 0, 1, 0, 120, 3, 0, 0];

export class FatFsInstance {
  /** FatFs's functions, by their C names. */
  readonly functions: Readonly<Record<string, WasmFunction>>;
  readonly #memory: WebAssembly.Memory;
  readonly #ramAtReset: Uint8Array;
  readonly #stackTop: number;
  #heap: Uint8Array;
  #context: Context | undefined;

  constructor() {
    const loaderPath = createRequire(import.meta.url).resolve("js-fatfs");
    // The binary's names are minified, and only its loader says which is which.
    const loader = readFileSync(loaderPath, "utf8");
    const imports = [...(/wasmImports=\{(.*?)\}/.exec(loader)?.[1] ?? "").matchAll(/(\w+):_*(\w+)/g)];
    const exported = [...loader.matchAll(/\b_+(\w+)(?:"\])?=wasmExports\["(\w+)"\]/g)];
    if (imports.length === 0 || exported.length === 0) throw new Error("brownout/fat needs js-fatfs 0.2.1");

    const module = new WebAssembly.Module(readFileSync(join(dirname(loaderPath), "fatfs.wasm")));
    const host = Object.fromEntries(imports.map(([, key, name]) => [key, this.#hostFunction(name)]));
    const { exports } = new WebAssembly.Instance(module, { a: host });
    this.functions = Object.fromEntries(exported.map(([, name, key]) => [name, exports[key] as WasmFunction]));
    this.#memory = Object.values(exports).find((value) => value instanceof WebAssembly.Memory) as WebAssembly.Memory;
    this.#heap = new Uint8Array(this.#memory.buffer);
    this.functions.wasm_call_ctors();
    this.functions.f_setcp(437);
    this.#stackTop = this.functions.emscripten_stack_get_current();
    this.#ramAtReset = this.#heap.slice();
  }

  /** Puts the context's RAM in memory, and returns that memory. It is valid until FatFs next runs. */
  enter(context: Context): Uint8Array {
    if (this.#context !== context) {
      if (this.#context) this.#context.ram = this.#heap.slice();
      const ram = context.ram ?? this.#ramAtReset;
      this.#heap.set(ram);
      this.#heap.fill(0, ram.length);
      this.functions.emscripten_stack_restore(this.#stackTop);
      this.#context = context;
      context.ram = undefined;
    }
    return this.#heap;
  }

  /** Forgets a context that will not run again, so that its RAM is not saved. */
  leave(context: Context): void {
    if (this.#context === context) this.#context = undefined;
    context.ram = undefined;
  }

  #hostFunction(name: string): WasmFunction {
    switch (name) {
      case "disk_read":
      case "disk_write":
      case "disk_ioctl":
        return (_drive, ...values) => {
          const context = this.#context as Context;
          const stack = this.functions.emscripten_stack_get_current();
          const result = context.serve(name, values);
          // The device may itself have used a FAT volume.
          this.enter(context);
          this.functions.emscripten_stack_restore(stack);
          return result;
        };
      case "localtime_js":
        return (_low, _high, pointer) => {
          new Int32Array(this.#heap.buffer, pointer).set(FIXED_TIME);
          return 0;
        };
      case "emscripten_resize_heap":
        return (sizeBytes) => {
          this.#memory.grow(Math.ceil((sizeBytes - this.#heap.length) / 65536));
          this.#heap = new Uint8Array(this.#memory.buffer);
          return 1;
        };
      default:
        // The disk is always ready, the time is always 0 and there is no time zone.
        return () => 0;
    }
  }
}

// Sharing it leaks nothing between boots, because each context starts from the RAM as it was at reset.
let shared: FatFsInstance | undefined;

export function sharedInstance(): FatFsInstance {
  shared ??= new FatFsInstance();
  return shared;
}
