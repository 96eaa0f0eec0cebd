// Lets `brownout run` boot a case that has a model: each boot gets a driver, which makes the model's calls.
import type { Boot, Subject } from "../../runner/subject.ts";
import type { LoadedProgram, Program } from "../engines/engine.ts";
import type { AnyModel } from "../models/model.ts";
import { generatedScript, listedScript, type ScriptMaker } from "../models/script.ts";
import { excludedTraits } from "../models/traits.ts";
import { type CaseData, contextOf, DEFAULT_LENGTH, modelOf } from "./case-data.ts";
import { modelSubject } from "./existing.ts";
import { Session } from "./session.ts";

/** Without `operations`, `POWERLOSS_SEED` decides the workload. */
function scriptOf(model: AnyModel, { operations, options, exclude }: CaseData): ScriptMaker {
  if (operations !== undefined) return () => listedScript(operations);
  const generation = { length: Number(options.length ?? DEFAULT_LENGTH), exclude: excludedTraits(model, exclude) };
  return (start, setup) =>
    generatedScript(model, start, setup, { ...generation, seed: setup.define("POWERLOSS_SEED") });
}

/** Gives the boots of each such case their driver. */
export async function driveFuzzCases(program: Program, loaded: LoadedProgram): Promise<LoadedProgram> {
  const subjects = new Map<number, () => Subject>();
  for (const [index, data] of Object.entries(program.fuzz as Record<string, CaseData>)) {
    const [model, context] = [await modelOf(data), await contextOf(data, program.defineNames)];
    // A session only saves work, and is good for as long as the defines stay the same, which they do for a device.
    const sessions = new WeakMap<Boot["device"], Session>();
    const sessionOf = ({ device }: Boot): Session =>
      sessions.get(device) ?? (sessions.set(device, new Session(model, scriptOf(model, data))).get(device) as Session);
    subjects.set(Number(index), () => modelSubject(loaded.subject(Number(index)), context, sessionOf));
  }
  return { ...loaded, subject: (index) => subjects.get(index)?.() ?? loaded.subject(index) };
}
