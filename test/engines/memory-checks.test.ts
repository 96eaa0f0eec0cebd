import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";
import { lineOf, runIn } from "../support/results.ts";

const SHARED = `#include <setjmp.h>
static uint8_t table[64];
static struct { uint8_t key[8]; uint32_t crc; } record;
static volatile int sink, one = 1;
// The compiler cannot see through these.
#define N(n) ((n) * one)
static void *hide(void *pointer) { void *volatile hidden = pointer; return hidden; }
static jmp_buf back;
static void leap(void) { char frame[40]; hide(frame); longjmp(back, 1); }
static void big_frame(void) { char frame[400]; memset(hide(frame), 1, sizeof frame); }
__attribute__((used, section("handlers"))) static const int first = 1;
__attribute__((used, section("handlers"))) static const int second = 2;
extern const int __start_handlers[], __stop_handlers[];`;

const PLANTED = {
  stack_write: [
    "char name[10]; memset(name, 0, N(11));",
    /^stack buffer overflow: write of 11 bytes at offset 0 of 'name', which has 10/,
  ],
  stack_read: ["char a[6] = {0}, b[6]; hide(b); sink = ((int *)hide(a))[1];", /read of 4 bytes at offset 4 of 'a'/],
  stack_before: ["int a[4], b[4]; hide(a); ((int *)hide(b))[N(-1)] = 1;", /write of 4 bytes at offset -4 of 'b'/],
  constant_size: [
    "char small[8]; memcpy(small, table, 16); sink = small[0];",
    /write of 16 bytes at offset 0 of 'small'/,
  ],
  global_write: [
    "((uint8_t *)hide(table))[N(64)] = 1;",
    /^global buffer overflow: write of 1 byte at offset 64 of 'table'/,
  ],
  global_index: ["table[N(70)] = 1;", /at offset 70 of 'table'.*\n {2}index 70 is out of bounds/],
  local_static: ['static char seen[5]; strcpy(seen, hide("longer"));', /write of .* of 'seen', which has 5/],
  member_index: ["record.key[N(8)] = 1; sink = record.crc;", /^index 8 is out of bounds for 'uint8_t\[8\]'/],
  torn_length: ["memcpy(table, hide(&record), N(-1));", /write of 4294967295 bytes at offset 0 of 'table'/],
  device_read: ["uint8_t page[16]; emubd_read(0, 0, page, 32);", /write of 32 bytes at offset 0 of 'page'/],
  cached_read: ["uint8_t page[16]; for (int i = 0; i < 9; i++) emubd_read(0, 0, page, i < 8 ? 16 : 32);", /of 'page'/],
  device_prog: ["emubd_prog_at(0, &record, 16);", /read of 16 bytes at offset 0 of 'record'/],
  library_write: ['char text[4]; sprintf(text, "%d", N(12345));', /write of .* of 'text'/],
  library_read: [
    "char text[4]; memset(text, 'a', 4); sink = strchr(text, 'b') != NULL;",
    /read of .* offset 4 of 'text'/,
  ],
  variable_length: ["char line[N(9)]; memset(line, 0, 10);", /outside an array of variable length/],
  ledger: ["((char *)emubd_ledger())[N(4096)] = 1;", /offset 4096 of the ledger/],
  heap_write: [
    "char *p = malloc(24); p[N(24)] = 1;",
    /^heap buffer overflow: write of 1 byte at offset 24 of a heap block, which has 24/,
  ],
  after_free: [
    "int *p = malloc(8); free(p); hide(malloc(8)); sink = p[1];",
    /^use after free: read of 4 bytes at offset 4/,
  ],
  after_realloc: ["char *p = malloc(8); hide(realloc(p, 9)); *p = 1;", /^use after free: write/],
  after_scope: ["int *p; { int inner = 1; p = hide(&inner); } sink = *p;", /^use after scope: .* of 'inner'/],
  double_free: ["void *p = malloc(8); free(p); free(p);", /^double free/],
  bad_free: ["free(hide(table));", /malloc did not return/],
  overflow: ["sink = N(INT32_MAX) + 1;", /^signed overflow: 2147483647 \+ 1 does not fit in 'int'/],
  wide_overflow: ["int64_t big = N(INT64_MIN); sink = big - 1 > 0;", /^signed overflow: -9223372036854775808 - 1/],
  shift: ["sink = 1u << N(32);", /^bad shift: 1 .* by 32 bits/],
  divide: ["sink = 5 / N(0);", /^division by zero/],
  misaligned: ["sink = *(uint32_t *)hide(table + 1);", /^misaligned access: 'uint32_t' needs a multiple of 4/],
  erased_bool: ["bool flag; memset(&flag, 0xff, 1); sink = flag;", /^invalid value: 255 was loaded as 'bool'/],
  null: ["sink = ((int *)hide(NULL))[2];", /^null pointer access: read of 4 bytes at 0x00000008/],
};

