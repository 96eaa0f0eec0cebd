import { basename, dirname, extname, resolve } from "node:path";
import { InputError, type Place } from "../../io/input-error.ts";
import type { DefineLists } from "../../runner/plan/plan.ts";
import { parseSchedules } from "../../runner/plan/schedule.ts";
import { ValueList } from "../../runner/plan/value-list.ts";
import { readCaseBoard, readSuiteBoard } from "./board-keys.ts";
import { findCompileCommands, readFirmwareBuild } from "./firmware/firmware-build.ts";
import { displayPath, findFolder, findSources, isFile, isPrebuilt, resolveWritten } from "./paths.ts";
import { suiteSchema, type WrittenCase, type WrittenSuite } from "./schema.ts";
import type { Located, Snippet, Suite, SuiteAdditions, SuiteCase } from "./suite.ts";
import { type KeyPath, readToml, type TomlFile } from "./toml-file.ts";

const DEFINE_TABLES_MAX = 100_000;
const FUZZ_KEYS = ["adapter", "operations", "exclude", "options"] as const;

export function suiteName(file: string): string {
  return basename(file, extname(file));
}

/** A key that takes one item or a list: where its nth item stands. */
function itemPath(toml: TomlFile, path: KeyPath, index: number): KeyPath {
  const value = path.reduce<unknown>((table, key) => (table as Record<PropertyKey, unknown>)[key], toml.data);
  return Array.isArray(value) ? [...path, index] : path;
}

function located(toml: TomlFile, path: KeyPath, items: readonly (string | boolean | bigint)[] = []): Located[] {
  return items.map((item, i) => ({ text: String(item), place: toml.place([...path, i]) }));
}

function snippet(toml: TomlFile, path: KeyPath, text: string | undefined): Snippet | undefined {
  return text === undefined ? undefined : { text, file: resolve(toml.file), line: toml.firstLine(path) };
}

function defineTables(toml: TomlFile, path: KeyPath, written: WrittenCase["defines"]): DefineLists[] {
  if (written === undefined || written.length === 0) return [new Map()];
  return written.map((table, i) => {
    const lists = Object.entries(table).map(([name, values]): [string, ValueList] => {
      const place = toml.place([...itemPath(toml, [...path, "defines"], i), name]);
      if (!/^[A-Za-z_]\w*$/.test(name)) throw new InputError(`"${name}" cannot be the name of a define`, place);
      return [name, new ValueList(name, values, place)];
    });
    return new Map(lists);
  });
}

/** Each of the outer tables with each of the inner ones, which outrank them. */
function combineTables(outer: DefineLists[], inner: DefineLists[], place: Place): DefineLists[] {
  if (outer.length * inner.length > DEFINE_TABLES_MAX)
    throw new InputError(`there are over ${DEFINE_TABLES_MAX} tables of defines`, place);
  return outer.flatMap((defaults) => inner.map((table) => new Map([...defaults, ...table])));
}

