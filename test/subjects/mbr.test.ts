import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { formatFat } from "../../src/subjects/fat/index.ts";
import * as mbr from "../../src/subjects/mbr/index.ts";
import { missing } from "../support/needs.ts";
import {
  blankImage,
  codeOf,
  expectFdiskAccepts,
  MIB,
  pattern,
  ranges,
  resized,
  runTool,
  statesDuring,
  watched,
} from "./images.ts";

const { linux, extended, fat32 } = mbr.MBR_TYPES;

function sample(sectorSize = 512) {
  const image = blankImage(2048 * sectorSize);
  const table = [
    { type: fat32, size: 100, bootable: true },
    { type: extended, size: 1000 },
    { type: linux, size: 50, logical: true },
    { type: linux, size: 60, logical: true },
    { type: fat32, size: 70, logical: true },
  ].reduce(mbr.addPartition, mbr.createMbr(image, { sectorSize, signature: 0xdeadbeef, bootCode: pattern(440) }));
  mbr.writeMbr(image, table);
  return { image, table };
}

const setWord = (image, offset, value) => Buffer.from(image.bytes.buffer).writeUInt32LE(value, offset);

test.each([512, 4096])("reads back what it wrote in %i-byte sectors", (sectorSize) => {
  const { image, table } = sample(sectorSize);
  expect(mbr.readMbr(image, { sectorSize })).toEqual(table);
});

test("places primary and logical partitions, leaving room for each record", () => {
  const { table } = sample();
  expect(ranges(table)).toEqual([
    [1, 8, 100],
    [2, 112, 1000],
    [5, 120, 50],
    [6, 184, 60],
    [7, 256, 70],
  ]);
  expect(table.partitions.map(({ record }) => record)).toEqual([undefined, undefined, 112, 176, 248]);
  expect(mbr.freeRanges(table)).toEqual([{ start: 1112, size: 936 }]);
  expect(mbr.freeRanges(table, { logical: true })).toEqual([{ start: 336, size: 776 }]);
  expect(mbr.largestSize(table, { logical: true })).toBe(776);
  expect([1, 2, 5, 6, 7].map((number) => mbr.maximumSize(table, number))).toEqual([104, 1936, 56, 64, 856]);
});

test("removing renumbers the logical partitions", () => {
  const { table } = sample();
  expect(ranges(mbr.removePartition(table, 5)).slice(2)).toEqual([
    [5, 184, 60],
    [6, 256, 70],
  ]);
  expect(ranges(mbr.removePartition(table, 2))).toEqual([[1, 8, 100]]);
});

test("an edit keeps the boot code, signature, boot flag and copy-protection word", () => {
  const { image } = sample();
  image.bytes.set([0x5a, 0x5a], 444);
  const before = image.bytes.slice(0, 462);
  mbr.writeMbr(image, mbr.removePartition(mbr.readMbr(image), 2));
  expect(image.bytes.subarray(0, 462)).toEqual(before);
});

test("follows a disk that has grown", () => {
  const { image, table } = sample();
  const fitted = mbr.fitToDisk(table, resized(image, 2 * MIB));
  expect(mbr.maximumSize(fitted, 7)).toBe(4096 - 256);
  expect(codeOf(() => mbr.fitToDisk(table, resized(image, MIB / 2)))).toBe("EINVAL");
});

test("stops at the 32-bit limit on a larger disk", () => {
  const table = mbr.createMbr({ ...blankImage(0), eraseCount: 2 ** 33 });
  expect(mbr.freeRanges(table)).toEqual([{ start: 2048, size: 2 ** 32 - 1 - 2048 }]);
});

test.each([
  [/more than one extended/, (table) => mbr.addPartition(table, { type: 0x0f })],
  [/cannot have type 238/, (table) => mbr.addPartition(table, { type: 0xee })],
  [/cannot be extended/, (table) => mbr.addPartition(table, { type: extended, logical: true })],
  [/needs an extended/, (table) => mbr.addPartition(mbr.removePartition(table, 2), { type: linux, logical: true })],
  [/are not free/, (table) => mbr.addPartition(table, { type: linux, logical: true, start: 326 })],
  [/all four primary/, (table) => Array(3).fill({ type: linux, size: 1 }).reduce(mbr.addPartition, table)],
  [/partitions 1 and 2 overlap/, (table) => mbr.updatePartition(table, 1, { size: 105 })],
  [/partitions 5 and 6 overlap/, (table) => mbr.updatePartition(table, 5, { size: 57 })],
  [/7 .* is not inside the extended/, (table) => mbr.updatePartition(table, 2, { size: 200 })],
  [/boot code must have 440/, (table) => mbr.writeMbr(blankImage(MIB), { ...table, bootCode: pattern(446) })],
  [/ends past the 1024 sectors/, (table) => mbr.writeMbr(blankImage(MIB / 2), table)],
])("refuses an edit: %s", (message, edit) => {
  expect(() => edit(sample().table)).toThrow(message);
});

