import { generatedScript, listedScript } from "../models/script.js";
import { excludedTraits } from "../models/traits.js";
import { contextOf, DEFAULT_LENGTH, modelOf } from "./case-data.js";
import { drivenSubject } from "./drivers.js";
import { Session } from "./session.js";

/** Without `operations`, `POWERLOSS_SEED` decides the workload. */
function scriptOf(model, { operations, options, exclude }) {
  if (operations !== undefined) return () => listedScript(operations);
  const generation = { length: Number(options.length ?? DEFAULT_LENGTH), exclude: excludedTraits(model, exclude) };
  return (start, setup) =>
    generatedScript(model, start, setup, { ...generation, seed: setup.define("POWERLOSS_SEED") });
}
/** Gives the boots of each such case their driver. */
export async function driveFuzzCases(program, loaded) {
  const subjects = new Map();
  for (const [index, data] of Object.entries(program.fuzz)) {
    const [model, context] = [await modelOf(data), await contextOf(data, program.defineNames)];
    // A session only saves work, and is good for as long as the defines stay the same, which they do for a device.
    const sessions = new WeakMap();
    const sessionOf = ({ device }) =>
      sessions.get(device) ?? sessions.set(device, new Session(model, scriptOf(model, data))).get(device);
    subjects.set(Number(index), () => drivenSubject(loaded.subject(Number(index)), context, sessionOf));
  }
  return { ...loaded, subject: (index) => subjects.get(index)?.() ?? loaded.subject(index) };
}
