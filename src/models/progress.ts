// All that a fuzz case remembers across a cut is in the ledger: a byte for the first mount, and then a log with a byte
// for each operation and each reboot. The model's state is rebuilt from those, so a boot depends on nothing that a
// snapshot lacks.
import { LEDGER_BYTES } from "../../emubd/config.ts";
import type { AnyModel, Operation } from "./model.ts";

/** Of a workload that is drawn for a test ID. Each may be followed by a reboot, and the ledger needs two more bytes. */
export const DRAWN_OPERATIONS_MAX = LEDGER_BYTES / 2 - 1;
/** Of one that is listed. So many fit since operations that succeed in a row share a byte. */
export const OPERATIONS_MAX = 2 ** 16;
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

/** In the ledger, these bytes stand for 2 to 29 times `done`. */
const DONE_RUN = { first: 4, last: 0x1f } as const;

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

/** What a boot would find, if the power failed now. */
export interface Position {
  /** The number of entries in the log. */
  readonly length: number;
  readonly state: unknown;
  /** Whether a mount has ever returned. */
  readonly mounted: boolean;
  readonly inFlight: Operation | undefined;
  /** Whether anything has been done since RAM was last lost. */
  readonly isWarm: boolean;
}

/** The states that a store may be in when it has been mounted after a cut. */
export function recoveredStates(model: AnyModel, { state, inFlight, isWarm }: Position): readonly unknown[] {
  if (inFlight !== undefined) return interruptedStates(model, state, inFlight);
  return isWarm || model.restarted ? rebootedStates(model, state) : [state];
}

interface Entry {
  readonly code: number;
  /** The number of operations before it. */
  readonly index: number;
  /** The state before it, if `keepsState`. */
  readonly state: unknown;
  /** Where it is in the ledger, and what that byte is as long as this is the last entry. */
  readonly at: number;
  readonly byte: number;
}

/** A long workload has too many states to keep. The others are worked out again when they are needed. */
const keepsState = (entry: number): boolean => entry < 512 || entry % 128 === 0;

function decodeLog(ledger: Uint8Array): { codes: number[]; inFlight: boolean } {
  const codes: number[] = [];
  let at = 1;
  for (; ledger[at] > Code.inFlight; at++) {
    const byte = ledger[at];
    if (byte < DONE_RUN.first || byte > DONE_RUN.last) codes.push(byte);
    else for (let count = byte - DONE_RUN.first + 2; count > 0; count--) codes.push(Code.done);
  }
  return { codes, inFlight: ledger[at] === Code.inFlight };
}

/** One path through a script. With a ledger it is only a cache, which `load` makes agree with that. */
export class Progress {
  readonly start: unknown;
  position: Position;
  /** What came of each operation that is over. */
  codes: number[] = [];
  private log: Entry[] = [];
  private operations: Operation[] = [];
  private ledger: Uint8Array | undefined;
  private recalled: { entry: Entry; state: unknown } | undefined;
  private readonly model: AnyModel;
  private readonly script: Script;

  constructor(model: AnyModel, script: Script, start: unknown) {
    this.model = model;
    this.script = script;
    this.start = start;
    this.position = { length: 0, state: start, mounted: false, inFlight: undefined, isWarm: false };
  }

  get index(): number {
    return this.codes.length;
  }

  get state(): unknown {
    return this.position.state;
  }

