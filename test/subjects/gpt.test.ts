import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { crc32 } from "../../emubd/crc32.ts";
import * as gpt from "../../src/subjects/gpt/index.ts";
import { missing } from "../support/needs.ts";
import {
  blankImage,
  codeOf,
  expectFdiskAccepts,
  guid,
  MIB,
  pattern,
  ranges,
  resized,
  runTool,
  statesDuring,
  thrownBy,
  watched,
} from "./images.ts";

const { linux, efiSystem } = gpt.GPT_TYPES;
const add = (table, id, request) => gpt.addPartition(table, { type: linux, guid: guid(id), ...request });

function sample(sectorSize = 512, sizeBytes = MIB) {
  const image = blankImage(sizeBytes);
  let table = gpt.createGpt(image, { diskGuid: guid(0).toLowerCase(), sectorSize });
  table = add(table, 1, { type: efiSystem, size: 32, name: "boot", attributes: (1n << 63n) | 1n });
  table = add(table, 2, { size: 64, number: 7, name: "data" });
  gpt.writeGpt(image, table);
  return { image, table };
}

/** Edits both 512-byte headers and mends their CRCs. */
function forge(image, edit) {
  for (const offset of [512, image.bytes.length - 512]) {
    const header = Buffer.from(image.bytes.buffer, offset, 92);
    edit(header);
    header.writeUInt32LE(crc32(header.fill(0, 16, 20)), 16);
  }
}

describe.each([512, 4096])("with %i-byte sectors", (sectorSize) => {
  test("reads back what it wrote, finding the sector size", () => {
    const { image, table } = sample(sectorSize);
    expect(gpt.inspectGpt(image)).toEqual({ table, source: "primary", problems: [] });
  });

  test.each([
    ["protective MBR", 510, "primary", /no protective MBR/],
    ["primary signature", sectorSize, "backup", /primary.*no header/],
    ["primary header", sectorSize + 60, "backup", /primary.*header fails its CRC/],
    ["primary entries", 2 * sectorSize + 33, "backup", /primary.*entries fail their CRC/],
    ["backup header", MIB - sectorSize + 60, "primary", /backup.*header fails its CRC/],
    ["backup entries", MIB - sectorSize - 1, "primary", /backup.*entries fail their CRC/],
  ])("recovers from and repairs a damaged %s", (_, offset, source, problem) => {
    const { image, table } = sample(sectorSize);
    const whole = Buffer.from(image.bytes);
    image.bytes[offset] ^= 1;
    expect(gpt.repairGpt(image)).toEqual({ table, source, problems: [expect.stringMatching(problem)] });
    expect(whole.equals(image.bytes)).toBe(true);
  });

  test("replaces a table of the other sector size for good", () => {
    const { image } = sample(4608 - sectorSize);
    const table = gpt.createGpt(image, { diskGuid: guid(9), sectorSize });
    gpt.writeGpt(image, table);
    expect(gpt.inspectGpt(image)).toEqual({ table, source: "primary", problems: [] });
    expect(() => gpt.readGpt(image, { sectorSize: 4608 - sectorSize })).toThrow(gpt.TableError);
  });

  test("follows a disk that has grown, even with only the old backup left", () => {
    const small = sample(sectorSize);
    const image = resized(small.image, 2 * MIB);
    expect(gpt.inspectGpt(image).problems).toContain("the backup copy is not at the end of the disk");
    image.bytes.fill(0, sectorSize, 2 * sectorSize);
    const table = gpt.fitToDisk(gpt.readGpt(image), image);
    expect(gpt.maximumSize(table, 7) - gpt.maximumSize(small.table, 7)).toBe(MIB / sectorSize);
    gpt.writeGpt(image, table);
    expect(gpt.inspectGpt(image)).toEqual({ table, source: "primary", problems: [] });
  });
});

