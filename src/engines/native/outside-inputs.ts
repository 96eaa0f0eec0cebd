// The files that the host's tools read by themselves: system headers, libraries, and files that a flag names.
import { statSync } from "node:fs";
import { isAbsolute } from "node:path";
import { readCache, writeCache } from "../../../io/cache.ts";
import { isFile } from "../../suite/paths.ts";

/** These add folders to those that a compiler searches. */
export const SEARCH_VARIABLES = ["CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "COMPILER_PATH", "GCC_EXEC_PREFIX"];

/** Changes whenever the file is written or replaced, even by a tool that puts its date back. */
export function fileStamp(path: string): string {
  const found = statSync(path, { bigint: true, throwIfNoEntry: false });
  return found ? `${found.size} ${found.mtimeNs} ${found.ctimeNs}` : "missing";
}

/** From the rule that `-MD` writes, and the compiler's flags. The copies in its own folder have relative paths. */
export function filesCompiled(makeRule: string, flags: readonly string[]): string[] {
  const listed = (makeRule.match(/(?:\\[ #]|\S)+/g) ?? []).map((word) => word.replace(/\\([ #])|\$(\$)/g, "$1$2"));
  const named = flags.map((flag) => flag.replace(/^(@|-[^=]*=)/, ""));
  return [...listed, ...named].filter((path) => isAbsolute(path) && isFile(path));
}

/** The user's libraries and scripts among the lines of `ld --trace`, such as `-lx (/a/libx.so)` and `/a/libx.a(x.o)`. */
export function filesLinked(trace: string): string[] {
  const paths = trace.split("\n").map((line) => (isFile(line) ? line : (/\/[^()]*/.exec(line)?.[0] ?? "")));
  return [...new Set(paths)].filter(
    (path) => isAbsolute(path) && !/^(\/usr)?(\/bin\/\.\.)?\/lib/.test(path) && isFile(path),
  );
}

/** An object is kept with a line that lists the files that it was compiled from. It is stale once one has changed. */
export function readObject(key: string): Uint8Array | undefined {
  const entry = readCache(key);
  if (entry === undefined) return undefined;
  const end = entry.indexOf(10);
  const stamps: [string, string][] = JSON.parse(Buffer.from(entry.subarray(0, end)).toString("utf8"));
  return stamps.every(([path, stamp]) => fileStamp(path) === stamp) ? entry.subarray(end + 1) : undefined;
}

export function writeObject(key: string, bytes: Uint8Array, inputs: readonly string[]): void {
  const stamps = JSON.stringify(inputs.map((path) => [path, fileStamp(path)]));
  writeCache(key, Buffer.concat([Buffer.from(`${stamps}\n`), bytes]));
}
