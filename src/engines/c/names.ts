// What the user's C does with the name of a define. This reads the text and does not preprocess it, so it also sees
// branches that are not compiled.
import { sep } from "node:path";
import { bindingOf } from "../../bindings/registry.ts";
import { displayPath } from "../../suite/paths.ts";
import type { BuildRequest } from "../engine.ts";
import type { SourceFiles } from "./headers.ts";
import { type Pasting, pastedNames, pastingIn } from "./pasting.ts";
import { findUnits, forcedHeaders, snippetsOf, type Unit } from "./project.ts";

/** Comments, strings, a quote as a character, and the prose of `#error` and `#warning`. */
export const NOT_CODE = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"|'\\?"'|^[ \t]*#[ \t]*(?:error|warning)\b[^/\n]*/gm;
const DIRECTIVE = /^[ \t]*#[ \t]*(if|elif|(?:el)?ifn?def|define)\b(.*)/gm;
const DEFINED = /\bdefined\s*\(?\s*\w+/g;

/** Whether code gives a name a meaning of its own: as a macro, a constant, a variable or a member. */
export function declares(code: string, name: string): boolean {
  const inDirective = new RegExp(`^[ \\t]*#[ \\t]*(?:if|elif|undef).*\\b${name}\\b`, "m");
  return inDirective.test(code) || defines(code, name);
}

function defines(code: string, name: string): boolean {
  const forms = [
    `^[ \\t]*#[ \\t]*define[ \\t]+${name}\\b`,
    `\\b${name}\\s*=(?![=>])`,
    `(?<!#[ \\t]*define[ \\t]+)\\b(?!(?:return|case|else|sizeof|do|define|if|elif)\\b)[A-Za-z_]\\w*[ \\t]+${name}\\s*[,;)[({>:]`,
    `(?:\\.|->|::)\\s*${name}\\b`,
    `\\benum\\b[^{};()]*\\{(?:[^}]*,)?\\s*${name}\\b`,
  ];
  return new RegExp(forms.join("|"), "m").test(code);
}

/** The parts of a text that decide what is compiled. */
interface Directives {
  /** Names whose value a condition uses, and names that one asks to be defined. */
  valued: string[];
  tested: string[];
  /** Each macro, then the names in its definition. */
  macros: string[][];
  pasting: Pasting;
}

const wordsOf = (text: string): string[] => text.match(/\w+/g) ?? [];

/** The name of a macro, then the names in its definition that are not its parameters. */
function macroWords(definition: string): string[] {
  const parameters = wordsOf(/^\s*\w+\(([^)]*)\)/.exec(definition)?.[1] ?? "");
  return wordsOf(definition).filter((word, i) => i === 0 || !parameters.includes(word));
}

const scanned = new WeakMap<SourceFiles, Map<string, Directives>>();

function directivesOf(text: string, files: SourceFiles): Directives {
  const known = scanned.get(files) ?? new Map<string, Directives>();
  scanned.set(files, known);
  let found = known.get(text);
  if (found !== undefined) return found;
  const code = text.replaceAll("\\\n", "").replace(NOT_CODE, " ");
  found = { valued: [], tested: [], macros: [], pasting: pastingIn(code) };
  for (const [, kind, rest] of code.matchAll(DIRECTIVE)) {
    if (kind === "define") found.macros.push(macroWords(rest));
    else if (kind !== "if" && kind !== "elif") found.tested.push(...wordsOf(rest));
    else {
      found.valued.push(...wordsOf(rest.replace(DEFINED, " ")));
      found.tested.push(...(rest.match(DEFINED) ?? []).flatMap(wordsOf));
    }
  }
  known.set(text, found);
  return found;
}

const flagsAsText = ({ cflags }: Unit): string => cflags.join("\n").replace(/^-D\n?(\w+)=?/gm, "#define $1 ");

/** The headers that the compiler reads before the source, such as a firmware's configuration. */
function forcedPaths({ cflags, headers }: Unit): string[] {
  return headers.filter((path) => forcedHeaders(cflags).some((name) => path === name || path.endsWith(sep + name)));
}

function textsOf(request: BuildRequest, unit: Unit, files: SourceFiles): string[] {
  const flags = flagsAsText(unit);
  const snippets = snippetsOf(request, unit).map(({ text }) => text);
  return [flags, unit.source ?? "", ...unit.headers.map((path) => files.text(path)), ...unit.glueTexts, ...snippets];
}

/**
 * The names that the conditions of a unit depend on, directly or through macros. One that is pasted counts as `valued`. One
 * that the compiler's flags define counts as `asked`, since a test's value must take its place.
 */
export function conditionNames(
  request: BuildRequest,
  unit: Unit,
  files: SourceFiles,
): { valued: Set<string>; asked: Set<string> } {
  const all = textsOf(request, unit, files).map((text) => directivesOf(text, files));
  const bodies = new Map<string, string[]>();
  for (const [name, ...body] of all.flatMap(({ macros }) => macros))
    bodies.set(name, [...(bodies.get(name) ?? []), ...body]);
  const valued = new Set(all.flatMap((found) => found.valued));
  // A set's iterator also visits what is added on the way.
  for (const name of valued) for (const word of bodies.get(name) ?? []) valued.add(word);
  const pasting = all.map((found) => found.pasting);
  for (const name of pastedNames(pasting, request.defineNames)) valued.add(name);
  const preset = [flagsAsText(unit), ...forcedPaths(unit).map((path) => files.text(path))]
    .flatMap((text) => directivesOf(text, files).macros)
    .map(([name]) => name);
  return { valued, asked: new Set([...valued, ...preset, ...all.flatMap((found) => found.tested)]) };
}

export function definesItself(request: BuildRequest, unit: Unit, files: SourceFiles, name: string): boolean {
  return defines(textsOf(request, unit, files).join("\n").replace(NOT_CODE, " "), name);
}

/** A define that the preprocessor needs, so that each of its values takes a build. */
export interface ConditionDefine {
  name: string;
  /** The code may give it a value of its own, which holds unless a test sets one. */
  hasDefault: boolean;
  /** A file that defines it without asking whether it is defined already. That hides a test's value. */
  hiddenBy?: string;
}

function hidingFile(unit: Unit, files: SourceFiles, name: string): string | undefined {
  const forced = forcedPaths(unit);
  const paths = [...(unit.source === undefined ? [] : [unit.path]), ...unit.headers];
  const found = paths.find((path) => {
    const { macros, tested } = directivesOf(files.text(path), files);
    return !forced.includes(path) && macros.some(([macro]) => macro === name) && !tested.includes(name);
  });
  return found && displayPath(found);
}

/**
 * A define that the suite sets counts in any condition, as a -D flag would. Brownout's implicit defines, which every suite
 * has, count only where their value is used and the code does not define the name itself.
 */
export function conditionDefines(request: BuildRequest, files: SourceFiles): ConditionDefine[] {
  const constants = bindingOf(request.suite)?.constants ?? [];
  const found = new Map(constants.map((name): [string, ConditionDefine] => [name, { name, hasDefault: false }]));
  for (const unit of findUnits(request, files)) {
    const { valued, asked } = conditionNames(request, unit, files);
    for (const name of request.defineNames.filter((each) => asked.has(each))) {
      const isOwn = definesItself(request, unit, files, name);
      if (!request.suite.defineNames.includes(name) && (isOwn || !valued.has(name))) continue;
      const { hasDefault = false, hiddenBy = isOwn ? hidingFile(unit, files, name) : undefined } =
        found.get(name) ?? {};
      found.set(name, { name, hasDefault: isOwn || hasDefault, hiddenBy });
    }
  }
  return [...found.values()];
}
