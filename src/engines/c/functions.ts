// Which functions a source defines and calls. This reads the text and does not compile it, so it is good only for advice.
import { NOT_CODE } from "./names.ts";

const DEFINITION = /(?<![\w.>])(\w+)\s*\([^;{}()]*(?:\([^;{}()]*\)[^;{}()]*)*\)\s*(?:const\s*)?\{/g;
const KEYWORDS = new Set(["if", "for", "while", "switch", "catch", "sizeof", "defined", "return"]);

/** Those that other sources can call. A method of C++ counts by its last name. */
export function functionsDefined(text: string): Set<string> {
  const code = text.replace(NOT_CODE, " ");
  const isStatic = (at: number): boolean => /\bstatic\b[^;{}]*$/.test(code.slice(Math.max(at - 100, 0), at));
  const found = [...code.matchAll(DEFINITION)].filter((match) => !KEYWORDS.has(match[1]) && !isStatic(match.index));
  return new Set(found.map((match) => match[1]));
}

/** With those that it only declares or defines. */
export function functionsNamed(text: string): Set<string> {
  const names = text.replace(NOT_CODE, " ").match(/\b\w+(?=\s*\()/g) ?? [];
  return new Set(names.filter((name) => !KEYWORDS.has(name)));
}

/** What a header gives to those that include it: its functions, static or not, and its macros. */
export function functionsSupplied(text: string): Set<string> {
  const code = text.replace(NOT_CODE, " ");
  return new Set(
    [...code.matchAll(DEFINITION), ...code.matchAll(/#[ \t]*define[ \t]+(\w+)/g)].map((match) => match[1]),
  );
}