const CORRECT = {
  edges: `char a[13], *b = malloc(13); for (int n = 0; n <= 13; n++) memset(a, 1, n), memcpy(b + 13 - n, a, n);
    table[N(63)] = a[N(12)] + b[N(12)]; free(b); free(NULL); sink = 1 << N(31);`,
  strings: `for (int n = 1; n < 20; n++) { char *a = malloc(n), *b = malloc(n); memset(a, 'a', n); a[n - 1] = 0;
      strcpy(b, a); strncpy(b, a, n); strchr(a, 'b') => NULL; strnlen(a, 99) => n - 1; snprintf(b, n, "%s!", a);
      strcmp(a, b) => 0; free(strdup(a)); free(a); free(b); }`,
  much_heap: `for (int i = 0; i < 3000; i++) { int n = 1 + i * 37 % 3000; char *p = calloc(n, 1); p[n - 1] => 0; p[n - 1] = 1; free(p); }
    emubd_map(); char *big = malloc(3000000); big[2999999] = 1; (uintptr_t)aligned_alloc(256, 256) % 256 => 0;`,
  jumps: "if (setjmp(back) == 0) leap(); big_frame();",
  variable_length: "for (int n = 1; n < 70; n++) { char line[n]; memset(hide(line), 0, n); } big_frame();",
  sections: "int sum = 0; for (const int *p = __start_handlers; p < __stop_handlers; p++) sum += *p; sum => 3;",
  pointers:
    "char text[5]; if (BASE_ADDRESS > 0) memcpy(text, (void *)(uintptr_t)BASE_ADDRESS, 5), *(uint8_t *)(uintptr_t)BASE_ADDRESS => 0xff;",
  after_cuts:
    "char *p = malloc(16); big_frame(); { char unit[16] = {0}; emubd_erase(0); emubd_prog(0, 0, unit, 16); } free(p);",
};

const caseOf = (name, code) => `[cases.${name}]\ncode = '''\n${code} // case ${name}\n'''`;
const SUITE = [
  `language = "c"\nreentrant = true\ngeometries = "default"\ncode = '''\n${SHARED}\n'''`,
  ...Object.entries(PLANTED).map(([name, [code]]) => caseOf(name, code)),
  ...Object.entries(CORRECT).map(([name, code]) => caseOf(`correct_${name}`, code)),
].join("\n");

describe("--check-memory", () => {
  const folder = mkdtempSync(join(tmpdir(), "brownout-"));
  let ran = { cases: {}, stdout: "", json: { runs: [] } };
  beforeAll(() => {
    writeFileSync(join(folder, "s.toml"), SUITE);
    ran = runIn(folder, "s.toml", "-k", "-j1", "--check-memory");
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test.each(Object.entries(PLANTED))("finds %s at its line", (name, [, message]) => {
    expect(ran.cases[name].failure).toMatchObject({
      message: expect.stringMatching(message),
      line: lineOf(SUITE, `// case ${name}\n`),
      repeats: true,
    });
  });

  test.each(Object.keys(CORRECT))("passes correct code: %s", (name) => {
    const runs = ran.json.runs.filter((run) => run.case === `correct_${name}`);
    expect(runs.map(({ status, failure }) => failure?.message ?? status)).toEqual(["passed", "passed"]);
  });

  test("also checks the RAM of code that reads flash through pointers", () => {
    const words = [
      "s.toml",
      "global_write",
      "correct_*",
      "-k",
      "-j1",
      "-Pnone",
      "--check-memory",
      "-DBASE_ADDRESS=0x08000000",
    ];
    const { failures, passed } = runIn(folder, ...words).json;
    expect([failures.map(({ message }) => message), passed]).toEqual([
      [expect.stringMatching(PLANTED.global_write[1])],
      Object.keys(CORRECT).length,
    ]);
  });

  test("stays in the replay line, which explain takes too", () => {
    const words = /replay: +brownout run (s.toml global_write.*)/.exec(ran.stdout)[1].split(" ");
    expect(words).toContain("--check-memory");
    expect(brownout(["explain", ...words], { cwd: folder }).stdout).toContain("offset 64 of 'table'");
  });
});

const OVERRUNS = `language = "c"
geometries = ["nor"]
code = '''
static uint8_t table[64];
static void check(uint8_t *volatile buffer, int from, int byte) {
    uint8_t written[16], read[16];
    uint8_t *ledger = emubd_ledger();
    memset(written, 0x11, 16);
    emubd_erase(0) => 0;
    emubd_prog(0, 0, written, 16) => 0;
    for (int i = 0; i < 5; i++) emubd_read(0, 0, read, 16) => 0;
    int64_t size = ERASE_SIZE;
    // The cache would show as a second copy of what was written.
    if (byte < 0) for (int i = 0; i < 4096; i++) assert(buffer[from + i] != 0x11 || buffer[from + i + 1] != 0x11);
    else memset(buffer + from, byte, 4096);
    emubd_read(0, 0, read, 16) => 0;
    read[0] => 0x11;
    ledger[0] => 0;
    size => ERASE_SIZE;
}
'''
defines.BYTE = [0, 0xff, -1]
[cases.past_a_global]
defines.FROM = 'range(0, 16384, 2048)'
code = 'check(table, FROM, BYTE);'
[cases.past_the_heap]
defines.FROM = 'range(0, 196608, 16384)'
code = 'check(malloc(16), FROM, BYTE);'
[cases.below_ram]
defines.FROM = 'range(0, 196608, 16384)'
code = 'check((uint8_t *)0x23fd0000, FROM, BYTE);'
`;

test("without the flag, no overrun reaches Brownout's own state, so a traced run agrees with a plain one", () => {
  const folder = scratch({ "s.toml": OVERRUNS });
  const verdicts = (...flags) =>
    runIn(folder, "s.toml", "-k", "-j1", "-Pnone", ...flags).json.runs.map(({ id, failure }) => ({
      id,
      message: failure?.message.split(":")[0],
      repeats: failure?.repeats,
    }));
  const plain = verdicts();
  expect(verdicts("-t", "trace.txt")).toEqual(plain);
  const of = (name) => new Set(plain.filter(({ id }) => id.startsWith(name)).map(({ message }) => message));
  expect(of("past_a_global")).toEqual(new Set([undefined]));
  expect(of("past_the_heap")).toEqual(new Set([undefined, "memory access out of bounds"]));
  expect(of("below_ram")).toEqual(new Set(["memory access out of bounds"]));
  expect(plain.filter(({ repeats }) => repeats === false)).toEqual([]);
});
