import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { lineOf, runIn } from "../support/results.ts";

const STORE = `#include "store.h"
#include <assert.h>
int boots;
static int secret(void) { return 42; }
int read_through(const int *pointer) {
    return *pointer; // reads null
}
int recurse(int depth) {
    volatile char frame[1000];
    frame[0] = depth;
    return recurse(depth + 1) + frame[0];
}
void check_even(int value) {
    assert(value % 2 == 0); // in source
}
int block_bytes(void) { return ERASE_SIZE + secret() - 42; }
`;
const HEADER = `#define BLOCK_SIZE 100
#define LIMIT 3
enum { RED = 10, GREEN };
extern int boots;
int read_through(const int *pointer);
int recurse(int depth);
void check_even(int value);
int block_bytes(void);
`;
const PASSING = {
  fresh_ram: `static int calls = 5; volatile char stack[64]; char *volatile heap = malloc(500000);
    ++boots => 1; ++calls => 6; heap[499999] => 0; heap[499999] = stack[0] = 1;
    for (int i = 0; i < 3; i++) emubd_erase(i) => 0;`,
  ledger: `uint32_t *erased = emubd_ledger(); emubd_erase(0); ++*erased; emubd_erase(1); assert(*erased <= 2);`,
  by_address: `uint8_t in[32] = {1, 2}, out[32]; emubd_erase_at(0, 2 * ERASE_SIZE) => 0;
    emubd_prog_at(ERASE_SIZE - 16, in, 32) => 0; emubd_read_at(ERASE_SIZE - 16, out, 32) => 0; memcmp(in, out, 32) => 0;
    ((const uint8_t *)emubd_map())[ERASE_SIZE - 15] => 2; emubd_erase_at(0) => 0; emubd_bytes(EMUBD_OP_PROG) => 32;`,
  own_names: "BLOCK_SIZE => 100; block_bytes() => 512;",
  once_each:
    "int n = 0; struct { unsigned bit : 1; } s = {1}; n++ => 0; assert(n++ == s.bit); n => 2; assert(&n != NULL); 0.5 => 0.5;",
  jumps: "jmp_buf back; volatile int n = 0; if (setjmp(back) < 3) emubd_erase(0), longjmp(back, ++n); n => 3;",
  offsets: `struct pair { int a, b[2]; }; (size_t) & ((struct pair *)0)->b[1] => 8; (size_t)(&(((struct pair*)NULL)->b)) => 4;`,
  copies: `volatile uint8_t plain[160]; uint8_t quick[160];
    for (volatile int size = 0; size < 70; size++) for (int to = 0; to < 80; to++) {
      for (int i = 0; i < 160; i++) quick[i] = plain[i] = i;
      memmove(quick + to, quick + 40, size); memset(quick + 150 - size, to, size / 2);
      for (int i = 0; i < size; i++) plain[to + i] = 40 + i;
      for (int i = 0; i < size / 2; i++) plain[150 - size + i] = to;
      for (int i = 0; i < 160; i++) quick[i] => plain[i];
    }`,
  short_copies: `for (volatile int size = 0; size < 20; size++) {
      char from[24] = "abcdefghijklmnopqrstuvw", to[24] = {0};
      memcpy(to + 1, from + 2, size) => to + 1;
      for (int i = 0; i < 24; i++) to[i] => (i >= 1 && i <= size ? from[i + 1] : 0);
    }
    void *volatile none = NULL; volatile int zero = 0; memcpy(none, none, zero);`,
  nan_bits: `uint64_t in[2] = {0x7ff0000000000001, 0x8000000000000000}, out[2];
    emubd_erase(0); emubd_prog(0, 0, in, 16); emubd_read(0, 0, out, 16); memcmp(in, out, 16) => 0;`,
  no_clock: "time(NULL) => 0;",
};
const FAILING = {
  arrow: ['puts("last words"); int error = -2; error => sizeof(int);', /left: {2}-2\n {2}right: 4/],
  unsigned_values: ["uint64_t big = -1; assert(big < 5);", /left: {2}18446744073709551615/],
  bytes: ['assert(memcmp("abcd", "abXd", 4) == 0);', /\.\.\. 63 64\n.*58 64\n.*byte 2 of 4/],
  text: ['strcmp("one", "two") => 0;', /"one"\n.*"two"/],
  plain: ["assert(boots && LIMIT);", /assert failed: boots && LIMIT$/],
  source_assert: ["check_even(3);", /assert failed: value % 2 == 0$/, "// in source"],
  null_read: ['printf("%d", read_through(NULL));', /null pointer/, "// reads null"],
  null_copy: ['char *volatile to = NULL; volatile int size = 3; memcpy(to, "abc", size);', /null pointer/],
  null_word: ["char *volatile from = NULL; volatile int size = 4; memcpy(&boots, from + 8, size);", /null pointer/],
  null_fixed: ["char *volatile from = NULL; memcpy(&boots, from + 8, sizeof boots);", /null pointer/],
  null_later: ["int *volatile none = NULL, *p = none; volatile int sink = p[1]; sink = p[0];", /null pointer/],
  null_buffer: ["emubd_read(0, 0, NULL, 16);", /null pointer/],
  wild: ["*(volatile int *)0x7ff00000 = 1;", /out of bounds/],
  divide: ["volatile int zero = 0; boots = 1000 / zero;", /division by zero/],
  aborts: ["abort();", /aborted/],
  exits: ["exit(0);", /exit\(0\)/],
  misaligned: ["char byte; emubd_read(0, 1, &byte, 1);", /not aligned to READ_SIZE/],
  not_erased: ["char unit[16] = {0}; emubd_prog(0, 0, unit, 16); emubd_prog(0, 0, unit, 16);", /not erased/],
  busy: ["for (;;) emubd_sync();", /hang: more than 100000 device operations/],
};
const cases = { ...PASSING, ...Object.fromEntries(Object.entries(FAILING).map(([name, [code]]) => [name, code])) };
const SUITE = `sources = ["src/*.c"]
reentrant = true
geometries = "default"
code = '''
#include <setjmp.h>
#include <time.h>
#include "store.h"
'''
${Object.entries(cases)
  .map(([name, code]) => `[cases.${name}]\ncode = '''\n${code} // case ${name}\n'''`)
  .join("\n")}
[cases.null_in_library]
code = 'char *volatile to = NULL; sprintf(to, "%c", boots);'
[cases.overflow]
code = "recurse(0);"
[cases.spins]
code = "uint8_t *cut = emubd_ledger(); while (*cut); *cut = 1; emubd_erase(0);"
[cases.inside]
in = "store.c"
code = "secret() => 42;"
[cases.macros]
defines.N = ['GREEN', 'range(2) + LIMIT', '(int8_t)200', 'sizeof(uint16_t) * M']
defines.M = 'RED * 10'
if = 'N != LIMIT'
code = "assert(N != 3);"
`;

