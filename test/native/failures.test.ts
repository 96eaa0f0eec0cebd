import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { BIN, brownout, ENV, ROOT } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { markedLine, processesMarked, runAll } from "./support.ts";

const BUGS = join(ROOT, "test/native/fixtures/bugs.toml");

function expectFound({ failures }, expected) {
  expect(Object.keys(failures).sort()).toEqual(Object.keys(expected).sort());
  for (const [name, message] of Object.entries(expected)) {
    expect(failures[name].message).toMatch(message);
    expect([name, failures[name].line]).toEqual([name, markedLine(BUGS, name)]);
  }
}

describe.skipIf(missing("cc", "addr2line"))("the native engine", () => {
  test("gives each crash its cause and its line", () => {
    expectFound(runAll([BUGS, "crash_*", "--native"]), {
      crash_null: "null pointer access",
      crash_null_call: "null pointer access",
      crash_wild: "memory access out of bounds",
      crash_abort: "the code aborted",
      crash_exit: "exited with status 0 before the end of the case",
      crash_stack: "stack overflow",
      crash_killed: "killed by SIGKILL",
    });
  });

  test("fails a hang, goes on, and leaves no process behind", async () => {
    const mark = randomUUID();
    const run = runAll([BUGS, "hangs", "undefined_shift", "--native", "--timeout", "2"], { env: { MARK: mark } });
    expectFound(run, { hangs: "hang" });
    expect(run.report.passed).toBe(1);
    await expect.poll(() => processesMarked(mark), { timeout: 10_000 }).toEqual([]);
  });

  test("leaves no process behind when Brownout itself is killed", async () => {
    const mark = randomUUID();
    const child = spawn(process.execPath, [BIN, "run", BUGS, "hangs", "--native", "-j1"], {
      env: { ...ENV, MARK: mark },
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const boots = () => processesMarked(mark).filter((name) => name === "brownout-boot");
    await expect.poll(boots, { timeout: 60_000, interval: 500 }).toHaveLength(2);
    child.kill("SIGKILL");
    await expect.poll(() => processesMarked(mark), { timeout: 10_000 }).toEqual([]);
  });

  test("with sanitizers finds planted bugs, with an ID that replays, and passes correct code", () => {
    const run = runAll([BUGS, "memory_*", "undefined_shift", "correct", "--sanitize", "address,undefined"]);
    expectFound(run, {
      memory_overflow_in_recovery: /^AddressSanitizer: heap-buffer-overflow\n {2}WRITE of size 1/,
      memory_short_buffer: /^AddressSanitizer: heap-buffer-overflow\n {2}WRITE of size 16/,
      memory_leak: /^LeakSanitizer: detected memory leaks/,
      undefined_shift: /^UndefinedBehaviorSanitizer: shift exponent 40/,
    });
    expect(run.report.passed).toBe(1);
    const { id, line } = run.failures.memory_overflow_in_recovery;
    expect(id).toMatch(/:2$/);
    expect(run.failures.memory_short_buffer.message).toMatch(/allocated \(.*bugs.toml:\d+\)/);
    const again = runAll([BUGS, id, "--sanitize", "address,undefined"]);
    expect(again.failures.memory_overflow_in_recovery).toMatchObject({ id, line });
    expect(again.stderr).toMatch(
      /leaves the path of the wasm run in boot 2.*\n.*\n {2}native fails at .*AddressSanitizer/,
    );
  });

  test.skipIf(missing("valgrind"))("under Valgrind finds planted bugs, and passes correct code", () => {
    const run = runAll([BUGS, "memory_*", "uninitialised_prog", "correct", "--valgrind", "--no-shrink"]);
    expectFound(run, {
      memory_overflow_in_recovery: /^Valgrind: Invalid write of size 1\n.*0 bytes after a block of size 16/,
      memory_short_buffer: /^Valgrind: Invalid write/,
      memory_leak: /^Valgrind: \d+ bytes in \d blocks are definitely lost/,
      uninitialised_prog: /^Valgrind: the device was given uninitialised byte/,
    });
    expect(run.failures.memory_overflow_in_recovery.id).toMatch(/:2$/);
    expect(run.report.passed).toBe(1);
  });

  test("says where the replay of an ID leaves the path that it has in WebAssembly", () => {
    expect(brownout(["run", BUGS, "long_is_wider:WIDE=1:1,3", "--native"]).stderr).toContain(
      "leaves the path of the wasm run in boot 2, after write 1:\n" +
        "  wasm   goes on: prog of 1 bytes at block 0, offset 0\n" +
        `  native writes other bytes at test/native/fixtures/bugs.toml:${markedLine(BUGS, "long_is_wider")}\n`,
    );
    expect(brownout(["run", BUGS, "long_is_wider:WIDE=0:1,3", "--native"])).toMatchObject({ status: 0, stderr: "" });
  });

  test("without a checker passes what only a checker finds", () => {
    expect(brownout(["run", BUGS, "memory_leak", "memory_overflow_in_recovery", "--native"]).status).toBe(0);
  });
});
