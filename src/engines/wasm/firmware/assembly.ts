// Compiles a unit that has assembly for another processor. That is tried only after the plain way has failed.
import { CompileError } from "../../c/diagnostics.ts";
import { REGISTER_VARIABLE, replaceAssembly } from "./assembly-ir.ts";
import { type CompileStep, compileChanged, type Files, makesIr, textOf } from "./steps.ts";

const KEYWORD = /\b(__)?asm(__)?\b/i;
const ABOUT_ASSEMBLY = /\basm\b|assembl|error in backend|crashed/i;
/** The parser refuses the registers and constraints of another processor, even in a function that nothing calls. */
const ABOUT_OPERAND = /error: (unknown register name|invalid (in|out)put constraint)/;
const HEADER = "brownout-assembly.h";
/** One of these stands before the opening bracket of every piece of assembly. */
const WORDS = ["asm", "__asm", "__asm__", "volatile", "__volatile", "__volatile__", "goto", "inline", "__inline__"];

/** Numbers every use of those words, and gives it to `BROWNOUT_ASM_AT`, which the `macros` define. */
function withNumberedUses(args: string[], given: Files, macros: string[]): [string[], Files] {
  const lines = [
    ...WORDS.map((word) => `#define ${word}(...) BROWNOUT_ASM(__COUNTER__, ${word}, __VA_ARGS__)`),
    "#define BROWNOUT_ASM(...) BROWNOUT_ASM_AT(__VA_ARGS__)",
    ...macros,
  ];
  return [
    [
      "-include",
      HEADER,
      "-Xclang",
      "-ferror-limit",
      "-Xclang",
      "0",
      ...args.filter((flag) => !flag.startsWith("-ferror-limit")),
    ],
    [...given, [HEADER, Buffer.from(`${lines.join("\n")}\n`)]],
  ];
}

/** Each use announces itself with an error, so a complaint belongs to the one that was announced last. */
const ANNOUNCING = [
  "#define BROWNOUT_ASM_TEXT(...) #__VA_ARGS__",
  "#define BROWNOUT_ASM_SAY(text) _Pragma(BROWNOUT_ASM_TEXT(GCC error text))",
  "#define BROWNOUT_ASM_AT(n, word, ...) BROWNOUT_ASM_SAY(BROWNOUT_ASM_TEXT(brownout_use n __VA_ARGS__)) word(__VA_ARGS__)",
];

/** A statement that was complained of loses its operands, and a variable its register. replaceAssembly refuses both. */
function mendingMacros(output: string): string[] {
  const faulty = output
    .split("error: brownout_use ")
    .slice(1)
    .filter((complaints) => ABOUT_OPERAND.test(complaints));
  return [
    "#define BROWNOUT_ASM_KEPT(word, ...) word(__VA_ARGS__)",
    '#define BROWNOUT_ASM_STATEMENT(word, ...) word("?" #__VA_ARGS__)',
    `#define BROWNOUT_ASM_VARIABLE(...) __attribute__((annotate("${REGISTER_VARIABLE}")))`,
    "#define BROWNOUT_ASM_SECOND(first, second, ...) second",
    "#define BROWNOUT_ASM_CHOOSE(...) BROWNOUT_ASM_SECOND(__VA_ARGS__)",
    "#define BROWNOUT_ASM_AT(n, ...) BROWNOUT_ASM_CHOOSE(BROWNOUT_ASM_##n, BROWNOUT_ASM_KEPT, 0)(__VA_ARGS__)",
    ...faulty.map((use) => {
      const kind = /^\d+ "[\w%$]+"\n/.test(use) ? "VARIABLE" : "STATEMENT";
      return `#define BROWNOUT_ASM_${Number.parseInt(use, 10)} 0, BROWNOUT_ASM_${kind}`;
    }),
  ];
}

/** What the compiler said of a run that failed. Any other error is thrown on. */
function complaintsOf(error: unknown): string {
  if (error instanceof CompileError) return error.output;
  throw error;
}

/** For the step that makes IR. */
function withForeignOperands(step: CompileStep): CompileStep {
  return (args, given) =>
    step(args, given).catch(async (error) => {
      if (!makesIr(args) || !ABOUT_OPERAND.test(complaintsOf(error))) throw error;
      const output = await step(...withNumberedUses(args, given, ANNOUNCING)).then(() => "", complaintsOf);
      return step(...withNumberedUses(args, given, mendingMacros(output)));
    });
}

export function withAssembly(plain: CompileStep): CompileStep {
  const step = withForeignOperands(plain);
  return (args, given) =>
    step(args, given).catch((error) => {
      const mayBeAssembly =
        ABOUT_ASSEMBLY.test(complaintsOf(error)) && given.some(([, bytes]) => KEYWORD.test(textOf(bytes)));
      if (makesIr(args) || !mayBeAssembly) throw error;
      return compileChanged(step, args, given, replaceAssembly);
    });
}
