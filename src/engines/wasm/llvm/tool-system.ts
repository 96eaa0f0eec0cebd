// The operating system of one run of a tool: those calls of WASI preview 1 that clang and the linker make.
import { posix } from "node:path";
import { MemoryFile, MemoryFolder } from "./file-tree.ts";

const Errno = { none: 0, badFile: 8, exists: 20, invalid: 28, noEntry: 44, notFolder: 54, unsupported: 58 } as const;
const OpenFlag = { create: 1, folder: 2, exclusive: 4, truncate: 8 } as const;
const FileType = { folder: 3, file: 4 } as const;
const Whence = { start: 0, here: 1 } as const;
const ROOT_DESCRIPTOR = 3;
const STAT_BYTES = 64;
const FOLDER_ENTRY_BYTES = 24;

type Entry = MemoryFile | MemoryFolder;

interface OpenFile {
  entry: Entry;
  path: string;
  position: number;
}

class Exit {
  readonly status: number;

  constructor(status: number) {
    this.status = status;
  }
}

const typeOf = (entry: Entry): number => (entry instanceof MemoryFolder ? FileType.folder : FileType.file);

export class ToolSystem {
  readonly stdout = new MemoryFile();
  readonly stderr = new MemoryFile();
  private readonly root: MemoryFolder;
  private readonly args: Buffer[];
  private readonly open: (OpenFile | undefined)[];
  private memory!: WebAssembly.Memory;

  constructor(args: string[], root: MemoryFolder) {
    this.root = root;
    this.args = args.map((word) => Buffer.from(`${word}\0`));
    this.open = [new MemoryFile(), this.stdout, this.stderr, root].map((entry) => ({ entry, path: "", position: 0 }));
  }

  /** Gives the tool's exit status. */
  run(tool: WebAssembly.Module): number {
    const refused = WebAssembly.Module.imports(tool).map(({ name }) => [name, () => Errno.unsupported]);
    const calls = { ...Object.fromEntries(refused), ...this.processCalls(), ...this.fileCalls(), ...this.pathCalls() };
    const { exports } = new WebAssembly.Instance(tool, { wasi_snapshot_preview1: calls });
    this.memory = exports.memory as WebAssembly.Memory;
    try {
      (exports._start as () => void)();
      return 0;
    } catch (error) {
      if (error instanceof Exit) return error.status;
      throw error;
    }
  }

  private bytes(at: number, size: number): Buffer {
    return Buffer.from(this.memory.buffer, at >>> 0, size);
  }

  /** Stores a call's result, which is a number of 4 or 8 bytes. */
  private give(at: number, value: number | bigint): number {
    if (typeof value === "bigint") this.bytes(at, 8).writeBigUInt64LE(value);
    else this.bytes(at, 4).writeUInt32LE(value);
    return Errno.none;
  }

  private processCalls(): WebAssembly.ModuleImports {
    let randomCount = 0;
    return {
      args_sizes_get: (count: number, size: number) =>
        this.give(count, this.args.length) || this.give(size, Buffer.concat(this.args).length),
      args_get: (list: number, text: number) => {
        for (const [i, word] of this.args.entries()) {
          this.give(list + 4 * i, text);
          text += word.copy(this.bytes(text, word.length));
        }
        return Errno.none;
      },
      environ_sizes_get: (count: number, size: number) => this.give(count, 0) || this.give(size, 0),
      environ_get: () => Errno.none,
      // Neither the time nor chance may reach what is built.
      clock_time_get: (_clock: number, _precision: bigint, result: number) => this.give(result, 0n),
      random_get: (at: number, size: number) => this.bytes(at, size).fill(++randomCount) && Errno.none,
      proc_exit: (status: number) => {
        throw new Exit(status);
      },
    };
  }

  private fileCalls(): WebAssembly.ModuleImports {
    const onAny =
      <Rest extends unknown[]>(call: (open: OpenFile, ...rest: Rest) => number) =>
      (descriptor: number, ...rest: Rest): number => {
        const open = this.open[descriptor];
        return open === undefined ? Errno.badFile : call(open, ...rest);
      };
    const onFile = <Rest extends unknown[]>(call: (file: MemoryFile, open: OpenFile, ...rest: Rest) => number) =>
      onAny((open, ...rest: Rest) =>
        open.entry instanceof MemoryFile ? call(open.entry, open, ...rest) : Errno.badFile,
      );
    return {
      fd_prestat_get: (descriptor: number, result: number) =>
        descriptor === ROOT_DESCRIPTOR ? this.give(result, 0) || this.give(result + 4, 1) : Errno.badFile,
      fd_prestat_dir_name: (_descriptor: number, at: number) => this.bytes(at, 1).fill("/") && Errno.none,
      fd_close: (descriptor: number) => {
        this.open[descriptor] = undefined;
        return Errno.none;
      },
      fd_fdstat_get: onAny(({ entry }, result: number) => {
        // The type, no flags, and every right.
        this.bytes(result, 24).fill(0xff, 8).fill(0, 0, 8)[0] = typeOf(entry);
        return Errno.none;
      }),
      fd_filestat_get: onAny(({ entry }, result: number) => this.stat(entry, result)),
      fd_readdir: onAny(({ entry }, at: number, size: number, skipped: bigint, result: number) =>
        entry instanceof MemoryFolder
          ? this.give(result, listing(entry, Number(skipped)).copy(this.bytes(at, size)))
          : Errno.notFolder,
      ),
      fd_filestat_set_size: onFile((file, _open, size: bigint) => {
        file.resize(Number(size));
        return Errno.none;
      }),
      fd_seek: onFile((file, open, offset: bigint, whence: number, result: number) => {
        open.position =
          Number(offset) + (whence === Whence.start ? 0 : whence === Whence.here ? open.position : file.size);
        return this.give(result, BigInt(open.position));
      }),
      fd_pread: onFile((file, _open, list: number, count: number, offset: bigint, result: number) =>
        this.give(result, this.read(file, list, count, Number(offset))),
      ),
      fd_read: onFile((file, open, list: number, count: number, result: number) => {
        const size = this.read(file, list, count, open.position);
        open.position += size;
        return this.give(result, size);
      }),
      fd_write: onFile((file, open, list: number, count: number, result: number) => {
        const bytes = Buffer.concat(this.buffers(list, count));
        file.write(bytes, open.position);
        open.position += bytes.length;
        return this.give(result, bytes.length);
      }),
    };
  }

