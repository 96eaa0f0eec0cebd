import type { LoadedProgram, Program } from "../engines/engine.ts";
import { loadProgram } from "../engines/load-program.ts";

/** Makes every case of a built suite ready to run in this thread. */
export async function loadWithModels(program: Program): Promise<LoadedProgram> {
  const loaded = await loadProgram(program);
  return program.fuzz ? (await import("./drive.ts")).driveFuzzCases(program, loaded) : loaded;
}
