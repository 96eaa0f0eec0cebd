// Code that is written for a microcontroller: its assembly, its linker symbols, and functions that are left out.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { linkerSymbols } from "../../src/engines/c/linker-symbols.ts";
import { scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { lineOf, runIn } from "../support/results.ts";

const suiteOf = (head, cases) =>
  `geometries = ["nor"]\n${head}\n${Object.entries(cases)
    .map(([name, code]) => `[cases.${name}]\ncode = '''${code}'''\n`)
    .join("")}`;

const SCRIPT = `MEMORY {
  FLASH (rx) : ORIGIN = 0x0, LENGTH = 32K /* the code */
  STORAGE (r) : ORIGIN = ORIGIN(FLASH) + LENGTH(FLASH), LENGTH = 2 * 4k
}
PROVIDE(__storage_size = LENGTH(STORAGE));
__flash_start = ORIGIN(FLASH);
counted = 1; counted += 2;
SECTIONS { .text : { _stext = .; *(.text) } > FLASH }
`;
const EVERYWHERE = `extern char __storage_start[], __storage_size[];
extern const unsigned __flash_start;
const char *const storage = __storage_start + 16;
int marked(int x) { __asm volatile("MARK_%=:" ::); return x + 1; }
__attribute__((section(".ramfunc"), noinline)) int in_ram(void) { return 7; }
__attribute__((section(".settings"))) const int setting = 9;
int other_name(void) __asm__("in_ram");
static inline void fence(void) { __asm volatile("dsb" ::: "memory"); __asm__ __volatile__("dmb ish\\n\\tISB 0xF; nop"); }
static inline unsigned primask(void) { unsigned mask; __asm volatile("MRS %0, PRIMASK" : "=r"(mask)); return mask; }
static inline unsigned lock(void) { unsigned key; __asm volatile("mrs %0, primask\\ncpsid i" : "=r"(key) :: "memory"); return key; }
static inline void unlock(unsigned key) { __asm volatile("msr primask, %0" :: "r"(key) : "memory"); }
`;
const PORTABLE = {
  barriers_and_labels: "fence(); marked(1) => 2;",
  sections: "other_name() => 7; *(volatile const int *)&setting => 9;",
  symbols: `(uintptr_t)__storage_start => 0x8000; emubd_erase_at((uintptr_t)__storage_start) => 0;
    (uintptr_t)__storage_size => 8192; (uintptr_t)storage => 0x8010; (uintptr_t)&__flash_start => 0;`,
  masks: `unsigned outer = lock(), inner = lock(); outer => 0; inner => 1;
    unlock(inner); __get_PRIMASK() => 1; unlock(outer); primask() => 0; __disable_irq(); primask() => 1;`,
  cmsis: `__DSB(); __set_BASEPRI_MAX(64); __set_BASEPRI_MAX(128); __get_BASEPRI() => 64;
    __RBIT(3) => 0xc0000000; __REV16(0x11223344) => 0x22114433; __CLZ(0) => 32;`,
};
const FOREIGN = `
int call(int number) { __asm volatile("svc %0" :: "I"(3) : "r0", "memory"); return number; }
int named(int x) { register int r0 __asm__("r0") = x; return r0; }
unsigned stack(void) { unsigned top; asm("mrs %0, msp" : "=r"(top)); return top; }
int jumps(void) { asm goto("b %l0" :::: out); return 0; out: return 1; }
__attribute__((naked)) void handler(void) { __asm volatile("bx lr"); }
__asm__(".thumb_func\\nreset: b reset");
static unsigned raise(unsigned level) {
    unsigned old, new;
    __asm volatile("mrs %0, basepri @ save\\n mov %1, %2\\n msr basepri_max, %1\\n isb" : "=r"(old), "=r"(new) : "r"(level));
    return old;
}
static unsigned char riscv(void) { unsigned char old; asm volatile("csrrci %0, mstatus, 8; fence rw, rw" : "=r"(old)); return old; }
static unsigned xtensa(void) { unsigned old; asm volatile("rsil %0, 3; memw" : "=r"(old)); return old; }
`;
const FILES = {
  "fw.ld": SCRIPT,
  "cmsis_compiler.h": "#ifndef __CMSIS_COMPILER_H\n#error this needs a compiler for Arm\n#endif\n",
};
const HEAD = `sources = "s.c"\nin = "s.c"\ncflags = ["-Wl,--defsym=__storage_start=0x8000", "-T fw.ld"]`;
const SOURCE = `#include "cmsis_compiler.h"\n${EVERYWHERE}`;

describe("assembly and linker symbols", () => {
  test("what has a meaning works, and the rest is refused only when a test reaches it", () => {
    const working = {
      ...PORTABLE,
      other_masks:
        "raise(64) => 0; raise(128) => 64; raise(0) => 64; riscv() => 8; riscv() => 0; xtensa() => 0; xtensa() => 3;",
    };
    const refused = { by_svc: "call(1);", by_register: "named(1);", by_msp: "stack();", by_goto: "jumps();" };
    const source = SOURCE + FOREIGN;
    const cases = { ...working, ...refused, breakpoint: '__asm("bkpt #0");' };
    const cwd = scratch({ ...FILES, "s.c": source, "s.toml": suiteOf(HEAD, cases) });
    const ran = runIn(cwd, "s.toml", ...Object.keys(working), "breakpoint", "-k", "-j1");
    expect(ran.output).toMatch(/6 passed/);
    expect(ran.cases.breakpoint.status).toBe("failed");
    for (const [name, marker, what] of [
      ["by_svc", "svc %0", 'the assembly "svc %0"'],
      ["by_register", '"r0") = x', "a variable in a named register"],
      ["by_msp", "msp", 'the assembly "mrs %0, msp"'],
    ]) {
      const { status, stderr } = runIn(cwd, "s.toml", name, "-j1");
      expect(stderr).toContain(`s.c:${lineOf(source, marker)}: a test reached ${what}`);
      expect(status).toBe(2);
    }
  });

  test.skipIf(missing("cc") || process.arch !== "x64")("with --native", () => {
    const cwd = scratch({ ...FILES, "s.c": SOURCE, "s.toml": suiteOf(HEAD, PORTABLE) });
    expect(runIn(cwd, "s.toml", "--native", "-k", "-j1").output).toMatch(/5 passed/);
    writeFileSync(join(cwd, "s.c"), `${SOURCE}void call(void) { __asm volatile("svc 0"); }\n`);
    const { status, stderr } = runIn(cwd, "s.toml", "--native", "-j1");
    expect(stderr).toMatch(new RegExp(`s\\.c:${SOURCE.split("\n").length}: .*instruction`));
    expect(status).toBe(2);
  });

  test("only constants are taken from a linker script, and --defsym outranks it", () => {
    const flags = [`-T${join(scratch(FILES), "fw.ld")}`, "-Wl,--defsym,end=__storage_size+1M,--defsym=__flash_start=4"];
    expect(Object.fromEntries(linkerSymbols([...flags, "-Wl,--defsym=loop=loop"]))).toEqual({
      __storage_size: 8192,
      __flash_start: 4,
      end: 8192 + 2 ** 20,
    });
  });

  test("PROVIDE is only a default, wherever it stands", () => {
    const script = "start = 4K;\nPROVIDE(start = 8K);\nPROVIDE(size = 1K);\nHIDDEN(end = start + size);\n";
    const symbols = linkerSymbols([`-T${join(scratch({ "a.ld": script }), "a.ld")}`]);
    expect(Object.fromEntries(symbols)).toEqual({ start: 4096, size: 1024, end: 5120 });
  });
});

describe("missing functions", () => {
  const source = `extern char __storage_start[];
long long uptime(void);
void log_line(const char *text, double value), feed(void);
void (*const volatile hooks[])(void) = {feed};
int put(int size) { if (size > 8) log_line("large", size), hooks[0](); return size == 9 ? uptime() : 0; }
void *place(void) { return __storage_start; }
`;
  const head = `sources = "s.c"\ncode = "int put(int); void *place(void);"`;
  const suite = `${suiteOf(head, { small: "put(1) => 0; assert(place());", large: "put(10) => 1;" })}expect = "fail"\n`;

  test("are listed at once with their callers, and a stub that is called stops the run", () => {
    const cwd = scratch({ "s.c": source, "s.toml": suite });
    const { status, stderr } = runIn(cwd, "s.toml", "-j1");
    expect(status).toBe(2);
    for (const line of [
      "log_line: called by put (s.c)",
      "uptime: called by put (s.c)",
      "feed: called by a table (s.c)",
    ])
      expect(stderr).toContain(line);
    expect(stderr).toMatch(/__storage_start: used by place \(s\.c\)[\s\S]*--defsym=__storage_start=/);

    const stubs = readFileSync(/copy (\S+)/.exec(stderr)[1].replace(/^(?!\/)/, `${cwd}/`), "utf8");
    writeFileSync(join(cwd, "stubs.c"), stubs);
    const flags = ["--source", "stubs.c", "--cflag=-Wl,--defsym=__storage_start=4096", "-j1"];
    expect(runIn(cwd, "s.toml", "small", ...flags).status).toBe(0);
    const reached = runIn(cwd, "s.toml", "large", ...flags);
    expect(reached.stderr).toContain(`stubs.c:${lineOf(stubs, 'STUB("log_line")')}: a test called log_line`);
    expect(reached.status).toBe(2);
  });

  test.skipIf(missing("cc"))("with --native", () => {
    const { stderr } = runIn(scratch({ "s.c": source, "s.toml": suite }), "s.toml", "--native", "-j1");
    expect(stderr).toContain("uptime: called by put (s.c)");
    expect(stderr).toContain("__storage_start: used by place (s.c)");
  });
});
