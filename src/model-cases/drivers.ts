// Carries a boot's calls to an adapter in C or TypeScript.

import { VIOLATION_PREFIX } from "../../runner/bugs/bug-data.ts";
import type { Boot, Driver, Failure, Subject } from "../../runner/subject.ts";
import type { AdapterDevice, AdapterFactory } from "../models/adapter.ts";
import { type Call, isBuffer, NO_BYTES, type Reply, type Signature, type Violation } from "../models/calls.ts";
import { type AnyModel, callsOf, type Setup } from "../models/model.ts";
import type { Caller, CallSource } from "./session.ts";
import { type CallTable, callTable, errorReply, mayBeIoError, Wire } from "./wire.ts";

/** What a TypeScript case passes to `drive`. */
interface Driven {
  /** An adapter, or a function that makes one. */
  adapter?: unknown;
  bd: AdapterDevice;
}

/** What a boot needs of its case. */
export interface CaseContext {
  /** The suite's defines, by slot. */
  defineNames: readonly string[];
  options: Setup["options"];
  /** Where the case is. */
  place?: Pick<Failure, "file" | "line">;
  /** Used where the case's code gives none. */
  adapter?: AdapterFactory;
  /** The state that the store starts in, if it is not a new one. */
  existing?: unknown;
}

const DONE: Reply = { value: 0, error: undefined, data: NO_BYTES };
const NO_RESULT = new Uint8Array(4);
const ABSENT: Reply = { value: 0, error: "ENOENT", data: NO_BYTES };

function replyOf(result: unknown, { takes, returns }: Signature): Reply {
  // An arrow function often returns a count without meaning to, so only a negative number is taken for an error code.
  if (typeof result === "number" && result < 0 && returns !== undefined) return errorReply(result);
  if (typeof result === "number") return { value: result, data: NO_BYTES };
  const data = typeof result === "string" ? Buffer.from(result) : result;
  if (data instanceof Uint8Array) return { value: data.length, data: new Uint8Array(data) };
  return result === false || ((result === undefined || result === null) && takes.some(isBuffer)) ? ABSENT : DONE;
}

/** An error with a code such as `ENOENT` is an answer. Any other is a crash. */
function replyOfError(error: unknown): Reply {
  const code = (error as { code?: unknown } | undefined)?.code;
  if (typeof code === "string" && /^E[A-Z]+$/.test(code)) return { value: 0, error: code, data: NO_BYTES };
  throw error;
}

function callTableOf(model: AnyModel, { options }: CaseContext): CallTable {
  const calls = callsOf(model, options);
  // Nothing reads the result of the default mount, so it can only be a status.
  return callTable(model.mount ? calls : { ...calls, mount: { ...calls.mount, returns: "status" } });
}

class BootDriver implements Driver {
  violation: Violation | undefined;
  /** The store passed on the I/O error that the schedule injects, so it is mounted again. */
  restart = false;
  finished = false;
  /** The model threw an error, or the adapter does not fit it. That says nothing of the store. */
  toolError = false;
  private readonly boot: Boot;
  private readonly caller: Caller;
  private readonly context: CaseContext;
  private readonly table: CallTable;
  private readonly mayRestart: boolean;
  private wire: Wire | undefined;
  private calls: CallSource | undefined;

  constructor(boot: Boot, caller: Caller, context: CaseContext, table: CallTable, mayRestart: boolean) {
    this.boot = boot;
    this.caller = caller;
    this.context = context;
    this.table = table;
    this.mayRestart = mayRestart;
  }

  exchange(message: Uint8Array): Uint8Array {
    if (this.wire === undefined) {
      this.wire = new Wire(this.table);
      this.begin(this.wire.presentCalls(message));
      message = NO_RESULT;
    }
    const { wire } = this;
    const { pending } = wire;
    wire.pending = undefined;
    if (pending !== undefined) return pending;
    const reply = wire.decode(message);
    if (reply.data !== NO_BYTES && !this.caller.isQuick) reply.data = new Uint8Array(reply.data);
    const next = this.advance(reply);
    return next === undefined ? wire.stop() : wire.encode(next);
  }