describe("placement", () => {
  // Free: 34 to 99, 200 to 599, 700 to 739 and 1800 to 2014.
  const table = [
    [100, 100],
    [740, 1060],
    [600, 100],
  ].reduce((partial, [start, size], index) => add(partial, index + 1, { start, size }), {
    ...gpt.createGpt(blankImage(MIB), { diskGuid: guid(0) }),
    alignment: 16,
  });

  test("free ranges are aligned", () => {
    const expected = [
      [48, 52],
      [208, 392],
      [704, 36],
      [1808, 207],
    ];
    expect(gpt.freeRanges(table)).toEqual(expected.map(([start, size]) => ({ start, size })));
    expect(gpt.largestSize(table)).toBe(392);
    expect([1, 2, 3].map((number) => gpt.maximumSize(table, number))).toEqual([500, 1275, 140]);
  });

  test.each([
    [{ size: 30 }, 48, 30],
    [{ size: 53 }, 208, 53],
    [{ size: 30, placement: "best" }, 704, 30],
    [{ size: 100, placement: "best" }, 1808, 100],
    [{ size: 30, placement: "last" }, 1984, 30],
    [{ size: 300, placement: "last" }, 288, 300],
    [{}, 208, 392],
    [{ start: 35 }, 35, 65],
  ])("%o goes at %i", (request, start, size) => {
    expect(ranges(add(table, 4, request))[3]).toEqual([4, start, size]);
  });

  test.each([
    [{ size: 393 }, "ENOSPC"],
    [{ start: 90, size: 11 }, "ENOSPC"],
    [{ size: 0 }, "EINVAL"],
    [{ size: 1.5 }, "EINVAL"],
    [{ number: 2 }, "EINVAL"],
    [{ number: 129 }, "EINVAL"],
    [{ guid: guid(1) }, "EINVAL"],
    [{ type: "linux" }, "EINVAL"],
    [{ name: "n".repeat(37) }, "EINVAL"],
    [{ placement: "middle" }, "EINVAL"],
  ])("%o is %s", (request, code) => {
    expect(codeOf(() => add(table, 4, request))).toBe(code);
  });

  test("removing keeps numbers, and sorting changes them", () => {
    expect(ranges(gpt.removePartition(table, 1))).toEqual([
      [2, 740, 1060],
      [3, 600, 100],
    ]);
    expect(add(gpt.removePartition(table, 2), 4, { size: 1 }).partitions[1].guid).toBe(guid(4));
    expect(ranges(gpt.sortPartitions(table))).toEqual([
      [1, 100, 100],
      [2, 600, 100],
      [3, 740, 1060],
    ]);
    expect(() => gpt.removePartition(table, 9)).toThrow("there is no partition 9: the table has 1, 2, 3");
    expect(() => gpt.updatePartition(table, 1, { size: 501 })).toThrow("partitions 1 and 3 overlap");
  });

  test("a large disk is aligned to 1 MiB", () => {
    expect(sample(512, 32 * MIB).table.partitions.map(({ start }) => start)).toEqual([2048, 4096]);
  });
});

