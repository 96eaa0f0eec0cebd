import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";

const rustc = (PATH, ...args) =>
  spawnSync("rustc", args, { env: { ...process.env, PATH }, encoding: "utf8" }).stdout ?? "";
/** Debian's Rust has the library for WebAssembly, and another may stand before it on the path. */
const PATH = [process.env.PATH, `/usr/bin:${process.env.PATH}`].find((path) =>
  existsSync(rustc(path, "--print=target-libdir", "--target=wasm32-unknown-unknown").trim()),
);
const env = { PATH, CARGO_NET_OFFLINE: "true" };

function edit(file, from, to) {
  const text = readFileSync(file, "utf8");
  expect(text).toContain(from);
  writeFileSync(file, text.replace(from, to));
}

function callsPackage() {
  const cwd = scratch();
  cpSync(join(ROOT, "test/engines/fixtures/rust"), cwd, { recursive: true });
  edit(join(cwd, "Cargo.toml"), "../../../../rust", join(ROOT, "rust"));
  return cwd;
}

test.skipIf(!PATH)("fuzzes the Rust starter, and sees each change to it", () => {
  const cwd = scratch();
  expect(brownout(["init", "rust"], { cwd }).status).toBe(0);
  const fuzz = () =>
    brownout(["fuzz", "store.toml", "-j1", "--runs", "24", "--seed", "1", "--max-bugs", "1"], { cwd, env });
  expect(fuzz()).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/no bug found in 24 workloads.* [\d,]{2,} cuts/),
  });

  // Cargo alone would take a file of this age for one that it has built.
  const source = join(cwd, "src/lib.rs");
  edit(source, "let block = generation % 2;", "let block = 0;");
  utimesSync(source, 1000, 1000);
  expect(fuzz()).toMatchObject({ status: 1, stdout: expect.stringContaining("BUG lost-write") });

  edit(source, "let block = 0;", "let block = none;");
  expect(fuzz()).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/src\/lib\.rs:\d+: cannot find value `none`/),
  });
});

test.skipIf(!PATH)("gives Rust the device, the ledger and every model, and a failure its line", () => {
  const { status, output } = brownout(["run", "calls.toml", "-j1", "-k", "-O", "-"], { cwd: callsPackage(), env });
  expect(status, output).toBe(0);
  expect(output).toMatch(/^ {2}src\/lib\.rs:36: panic: it went back to 0$/m);
  expect(output).toContain("the block is at 0 past");
  expect(output).toContain("src/lib.rs:47: memory access out of bounds: read of 4 bytes at 0x00001000");
});

// Debian's Rust is too old for the async traits, so they are tested where the path has a newer one.
test.skipIf(missing("cargo", "cc"))("builds a package for the host", () => {
  const cwd = callsPackage();
  if (Number(/ 1\.(\d+)/.exec(rustc(process.env.PATH, "-V"))[1]) >= 75)
    edit(join(cwd, "Cargo.toml"), "default = []", 'default = ["async"]');
  const cases = ["flash", "broken", "adapters"];
  const { status, output } = brownout(["run", "calls.toml", ...cases, "-j1", "--native"], {
    cwd,
    env: { CARGO_NET_OFFLINE: "true" },
  });
  expect(status, output).toBe(0);
  expect(output).toMatch(/^ {2}src\/lib\.rs:36: panic: it went back to 0$/m);
});

test.skipIf(missing("clang", "ar"))("links objects and libraries, with their optional functions", () => {
  const cwd = scratch({
    "peek.c": "int peek(void) { return *(volatile unsigned char *)0x08000000; }",
    "hook.c": "int fuzz_log_kept(void) { return 5; }",
    "suite.toml": `sources = ["*.o", "libhook.a"]
      geometries = ["stm32l4"]
      code = "int peek(void), fuzz_log_kept(void) __attribute__((weak));"
      cases.linked.code = "peek() => 0xff; assert(fuzz_log_kept && fuzz_log_kept() == 5);"`,
  });
  const shell = (command) => execFileSync("sh", ["-ec", command], { cwd });
  const run = () => brownout(["run", "suite.toml", "-j1"], { cwd });
  shell("clang --target=wasm32 -c peek.c hook.c; ar rc libhook.a hook.o; rm hook.o");
  expect(run()).toMatchObject({ status: 0, stdout: expect.stringContaining("1 passed") });
  shell("sed -i s/return/return\\ 1+/ peek.c; clang --target=wasm32 -c peek.c");
  expect(run()).toMatchObject({ status: 1, stdout: expect.stringContaining("left:  256") });
  shell("clang -c peek.c");
  expect(run()).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("peek.o: it holds no object code for wasm32"),
  });
});
