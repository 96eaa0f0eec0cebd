// The functions that a module imports: those of brownout.h, and as much of WASI as a device without an OS has.
import { resolve } from "node:path";
import { LEDGER_BYTES } from "../../../emubd/config.ts";
import type { Device } from "../../../emubd/device.ts";
import { mix } from "../../../emubd/random.ts";
import type { Boot, Failure } from "../../../runner/subject.ts";
import { REQUEST_KINDS, runRequest } from "../c/device-calls.ts";
import { bytesNote, checkFailure, integerNote, type Note } from "../c/notes.ts";
import { DiskCache } from "./disk-cache.ts";
import { projectName } from "./program.ts";

/** As in wasm_runtime.c. */
export const NULL_GUARD_BYTES = 1024;
const WASM_PAGE_BYTES = 65536;
const Errno = { badFile: 8, notSupported: 52 } as const;

export const HOST_FUNCTIONS = [
  ...["emubd_erase", "emubd_sync", "emubd_map", "brownout_read", "brownout_prog", "brownout_request"],
  ...["brownout_open_ledger", "brownout_load_define", "brownout_fail", "brownout_null_access"],
  ...["brownout_note_integer", "brownout_note_real", "brownout_note_bytes"],
];

/** Ends a boot from inside an import. */
export class Abort extends Error {
  readonly failure: Failure;

  constructor(failure: Failure | string) {
    super(typeof failure === "string" ? failure : failure.message);
    this.failure =
      typeof failure === "string" ? { message: failure, signature: failure.replace(/\b\d\w*/g, "#") } : failure;
  }
}

/** What the imports of one module work on. */
export class Host {
  boot!: Boot;
  device!: Device;
  define!: (slot: number) => bigint;
  memory!: WebAssembly.Memory;
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = new DataView(this.bytes.buffer);
  readonly cache = new DiskCache();
  private cacheAddress = 0;
  private readonly base: string;
  private notes: Note[] = [];
  private mapAddress = 0;
  private randomCount = 0;

  constructor(base: string) {
    this.base = base;
  }

  attach(memory: WebAssembly.Memory, cacheAddress: number): void {
    this.cacheAddress = cacheAddress;
    this.memory = memory;
    this.bytes = new Uint8Array(memory.buffer);
    this.view = new DataView(memory.buffer);
    this.cache.attach(this.bytes, this.view, cacheAddress);
  }

  /** Growing the memory empties the old views, so this renews those. */
  attachedCache(): DiskCache {
    if (this.bytes.length === 0) this.attach(this.memory, this.cacheAddress);
    return this.cache;
  }

  reset(): void {
    this.notes = [];
    this.mapAddress = this.randomCount = 0;
  }

  imports(module: WebAssembly.Module): WebAssembly.Imports {
    const wasi = this.wasi();
    for (const { module: from, name } of WebAssembly.Module.imports(module)) {
      if (from !== "env") wasi[name] ??= () => (name.startsWith("fd_") ? Errno.badFile : Errno.notSupported);
    }
    const env = { ...this.operations(), ...this.deviceCalls(), ...this.harnessCalls() };
    return { env, wasi_snapshot_preview1: wasi };
  }

  /** Makes sure that a buffer is in memory. Growing the memory empties the old views, so it also renews those. */
  private check(address: number, size: number): void {
    if (address >= NULL_GUARD_BYTES && size >= 0 && address + size <= this.bytes.length) return;
    this.attachedCache();
    if (size === 0) return;
    if (address >>> 0 < NULL_GUARD_BYTES) throw new Abort("null pointer access");
    if ((address >>> 0) + (size >>> 0) > this.bytes.length) {
      throw new Abort(`a buffer of ${size >>> 0} bytes at 0x${(address >>> 0).toString(16)} is outside memory`);
    }
  }

  private buffer(address: number, size: number): Uint8Array {
    this.check(address, size);
    return this.bytes.subarray(address, address + size);
  }

