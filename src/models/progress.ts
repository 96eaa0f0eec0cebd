// All that a fuzz case remembers across a cut is in the ledger: a byte for the first mount, and then a log with a byte
// for each operation and each reboot. The model's state is rebuilt from those, so a boot depends on nothing that a
// snapshot lacks.
import { LEDGER_BYTES } from "../../emubd/config.ts";
import type { AnyModel, Operation } from "./model.ts";

/** Each may be followed by a reboot. The ledger also has the first byte, and a zero after the log. */
export const OPERATIONS_MAX = LEDGER_BYTES / 2 - 1;
/** The most states that one operation and the reboot after it may leave. */
export const OUTCOMES_MAX = 64;

/** The last four are added to the index of the state that the store was then seen in. */
export const Code = {
  end: 0,
  inFlight: 1,
  done: 2,
  skipped: 3,
  restarted: 0x20,
  refused: 0x40,
  interrupted: 0x80,
  rebooted: 0xc0,
} as const;

export const wasRefused = (code: number): boolean => code >= Code.refused && code < Code.interrupted;

/** Gives each operation, or undefined after the last. The same arguments must give the same answer. */
export type Script = (index: number, state: unknown, previous: Operation | undefined) => Operation | undefined;

export function rebootedStates(model: AnyModel, state: unknown): readonly unknown[] {
  return model.reboot?.(state) ?? [state];
}

export function interruptedStates(model: AnyModel, state: unknown, operation: Operation): readonly unknown[] {
  const states = model.interrupted?.(state, operation) ?? [state, model.apply(state, operation)];
  return states.flatMap((left) => rebootedStates(model, left));
}

export function restartedStates(model: AnyModel, state: unknown, operation: Operation): readonly unknown[] {
  const states = model.restarted?.(state, operation) ?? [model.apply(state, operation)];
  const most = Code.refused - Code.restarted;
  if (states.length > most) throw new RangeError(`a restart must leave at most ${most} possible states`);
  return states;
}

export function refusedStates(model: AnyModel, state: unknown, operation: Operation): readonly unknown[] {
  return model.refused?.(state, operation) ?? [state];
}

/** The states along one path through a script. It is only a cache: `seek` makes it agree with any ledger. */
export class Progress {
  /** What came of each operation that is over. */
  readonly codes: number[] = [];
  /** The state before each of those, and now. */
  readonly states: unknown[];
  /** The log, with where each entry started from. */
  readonly log: { code: number; index: number; state: unknown }[] = [];
  private readonly operations: Operation[] = [];
  private readonly model: AnyModel;
  private readonly script: Script;

  constructor(model: AnyModel, script: Script, start: unknown) {
    this.model = model;
    this.script = script;
    this.states = [start];
  }

  get index(): number {
    return this.codes.length;
  }

  get state(): unknown {
    return this.states[this.index];
  }

  /** Whether anything has been done since RAM was last lost. */
  get isWarm(): boolean {
    return (this.log.at(-1)?.code ?? Code.rebooted) < Code.interrupted;
  }

  /** The first operation that is not over. */
  next(): Operation | undefined {
    const { index, operations } = this;
    if (operations.length === index && index < OPERATIONS_MAX) {
      const operation = this.script(index, this.state, operations.at(-1));
      if (operation !== undefined) operations.push(operation);
    }
    return operations[index];
  }

  append(code: number, state: unknown): void {
    this.log.push({ code, index: this.index, state: this.state });
    if (code < Code.rebooted) this.codes.push(code);
    this.states[this.index] = state;
    this.operations.length = this.index;
  }

  /** Moves to the end of this log, or to the operation in flight. */
  seek(codes: Uint8Array): void {
    const { log } = this;
    const shared = log.findIndex(({ code }, position) => code !== codes[position]);
    if (shared !== -1) {
      const [{ index, state }] = log.splice(shared);
      this.codes.length = this.operations.length = this.states.length = index;
      this.states.push(state);
    }
    while (codes[log.length] > Code.inFlight) this.append(codes[log.length], this.outcome(codes[log.length]));
  }

  private outcome(code: number): unknown {
    const { model, state } = this;
    if (code >= Code.rebooted) return rebootedStates(model, state)[code - Code.rebooted];
    const operation = this.next();
    if (operation === undefined) throw new Error("the ledger was changed; in a fuzz case it belongs to the model");
    if (code >= Code.interrupted) return interruptedStates(model, state, operation)[code - Code.interrupted];
    if (code >= Code.refused) return refusedStates(model, state, operation)[code - Code.refused];
    if (code >= Code.restarted) return restartedStates(model, state, operation)[code - Code.restarted];
    return code === Code.done ? model.apply(state, operation) : state;
  }
}
