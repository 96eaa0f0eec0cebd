// Finds out which of the states that a model allows the store is in.
import { inspect, isDeepStrictEqual } from "node:util";
import type { Victim } from "../../runner/subject.ts";
import { type Calls, Violation } from "../models/calls.ts";
import type { AnyModel } from "../models/model.ts";
import { OUTCOMES_MAX } from "../models/progress.ts";

export function compareView(model: AnyModel, state: unknown, view: unknown): Violation | undefined {
  if (model.compare) return model.compare(state, view);
  if (isDeepStrictEqual(state, view)) return undefined;
  const show = (value: unknown): string => inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY });
  return new Violation("wrong-state", "the store is not as it should be", show(state), show(view));
}

/** Returns the index of the first state that fits. `when` begins the message if none does. */
export function* settle(
  model: AnyModel,
  states: readonly unknown[],
  when: () => string,
  victimOf?: (name: string | number) => Victim,
): Calls<number> {
  if (states.length === 0 || states.length > OUTCOMES_MAX) {
    throw new RangeError(`an operation must leave 1 to ${OUTCOMES_MAX} possible states, not ${states.length}`);
  }
  const view = yield* model.observe(states);
  const violations: Violation[] = [];
  for (const state of states) {
    const violation = compareView(model, state, view);
    if (violation === undefined) return violations.length;
    violations.push(violation);
  }
  // The others differ by the operation itself as well, which is no part of the damage.
  const least = Math.min(...violations.map(({ distance }) => distance));
  const nearest = violations.filter(({ distance }) => distance === least);
  const messages = [...new Set(nearest.map(({ message }) => message))];
  const [{ symptom, harmed = [] }] = nearest;
  const reasons = messages.map((message) => `- ${message.replaceAll("\n", "\n  ")}`);
  const what = messages.length === 1 ? messages : ["the store is in none of the states allowed:", ...reasons];
  const violation = new Violation(symptom, `${when()}, ${what.join("\n")}`);
  if (victimOf && harmed.length > 0) violation.victims = [...new Set(harmed.map(victimOf))];
  throw violation;
}