describe("a C suite", () => {
  const folder = mkdtempSync(join(tmpdir(), "brownout c-"));
  let ran = { json: { runs: [] } };
  beforeAll(() => {
    mkdirSync(join(folder, "src"));
    for (const [name, text] of Object.entries({ "s.toml": SUITE, "src/store.c": STORE, "src/store.h": HEADER }))
      writeFileSync(join(folder, name), text);
    ran = runIn(folder, "s.toml", "-k", "--max-ops=100000", "--timeout=3");
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  const runsOf = (name) => ran.json.runs.filter((run) => run.case === name);

  test.each([...Object.keys(PASSING), "inside"])("passes %s", (name) => {
    expect(runsOf(name).map(({ status, failure }) => failure?.message ?? status)).toEqual(["passed", "passed"]);
  });

  test.each(Object.entries(FAILING))("fails %s at its line", (name, [, message, marker]) => {
    const { failure } = ran.cases[name];
    expect(failure.message).toMatch(message);
    const place = marker ? ["src/store.c", lineOf(STORE, marker)] : ["s.toml", lineOf(SUITE, `// case ${name}\n`)];
    expect([failure.file, failure.line]).toEqual(place);
    expect(failure.repeats).toBe(true);
  });

  test("fails a stack overflow, and a loop that follows a cut with that cut's ID", () => {
    expect(ran.cases.overflow.failure).toMatchObject({
      message: expect.stringContaining("stack overflow"),
      file: "src/store.c",
    });
    expect(runsOf("spins").map(({ failure }) => failure?.id)).toEqual([undefined, "spins:1g12gg2:1"]);
    expect(ran.status).toBe(1);
  });

  test("fails a write through null that only the C library makes", () => {
    expect(ran.cases.null_in_library.failure.message).toContain("null pointer");
  });

  test("evaluates C in defines and conditions", () => {
    expect(
      runsOf("macros")
        .filter((run) => run.schedule === "none")
        .map(({ defines }) => defines.N),
    ).toEqual(["11", "4", "-56", "200"]);
    expect(ran.json.skipped).toBe(2);
  });

  test("prints a failure with its code, output, defines and a command that replays it", () => {
    expect(ran.stdout).toMatch(
      /FAIL arrow:1g12gg2\n[\s\S]*> +\d+ \| puts\("last words"\)[\s\S]*output: +last words\n +defines: +PROG_SIZE=16 ERASE_SIZE=512/,
    );
    const command = /replay: +brownout (run s.toml arrow.*)/.exec(ran.stdout)[1];
    const again = brownout(command.split(" "), { cwd: folder });
    expect([again.status, again.stderr]).toEqual([1, ""]);
    expect(again.stdout).toContain("left:  -2");
  });
});

const TINY = {
  "s.toml": 'language = "c"\ngeometries = "nor"\ncode = \'#include "a.h"\'\n[cases.c]\ncode = "VALUE => 1;"\n',
  "a.h": '#include "deep/b.h"\n',
  "deep/b.h": "#define VALUE 1\n",
};

test("a change to a header, or to a flag, is never served from the cache", () => {
  const folder = scratch(TINY);
  expect(runIn(folder).status).toBe(0);
  writeFileSync(join(folder, "deep/b.h"), "#ifndef VALUE\n#define VALUE 2\n#endif\n");
  expect(runIn(folder).status).toBe(1);
  // NDEBUG does not turn a suite's checks off.
  expect(runIn(folder, "--cflag", "-DVALUE=3", "--cflag=-DNDEBUG").json.failures[0].message).toContain("left:  3");
});

test.skipIf(missing("clang"))("--cc compiles with an installed clang", () => {
  const folder = scratch({ ...TINY, "deep/b.h": "#define VALUE (__clang_major__ < 0)\n" });
  expect(runIn(folder, "--cc", "clang").json.failures[0]).toMatchObject({
    line: 5,
    message: expect.stringContaining("left:  0"),
  });
  expect(runIn(folder, "--cc", "no-such-compiler")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no such program"),
  });
});

test.skipIf(missing("clang"))("--cc compiles C++ too, or says that it is too old to", () => {
  const folder = scratch({
    "a.c": "int c_version(void) { return __clang_major__; }",
    "s.toml": `language = "c++"\nsources = "a.c"\ngeometries = "nor"\ncode = '''\n#include <cstdint>\nextern "C" int c_version();'''
[cases.a]\ncode = 'printf("C %d, C++ %d\\n", c_version(), std::int32_t{__clang_major__});'`,
  });
  const { status, output } = runIn(folder, "--cc", "clang", "-O", "-");
  const [c, cpp] = /C (\d+), C\+\+ (\d+)/.exec(output).slice(1).map(Number);
  expect([status, c !== cpp, output.includes("the bundled clang compiles the C++")]).toEqual([0, c < 20, c < 20]);
});

test.each([
  [
    "\nint a = ERASE_SIEZ;",
    /s\.toml:5: use of undeclared identifier 'ERASE_SIEZ'; did you mean the define "ERASE_SIZE"/,
  ],
  ["int absent(void); absent();", /s\.toml: no source defines absent/],
])("code that does not build is bad input: %s", (code, message) => {
  const { status, stderr } = runIn(scratch({ "s.toml": `language = "c"\n[cases.c]\ncode = '''\n${code}\n'''` }));
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});

test("C++ has its constructors run in every boot, and its values shown", () => {
  const folder = scratch({
    "log.hpp": "#include <vector>\nstruct Log { std::vector<int> items{1}; int add(); };\nextern Log journal;\n",
    "log.cpp":
      '#include "log.hpp"\nLog journal;\nint Log::add() { items.push_back(2); emubd_erase(0); return items.size(); }\n',
    "s.toml": `sources = "log.cpp"\ngeometries = "nor"\nreentrant = true\ncode = '#include "log.hpp"'
[cases.good]\ncode = "journal.add() => 2; assert(&journal != NULL); journal.add() => 3;"\n[cases.bad]\ncode = "assert(journal.add() < -1);"`,
  });
  const { json } = runIn(folder, "-k");
  expect(json.runs.map(({ status }) => status)).toEqual(["passed", "passed", "failed", "failed"]);
  expect(json.failures[0].message).toContain("left:  2\n  right: -1");
});

test("the littlefs binding fills in the fields that a version has, and converts as littlefs's checks do", () => {
  const header = `#include <stdint.h>
#define LFS_VERSION 0x00020005
typedef uint32_t lfs_block_t, lfs_off_t, lfs_size_t;
struct lfs_config { void *read, *prog, *erase, *sync; lfs_size_t block_size; int32_t block_cycles; };\n`;
  const suite = `language = "c"\ngeometries = "nor"\n[cases.narrow]\ncode = "uint8_t byte = 44; byte => 300;"\n`;
  const bound = `[cases.bound]\ndefines.ERASE_CYCLES = 9\ndefines.BADBLOCK_BEHAVIOR = "LFS_EMUBD_BADBLOCK_ERASEERROR"
code = "cfg->block_size => 4096; lfs_emubd_setwear(cfg, 1, 8) => 0; lfs_emubd_erase(cfg, 1) => 0; lfs_emubd_erase(cfg, 1) => -84;"`;
  const files = { "lfs.h": `#pragma once\n${header}`, "lfs_util.h": "", "s.toml": suite + bound };
  expect(runIn(scratch(files)).json).toMatchObject({ passed: 2, failed: 0 });
  expect(runIn(scratch({ "s.toml": suite })).json.failures[0].message).toContain("right: 300");
});
