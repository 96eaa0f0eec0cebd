// The linker for WebAssembly cannot give a symbol an address. So each use of one becomes that number in the IR, before the
// optimiser can assume that the address is aligned, or is not 0.
import { type CompileStep, compileChanged, makesIr, textOf } from "./steps.ts";

const DECLARATION =
  /^@([\w.$]+) = (?:external|extern_weak) (?:\w+ )*?(?:global|constant) (.+?)(?:, (?:align|section) .*)?$/gm;
/** A string is matched so that it is passed over. */
const GLOBAL_NAME = /"[^"]*"|@([\w.$]+)/g;

function withNumbers(ir: string, symbols: ReadonlyMap<string, number>): string {
  const constants = new Map<string, string>();
  return ir
    .replace(DECLARATION, (line, name: string, type: string) => {
      if (!symbols.has(name)) return line;
      constants.set(name, `inttoptr (i32 ${(symbols.get(name) as number) | 0} to ${type === "ptr" ? "i8" : type}*)`);
      return "";
    })
    .replace(GLOBAL_NAME, (text, name) => constants.get(name) ?? text);
}

export function withLinkerSymbols(step: CompileStep, symbols: ReadonlyMap<string, number>): CompileStep {
  if (symbols.size === 0) return step;
  return (args, given) => {
    const text = [...args, ...given.map(([, bytes]) => textOf(bytes))].join("\n");
    const usesOne = !makesIr(args) && [...symbols.keys()].some((name) => text.includes(name));
    return usesOne ? compileChanged(step, args, given, (ir) => withNumbers(ir, symbols)) : step(args, given);
  };
}
