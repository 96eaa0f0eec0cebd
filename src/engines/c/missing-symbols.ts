// The error for a program that lacks functions or variables: all of them at once, who needs each, and what to do.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { cacheFolder, contentHash } from "../../../io/cache.ts";
import { writeAtomically } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { CompileDatabase } from "../../suite/firmware/database.ts";
import { displayPath } from "../../suite/paths.ts";
import { functionsDefined } from "./functions.ts";
import { SourceFiles } from "./headers.ts";
import { REFUSAL } from "./notes.ts";
import type { CProject, Unit } from "./project.ts";

/** In the types of C. */
export interface Signature {
  parameters: string[];
  result: string;
}

export interface MissingSymbol {
  /** As the linker has it. */
  name: string;
  isVariable: boolean;
  signature?: Signature;
  /** The function that uses it, and the unit that has that function, as far as they are known. */
  uses: { user?: string; unit?: Unit }[];
}

const USES_SHOWN = 4;

/** `nvs::Page::load` for `_ZN3nvs4Page4loadEv`. */
function readableName(symbol: string): string {
  const [, start, isNested] = /^(_Z(?:T[VI])?L?(N?)K?)\d/.exec(symbol) ?? [];
  if (start === undefined) return symbol;
  const names: string[] = [];
  let rest = symbol.slice(start.length);
  while (/^\d/.test(rest) && (isNested || names.length === 0)) {
    const [digits] = /^\d+/.exec(rest) as RegExpExecArray;
    names.push(rest.slice(digits.length, digits.length + Number(digits)));
    rest = rest.slice(digits.length + Number(digits));
  }
  if (isNested && /^[CD]\d/.test(rest)) names.push(`${rest[0] === "D" ? "~" : ""}${names.at(-1)}`);
  return `${start.startsWith("_ZT") ? "the class " : ""}${names.join("::")}`;
}

function describeUses({ suite }: CProject, { uses, isVariable }: MissingSymbol): string {
  const described = uses.map(({ user, unit }) => {
    const testCase = suite.cases.find(({ index }) => user === `brownout_case_${index}`);
    if (testCase !== undefined) return `case ${testCase.name}`;
    const who = user === undefined ? "a table" : readableName(user);
    return unit === undefined ? who : `${who} (${unit.source === undefined ? suite.file : displayPath(unit.path)})`;
  });
  const all = [...new Set(described)];
  const more = all.length > USES_SHOWN ? ` and ${all.length - USES_SHOWN} more` : "";
  return `${isVariable ? "used" : "called"} by ${all.slice(0, USES_SHOWN).join(", ") || "a library"}${more}`;
}

/** Looks for a definition in the project's assembly, and in the sources that the firmware's own build has. */
function definitionFinder({ suite, units }: CProject): (name: string) => string | undefined {
  const files = new SourceFiles();
  const built = suite.firmware ? new CompileDatabase(suite.firmware.file, suite.sources).sources() : [];
  const paths = [...new Set([...suite.sources, ...built, ...units.flatMap(({ headers }) => headers)])];
  return (name) => {
    const word = /(\w*)(\(.*)?$/.exec(readableName(name))?.[1] || "(?!)";
    for (const path of paths.filter((each) => files.text(each).includes(word))) {
      const label = new RegExp(
        /\.s$/i.test(path) ? `^[ \\t]*${word}:` : `"(\\s|\\\\[nt])*${word}:(\\s|\\\\[nt])*"`,
        "m",
      );
      const line =
        files
          .text(path)
          .split("\n")
          .findIndex((text) => label.test(text)) + 1;
      if (line > 0) return `it is assembly, at ${displayPath(path)}:${line}, which only the real processor can run`;
      const isCandidate = built.includes(path) && !suite.sources.includes(path);
      if (isCandidate && functionsDefined(files.text(path)).has(word))
        return `the firmware has it in ${displayPath(path)}`;
    }
    return undefined;
  };
}

function stubOf(project: CProject, symbol: MissingSymbol, { parameters, result }: Signature): string {
  const readable = readableName(symbol.name);
  const name = readable === symbol.name ? readable : `stub${symbol.name}`;
  const head = `${result} ${name}(${parameters.map((type, i) => `${type} argument${i + 1}`).join(", ") || "void"})`;
  return [
    `// ${readable} is ${describeUses(project, symbol).replace(/\p{Cc}/gu, " ")}.`,
    ...(name === symbol.name ? [] : [`${head} __asm__("${symbol.name}");`]),
    `__attribute__((weak)) ${head} {\n    STUB("${readable}");\n}\n`,
  ].join("\n");
}

/** Gives the file's name, unless it has no stub or cannot be written. A file that the user may have edited is kept. */
function writeStubs(project: CProject, missing: MissingSymbol[]): string | undefined {
  const stubs = missing.flatMap((symbol) => (symbol.signature ? [stubOf(project, symbol, symbol.signature)] : []));
  const text = `// Stubs for functions that no source defines. A real definition takes the place of its stub.
// A stub stops the run if it is called. If a test needs the function, write what it must do in place of STUB.
// intptr_t stands for any pointer or integer of up to 32 bits.
#include <brownout.h>

#define STUB(name) brownout_fail(__FILE__, __LINE__, "${REFUSAL}a test called " name ", which is only a stub; write its body here")

${stubs.join("\n")}`;
  const file = displayPath(join(cacheFolder(), `stubs-${contentHash([text]).slice(0, 8)}.c`));
  if (stubs.length === 0) return undefined;
  try {
    if (!existsSync(file)) writeAtomically(file, text);
    return file;
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

export function missingError(project: CProject, missing: MissingSymbol[]): InputError {
  const findDefinition = definitionFinder(project);
  const names = missing.map(({ name }) => readableName(name));
  const variable = missing.find(({ isVariable }) => isVariable)?.name;
  const stubs = writeStubs(project, missing);
  const lines = [
    `no source defines ${names.join(", ")}; add the file that does to "sources" or with --source`,
    ...missing.map(
      (symbol, i) =>
        `  ${names[i]}: ${[describeUses(project, symbol), findDefinition(symbol.name) ?? []].flat().join("; ")}`,
    ),
    variable &&
      `A symbol of the linker needs its address: --cflag=-Wl,--defsym=${variable}=ADDRESS, or --cflag=-TSCRIPT.ld`,
    stubs &&
      `For functions that no test calls, copy ${stubs} and add it as a source. A stub that is called stops the run.`,
  ];
  return new InputError(lines.filter(Boolean).join("\n"), { file: project.suite.file });
}
