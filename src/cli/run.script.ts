import type { ScriptStart } from "../../io/launch.ts";
import { allowPatientJit } from "../run/patient-jit.ts";
import run from "./commands/run.ts";
import { exitAfter } from "./exit.ts";
import { invoke } from "./invoke.ts";

export const start: ScriptStart = (keepCode) => {
  if (keepCode === undefined) allowPatientJit();
  void exitAfter((words) => invoke(run, words)).then(keepCode);
};
