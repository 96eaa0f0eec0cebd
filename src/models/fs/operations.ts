import * as z from "zod";
import { quote } from "../calls.ts";
import { describePayload, PAYLOAD, type Payload, SIZE } from "../payload.ts";
import { DIRECTORY_HANDLES, FILE_HANDLES, Open } from "./adapter.ts";

const { read, write, create, exclusive, truncate, append } = Open;

/** Node's modes, and PHP's `c`, which creates a file but does not empty it. */
export const MODES = {
  r: read,
  "r+": read | write,
  w: write | create | truncate,
  "w+": read | write | create | truncate,
  wx: write | create | exclusive,
  a: write | create | append,
  "a+": read | write | create | append,
  c: write | create,
  "c+": read | write | create,
} as const;
export type Mode = keyof typeof MODES;

export const WHENCES = ["start", "current", "end"] as const;
export const ATTRIBUTE_TYPES = [0, 1, 255] as const;
export const ATTRIBUTE_BYTES_MAX = 1022;
/** The model keeps the last handle of each kind for its own checks. */
export const CHECK_FILE = FILE_HANDLES - 1;
export const CHECK_DIRECTORY = DIRECTORY_HANDLES - 1;

type WholeFileOperation = { op: "writeFile" | "appendFile"; path: string } & Payload;
export type FileOperation =
  | { op: "read" | "truncate"; file: number; size: number }
  | ({ op: "write"; file: number } & Payload)
  | { op: "seek"; file: number; offset: number; whence?: (typeof WHENCES)[number] }
  | { op: "sync" | "close"; file: number };
export type DirectoryOperation =
  { op: "readdir"; directory: number; count: number } | { op: "rewinddir" | "seekdir" | "closedir"; directory: number };
export type PathOperation =
  | WholeFileOperation
  | { op: "open"; file: number; path: string; mode: Mode }
  | { op: "opendir"; directory: number; path: string }
  | { op: "mkdir" | "remove" | "stat"; path: string }
  | { op: "rename"; path: string; to: string }
  | ({ op: "setattr"; path: string; type: number } & Payload)
  | { op: "removeattr"; path: string; type: number };
export type FsOperation = Readonly<
  PathOperation | FileOperation | DirectoryOperation | { op: "gc" | "remount" | "check" }
>;
export type FsKind = FsOperation["op"];

const path = z.string().regex(/^(\/|(\/(?!\.\.?(\/|$))[^/\0]+)+)$/, "a path is like /a/b");
const file = z.int().min(0).lt(CHECK_FILE);
const directory = z.int().min(0).lt(CHECK_DIRECTORY);
const type = z.literal(ATTRIBUTE_TYPES);
const table = z.strictObject;

export const SCHEMAS: Record<FsKind, z.ZodObject> = {
  writeFile: table({ path, ...PAYLOAD }),
  appendFile: table({ path, ...PAYLOAD }),
  open: table({ file, path, mode: z.enum(Object.keys(MODES)) }),
  read: table({ file, size: SIZE }),
  write: table({ file, ...PAYLOAD, size: SIZE.min(1) }),
  seek: table({
    file,
    offset: z
      .int()
      .min(-(2 ** 24))
      .max(2 ** 24),
    whence: z.enum(WHENCES).optional(),
  }),
  truncate: table({ file, size: SIZE }),
  sync: table({ file }),
  close: table({ file }),
  mkdir: table({ path }),
  remove: table({ path }),
  rename: table({ path, to: path }),
  stat: table({ path: z.string().regex(/^\/[^\0]*$/, "a path starts with a slash") }),
  setattr: table({ path, type, ...PAYLOAD, size: SIZE.max(ATTRIBUTE_BYTES_MAX) }),
  removeattr: table({ path, type }),
  opendir: table({ directory, path }),
  readdir: table({ directory, count: z.int().min(1).max(100_000) }),
  rewinddir: table({ directory }),
  seekdir: table({ directory }),
  closedir: table({ directory }),
  gc: table({}),
  remount: table({}),
  check: table({}),
};

export function describeFs(operation: FsOperation): string {
  switch (operation.op) {
    case "writeFile":
    case "appendFile":
      return `${operation.op} ${quote(operation.path)}, ${describePayload(operation)}`;
    case "open":
      return `f${operation.file} = open ${quote(operation.path)}, "${operation.mode}"`;
    case "opendir":
      return `d${operation.directory} = opendir ${quote(operation.path)}`;
    case "write":
      return `write f${operation.file}, ${describePayload(operation)}`;
    case "read":
    case "truncate":
      return `${operation.op} f${operation.file}, ${operation.size}`;
    case "seek":
      return `seek f${operation.file}, ${operation.offset}${operation.whence ? ` from ${operation.whence}` : ""}`;
    case "rename":
      return `rename ${quote(operation.path)}, ${quote(operation.to)}`;
    case "setattr":
      return `setattr ${quote(operation.path)}, ${operation.type}, ${describePayload(operation)}`;
    case "removeattr":
      return `removeattr ${quote(operation.path)}, ${operation.type}`;
    case "readdir":
      return `readdir d${operation.directory}, ${operation.count}`;
    default:
      if ("path" in operation) return `${operation.op} ${quote(operation.path)}`;
      if ("file" in operation) return `${operation.op} f${operation.file}`;
      return "directory" in operation ? `${operation.op} d${operation.directory}` : operation.op;
  }
}
