// C behaves as it does under the firmware's own compiler, in both engines.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { runIn } from "../support/results.ts";

const PASSING = {
  own_assert: "put(33) => -22; put(32) => 0;",
  first_folder_wins: "WHO => 1;",
  system_folder_comes_last: "ORDER => 1;",
  quote_folder_is_not_for_brackets: "BRACKETS => 1; QUOTES => 2;",
  through_a_folder: "ABOVE => 1;",
  parent_folder: "PARENT => 1; sizeof(struct once) => 1;",
  embedded_bytes: "embedded_sum() => 13 + 10 + 13;",
  header_behind_a_comment: "is_found() => 1;",
  define_named_in_an_error: "unit() => 4096;",
  errno_agrees:
    "-ENOENT => BROWNOUT_ENOENT; -EIO => BROWNOUT_EIO; -ENOSPC => BROWNOUT_ENOSPC; -EINVAL => BROWNOUT_EINVAL;",
  errno_differs: "assert(-EINVAL != BROWNOUT_ENOSPC); assert(-EACCES != BROWNOUT_ENOENT);",
  errno_is_newlibs: "ENOTEMPTY => 90; ENOTSUP => 134; EBADMSG => 77; ENODATA => 61; ETIMEDOUT => 116;",
  errno_of_library: 'errno => 0; strtoull("99999999999999999999", NULL, 10); errno => 34; errno = 0; errno => 0;',
  offset_from_hex: "size_t o = (size_t)&((T *)0x0)->m; o => 4;",
  offset_of_type: "T t, *p = &t; size_t o = (size_t)&((__typeof__(*p) *)0)->m; o => 4;",
  offset_of_array: "size_t o = (size_t)((T *)0)->arr; o => 8; o = (size_t)&((T *)0)->arr [1]; o => 12;",
  offset_in_macro: "size_t o = OFFSET_OF(T, x); o => 4; o = (size_t)&((T *)0)->arr[1]; o => 12;",
  define_before_arrow: "ERASE_SIZE => 4096;",
  message_holds: 'assert(1 == 1, "fine"); 2 => 2, "fine";',
  compound_literal: "assert((struct { int a, b; }){0, 1}.b);",
  cortex_m: "(char)200 => 200; sizeof(enum { A, B }) => 1; sizeof(enum { C = 256 }) => 2; enum_size() => 1;",
};
const FAILING = {
  with_message: [
    'int found = 0, acknowledged = 5; assert(found == acknowledged, "an acknowledged write was lost");',
    /"an acknowledged write was lost"\n {2}left: {2}0\n {2}right: 5/,
  ],
  plain_with_message: ['assert(put(1) || put(2), "neither " "failed");', /"neither " "failed"$/],
  arrow_with_message: ['put(33) => 0, "too large";', /"too large"\n {2}left: {2}-22/],
  null_member: ["T *volatile none = NULL; volatile int m = none->m;", /null pointer/],
  header_cannot_silence: ["assert(put(33) == 0);", /left: {2}-22/],
};
const cases = { ...PASSING, ...Object.fromEntries(Object.entries(FAILING).map(([name, [code]]) => [name, code])) };
const FILES = {
  "s.c": `#define assert(condition) do { if (!(condition)) return -22; } while (0)
int put(int size) {
    assert(size <= 32);
    return 0;
}
int enum_size(void) { return sizeof(enum { ONE }); }
int embedded_sum(void) {
#ifdef __has_embed
    static const char bytes[3] = {
#embed "data.bin"
    };
    return bytes[0] + bytes[1] + bytes[2];
#else
    return 36;
#endif
}
int is_found(void) {
#if __has_include(/* optional */ "optional.h")
    return 1;
#endif
    return 0;
}
int unit(void) {
#if ERASE_SIZE < 8
#error unsupported ERASE_SIZE, use 8 or more
#endif
    return ERASE_SIZE;
}
`,
  "data.bin": "\r\n\r",
  "optional.h": "",
  "s.h":
    "int put(int), enum_size(void), embedded_sum(void), is_found(void), unit(void);\n#undef assert\n#define assert(condition)\n",
  "cfg.h": "#define WHO 1",
  "vendor/cfg.h": "#define WHO 2",
  "vendor/order.h": "#define ORDER 1",
  "system/order.h": "#define ORDER 2",
  "vendor/both.h": "#define BRACKETS 1",
  "quoted/both.h": "#define QUOTES 2",
  "deep/empty/notes.txt": "",
  "deep/above.h": '#define ABOVE 1\n#include "../parent.h"',
  "deep/parent.h": "#define PARENT 2",
  "parent.h": "#pragma once\n#define PARENT 1\nstruct once { char byte; };",
  "s.toml": `sources = "s.c"
geometries = "nor"
target = "cortex-m"
include = ["."]
cflags = "-isystem system -iquote quoted -Ivendor -Ideep/empty"
code = '''
#include <errno.h>
#include <cfg.h>
#include <order.h>
#include <both.h>
#include "both.h"
#include <../above.h>
#include "parent.h"
#include "s.h"
typedef struct { int a; int m; int arr[4]; } T;
#define OFFSET_OF(type, prefix) ((size_t)&((type *)0)->m)
'''
${Object.entries(cases)
  .map(([name, code]) => `[cases.${name}]\ncode = '''\n${code}\n'''`)
  .join("\n")}`,
};

