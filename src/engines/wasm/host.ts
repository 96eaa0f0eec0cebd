// The functions that a module imports from the engine. wasm_runtime.c declares them.
import { isAbsolute, relative, resolve } from "node:path";
import { LEDGER_BYTES } from "../../../emubd/config.ts";
import type { Device } from "../../../emubd/device.ts";
import type { Boot, Driver, Failure } from "../../../runner/subject.ts";
import { REQUEST_KINDS, runRequest } from "../c/device-calls.ts";
import type { MappedFlash } from "../c/mapped-flash.ts";
import { bytesNote, checkFailure, integerNote, type Note } from "../c/notes.ts";
import { LEDGER_START } from "./address-space.ts";
import { DiskCache } from "./disk-cache.ts";
import { MemoryChecks } from "./memory-checks.ts";
import { projectName, type WasmProgram } from "./program.ts";
import { Ram } from "./ram.ts";
import { BAD_INDEX_HANDLER, HANDLER_NAMES, handlerImports } from "./undefined-behavior.ts";
import { wasiImports } from "./wasi.ts";

export const HOST_FUNCTIONS = [
  ...["emubd_erase", "emubd_sync", "emubd_map", "brownout_read", "brownout_prog", "brownout_request"],
  ...["brownout_slow_copy", "brownout_slow_fill", "brownout_open_ledger", "brownout_load_define", "brownout_fail"],
  ...["brownout_note_integer", "brownout_note_real", "brownout_note_bytes"],
  ...MemoryChecks.IMPORTS,
  ...HANDLER_NAMES,
];

const EXCHANGE = REQUEST_KINDS.indexOf("EXCHANGE") + 1;
const SHORT_MESSAGE_BYTES = 256;

/** Ends a boot with a failure whose line the compiler has given. */
export class FailedCheck extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}

/** What the imports of one module work on. */
export class Host {
  define!: (slot: number) => bigint;
  readonly ram: Ram;
  readonly cache: DiskCache;
  randomCount = 0;
  /** An index that was out of bounds. It fails the boot at the code's next call of the device, if nothing does sooner. */
  badIndex: FailedCheck | undefined = undefined;
  private boot!: Boot;
  private device!: Device;
  private flash: MappedFlash | undefined = undefined;
  private readonly checks: MemoryChecks | undefined;
  private readonly base: string;
  private notes: Note[] = [];
  private mapAddress = 0;
  /** Views of the place where a case with a model last put a message. */
  private messages: { bytes?: Uint8Array; index: number; bySize: (Uint8Array | undefined)[] } = {
    index: 0,
    bySize: [],
  };

  constructor({ base, checksMemory }: WasmProgram) {
    this.base = base;
    this.ram = new Ram(checksMemory);
    this.ram.advise = (address) => this.flash?.advise(address) ?? "";
    this.cache = new DiskCache(this.ram);
    this.checks = checksMemory ? new MemoryChecks(this.ram) : undefined;
  }

  reset(): void {
    this.notes = [];
    this.mapAddress = this.randomCount = 0;
    this.badIndex = undefined;
    this.checks?.reset();
  }

  startBoot(boot: Boot, flash: MappedFlash): void {
    this.boot = boot;
    this.device = boot.device;
    this.flash = flash;
    this.define = (slot) => boot.define(slot);
    this.cache.open(boot.device);
  }

  print(address: number, size: number): void {
    const { bytes } = this.source(address, size, true);
    this.boot?.output?.(bytes);
  }

  imports(module: WebAssembly.Module): WebAssembly.Imports {
    const calls = this.checks === undefined ? this.deviceCalls() : this.checkedCalls(this.checks);
    const env = { ...calls, ...this.pointerCalls(), ...this.harnessCalls() };
    return { env, wasi_snapshot_preview1: wasiImports(module, this) };
  }

  private map(): number {
    const { device, ram } = this;
    this.cache.flush();
    device.map(() => {
      this.mapAddress ||= ram.grow(device.sizeBytes);
      return ram.peek(this.mapAddress, device.sizeBytes);
    });
    return this.mapAddress;
  }

  private deviceCalls(): WebAssembly.ModuleImports {
    const { ram, cache } = this;
    return {
      brownout_read: (block: number, offset: number, address: number, size: number) =>
        cache.read(block, offset, ram.indexOf(address, size, "write"), size),
      brownout_prog: (block: number, offset: number, address: number, size: number): number =>
        this.flash?.at(address >>> 0) === undefined
          ? cache.prog(block, offset, ram.indexOf(address, size, "read"), size)
          : this.progFromFlash(block, offset, this.source(address, size, false).bytes),
      emubd_erase: (block: number) => cache.erase(block),
      emubd_sync: () => cache.sync(),
      // Any request but a call of a model may change the device in any way.
      brownout_request: (kind: number, a: number, b: number, c: number, from: number, size: number, to: number) => {
        const { driver } = this.boot;
        if (kind === EXCHANGE && driver?.exchange) return this.exchange(driver, from, size, a);
        const data = this.source(from, size, false).bytes;
        cache.flush();
        const answer = (length: number): Uint8Array => ram.buffer(to, length, "write");
        return runRequest(REQUEST_KINDS[kind - 1], this.boot, { a, b, c, data, answer });
      },
      brownout_open_ledger: (): void => {
        cache.flush();
        this.device.openLedger(() => ram.peek(LEDGER_START, LEDGER_BYTES));
      },
      emubd_map: () => this.mapAddress || this.map(),
    };
  }

