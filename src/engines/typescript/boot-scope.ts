// What one boot of a TypeScript case has in scope, and how it ends: once, with everything that it started stopped.
import assert from "node:assert/strict";
import { AsyncLocalStorage, createHook } from "node:async_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";
import { format } from "node:util";
import { PowerCut } from "../../../emubd/board.ts";
import { FlashRuleError } from "../../../emubd/rules.ts";
import { InputError } from "../../../io/input-error.ts";
import type { Boot } from "../../../runner/subject.ts";
import { BootDevice } from "./boot-device.ts";

export const SCOPE_NAMES = ["bd", "assert", "bench", "drive", "console", "devices", "reboot", "retained"] as const;
const PRINTERS = ["log", "info", "warn", "error", "debug", "trace", "dir", "table"] as const;
const TIMER_LEFT = "the case ended while a timer was waiting, so that timer's code never ran; an await may be missing";
const ASSERTION_LOST =
  "an assertion failed with nobody awaiting it, in a boot that was then cut; an await may be missing, and -P1 can tell";

/** Holds what was thrown, if anything was. */
type Ending = { error: unknown } | undefined;

/** Node has no public way to ask whether a timer repeats, or has fired. */
type Timer = (NodeJS.Timeout | NodeJS.Immediate) & { _repeat?: number | null; _destroyed?: boolean };

/** The boot that started the running code, however many callbacks ago. */
const owner = new AsyncLocalStorage<BootScope>();
let latest: BootScope | undefined;

/** An error that nobody awaits fails the boot that caused it, and never a later one. */
function onStray(error: unknown): void {
  if (error instanceof PowerCut || error instanceof FlashRuleError) return;
  (owner.getStore() ?? latest)?.failWith(error);
}

function listen(): void {
  process.on("unhandledRejection", onStray).on("uncaughtException", onStray);
  // This sees every timer, whether it comes from a global, from node:timers or from an external module.
  createHook({
    init(_id, type, _trigger, resource) {
      if (type !== "PROMISE") owner.getStore()?.adopt(type, resource);
    },
  }).enable();
}

function cancel(timer: Timer): void {
  if ("refresh" in timer) clearTimeout(timer);
  else clearImmediate(timer);
}

export class BootScope {
  /** The main one is the first. */
  private readonly devices: BootDevice[];
  private readonly boot: Boot;
  private readonly timers: Timer[] = [];
  /** Whether it has asked Node for a file, or for anything else that answers later. */
  private madeRequests = false;
  private settle!: (ending: Ending) => void;
  private over = false;

  constructor(boot: Boot) {
    this.boot = boot;
    const byName = {};
    this.devices = boot.device.board.devices.map((device) => new BootDevice(device, () => this.end(undefined), byName));
    if (latest === undefined) listen();
    latest = this;
  }

  /** `start` runs the case. It is given the values of `SCOPE_NAMES`. */
  run(start: (values: unknown[]) => Promise<void>): Promise<Ending> {
    return new Promise((settle) => {
      this.settle = settle;
      owner.run(this, start, this.values()).then(
        () => this.finish(),
        (error) => this.end({ error }),
      );
    });
  }

  adopt(type: string, resource: object): void {
    if (type !== "Timeout" && type !== "Immediate") this.madeRequests ||= type.includes("REQ");
    // A timer cannot be cancelled while Node is still making it.
    else if (this.over) queueMicrotask(() => cancel(resource as Timer));
    else this.timers.push(resource as Timer);
  }

  /** After a cut it is too late to tell whether the case would have caught the error. */
  failWith(error: unknown): void {
    const wasCut = this.over && latest === this && this.boot.device.stopped !== undefined;
    if (wasCut && error instanceof assert.AssertionError) this.boot.warn?.(ASSERTION_LOST);
    this.end({ error });
  }

  private end(ending: Ending): void {
    if (this.over) return;
    this.over = true;
    for (const device of this.devices) BootDevice.disconnect(device);
    for (const timer of this.timers) cancel(timer);
    this.settle(ending);
  }

  /** The case has reached its last line, but work that it did not await may still fail it. */
  private async finish(): Promise<void> {
    // Node reports a rejection that nobody awaits only in the next turn of the event loop.
    do await nextTurn();
    while (!this.over && this.madeRequests && process.getActiveResourcesInfo().some((name) => name.includes("Req")));
    const isWaiting = (timer: Timer): boolean => !timer._destroyed && !timer._repeat && timer.hasRef();
    if (!this.over && this.timers.some(isWaiting)) this.boot.warn?.(TIMER_LEFT);
    this.end(undefined);
  }

  private values(): unknown[] {
    const { meter, driver, output } = this.boot;
    const print = (...values: unknown[]): void => void (!this.over && output?.(`${format(...values)}\n`));
    const quiet: Record<string, unknown> = Object.create(console);
    for (const name of PRINTERS) quiet[name] = print;
    // Node's only prints, and a test that passes shows no output.
    quiet.assert = (holds: unknown, ...words: unknown[]): void => {
      if (!holds) this.end({ error: new Error(format("console.assert failed", ...words)) });
    };
    const drive = (value: unknown): void | Promise<void> => {
      if (!driver?.drive) throw new InputError("drive() works only in a case with a model");
      return driver.drive(value);
    };
    const bench = { start: () => void (this.over || meter.start()), stop: () => void (this.over || meter.stop()) };
    const [bd] = this.devices;
    return [bd, assert, bench, drive, quiet, bd.devices, () => bd.reboot(), this.boot.device.board.retained];
  }
}