  get ledgerBytesLeft(): number {
    return LEDGER_BYTES - 2 - (this.log.at(-1)?.at ?? 0);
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

  noteMounted(): void {
    this.moveTo({ ...this.position, mounted: true });
  }

  noteInFlight(): void {
    const { length, state, mounted, isWarm } = this.position;
    this.moveTo({ length, state, mounted, inFlight: this.next(), isWarm });
  }

  append(code: number, state: unknown): void {
    const { log, index } = this;
    const { at = 0, byte = Code.end, code: last } = log.at(-1) ?? {};
    const joinsRun = code === Code.done && last === Code.done && byte < DONE_RUN.last;
    if (!joinsRun && this.ledgerBytesLeft === 0) throw new RangeError("the workload is too long for the ledger");
    log.push({
      code,
      index,
      state: keepsState(log.length) ? this.state : undefined,
      at: joinsRun ? at : at + 1,
      byte: joinsRun ? Math.max(byte + 1, DONE_RUN.first) : code,
    });
    if (code < Code.rebooted) this.codes.push(code);
    this.operations.length = this.index;
    const { mounted } = this.position;
    this.moveTo({ length: log.length, state, mounted, inFlight: undefined, isWarm: code < Code.interrupted });
  }

  /** Moves to where a ledger is, and keeps that up to date from then on. */
  load(ledger: Uint8Array): void {
    const { log } = this;
    const { codes, inFlight } = decodeLog(ledger);
    let shared = log.findIndex(({ code }, entry) => code !== codes[entry]);
    if (shared !== -1) {
      while (!keepsState(shared)) shared--;
      const [{ index, state }] = log.splice(shared);
      const isWarm = (log.at(-1)?.code ?? Code.rebooted) < Code.interrupted;
      this.codes.length = this.operations.length = index;
      this.position = { ...this.position, length: shared, state, isWarm };
    }
    this.ledger = undefined;
    for (const code of codes.slice(log.length)) {
      const operation = code < Code.rebooted ? this.next() : undefined;
      this.append(code, this.outcome(this.state, operation, code));
    }
    this.position = { ...this.position, mounted: ledger[0] !== 0, inFlight: inFlight ? this.next() : undefined };
    this.ledger = ledger;
  }

  /** The same path up to one of its positions. Another script goes on from there, after the operation in flight. */
  fork(position: Position, script: Script): Progress {
    const fork = new Progress(this.model, script, this.start);
    const index = this.log[position.length]?.index ?? this.index;
    fork.position = position;
    fork.log = this.log.slice(0, position.length);
    fork.codes = this.codes.slice(0, index);
    fork.operations = this.operations.slice(0, position.inFlight === undefined ? index : index + 1);
    return fork;
  }

  /** The state when the log had this many entries. It is quickest when they are asked for in order. */
  stateAt(length: number): unknown {
    const { log, recalled } = this;
    if (length === log.length) return this.state;
    let entry = length;
    while (!keepsState(entry) && log[entry] !== recalled?.entry) entry--;
    let state = log[entry] === recalled?.entry ? recalled.state : log[entry].state;
    for (; entry < length; entry++) state = this.outcome(state, this.operations[log[entry].index], log[entry].code);
    this.recalled = { entry: log[length], state };
    return state;
  }

  /** The state before each operation, and then the present one. */
  *states(): Generator<unknown> {
    for (const [entry, { code }] of this.log.entries()) if (code < Code.rebooted) yield this.stateAt(entry);
    yield this.state;
  }

  private moveTo(position: Position): void {
    const { ledger } = this;
    this.position = position;
    if (ledger === undefined) return;
    const { at = 0, byte = 0 } = this.log.at(-1) ?? {};
    ledger[at] = byte;
    ledger[0] = Number(position.mounted);
    ledger[at + 1] = position.inFlight === undefined ? Code.end : Code.inFlight;
  }

  private outcome(state: unknown, operation: Operation | undefined, code: number): unknown {
    const { model } = this;
    if (code >= Code.rebooted) return rebootedStates(model, state)[code - Code.rebooted];
    if (operation === undefined) throw new Error("the ledger was changed; in a fuzz case it belongs to the model");
    if (code >= Code.interrupted) return interruptedStates(model, state, operation)[code - Code.interrupted];
    if (code >= Code.refused) return refusedStates(model, state, operation)[code - Code.refused];
    if (code >= Code.restarted) return restartedStates(model, state, operation)[code - Code.restarted];
    return code === Code.done ? model.apply(state, operation) : state;
  }
}
