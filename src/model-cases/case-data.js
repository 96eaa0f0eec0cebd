// A fuzz case as a program holds it, and the model and adapter that it stands for.
import { ADAPTERS, builtInModel } from "../models/registry.js";
/** Of a workload that `brownout run` draws. */
export const DEFAULT_LENGTH = 30;
export async function modelOf({ model, format }) {
  if (typeof model === "object") return (await import("../models/user-model.js")).evaluateModel(model);
  return builtInModel(model, format);
}
export async function contextOf({ adapter, options, file, line }, defineNames) {
  return { defineNames, options, place: { file, line }, adapter: adapter && (await ADAPTERS[adapter].factory()) };
}
