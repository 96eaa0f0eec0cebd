import type { Program } from "../engine.ts";

export interface WasmProgram extends Program {
  engine: "wasm";
  bytes: Uint8Array;
  /** The folder that the names of files in the module are relative to. */
  base: string;
  /** Whether it was built with --check-memory. */
  checksMemory: boolean;
  /** In the order of `brownout_evaluate`'s indices. */
  expressions: string[];
}

/** The two folders that the compiler sees: the user's files, and Brownout's headers. */
export const PROJECT_FOLDER = "brownout-project";
export const OWN_FOLDER = "brownout-include";

/** A file's name relative to the base, or undefined if it is not one of the user's. Another compiler's may be absolute. */
export function projectName(compiled: string): string | undefined {
  const name = compiled.replace(/^\.?\//, "");
  if (name.startsWith(`${PROJECT_FOLDER}/`)) return name.slice(PROJECT_FOLDER.length + 1);
  return name.startsWith(OWN_FOLDER) || /^(usr\/|rustc?\/|wasisdk:|<|\?)/.test(name)
    ? undefined
    : compiled.replace(/^\.\//, "");
}