  /** The fuzzer makes so many calls that it pays to keep the views. The answer takes the place of the message. */
  private exchange(driver: Driver, address: number, size: number, capacity: number): number {
    const { ram, cache } = this;
    cache.pause();
    const index = ram.indexOf(address, size, "read");
    if (this.messages.bytes !== ram.bytes || this.messages.index !== index)
      this.messages = { bytes: ram.bytes, index, bySize: new Array(SHORT_MESSAGE_BYTES).fill(undefined) };
    const message = this.messages.bySize[size] ?? ram.bytes.subarray(index, index + size);
    if (size < SHORT_MESSAGE_BYTES) this.messages.bySize[size] = message;
    const answer = driver.exchange?.(message) as Uint8Array;
    if (answer.length > capacity) throw new Error(`an answer of ${answer.length} bytes does not fit in ${capacity}`);
    const target = ram.indexOf(address, answer.length, "write");
    ram.bytes.set(answer, target);
    return cache.resume(answer.length);
  }

  private progFromFlash(block: number, offset: number, data: Uint8Array): number {
    this.cache.flush();
    return this.device.tryProg(block, offset, data.length, data, 0);
  }

  /** The bytes at an address in RAM or in flash. */
  private source(pointer: number, length: number, handlesErrors: boolean): { bytes: Uint8Array; readable: boolean } {
    const { flash } = this;
    const [address, size] = [pointer >>> 0, length >>> 0];
    const mapped = size === 0 ? undefined : flash?.at(address);
    if (flash === undefined || mapped === undefined)
      return { bytes: this.ram.buffer(address, size, "read"), readable: true };
    const bytes = flash.bufferFor(mapped, address, size);
    const read = (): boolean => flash.read(mapped, address, bytes, handlesErrors);
    if (mapped.device === this.device)
      return { bytes, readable: this.cache.readMapped(address - mapped.start, size, read) };
    this.cache.flush();
    return { bytes, readable: read() };
  }

  private pointerCalls(): WebAssembly.ModuleImports {
    const { ram, cache } = this;
    const store = (pointer: number, size: number, fill: (target: Uint8Array) => unknown): void => {
      const { flash } = this;
      const address = pointer >>> 0;
      const mapped = size === 0 ? undefined : flash?.at(address);
      if (flash === undefined || mapped === undefined) return void fill(ram.buffer(address, size, "write"));
      const data = flash.bufferFor(mapped, address, size >>> 0);
      fill(data);
      cache.flush();
      flash.store(mapped, address, data);
    };
    return {
      brownout_slow_copy: (to: number, from: number, size: number, handlesErrors: number): boolean => {
        let readable = true;
        // A wrong size usually overruns both buffers, and then the write is the one to report.
        store(to, size, (target) => {
          const source = this.source(from, size, handlesErrors !== 0);
          target.set(source.bytes);
          readable = source.readable;
        });
        return readable;
      },
      brownout_slow_fill: (to: number, byte: number, size: number) => store(to, size, (target) => target.fill(byte)),
    };
  }

  private checkedCalls(checks: MemoryChecks): WebAssembly.ModuleImports {
    const guarded = Object.entries(this.deviceCalls()).map(([name, call]) => [
      name,
      (...values: number[]): unknown => {
        if (this.badIndex !== undefined) throw this.badIndex;
        return (call as (...values: number[]) => unknown)(...values);
      },
    ]);
    const handlers = handlerImports(this.ram, (handler, message, compiledName, line) => {
      const { name, file } = this.locate(compiledName);
      const failed = new FailedCheck({
        message,
        signature: `${message.split(/:| -?\d/)[0]} ${name}:${line}`,
        file,
        line,
      });
      if (handler !== BAD_INDEX_HANDLER || this.badIndex !== undefined) throw failed;
      this.badIndex = failed;
    });
    return { ...Object.fromEntries(guarded), ...checks.imports(), ...handlers };
  }

  private locate(compiledName: string): { name: string; file: string } {
    const name = projectName(compiledName) ?? compiledName;
    return { name: isAbsolute(name) ? relative(this.base, name) : name, file: resolve(this.base, name) };
  }

  private harnessCalls(): WebAssembly.ModuleImports {
    const { ram } = this;
    return {
      brownout_load_define: (slot: number) => this.define(slot),
      brownout_note_integer: (kind: number, value: bigint) => void this.notes.push(integerNote(kind, value, 32)),
      brownout_note_real: (value: number) => void this.notes.push({ kind: "number", text: String(value) }),
      brownout_note_bytes: (kind: number, address: number, size: number) =>
        void this.notes.push(bytesNote(kind, this.source(address, size, true).bytes)),
      brownout_fail: (compiledName: number, line: number, condition: number): never => {
        const compiled = ram.text(compiledName);
        const { name, file } = this.locate(compiled);
        const failure = checkFailure(ram.text(condition), this.notes, name, file, line);
        // A check in Brownout's own code is known by its text, and is shown with the lines of its callers.
        const unplaced = { message: failure.message, signature: ram.text(condition) };
        throw new FailedCheck(projectName(compiled) ? failure : unplaced);
      },
    };
  }
}
