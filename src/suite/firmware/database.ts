// Reads compile_commands.json, which holds the compiler's command line for every source of a firmware.
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, posix } from "node:path";
import { readText } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { displayPath } from "../paths.ts";
import { splitCommandLine } from "./command-line.ts";
import { findHere, isInside, isWindowsPath, joinWritten, type Move, moveBetween } from "./moved-paths.ts";

/** Its paths are absolute, and are those of the machine that wrote it. */
export interface Entry {
  directory: string;
  file: string;
  command: string | string[];
}

const FILE_BYTES_MAX = 256 * 1024 * 1024;
const RESPONSE_DEPTH_MAX = 16;

function parseJson(path: string): unknown {
  const text = readText(displayPath(path), FILE_BYTES_MAX);
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = Number(/position (\d+)/.exec(message)?.[1] ?? (/end of JSON/.test(message) ? text.length : -1));
    const line = position < 0 ? undefined : text.slice(0, position).split("\n").length;
    throw new InputError(`it is not valid JSON: ${message.split("\n")[0]}`, { file: displayPath(path), line });
  }
}

function readEntries(path: string): Entry[] {
  const fail = (cause: string): never => {
    throw new InputError(cause, { file: displayPath(path) });
  };
  const list = parseJson(path);
  if (!Array.isArray(list)) return fail("expected a list of compile commands, as CMake or Bear writes it");
  if (list.length === 0) fail("it lists no command; with Bear, clean the build first");
  return list.map((item: Record<string, unknown> | null, i): Entry => {
    const { directory = ".", file, arguments: words, command } = item ?? {};
    const isList = Array.isArray(words) && words.every((word) => typeof word === "string");
    if (typeof directory !== "string" || typeof file !== "string" || !(isList || typeof command === "string"))
      return fail(`entry ${i + 1} needs "directory" and "file", and "command" or "arguments"`);
    const folder = joinWritten(dirname(path), directory);
    return { directory: folder, file: joinWritten(folder, file), command: isList ? words : (command as string) };
  });
}

const sameName = (entry: Entry, source: string): boolean =>
  posix.basename(entry.file).toLowerCase() === basename(source).toLowerCase();
const isSameFile = (path: string | undefined, source: string): boolean =>
  path !== undefined && existsSync(path) && realpathSync(path) === realpathSync(source);

export class CompileDatabase {
  readonly path: string;
  readonly entries: Entry[];
  /** The response files that have been read. */
  readonly responseFiles = new Set<string>();
  private readonly moves: Move[];

  /** The `sources` are files here. They show where the tree has moved to, if it has. */
  constructor(path: string, sources: readonly string[]) {
    this.path = path;
    this.entries = readEntries(path);
    const moves = [...sources.flatMap((source) => this.moveOfSource(source)), ...this.movesOfBuildFolder()];
    this.moves = moves.sort(([a], [b]) => b.length - a.length);
  }

  /** Where a path of an entry is on this machine. */
  find({ directory }: Entry, written: string): string | undefined {
    return findHere(joinWritten(directory, written), this.moves);
  }

  /** A source has several if it is built for several targets. */
  entriesOf(source: string): Entry[] {
    return this.entries.filter((entry) => sameName(entry, source) && isSameFile(this.find(entry, entry.file), source));
  }

  /** The sources that are on this machine. */
  sources(): string[] {
    return [...new Set(this.entries.flatMap((entry) => this.find(entry, entry.file) ?? []))];
  }

  /** The command, with the words of each response file in place of its `@name`. */
  wordsOf(entry: Entry): string[] {
    const isWindows = isWindowsPath(entry.directory);
    const expand = (words: string[], depth: number): string[] =>
      words.flatMap((word) => {
        if (!word.startsWith("@")) return [word];
        const name = word.slice(1).replace(/^"(.*)"$/, "$1");
        const path = this.find(entry, name);
        // CMake writes the map of C++ modules only when it builds, and the map has no flag that matters here.
        if (name.endsWith(".modmap")) return [];
        if (path === undefined) throw this.missing(entry, "response file", name);
        if (depth === RESPONSE_DEPTH_MAX)
          throw new InputError("this response file includes itself", { file: displayPath(path) });
        this.responseFiles.add(path);
        return expand(splitCommandLine(readText(displayPath(path)), isWindows), depth + 1);
      });
    return expand(Array.isArray(entry.command) ? entry.command : splitCommandLine(entry.command, isWindows), 0);
  }

  missing({ file }: Entry, kind: string, name: string): InputError {
    const cause = `${posix.basename(file)} needs the ${kind} ${name}, which does not exist; build the firmware once, and keep its build folder`;
    return new InputError(cause, { file: displayPath(this.path) });
  }

  /** A name alone proves nothing: many folders have a main.c. */
  private moveOfSource(source: string): Move[] {
    const named = this.entries.filter((entry) => sameName(entry, source));
    if (named.some(({ file }) => isSameFile(file, source))) return [];
    const likely = named
      .map((entry) => ({ entry, ...moveBetween(entry.file, source) }))
      .filter(({ entry, move: [from, to], commonNames }) => {
        const holdsBuild =
          isInside(from, entry.directory) && isInside(joinWritten(to, "."), joinWritten(this.path, "."));
        return holdsBuild || (commonNames > 1 && !existsSync(entry.file));
      });
    return likely
      .sort((a, b) => b.commonNames - a.commonNames)
      .map(({ move }) => move)
      .slice(0, 1);
  }

  /** The file lies in the build folder, and that is often in the project's. */
  private movesOfBuildFolder(): Move[] {
    const folder = dirname(this.path);
    const top = this.entries.map(({ directory }) => directory).reduce((a, b) => (b.length < a.length ? b : a));
    if (existsSync(top)) return [];
    // With makefiles, each source is compiled in a folder below the build folder.
    const at = `${top}/`.lastIndexOf(`/${basename(folder)}/`);
    const build = at < 0 ? top : top.slice(0, at + 1 + basename(folder).length);
    return [[build, folder], [posix.dirname(build), dirname(folder)], moveBetween(build, folder).move];
  }
}
