// The text that the compiler gets for each unit of a project. The wasm and native engines share it.
import { resolve } from "node:path";
import { InputError } from "../../../io/input-error.ts";
import { CODE_CONSTANTS, EXPRESSION_CONSTANTS } from "../../../runner/plan/defines.ts";
import type { Snippet } from "../../suite/suite.ts";
import { type SourceFiles, toBytesText } from "./headers.ts";
import { conditionNames, declares, definesItself, NOT_CODE } from "./names.ts";
import { type CProject, defineValue, nameInProject, snippetsOf, type Unit } from "./project.ts";
import { cString, rewriteChecks } from "./rewrite.ts";

/** As BROWNOUT_DEFINES_MAX in brownout_internal.h. */
const DEFINES_MAX = 1024;
/** The file that generated lines claim to come from. */
const GENERATED_FILE = "<brownout>";
const GENERATED = `#line 1 "${GENERATED_FILE}"`;

/** A number as -D would give it, since macros such as IS_ENABLED paste it into a name. */
function literal(value: bigint, suffix: string): string {
  return value < 0n ? `(${value}${suffix})` : `${value}${suffix}`;
}

class UnitWriter {
  private readonly project: CProject;
  private readonly unit: Unit;
  private readonly files: SourceFiles;
  private readonly asserts: string[];

  constructor(project: CProject, unit: Unit, files: SourceFiles) {
    this.project = project;
    this.unit = unit;
    this.files = files;
    // Only the suite itself can give its asserts another meaning. Neither NDEBUG nor a header turns them off.
    const code = snippetsOf(project, unit).map(({ text }) => text.replace(NOT_CODE, " "));
    const isRedefined = (name: string): boolean =>
      code.some((text) => new RegExp(`#[ \\t]*define[ \\t]+${name}\\b`).test(text));
    this.asserts = ["assert", ...(project.glue.asserts ?? [])].filter((name) => !isRedefined(name));
  }

  write(): string {
    const { project, unit } = this;
    const { suite, defineNames } = project;
    const hasSuiteCode = unit.isMain || unit.cases.length > 0;
    const shared = [unit.source ?? "", ...unit.headers.map((path) => this.files.text(path))];
    if (unit.isMain) shared.push(...suite.code.map(({ text }) => text));
    const code = shared.join("\n").replace(NOT_CODE, " ");
    const mentioned = new Set(code.match(/\w+/g));
    const { asked } = conditionNames(project, unit, this.files);
    const fixed = new Map(Object.entries(project.fixedDefines ?? {}));
    // A name that the user's code declares, such as its own BLOCK_SIZE, is left to it.
    const isFree = (name: string): boolean => !mentioned.has(name) || !declares(code, name);
    const early = defineNames.flatMap((name) => {
      const value = fixed.get(name);
      const isUsed = mentioned.has(name) && isFree(name);
      if (value === undefined || !asked.has(name)) return isUsed ? [this.macro(name)] : [];
      // An implicit define is fixed for the unit that asked for it. This one may still mean something else by the name.
      const isOwn = !suite.defineNames.includes(name) && definesItself(project, unit, this.files, name);
      return value === null || isOwn ? [] : [`#undef ${name}\n#define ${name} ${literal(value, "")}`];
    });
    const constants = [...CODE_CONSTANTS].filter(([name]) => hasSuiteCode || mentioned.has(name));
    const lines = [
      ...constants.map(([name, value]) => `#define ${name} ${value}`),
      ...early,
      ...(unit.source === undefined ? [] : [this.line(unit.path, 1), unit.source, ""]),
    ];
    if (!hasSuiteCode) return `${lines.join("\n")}\n`;

    lines.push(GENERATED, '#include "brownout_suite.h"', ...project.glue.prelude);
    if (unit.isMain) lines.push(...suite.code.map((snippet) => this.snippet(snippet)), GENERATED);
    // In a case, a define that the suite sets outranks any other meaning of its name.
    const own = [...snippetsOf(project, unit), ...project.expressions].map(({ text }) => text).join("\n");
    const unset = [...fixed.keys()].filter((name) => fixed.get(name) === null && asked.has(name));
    for (const name of defineNames) {
      const value = asked.has(name) ? fixed.get(name) : undefined;
      if (suite.defineNames.includes(name)) {
        lines.push(`#undef ${name}`);
        if (value !== null)
          lines.push(value === undefined ? this.macro(name) : `#define ${name} ${literal(value, "LL")}`);
      } else if (isFree(name) && !declares(own.replace(NOT_CODE, " "), name)) lines.push(this.macro(name));
    }
    // A define that is not set is no macro for `#ifdef`, and still has its value in a case.
    const locals = unset.map((name) => ` const intmax_t ${name} = ${defineValue(project, name)};`).join("");
    for (const { index, code: body } of unit.cases) {
      const head = `__attribute__((noinline)) ${this.declaration(index)} {${locals}`;
      lines.push(this.line(body.file, Math.max(body.line - 1, 1)), this.linkage(head), this.snippet(body), "}");
    }
    if (unit.isMain) {
      lines.push(GENERATED, ...this.dispatcher(), ...unset.map((name) => this.macro(name)), ...this.expressions());
    }
    return `${lines.join("\n")}\n`;
  }

