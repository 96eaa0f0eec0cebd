import type { LoadedProgram, Loader, Program } from "./engine.ts";
import { attachFixtures } from "./fixtures.ts";

/** Makes a built suite ready to run in this thread. A case that has a model still lacks its driver. */
export async function loadProgram(program: Program): Promise<LoadedProgram> {
  const loader: Loader = await import(`./${program.engine}/load.ts`);
  return attachFixtures(program, await loader.load(program));
}
