// Gathers what a C suite is built from. generate.ts makes the text that is compiled.
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import { InputError } from "../../../io/input-error.ts";
import { unknownName } from "../../../io/suggest.ts";
import type { Binding, SuiteGlue } from "../../bindings/binding.ts";
import { bindingOf, findMarker, nearbyFolders } from "../../bindings/registry.ts";
import { compileFlagsOf } from "../../suite/firmware/firmware-build.ts";
import { displayPath, isFile, resolveWritten } from "../../suite/paths.ts";
import type { CompileFlags, Located, Snippet, Suite, SuiteCase } from "../../suite/suite.ts";
import type { BuildOptions, BuildRequest } from "../engine.ts";
import { mentionedFiles, type SourceFiles, toBytesText } from "./headers.ts";
import { linkerScripts, linkerSymbols } from "./linker-symbols.ts";
import { bindingTexts, brownoutFiles, replacedHeaders } from "./own-files.ts";

/** One run of the compiler: a source, code of the suite, or a source with code of the suite after it. */
export interface Unit extends CompileFlags {
  /** The source, or the suite's file with `.c` added. */
  path: string;
  source: string | undefined;
  isCpp: boolean;
  /** Whether it holds the suite's own code, the list of cases and the expressions. */
  isMain: boolean;
  cases: SuiteCase[];
  /** The user's files that it can include. */
  headers: string[];
  /** Those beside the suite and its sources in which it finds a header. They are searched after the system's. */
  nearbyFolders: string[];
  /** The C of its binding, which it can include too. */
  glueTexts: string[];
  /** Whether it reaches the header of CMSIS that brownout_cmsis.h replaces. */
  usesCmsis: boolean;
}

export interface CProject extends BuildRequest {
  /** The folder that holds every file. Compiled code names files relative to it, so it is the same on any machine. */
  base: string;
  units: Unit[];
  binding: Binding | undefined;
  glue: SuiteGlue;
  linkerSymbols: Map<string, number>;
  inputs: string[];
  /** Covers all of the above, and Brownout's own headers. */
  hash: string;
}

export interface CBuildOptions extends BuildOptions {
  /** The files that were read already for this build. */
  files?: SourceFiles;
}

const CPP_FILE = /\.(cc|cpp|cxx|c\+\+|C)$/;

export function nameInProject(base: string, path: string): string {
  return relative(base, path).split(sep).join("/") || ".";
}

const isOutside = (base: string, path: string): boolean => relative(base, path).split(sep)[0] === "..";

function commonFolder(folders: string[]): string {
  let base = folders[0];
  for (const folder of new Set(folders)) {
    while (isOutside(base, folder) && dirname(base) !== base) base = dirname(base);
  }
  return base;
}

/** The C expression for the value of a define. */
export function defineValue({ defineNames }: BuildRequest, name: string): string {
  return `brownout_define(${defineNames.indexOf(name)})`;
}

/** The file that `in` names: relative to the suite or, as in littlefs, to the project. */
function findInside(suite: Suite, { text, place }: Located): string {
  const candidates = [dirname(place.file ?? suite.file), "."].map((folder) => resolveWritten(folder, text));
  const ending = sep + join(text.replaceAll("\\", "/"));
  const found =
    candidates.find((path) => suite.sources.includes(path)) ??
    suite.sources.find((path) => path.endsWith(ending)) ??
    candidates.find(isFile);
  if (found !== undefined) return found;
  throw new InputError(unknownName("source", text, suite.sources.map(displayPath)), place);
}

export function snippetsOf({ suite }: BuildRequest, { isMain, cases }: Pick<Unit, "isMain" | "cases">): Snippet[] {
  return [...(isMain ? suite.code : []), ...cases.map(({ code }) => code)];
}

export function forcedHeaders(cflags: readonly string[]): string[] {
  return cflags.filter((_, i) => /^-(include|imacros)$/.test(cflags[i - 1]));
}

