// One boot of a fuzz case: recover, check, and go on with the script.

import { inspect, isDeepStrictEqual } from "node:util";
import type { Boot } from "../../runner/subject.ts";
import { type Calls, must, quote, Violation } from "../models/calls.ts";
import type { AnyModel, Operation, Setup } from "../models/model.ts";
import { Code, interruptedStates, OUTCOMES_MAX, Progress, rebootedStates, refusedStates } from "../models/progress.ts";
import type { ScriptMaker } from "../models/script.ts";

/** Lets the fuzzer place cuts by operation, where a test ID counts writes. */
export interface StepObserver {
  /** Before an operation, or with no index before a mount and its check. */
  begin(index?: number, operation?: Operation): void;
  /** After either, just before the place for a cut between calls. */
  end(): void;
}

export function describeOperation(model: AnyModel, operation: Operation): string {
  const { op, ...fields } = operation;
  const plain = (): string => [op, ...Object.entries(fields).map(([key, value]) => `${key}=${quote(value)}`)].join(" ");
  return model.describe?.(operation) ?? plain();
}

function isCalls(value: unknown): value is Calls<unknown> {
  return Object.prototype.toString.call(value) === "[object Generator]";
}

export function* startState(model: AnyModel, setup: Setup): Calls<unknown> {
  const started = model.start(setup);
  return isCalls(started) ? yield* started : started;
}

/** A script on one configuration. */
export class Session {
  readonly model: AnyModel;
  /** Both are set by the first boot. */
  setup: Setup | undefined;
  progress: Progress | undefined;
  /** Whether this boot has passed a mount, or an earlier one did. */
  mounted = false;
  /** Whether the operation in flight has been refused, and what it left is being checked. */
  refusing = false;
  private readonly makeScript: ScriptMaker;
  private readonly observer: StepObserver | undefined;

  constructor(model: AnyModel, makeScript: ScriptMaker, observer?: StepObserver) {
    this.model = model;
    this.makeScript = makeScript;
    this.observer = observer;
  }

  *boot({ device, output }: Boot, setup: Setup): Calls {
    const { model, observer } = this;
    const ledger = device.openLedger();
    const codes = ledger.subarray(1);
    const start = yield* startState(model, setup);
    this.setup = setup;
    this.progress ??= new Progress(model, this.makeScript(start, setup), start);
    const { progress } = this;

    progress.seek(codes);

    const finish = (code: number, state: unknown): void => {
      this.refusing = false;
      codes[progress.log.length] = code;
      progress.append(code, state);
    };
    const pause = (): void => {
      observer?.end();
      device.idle();
    };

    observer?.begin();
    output?.("mount\n");
    this.mounted = ledger[0] !== 0;
    if (this.mounted) model.audit?.(device, progress.state, { kind: "crash" }, setup);
    yield* model.mount ? model.mount(!this.mounted) : must("mount");
    ledger[0] = 1;
    this.mounted = true;
    const cut = codes[progress.log.length] === Code.inFlight ? progress.next() : undefined;
    if (cut === undefined && progress.isWarm) {
      const states = rebootedStates(model, progress.state);
      const seen = yield* this.settle(states, "after a cut between calls");
      finish(Code.rebooted + seen, states[seen]);
    } else if (cut === undefined) yield* this.settle([progress.state], "after mounting");
    else {
      const states = interruptedStates(model, progress.state, cut);
      const seen = yield* this.settle(states, `after a cut in ${describeOperation(model, cut)}`);
      finish(Code.interrupted + seen, states[seen]);
    }
    pause();

    const scratch = new Map<unknown, unknown>();
    const firstIndex = progress.index;
    for (let operation = progress.next(); operation !== undefined; operation = progress.next()) {
      const { index, state } = progress;
      observer?.begin(index, operation);
      const skipped = model.applies?.(state, operation) === false;
      output?.(`${index + 1}. ${describeOperation(model, operation)}${skipped ? "  (skipped)" : ""}\n`);
      if (skipped) finish(Code.skipped, state);
      else {
        codes[progress.log.length] = Code.inFlight;
        const refused = (yield* model.perform(state, operation, scratch)) === "refused";
        if (refused) {
          output?.("   (refused)\n");
          this.refusing = true;
          const states = refusedStates(model, state, operation);
          const seen = yield* this.settle(states, `after ${describeOperation(model, operation)} was refused`);
          finish(Code.refused + seen, states[seen]);
        } else finish(Code.done, model.apply(state, operation));
        const firstInBoot = index === firstIndex;
        model.audit?.(device, state, { kind: refused ? "refused" : "done", operation, firstInBoot }, setup);
      }
      pause();
    }
    if (progress.index === firstIndex) return;
    observer?.begin(progress.index);
    yield* this.settle([progress.state], "at the end");
    model.audit?.(device, progress.state, { kind: "end" }, setup);
  }

  /** Finds which of these states the store is in. */
  private *settle(states: readonly unknown[], when: string): Calls<number> {
    if (states.length === 0 || states.length > OUTCOMES_MAX) {
      throw new RangeError(`an operation must leave 1 to ${OUTCOMES_MAX} possible states, not ${states.length}`);
    }
    const view = yield* this.model.observe(states);
    const violations: Violation[] = [];
    for (const state of states) {
      const violation = compareView(this.model, state, view);
      if (violation === undefined) return violations.length;
      violations.push(violation);
    }
    // The others differ by the operation itself as well, which is no part of the damage.
    const least = Math.min(...violations.map(({ distance }) => distance));
    const nearest = violations.filter(({ distance }) => distance === least);
    const messages = [...new Set(nearest.map(({ message }) => message))];
    const { symptom } = nearest[0];
    if (messages.length === 1) throw new Violation(symptom, `${when}, ${messages[0]}`);
    const reasons = messages.map((message) => `- ${message.replaceAll("\n", "\n  ")}`);
    throw new Violation(symptom, [`${when}, the store is in none of the states allowed:`, ...reasons].join("\n"));
  }
}

function compareView(model: AnyModel, state: unknown, view: unknown): Violation | undefined {
  if (model.compare) return model.compare(state, view);
  if (isDeepStrictEqual(state, view)) return undefined;
  const show = (value: unknown): string => inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY });
  return new Violation("wrong-state", "the store is not as it should be", show(state), show(view));
}