  async drive(given: unknown): Promise<void> {
    const { adapter: source = this.context.adapter, bd } = given as Driven;
    const defines = new Proxy({}, { get: (_, name) => this.define(String(name)) });
    const adapter = typeof source === "function" ? await source(bd, defines) : source;
    const has = (name: string): boolean => typeof adapter?.[name] === "function";
    const lacking = [...this.table.keys()].filter((name) => !this.table.get(name)?.optional && !has(name));
    if (lacking.length > 0) {
      this.toolError = true;
      throw new TypeError(`the adapter lacks ${lacking.join(", ")}, which the model ${this.caller.model.name} needs`);
    }
    this.begin(has);
    for (let next = this.advance(DONE); next !== undefined; ) {
      let reply: Reply;
      try {
        // A copy, since the model goes on using its own.
        const result = adapter[next.name](
          ...next.values.map((value) => (typeof value === "object" ? value.slice() : value)),
        );
        reply = replyOf(result instanceof Promise ? await result : result, this.table.get(next.name) as Signature);
      } catch (error) {
        reply = replyOfError(error);
      }
      next = this.advance(reply);
    }
  }

  private define(name: string): number {
    const slot = this.context.defineNames.indexOf(name);
    return slot === -1 ? 0 : Number(this.boot.define(slot));
  }

  private begin(has: Setup["has"]): void {
    const { options, existing } = this.context;
    const { sectors } = this.boot.device.config;
    const sectorSizes = sectors.length > 0 ? sectors.map(([, size]) => size) : undefined;
    this.calls = this.caller.boot(this.boot, {
      options,
      has,
      sectorSizes,
      existing,
      define: (name) => this.define(name),
    });
  }

  private advance(reply: Reply): Call | undefined {
    // The store may have caught the cut.
    const { stopped, board } = this.boot.device;
    if (stopped !== undefined) throw stopped;
    this.restart = this.mayRestart && board.hadIoError && mayBeIoError(reply);
    if (this.restart) return undefined;
    try {
      const step = (this.calls as CallSource).next(reply);
      this.finished = step.done === true;
      return step.done ? undefined : step.value;
    } catch (error) {
      if (error instanceof Error && error.name === "Violation") this.violation = error as Violation;
      else this.toolError = this.boot.device.stopped === undefined;
      throw error;
    }
  }
}

/** The engine's subject, with a driver for each boot that makes the calls of that boot's caller. */
export function drivenSubject(subject: Subject, context: CaseContext, callerOf: (boot: Boot) => Caller): Subject {
  let table: CallTable | undefined;
  const run = (boot: Boot, mayRestart: boolean): ReturnType<Subject["boot"]> => {
    const caller = callerOf(boot);
    table ??= callTableOf(caller.model, context);
    const driver = new BootDriver(boot, caller, context, table, mayRestart);
    const judge = (failure: Failure | undefined): ReturnType<Subject["boot"]> => {
      const { violation, restart, finished } = driver;
      if (violation) {
        // The stack would show only the glue.
        const { message, symptom, victims } = violation;
        return { message, signature: VIOLATION_PREFIX + symptom, victims, ...context.place };
      }
      if (failure !== undefined && driver.toolError) return { ...failure, toolError: true };
      if (failure !== undefined || finished || boot.device.stopped !== undefined) return failure;
      if (restart) return run(boot, false);
      return { message: "the case ended before its workload did", signature: "ended early", toolError: true };
    };
    const { device, meter, output } = boot;
    const result = subject.boot({
      device,
      meter,
      output,
      driver,
      probe: boot.probe,
      isQuick: caller.isQuick,
      define: (slot) => boot.define(slot),
      warn: (message) => boot.warn?.(message),
    });
    return result instanceof Promise ? result.then(judge) : judge(result);
  };
  return {
    deterministic: subject.deterministic,
    fixture: subject.fixture,
    boot: (boot) => run(boot, true),
    frames: (error) => subject.frames(error),
    probed: subject.probed,
  };
}