  private text(address: number): string {
    this.check(address, 1);
    return Buffer.from(this.bytes.subarray(address, this.bytes.indexOf(0, address))).toString("utf8");
  }

  private map(): number {
    const { sizeBytes } = this.device;
    this.attachedCache().flush();
    this.device.map(() => {
      this.mapAddress ||= this.memory.grow(Math.ceil(sizeBytes / WASM_PAGE_BYTES)) * WASM_PAGE_BYTES;
      return this.buffer(this.mapAddress, sizeBytes);
    });
    return this.mapAddress;
  }

  private operations(): WebAssembly.ModuleImports {
    return {
      brownout_read: (block: number, offset: number, address: number, size: number): number => {
        this.check(address, size);
        return this.cache.read(block, offset, address, size);
      },
      brownout_prog: (block: number, offset: number, address: number, size: number): number => {
        this.check(address, size);
        return this.cache.prog(block, offset, address, size);
      },
      emubd_erase: (block: number) => this.attachedCache().erase(block),
      emubd_sync: () => this.attachedCache().sync(),
    };
  }

  /** Any of these may change the device in any way, so the cache is flushed first. */
  private deviceCalls(): WebAssembly.ModuleImports {
    return {
      brownout_request: (kind: number, a: number, b: number, c: number, from: number, size: number, to: number) => {
        this.attachedCache().flush();
        const answer = (length: number): Uint8Array => this.buffer(to, length);
        return runRequest(REQUEST_KINDS[kind - 1], this.boot, { a, b, c, data: this.buffer(from, size), answer });
      },
      brownout_open_ledger: (address: number): void => {
        this.attachedCache().flush();
        this.device.openLedger(() => this.buffer(address, LEDGER_BYTES));
      },
      emubd_map: () => this.mapAddress || this.map(),
    };
  }

  private harnessCalls(): WebAssembly.ModuleImports {
    return {
      brownout_load_define: (slot: number) => this.define(slot),
      brownout_note_integer: (kind: number, value: bigint) => void this.notes.push(integerNote(kind, value, 32)),
      brownout_note_real: (value: number) => void this.notes.push({ kind: "number", text: String(value) }),
      brownout_note_bytes: (kind: number, address: number, size: number) =>
        void this.notes.push(bytesNote(kind, this.buffer(address, size))),
      brownout_fail: (file: number, line: number, condition: number): never => {
        const name = projectName(this.text(file)) ?? this.text(file);
        throw new Abort(checkFailure(this.text(condition), this.notes, name, resolve(this.base, name), line));
      },
      brownout_null_access: (): never => {
        throw new Abort("null pointer access");
      },
    };
  }

  /** The clock stands still and the random numbers are the same in every boot, so that an ID replays. */
  private wasi(): WebAssembly.ModuleImports {
    const zero = (size: number, ...addresses: number[]): number => {
      for (const address of addresses) this.buffer(address, size).fill(0);
      return 0;
    };
    return {
      fd_write: (descriptor: number, pieces: number, count: number, written: number): number => {
        if (descriptor !== 1 && descriptor !== 2) return Errno.badFile;
        this.check(pieces, 8 * count);
        let total = 0;
        for (let at = pieces; at < pieces + 8 * count; at += 8) {
          const size = this.view.getUint32(at + 4, true);
          if (size > 0) this.boot?.output?.(this.buffer(this.view.getUint32(at, true), size));
          total += size;
        }
        this.view.setUint32(written, total, true);
        return 0;
      },
      environ_sizes_get: (count: number, size: number) => zero(4, count, size),
      clock_time_get: (_clock: number, _precision: bigint, time: number) => zero(8, time),
      poll_oneoff: (_in: number, events: number, _count: number, count: number) => zero(32, events) + zero(4, count),
      random_get: (address: number, size: number): number => {
        const bytes = this.buffer(address, size);
        for (let i = 0; i < size; i++) bytes[i] = mix(this.randomCount++);
        return 0;
      },
      proc_exit: (status: number): never => {
        throw new Abort(`the code called exit(${status})`);
      },
    };
  }
}