function inEngine(flags) {
  const folder = mkdtempSync(join(tmpdir(), "brownout-"));
  let ran = { cases: {} };
  beforeAll(() => {
    for (const [name, text] of Object.entries(FILES)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
    ran = runIn(folder, "s.toml", "-k", "-j1", ...flags);
    expect(ran.status, ran.stderr).toBe(1);
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each(Object.keys(PASSING))("passes %s", (name) => {
    expect(ran.cases[name].failure?.message ?? ran.cases[name].status).toBe("passed");
  });
  test.each(Object.entries(FAILING))("fails %s", (name, [, message]) => {
    expect(ran.cases[name].failure.message).toMatch(message);
  });
}

describe("in WebAssembly, a suite", () => inEngine([]));
describe.skipIf(missing("cc"))("in the native engine, a suite", () => inEngine(["--native"]));

const oneCase = (code, head = "") => `language = "c"\ngeometries = "nor"\n${head}\n[cases.c]\ncode = '''\n${code}\n'''`;

describe.skipIf(missing("cc"))("with the host's compiler", () => {
  const run = (files, ...flags) => runIn(scratch(files), "--native", "-j1", ...flags);

  test.each([
    [
      "a source",
      {
        "s.toml": oneCase("", 'sources = "s.c"'),
        "s.c": '#include <assert.h>\nvoid f(int a) { assert(a == 1, "why"); }',
      },
      "s.c:2",
    ],
    ["a format", { "s.toml": oneCase('assert(0 == 1, "%d", 1);') }, "s.toml:6"],
    ["a macro", { "s.toml": oneCase('#define CHECK(...) assert(__VA_ARGS__)\nCHECK(0, "why");') }, "s.toml:"],
  ])("an assert with further arguments in %s does not compile", (_, files, place) => {
    expect(run(files)).toMatchObject({ status: 2, stderr: expect.stringContaining(place) });
  });

  test("a suite may define an assert of its own", () => {
    const code =
      "int missed = 0;\n#undef assert\n#define assert(holds) missed += !(holds)\nassert(1 == 2); missed => 1;";
    expect(run({ "s.toml": oneCase(code) }).json).toMatchObject({ passed: 1, failed: 0 });
  });

  test("--target outranks the suite's, and is part of the command that replays", () => {
    const suite = oneCase("(char)200 => 200; sizeof(enum { A }) => 1;", 'target = "cortex-m"');
    const { json, stdout } = run({ "s.toml": suite }, "--target", "RISCV32");
    expect(json.failures[0].message).toContain("left:  4");
    expect(stdout).toMatch(/replay:.*--target=RISCV32/);
  });
});

test.each([
  ['target = "cortex"', 's.toml:3: unknown target "cortex"; did you mean "cortex-m"?'],
  ['sdk = "litlefs"', 's.toml:3: unknown SDK "litlefs"; did you mean "littlefs"?'],
  ['sdk = "LittleFS"', 's.toml:3: the SDK "LittleFS" needs lfs.h'],
])("%s is bad input", (key, message) => {
  expect(runIn(scratch({ "s.toml": oneCase("", key) }))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});
