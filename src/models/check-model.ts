// The conformance test of a model: it needs no store.

import { isDeepStrictEqual } from "node:util";
import { isBuffer, PARAMETER_TYPES } from "./calls.ts";
import type { AnyModel, Model, Operation, Setup } from "./model.ts";
import { interruptedStates, OUTCOMES_MAX, rebootedStates, refusedStates } from "./progress.ts";
import { generatedScript } from "./script.ts";

const REQUIRED = ["start", "operation", "perform", "apply", "observe"] as const;
const IDENTIFIER = /^[A-Za-z_]\w*$/;

/** What is wrong with the shape of a model. */
export function rejectModel(model: Partial<AnyModel> | undefined): string | undefined {
  if (typeof model !== "object" || model === null) return "it must be an object, as made by defineModel";
  if (!IDENTIFIER.test(model.name ?? "")) return "`name` must be a word that can stand in the name of a C function";
  const lacking = REQUIRED.find((name) => typeof model[name] !== "function");
  if (lacking !== undefined) return `it lacks the function \`${lacking}\``;
  if (model.mount === undefined && model.calls?.mount === undefined) return "`calls` must have `mount`";
  for (const [name, { takes } = { takes: undefined }] of Object.entries(model.calls ?? {})) {
    if (!IDENTIFIER.test(name) || !Array.isArray(takes) || takes.some((type) => !PARAMETER_TYPES.includes(type))) {
      return `the call \`${name}\` must be { takes: [...] }, with each of those one of ${PARAMETER_TYPES.join(", ")}`;
    }
    if (takes.filter(isBuffer).length > 1) return `the call \`${name}\` takes more than one buffer`;
  }
  return undefined;
}

/** Whether a TOML file can hold a value, and give it back the same. */
function isPlain(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isPlain);
  if (typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value))) {
    return Object.values(value).every((field) => field === undefined || isPlain(field));
  }
  return typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
}

/** A copy that shares only functions, to show a change made in place. */
function copyOf(value: unknown): unknown {
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, copyOf(item)]));
  if (value instanceof Set) return new Set(value);
  if (Array.isArray(value)) return value.map(copyOf);
  if (typeof value !== "object" || value === null) return value;
  const fields = Object.entries(value).map(([key, item]) => [key, copyOf(item)]);
  return Object.setPrototypeOf(Object.fromEntries(fields), Object.getPrototypeOf(value));
}

function rejectStep(model: AnyModel, state: unknown, operation: Operation): string | undefined {
  if (typeof operation?.op !== "string" || !isPlain(operation)) {
    return "an operation must have a text `op`, and hold only text, numbers, booleans, arrays and plain objects";
  }
  const rejected = model.reject?.(operation);
  if (rejected !== undefined) return `\`reject\` refuses an operation that was drawn: ${rejected}`;
  const before = copyOf(state);
  const effects: Record<string, () => readonly unknown[]> = {
    apply: () => [model.apply(state, operation)],
    reboot: () => rebootedStates(model, state),
    interrupted: () => interruptedStates(model, state, operation),
    refused: () => refusedStates(model, state, operation),
  };
  for (const [name, effect] of Object.entries(effects)) {
    const states = effect();
    if (!isDeepStrictEqual(state, before)) return `\`${name}\` changes the state that it is given`;
    if (!isDeepStrictEqual(states, effect())) return `\`${name}\` gives another answer when it is asked again`;
    if (states.length < 1 || states.length > OUTCOMES_MAX) return `\`${name}\` must give 1 to ${OUTCOMES_MAX} states`;
  }
  return undefined;
}

/** Walks a few drawn workloads from `start`. Returns what the model does that would make replays unsound, if anything. */
export function checkModel<State, Op extends Operation, Mix, View>(
  checked: Model<State, Op, Mix, View>,
  start: State,
  setup: Setup,
): string | undefined {
  const model = checked as unknown as AnyModel;
  for (let seed = 0; seed < 4; seed++) {
    const scripts = [0, 1].map(() => generatedScript(model, start, setup, { seed, length: 20, exclude: [] }));
    let [state, previous]: [unknown, Operation | undefined] = [start, undefined];
    for (let index = 0; ; index++) {
      const [operation, again] = scripts.map((script) => script(index, state, previous));
      if (operation === undefined) break;
      const reason = isDeepStrictEqual(operation, again)
        ? rejectStep(model, state, operation)
        : "the same seed drew two operations";
      if (reason !== undefined)
        return `${reason}, at ${JSON.stringify(operation, (_, value) => (typeof value === "bigint" ? `${value}n` : value))}`;
      [state, previous] = [model.apply(state, operation), operation];
    }
  }
  return undefined;
}
