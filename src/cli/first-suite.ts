// `brownout init --from`: guesses from a firmware's sources which SDK it uses and which of them keep data in flash.
import { dirname, relative, resolve, sep } from "node:path";
import { InputError } from "../../io/input-error.ts";
import { chooseByName } from "../../io/suggest.ts";
import type { Binding, BindingAdapter } from "../bindings/binding.ts";
import { BINDINGS } from "../bindings/registry.ts";
import { functionsDefined, functionsNamed, functionsSupplied } from "../engines/c/functions.ts";
import { SourceFiles } from "../engines/c/headers.ts";
import { bindingTexts, brownoutFiles, replacedHeaders } from "../engines/c/own-files.ts";
import { CompileDatabase } from "../suite/firmware/database.ts";
import { findCompileCommands, readFirmwareBuild } from "../suite/firmware/firmware-build.ts";
import { tomlValue } from "../suite/inline-suite.ts";
import { displayPath, findSources } from "../suite/paths.ts";

export interface FirstSuiteOptions {
  from: string;
  source?: string[];
  sdk?: string;
}

interface Source {
  path: string;
  includes: string[];
  defined: Set<string>;
  named: string[];
}

interface Choice {
  binding?: Binding;
  adapter?: BindingAdapter;
  sources: Source[];
}

const C_FILE = /\.(c|cc|cpp|cxx)$/;
/** A firmware that has no more sources than this is taken whole, if nothing tells them apart. */
const FEW_SOURCES = 12;

const changesFlash = (name: string): boolean => /flash|partition|eeprom/i.test(name) && /write|erase|prog/i.test(name);

function readSources(paths: string[]): Source[] {
  const files = new SourceFiles();
  return paths.map((path) => {
    const text = files.text(path);
    const includes = Array.from(text.matchAll(/#[ \t]*include[ \t]*["<]([^">\n]+)/g), (match) => match[1]);
    return { path, includes, defined: functionsDefined(text), named: [...functionsNamed(text)] };
  });
}

/** With the sources in the same folders whose functions they call. */
function withHelpers(chosen: Source[], all: Source[]): Source[] {
  const found = new Set(chosen);
  // A set's iterator also visits what is added on the way.
  for (const { path, named } of found) {
    const neighbours = all.filter((other) => dirname(other.path) === dirname(path) && !other.defined.has("main"));
    for (const other of neighbours) if (named.some((name) => other.defined.has(name))) found.add(other);
  }
  return all.filter((source) => found.has(source));
}

/** The store that one of the binding's adapters drives, or else the code that writes to flash. */
function choose(binding: Binding | undefined, all: Source[]): Choice {
  const supplied = functionsSupplied(bindingTexts(binding).join("\n"));
  // The binding takes the place of the SDK's drivers.
  const usable = all.filter(({ defined }) => ![...defined].some((name) => supplied.has(name) && changesFlash(name)));
  for (const adapter of binding?.adapters ?? []) {
    const glue = brownoutFiles(binding).get(`${binding?.name}/${adapter.header}`) ?? "";
    const calls = [...functionsNamed(glue)].filter((name) => name.includes("_") && !supplied.has(name));
    const store = usable.filter(({ defined }) => calls.filter((name) => defined.has(name)).length > 1);
    if (store.length > 0) return { binding, adapter, sources: withHelpers(store, usable) };
  }
  const writes = (name: string): boolean => changesFlash(name) && (binding === undefined || supplied.has(name));
  return {
    binding,
    sources: withHelpers(
      usable.filter(({ named }) => named.some(writes)),
      usable,
    ),
  };
}

/** A binding with a store comes first, and then the one whose headers the most sources include. */
function guess(all: Source[]): Choice {
  const ranked = BINDINGS.map((binding) => {
    const headers = replacedHeaders(binding);
    const users = all.filter(({ includes }) => includes.some((name) => headers.has(name))).length;
    return { ...choose(binding, all), users };
  }).sort((a, b) => b.users - a.users);
  return (
    ranked.find(({ adapter }) => adapter !== undefined) ??
    ranked.find(({ users, sources }) => users > 0 && sources.length > 0) ??
    choose(undefined, all)
  );
}

function caseLines({ adapter }: Choice): string[] {
  if (adapter !== undefined) {
    return [
      `[cases.${adapter.name}]`,
      `model = ${tomlValue(adapter.model)}`,
      `adapter = ${tomlValue(adapter.name)}`,
      ...Object.entries(adapter.defines ?? {}).map(([name, value]) => `defines.${name} = ${value}`),
    ];
  }
  return [
    "# Include your headers here. A flash driver that touches registers cannot run: leave its source out, and write its",
    "# functions here with emubd_read_at, emubd_prog_at and emubd_erase_at.",
    "code = '''\n'''",
    "",
    "# So far this shows only that the sources compile. Make it mount your store, check what it finds and write to it.",
    "# Then give it another name and set reentrant = true, so that the power is cut.",
    "[cases.compiles]",
    "code = '''\n'''",
  ];
}

/** The text of a suite that is to stand in `folder`, and whether it is for the fuzzer. */
export function firstSuite(
  { from, source = [], sdk }: FirstSuiteOptions,
  folder: string,
): { text: string; fuzzes: boolean } {
  const file = findCompileCommands(".", { text: from, place: { file: "--from" } });
  const given = source.flatMap((text) => findSources(process.cwd(), { text, place: { file: "--source" } }));
  const all = readSources(
    given.length > 0 ? given : new CompileDatabase(file, []).sources().filter((path) => C_FILE.test(path)),
  );
  const choice =
    sdk === undefined
      ? guess(all)
      : choose(chooseByName("SDK", BINDINGS, { text: sdk, place: { file: "--sdk" } }), all);
  const takesAll = given.length > 0 || (choice.sources.length === 0 && all.length <= FEW_SOURCES);
  const sources = (takesAll ? all : choice.sources).map(({ path }) => path);
  if (sources.length === 0) {
    const cause =
      all.length > 0 ? "none of its sources seems to write to flash" : "none of its sources is on this machine";
    throw new InputError(`${cause}; name those to test with --source`, { file: displayPath(file) });
  }
  // A suite that cannot be loaded is not written.
  readFirmwareBuild(file, sources);
  const quoted = (path: string): string => tomlValue(relative(resolve(folder), path).split(sep).join("/"));
  const lines = [
    "# Each source is compiled with the includes, defines and target that this file gives it.",
    `compile_commands = ${quoted(file)}`,
    ...(choice.binding ? [`sdk = ${tomlValue(choice.binding.name)}`] : []),
    ...(given.length > 0 ? [] : ["# These are a guess. If a function is missing, Brownout says which source has it."]),
    ...["sources = [", ...sources.map((path) => `  ${quoted(path)},`), "]"],
    '# Name your chip here, as in geometries = ["nrf52840"].',
    "",
    ...caseLines(choice),
  ];
  return { text: `${lines.join("\n")}\n`, fuzzes: choice.adapter !== undefined };
}