  private pathCalls(): WebAssembly.ModuleImports {
    const { root } = this;
    return {
      path_filestat_get: (folder: number, _flags: number, at: number, size: number, result: number) => {
        const entry = root.find(this.pathOf(folder, at, size));
        return entry === undefined ? Errno.noEntry : this.stat(entry, result);
      },
      path_open: (folder: number, _lookup: number, at: number, size: number, flags: number, ...rest: number[]) => {
        const path = this.pathOf(folder, at, size);
        if (root.find(path) !== undefined && flags & OpenFlag.exclusive) return Errno.exists;
        if (root.find(path) === undefined && flags & OpenFlag.create) root.add(path, new MemoryFile());
        const entry = root.find(path);
        if (entry === undefined) return Errno.noEntry;
        if (entry instanceof MemoryFile && flags & OpenFlag.folder) return Errno.notFolder;
        if (entry instanceof MemoryFile && flags & OpenFlag.truncate) entry.resize(0);
        // The rights and flags of the descriptor come first, and are ignored.
        return this.give(rest[3], this.open.push({ entry, path, position: 0 }) - 1);
      },
      path_readlink: () => Errno.invalid,
      path_unlink_file: (folder: number, at: number, size: number) =>
        this.remove(this.pathOf(folder, at, size)) ? Errno.none : Errno.noEntry,
      path_rename: (folder: number, at: number, size: number, ...to: [number, number, number]) => {
        const entry = this.remove(this.pathOf(folder, at, size));
        if (entry !== undefined) root.add(this.pathOf(...to), entry);
        return entry ? Errno.none : Errno.noEntry;
      },
    };
  }

  /** `a/../b` is `b` even where there is no `a`, since the tree holds only the files that a source can include. */
  private pathOf(folder: number, at: number, size: number): string {
    return posix.resolve("/", this.open[folder]?.path ?? "", this.bytes(at, size).toString()).slice(1);
  }

  private remove(path: string): Entry | undefined {
    const entry = this.root.find(path);
    const folder = this.root.find(path.slice(0, Math.max(0, path.lastIndexOf("/"))));
    if (folder instanceof MemoryFolder) folder.entries.delete(posix.basename(path));
    return entry;
  }

  private stat(entry: Entry, result: number): number {
    const stat = this.bytes(result, STAT_BYTES).fill(0);
    stat.writeUInt32LE(entry.inode, 8);
    stat[16] = typeOf(entry);
    // The count of links.
    stat[24] = 1;
    stat.writeUInt32LE(entry instanceof MemoryFile ? entry.size : 0, 32);
    return Errno.none;
  }

  private buffers(list: number, count: number): Buffer[] {
    const pairs = this.bytes(list, 8 * count);
    return Array.from({ length: count }, (_, i) =>
      this.bytes(pairs.readUInt32LE(8 * i), pairs.readUInt32LE(8 * i + 4)),
    );
  }

  private read(file: MemoryFile, list: number, count: number, start: number): number {
    let position = start;
    for (const buffer of this.buffers(list, count)) {
      const part = file.bytes.subarray(position, position + buffer.length);
      buffer.set(part);
      position += part.length;
    }
    return position - start;
  }
}

/** A folder's entries as `fd_readdir` gives them: the number of the next, the inode, the name's length, the type, the name. */
function listing(folder: MemoryFolder, skipped: number): Buffer {
  const records = [...folder.entries].slice(skipped).flatMap(([name, entry], i) => {
    const header = Buffer.alloc(FOLDER_ENTRY_BYTES);
    header.writeUInt32LE(skipped + i + 1, 0);
    header.writeUInt32LE(entry.inode, 8);
    header.writeUInt32LE(Buffer.byteLength(name), 16);
    header[20] = typeOf(entry);
    return [header, Buffer.from(name)];
  });
  return Buffer.concat(records);
}
