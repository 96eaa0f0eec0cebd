// Reads from the complaints of GNU ld or of lld which symbols are missing, and who uses them.
import type { MissingSymbol } from "../c/missing-symbols.ts";
import type { CProject } from "../c/project.ts";

/** GNU ld names the function before the symbols that it uses, and lld after the symbol. Objects are named 0.o and so on. */
const COMPLAINT =
  /(\d+)\.o: in function [`'](.+)':$|undefined reference to [`'](.+)'$|undefined symbol: (.+)$|^>>> .*?(\d+)\.o:\((.+)\)$/gm;

export function missingSymbols({ units }: CProject, output: string): MissingSymbol[] {
  const missing = new Map<string, MissingSymbol>();
  const symbolNamed = (name: string): MissingSymbol => {
    const isDeclared = (text = ""): boolean => new RegExp(`\\bextern\\b[^;(){}]*\\b${name}\\b[^;(){}]*;`).test(text);
    const isVariable = /^\w+$/.test(name) && units.some(({ source }) => isDeclared(source));
    if (!missing.has(name)) missing.set(name, { name, isVariable, uses: [] });
    return missing.get(name) as MissingSymbol;
  };
  let use: MissingSymbol["uses"][0] = {};
  let last: MissingSymbol | undefined;
  for (const [, object, user, referenced, symbol, lldObject, lldUser] of output.matchAll(COMPLAINT)) {
    if (user !== undefined) use = { user, unit: units.at(Number(object)) };
    else if (referenced !== undefined) symbolNamed(referenced).uses.push(use);
    else if (symbol !== undefined) last = symbolNamed(symbol);
    else last?.uses.push({ user: lldUser, unit: units.at(Number(lldObject)) });
  }
  return [...missing.values()];
}
