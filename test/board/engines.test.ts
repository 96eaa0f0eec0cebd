// The board from C, in both engines, and the shipped suite that needs one.
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { runIn } from "../support/results.ts";

const FAILURES = {
  fails_past_a_small_sector:
    "read of 1 bytes at block 0, offset 64: the range is out of the block's bounds (this sector has 64 bytes)",
  fails_to_split_a_sector:
    "erase of 64 bytes at address 0x80: the range splits sector 2, which goes from 0x80 to 0x180",
  fails_on_no_device: "there is no device 2 (0 is main, 1 is nand)",
  fails_in_read_only: "prog of 4 bytes at block 0, offset 60: the block is in partition boot, which is read-only",
};

function runCalls(...flags) {
  const folder = scratch();
  cpSync(join(ROOT, "test/board/fixtures"), folder, { recursive: true });
  const { json, output } = runIn(folder, "calls.toml", "-k", "-j1", ...flags);
  const failed = json.runs.filter(({ failure }) => failure);
  expect(Object.fromEntries(failed.map((run) => [run.case, run.failure.message])), output).toEqual(FAILURES);
  // Three writes, one in each boot. After a cut at the nth, 4 - n are left. The setup's write is no place for a cut.
  expect(json.runs.filter((run) => run.case === "reboots").map(({ cuts }) => cuts)).toEqual([0, 3 + 3 + 2 + 1]);
}

test("brownout_board.h works in WebAssembly", () => runCalls());
test.skipIf(missing("cc"))("and natively", () => runCalls("--native"));

// It stages a byte on the second device, reboots, and then copies that byte into the large sector of the main one.
const CLIENT = `
import struct, brownout
REBOOT, FIND_SECTOR, DEVICE_READ, DEVICE_PROG = 29, 32, 34, 35
def copies(boot):
    assert boot.read(0, 0, 2) == b"v1"
    staged = boot._operate(DEVICE_READ, 1, 0, 1)
    if staged == b"\\xff":
        boot._operate(DEVICE_PROG, 1, 0, data=b"2")
        boot._operate(REBOOT)
    assert struct.unpack("<QII", boot._operate(FIND_SECTOR, 0, 300)) == (128, 256, 2)
    boot.prog(2, 255, staged)
    assert boot.read(2, 255, 1) == b"2"
brownout.run(copies)
`;

test.skipIf(missing("python3"))("a client of the pipe protocol can use the board", () => {
  const suite = `command = ["python3", "client.py"]
geometries = "chip.toml"
image = "v1.bin"
devices.outside.geometry = "w25q128"
cases.copies.reentrant = true`;
  const folder = scratch({ "s.toml": suite, "client.py": CLIENT, "v1.bin": "v1" });
  for (const file of ["test/board/fixtures/chip.toml", "examples/protocol/brownout.py"])
    cpSync(join(ROOT, file), join(folder, basename(file)));
  const { cases, output } = runIn(folder, "s.toml", "-j1", "-P1");
  expect(cases.copies, output).toMatchObject({ status: "passed", cuts: 2 });
});

test("the staged update survives every cut, and explain shows how its broken twin does not", () => {
  const suite = (name) => join(ROOT, "suites/staged", `${name}.toml`);
  const folder = scratch();
  const { cases, status, output } = runIn(folder, suite("staged"), suite("staged_broken"), "-j1", "--variants=3");
  expect(status, output).toBe(0);
  const { id, damage } = cases.broken_update_loses_a_step.failure;
  expect(damage).toBe("prog of 1 bytes at block 0, offset 13 on outside: it completed");

  const explained = brownout(["explain", suite("staged_broken"), id]).stdout;
  expect(explained).toContain("main: 4 blocks of 16,384 bytes, 1 block of 65,536 bytes, 7 blocks of 131,072 bytes");
  expect(explained).toMatch(/boot 1: cut at write 275 \(.*, 1 reboot\)/);
  expect(explained).toContain("1 byte of block 0 on outside changed");
});