test("after each sector of any single edit, the disk holds the old table or the new one", () => {
  const size = fc.integer({ min: 1, max: 40 });
  const placement = fc.constantFrom("first", "last", "best");
  const edit = fc.tuple(
    fc.constantFrom("logical", "logical", "primary", "extended", "remove", "grow", "fit"),
    size,
    placement,
  );
  let written = 0;
  const property = fc.property(
    fc.array(edit, { minLength: 20, maxLength: 20 }),
    fc.constantFrom(1, 8),
    (edits, alignment) => {
      const image = blankImage(MIB / 8);
      const read = (device) => ({ ...mbr.readMbr(device), alignment });
      mbr.writeMbr(image, mbr.addPartition(mbr.createMbr(image), { type: extended, size: 150 }));
      for (const [kind, size, placement] of edits) {
        const old = read(image);
        const number = old.partitions[size % old.partitions.length]?.number;
        let next = old;
        try {
          if (kind === "remove") next = mbr.removePartition(old, number);
          else if (kind === "grow") next = mbr.updatePartition(old, number, { size: mbr.maximumSize(old, number) });
          else if (kind === "fit") next = mbr.fitToDisk(old, image);
          else if (kind === "extended") next = mbr.addPartition(old, { type: extended });
          else next = mbr.addPartition(old, { type: linux, size, placement, logical: kind === "logical" });
        } catch (error) {
          expect(error.message).toMatch(/no room|no partition|all four|more than one extended|needs an extended/);
          continue;
        }
        const states = statesDuring(image, (device) => mbr.writeMbr(device, next)).map(read);
        expect(states.filter((state) => !isDeepStrictEqual(state, old) && !isDeepStrictEqual(state, next))).toEqual([]);
        expect(states.at(-1)).toEqual(next);
        written += states.length - 1;
      }
    },
  );
  fc.assert(property, { seed: 8, numRuns: 100 });
  expect(written).toBeGreaterThan(500);
});

describe("bad images", () => {
  const link = (record) => record * 512 + 462 + 8;

  test.each([
    [/is a cycle: the record at sector 176 links to sector 176/, link(176), 64],
    [/is a cycle: the record at sector 176 links to sector 112/, link(176), 0],
    [/outside the extended partition/, link(112), 0xffffffff],
    [/sector 113, which is not a boot record/, link(112), 1],
    [/partitions 1 and 2 overlap/, 446 + 12, 200],
    [/the record at sector 0 links to sector 0/, 462 + 8, 0],
    [/boot flag/, 446, 0x33],
  ])("says: %s", (message, offset, value) => {
    const { image } = sample();
    setWord(image, offset, value);
    let reads = 0;
    expect(() => mbr.readMbr(watched(image, () => reads++))).toThrow(message);
    expect(reads).toBeLessThan(5);
  });

  test("an endless chain is cut short", () => {
    const image = blankImage(MIB);
    mbr.writeMbr(image, mbr.addPartition(mbr.createMbr(image), { type: extended, start: 1 }));
    for (let record = 1; record < 2047; record++) {
      image.bytes.set([0, 0, 0, 0, extended, 0, 0, 0, record, record >> 8, 0, 0, 1], record * 512 + 462);
      image.bytes.set([0x55, 0xaa], record * 512 + 510);
    }
    expect(() => mbr.readMbr(image)).toThrow(/more than 1024 records/);
  });

  test("a truncated image is called that", () => {
    expect(() => mbr.readMbr(resized(sample().image, 100_000))).toThrow(/truncated.*partition 2.*the disk has 195/);
  });

  test("a blank disk and a FAT volume have no MBR, until one is written", () => {
    const image = blankImage(MIB);
    expect(codeOf(() => mbr.readMbr(image))).toBe("ENOTABLE");
    formatFat(image);
    expect(codeOf(() => mbr.readMbr(image))).toBe("ENOTABLE");
    mbr.writeMbr(image, mbr.createMbr(image));
    expect(mbr.readMbr(image).partitions).toEqual([]);
  });

  test("any damage gives a valid table or a TableError", () => {
    const { image } = sample();
    const byte = fc.tuple(fc.constantFrom(0, 112, 176, 248), fc.integer({ min: 446, max: 511 }), fc.nat(255));
    const property = fc.property(fc.array(byte, { minLength: 1, maxLength: 4 }), (changes) => {
      const copy = resized(image, MIB);
      for (const [sector, offset, value] of changes) copy.bytes[sector * 512 + offset] = value;
      let problems = [];
      try {
        problems = mbr.validateMbr(mbr.readMbr(copy));
      } catch (error) {
        expect(error).toBeInstanceOf(mbr.TableError);
      }
      expect(problems).toEqual([]);
    });
    fc.assert(property, { seed: 8, numRuns: 400 });
  });
});

