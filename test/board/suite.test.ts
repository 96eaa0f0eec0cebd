// Boards as a suite and a geometry describe them, and what becomes of them in a test ID.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DefineTable } from "../../runner/plan/defines.ts";
import {
  LIST_DEFINES,
  packPartitions,
  packSectors,
  unpackPartitions,
  unpackSectors,
} from "../../runner/plan/layout-defines.ts";
import { planJobs } from "../../runner/plan/plan.ts";
import { formatLongId } from "../../runner/test-id.ts";
import { select } from "../../src/run/select.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { lineOf, runIn } from "../support/results.ts";

const CHIP = readFileSync(join(ROOT, "test/board/fixtures/chip.toml"), "utf8");

const SUITE = `
geometries = "chip.toml"
schedules = "none"
code = 'const byte = (device, at) => { const one = new Uint8Array(device.readSize); device.readAt(at, one); return one[0]; };'
[devices.card]
geometry = "sd"
defines.ERASE_COUNT = 4
image = "card.bin"

[cases.layout]
code = '''
assert.deepEqual(Object.keys(devices), ["main", "card"]);
assert.deepEqual([bd.sizeBytes, bd.baseAddress, devices.card.sizeBytes], [640, 0x08000000, 2048]);
assert.deepEqual([bd.sectorAt(383), bd.sector(5)], [{ block: 2, offset: 128, size: 256 }, undefined]);
assert.deepEqual(Object.keys(bd.partitions), ["boot", "settings", "storage", "log"]);
'''

[cases.starts_from_images_and_setup]
reentrant = true
schedules = "2"
image = "factory.hex"
setup = "ledger[0]++; bd.progAt(1, Uint8Array.of(byte(bd, 0) + 1));"
code = '''
assert.deepEqual([ledger[0], byte(bd, 0), byte(bd, 1), byte(devices.card, 0)], [1, 0x41, 0x42, 0x63]);
bd.erase(1);
devices.card.erase(1);
'''

[cases.retained_ram]
reentrant = true
schedules = "2"
code = '''
// The ledger says whether the last boot ended in a reboot or in a cut.
assert.equal(retained[0], ledger[0]);
const before = retained[0];
ledger[0] = 0;
bd.erase(1);
if (before < 2) {
  ledger[0] = retained[0] = before + 1;
  try { reboot(); } catch { retained[0] = 9; bd.erase(0); }
}
'''

[cases.fails_outside_its_partitions]
partitions = ["storage", "log"]
code = "bd.erase(2); bd.erase(3); bd.erase(1);"

[cases.fails_outside_all_partitions]
code = "bd.erase(4);"

[cases.fails_in_its_setup]
expect = "fail"
setup = 'assert.fail("no factory data");'
code = ""

[cases.fails_in_a_boot_loop]
code = "reboot();"

[cases.fails_to_sync_the_card]
reentrant = true
schedules = "1"
code = '''
if (byte(bd, 128) !== 0xff) assert.equal(byte(devices.card, 512), 7);
devices.card.prog(1, 0, new Uint8Array(512).fill(7));
bd.sync();
bd.progAt(128, Uint8Array.of(0));
'''
`;

