// Carries a boot's calls to an adapter in C or TypeScript.
import { isBuffer, NO_BYTES } from "../models/calls.js";
import { callsOf } from "../models/model.js";
import { errorReply, Wire } from "./wire.js";
/** Begins the signature of a failure that a model found. */
export const VIOLATION_PREFIX = "fuzz: ";
const DONE = { value: 0, data: NO_BYTES };
const ABSENT = { value: 0, error: "ENOENT", data: NO_BYTES };
function replyOf(result, { takes, returns }) {
  // An arrow function often returns a count by the way, so only a negative number is taken for an error code.
  if (typeof result === "number" && result < 0 && returns !== undefined) return errorReply(result);
  if (typeof result === "number") return { value: result, data: NO_BYTES };
  const data = typeof result === "string" ? Buffer.from(result) : result;
  if (data instanceof Uint8Array) return { value: data.length, data: new Uint8Array(data) };
  return result === false || ((result === undefined || result === null) && takes.some(isBuffer)) ? ABSENT : DONE;
}
/** An error with a code such as `ENOENT` is an answer. Any other is a crash. */
function replyOfError(error) {
  const code = error?.code;
  if (typeof code === "string" && /^E[A-Z]+$/.test(code)) return { value: 0, error: code, data: NO_BYTES };
  throw error;
}
class BootDriver {
  violation;
  /** The store reported the device's one I/O error, to which the answer is to start again. */
  restart = false;
  finished = false;
  boot;
  session;
  context;
  signatures;
  mayRestart;
  wire;
  calls;
  constructor(boot, session, context, mayRestart) {
    this.boot = boot;
    this.session = session;
    this.context = context;
    const calls = callsOf(session.model, context.options);
    // Nothing reads the result of the default mount, so it can only be a status.
    this.signatures = session.model.mount ? calls : { ...calls, mount: { ...calls.mount, returns: "status" } };
    this.mayRestart = mayRestart;
  }
  exchange(message) {
    if (this.wire === undefined) {
      this.wire = new Wire(this.signatures);
      const present = this.wire.presentCalls(message);
      this.begin((name) => present.has(name));
      message = new Uint8Array(4);
    }
    const { wire } = this;
    const { pending } = wire;
    wire.pending = undefined;
    if (pending !== undefined) return pending;
    const next = this.advance(wire.decode(message));
    return next === undefined ? wire.stop() : wire.encode(next);
  }
  async drive(given) {
    const { adapter: source = this.context.adapter, bd } = given;
    const defines = new Proxy({}, { get: (_, name) => this.define(String(name)) });
    const adapter = typeof source === "function" ? await source(bd, defines) : source;
    const has = (name) => typeof adapter?.[name] === "function";
    const lacking = Object.keys(this.signatures).filter((name) => !this.signatures[name].optional && !has(name));
    if (lacking.length > 0) {
      throw new TypeError(`the adapter lacks ${lacking.join(", ")}, which the model ${this.session.model.name} needs`);
    }
    this.begin(has);
    for (let next = this.advance(DONE); next !== undefined; ) {
      let reply;
      try {
        // A copy, since the model goes on using its own.
        const result = adapter[next.name](
          ...next.values.map((value) => (typeof value === "object" ? value.slice() : value)),
        );
        reply = replyOf(result instanceof Promise ? await result : result, this.signatures[next.name]);
      } catch (error) {
        reply = replyOfError(error);
      }
      next = this.advance(reply);
    }
  }
  define(name) {
    const slot = this.context.defineNames.indexOf(name);
    return slot === -1 ? 0 : Number(this.boot.define(slot));
  }
  begin(has) {
    const { options } = this.context;
    const { sectors } = this.boot.device.config;
    const sectorSizes = sectors.length > 0 ? sectors.map(([, size]) => size) : undefined;
    this.calls = this.session.boot(this.boot, { options, has, sectorSizes, define: (name) => this.define(name) });
  }
  advance(reply) {
    // The store may have caught the cut.
    const { stopped } = this.boot.device;
    if (stopped !== undefined) throw stopped;
    this.restart = this.mayRestart && reply.error === "EIO";
    if (this.restart) return undefined;
    try {
      const step = this.calls.next(reply);
      this.finished = step.done === true;
      return step.done ? undefined : step.value;
    } catch (error) {
      if (error instanceof Error && error.name === "Violation") this.violation = error;
      throw error;
    }
  }
}
/** The engine's subject, steered by whichever session is current. */
export function drivenSubject(subject, context, sessionOf) {
  const run = (boot, mayRestart) => {
    const driver = new BootDriver(boot, sessionOf(boot), context, mayRestart);
    const judge = (failure) => {
      const { violation, restart, finished } = driver;
      if (violation) {
        // The stack would show only the glue.
        return { message: violation.message, signature: VIOLATION_PREFIX + violation.symptom, ...context.place };
      }
      if (failure !== undefined || finished || boot.device.stopped !== undefined) return failure;
      if (restart) return run(boot, false);
      return { message: "the case ended before its workload did", signature: "ended early" };
    };
    const { device, meter, output } = boot;
    const result = subject.boot({ device, meter, output, driver, define: (slot) => boot.define(slot) });
    return result instanceof Promise ? result.then(judge) : judge(result);
  };
  return {
    deterministic: subject.deterministic,
    fixture: subject.fixture,
    boot: (boot) => run(boot, boot.device.config.ioErrorAt !== 0),
    frames: (error) => subject.frames(error),
  };
}