describe("bad images", () => {
  test.each([
    ["entry count of 4294967295", (header) => header.writeUInt32LE(0xffffffff, 80)],
    ["entry count of 0", (header) => header.writeUInt32LE(0, 80)],
    ["30000 entries do not fit", (header) => header.writeUInt32LE(30_000, 80)],
    ["entry size of 0 bytes", (header) => header.writeUInt32LE(0, 84)],
    ["entry count of 128", (header) => header.writeUInt32LE(2 ** 31, 84)],
    ["header claims to have 4294967295 bytes", (header) => header.writeUInt32LE(0xffffffff, 12)],
    ["do not fit", (header) => header.writeBigUInt64LE(2n ** 64n - 1n, 72)],
    ["is truncated", (header) => header.writeBigUInt64LE(2n ** 63n, 48)],
    ["not inside the usable", (header) => header.writeBigUInt64LE(50n, 48)],
  ])("says: %s", (message, edit) => {
    const { image } = sample();
    forge(image, edit);
    let reads = 0;
    expect(() => gpt.readGpt(watched(image, () => reads++))).toThrow(message);
    expect(reads).toBeLessThan(120);
  });

  test.each([512, 1024, 5000, MIB / 2, MIB - 1])("an image cut to %i bytes is called truncated", (sizeBytes) => {
    expect(() => gpt.readGpt(resized(sample().image, sizeBytes))).toThrow(/truncated/);
  });

  test("no table is not damage", () => {
    for (const size of [0, 512, MIB]) expect(codeOf(() => gpt.readGpt(blankImage(size)))).toBe("ENOTABLE");
  });

  test("any header with a valid CRC gives a valid table or a TableError", () => {
    const { image } = sample(512, MIB / 8);
    const edits = fc.array(fc.tuple(fc.integer({ min: 8, max: 91 }), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const property = fc.property(edits, (changes) => {
      const copy = resized(image, MIB / 8);
      forge(copy, (header) => changes.map(([offset, value]) => header.writeUInt8(value, offset)));
      let problems = [];
      try {
        problems = gpt.validateGpt(gpt.inspectGpt(copy).table);
      } catch (error) {
        expect(error).toBeInstanceOf(gpt.TableError);
      }
      expect(problems).toEqual([]);
    });
    fc.assert(property, { seed: 8, numRuns: 500 });
  });

  test("an invalid table is not written", () => {
    const { image, table } = sample();
    const small = resized(image, MIB / 2);
    const device = watched(small, (operation) => expect(operation).toBe("read"));
    expect(thrownBy(() => gpt.writeGpt(device, table)).message).toMatch(/backup does not fit/);
  });
});

test("boot code and a hybrid MBR are kept", () => {
  const { image, table } = sample();
  image.bytes.set(pattern(440));
  const grown = resized(image, 2 * MIB);
  gpt.writeGpt(grown, gpt.fitToDisk(table, grown));
  expect(grown.bytes.subarray(0, 440)).toEqual(pattern(440));
  grown.bytes.set([0x80, 0, 0, 0, 0x0c, 0, 0, 0, 40, 0, 0, 0, 32, 0, 0, 0], 462);
  const hybrid = grown.bytes.slice(0, 512);
  gpt.writeGpt(grown, gpt.removePartition(gpt.readGpt(grown), 7));
  expect(grown.bytes.subarray(0, 512)).toEqual(hybrid);
});

test("a second cut, in a different update, cannot bring back the table before last", () => {
  const { image, table } = sample(512, MIB / 8);
  const second = gpt.removePartition(table, 1);
  const third = gpt.removePartition(table, 7);
  for (const state of statesDuring(image, (device) => gpt.writeGpt(device, second))) {
    const old = gpt.readGpt(state);
    expect([table, second]).toContainEqual(old);
    for (const later of statesDuring(state, (device) => gpt.writeGpt(device, third))) {
      expect([old, third]).toContainEqual(gpt.readGpt(later));
    }
  }
});

describe.skipIf(missing("sfdisk", "fdisk", "sgdisk"))("beside sfdisk and sgdisk", () => {
  const listed = (table) =>
    table.partitions.map(({ start, size, type, guid, name }) => ({ start, size, type, uuid: guid, name }));

  function expectAccepted(image, table) {
    if (table.sectorSize !== 512) return expectFdiskAccepts(image, table);
    const sfdisk = (flag) => runTool(image, ["sfdisk", flag, "{}"]);
    const dump = sfdisk("--json");
    expect(dump.stderr).toBe("");
    expect(JSON.parse(dump.stdout).partitiontable).toMatchObject({
      label: "gpt",
      id: table.diskGuid,
      firstlba: table.firstUsable,
      lastlba: table.lastUsable,
      partitions: listed(table),
    });
    expect(sfdisk("--verify").output).toContain("No errors detected");
    const { output } = runTool(image, ["sgdisk", "--verify", "--print", "{}"]);
    expect(output).toContain("No problems found");
    expect(output).toContain(table.diskGuid);
    expect(output).not.toMatch(/invalid|corrupt|warning/i);
  }

  test.each([512, 4096])("they accept ours with %i-byte sectors: new, and grown", (sectorSize) => {
    const { image, table } = sample(sectorSize);
    expectAccepted(image, table);
    const grown = resized(image, 2 * MIB);
    const fitted = add(gpt.fitToDisk(table, grown), 3, { name: "rest" });
    gpt.writeGpt(grown, fitted);
    expectAccepted(grown, fitted);
  });

  test("they object to a damaged table until we repair it", () => {
    const { image, table } = sample();
    image.bytes[1100] ^= 1;
    expect(() => expectAccepted(image, table)).toThrow();
    expect(runTool(image, ["sgdisk", "--verify", "{}"]).output).not.toContain("No problems found");
    gpt.repairGpt(image);
    expectAccepted(image, table);
  });

  test("we read fdisk's with 4096-byte sectors", () => {
    const { image } = runTool(blankImage(4 * MIB), ["fdisk", "-b", "4096", "{}"], "g\nn\n2\n300\n399\nw\n");
    const { table, problems } = gpt.inspectGpt(image);
    expect([table.sectorSize, ranges(table), problems]).toEqual([4096, [[2, 300, 100]], []]);
  });

  test("we read sfdisk's", () => {
    const script = `label: gpt\nlabel-id: ${guid(0)}\nfirst-lba: 64\ntable-length: 56
      start=64, size=100, type=U, uuid=${guid(1)}, name="esp", attrs="RequiredPartition GUID:63"
      start=200, size=30, type=L, uuid=${guid(2)}\n`;
    const { image } = runTool(blankImage(2 * MIB), ["sfdisk", "{}"], script);
    const { table, problems } = gpt.inspectGpt(image);
    expect(problems).toEqual([]);
    expect(table).toMatchObject({ diskGuid: guid(0), firstUsable: 64, entryCount: 56 });
    expect(table.partitions).toEqual([
      { number: 1, start: 64, size: 100, type: efiSystem, guid: guid(1), name: "esp", attributes: (1n << 63n) | 1n },
      { number: 2, start: 200, size: 30, type: linux, guid: guid(2), name: "", attributes: 0n },
    ]);
  });

  test("we read sgdisk's, with moved entries, and would write the same bytes", () => {
    const command = `sgdisk -a 8 -j 100 -U ${guid(0)} -n 3:200:299 -t 3:ef00 -u 3:${guid(3)} -c 3:été😀 {}`;
    const { image } = runTool(blankImage(MIB), command.split(" "));
    const { table, problems } = gpt.inspectGpt(image);
    expect(problems).toEqual([]);
    expect(table.entriesStart).toBe(100);
    expect(table.partitions).toEqual([
      { number: 3, start: 200, size: 100, type: efiSystem, guid: guid(3), name: "été😀", attributes: 0n },
    ]);
    const ours = blankImage(MIB);
    gpt.writeGpt(ours, table);
    expect(Buffer.compare(ours.bytes, image.bytes)).toBe(0);
  });
});

test.each([
  [512, 34],
  [4096, 6],
])("with sectors of %i bytes, 16 KiB are reserved for as few as 4 entries", (sectorSize, firstUsable) => {
  const image = blankImage(MIB);
  const table = gpt.createGpt(image, { diskGuid: guid(0), sectorSize, entryCount: 4 });
  expect(table).toMatchObject({ firstUsable, lastUsable: MIB / sectorSize - firstUsable });
  expect(gpt.fitToDisk(table, blankImage(2 * MIB)).lastUsable).toBe((2 * MIB) / sectorSize - firstUsable);

  const tight = gpt.createGpt(image, { diskGuid: guid(0), sectorSize, entryCount: 4, reservedBytes: 0 });
  gpt.writeGpt(image, tight);
  expect(gpt.fitToDisk(gpt.readGpt(image), image)).toMatchObject({ firstUsable: 3, lastUsable: MIB / sectorSize - 3 });
});