test("a board's keys work in TypeScript, and an ID replays without its geometry", () => {
  const hex = ":020000040800F2\n:0100000041BE\n:00000001FF\n";
  const folder = scratch({ "s.toml": SUITE, "chip.toml": CHIP, "card.bin": "card", "factory.hex": hex });
  const { json, output } = runIn(folder, "s.toml", "-k", "-j1", "--faults", "all");
  const failed = json.runs.filter(({ status }) => status === "failed");
  expect(
    failed.map((run) => [run.case, run.failure.message.split("\n")[0]]),
    output,
  ).toEqual([
    [
      "fails_outside_its_partitions",
      "erase of block 1: the block is in partition settings, and the case may write only storage, log",
    ],
    [
      "fails_outside_all_partitions",
      "erase of block 4: the block at 0x200 is in no partition (partition log ends at 0x200)",
    ],
    ["fails_in_its_setup", expect.stringMatching(/^in the setup: .*no factory data/)],
    ["fails_in_a_boot_loop", "boot loop: more than 1000 reboots with no cut between them"],
    ["fails_to_sync_the_card", expect.anything()],
  ]);
  // Only the card reorders, though the cut is at a write of the main device.
  const last = failed.at(-1);
  expect(last.defines).toMatchObject({ POWERLOSS_BEHAVIOR: "7", POWERLOSS_ON_MAIN: "0" });
  expect(last.failure.damage).toBe(
    "prog of 1 bytes at block 2, offset 0: 1 of 1 unsynced writes were lost: prog 1+0 on card",
  );

  rmSync(join(folder, "chip.toml"));
  const ids = [last.failure.id, formatLongId(failed[0].case, failed[0].defines, [])];
  const again = runIn(folder, "s.toml", ...ids, "-k", "-j1", "-t", "trace.txt", "-d", "disk.img");
  expect(again.json.runs.map(({ failure }) => failure.message)).toEqual([
    last.failure.message,
    failed[0].failure.message,
  ]);
  expect(["disk.img", "disk.card.img"].map((file) => readFileSync(join(folder, file)).length)).toEqual([640, 2048]);
  const programmed = (...flags) =>
    brownout(["trace", "trace.txt", "--run=1", "-o", "t.csv", ...flags], { cwd: folder }) &&
    readFileSync(join(folder, "t.csv"), "utf8");
  expect(programmed("--device", "card")).toMatch(/^1,512,512,/m);
  expect(programmed()).toMatch(/^2,2,1,/m);
  expect(programmed()).not.toMatch(/^1,512/m);
});

test("a torn page on a chip with ECC reads whole, blank or not at all, unless a miscorrection is asked for", () => {
  const folder = scratch({
    "s.toml": `
geometries = ["w25n01"]
[cases.page_is_whole_blank_or_unreadable]
reentrant = true
code = '''
const page = new Uint8Array(512);
try { bd.read(0, 0, page); } catch { page.fill(0xff); }
assert.equal(new Set(page).size, 1, "a mixed page read with no error");
bd.erase(0); bd.prog(0, 0, new Uint8Array(512));
'''`,
  });
  const { json } = runIn(folder, "s.toml", "-j1", "-P1", "--faults=all", "-k", "-DON_DIE_ECC_MISCORRECTS=0,1");
  const failed = json.runs.filter(({ failure }) => failure).map(({ defines }) => defines);
  expect(json.runs).toHaveLength(8);
  expect(failed).toMatchObject([{ ON_DIE_ECC_MISCORRECTS: "1", POWERLOSS_BEHAVIOR: "3" }]);
});

