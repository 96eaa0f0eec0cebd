// A define that C uses in #if gets a build for each value, and no build is served from a stale cache.
import { execFileSync, spawn } from "node:child_process";
import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { BIN, brownout, ENV, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { runIn } from "../support/results.ts";

const noCc = missing("cc", "ar");
const statuses = ({ json, stderr }, name, define) =>
  json?.runs.filter((run) => run.case === name).map((run) => `${run.defines[define]} ${run.status}`) ?? stderr;

describe("a define in #if", () => {
  test("is compiled with each value, and gives the macros in an expression theirs", () => {
    const folder = scratch({
      "s.c": "int get(void) {\n#if FAST_PATH\n  return 41;\n#else\n  return 42;\n#endif\n}\n",
      "s.toml": `sources = "s.c"\ngeometries = "nor"
code = '''
int get(void);
#if FAST_PATH
#define UNIT 8
#else
#define UNIT 2
#endif
'''
[cases.both_paths]\ndefines.FAST_PATH = [0, 1]\ndefines.SIZE = "UNIT * 2"\ncode = "get() => 42;"`,
    });
    const ran = runIn(folder, "-k", "-j1");
    expect(statuses(ran, "both_paths", "SIZE")).toEqual(["4 passed", "16 failed"]);
    expect(runIn(folder, "s.toml", ran.json.failures[0].id).json.failures[0].message).toContain("left:  41");
  });

  test.skipIf(noCc)("may stand in #ifdef, behind a macro or in a case, and may have a default or be implicit", () => {
    const folder = scratch({
      "config.h": `#ifndef SLOTS
#define SLOTS 4
#endif
#ifndef BLOCK_SIZE
#define BLOCK_SIZE 100
#endif
#define USE_WORDS (PROG_SIZE > 1)
#if SLOTS == 3
#error "three slots are not supported"
#endif
`,
      "s.c": `#include "config.h"
static char slots[SLOTS];
int slot_count(void) { return sizeof slots; }
int block_size(void) { return BLOCK_SIZE; }
#if 1 && \\
    USE_WORDS
int unit(void) { return PROG_SIZE; }
#else
int unit(void) { return -1; }
#endif
`,
      "s.toml": `sources = "s.c"\ngeometries = "nor"\ncode = "int slot_count(void), block_size(void), unit(void);"
[cases.set]\ndefines.SLOTS = [2, 3]\nif = "SLOTS != 3"\ncode = "slot_count() => SLOTS;"
[cases.unset]\ncode = '''
slot_count() => 4; block_size() => 100; LOUD => 0;
#ifdef LOUD
abort();
#endif
'''
[cases.asked]\ndefines.LOUD = 0\ncode = '''
#ifndef LOUD
abort();
#endif
'''
[cases.implicit]\ngeometries = ["nor", "default"]\ncode = "unit() => (PROG_SIZE > 1 ? 16 : -1);"`,
    });
    const { json, stderr } = runIn(folder, "-k", "-j1", "--native");
    expect(json, stderr).toMatchObject({ passed: 5, failed: 0, skipped: 1 });
  });

  test.skipIf(noCc)("may be pasted, outranks the compiler's flags, and gets a note where a header hides it", () => {
    const folder = scratch({
      "forced.h": "#define FORCED 7\n",
      "config.h": "#define HIDDEN 7\n#if !defined(GUARDED)\n#define GUARDED 7\n#endif\n",
      "s.c": `#include "config.h"
#define COMMA_1 ~,
#define SECOND(first, second, ...) second
#define CHOOSE(...) SECOND(__VA_ARGS__)
#define PASTE(value) CHOOSE(COMMA_##value 1, 0)
#define IS_ENABLED(flag) PASTE(flag)
#define ALIAS ALIASED
#define HAS(option) CONFIG_ ## option
#define LOG(level, ...) log_##level(0, ##__VA_ARGS__)
#define log_info(zero, value) value
int values(void) {
  int digits = IS_ENABLED(ENABLED) + 10 * IS_ENABLED(ALIAS) + 100 * FLAGGED + 1000 * FORCED;
#if HAS(SPELLED) && HIDDEN == 7
  digits += 10000;
#endif
  return digits + LOG(info, LOGGED);
}
`,
      "s.toml": `sources = "s.c"\ngeometries = "nor"\ncflags = ["-DFLAGGED=7", "-include", "forced.h"]\ncode = "int values(void);"
[cases.set]\ncode = "values() => 13211 + LOGGED;"
defines = { ENABLED = 1, ALIASED = 1, FLAGGED = 2, FORCED = 3, CONFIG_SPELLED = 1, HIDDEN = 1, GUARDED = 1, LOGGED = [1, 2] }
[cases.unset]\ncode = "values() => 7700;"`,
    });
    const { json, stderr } = runIn(folder, "-k", "-j1", "--native");
    expect(json, stderr).toMatchObject({ passed: 3, failed: 0 });
    expect(stderr.match(/\S+ has its own #define \w+/g)).toEqual(["config.h has its own #define HIDDEN"]);
  });

  test("is fuzzed with each value, and an adapter may return a number of errno.h", () => {
    const folder = scratch({
      "s.c": `#include <errno.h>
int fuzz_kv_mount(void) {
#if LONG_NAMES
  return -ENAMETOOLONG;
#endif
  return -ENOTEMPTY;
}
int fuzz_kv_put(const char *key, const void *value, size_t size) { return BROWNOUT_ENOSPC; }
int fuzz_kv_get(const char *key, void *value, size_t capacity) { return -ENOENT; }
int fuzz_kv_delete(const char *key) { return BROWNOUT_ENOENT; }
`,
    });
    const words = "fuzz --model kv --source s.c -Gnor --runs 2 --seed 1 -j1 -DLONG_NAMES=0,1".split(" ");
    const { status, output } = brownout(words, { cwd: folder });
    expect(status, output).toBe(1);
    expect(output).toMatch(/ENOTEMPTY[\s\S]*LONG_NAMES=0[\s\S]*ENAMETOOLONG[\s\S]*LONG_NAMES=1/);
  });

  test("is refused when its values need too many builds", () => {
    const suite = 'language = "c"\n[cases.c]\ndefines.N = "range(300)"\ncode = "#if N\\n#endif"';
    expect(runIn(scratch({ "s.toml": suite }))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("s.toml: the code uses N in #if, and their values need over 256 builds"),
    });
  });
});

describe.skipIf(noCc)("the native engine notices a change to", () => {
  const suite = (cflags, code) =>
    `language = "c"\ngeometries = "nor"\ncflags = ${JSON.stringify(cflags)}\ncode = '${code}'\n[cases.gets]\ncode = "get() => 42;"`;
  const verdicts = (folder, change, env = {}) =>
    [42, 41].map((value) => {
      change(value);
      return brownout(["run", "s.toml", "--native", "-j1"], { cwd: folder, env }).status;
    });

  test.each([
    ["a static library", "cc -c get.c && ar rcs libstore.a get.o", () => ["-L.", "-lstore"]],
    ["an object that a flag names", "cc -c get.c", (folder) => [`-Wl,${folder}/get.o`]],
  ])("%s", (_, command, flagsFor) => {
    const folder = scratch();
    writeFileSync(join(folder, "s.toml"), suite(flagsFor(folder), "int get(void);"));
    const rebuild = (value) => {
      writeFileSync(join(folder, "get.c"), `int get(void) { return ${value}; }`);
      execFileSync("sh", ["-c", command], { cwd: folder });
    };
    expect(verdicts(folder, rebuild)).toEqual([0, 1]);
  });

  test("a header that only the compiler finds, even with its size and date kept", () => {
    const [folder, system] = [scratch({ "s.toml": suite([], "#include <get.h>") }), scratch({ "a b/get.h": "" })];
    const rewrite = (value) => {
      writeFileSync(join(system, "a b/get.h"), `#define get() ${value}`);
      utimesSync(join(system, "a b/get.h"), 1000, 1000);
    };
    expect(verdicts(folder, rewrite, { CPATH: join(system, "a b") })).toEqual([0, 1]);
  });
});

describe("a source is compiled once", () => {
  const compiled = ({ stderr }) => stderr.match(/^compiled .*/gm)?.sort() ?? [];
  const code = "code = 'int get(void); get() => 42;'";
  const files = {
    "store/s.c": '#include "s.h"\nint get(void) { assert(VALUE); return VALUE; }\n',
    "store/s.h": "#include <assert.h>\n#define VALUE 42\n",
    "store/first.toml": `sources = "s.c"\ngeometries = "nor"\n[cases.first]\n${code}`,
    "saved/far/second.toml": `extends = "../../store/first.toml"\n[cases.second]\n${code}\n[cases.third]\ncode = "1 => 2;"`,
  };

  test.each([[[]], ...(noCc ? [] : [[["--native"]]])])(
    "for a suite in another folder that extends one, with %j",
    (flags) => {
      const cwd = scratch(files);
      const run = (suite) =>
        brownout(["run", suite, "-Gnor", "-k", "-j1", ...flags], { cwd, env: { BROWNOUT_CACHE: "" } });
      expect(compiled(run("store/first.toml"))).toEqual(["compiled store/first.toml", "compiled store/s.c"]);
      const second = run("saved/far/second.toml");
      expect(compiled(second)).toEqual(["compiled saved/far/second.toml"]);
      expect(second.stdout).toMatch(/ saved\/far\/second.toml:5: .*1 passed, 1 failed/s);
    },
  );
});

test("--watch builds each edit with the compiler that it has kept, and outlives one that does not compile", async () => {
  const cwd = scratch({
    "s.c": "int get(void) { return 42; }",
    "s.toml": `sources = "s.c"\ngeometries = "nor"\n[cases.get]\ncode = 'int get(void); get() => 42;'`,
  });
  // So that the watch starts with nothing to compile, and warms the compiler up by itself.
  brownout(["run"], { cwd });
  const child = spawn(process.execPath, [BIN, "run", "-j1", "--watch"], { cwd, env: ENV });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  child.stdout.on("data", (data) => {
    output += data;
  });
  const shows = (pattern) => expect.poll(() => output, { timeout: 60_000 }).toMatch(pattern);
  await shows(/1 passed/);
  writeFileSync(join(cwd, "s.c"), "int get(void) { return 41 }");
  await shows(/waiting: s.c:1: expected ';'/);
  writeFileSync(join(cwd, "s.c"), `int get(void) { return 41; } // ${cwd}`);
  await shows(/left: +41/);
});
