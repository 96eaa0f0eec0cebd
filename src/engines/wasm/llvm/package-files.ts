// The two files that Brownout takes from @yowasp/clang: LLVM as a WASI program, and an archive of its /usr folder.
// The package's own launcher is not used. It holds several copies of both in every thread, and takes a second to start.
import { openSync, readSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const require = createRequire(import.meta.url);
const FOLDER = dirname(require.resolve("@yowasp/clang"));
export const LLVM_FILE = join(FOLDER, "llvm.core.wasm");
export const LIBRARY_FILE = join(FOLDER, "llvm-resources.tar");

const TAR_BLOCK_BYTES = 512;

export interface LibraryFile {
  size: number;
  read(): Uint8Array;
}

/** The headers and libraries of C and C++, by their paths inside /usr. Each is read only when it is needed. */
export function libraryFiles(): Map<string, LibraryFile> {
  const archive = openSync(LIBRARY_FILE, "r");
  const read = (into: Buffer, at: number): Buffer => into.subarray(0, readSync(archive, into, 0, into.length, at));
  const header = Buffer.alloc(TAR_BLOCK_BYTES);
  const files = new Map<string, LibraryFile>();
  for (let at = 0; read(header, at)[0] > 0; ) {
    const [name, start] = [header.toString("latin1", 0, header.indexOf(0)), at + TAR_BLOCK_BYTES];
    const size = Number.parseInt(header.toString("latin1", 124, 136), 8);
    if (header.toString("latin1", 156, 157) === "0")
      files.set(name, { size, read: () => read(Buffer.allocUnsafe(size), start) });
    at = start + Math.ceil(size / TAR_BLOCK_BYTES) * TAR_BLOCK_BYTES;
  }
  return files;
}