describe("a board that cannot exist is refused at its line", () => {
  const refusal = (files) => {
    const targets = [
      join(
        scratch({ "s.toml": 'geometries = "chip.toml"\n[cases.a]\ncode = ""', "chip.toml": CHIP, ...files }),
        "s.toml",
      ),
    ];
    try {
      const { selections, planOptions } = select({ targets });
      return [...planJobs(selections, planOptions)];
    } catch ({ reason, place }) {
      return { reason, line: place.line };
    }
  };

  test.each([
    [
      "offset = 384, size = 128",
      "offset = 128, size = 384",
      "partition log overlaps partition storage: both hold offset 0x80",
    ],
    [
      "offset = 128, size = 256",
      "offset = 128, size = 64",
      "partition storage ends at 0xc0, inside sector 2, which goes from 0x80 to 0x180",
    ],
    ["offset = 128, size = 256", "offset = 192, size = 192", "partition storage starts at 0xc0, inside sector 2"],
    [
      "offset = 384, size = 128",
      "offset = 384, size = 512",
      "partition log ends at 0x380, past the end of the device at 0x280",
    ],
    ["offset = 384, size = 128", "offset = 384, size = 0", "partition log has the size 0"],
    ["log =", '"a log" =', 'partition "a log" has a bad name'],
    ["read_only", "readonly", 'did you mean "read_only"'],
    ["[2, 128]]", "[0, 128]]", "sectors has a count that is 0"],
    ["[2, 128]]", "[2]]", "expected a count and a size in bytes"],
    ["0x08000000", "0xffffff00", "do not fit in 32-bit addresses"],
    ["READ_SIZE = 1", "ERASE_COUNT = 4", "ERASE_COUNT is 4, but sectors makes it 5"],
  ])("a geometry with %s changed to %s", (from, to, words) => {
    const text = CHIP.replace(from, to);
    expect(refusal({ "chip.toml": text })).toEqual({ reason: expect.stringContaining(words), line: lineOf(text, to) });
  });

  test.each([
    ['[devices.b]\ngeometry = "stm32g0"\n[cases.a] # here', "devices main and b overlap: both hold address 0x8000000"],
    ['[devices.main] # here\ngeometry = "nor"\n[cases.a]', "device main: that is the name of"],
    ['[devices.b]\ngeometry = "w25q12" # here\n[cases.a]', 'did you mean "w25q128"'],
    ['[devices.b]\ngeometry = "nor"\ndefines.POWERLOSS_SEED = 1 # here\n[cases.a]', "the same for the whole board"],
    ['[devices.b]\ngeometry = "nor"\npartitions.x = { offset = 1, size = 4095 } # here\n[cases.a]', "inside sector 0"],
    [
      '[devices.b]\ngeometry = "nor"\npartitions.log = { offset = 0, size = 4096 }\n[cases.a] # here',
      "log is on device main, and again on b",
    ],
    ["partitions.x = { offset = 384, size = 256 }\n[cases.a] # here", "partition x overlaps partition log"],
    ['[cases.a] # here\npartitions = "storge"', 'unknown partition "storge"; did you mean "storage"?'],
    ['[cases.a]\nimage = "none.bin" # here', 'there is no image file "none.bin"'],
    ["[cases.a] # here\ndefines.ERASE_SIZE = 64", "but the largest of the sectors has 256 bytes"],
    ["[cases.a] # here\ndefines.SECTOR_MAP = 77", "SECTOR_MAP holds no valid list"],
  ])("a suite with %s", (keys, words) => {
    const text = `geometries = "chip.toml"\n${keys}\ncode = ""`;
    expect(refusal({ "s.toml": text })).toEqual({
      reason: expect.stringContaining(words),
      line: lineOf(text, "# here"),
    });
  });
});

test("sectors and partitions come back from their defines, and from the text of those", () => {
  const amount = fc.oneof(
    fc.integer({ min: 1, max: 2 ** 24 }),
    fc.nat(24).map((shift) => 2 ** shift),
  );
  const partition = fc.record(
    {
      name: fc.stringMatching(/^\w[\w.-]{0,30}$/),
      offset: fc.oneof(fc.constant(0), amount, fc.constant(2 ** 50)),
      size: amount,
      readOnly: fc.boolean(),
    },
    { noNullPrototype: true },
  );
  const property = fc.property(fc.array(fc.tuple(amount, amount)), fc.array(partition), (runs, partitions) => {
    const values = { SECTOR_MAP: packSectors(runs), PARTITION_MAP: packPartitions(partitions) };
    expect([unpackSectors(values.SECTOR_MAP), unpackPartitions(values.PARTITION_MAP)]).toEqual([runs, partitions]);
    for (const [name, { parse, format }] of LIST_DEFINES) expect(parse(format(values[name]))).toBe(values[name]);
  });
  fc.assert(property, { seed: 1 });
  // Stored IDs hold these numbers.
  expect(LIST_DEFINES.get("SECTOR_MAP").parse("4x16384+1x65536+7x131072")).toBe(0x1_51_07_50_01_4e_04n);
  expect(LIST_DEFINES.get("PARTITION_MAP").parse("a@0x0+0x3000+ro")).toBe(0x1_01_cc_00_61_03n);
});

test("a suite that had its own define with one of the new names keeps the indices of its IDs", () => {
  const table = new DefineTable(["A", "BASE_ADDRESS", "Z"]);
  expect([17, 18, 19, -8].map((index) => table.nameOfIndex(index))).toEqual(["A", "BASE_ADDRESS", "Z", "IO_ERROR_AT"]);
});
