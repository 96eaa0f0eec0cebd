import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import { InputError } from "./input-error.ts";
import { decodeText } from "./text.ts";

export const TEXT_FILE_BYTES_MAX = 64 * 1024 * 1024;

const CAUSES: Record<string, string> = {
  ENOENT: "no such file or folder",
  EISDIR: "this is a folder, not a file",
  ENOTDIR: "part of this path is not a folder",
  EEXIST: "part of this path is not a folder",
  EACCES: "permission denied",
  EPERM: "permission denied",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
};

/** Runs a file operation, and turns a failure of the operating system into an error that names the file. */
export function withFile<T>(file: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, syscall, message } = error as NodeJS.ErrnoException;
    if (code === undefined || syscall === undefined) throw error;
    throw new InputError(CAUSES[code] ?? message, { file });
  }
}

export function readBytes(file: string, limitBytes: number): Uint8Array {
  return withFile(file, () => {
    const { size } = statSync(file);
    if (size > limitBytes) throw new InputError(`the file has ${size} bytes; the limit is ${limitBytes}`, { file });
    return readFileSync(file);
  });
}

export function readText(file: string, limitBytes: number = TEXT_FILE_BYTES_MAX): string {
  return decodeText(readBytes(file, limitBytes));
}

/** With its parents. Node's own `recursive` tries for ever under /proc, or in a folder that has been deleted. */
export function makeFolder(folder: string): void {
  const path = resolve(folder);
  if (!existsSync(dirname(path)) && dirname(path) !== path) makeFolder(dirname(path));
  try {
    mkdirSync(path);
  } catch (error) {
    if (!existsSync(path) || !statSync(path).isDirectory()) throw error;
  }
}

export type FileData = string | Uint8Array | Iterable<string | Uint8Array>;

function writePieces(file: string, data: FileData): void {
  const descriptor = openSync(file, "w");
  try {
    for (const piece of typeof data === "string" || data instanceof Uint8Array ? [data] : data)
      writeFileSync(descriptor, piece);
  } finally {
    closeSync(descriptor);
  }
}

/** Writes a whole file so that a reader, or a second writer, sees the old contents or the new, never a part. */
export function writeAtomically(file: string, data: FileData): void {
  withFile(file, () => {
    const exists = existsSync(file);
    // A pipe or a device such as /dev/stdout must be written to, not replaced.
    if (exists && !statSync(file).isFile()) return writePieces(file, data);
    const target = exists ? realpathSync(file) : file;
    makeFolder(dirname(target));
    const temporary = `${target}.${randomBytes(6).toString("hex")}.tmp`;
    try {
      writePieces(temporary, data);
      renameSync(temporary, target);
    } finally {
      rmSync(temporary, { force: true });
    }
  });
}
