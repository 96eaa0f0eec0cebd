import * as FatFs from "js-fatfs";
import { type Disk, diskBytes } from "../volumes/disk.ts";
import { SectorDevice } from "../volumes/sector-device.ts";
import { type FatLayout, parseBootSector } from "./boot-sector.ts";
import { Driver } from "./driver.ts";
import { FatError } from "./fat-error.ts";
import { FatFile } from "./file.ts";

export interface FatEntry {
  name: string;
  type: "file" | "directory";
  size: number;
}

/** Node's flags, or POSIX's by name. */
export type OpenFlags = "r" | "r+" | "w" | "w+" | "wx" | "wx+" | "a" | "a+" | "ax" | "ax+" | OpenOptions;

export interface OpenOptions {
  read?: boolean;
  write?: boolean;
  create?: boolean;
  /** With `create`: fail if the file exists. */
  exclusive?: boolean;
  truncate?: boolean;
  append?: boolean;
}

// Offsets in FatFs's FIL and DIR, which js-fatfs does not export.
const FIRST_CLUSTER_OFFSET = 8;
const ENTRY_SECTOR_OFFSET = 32;
const ENTRY_POINTER_OFFSET = 36;

/** Mounts the volume that starts at the first sector of the device, with fresh RAM. It writes nothing. */
export function mountFat(disk: Disk): FatVolume {
  return new FatVolume(disk);
}

/**
 * A mounted volume. Names are compared without case. FatFs corrupts a volume if a file being written is opened again,
 * if an open file is removed or renamed, or if a directory is moved into itself, so those calls are refused.
 */
export class FatVolume implements Disposable {
  readonly layout: FatLayout;
  readonly #driver: Driver;
  /** A FIL, DIR and FILINFO for calls that keep none. */
  readonly #scratch: { file: number; directory: number; info: number };
  readonly #handles = new Map<FatFile, { identity: string; writable: boolean }>();