export function findUnits(request: BuildRequest, files: SourceFiles): Unit[] {
  const { suite } = request;
  const nearby = nearbyFolders(suite);
  const binding = bindingOf(suite);
  // The binding's headers include those of the SDK.
  const glueTexts = bindingTexts(binding);
  const mainPath = suite.inside ? findInside(suite, suite.inside) : undefined;
  const homes = suite.cases.map(({ inside }) => (inside ? findInside(suite, inside) : mainPath));
  return [...new Set([mainPath, ...homes, ...suite.sources])].map((path): Unit => {
    const own = { isMain: path === mainPath, cases: suite.cases.filter((_, i) => homes[i] === path) };
    const source = path === undefined ? undefined : files.text(path);
    const texts = [source ?? "", ...snippetsOf(request, own).map(({ text }) => toBytesText(text))];
    const flags = compileFlagsOf(suite, path);
    const names = [...forcedHeaders(flags.cflags), ...flags.cflags.flatMap(mentionedFiles)];
    const folders = [dirname(path ?? resolve(suite.file)), ...flags.include, ...nearby];
    const isCpp =
      path === undefined
        ? suite.language === "c++" || suite.sources.some((file) => CPP_FILE.test(file))
        : CPP_FILE.test(path);
    const { headers, usefulFolders } = files.reach([...texts, ...glueTexts], names, folders, replacedHeaders(binding));
    return {
      path: path ?? `${resolve(suite.file)}.c`,
      source,
      isCpp,
      ...own,
      ...flags,
      glueTexts,
      headers,
      nearbyFolders: nearby.filter((folder) => usefulFolders.has(folder)),
      usesCmsis: headers.some(
        (header) => header.endsWith("cmsis_compiler.h") && files.text(header).includes("CMSIS_COMPILER_H"),
      ),
    };
  });
}

export function gatherProject(request: BuildRequest, files: SourceFiles): CProject {
  const { suite, defineNames, expressions } = request;
  const [units, binding] = [findUnits(request, files), bindingOf(suite)];
  const marker = binding && findMarker(binding, suite);
  const context = {
    suite,
    constant: (name: string) => request.fixedDefines?.[name] ?? undefined,
    markerText: marker ? files.text(marker) : "",
    define: (name: string) => defineValue(request, name),
  };
  const glue = binding?.suiteGlue?.(context) ?? { prelude: [], setUp: [] };
  const read = [
    ...new Set(units.flatMap(({ path, source, headers }) => (source === undefined ? headers : [path, ...headers]))),
  ];
  // A suite that extends another, as a regression does, keeps the other's names for the sources, and so shares its objects.
  const base = commonFolder([
    ...[suite.files[0] ?? resolve(suite.file), ...read].map((file) => dirname(file)),
    ...units.flatMap((unit) => [...unit.include, ...unit.nearbyFolders]),
  ]);
  for (const unit of units) if (isOutside(base, unit.path)) unit.path = join(base, ".suite", basename(unit.path));
  const name = (path: string): string => nameInProject(base, path);
  const symbols = linkerSymbols(suite.cflags);
  const shape = JSON.stringify([
    units.map((unit) => [
      name(unit.path),
      unit.isCpp,
      unit.cases.map(({ index }) => index),
      snippetsOf(request, unit).map(({ text, file, line }) => [text, name(file), line]),
      unit.include.map((folder) => [name(folder), unit.includeFlags[folder]]),
      unit.nearbyFolders.map(name),
      unit.cflags,
      unit.target?.text,
    ]),
    [...symbols],
    Object.entries(request.fixedDefines ?? {}).map(String),
    { ...glue, inputs: undefined },
    suite.defineNames,
    defineNames,
    expressions.map(({ text, place }) => [text, place.line]),
  ]);
  const hash = contentHash([
    shape,
    ...read.flatMap((path) => [name(path), files.text(path)]),
    ...brownoutFiles(binding).values(),
  ]);
  const built = suite.firmware ? [suite.firmware.file, ...suite.firmware.responseFiles] : [];
  const inputs = [...suite.files, ...built, ...linkerScripts(suite.cflags), ...read, ...(glue.inputs ?? [])];
  return { ...request, base, units, binding, glue, linkerSymbols: symbols, inputs, hash };
}
