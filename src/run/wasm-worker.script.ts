// The worker for plain C suites, which starts much sooner. Other suites import Brownout's modules, and must get the same
// classes as their worker has.
import type { ScriptStart } from "../../io/launch.ts";
import { attachFixtures } from "../engines/fixtures.ts";
import { load } from "../engines/wasm/load.ts";
import type { WasmProgram } from "../engines/wasm/program.ts";
import { serveJobs } from "./serve-jobs.ts";

export const start: ScriptStart = (keepCode) =>
  serveJobs(async (program: WasmProgram) => attachFixtures(program, await load(program)), keepCode);
