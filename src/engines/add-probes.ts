import type { Program } from "./engine.ts";
import type { ProbedFunction } from "./probes.ts";
import type { TypeScriptProgram } from "./typescript/program.ts";
import type { WasmProgram } from "./wasm/program.ts";

/** A native program comes back as it is. */
export async function addProbes(program: Program): Promise<{ program: Program; functions: ProbedFunction[] }> {
  if (program.engine === "wasm") return (await import("./wasm/probes.ts")).withProbes(program as WasmProgram);
  if (program.engine === "native") return { program, functions: [] };
  return (await import("./typescript/coverage.ts")).withProbes(program as TypeScriptProgram);
}
