// compile_commands.json has the paths of the machine that built the firmware. That may have been Windows or a container,
// or the tree may have been copied since. This finds the same files here.
import { existsSync } from "node:fs";
import { posix, resolve } from "node:path";

/** A folder as the file has it, and the same folder here. */
export type Move = [from: string, to: string];

export const isWindowsPath = (path: string): boolean => /^([A-Za-z]:[\\/]|\\\\|\/\/)/.test(path);

/** An absolute path with forward slashes, whichever system wrote it. */
export function joinWritten(folder: string, written: string): string {
  const path = written.replaceAll("\\", "/");
  const parts = path.startsWith("/") || isWindowsPath(path) ? [path] : [folder.replaceAll("\\", "/"), path];
  const share = parts[0].startsWith("//") ? "/" : "";
  return share + posix.join(...parts).replace(/(?<=.)\/$/, "");
}

/** Windows does not tell the cases of letters apart. */
export function isInside(folder: string, path: string): boolean {
  const plain = (text: string): string => `${isWindowsPath(folder) ? text.toLowerCase() : text}/`;
  return plain(path).startsWith(plain(folder));
}

/** The move that makes one path the other, and how many names at their ends they have in common. */
export function moveBetween(written: string, here: string): { move: Move; commonNames: number } {
  const [from, to] = [written.split("/"), here.split(/[\\/]/)];
  const plain = (name = ""): string => (isWindowsPath(written) ? name.toLowerCase() : name);
  let commonNames = 0;
  for (; from.length > 1 && to.length > 1 && plain(from.at(-1)) === plain(to.at(-1)); commonNames++) {
    from.pop();
    to.pop();
  }
  return { move: [from.join("/"), to.join("/")], commonNames };
}

/** The first move that leads to something wins. WSL has the drives of Windows under /mnt. */
export function findHere(written: string, moves: readonly Move[]): string | undefined {
  const moved = moves.flatMap(([from, to]) => (isInside(from, written) ? [to + written.slice(from.length)] : []));
  const underWsl = written.replace(/^([A-Za-z]):/, (_, drive) => `/mnt/${drive.toLowerCase()}`);
  // macOS may write an accent as a character of its own.
  const found = [...moved, written, underWsl]
    .flatMap((path) => [path, path.normalize()])
    .find((path) => existsSync(path));
  return found && resolve(found);
}
