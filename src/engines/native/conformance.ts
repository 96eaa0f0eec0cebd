// The conformance test of the pipe protocol. The client runs a loop that takes orders through EXCHANGE, and each check
// holds what it reports against what the device saw.
import { isDeepStrictEqual } from "node:util";
import type { PowerPlan } from "../../../emubd/board.ts";
import { Device } from "../../../emubd/device.ts";
import { InputError } from "../../../io/input-error.ts";
import { Meter } from "../../../runner/meter.ts";
import type { Failure, Subject } from "../../../runner/subject.ts";
import { load } from "./load.ts";

export interface CheckResult {
  name: string;
  /** Absent if the client passed. */
  fault?: string;
}

const CASE = "conformance";
const BLOCK_BYTES = 2 ** 19;
const DEFINES = { READ_SIZE: 1n, PROG_SIZE: 4n, ERASE_SIZE: BigInt(BLOCK_BYTES), ERASE_COUNT: 4n };
const ODD_DEFINES = { NEGATIVE: -7n, HUGE: 2n ** 63n - 1n };
const ALL_DEFINES = { ...DEFINES, ...ODD_DEFINES };

class Mismatch extends Error {}

function expectEqual(what: string, actual: unknown, expected: unknown): void {
  const show = (value: unknown): string => String(JSON.stringify(value)).replace(/^(.{100}).+/s, "$1...");
  if (!isDeepStrictEqual(actual, expected)) throw new Mismatch(`${what}: got ${show(actual)}, not ${show(expected)}`);
}

/** A client on a device of its own. */
class Bench {
  readonly device = new Device({ readSize: 1, progSize: 4, eraseSize: BLOCK_BYTES, eraseCount: 4 });
  /** Those of the last boot, without their data. */
  operations: string[] = [];
  private readonly subject: Subject;

  constructor(subject: Subject) {
    this.subject = subject;
    this.device.observe({
      onOperation: ({ kind, block, offset, size }) =>
        void this.operations.push(
          [kind, ...{ read: [block, offset, size], prog: [block, offset], erase: [block], sync: [] }[kind]].join(" "),
        ),
    });
  }

  /** Returns what the client reported for each message of orders. */
  async boot(messages: string[], plan?: PowerPlan): Promise<{ results: string[]; failure?: Failure }> {
    const { device } = this;
    const reports: string[] = [];
    const exchange = (report: Uint8Array): Uint8Array =>
      Buffer.from(messages[reports.push(Buffer.from(report).toString()) - 1] ?? "");
    const define = (slot: number): bigint => Object.values(ALL_DEFINES)[slot];
    this.operations = [];
    device.powerOn(plan);
    const meter = new Meter(device);
    const failure = await this.subject.boot({ device, meter, define, output: undefined, driver: { exchange } });
    return { results: reports.slice(1), failure };
  }

  async expectResults(steps: [orders: string, result: string][], plan?: PowerPlan): Promise<void> {
    const { results, failure } = await this.boot(
      steps.map(([orders]) => orders),
      plan,
    );
    if (failure !== undefined) throw new Mismatch(`the boot failed: ${failure.message}`);
    for (const [i, [orders, result]] of steps.entries())
      expectEqual(`the result of "${orders.slice(0, 40)}"`, results[i], result);
  }

  async expectCut(orders: string, cutAt: number): Promise<void> {
    const { results, failure } = await this.boot([orders], { cutAt });
    expectEqual("the boot's end", this.device.powered ? (failure?.message ?? results) : "a cut", "a cut");
  }
}

const CHECKS: Record<string, (bench: Bench) => Promise<void>> = {
  "knows its case, and finishes": (bench) => bench.expectResults([["case", CASE]]),
  "reads defines of 64 bits": (bench) =>
    bench.expectResults(Object.entries(ALL_DEFINES).map(([name, value]) => [`define ${name}`, String(value)])),
  async "passes each operation on as it is"(bench) {
    await bench.expectResults([
      ["erase 2", "ok"],
      ["prog 2 8 000aff0d", "ok"],
      ["sync", "ok"],
      ["read 2 7 6", "ff000aff0dff"],
      ["read 2 7 6", "ff000aff0dff"],
    ]);
    expectEqual("the operations", bench.operations, ["erase 2", "prog 2 8", "sync", "read 2 7 6", "read 2 7 6"]);
    expectEqual("the bytes on the disk", [...bench.device.peek(2).subarray(8, 12)], [0, 10, 255, 13]);
  },
  async "moves more than a pipe holds at once"(bench) {
    const hex = Buffer.from(Array.from({ length: BLOCK_BYTES }, (_, i) => (i * 7 + (i >> 8)) & 0xff)).toString("hex");
    await bench.expectResults([
      [`prog 1 0 ${hex}`, "ok"],
      [`read 1 0 ${BLOCK_BYTES}`, hex],
    ]);
  },
  async "hands errors to its caller, and goes on"(bench) {
    bench.device.markBad(3);
    await bench.expectResults([
      ["prog 3 0 00000000", "-84"],
      ["prog 2 0 00000000", "ok"],
    ]);
  },
  async "saves the ledger before each prog and erase"(bench) {
    await bench.expectCut("set 0 11\nset 4095 12\nprog 0 0 00000000", 1);
    await bench.expectCut("set 1 13\nerase 1", 1);
    await bench.expectResults([0, 4095, 1, 2].map((at, i) => [`get ${at}`, ["11", "12", "13", "0"][i]]));
  },
  async "saves nothing early"(bench) {
    await bench.expectCut("set 0 1\nerase 0\nset 0 2\nerase 1", 1);
    await bench.expectResults([["get 0", "1"]]);
  },
  async "starts each boot with fresh memory"(bench) {
    await bench.expectCut("count\ncount\nerase 0", 1);
    await bench.expectResults([["count", "1"]]);
    await bench.expectResults([["count", "1"]]);
  },
  async "reports a failure with its message"(bench) {
    const text = "größer als <erwartet>";
    const { failure } = await bench.boot([`fail ${text}`]);
    const sent = failure?.message.includes(text) && !failure.message.startsWith("the process");
    expectEqual("the failure", sent ? text : failure?.message, text);
  },
  async "leaves the rules of the flash to the device"(bench) {
    await bench.boot(["prog 0 1 00000000"]);
    const broken = "prog of 4 bytes at block 0, offset 1: the offset is not aligned to PROG_SIZE (4)";
    expectEqual("what stopped the device", bench.device.stopped?.message, broken);
  },
};

/** It stops at a client that cannot start, or that hangs. The caller has to end such a one. */
export async function* checkClient(command: string[], timeoutSeconds: number): AsyncGenerator<CheckResult> {
  const { subject } = await load({
    engine: "native",
    hash: "",
    inputs: [],
    defineNames: Object.keys(ALL_DEFINES),
    caseNames: ["another", CASE],
    command,
    environment: {},
    base: process.cwd(),
  });
  for (const [name, check] of Object.entries(CHECKS)) {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, fail) => {
      const cause = `the client did not finish in ${timeoutSeconds} s; does it flush its requests?`;
      if (Number.isFinite(timeoutSeconds)) timer = setTimeout(() => fail(new InputError(cause)), 1000 * timeoutSeconds);
    });
    try {
      await Promise.race([check(new Bench(subject(1))), late]).finally(() => clearTimeout(timer));
      yield { name };
    } catch (error) {
      if (!(error instanceof Mismatch || error instanceof InputError)) throw error;
      yield { name, fault: error.message };
      if (error instanceof InputError) return;
    }
  }
}
