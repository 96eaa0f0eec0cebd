// Each source is compiled with the flags that the firmware's own build gives it.
import { execFileSync } from "node:child_process";
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { firstSuite } from "../../src/cli/first-suite.ts";
import { splitCommandLine } from "../../src/suite/firmware/command-line.ts";
import { readFirmwareBuild } from "../../src/suite/firmware/firmware-build.ts";
import { loadSuite } from "../../src/suite/load-suite.ts";
import { brownout, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { runIn } from "../support/results.ts";

const TREE = {
  "app/src/store.c": "",
  "app/test/store.c": "",
  "app/my inc/a.h": "",
  "app/build/config/autoconf.h": "",
  "sdk/lib/nvs.c": "",
  "sdk/include/b.h": "",
  "sdk/libc/minimal/include/errno.h": "",
  "gcc/include/stddef.h": "",
};

/** `entries` gets the folder of the tree. */
function read(entries, sources = ["app/src/store.c"], files = {}) {
  const root = scratch({ ...TREE, ...files });
  const file = join(root, "app/build/compile_commands.json");
  const written = entries(root);
  writeFileSync(file, typeof written === "string" ? written : JSON.stringify(written));
  const build = readFirmwareBuild(
    file,
    sources.map((source) => join(root, source)),
  );
  return JSON.parse(JSON.stringify(build).replaceAll(`${root}/`, ""));
}
const commandOf = (command) => (root) => [{ directory: `${root}/app/build`, file: "../src/store.c", command }];

describe("reading the file", () => {
  test("words are split as each system's shell does", () => {
    expect(splitCommandLine(String.raw`cc -DA=\"x\" "-DB=\"y z\"" '-DC="\n"' -Ia\ b`, false)).toEqual([
      ...["cc", '-DA="x"', '-DB="y z"', String.raw`-DC="\n"`, "-Ia b"],
    ]);
    expect(splitCommandLine(String.raw`C:\bin\cc.exe -DA=\"x\" -I"C:\a b\\" -DC='c'`, true)).toEqual([
      ...[String.raw`C:\bin\cc.exe`, '-DA="x"', "-IC:\\a b\\", "-DC='c'"],
    ]);
  });

  test("as west writes it: only the flags that give the code its meaning are kept", () => {
    const { flags, notes } = read((root) =>
      commandOf(
        `ccache /opt/bin/arm-zephyr-eabi-gcc -DKERNEL -D_FORTIFY_SOURCE=1 -I${root}/sdk/include -I${root}/gone -isystem "../my inc"
         -isystem ${root}/sdk/libc/minimal/include -isystem ${root}/gcc/include -Os -imacros ${root}/app/build/config/autoconf.h
         -fno-common -mcpu=cortex-m4 -mthumb -mabi=aapcs --sysroot=/opt/arm -specs=picolibc.specs -nostdinc -Werror -std=c99
         --param=min-pagesize=0 -fno-strict-aliasing -Wp,-DWRAPPED=2 -U OLD -include stdint.h -MD -MF a.d -o a.obj -c store.c`,
      )(root),
    );
    expect(flags["app/src/store.c"]).toEqual({
      include: ["sdk/include", "app/my inc"],
      includeFlags: { "app/my inc": "-isystem" },
      cflags: [
        ...["-DKERNEL", "-imacros", "app/build/config/autoconf.h", "-std=c99", "-fno-strict-aliasing"],
        ...["-DWRAPPED=2", "-UOLD", "-include", "stdint.h"],
      ],
      target: { text: "cortex-m", place: {} },
    });
    expect(notes).toEqual([]);
  });

  test("as idf.py writes it on Windows, with response files", () => {
    const entry = (file, flags) => ({
      directory: "C:/Users/Me/app/build",
      command: String.raw`C:\Espressif\xtensa-esp32-elf-gcc.exe -mlongcalls ${flags} -c ${file}`,
      file,
    });
    const { flags, shared, responseFiles } = read(
      () => [
        entry(String.raw`c:\Users\Me\app\src\store.c`, String.raw`-DV=\"5\" @"C:/Users/Me/app/build/flags.rsp"`),
        entry(String.raw`D:\esp\idf\lib\nvs.c`, "-DV=6 -DNVS -ID:/esp/idf/include"),
      ],
      ["app/src/store.c", "sdk/lib/nvs.c"],
      { "app/build/flags.rsp": '-I"C:\\Users\\Me\\app\\my inc"\r\n@more', "app/build/more": "-Iconfig" },
    );
    expect(flags["app/src/store.c"]).toMatchObject({
      include: ["app/my inc", "app/build/config"],
      cflags: ['-DV="5"'],
    });
    expect(flags["sdk/lib/nvs.c"]).toMatchObject({ include: ["sdk/include"], target: { text: "xtensa" } });
    expect(shared.cflags).toEqual(['-DV="5"', "-DNVS"]);
    expect(responseFiles).toEqual(["app/build/flags.rsp", "app/build/more"]);
  });

  test.each([
    [["riscv32-esp-elf-gcc"], "riscv32", []],
    [["clang", "--target=thumbv7em-none-eabi"], "cortex-m", ["-fno-short-enums"]],
    [["arm-none-eabi-g++", "-std=gnu++17"], "cortex-m", ["-std=gnu++17"]],
    [["/opt/riscv/bin/cc", "-DXTENSA", "-ansi"], undefined, ["-DXTENSA", "-std=gnu89"]],
  ])("as Bear writes it: %s", (words, target, cflags) => {
    const { shared } = read((root) => [{ directory: `${root}/app`, file: "src/store.c", arguments: words }]);
    expect([shared.target?.text, shared.cflags]).toEqual([target, cflags]);
  });

  test.each([
    ["avr-gcc -mmcu=atmega328p", "16 bits"],
    ["arm-none-eabi-gcc -mcpu=cortex-r5 -mbig-endian", "big-endian"],
  ])("a processor that cannot be matched gets a note: %s", (command, difference) => {
    expect(read(commandOf(command)).notes).toEqual([expect.stringContaining(difference)]);
  });

  test("a source is not taken for another of its name, and a guess is told", () => {
    const twice = (root) => [...commandOf("cc -DA")(root), ...commandOf("cc -DB")(root)];
    const { flags, notes } = read(twice, ["app/src/store.c", "app/test/store.c"]);
    expect(Object.keys(flags)).toEqual(["app/src/store.c"]);
    expect(notes.join("\n")).toMatch(/in several ways.*\n.*no command for .*test\/store\.c/);
  });

  test("a folder is found however its accents are written", () => {
    const { shared } = read(commandOf("cc -Icafe\u0301"), undefined, { "app/build/caf\u00e9/a.h": "" });
    expect(shared.include).toEqual(["app/build/caf\u00e9"]);
  });

  test("a copy of the tree uses its own headers", () => {
    const [first, copy] = [scratch(TREE), scratch()];
    const name = "app/build/compile_commands.json";
    writeFileSync(join(first, name), JSON.stringify(commandOf(`cc -I${first}/sdk/include`)(first)));
    cpSync(first, copy, { recursive: true });
    const { shared } = readFirmwareBuild(join(copy, name), [join(copy, "app/src/store.c")]);
    expect(shared.include).toEqual([join(copy, "sdk/include")]);
  });

  test.each([
    [() => '[\n{"file": }', /compile_commands\.json(:2)?: it is not valid JSON/],
    [() => ({}), /expected a list/],
    [() => [], /lists no command/],
    [() => [{ file: "a.c" }], /entry 1 needs/],
    [() => [{ directory: "/", file: "a.c", command: "cc" }], /no command for .*store\.c; its first is for \/a\.c/],
    [commandOf("cc @gone.rsp"), /store\.c needs the response file gone\.rsp/],
    [commandOf("cc @loop"), /loop: this response file includes itself/],
    [commandOf("cc -include /gone/autoconf.h"), /needs the header \/gone\/autoconf\.h.*build the firmware once/],
  ])("bad input %#", (entries, message) => {
    expect(() => read(entries, undefined, { "app/build/loop": "@loop" })).toThrow(message);
  });
});

test.skipIf(missing("cmake", "ninja", "cc"))("a file that CMake writes, from init to a replay line", () => {
  const cwd = scratch({
    "CMakeLists.txt": `cmake_minimum_required(VERSION 3.16)
      set(CMAKE_C_COMPILER_WORKS 1)
      set(CMAKE_C_ABI_COMPILED 1)
      project(firmware C)
      add_library(store store.c)
      target_include_directories(store PRIVATE "my inc")
      target_compile_definitions(store PRIVATE SLOTS=4 NAME="a b")
      target_compile_options(store PRIVATE -mcpu=cortex-m4 -mthumb --specs=nano.specs -std=c99)
      target_precompile_headers(store PRIVATE forced.h)
      add_library(other other.c)
      target_compile_definitions(other PRIVATE SLOTS=9)`,
    "my inc/store.h": "int slots(void), other_slots(void);",
    "forced.h": "#define FORCED 3",
    "store.c": `#include <store.h>
      _Static_assert(FORCED == 3 && __STDC_VERSION__ == 199901 && sizeof NAME == 4 && (char)200 == 200, "");
      int slots(void) { return SLOTS; }`,
    "other.c": "int other_slots(void) { return SLOTS; }",
    "s.toml": `sources = ["store.c", "other.c"]\nin = "store.c"\ngeometries = ["nor"]
      [cases.own_flags]\ncode = "slots() => 4; other_slots() => 9;"\n[cases.fails]\ncode = "slots() => 5;"`,
  });
  execFileSync("cmake", ["-GNinja", "-Bbuild", "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"], { cwd });
  const { cases, output } = runIn(cwd, "s.toml", "--compile-commands", "build", "-k", "-j1");
  expect([cases.own_flags?.status, cases.fails?.status], output).toEqual(["passed", "failed"]);
  expect(output).toMatch(/replay: .* --compile-commands=build/);

  expect(brownout(["init", "tests", "--from", "build"], { cwd }).status).toBe(0);
  const suite = loadSuite(join(cwd, "tests/store.toml"));
  expect(suite.firmware.flags[join(cwd, "other.c")].cflags).toEqual(["-DSLOTS=9"]);
});

test("a regression keeps the file, and the firmware's configuration outranks a binding's while its headers do not", () => {
  const cwd = scratch({
    "build/autoconf.h": "#define CONFIG_NVS_LOOKUP_CACHE_SIZE 32",
    "sdk/zephyr/kernel.h": "#error this is for the hardware",
    "store.c": `#include <zephyr/kernel.h>
      _Static_assert(CONFIG_NVS_LOOKUP_CACHE_SIZE == 32, "");
      int fuzz_log_mount(void) { return 0; }
      int fuzz_log_append(const void *record, size_t size) { return 0; }
      int fuzz_log_rewind(void) { return 0; }
      int fuzz_log_next(void *record, size_t capacity) { return BROWNOUT_ENOENT; }`,
    "build/compile_commands.json": JSON.stringify([
      {
        directory: "/docker/build",
        file: "/docker/store.c",
        command: "cc -I/docker/sdk -imacros /docker/build/autoconf.h",
      },
    ]),
  });
  const flags = [
    "--model=log",
    "--sdk=zephyr",
    "--source=store.c",
    "--compile-commands=build",
    "--max-bugs=1",
    "--runs=20",
  ];
  const { status, output } = brownout(["fuzz", ...flags, "-j1"], { cwd });
  expect(status, output).toBe(1);
  const folder = join(cwd, ".brownout/regressions");
  const saved = loadSuite(
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith(".toml")),
    ),
  );
  expect(saved.firmware.file).toBe(join(cwd, "build/compile_commands.json"));
});

test("init finds the SDK and its store, and leaves the drivers out", () => {
  const sources = {
    "fs/nvs.c":
      "#include <zephyr/kernel.h>\nint nvs_read(void) { return helper(); }\nint nvs_write(void) { return flash_write(); }",
    "fs/helper.c": "int helper(void) { return 0; }",
    "fs/unused.c": "int unused(void) { return 0; }",
    "drivers/flash.c": "int flash_area_write(void) { return flash_write(); }",
    "main.c": "int main(void) { return nvs_read(); }",
  };
  const entries = Object.keys(sources).map((file) => ({ directory: ".", file, command: "cc" }));
  const root = scratch({ ...sources, "compile_commands.json": JSON.stringify(entries) });
  writeFileSync(join(root, "store.toml"), firstSuite({ from: root }, root).text);
  const suite = loadSuite(join(root, "store.toml"));
  expect([suite.sdk.text, suite.cases[0].fuzz.adapter]).toEqual(["zephyr", "nvs"]);
  expect(suite.sources).toEqual([join(root, "fs/nvs.c"), join(root, "fs/helper.c")]);
});
