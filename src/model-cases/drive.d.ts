import type { LoadedProgram, Program } from "../engines/engine.ts";
/** Gives the boots of each such case their driver. */
export declare function driveFuzzCases(program: Program, loaded: LoadedProgram): Promise<LoadedProgram>;
