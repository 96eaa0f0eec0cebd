// What a file system gives the `fs` model. include/brownout_fuzz.h says the same in C.
import type { Answer } from "../adapter.ts";
import type { Signatures } from "../calls.ts";

/** What a file system may promise beyond keeping the files that nobody is changing. */
export const FsPromise = {
  /**
   * A file holds its last synced contents, whatever was written since. Else it keeps only the bytes before its first
   * change, and a new file may be missing until its first sync.
   */
  atomicFiles: 1,
  /** A cut leaves a rename done or undone. Else it may leave both names, or have removed only what it replaces. */
  atomicRename: 2,
  /** A rename replaces a file or an empty directory. Else it fails with EEXIST. */
  renameReplaces: 4,
  /** A file may be open twice. Each handle sees it as it was when opened, plus its own changes. Needs `atomicFiles`. */
  sharedFiles: 8,
  /** What is open may be removed, renamed or replaced. Its handle then changes nothing on disk. */
  removeOpen: 16,
  /** With `removeOpen`: a handle follows its file through a rename, and still reads a file that is gone. */
  lastingHandles: 32,
  /** A call that must fail gives one of the errors that POSIX allows. Else any error will do. */
  exactErrors: 64,
  /** A path may hold `.`, `..` and doubled slashes. */
  dotPaths: 128,
  /** An open directory lists each entry that stays there exactly once, whatever else changes. */
  stableListing: 256,
} as const;

export type FsPromises = Readonly<Record<keyof typeof FsPromise, boolean>>;

export function promisesOf(flags: number): FsPromises {
  const promises = Object.fromEntries(
    Object.entries(FsPromise).map(([name, flag]) => [name, (flags & flag) !== 0]),
  ) as FsPromises;
  return { ...promises, sharedFiles: promises.sharedFiles && promises.atomicFiles };
}

/** The flags of `open`, which are littlefs's. */
export const Open = { read: 1, write: 2, create: 0x100, exclusive: 0x200, truncate: 0x400, append: 0x800 } as const;
/** What `stat` returns for a directory. */
export const DIRECTORY = 0x7fffffff;
/** Handles are numbers below these, which the model chooses. */
export const FILE_HANDLES = 8;
export const DIRECTORY_HANDLES = 4;

/** A TypeScript file system. It fails by throwing an error with a POSIX `code`. Paths start with a slash. */
export interface FsAdapter {
  /** `FsPromise` flags, joined with `|`. */
  promises(): number;
  /** In bytes. Default: 8. */
  nameMax?(): number;
  /** How many files may be open at once. Default: 5. */
  openMax?(): number;
  format(): Answer;
  mount(): Answer;
  /** Every handle has been closed. */
  unmount(): Answer;
  /** The position starts at 0, also for appending. */
  open(file: number, path: string, flags: number): Answer;
  /** Syncs, and frees the handle even if that fails. */
  close(file: number): Answer;
  read(file: number, size: number): Answer<Uint8Array>;
  /** Writes all of it, or fails. */
  write(file: number, data: Uint8Array): Answer;
  /** `whence` is 0, 1 or 2, for the start, the position or the end. Returns the new position. */
  seek?(file: number, offset: number, whence: number): Answer<number>;
  tell?(file: number): Answer<number>;
  size?(file: number): Answer<number>;
  truncate?(file: number, size: number): Answer;
  sync?(file: number): Answer;
  /** The size of a file, or `DIRECTORY`. */
  stat(path: string): Answer<number>;
  mkdir?(path: string): Answer;
  remove(path: string): Answer;
  rename?(from: string, to: string): Answer;
  opendir(directory: number, path: string): Answer;
  /** The next name, with a slash after that of a directory, or undefined at the end. Never `.` or `..`. */
  readdir(directory: number): Answer<string | undefined>;
  closedir(directory: number): Answer;
  rewinddir?(directory: number): Answer;
  telldir?(directory: number): Answer<number>;
  seekdir?(directory: number, position: number): Answer;
  /** These three go together. */
  setattr?(path: string, type: number, value: Uint8Array): Answer;
  getattr?(path: string, type: number): Answer<Uint8Array | undefined>;
  removeattr?(path: string, type: number): Answer;
  /** Any upkeep that changes nothing visible. */
  gc?(): Answer;
  /** How much is in use, in any unit. It must not fail. */
  usage?(): Answer<number>;
}

export const FS_CALLS = {
  promises: { takes: [] },
  nameMax: { takes: [], optional: true },
  openMax: { takes: [], optional: true },
  format: { takes: [], returns: "status" },
  mount: { takes: [], returns: "status" },
  unmount: { takes: [], returns: "status" },
  open: { takes: ["int", "string", "int"], returns: "status" },
  close: { takes: ["int"], returns: "status" },
  read: { takes: ["int", "buffer"] },
  write: { takes: ["int", "bytes"], returns: "written" },
  seek: { takes: ["int", "int", "int"], optional: true },
  tell: { takes: ["int"], optional: true },
  size: { takes: ["int"], optional: true },
  truncate: { takes: ["int", "int"], optional: true, returns: "status" },
  sync: { takes: ["int"], optional: true, returns: "status" },
  stat: { takes: ["string"] },
  mkdir: { takes: ["string"], optional: true, returns: "status" },
  remove: { takes: ["string"], returns: "status" },
  rename: { takes: ["string", "string"], optional: true, returns: "status" },
  opendir: { takes: ["int", "string"], returns: "status" },
  readdir: { takes: ["int", "buffer"] },
  closedir: { takes: ["int"], returns: "status" },
  rewinddir: { takes: ["int"], optional: true, returns: "status" },
  telldir: { takes: ["int"], optional: true },
  seekdir: { takes: ["int", "int"], optional: true, returns: "status" },
  setattr: { takes: ["string", "int", "bytes"], optional: true, returns: "status" },
  getattr: { takes: ["string", "int", "buffer"], optional: true },
  removeattr: { takes: ["string", "int"], optional: true, returns: "status" },
  gc: { takes: [], optional: true, returns: "status" },
  usage: { takes: [], optional: true },
} as const satisfies Signatures & Record<keyof FsAdapter, unknown>;
