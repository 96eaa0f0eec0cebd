// A module that is ready to run, and the RAM that every boot gets afresh.
import type { Frame, ProbeKind } from "../../../runner/subject.ts";
import { CACHE_START, GUARD_START, PROBE_START, RAM_START, STACK_START } from "./address-space.ts";
import { type ConfinedModule, type Confinement, confine } from "./confine.ts";
import { Host } from "./host.ts";
import type { ProbedWasmProgram } from "./probes.ts";

interface Exports {
  memory: WebAssembly.Memory;
  __stack_pointer: WebAssembly.Global;
  boot(index: number): void;
  evaluate(index: number): bigint;
}

const GUARD = new Uint8Array(STACK_START - GUARD_START).fill(0xde);
/** Firmware seldom uses more, and clearing the whole stack takes a fifth of a short boot. */
const QUICK_STACK_BYTES = 16 * 1024;
const WASM_FRAME = /^\s*at (?:(.+?) \()?wasm:\/\/.*:0x([0-9a-f]+)\)?$/gm;
const RUNTIME_FUNCTION =
  /^(emubd_(?!on_)\w+|brownout_(exchange|load|store|copy|fill|release|block_size)|__asan_\w+|free|core::.*|.*rust_begin_unwind)$/;
/** The linker's prefix, and the hash that Rust adds, which changes from build to build. */
const DECORATION = /^out\.wasm\.|::h[0-9a-f]{16}$/g;

export class Instance {
  readonly module: WebAssembly.Module;
  readonly confinement: Confinement;
  readonly probe: ProbeKind | undefined;
  readonly host: Host;
  exports: Exports;
  readonly stackTop: number;
  private readonly linkedOffset: ConfinedModule["linkedOffset"];
  private readonly imports: WebAssembly.Imports;
  /** The static data as the module starts with it, without its trailing zeros. All other RAM starts as zeros. */
  private readonly data: Uint8Array;
  private readonly ramEnd: number;
  private readonly probeWords: number;
  /** Growing the memory empties these two. */
  private probeView: Int32Array = new Int32Array(0);
  private guardView: Uint8Array = new Uint8Array(0);

  constructor(program: ProbedWasmProgram, confinement: Confinement, kind?: ProbeKind) {
    const { probePlaces, probes: { edgeCount = 0, compareCount = 0 } = {} } = program;
    const probing = kind && probePlaces && { kind, places: probePlaces };
    const { bytes, linkedOffset } = confine(program, confinement, probing);
    this.probeWords = kind === "compares" ? compareCount : Math.ceil(edgeCount / 4);
    this.module = new WebAssembly.Module(bytes as BufferSource);
    this.confinement = confinement;
    this.probe = kind;
    this.linkedOffset = linkedOffset;
    this.host = new Host(program);
    this.imports = this.host.imports(this.module);
    this.exports = this.instantiate();
    this.stackTop = this.exports.__stack_pointer.value;
    this.ramEnd = this.host.ram.end;
    const data = this.host.ram.peek(this.stackTop, this.ramEnd - this.stackTop);
    this.data = data.slice(0, data.findLastIndex((byte) => byte !== 0) + 1);
  }

  get stackOverflowed(): boolean {
    return this.exports.__stack_pointer.value < STACK_START;
  }

  get guardIsIntact(): boolean {
    if (this.guardView.length === 0) this.guardView = this.host.ram.peek(GUARD_START, GUARD.length);
    return Buffer.compare(this.guardView, GUARD) === 0;
  }

  get probed(): Int32Array {
    if (this.probeView.length === 0) {
      const { buffer, byteOffset } = this.host.ram.peek(PROBE_START, 0);
      this.probeView = new Int32Array(buffer, byteOffset, this.probeWords);
    }
    return this.probeView;
  }

  reset(isQuick = false): void {
    const { ram } = this.host;
    // Memory cannot shrink, and its size decides which wild pointers trap.
    if (ram.end !== this.ramEnd) this.exports = this.instantiate();
    else {
      const stackEnd = Math.max(isQuick ? this.stackTop - QUICK_STACK_BYTES : 0, STACK_START);
      ram.bytes.fill(0, RAM_START - CACHE_START, GUARD_START - CACHE_START).fill(0, stackEnd - CACHE_START);
      ram.bytes.set(this.data, this.stackTop - CACHE_START);
      this.exports.__stack_pointer.value = this.stackTop;
    }
    ram.bytes.set(GUARD, GUARD_START - CACHE_START);
    this.host.reset();
  }

  /** The frames of the code under test. The runtime's differ with how the module is confined and what it has cached. */
  frames(error: Error): Frame[] {
    const frames = Array.from(error.stack?.matchAll(WASM_FRAME) ?? [], ([, name, offset]) => ({
      name: name?.replace(DECORATION, ""),
      address: this.linkedOffset(Number.parseInt(offset, 16)),
    }));
    while (RUNTIME_FUNCTION.test(frames[0]?.name ?? "")) frames.shift();
    return frames;
  }

  private instantiate(): Exports {
    const exports = new WebAssembly.Instance(this.module, this.imports).exports as unknown as Exports;
    this.host.ram.attach(exports.memory);
    this.host.cache.attach();
    this.probeView = new Int32Array(0);
    this.guardView = new Uint8Array(0);
    return exports;
  }
}
