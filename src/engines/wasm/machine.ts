// Runs the boots of one program, and says why one failed.
import { InputError } from "../../../io/input-error.ts";
import type { Boot, Failure, Frame, ProbeKind } from "../../../runner/subject.ts";
import { hexAddress, MappedFlash } from "../c/mapped-flash.ts";
import { RAM_SPAN, RAM_START, STACK_START } from "./address-space.ts";
import type { Confinement } from "./confine.ts";
import { collectCounters } from "./coverage.ts";
import { FailedCheck } from "./host.ts";
import { Instance } from "./instance.ts";
import type { WasmProgram } from "./program.ts";
import { Abort, OUT_OF_BOUNDS } from "./ram.ts";
import { RetainedRam } from "./retained-ram.ts";

const CAST_ADVICE = "a function that was cast to a type with other parameters or another result needs --native";
const TRAPS: [RegExp, message: string, advice?: string][] = [
  [/unreachable/, "the code aborted, or reached what it had called unreachable"],
  [/null function|signature mismatch|table index/, "call through a null or bad function pointer", CAST_ADVICE],
  [/by zero/, "division by zero"],
];

function describeError(error: Error, confinement: Confinement): Abort {
  if (!(error instanceof WebAssembly.RuntimeError)) return new Abort(error.message);
  if (error.message.includes("memory access out of bounds")) {
    const cause = confinement === "trap" ? "a null pointer or a wild one" : "past the end of RAM";
    return new Abort(`${OUT_OF_BOUNDS}: ${cause}`, OUT_OF_BOUNDS);
  }
  const [, message = error.message, advice] = TRAPS.find(([pattern]) => pattern.test(error.message)) ?? [];
  return advice === undefined ? new Abort(message) : new Abort(`${message}\n  ${advice}`, message);
}

function requireRoomForRam({ devices }: MappedFlash): void {
  const { start } = devices.find(({ start, end }) => start < RAM_START + RAM_SPAN && end > RAM_START) ?? {};
  if (start === undefined) return;
  const ram = `${hexAddress(RAM_START)} to ${hexAddress(RAM_START + RAM_SPAN - 1)}`;
  throw new InputError(`the flash at base address ${hexAddress(start)} overlaps the RAM of C code, which is at ${ram}`);
}

export class Machine {
  private readonly program: WasmProgram;
  private readonly instances: Instance[] = [];
  private last: Instance | undefined = undefined;
  private readonly retained: RetainedRam;

  constructor(program: WasmProgram) {
    this.program = program;
    this.retained = new RetainedRam(program.bytes);
  }

  boot(index: number, boot: Boot): Failure | undefined {
    const { device } = boot;
    const flash = new MappedFlash(boot);
    requireRoomForRam(flash);
    // A replay that is shown to the user is observed. It runs a little slower, and so can tell the address of a bad access.
    const confinement = flash.devices.length > 0 || device.observed ? "call" : "trap";
    const instance = this.freshInstance(confinement, this.program.probes && boot.probe, boot.isQuick);
    const { host } = instance;
    host.startBoot(boot, flash);
    if (device.board.reboots > 0) this.retained.restore(host.ram);
    let failure: Failure | undefined;
    try {
      instance.exports.boot(index);
    } catch (error) {
      if (error !== device.stopped) failure = this.explain(instance, error);
    }
    host.cache.flush();
    if (device.board.rebooting) this.retained.save(host.ram);
    if (this.program.coverage) collectCounters(instance, this.program.coverage);
    return failure ?? this.checkEnd(instance);
  }

  evaluate(index: number, define: (slot: number) => bigint): bigint | Failure {
    // One define may need another, so this can be entered again before it returns.
    const known = new Map<number, bigint>();
    for (;;) {
      let missing: number | undefined;
      const instance = this.freshInstance("trap");
      instance.host.define = (slot) => {
        missing = known.has(slot) ? undefined : slot;
        if (missing !== undefined) throw known;
        return known.get(slot) as bigint;
      };
      try {
        return instance.exports.evaluate(index);
      } catch (error) {
        if (missing === undefined) return this.explain(instance, error);
        known.set(missing, define(missing));
      }
    }
  }

  /** The error must come from the latest boot. */
  frames(error: Error): Frame[] {
    return this.last?.frames(error) ?? [];
  }

  get probed(): Int32Array {
    return this.last?.probed ?? new Int32Array(0);
  }

  private freshInstance(confinement: Confinement, probe?: ProbeKind, isQuick?: boolean): Instance {
    let instance = this.instances.find((one) => one.confinement === confinement && one.probe === probe);
    if (instance === undefined) {
      instance = new Instance(this.program, confinement, probe);
      this.instances.push(instance);
    }
    this.last = instance;
    instance.reset(isQuick);
    return instance;
  }

  private checkEnd(instance: Instance): Failure | undefined {
    if (instance.host.badIndex !== undefined) return this.explain(instance, instance.host.badIndex);
    const message = "the stack overflowed, or the code wrote past the end of the ledger";
    return instance.guardIsIntact ? undefined : { message, signature: message };
  }

  private explain(instance: Instance, error: unknown): Failure {
    if (error instanceof InputError || !(error instanceof Error)) throw error;
    const frames = instance.frames(error);
    const { badIndex } = instance.host;
    if (badIndex !== undefined) {
      const failure = { ...badIndex.failure, frames: instance.frames(badIndex) };
      const namesVariable =
        error instanceof Abort && /overflow of/.test(error.kind) && frames[0]?.name === failure.frames[0]?.name;
      return namesVariable ? { ...failure, message: `${error.message}\n  ${failure.message}` } : failure;
    }
    if (error instanceof FailedCheck) return { ...error.failure, frames };
    if (instance.stackOverflowed || (error instanceof RangeError && /call stack/.test(error.message))) {
      const size = instance.stackTop - STACK_START;
      const message = `stack overflow (the stack has ${size} bytes; -Wl,-z,stack-size=N in cflags changes that)`;
      return { message, signature: "stack overflow", frames };
    }
    const { message, kind } = error instanceof Abort ? error : describeError(error, instance.confinement);
    const callers = frames.slice(0, 2).map(({ name }) => name);
    return { message, signature: `${kind} in ${callers.join(" in ")}`, frames };
  }
}
