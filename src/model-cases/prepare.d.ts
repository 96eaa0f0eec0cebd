import type { BuildRequest, Program } from "../engines/engine.ts";
/** Gives each case that has a model its code. `fuzz` goes into the program, and `inputs` are the files that were read. */
export declare function prepareFuzzCases(request: BuildRequest): Promise<{
  request: BuildRequest;
  fuzz: Program["fuzz"];
  inputs: string[];
}>;
