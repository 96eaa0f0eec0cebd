// The addresses that the firmware's linker gives to symbols: by --defsym, or in a linker script that -T names.
import { readText } from "../../../io/files.ts";
import { ExpressionError, parseExpression } from "../../../runner/plan/expression.ts";
import { displayPath } from "../../suite/paths.ts";

const REGION = /(\w+)\s*(?:\([^()]*\))?\s*:\s*(?:ORIGIN|org|o)\s*=\s*([^,]+),\s*(?:LENGTH|len|l)\s*=\s*([^\n}]+)/g;
const ASSIGNMENT =
  /(?<=^|[;{}\n])\s*(?:(?:PROVIDE(?:_HIDDEN)?|HIDDEN)\s*\(\s*(\w+)\s*=([^;]+)\)|(\w+)\s*([-+*/|&]?)=([^;{}]+))\s*(?=;)/g;

export function linkerScripts(cflags: readonly string[]): string[] {
  return cflags.filter((flag) => flag.startsWith("-T")).map((flag) => flag.slice(2));
}

/** The words that -Wl passes to the linker, with each --defsym as one. */
export function linkerWords(cflags: readonly string[]): string[] {
  const words = cflags.flatMap((flag) => (flag.startsWith("-Wl,") ? flag.split(",").slice(1) : []));
  return words.length === 0
    ? []
    : words
        .join(",")
        .replace(/(?<=^|,)--?defsym[,=]/g, "--defsym=")
        .split(",");
}

/** The expression of each symbol. Of two for one name, the later counts. A region of MEMORY is two symbols. */
function expressionsIn(script: string): [name: string, expression: string][] {
  const text = script.replace(/\/\*[\s\S]*?\*\//g, " ");
  const regions = [...text.matchAll(REGION)].flatMap(([, name, origin, length]): [string, string][] => [
    [`ORIGIN__${name}`, origin],
    [`LENGTH__${name}`, length],
  ]);
  const assignments: [string, string][] = [];
  for (const [line, wrapped, value, name, operator, assigned] of text.replace(REGION, "").matchAll(ASSIGNMENT)) {
    // PROVIDE gives only a default. A symbol that is changed with += has no one value.
    if (/^\s*PROVIDE/.test(line) && wrapped !== undefined) assignments.unshift([wrapped, value]);
    else assignments.push(wrapped === undefined ? [name, operator ? "" : assigned] : [wrapped, value]);
  }
  return [...regions, ...assignments];
}

const asC = (expression: string): string =>
  expression
    .replace(/\b(ORIGIN|LENGTH)\s*\(\s*(\w+)\s*\)/g, "$1__$2")
    .replace(/\b(0x[\da-f]+|\d+)([km])\b/gi, (_, number, unit) => `(${number} << ${/k/i.test(unit) ? 10 : 20})`)
    .replace(/\bABSOLUTE\b/g, "");

/** Only those whose value is a constant. One that depends on where the linker puts the code has no value here. */
export function linkerSymbols(cflags: readonly string[]): Map<string, number> {
  const scripts = linkerScripts(cflags).map((path) => readText(displayPath(path)));
  const expressions = new Map([
    ...expressionsIn(scripts.join("\n")),
    ...linkerWords(cflags).flatMap((word) => (word.startsWith("--defsym=") ? expressionsIn(`${word.slice(9)};`) : [])),
  ]);
  const evaluate = (name: string, users: string[]): bigint => {
    const expression = expressions.get(name);
    if (expression === undefined || users.includes(name)) throw new ExpressionError(`${name} has no value`);
    return parseExpression(asC(expression)).evaluate((other) => evaluate(other, [...users, name]));
  };
  const symbols = new Map<string, number>();
  for (const name of [...expressions.keys()].filter((each) => !/^(ORIGIN|LENGTH)__/.test(each))) {
    try {
      symbols.set(name, Number(BigInt.asUintN(32, evaluate(name, []))));
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
    }
  }
  return symbols;
}
