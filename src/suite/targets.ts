// The words after `brownout run`: suite files, folders and test IDs, in any order.
import { basename, join, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { parseTestId, type TestId, trimPasted } from "../../runner/test-id.ts";
import { suiteName } from "./load-suite.ts";
import { displayPath, expandGlob, isFile, isFolder, resolveWritten } from "./paths.ts";
import { TOML_BYTES_MAX } from "./toml-file.ts";

export interface Targets {
  /** Sorted by the names of their suites, as in littlefs. */
  files: string[];
  ids: TestId[];
}

const REGRESSIONS_FOLDER = join(".brownout", "regressions");
/** Where suites are looked for when none is named. */
const USUAL_FOLDERS = ["suites", "tests", "benches"];

/** A folder may hold other TOML files, such as geometries or a Cargo.toml. */
function looksLikeSuite(file: string): boolean {
  return /^\s*\[*\s*"?(cases?\b|code\s*=)/m.test(readText(file, TOML_BYTES_MAX));
}

function suitesIn(folder: string, pattern = "**/*.toml"): string[] {
  const options = { cwd: folder, absolute: true, ignore: ["**/node_modules/**"], caseSensitiveMatch: false };
  return globSync(pattern, options).filter(looksLikeSuite);
}

function usualSuites(bench: boolean): string[] {
  const folders = bench ? [...USUAL_FOLDERS].reverse() : USUAL_FOLDERS;
  const found = [suitesIn(".", "*.toml"), ...folders.filter(isFolder).map((folder) => suitesIn(folder))];
  const files = found.find((some) => some.length > 0);
  if (files !== undefined) return files;
  throw new InputError(
    `no suite is named, and none is here or in ${USUAL_FOLDERS.join(", ")}; brownout init writes one`,
  );
}

/** The suite files that a word names, or undefined if it is a test ID. */
function filesOf(word: string): string[] | undefined {
  const path = resolveWritten(".", word);
  if (isFolder(path)) {
    const found = suitesIn(path);
    if (found.length > 0) return found;
    // A case may have the name of a folder.
    if (/[\\/]|^\.\.?$/.test(word) || USUAL_FOLDERS.includes(word))
      throw new InputError("this folder holds no suite", { file: word });
    return undefined;
  }
  const isToml = /\.toml$/i.test(word);
  if (isFile(path) && (isToml || /[\\/]/.test(word))) return [path];
  if (!isToml) return undefined;
  const found = expandGlob(".", word);
  if (found.length === 0) throw new InputError("no such suite file", { file: word });
  return found;
}

export function findTargets(words: readonly string[], bench = false): Targets {
  const files: string[] = [];
  const ids: TestId[] = [];
  for (const word of words) {
    const found = filesOf(word) ?? (trimPasted(word) === "" ? undefined : filesOf(trimPasted(word)));
    if (found !== undefined) files.push(...found);
    else {
      const id = parseTestId(word);
      // littlefs also takes `tests/suite.toml:defines:cuts`.
      const named = /\.toml$/i.test(id.name) ? filesOf(id.name) : undefined;
      files.push(...(named ?? []));
      ids.push(named ? { ...id, name: suiteName(basename(id.name)) } : id);
    }
  }
  const saved = ids.map(({ name }) => join(REGRESSIONS_FOLDER, `${name}.toml`)).filter(isFile);
  // A regression that the fuzzer saved is found by its name, unless a suite that was given holds the same case.
  files.push(...saved.filter((file) => !files.some((given) => readText(given).includes(`cases.${suiteName(file)}]`))));
  const unique = [
    ...new Set((files.length > 0 ? files : usualSuites(bench)).map((file) => displayPath(resolve(file)))),
  ];
  const key = (file: string): string => `${suiteName(file)}\0${file}`;
  return { files: unique.sort((a, b) => (key(a) < key(b) ? -1 : 1)), ids };
}
