// The littlefs binding links its faster CRC only in place of one that computes the same. The stand-in here is our own.
import { expect, test } from "vitest";
import { scratch } from "../support/cli.ts";
import { runIn } from "../support/results.ts";

const NOTE = /note: a faster lfs_crc is linked.*--no-fast-crc/;
const TEXT = "The quick brown fox jumps over the lazy dog";

const project = (lastLine) => ({
  "lfs.h": `#pragma once
#define LFS_VERSION 0x00020005
typedef uint32_t lfs_block_t, lfs_off_t, lfs_size_t;
struct lfs_config { void *read, *prog, *erase, *sync; };
`,
  "lfs_util.h": "uint32_t lfs_crc(uint32_t crc, const void *buffer, size_t size);\nextern int calls;\n",
  "crc.c": `int calls;
uint32_t lfs_crc(uint32_t crc, const void *buffer, size_t size) {
    for (size_t bit = 0; bit < 8 * size; bit++) {
        crc = crc >> 1 ^ ((crc ^ ((const uint8_t *)buffer)[bit / 8] >> bit % 8) & 1 ? 0xedb88320 : 0);
    }
    ${lastLine}
}
`,
  "s.toml": `sources = "crc.c"\ngeometries = "nor"\n[cases.c]
code = 'printf("%u", (unsigned)~lfs_crc(0xffffffff, "${TEXT}", ${TEXT.length})); printf(" calls=%d\\n", calls);'`,
});
const CRC = 0x414fa339;

test("the faster CRC is linked with a line that says so, also from the cache, unless a flag turns it off", () => {
  const folder = scratch(project("return crc;"));
  for (const flags of [[], [], ["--no-fast-crc"]]) {
    const { stdout, stderr } = runIn(folder, "-j1", "-O-", ...flags);
    expect(stdout).toContain(`${CRC} calls=0`);
    expect(NOTE.test(stderr)).toBe(flags.length === 0);
  }
});

test.each([
  ["differs at one size", `return crc ^ (size == ${TEXT.length});`, `${CRC ^ 1} calls=0`],
  ["counts its calls", "return calls++, crc;", `${CRC} calls=1`],
])("a CRC that %s is kept", (_, lastLine, printed) => {
  const { stdout, stderr } = runIn(scratch(project(lastLine)), "-j1", "-O-");
  expect(stdout).toContain(printed);
  expect(stderr).not.toMatch(NOTE);
});
