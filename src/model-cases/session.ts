// One boot of a fuzz case: recover, check, and go on with the script.

import { inspect, isDeepStrictEqual } from "node:util";
import type { Boot, Victim } from "../../runner/subject.ts";
import { type Calls, must, quote, Violation } from "../models/calls.ts";
import type { AnyModel, Operation, Setup } from "../models/model.ts";
import {
  Code,
  interruptedStates,
  OUTCOMES_MAX,
  Progress,
  rebootedStates,
  refusedStates,
  restartedStates,
} from "../models/progress.ts";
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

function* startState(model: AnyModel, setup: Setup): Calls<unknown> {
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
  /** Whether the operation in flight has asked for a reboot, and no cut has come since. */
  private restarting = false;
  /** The board's count of reboots when the first try at this mount began. */
  private rebootsBeforeMount = 0;
  private readonly makeScript: ScriptMaker;
  private readonly observer: StepObserver | undefined;

  constructor(model: AnyModel, makeScript: ScriptMaker, observer?: StepObserver) {
    this.model = model;
    this.makeScript = makeScript;
    this.observer = observer;
  }

  *boot({ device, output }: Boot, setup: Setup): Calls {
    const { model, observer } = this;
    const { board } = device;
    const ledger = device.openLedger();
    const codes = ledger.subarray(1);
    const start = yield* startState(model, setup);
    this.setup = setup;
    this.progress ??= new Progress(model, this.makeScript(start, setup), start);
    const { progress } = this;

    progress.seek(codes);

    const pause = (): void => {
      observer?.end();
      device.idle();
    };

    // A reboot is part of the step that led to it, so a cut that was planned for that step still comes.
    if (board.reboots === 0) {
      [this.restarting, this.rebootsBeforeMount] = [false, 0];
      observer?.begin();
    }
    output?.("mount\n");
    this.mounted = ledger[0] !== 0;
    if (this.mounted) model.audit?.(device, progress.state, { kind: "crash" }, setup);
    const context = { restarts: board.reboots - this.rebootsBeforeMount, start, setup };
    const outcome = yield* model.mount ? model.mount(!this.mounted, context) : must("mount");
    if (outcome === "restart") board.reboot();
    this.rebootsBeforeMount = board.reboots + 1;
    ledger[0] = 1;
    this.mounted = true;
    yield* this.checkRecovery(progress, codes);
    pause();

    const scratch = new Map<unknown, unknown>();
    const firstIndex = progress.index;
    for (let operation = progress.next(); operation !== undefined; operation = progress.next()) {
      const { index, state } = progress;
      observer?.begin(index, operation);
      const skipped = model.applies?.(state, operation) === false;
      output?.(`${index + 1}. ${describeOperation(model, operation)}${skipped ? "  (skipped)" : ""}\n`);
      if (skipped) this.finish(codes, Code.skipped, state);
      else {
        codes[progress.log.length] = Code.inFlight;
        const result = yield* model.perform(state, operation, scratch);
        this.restarting = result === "restart";
        if (this.restarting) board.reboot();
        const refused = result === "refused";
        if (refused) {
          output?.("   (refused)\n");
          this.refusing = true;
          const states = refusedStates(model, state, operation);
          const seen = yield* this.settle(states, `after ${describeOperation(model, operation)} was refused`);
          this.finish(codes, Code.refused + seen, states[seen]);
        } else this.finish(codes, Code.done, model.apply(state, operation));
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

  private finish(codes: Uint8Array, code: number, state: unknown): void {
    const progress = this.progress as Progress;
    if (progress.log.length + 1 >= codes.length) throw new RangeError("the workload is too long for the ledger");
    this.refusing = this.restarting = false;
    codes[progress.log.length] = code;
    progress.append(code, state);
  }

  /** After a mount, finds what came of the boot before it. */
  private *checkRecovery(progress: Progress, codes: Uint8Array): Calls {
    const { model } = this;
    const { state, isWarm } = progress;
    const inFlight = codes[progress.log.length] === Code.inFlight ? progress.next() : undefined;
    if (inFlight !== undefined) {
      const [code, statesOf, when] = this.restarting
        ? [Code.restarted, restartedStates, "after"]
        : [Code.interrupted, interruptedStates, "after a cut in"];
      const states = statesOf(model, state, inFlight);
      const victimOf = (name: string | number): Victim =>
        model.writes?.(state, inFlight, name) ? "written" : "bystander";
      const seen = yield* this.settle(
        states,
        `${when} ${describeOperation(model, inFlight)}`,
        model.writes && victimOf,
      );
      this.finish(codes, code + seen, states[seen]);
    } else if (isWarm || model.restarted) {
      const states = rebootedStates(model, state);
      const seen = yield* this.settle(states, progress.log.length > 0 ? "after a cut between calls" : "after mounting");
      if (isWarm || states[seen] !== state) this.finish(codes, Code.rebooted + seen, states[seen]);
    } else yield* this.settle([state], "after mounting");
  }

  /** Finds which of these states the store is in. */
  private *settle(
    states: readonly unknown[],
    when: string,
    victimOf?: (name: string | number) => Victim,
  ): Calls<number> {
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
    const [{ symptom, harmed = [] }] = nearest;
    const reasons = messages.map((message) => `- ${message.replaceAll("\n", "\n  ")}`);
    const what = messages.length === 1 ? messages : ["the store is in none of the states allowed:", ...reasons];
    const violation = new Violation(symptom, `${when}, ${what.join("\n")}`);
    if (victimOf && harmed.length > 0) violation.victims = [...new Set(harmed.map(victimOf))];
    throw violation;
  }
}

function compareView(model: AnyModel, state: unknown, view: unknown): Violation | undefined {
  if (model.compare) return model.compare(state, view);
  if (isDeepStrictEqual(state, view)) return undefined;
  const show = (value: unknown): string => inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY });
  return new Violation("wrong-state", "the store is not as it should be", show(state), show(view));
}