  private line(path: string, line: number): string {
    return `#line ${line} ${toBytesText(cString(nameInProject(this.project.base, path)))}`;
  }

  private macro(name: string): string {
    return `#ifndef ${name}\n#define ${name} ${defineValue(this.project, name)}\n#endif`;
  }

  private snippet({ text, file, line }: Snippet): string {
    const code = rewriteChecks(toBytesText(text).replace(/\n$/, ""), { asserts: this.asserts, isCpp: this.unit.isCpp });
    return `${this.line(file, line)}\n${code}`;
  }

  private declaration(index: number): string {
    return `void brownout_case_${index}(${this.project.glue.parameter?.declaration ?? "void"})`;
  }

  private linkage(declaration: string): string {
    return this.unit.isCpp ? `extern "C" ${declaration}` : declaration;
  }

  private dispatcher(): string[] {
    const { suite, glue } = this.project;
    const argument = glue.parameter?.value ?? "";
    return [
      ...suite.cases.map(({ index }) => this.linkage(`${this.declaration(index)};`)),
      "__attribute__((noinline)) int64_t brownout_fetch_define(int slot) {",
      "    brownout_define_values[slot] = brownout_load_define(slot);",
      "    brownout_define_known[slot] = 1;",
      "    return brownout_define_values[slot];",
      "}",
      ...(suite.prebuilt.length > 0 ? this.defineFinder() : []),
      "void brownout_run_case(int index) {",
      ...glue.setUp,
      ...suite.cases.map(({ index }) => `    if (index == ${index}) brownout_case_${index}(${argument});`),
      "}",
    ];
  }

  /** Code that another compiler has built has no macros for the defines, and asks for them by name. */
  private defineFinder(): string[] {
    const matches = (name: string): string => `size == ${name.length} && !__builtin_memcmp(name, "${name}", size)`;
    return [
      this.linkage("int brownout_find_define(const char *name, size_t size, int64_t *value) {"),
      ...this.project.defineNames.map(
        (name, slot) => `    if (${matches(name)}) return *value = brownout_define(${slot}), 0;`,
      ),
      "    return BROWNOUT_ENOENT;",
      "}",
    ];
  }

  private expressions(): string[] {
    const { expressions } = this.project;
    const words = new Set(expressions.flatMap(({ text }) => text.match(/\w+/g) ?? []));
    const aliases = [...EXPRESSION_CONSTANTS].filter(([name]) => words.has(name));
    return [
      ...aliases.map(([name, value]) => `#ifndef ${name}\n#define ${name} ${value}\n#endif`),
      ...["min(a, b) ((a) < (b) ? (a) : (b))", "max(a, b) ((a) > (b) ? (a) : (b))"].map(
        (macro) => `#ifndef ${macro.slice(0, 3)}\n#define ${macro}\n#endif`,
      ),
      "int64_t brownout_evaluate(int index) {",
      "    switch (index) {",
      ...expressions.flatMap(({ text, place }, i) => [
        place.file && place.line ? this.line(resolve(place.file), place.line) : '#line 1 "-D"',
        `    case ${i}: return (int64_t)(${toBytesText(text)
          .replace(NOT_CODE, (found) => (found[0] === "/" ? " " : found))
          .replaceAll("\n", " ")});`,
      ]),
      "    }",
      "    return 0;",
      "}",
    ];
  }
}

/** Compile the result with `-include brownout.h`, and Brownout's include folder on the path. */
export function generateUnit(project: CProject, unit: Unit, files: SourceFiles): Uint8Array {
  if (project.defineNames.length > DEFINES_MAX) {
    throw new InputError(`it has ${project.defineNames.length} defines; the limit is ${DEFINES_MAX}`, {
      file: project.suite.file,
    });
  }
  return Buffer.from(new UnitWriter(project, unit, files).write(), "latin1");
}