function loadCase(
  toml: TomlFile,
  suite: WrittenSuite & Pick<Suite, "defaultTables" | "board">,
  name: string,
  own: WrittenCase,
  index: number,
): SuiteCase {
  const path = ["cases", name];
  const place = toml.place(path);
  const fail = (cause: string): never => {
    throw new InputError(`case ${name}: ${cause}`, place);
  };
  const pathOf = (key: keyof WrittenCase): KeyPath => (own[key] === undefined ? [key] : [...path, key]);
  const { model, adapter, operations, exclude, options } = own;
  if (name.trim() === "" || name.includes(":"))
    fail("a name cannot be empty or hold a colon, since it starts test IDs");
  if (model !== undefined && own.code !== undefined) fail("a case has either code or a model");
  if (model === undefined && own.code === undefined && suite.command === undefined) fail("it has no code");
  if ((own.setup ?? suite.setup) !== undefined && suite.command !== undefined)
    fail("a suite with a command has no code, and so no setup; start from an image instead");
  const stray = model === undefined ? FUZZ_KEYS.find((key) => own[key] !== undefined) : undefined;
  if (stray !== undefined) fail(`only a case with a model has "${stray}"`);
  const failing = (own.expect ?? suite.expect) === "fail";
  if (own.expect_message !== undefined && !failing) fail('expect_message needs expect = "fail"');

  const [inside, geometries, schedules] = [
    own.in ?? suite.in,
    own.geometries ?? suite.geometries,
    own.schedules ?? suite.schedules,
  ];
  if (geometries?.length === 0) fail("its list of geometries is empty");
  return {
    index,
    name,
    place,
    code: snippet(toml, [...path, "code"], own.code) ?? { text: "", file: resolve(toml.file), line: place.line ?? 1 },
    setup: snippet(toml, pathOf("setup"), own.setup ?? suite.setup),
    ...readCaseBoard(toml, path, own, suite.board),
    reentrant: own.reentrant ?? suite.reentrant ?? model !== undefined,
    conditions: [...located(toml, ["if"], suite.if), ...located(toml, [...path, "if"], own.if)],
    tables: combineTables(suite.defaultTables, defineTables(toml, path, own.defines), place),
    expectedFailure: failing ? (own.expect_message ?? suite.expect_message ?? "") : undefined,
    inside: inside === undefined ? undefined : { text: inside, place: toml.place(pathOf("in")) },
    geometries: geometries && { specs: geometries, place: toml.place(pathOf("geometries")) },
    schedules: schedules && parseSchedules(schedules.join(","), toml.place(pathOf("schedules"))),
    fuzz: model === undefined ? undefined : { model, adapter, operations, exclude, options },
  };
}

