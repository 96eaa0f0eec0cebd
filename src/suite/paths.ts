import { existsSync, statSync } from "node:fs";
import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { globSync } from "tinyglobby";
import { InputError } from "../../io/input-error.ts";
import type { Located } from "./suite.ts";

/** littlefs's build leaves these beside its sources. */
const GENERATED = /\.[tb](\.a)?\.c$/;

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

/** A path as messages and replay commands show it. */
export function displayPath(path: string): string {
  const near = relative(process.cwd(), path) || ".";
  const far = near.startsWith(`..${sep}..${sep}..`) || isAbsolute(near);
  return (far ? resolve(path) : near).split(sep).join("/");
}

/** A suite written on Windows may hold backslashes, and must work elsewhere too. */
export function resolveWritten(folder: string, written: string): string {
  const literal = resolve(folder, written.trim());
  return existsSync(literal) ? literal : resolve(folder, written.trim().replaceAll("\\", "/"));
}

/** The files that a path or a glob names, as sorted absolute paths. */
export function expandGlob(folder: string, pattern: string): string[] {
  const literal = resolveWritten(folder, pattern);
  if (isFile(literal)) return [literal];
  const options = { cwd: folder, absolute: true, expandDirectories: false, ignore: ["**/node_modules/**"] };
  return globSync(pattern.trim().replaceAll("\\", "/"), options)
    .map((path) => resolve(path))
    .sort();
}

export const isCargoManifest = (path: string): boolean => basename(path) === "Cargo.toml";

/** Whether a source is for another compiler than Brownout's. */
export const isPrebuilt = (path: string): boolean => /\.(a|o|obj)$/.test(path) || isCargoManifest(path);

/** A folder stands for its C and C++ files, or else for the Cargo package that it is. */
export function findSources(folder: string, { text, place }: Located): string[] {
  const pattern = isFolder(resolveWritten(folder, text)) ? `${text}/*.{c,cc,cpp,cxx}` : text;
  const found = expandGlob(folder, pattern).filter((file) => !GENERATED.test(file) || GENERATED.test(text));
  const manifest = join(resolveWritten(folder, text), "Cargo.toml");
  if (found.length === 0 && isFile(manifest)) return [manifest];
  if (found.length === 0) throw new InputError(`the source "${text}" matches no file`, place);
  return found;
}

export function findFolder(folder: string, { text, place }: Located): string {
  const path = resolveWritten(folder, text);
  if (!isFolder(path)) throw new InputError(`the include folder "${text}" does not exist`, place);
  return path;
}
