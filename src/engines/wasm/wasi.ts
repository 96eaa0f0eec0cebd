// As much of WASI as a device without an OS has.
import { mix } from "../../../emubd/random.ts";
import { Abort, type Ram } from "./ram.ts";

const Errno = { badFile: 8, notSupported: 52 } as const;

interface Surroundings {
  readonly ram: Ram;
  /** The random bytes that this boot has drawn. */
  randomCount: number;
  /** The text may be in RAM or in flash. */
  print(address: number, size: number): void;
}

/** The clock stands still and the random numbers are the same in every boot, so that an ID replays. */
export function wasiImports(module: WebAssembly.Module, host: Surroundings): WebAssembly.ModuleImports {
  const { ram } = host;
  const zero = (size: number, ...addresses: number[]): number => {
    for (const address of addresses) ram.buffer(address, size, "write").fill(0);
    return 0;
  };
  const imports: WebAssembly.ModuleImports = {
    fd_write: (descriptor: number, pieces: number, count: number, written: number): number => {
      if (descriptor !== 1 && descriptor !== 2) return Errno.badFile;
      ram.indexOf(pieces, 8 * count, "read");
      let total = 0;
      for (let at = pieces; at < pieces + 8 * count; at += 8) {
        const size = ram.word(at + 4);
        if (size > 0) host.print(ram.word(at), size);
        total += size;
      }
      ram.view.setUint32(ram.indexOf(written, 4, "write"), total, true);
      return 0;
    },
    environ_sizes_get: (count: number, size: number) => zero(4, count, size),
    clock_time_get: (_clock: number, _precision: bigint, time: number) => zero(8, time),
    poll_oneoff: (_in: number, events: number, _count: number, count: number) => zero(32, events) + zero(4, count),
    random_get: (address: number, size: number): number => {
      const bytes = ram.buffer(address, size, "write");
      for (let i = 0; i < size; i++) bytes[i] = mix(host.randomCount++);
      return 0;
    },
    proc_exit: (status: number): never => {
      throw new Abort(`the code called exit(${status})`);
    },
  };
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    if (from !== "env") imports[name] ??= () => (name.startsWith("fd_") ? Errno.badFile : Errno.notSupported);
  }
  return imports;
}
