import type { ScriptStart } from "../../io/launch.ts";
import run from "./commands/run.ts";
import { exitAfter } from "./exit.ts";
import { invoke } from "./invoke.ts";

export const start: ScriptStart = (warmed) => void exitAfter((words) => invoke(run, words)).then(warmed);
