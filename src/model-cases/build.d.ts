import type { BuildOptions, BuildRequest, Program } from "../engines/engine.ts";
export declare function buildWithModels(given: readonly BuildRequest[], options: BuildOptions): Promise<Program[]>;
