// What the firmware's own build tells the compiler about the sources of a suite.
import { join } from "node:path";
import { InputError } from "../../../io/input-error.ts";
import { displayPath, isFile, isFolder, resolveWritten } from "../paths.ts";
import type { CompileFlags, FirmwareBuild, Located, Suite } from "../suite.ts";
import { flagsOfEntry, processorDifference } from "./compiler-flags.ts";
import { CompileDatabase } from "./database.ts";

const HOW_TO_MAKE =
  "CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON, PlatformIO with `pio run -t compiledb`, and Bear with `bear -- make`";

/** The build folder may stand for the file. */
export function findCompileCommands(folder: string, { text, place }: Located): string {
  const given = resolveWritten(folder, text);
  const path = isFolder(given) ? join(given, "compile_commands.json") : given;
  if (!isFile(path)) throw new InputError(`${displayPath(path)} does not exist; ${HOW_TO_MAKE}`, place);
  return path;
}

const macroOf = (flag: string): string | undefined => /^-[DU](\w+)/.exec(flag)?.[1];

/** Code that uses the sources must see their headers as they do. Where they disagree, the first source decides. */
function sharedFlags(all: CompileFlags[]): CompileFlags {
  // Brownout's glue and a suite's checks may use the extensions of GNU C.
  const cflags = all[0].cflags.map((flag) => flag.replace(/^-std=c(?=\d|\+)/, "-std=gnu"));
  for (const other of all.slice(1)) {
    const known = new Set(cflags.map(macroOf));
    cflags.push(...other.cflags.filter((flag) => flag.startsWith("-D") && !known.has(macroOf(flag))));
  }
  return {
    include: [...new Set(all.flatMap(({ include }) => include))],
    includeFlags: Object.assign({}, ...all.map(({ includeFlags }) => includeFlags).reverse()),
    cflags,
    target: all[0].target,
  };
}

export function readFirmwareBuild(path: string, sources: readonly string[]): FirmwareBuild {
  const database = new CompileDatabase(path, sources);
  const flags: FirmwareBuild["flags"] = {};
  const notes: string[] = [];
  for (const source of sources) {
    const [first, ...others] = database.entriesOf(source).map((entry) => flagsOfEntry(database, entry));
    if (first !== undefined) flags[source] = first;
    if (others.some((other) => JSON.stringify(other) !== JSON.stringify(first)))
      notes.push(`${displayPath(path)} builds ${displayPath(source)} in several ways; the first is tested`);
  }
  const listed = sources.length > 0 ? Object.values(flags) : [flagsOfEntry(database, database.entries[0])];
  const unlisted = sources.filter((source) => flags[source] === undefined).map(displayPath);
  if (listed.length === 0) {
    const cause = `it has no command for ${unlisted.join(" or ")}; its first is for ${database.entries[0].file}`;
    throw new InputError(cause, { file: displayPath(path) });
  }
  if (unlisted.length > 0)
    notes.push(`${displayPath(path)} has no command for ${unlisted.join(" or ")}; the other sources' flags are used`);
  const [tested = database.entries[0]] = sources.flatMap((source) => database.entriesOf(source));
  const difference = processorDifference(database, tested);
  if (difference !== undefined) notes.push(`${displayPath(path)} is for a processor ${difference}`);
  return { file: path, responseFiles: [...database.responseFiles], flags, shared: sharedFlags(listed), notes };
}

/** For a source, or else for the suite's own code. What the suite says outranks the firmware's build. */
export function compileFlagsOf(suite: Suite, source?: string): CompileFlags {
  const { include, includeFlags, cflags, target, firmware } = suite;
  if (firmware === undefined) return { include, includeFlags, cflags, target };
  const built = firmware.flags[source ?? ""] ?? firmware.shared;
  const added = Object.entries(built.includeFlags).filter(([folder]) => !include.includes(folder));
  return {
    include: [...new Set([...include, ...built.include])],
    includeFlags: { ...Object.fromEntries(added), ...includeFlags },
    cflags: [...built.cflags, ...cflags],
    target: target ?? built.target,
  };
}
