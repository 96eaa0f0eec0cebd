// A unit can be compiled in two steps, so that the compiler's IR can be changed in between.

export type Files = [name: string, bytes: Uint8Array][];

/** One run of the compiler. The name of its input is the last of `args`. */
export type CompileStep = (args: string[], given: Files) => Promise<Uint8Array>;

export const makesIr = (args: string[]): boolean => args.includes("-emit-llvm");

export const textOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("latin1");

/** As it stands between quotes in the IR. `text` has one character for each byte. */
export const escapedForIr = (text: string): string =>
  text.replace(/[^ !#-[\]-~]/g, (byte) => `\\${byte.charCodeAt(0).toString(16).padStart(2, "0")}`);

/** The input may be IR already. */
export async function compileChanged(
  step: CompileStep,
  args: string[],
  given: Files,
  change: (ir: string) => string,
): Promise<Uint8Array> {
  const [flags, input] = [args.slice(0, -1), args[args.length - 1]];
  const ir = input.endsWith(".ll")
    ? given[0][1]
    : await step([...flags, "-S", "-emit-llvm", "-gline-tables-only", "-Xclang", "-disable-llvm-passes", input], given);
  const changed = Buffer.from(change(textOf(ir)), "latin1");
  return step([...flags, "-Qunused-arguments", "-x", "ir", "changed.ll"], [["changed.ll", changed]]);
}
