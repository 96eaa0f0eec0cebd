import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { markedLine } from "../native/support.ts";
import { BIN, brownout, ENV, ROOT, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";

const STEPS = join(ROOT, "test/debug/fixtures/steps.toml");
/** The first boot is cut at block 1, and the second at block 2. */
const ID = "steps:LIMIT=3:2,3";

/** gdb, which runs these commands at its first stop. A command that is a list prints its place, and those values. */
function gdb(...commands) {
  const lines = commands.flatMap((command) =>
    Array.isArray(command) ? ["echo @", "frame", ...command.map((value) => `print ${value}`)] : [command],
  );
  return `gdb -nx -batch ${lines.map((line) => `-ex '${line}'`).join(" ")}`;
}

/** For each list: the line, and the values. */
function seen({ stdout, output }) {
  const stops = stdout.split(/@(?=#\d)/).slice(1);
  expect(stops, output).not.toEqual([]);
  return stops.map((text) => [
    Number(/\.toml:(\d+)$/m.exec(text.split("\n")[0])?.[1]),
    ...Array.from(text.matchAll(/^\$\d+ = (\S+)/gm), ([, value]) => Number(value)),
  ]);
}

const at = (mark, ...values) => [markedLine(STEPS, mark), ...values];
const debug = (words, ...commands) => brownout(["debug", STEPS, ...words, "--gdb-path", gdb(...commands)]);
const FIRST_LINE = [[], "next", "next", ["boot"]];
const firstLineOf = (boot) => [at("first"), [markedLine(STEPS, "first") + 2, boot]];

describe.skipIf(missing("gdb", "cc", "addr2line"))("gdb", () => {
  test("stops at the failure, with locals and defines, and again after `run`", () => {
    const result = debug([ID], ["boot", "LIMIT", "$ERASE_SIZE"], "run", ["boot"]);
    expect(seen(result)).toEqual([at("failure", 3, 3, 4096), at("failure", 3)]);
    expect(result.stderr).not.toContain("leaves the path");
    expect(result.status).toBe(0);
  });

  test("stops at a cut, and goes on through the next to the failure", () => {
    const result = debug([ID, "--at", "cut:1"], ["boot", "block"], "continue", ["boot"]);
    expect(seen(result)).toEqual([at("write", 1, 1), at("failure", 3)]);
    expect(result.stderr).toContain("Cut 1 of 2 is write 2 of its boot (erase of block 1)");
  });

  test.each([
    ["case", 1],
    ["after-cut", 3],
  ])("--at %s stops at the first line of boot %i", (stop, boot) => {
    expect(seen(debug([ID, "--at", stop], ...FIRST_LINE))).toEqual(firstLineOf(boot));
  });

  test("--at before-cut stops at the start of the last boot that is cut, and then at its cut", () => {
    const result = debug([ID, "--at", "before-cut"], ...FIRST_LINE, "continue", ["boot", "block"]);
    expect(seen(result)).toEqual([...firstLineOf(2), at("write", 2, 2)]);
  });

  test.each([
    ["breaks_a_rule", [], "rule", "block", 1 << 20],
    ["crashes", [], "crash", "size", 5],
    ["overflows", ["--sanitize", "address"], "overflow", "index", 4],
  ])("stops where the case %s", (name, flags, mark, local, value) => {
    expect(seen(debug([`${name}:LIMIT=0`, "--native", ...flags], [local]))).toEqual([at(mark, value)]);
  });

  test.skipIf(missing("valgrind"))("stops at what Valgrind finds", () => {
    expect(seen(debug(["overflows:LIMIT=0", "--valgrind"], ["index"]))).toEqual([at("overflow", 4)]);
  });

  test.each([
    [["--gdb"], [["boot"]], [at("failure", 3)]],
    [["--gdb-case"], FIRST_LINE, firstLineOf(1)],
    [["--gdb-main"], ["continue", ...FIRST_LINE], firstLineOf(1)],
    [["--gdb-pl", "1"], FIRST_LINE, firstLineOf(2)],
    [["--gdb-pl-before"], FIRST_LINE, firstLineOf(2)],
    [["--gdb-pl-after"], FIRST_LINE, firstLineOf(3)],
  ])("run %j opens the first failure", (flags, commands, expected) => {
    const result = brownout(["run", STEPS, "steps:LIMIT=3", "-Plinear", ...flags, "--gdb-path", gdb(...commands)]);
    expect(seen(result)).toEqual(expected);
    expect(/Breakpoint \d+, main /.test(result.stdout)).toBe(flags[0] === "--gdb-main");
    expect(result.status).toBe(1);
  });

  test("run --gdb opens a failure that has no cuts", () => {
    const result = brownout(["run", STEPS, "breaks_a_rule", "--gdb", "--gdb-path", gdb(["block"])]);
    expect(seen(result)).toEqual([at("rule", 1 << 20)]);
  });

  test("is not started by a run that passes", () => {
    expect(brownout(["run", STEPS, "steps:LIMIT=3", "-Pnone", "--gdb", "--gdb-path", "no-such-gdb"]).status).toBe(0);
  });

  test("opens a regression that the fuzzer saved, by its name", () => {
    const suite = readFileSync(join(ROOT, "suites/fuzz/kv_model.toml"), "utf8").replace(
      /^sources = .*/m,
      `sources = [${JSON.stringify(join(ROOT, "suites/kv/kv.c"))}]\ncflags = ["-DKV_BROKEN"]`,
    );
    const cwd = scratch({ "store.toml": suite });
    expect(brownout(["fuzz", "store.toml", "-Gdefault", "-j1", "--seed", "1", "--max-bugs", "1"], { cwd }).status).toBe(
      1,
    );
    const [name] = readdirSync(join(cwd, ".brownout/regressions")).flatMap((file) => file.match(/.*(?=\.toml$)/) ?? []);
    const { output } = brownout(["debug", name, "--at", "cut", "--gdb-path", gdb("backtrace", "continue")], { cwd });
    expect(output).toMatch(/Stopped at the cut[\s\S]*Stopped at the failure/);
    expect(output).not.toContain("leaves the path");
  });

  test("is served as the launch entry for VS Code starts it", async () => {
    const page = readFileSync(join(ROOT, "docs/debugging.md"), "utf8");
    const [launch, tasks] = Array.from(page.matchAll(/```json\n([\s\S]*?)```/g), ([, text]) => JSON.parse(text));
    const entry = launch.configurations.find(({ type }) => type === "cppdbg");
    const task = tasks.tasks.find(({ label }) => label === entry.preLaunchTask);
    const cwd = scratch({ "suites/steps.toml": readFileSync(STEPS) });
    const fill = (text) => text.replace(/\$\{workspaceFolder\}/, cwd).replace(/\$\{input:id\}/, ID);
    const server = spawn(process.execPath, [BIN, ...task.args.slice(1).map(fill)], { cwd, env: ENV });
    onTestFinished(() => void server.kill());
    const exited = once(server, "exit");
    let said = "";
    server.stderr.on("data", (chunk) => {
      said += chunk;
    });
    await expect.poll(() => said, { timeout: 150_000 }).toMatch(new RegExp(task.problemMatcher.background.endsPattern));
    // The extension loads the program only after the setup commands.
    const setup = entry.setupCommands.map(({ text }) => fill(text));
    const commands = [...setup, `file '${fill(entry.program)}'`, "run", "print boot"];
    const words = ["-nx", "-batch", ...commands.flatMap((line) => ["-ex", line])];
    expect(spawnSync("gdb", words, { encoding: "utf8" }).stdout).toContain("$1 = 3");
    expect(await exited).toEqual([0, null]);
  });
});

test.skipIf(missing("lldb", "cc", "addr2line"))("lldb stops at a cut and at the failure", () => {
  const lldb = "lldb -x -b -o 'frame variable block' -o continue -o 'frame variable boot'";
  const { stdout } = brownout(["debug", STEPS, ID, "--at", "cut:2", "--gdb-path", lldb]);
  expect(stdout).toMatch(/\(int\) block = 2[\s\S]*\(int\) boot = 3/);
});

test.skipIf(missing("cc")).each([
  [["--at", "cut:3"], "--at cut:3: the replay has 2 cuts"],
  [["--at", "cut:0"], "counted from 1"],
  [["--at", "befor-cut"], 'did you mean "before-cut"'],
  [["--gdb-path", "gdb-elsewhere"], "--gdb-path needs gdb-elsewhere, which is not on the PATH"],
])("debug %j is refused", (flags, message) => {
  const { status, stderr } = brownout(["debug", STEPS, ID, "--gdb-path", "true", ...flags]);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});

test.skipIf(missing("python3"))("a suite's command gets the terminal for the boot that fails", () => {
  const read = (name) => readFileSync(join(ROOT, "examples/protocol", name), "utf8");
  const cwd = scratch({
    "counter.toml": read("counter.toml"),
    "brownout.py": read("brownout.py"),
    "counter.py": read("counter.py").replace(
      "    assert counter",
      '    if __import__("os").fstat(0).st_rdev == 0: breakpoint()\n    assert counter',
    ),
  });
  const id = "python_counter_in_place_goes_back:BOOTS=3:3";
  expect(brownout(["debug", id], { cwd, input: "p ('seen', acknowledged)\nc\n" }).stdout).toContain("('seen', 1)");
});