  /** Use `mountFat`. */
  constructor(disk: Disk) {
    const first = diskBytes(disk) < 512 ? undefined : new SectorDevice(disk).readSectors(0);
    const layout = first && parseBootSector(first);
    if (!layout) throw new FatError("ENOFS", "cannot mount: the first sector is not a FAT boot sector");
    const sizeBytes = layout.sectorCount * layout.sectorSize;
    if (sizeBytes > diskBytes(disk)) {
      throw new FatError("ECORRUPT", `cannot mount: the volume has ${sizeBytes} bytes, the device ${diskBytes(disk)}`);
    }
    const driver = new Driver(new SectorDevice(disk, { sectorSize: layout.sectorSize }));
    const result = driver.call("f_mount", driver.allocate(FatFs.sizeof_FATFS), "", 1);
    if (result !== FatFs.FR_OK) driver.stop();
    driver.check(result, "mount");
    this.layout = layout;
    this.#driver = driver;
    this.#scratch = {
      file: driver.allocate(FatFs.sizeof_FIL),
      directory: driver.allocate(FatFs.sizeof_DIR),
      info: driver.allocate(FatFs.sizeof_FILINFO),
    };
  }

  open(path: string, flags: OpenFlags = "r"): FatFile {
    const options = typeof flags === "string" ? parseFlags(flags) : flags;
    const { create = false, exclusive = false, truncate = false, append = false } = options;
    const writable = options.write === true || append;
    const readable = options.read ?? !writable;
    const action = `open ${path}`;
    if ((create || truncate) && !writable) throw new FatError("EINVAL", `cannot ${action}: it needs write access`);
    if (!(create && exclusive)) this.#checkNotBusy(path, writable, action);

    const driver = this.#driver;
    const creation = exclusive ? FatFs.FA_CREATE_NEW : truncate ? FatFs.FA_CREATE_ALWAYS : FatFs.FA_OPEN_ALWAYS;
    const mode = (readable ? FatFs.FA_READ : 0) | (writable ? FatFs.FA_WRITE : 0) | (create ? creation : 0);
    const pointer = driver.allocate(FatFs.sizeof_FIL);
    const result = driver.call("f_open", pointer, checked(path), mode);
    if (result !== FatFs.FR_OK) {
      driver.call("free", pointer);
      const mayBeDirectory = [FatFs.FR_NO_FILE, FatFs.FR_DENIED, FatFs.FR_INVALID_NAME].includes(result);
      if (mayBeDirectory && this.#find(path)?.type === "directory") {
        throw new FatError("EISDIR", `cannot ${action}: it is a directory`);
      }
      if (result === FatFs.FR_DENIED && this.#find(path)) throw readOnlyError(action);
      this.#check(result, action, path);
    }
    const access = { readable, writable, appending: append };
    const file = new FatFile(driver, pointer, path, access, () => this.#handles.delete(file));
    this.#handles.set(file, { identity: this.#identity(pointer), writable });
    if (truncate && !create) file.truncate(0);
    return file;
  }

  readFile(path: string): Uint8Array {
    return this.#withFile(path, "r", (file) => {
      const capacity = this.layout.clusterCount * this.layout.clusterSize;
      if (file.size() > capacity) throw new FatError("ECORRUPT", `cannot read ${path}: it is larger than the volume`);
      const bytes = new Uint8Array(file.size());
      return bytes.subarray(0, file.read(bytes));
    });
  }

  writeFile(path: string, data: Uint8Array | string): void {
    this.#withFile(path, "w", (file) => file.write(data));
  }

  appendFile(path: string, data: Uint8Array | string): void {
    this.#withFile(path, "a", (file) => file.write(data));
  }

  mkdir(path: string): void {
    if (isRoot(path)) throw new FatError("EEXIST", "cannot make the root directory");
    this.#check(this.#driver.call("f_mkdir", checked(path)), `make directory ${path}`, path);
  }

  /** Removes a file or an empty directory. */
  remove(path: string): void {
    const action = `remove ${path}`;
    this.#checkNotBusy(path, true, action);
    const result = this.#driver.call("f_unlink", checked(path));
    if (result === FatFs.FR_DENIED) {
      if (this.stat(path).type === "file" || this.list(path).length === 0) throw readOnlyError(action);
      throw new FatError("ENOTEMPTY", `cannot ${action}: the directory is not empty`);
    }
    this.#check(result, action, path);
  }

  /** Unlike POSIX's, it never replaces anything: that is EEXIST. */
  rename(from: string, to: string): void {
    const action = `rename ${from} to ${to}`;
    this.#checkNotBusy(from, true, action);
    const moved = this.#directoryCluster(from);
    if (moved !== undefined && parents(to).some((parent) => this.#directoryCluster(parent) === moved)) {
      throw new FatError("EINVAL", `cannot ${action}: a directory cannot move into itself`);
    }
    this.#check(this.#driver.call("f_rename", checked(from), checked(to)), action, from, to);
  }

  stat(path: string): FatEntry {
    if (isRoot(path)) return { name: "/", type: "directory", size: 0 };
    this.#check(this.#driver.call("f_stat", checked(path), this.#scratch.info), `find ${path}`, path);
    return this.#entry();
  }

  exists(path: string): boolean {
    return this.#find(path) !== undefined;
  }

  /** The entries of a directory in disk order, without `.` and `..`. */
  list(path = "/"): FatEntry[] {
    const { directory, info } = this.#scratch;
    const action = `list ${path}`;
    const result = this.#driver.call("f_opendir", directory, checked(path));
    if (result === FatFs.FR_NO_PATH && this.exists(path))
      throw new FatError("ENOTDIR", `cannot ${action}: it is a file`);
    this.#check(result, action, path);
    const entries: FatEntry[] = [];
    // FatFs ends any directory at 65,536 entries, even one whose clusters form a cycle.
    for (;;) {
      this.#driver.check(this.#driver.call("f_readdir", directory, info), action);
      const entry = this.#entry();
      if (entry.name === "") return entries;
      entries.push(entry);
    }
  }

  freeBytes(): number {
    const { info } = this.#scratch;
    this.#driver.check(this.#driver.call("f_getfree", "", info, info + 4), "count free clusters");
    return this.#driver.word(info) * this.layout.clusterSize;
  }

  /** Closes any open files. */
  unmount(): void {
    try {
      for (const file of this.#handles.keys()) file.close();
    } finally {
      this.#driver.stop();
    }
  }

  [Symbol.dispose](): void {
    this.unmount();
  }

  #withFile<T>(path: string, flags: OpenFlags, use: (file: FatFile) => T): T {
    const file = this.open(path, flags);
    try {
      return use(file);
    } finally {
      file.close();
    }
  }

  #entry(): FatEntry {
    const field = (name: string): number => this.#driver.call(`FILINFO_${name}`, this.#scratch.info);
    const name = this.#driver.string(field("fname"));
    return { name, type: field("fattrib") & FatFs.AM_DIR ? "directory" : "file", size: field("fsize") >>> 0 };
  }

  #find(path: string): FatEntry | undefined {
    if (isRoot(path)) return this.stat(path);
    return this.#found(this.#driver.call("f_stat", checked(path), this.#scratch.info), path)
      ? this.#entry()
      : undefined;
  }

  /** Whether a look-up succeeded. It throws if the answer is not known. */
  #found(result: number, path: string): boolean {
    if (result === FatFs.FR_DISK_ERR || result === FatFs.FR_INT_ERR) this.#driver.check(result, `find ${path}`);
    return result === FatFs.FR_OK;
  }

  #check(result: number, action: string, ...paths: string[]): void {
    // FatFs gives one code for a parent that is missing and for a parent that is a file.
    if (result === FatFs.FR_NO_PATH) {
      for (const path of paths) {
        const file = parents(path).find((parent) => this.#find(parent)?.type === "file");
        if (file) throw new FatError("ENOTDIR", `cannot ${action}: ${file} is not a directory`);
        if (!this.exists(path)) break;
      }
    }
    this.#driver.check(result, action);
  }

  /** Where an open file's directory entry is. Names cannot identify a file, because it also has a short name. */
  #identity(file: number): string {
    return `${this.#driver.word(file + ENTRY_SECTOR_OFFSET)}:${this.#driver.word(file + ENTRY_POINTER_OFFSET)}`;
  }

  #directoryCluster(path: string): number | undefined {
    const { directory } = this.#scratch;
    if (!this.#found(this.#driver.call("f_opendir", directory, checked(path)), path)) return undefined;
    return this.#driver.word(directory + FIRST_CLUSTER_OFFSET);
  }

  #checkNotBusy(path: string, changing: boolean, action: string): void {
    const rivals = [...this.#handles.values()].filter((handle) => changing || handle.writable);
    if (rivals.length === 0) return;
    const { file } = this.#scratch;
    if (!this.#found(this.#driver.call("f_open", file, checked(path), FatFs.FA_READ), path)) return;
    const identity = this.#identity(file);
    if (rivals.some((handle) => handle.identity === identity)) {
      throw new FatError("EBUSY", `cannot ${action}: the file is open`);
    }
  }
}

function parseFlags(flags: string): OpenOptions {
  if (!/^(r|[wa]x?)\+?$/.test(flags)) throw new FatError("EINVAL", `unknown flags ${flags}`);
  const [kind] = flags;
  const both = flags.endsWith("+");
  return {
    read: kind === "r" || both,
    write: kind !== "r" || both,
    create: kind !== "r",
    exclusive: flags.includes("x"),
    truncate: kind === "w",
    append: kind === "a",
  };
}

function readOnlyError(action: string): FatError {
  return new FatError("EACCES", `cannot ${action}: it is read-only`);
}

/** FatFs would end the path at a control character, and take what precedes a colon as a drive. */
function checked(path: string): string {
  if (/[^ -\uffff]|:/.test(path)) throw new FatError("EINVAL", `${JSON.stringify(path)} is not a valid FAT path`);
  return path;
}

function components(path: string): string[] {
  return path.split(/[/\\]/).filter(Boolean);
}

function isRoot(path: string): boolean {
  return components(path).length === 0;
}

/** The directories on the way to a path, from the top, without the root. */
function parents(path: string): string[] {
  const names = components(path);
  return names.slice(1).map((_, index) => names.slice(0, index + 1).join("/"));
}
