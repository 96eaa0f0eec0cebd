import { describe, expect, test } from "vitest";
import { crc32 } from "../../emubd/crc32.ts";
import { buildBlockMap } from "../../src/image/block-map.ts";
import { parseByteCount } from "../../src/image/byte-count.ts";
import { openLittleFs } from "../../src/image/detect.ts";
import { detectBlockSize } from "../../src/image/locate.ts";
import { formatFat } from "../../src/subjects/fat/index.ts";
import * as gpt from "../../src/subjects/gpt/index.ts";
import { mount } from "../../src/subjects/littlefs/index.ts";
import { setWord } from "../../src/subjects/littlefs/tags.ts";
import * as mbr from "../../src/subjects/mbr/index.ts";
import * as tfs from "../../src/subjects/tfs/index.ts";
import { forge, fresh, sample } from "../littlefs/support/forge.ts";
import { blankImage, guid, MIB } from "../subjects/images.ts";
import { brownout, scratch } from "../support/cli.ts";

const image = (bytes, action, ...args) =>
  brownout(["image", action, "d.img", ...args], { cwd: scratch({ "d.img": bytes }) });

function gptDisk() {
  const disk = blankImage(MIB);
  const partition = { type: gpt.GPT_TYPES.basicData, guid: guid(1), number: 2, start: 128, size: 128 };
  gpt.writeGpt(disk, gpt.addPartition(gpt.createGpt(disk, { diskGuid: guid(0) }), partition));
  disk.bytes.set(sample().bytes, 128 * 512);
  return disk.bytes;
}

function mbrDisk() {
  const disk = blankImage(MIB);
  const requests = [
    { type: 0x0f, start: 64, size: 1000 },
    { type: 0x83, logical: true, start: 129, size: 128 },
  ];
  mbr.writeMbr(disk, requests.reduce(mbr.addPartition, mbr.createMbr(disk, { signature: 1 })));
  disk.bytes.set(sample().bytes, 129 * 512);
  return disk.bytes;
}

function made(write) {
  const disk = blankImage(MIB);
  write(disk);
  return disk.bytes;
}

test.each([
  ["GPT", gptDisk],
  ["MBR", mbrDisk],
  ["FAT", () => made(formatFat)],
  ["TFS header", () => made((disk) => tfs.writeHeader(disk, tfs.createHeader({})))],
])("info recognises a %s", (format, make) => {
  expect(image(make(), "info")).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(new RegExp(`^${format}\n  \\w`)),
  });
});

test.each([
  ["GPT", gptDisk, "2"],
  ["MBR", mbrDisk, "5"],
])("--partition reaches a littlefs in a %s", (_, make, number) => {
  expect(image(make(), "cat", "/etc/name", "--partition", number)).toMatchObject({ status: 0, stdout: "sensor 7\n" });
  expect(image(make(), "ls").output).toContain(`use --partition ${number}`);
  expect(image(make(), "info").stdout).toMatch(new RegExp(`partition ${number} .*holds littlefs`));
});

function cyclicChain() {
  const bytes = mbrDisk();
  // The link in the first extended boot record leads to that same record.
  const link = 64 * 512 + 446 + 16;
  bytes[link + 4] = 0x05;
  setWord(bytes, link + 8, 0);
  setWord(bytes, link + 12, 100);
  return bytes;
}

function absurdCount() {
  const bytes = gptDisk();
  for (const header of [512, MIB - 512]) {
    setWord(bytes, header + 80, 0xffffffff);
    setWord(bytes, header + 16, 0);
    setWord(bytes, header + 16, crc32(bytes.subarray(header, header + 92)));
  }
  return bytes;
}

test.each([
  ["a cyclic chain", cyclicChain, ["info"], /loop|cycl/],
  ["a cyclic chain", cyclicChain, ["ls", "--partition", "5"], /loop|cycl/],
  ["an absurd entry count", absurdCount, ["info"], /4294967295/],
  ["a truncated GPT disk", () => gptDisk().subarray(0, 70_000), ["check", "--partition", "2"], /truncated/],
  ["a truncated MBR disk", () => mbrDisk().subarray(0, 4096), ["info"], /truncated/],
  ["a truncated littlefs", () => sample().bytes.subarray(0, 700), ["info"], /truncated/],
  ["a missing partition", gptDisk, ["ls", "--partition", "1"], /there is no partition 1/],
  ["no table", () => sample().bytes, ["ls", "--partition", "1"], /no GPT or MBR/],
  ["text", () => "plain text\n".repeat(99), ["info"], /found no littlefs, GPT, MBR, FAT volume or TFS header/],
])("%s is one line of error", (_, make, args, cause) => {
  const { status, output } = image(make(), ...args);
  expect([status, output]).toEqual([2, expect.stringMatching(/^error: d\.img: .*\n$/)]);
  expect(output).toMatch(cause);
});

describe("the block size", () => {
  test.each([128, 528, 4096, 131072])(
    "%i is found, also when either of the first two blocks is erased",
    (eraseSize) => {
      for (const lost of [undefined, 0, 1]) {
        const { device } = fresh({ eraseSize, eraseCount: 8 });
        if (lost !== undefined) device.erase(lost);
        expect(detectBlockSize(device.bytes)).toBe(eraseSize);
      }
    },
  );

  test("is found behind a first pair that an older littlefs left empty", () => {
    const device = sample();
    const { store, directory } = forge(device);
    const tail = store.create(directory("/")).blocks;
    for (const _ of [0, 1]) store.compact(directory("/"), { entries: [], tail, continues: true, delta: [0, 0, 0] });
    expect(openLittleFs({ file: "", format: "binary", bytes: device.bytes, offset: 0, region: {} }).findings).toEqual(
      [],
    );
    expect(mount(device).readFile("/etc/name", "utf8")).toBe("sensor 7\n");
  });
});

test("the map of a large disk puts several blocks in a cell, and shows the worst of them", () => {
  const device = sample({ eraseSize: 128, eraseCount: 20_000 });
  forge(device).setBody("/etc/name", { kind: "skip-list", head: 1, size: 9 });
  const map = buildBlockMap(openLittleFs({ file: "", format: "binary", bytes: device.bytes, offset: 0, region: {} }));
  expect([map.blocksPerCell, map.cellCount, map.cells.get(0).state]).toEqual([8, 2500, "shared"]);
});

test("byte counts are read as people type them, and refused where unclear", () => {
  const good = ["4096", "0x1000", "0X1000", "4k", "4KB", "4 KiB", " 4096B ", "0x1_000", "04096"];
  expect(good.map((text) => parseByteCount("--size", text))).toEqual(good.map(() => 4096));
  expect(["1.5M", "0x1b", "1g"].map((text) => parseByteCount("--size", text))).toEqual([1.5 * MIB, 27, 1024 * MIB]);
  for (const text of ["", "-1", "4.000", "4,096", "1e3", "4x", "0.3k", "2G"]) {
    expect(() => parseByteCount("--size", text)).toThrow(`--size ${text}:`);
  }
});
