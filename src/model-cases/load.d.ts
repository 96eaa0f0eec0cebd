import type { LoadedProgram, Program } from "../engines/engine.ts";
/** Makes every case of a built suite ready to run in this thread. */
export declare function loadWithModels(program: Program): Promise<LoadedProgram>;