describe.skipIf(missing("sfdisk", "fdisk", "sgdisk"))("beside sfdisk and sgdisk", () => {
  function expectAccepted(image, table) {
    if (table.sectorSize !== 512) return expectFdiskAccepts(image, table);
    const sfdisk = (flag) => runTool(image, ["sfdisk", flag, "{}"]);
    const dump = sfdisk("--json");
    expect(dump.stderr).toBe("");
    const { label, id, partitions } = JSON.parse(dump.stdout).partitiontable;
    expect([label, Number(id)]).toEqual(["dos", table.signature]);
    const theirs = partitions.map(({ node, start, size, type, bootable = false }) => {
      return { number: Number(/\d+$/.exec(node)), start, size, type: Number.parseInt(type, 16), bootable };
    });
    expect(table.partitions).toMatchObject(theirs);
    const verified = sfdisk("--verify");
    expect(verified.stderr).toBe("");
    expect(verified.stdout).toContain("No errors detected");
  }

  test.each([512, 4096])("sfdisk accepts ours with %i-byte sectors, through removals", (sectorSize) => {
    let { image, table } = sample(sectorSize);
    expectAccepted(image, table);
    for (const number of [6, 5, 5]) {
      table = mbr.removePartition(table, number);
      mbr.writeMbr(image, table);
      expectAccepted(image, table);
    }
  });

  test("sgdisk finds the same partitions in ours", () => {
    const { image, table } = sample();
    mbr.writeMbr(image, mbr.updatePartition(table, 1, { bootable: false }));
    const { stdout } = runTool(image, ["sgdisk", "--print", "{}"]);
    const rows = [...stdout.matchAll(/^ +(\d+) +(\d+) +(\d+) /gm)].map(([, n, first, last]) => [
      +n,
      +first,
      last - first + 1,
    ]);
    expect(rows).toEqual(ranges(table).filter(([number]) => number !== 2));
  });

  test("we read sfdisk's, would write the same bytes, and can edit it", () => {
    const script = "label: dos\nlabel-id: 0x12345678\n2048,2048,c,*\n4096,,5\n,4096,83\n,20000,82\n,,83\n";
    const { image } = runTool(blankImage(20 * MIB), ["sfdisk", "{}"], script);
    const table = mbr.readMbr(image);
    expect(ranges(table)).toEqual([
      [1, 2048, 2048],
      [2, 4096, 36864],
      [5, 6144, 4096],
      [6, 12288, 20000],
      [7, 34816, 6144],
    ]);
    expectAccepted(image, table);
    const ours = blankImage(20 * MIB);
    mbr.writeMbr(ours, table);
    expect(Buffer.compare(ours.bytes, image.bytes)).toBe(0);
    const edited = mbr.addPartition(mbr.removePartition(table, 5), { type: linux, logical: true });
    mbr.writeMbr(image, edited);
    expectAccepted(image, edited);
  });

  test("we read a table that sgdisk converted from GPT", () => {
    const { image } = runTool(blankImage(MIB), "sgdisk -a 8 -n 1:40:139 -n 2:200:299 -m 1:2 {}".split(" "));
    expect(ranges(mbr.readMbr(image))).toEqual([
      [1, 40, 100],
      [2, 200, 100],
    ]);
  });
});

test("a partition may start at sector 0 and hold another, as in a hybrid ISO", () => {
  const image = blankImage(MIB);
  const view = Buffer.from(image.bytes.buffer);
  const setEntry = (slot, type, start, size) => {
    view[446 + 16 * slot + 4] = type;
    view.writeUint32LE(start, 446 + 16 * slot + 8);
    view.writeUint32LE(size, 446 + 16 * slot + 12);
  };
  view.set([0x55, 0xaa], 510);
  setEntry(0, 0x17, 0, 1000);
  setEntry(1, 0xef, 200, 100);
  expect(ranges(mbr.readMbr(image))).toEqual([
    [1, 0, 1000],
    [2, 200, 100],
  ]);
  expect(mbr.addPartition(mbr.readMbr(image), { type: linux, size: 8 }).partitions[2].start).toBeGreaterThanOrEqual(
    1000,
  );
  setEntry(1, 0xef, 950, 100);
  expect(() => mbr.readMbr(image)).toThrow("partitions 1 and 2 overlap");
});