/** Splits `-DA -DB="x y"` as a shell would, but only where another flag or a flag's path follows. */
function splitFlags(text: string): string[] {
  const words = text.trim().split(/\s+(?=-)(?=(?:[^"]*"[^"]*")*[^"]*$)/);
  return words.flatMap(
    (word) =>
      /^(-I|-D|-U|-include|-imacros|-isystem|-iquote|-idirafter|-mllvm|-x|-T)\s+(.+)$/.exec(word)?.slice(1) ?? [word],
  );
}

/** Takes the folders of -I and its like out of the flags, and makes the files of -include and -T absolute. */
function readFlags(folder: string, given: Located[]): { cflags: string[]; folders: [path: string, flag: string][] } {
  const words = given.flatMap(({ text, place }) => splitFlags(text).map((word) => ({ text: word, place })));
  const cflags: string[] = [];
  const folders: [string, string][] = [];
  for (let i = 0; i < words.length; i++) {
    const { text, place } = words[i];
    const [, flag, joined] =
      /^(-I|-isystem|-iquote|-idirafter|-include|-imacros|-T)(.*)$/.exec(
        text.replace(/^-Wl,(-T,?|--script=)(?=[^,]+$)/, "-T"),
      ) ?? [];
    const path = flag === undefined ? undefined : joined || words[++i]?.text;
    if (path === undefined) cflags.push(text);
    else if (flag === "-T") cflags.push(flag + resolveWritten(folder, path));
    else if (flag === "-include" || flag === "-imacros") cflags.push(flag, resolveWritten(folder, path));
    else folders.push([findFolder(folder, { text: path, place }), flag]);
  }
  return { cflags: cflags.filter((flag) => flag !== ""), folders };
}

function loadExtended(toml: TomlFile, written: string, descendants: readonly string[]): Suite {
  const file = resolveWritten(dirname(toml.file), written);
  const fail = (cause: string): never => {
    throw new InputError(`it extends "${written}", which ${cause}`, toml.place(["extends"]));
  };
  if (!isFile(file)) fail("does not exist");
  if (descendants.includes(file)) fail("extends it in turn");
  return parseSuite(readToml(displayPath(file)), {}, [...descendants, file]);
}

/** The command line's, or else the suite's own. */
function compileCommandsOf(toml: TomlFile, written: WrittenSuite, additions: SuiteAdditions): string | undefined {
  const [given, own] = [additions.compileCommands, written.compile_commands];
  if (given !== undefined) return findCompileCommands(".", { text: given, place: { file: "--compile-commands" } });
  return own && findCompileCommands(dirname(toml.file), { text: own, place: toml.place(["compile_commands"]) });
}

export function parseSuite(toml: TomlFile, additions: SuiteAdditions = {}, descendants = [resolve(toml.file)]): Suite {
  const written = toml.check(suiteSchema);
  const base = written.extends === undefined ? undefined : loadExtended(toml, written.extends, descendants);
  const [folder, here] = [dirname(resolve(toml.file)), process.cwd()];
  const added = (texts: readonly string[] = []): Located[] => texts.map((text) => ({ text, place: {} }));
  const sources = [
    ...(base ? [...base.sources, ...base.prebuilt] : []),
    ...located(toml, ["sources"], written.sources).flatMap((glob) => findSources(folder, glob)),
    ...added(additions.sources).flatMap((glob) => findSources(here, glob)),
  ];
  const flags = [
    readFlags(folder, located(toml, ["cflags"], written.cflags)),
    readFlags(here, added(additions.cflags)),
  ];
  const folders = [
    ...(base?.include ?? []).map((path) => [path, base?.includeFlags[path] ?? "-I"]),
    ...located(toml, ["include"], written.include).map((path) => [findFolder(folder, path), "-I"]),
    ...added(additions.include).map((path) => [findFolder(here, path), "-I"]),
    ...flags.flatMap((found) => found.folders),
  ];
  const named = (key: "sdk" | "target"): Located | undefined => {
    const [given, own] = [additions[key], written[key]];
    if (given !== undefined) return { text: given, place: { file: `--${key}` } };
    return own === undefined ? base?.[key] : { text: own, place: toml.place([key]) };
  };
  const command = written.command ?? base?.command;
  if (command?.length === 0) throw new InputError("the command is empty", toml.place(["command"]));
  const topTables = defineTables(toml, [], written.defines);
  const defaultTables = combineTables(base?.defaultTables ?? [new Map()], topTables, toml.place(["defines"]));
  const board = readSuiteBoard(toml, written, base?.board);
  const cases = Object.entries(written.cases ?? {}).map(([name, own], i) =>
    loadCase(toml, { ...written, command, defaultTables, board }, name, own, i),
  );
  const code = snippet(toml, ["code"], written.code);
  const usedNames = cases.flatMap(({ tables }) => tables.flatMap((table) => [...table.keys()]));
  const defineNames = [...new Set([...(base?.defineNames ?? []), ...usedNames])];
  const writtenNames = new Set([
    ...(base?.defineNames.filter((name) => !base.inheritedNames.includes(name)) ?? []),
    ...Object.values(written.cases ?? {}).flatMap(({ defines = [] }) =>
      [...defines, ...(written.defines ?? [])].flatMap(Object.keys),
    ),
  ]);
  const inherited = base?.language === "ts" ? undefined : base?.language;
  const compiled = [...new Set(sources)].filter((path) => !isPrebuilt(path));
  const compileCommands = compileCommandsOf(toml, written, additions) ?? base?.firmware?.file;
  const insides = cases.flatMap(({ inside }) => (inside ? [resolveWritten(folder, inside.text)] : [])).filter(isFile);
  return {
    name: suiteName(toml.file),
    file: toml.file,
    files: [...(base?.files ?? []), resolve(toml.file)],
    language: command ? "command" : (written.language ?? inherited ?? (sources.length > 0 ? "c" : "ts")),
    code: [...(base?.code ?? []), ...(code ? [code] : [])],
    inside: written.in === undefined ? base?.inside : { text: written.in, place: toml.place(["in"]) },
    sources: compiled,
    prebuilt: [...new Set(sources)].filter(isPrebuilt),
    include: [...new Set(folders.map(([path]) => path))],
    includeFlags: Object.fromEntries(folders.filter(([, flag]) => flag !== "-I")),
    cflags: [...(base?.cflags ?? []), ...flags.flatMap((found) => found.cflags)],
    firmware: compileCommands ? readFirmwareBuild(compileCommands, [...new Set([...compiled, ...insides])]) : undefined,
    sdk: named("sdk"),
    target: named("target"),
    command,
    external: [...(base?.external ?? []), ...(written.external ?? [])],
    board,
    cases,
    defineNames,
    defaultTables,
    inheritedNames: defineNames.filter((name) => !writtenNames.has(name)),
  };
}

export function loadSuite(file: string, additions: SuiteAdditions = {}): Suite {
  return parseSuite(readToml(file), additions);
}
