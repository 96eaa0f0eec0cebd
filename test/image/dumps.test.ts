// Dumps as firmware people have them must give the same result as the plain bytes, or say why they cannot.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { Device } from "../../emubd/device.ts";
import { loadImageOn, placeImage } from "../../emubd/image.ts";
import { InputError } from "../../io/input-error.ts";
import { openLittleFs } from "../../src/image/detect.ts";
import { selectRegion } from "../../src/image/image-file.ts";
import { contentsOf, descendants } from "../../src/image/nodes.ts";
import { parseImage } from "../../src/image/read-image.ts";
import { check, checkText, describe as describeFile, descriptionsText } from "../../src/image/reports.ts";
import { fresh, sample } from "../littlefs/support/forge.ts";
import { pattern, random } from "../littlefs/support/workload.ts";
import { brownout, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";

const open = (bytes, region = {}) => selectRegion(parseImage("dump", Buffer.from(bytes)), region);
const verdict = (bytes, region = {}) => checkText(check(open(bytes, region)));
const erased = (size) => Buffer.alloc(size, 0xff);
const trimmed = (bytes) => bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0xff) + 1);

/** Each path with a hash of its contents. */
function filesOf(bytes, region = {}) {
  const littleFs = openLittleFs(open(bytes, region));
  const hash = (node) => createHash("sha1").update(contentsOf(littleFs, node)).digest("hex");
  return [...descendants(littleFs.root)].map((node) => [node.path, node.broken ? "broken" : hash(node)]);
}

function objcopy(bytes, from, to, ...flags) {
  const cwd = scratch({ in: bytes });
  execFileSync("objcopy", ["-I", from, "-O", to, ...flags, "in", "out"], { cwd });
  return readFileSync(join(cwd, "out"));
}

/** A UF2 file from the specification's table of fields. Each piece is [address, payload, flags]. */
function uf2(pieces, total = pieces.length, family = 0) {
  const blocks = pieces.map(([address, payload, flags = 0], number) => {
    const block = Buffer.alloc(512);
    const words = [0x0a324655, 0x9e5d5157, flags, address, payload.length, number, total, family];
    for (const [index, word] of words.entries()) block.writeUint32LE(word, 4 * index);
    block.set(payload, 32);
    block.writeUint32LE(0x0ab16f30, 508);
    return block;
  });
  return Buffer.concat(blocks);
}

/** The pieces of 256 bytes that are not erased. */
function sparse(bytes, address) {
  const pieces = Array.from({ length: bytes.length / 256 }, (_, i) => [
    address + 256 * i,
    bytes.subarray(256 * i, 256 * i + 256),
  ]);
  return pieces.filter(([, payload]) => payload.some((byte) => byte !== 0xff));
}

function hexRecord(type, offset, data = []) {
  const bytes = [data.length, offset >> 8, offset & 0xff, type, ...data];
  return `:${Buffer.from([...bytes, -bytes.reduce((a, b) => a + b)]).toString("hex")}\n`;
}
const HEX_END = ":00000001FF\n";

function withSpare(bytes, page, spare, spareOf = () => erased(spare)) {
  const pages = Array.from({ length: bytes.length / page }, (_, i) => bytes.subarray(i * page, (i + 1) * page));
  return Buffer.concat(
    pages.flatMap((data, i) => [data, data.every((byte) => byte === 0xff) ? erased(spare) : spareOf(i)]),
  );
}

const PLAIN = sample().bytes;
const FILES = filesOf(PLAIN);

describe("load addresses", () => {
  test.skipIf(missing("objcopy")).each([
    ["ihex", 0],
    ["ihex", 0xf8000],
    ["ihex", 0x9000_8000],
    ["srec", 0],
    ["srec", 0x11_0000],
    ["srec", 0x9000_8000],
  ])("objcopy's %s at %i reads as the plain bytes", (format, address) => {
    const text = objcopy(PLAIN, "binary", format, "--change-addresses", `${address}`);
    expect([filesOf(text), verdict(text), open(text).offset]).toEqual([FILES, "clean\n", address]);
    const edited = `\ufeff; made by hand\n\n${text.toString().toLowerCase().replaceAll("\r\n", " \r")}\x1a`;
    expect(filesOf(Buffer.from(edited, "utf16le"))).toEqual(FILES);
  });

  test("gaps are erased, also at either end; blocks come in any order", () => {
    const device = sample();
    const pieces = [[0, pattern(9), 1], ...sparse(device.bytes, 0x1010_0000).reverse()];
    expect([filesOf(uf2(pieces)), verdict(uf2(pieces))]).toEqual([FILES, "clean\n"]);
    const noFirstBlock = uf2(sparse(withRootIn(1).bytes, 0x1010_0000));
    expect([filesOf(noFirstBlock), open(noFirstBlock).offset]).toEqual([FILES, 0x1010_0000]);
  });

  test("behind firmware, the advice is an address, and an offset works too", () => {
    const erratum = uf2([[0x10ff_ff00, Buffer.alloc(256, 0xef), 0xa000]], 2, 0xe48bff57);
    const file = Buffer.concat([erratum, uf2([[0x1000_0000, pattern(256)]]), uf2(sparse(PLAIN, 0x1010_0000))]);
    expect(() => filesOf(file)).toThrow("use --offset 0x10100000");
    for (const offset of [0x1010_0000, 0x10_0000]) expect(filesOf(file, { offset })).toEqual(FILES);
  });

  test("of internal and external flash in one file, --offset chooses one", () => {
    const file = uf2([[0x0800_0000, pattern(256)], ...sparse(PLAIN, 0x9000_0000)]);
    expect(() => filesOf(file)).toThrow(/block 1: the data at 0x90000000 is too far.*--offset 0x90000000/);
    expect(filesOf(file, { offset: 0x9000_0000 })).toEqual(FILES);
  });

  test("an offset wraps under a segment base, and not under a linear base", () => {
    const read = (type) =>
      parseImage("a", Buffer.from(hexRecord(type, 0, [0, 1]) + hexRecord(0, 0xffff, [1, 2]) + HEX_END));
    expect(read(2).segments.map(({ address }) => address)).toEqual([0x10, 0x1000f]);
    expect(read(4).segments.map(({ address, bytes }) => [address, bytes.length])).toEqual([[0x1ffff, 2]]);
  });

  const one = hexRecord(0, 0, [1, 2, 3, 4]);
  const page = pattern(256);
  test.each([
    [`${one}:0400040001020304F0\n${HEX_END}`, "dump:2: bad checksum: it is 0xf0, but should be 0xee"],
    [
      one + hexRecord(0, 9, [1]) + hexRecord(0, 3, [1]) + HEX_END,
      "dump:3: the data at 0x00000003 overlaps that of line 1",
    ],
    [one + hexRecord(4, 0, [0x7f, 0]) + one + HEX_END, "dump:3: the data at 0x7f000000 is too far"],
    [
      hexRecord(4, 0, [255, 255]) + hexRecord(0, 0xffff, [1, 2]) + HEX_END,
      "dump:2: the data at 0xffffffff ends past 4 GiB",
    ],
    [`:04000000x1020304F2\n${one}${HEX_END}`, "dump:1: this is not an Intel HEX record"],
    [`${one}:0500040001020304ED\n`, "dump:2: the record should have 5 bytes of data, but has 4"],
    [one + hexRecord(4, 0, [1]), "dump:2: a record of type 0x04 must have 2 bytes"],
    [one, "dump:1: the file is truncated"],
    [HEX_END, "dump: the file has no data records"],
    ["S10500000102F6\nS9030000FC\n", "dump:1: bad checksum: it is 0xf6, but should be 0xf7"],
    ["S10500000102F7\nS10500010102F6\nS9030000FC\n", "dump:2: the data at 0x00000001 overlaps that of line 1"],
    ["S10500000102F7\nS5030002FA\n", "dump:2: this record counts 2 data records, but the file has 1"],
    ["S10500000102F7\n", "dump:1: the file is truncated"],
    [
      uf2([
        [0, page],
        [128, page],
      ]),
      "UF2 block 1: the data at 0x00000080 overlaps that of block 0",
    ],
    [
      uf2(
        [
          [0, page],
          [256, page],
        ],
        3,
      ),
      "UF2 block 1: it counts 3 blocks, but the file has 2",
    ],
    [
      uf2([
        [0, page],
        [256, page],
      ]).subarray(0, 600),
      "UF2 block 1: the file is truncated",
    ],
    [
      uf2([
        [0, page],
        [256, page],
      ]).fill(0, 1020),
      "UF2 block 1: Invalid magic",
    ],
    [uf2([[0, page, 0x1000]]), "UF2 block 0: it holds part of a named file"],
  ])("bad input %# names its line or block", (contents, message) => {
    expect(() => open(contents)).toThrow(message);
  });

  test.skipIf(missing("objcopy"))("pack writes what objcopy and the specification read back", () => {
    const cwd = scratch({ "in/a.txt": pattern(70_000) });
    const pack = (name, ...flags) => {
      expect(brownout(["image", "pack", "in", name, "--size", "96K", ...flags], { cwd }).status).toBe(0);
      return readFileSync(join(cwd, name));
    };
    const plain = pack("a.img");
    const at = ["--base-address", "0x9000F008"];
    for (const [name, format] of [
      ["a.hex", "ihex"],
      ["a.srec", "srec"],
    ]) {
      const text = pack(name, ...at);
      expect([objcopy(text, format, "binary").equals(plain), open(text).offset]).toEqual([true, 0x9000f008]);
    }
    const pieces = Array.from({ length: 384 }, (_, i) => [
      0x9000f008 + 256 * i,
      plain.subarray(256 * i, 256 * i + 256),
      0x2000,
    ]);
    const file = pack("a.uf2", ...at, "--family", "rp2040");
    expect(file.equals(uf2(pieces, 384, 0xe48bff56))).toBe(true);
    expect(brownout(["image", "ls", "a.gz"], { cwd: scratch({ "a.gz": gzipSync(file) }) }).stdout).toBe(
      "70000  /a.txt\n",
    );
  });
});

/** The sample, with its root in one of the first two blocks and the other erased. */
function withRootIn(block, geometry = {}) {
  const device = sample(geometry);
  const revision = (index) => Buffer.from(device.block(index)).readUint32LE();
  const root = device.block(revision(1) > revision(0) ? 1 : 0).slice();
  device.block(block).set(root);
  device.block(1 - block).fill(0xff);
  return device;
}

describe("spare bytes", () => {
  test.each([
    [2048, 64, 2048],
    [2048, 64, 16],
    [2048, 128, 512],
    [512, 16, 512],
    [512, 16, 16],
    [4096, 224, 4096],
    [2048, 100, 2048],
  ])("%i+%i is found, with a prog size of %i", (pageBytes, spareBytes, progSize) => {
    const { bytes } = sample({ progSize, eraseSize: 16384, eraseCount: 32 });
    const files = filesOf(bytes);
    for (const spareOf of [undefined, (index) => pattern(spareBytes, index)]) {
      const dump = withSpare(bytes, pageBytes, spareBytes, spareOf);
      expect([open(dump).pages, filesOf(dump), verdict(dump)]).toEqual([{ pageBytes, spareBytes }, files, "clean\n"]);
      expect(filesOf(trimmed(dump))).toEqual(files);
    }
  });

  test("they are found behind other data, and with block 0 erased", () => {
    const { bytes } = withRootIn(1, { progSize: 2048, eraseSize: 16384, eraseCount: 32 });
    const dump = withSpare(Buffer.concat([pattern(0x8000), bytes]), 2048, 64);
    expect(() => filesOf(dump)).toThrow("use --offset 0x8000");
    expect(filesOf(dump, { offset: 0x8000 })).toEqual(filesOf(bytes));
  });

  test("a layout that cannot be found is refused, until it is given", () => {
    const { bytes } = withRootIn(0, { progSize: 2048, eraseSize: 16384, eraseCount: 32 });
    const dump = withSpare(bytes, 2048, 100);
    expect(() => verdict(dump)).toThrow(/block 0 has data after the end of its commits.*--page/);
    expect(filesOf(dump, { pages: { pageBytes: 2048, spareBytes: 100 } })).toEqual(filesOf(bytes));
  });

  test("a plain image is not taken for one with spare bytes, however it is damaged", () => {
    const original = withRootIn(0, { eraseSize: 4096, eraseCount: 32 }).bytes;
    for (let seed = 0; seed < 100; seed++) {
      const [next, bytes] = [random(seed), original.slice()];
      for (let count = 0; count < 4; count++) bytes[4096 * next(32) + next(300)] ^= 1 << next(8);
      expect(open(bytes.subarray(0, next(2) ? undefined : 1 + next(bytes.length))).pages, `seed ${seed}`).toBe(
        undefined,
      );
    }
  });
});

describe("the size of the image", () => {
  test("trimmed of 0xff, it gives the same files, and is not called clean", () => {
    expect(filesOf(trimmed(PLAIN))).toEqual(FILES);
    expect(verdict(trimmed(PLAIN))).toMatch(/^warning .*128 blocks.*read as 0xff\nno damage found in what was read/);
    const { device, fs } = fresh({ eraseSize: 4096 });
    fs.writeFile("/tiny", "x");
    expect(filesOf(trimmed(device.bytes))).toEqual(filesOf(device.bytes));
  });

  test("a file's own 0xff at the end is named; a cut at a round size, or through pointers, is damage", () => {
    const { device, fs } = fresh({ eraseSize: 4096 });
    fs.writeFile("/firmware", Buffer.concat([Buffer.alloc(10_000, 7), erased(50)]));
    const short = trimmed(device.bytes);
    expect(filesOf(short)).toEqual(filesOf(device.bytes));
    expect(verdict(short)).toContain("including 50 bytes of /firmware");
    for (const size of [short.length - (short.length % 512), short.length - 4096]) {
      expect(verdict(short.subarray(0, size))).toMatch(/^damage +truncated.*\ndamaged: \d faults\n$/s);
    }
  });

  test("larger than its littlefs, it is clean only as a part of a chip", () => {
    const longer = Buffer.concat([PLAIN, erased(512)]);
    expect(verdict(longer)).toMatch(
      /^warning +the image has 66048 bytes, but its littlefs has only 128 blocks.*\nno damage/,
    );
    expect(verdict(longer, { offset: 0 })).toBe("clean\n");
  });
});

describe("a whole chip", () => {
  test.each([
    [0, erased],
    [0, pattern],
    [1, erased],
    [1, pattern],
  ])("with the root in block %i and the other erased, the advised offset is right", (block, filler) => {
    const dump = Buffer.concat([filler(0x3000), withRootIn(block).bytes, filler(999)]);
    expect(() => filesOf(dump)).toThrow("use --offset 0x3000");
    expect([filesOf(dump, { offset: 0x3000 }), verdict(dump, { offset: 0x3000 })]).toEqual([FILES, "clean\n"]);
    expect(() => verdict(dump, { offset: block ? 0x3200 : 0x2e00 })).toThrow("use --offset 0x3000");
  });

  function esp32({ tableAt = 0x8000, storageAt = 0x20000 } = {}) {
    const rows = [
      ["nvs", 1, 2, 0x11000, 0x6000],
      ["factory", 0, 0, 0x18000, 0x8000],
      ["storage", 1, 0x83, storageAt, 0x10000],
    ];
    const entries = rows.map(([label, type, subtype, offset, size]) => {
      const entry = Buffer.alloc(32);
      entry.set([0xaa, 0x50, type, subtype]);
      entry.writeUint32LE(offset, 4);
      entry.writeUint32LE(size, 8);
      entry.write(label, 12);
      return entry;
    });
    const md5 = createHash("md5").update(Buffer.concat(entries)).digest();
    const flash = erased(0x40000);
    flash.set(pattern(0x1000), 0x1000);
    flash.set(Buffer.concat([...entries, Buffer.of(0xeb, 0xeb), erased(14), md5]), tableAt);
    flash.set(PLAIN, 0x20000);
    return flash;
  }

  test("an ESP32's partitions are listed, and chosen by label or number", () => {
    for (const dump of [esp32(), esp32({ tableAt: 0x10000 }), trimmed(esp32()), uf2(sparse(esp32(), 0))]) {
      expect(() => filesOf(dump)).toThrow("use --partition storage");
      for (const partition of ["storage", 3]) expect(filesOf(dump, { partition })).toEqual(FILES);
      expect(descriptionsText(describeFile(open(dump)))).toContain(
        'label "storage", offset 0x20000, 65536 bytes, type 0x01 (data), subtype 0x83 (littlefs), holds littlefs',
      );
    }
    const cwd = scratch({ "flash.bin": esp32() });
    expect(brownout(["image", "check", "flash.bin", "--partition", "storage"], { cwd }).output).toBe("clean\n");
  });

  test("a wrong label, MD5 or overlap is an error", () => {
    const partition = "storage";
    expect(() => open(esp32(), { partition: "spiffs" })).toThrow('the table has "nvs", "factory", "storage"');
    expect(() => open(esp32().fill(2, 0x8026, 0x8027), { partition })).toThrow("do not match its MD5");
    expect(() => open(esp32({ storageAt: 0x1f000 }), { partition })).toThrow('"factory" and "storage" overlap');
    expect(() => open(esp32().subarray(0, 0x20000), { partition })).toThrow("is erased or was not dumped");
  });

  test("changed at random, every format gives a result or an input error", () => {
    const small = sample({ eraseSize: 256, eraseCount: 32 }).bytes;
    const rows = sparse(small, 0).flatMap(([at, data]) =>
      [0, 128].map((half) => [at + half, [...data.subarray(half, half + 128)]]),
    );
    const sRecord = (bytes) =>
      Buffer.from([bytes.length + 1, ...bytes, ~bytes.reduce((a, b) => a + b, bytes.length + 1)]).toString("hex");
    const outcomes = { read: 0, refused: 0 };
    for (let seed = 0; seed < Number(process.env.IMAGE_FUZZ_RUNS ?? 500); seed++) {
      const next = random(seed);
      // Some damage goes in before the checksums are made, since the parser would otherwise never see it.
      const odd = (value) => (next(60) === 0 ? next.pick([0, 1, 2, 4, 5, 9, 255, next(256)]) : value);
      const [make, region] = next.pick([
        [() => rows.map(([at, data]) => hexRecord(odd(0), odd(at), data.slice(0, odd(128)))).join("") + HEX_END],
        [
          () =>
            `${rows.map(([at, data]) => `S${odd(3)}${sRecord([odd(0), 0, at >> 8, at & 255, ...data].slice(0, odd(200) % 250))}\n`).join("")}S9030000FC`,
        ],
        [() => uf2(sparse(small, 0).map(([at, data]) => [at + odd(0) * 2 ** 24, data.subarray(0, odd(256)), odd(0)]))],
        [() => withSpare(small, 256, 8)],
        [
          () =>
            esp32()
              .fill(0xff, 0x8060 + 32 * next(2), 0x8080)
              .fill(next(256), 0x8000 + next(96), 0x8000 + next(96)),
          { partition: 3 },
        ],
      ]);
      let bytes = Buffer.from(make());
      for (let count = next(3); count > 0; count--) bytes[next(next(2) ? 40 : bytes.length)] ^= 1 << next(8);
      if (next(10) === 0) bytes = bytes.subarray(0, next(bytes.length));
      try {
        describeFile(open(bytes, region));
        outcomes.read++;
      } catch (error) {
        if (!(error instanceof InputError)) throw new Error(`seed ${seed}`, { cause: error });
        outcomes.refused++;
      }
    }
    expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(50);
  });
});

describe("on a device", () => {
  const NOR = { sizeBytes: 0x10000, eraseSize: 4096, pageBytes: 256, erasedByte: 0xff };
  const placed = (bytes, target) => Buffer.from(placeImage(parseImage("dump", bytes), { ...NOR, ...target }).data);
  const two = (address) =>
    uf2([
      [address, [1]],
      [address + 2, [2]],
    ]);

  test.each([
    ["a base address", 0x0800_1001, { baseAddress: 0x0800_0000 }, 0x1001],
    ["addresses from 0, and a base address", 0x1001, { baseAddress: 0x0800_0000 }, 0x1001],
    ["addresses from 0", 0x1001, {}, 0x1001],
    ["high addresses and no base address", 0x0800_1001, {}, 1],
  ])("with %s", (_, address, target, offset) => {
    expect(placed(two(address), target)).toEqual(Buffer.concat([erased(offset), Buffer.of(1, 0xff, 2)]));
  });

  test("gaps have the device's erase value, and data outside it is refused", () => {
    expect(placed(two(0), { erasedByte: 0 })).toEqual(Buffer.of(1, 0, 2));
    expect(() => placed(two(0x0800_ffff), { baseAddress: 0x0800_0000 })).toThrow(
      "UF2 block 1: the data from 0x08010001 to 0x08010001 does not fit on the device, which is at 0x08000000 to 0x0800ffff",
    );
  });

  test("a device takes its base address, and keeps the spare bytes of its own layout", () => {
    const mapped = new Device({ eraseSize: 4096, eraseCount: 4, baseAddress: 0x0800_0000 });
    loadImageOn(mapped, parseImage("dump", two(0x0800_2000)));
    expect([...mapped.peek(2).subarray(0, 3)]).toEqual([1, 0xff, 2]);
    const nand = new Device({ progSize: 2048, eraseSize: 16384, eraseCount: 4, spareSize: 112 });
    loadImageOn(
      nand,
      parseImage(
        "dump",
        withSpare(pattern(32768), 2048, 112, (page) => pattern(112, page)),
      ),
    );
    expect(Buffer.from(pattern(32768)).equals(nand.toImage().subarray(0, 32768))).toBe(true);
    expect([...nand.peekSpare(1, 2)]).toEqual([...pattern(112, 10)]);
  });

  test("spare bytes are known by the size of the dump, with no littlefs in it", () => {
    const nand = { eraseSize: 16384, pageBytes: 2048 };
    for (const data of [pattern(0x10000), pattern(0x8000)]) {
      for (const dump of [data, withSpare(data, 2048, 64)]) expect(placed(dump, nand).equals(data)).toBe(true);
    }
  });

  test.each([
    ["NOR flash", 17 * 256, {}],
    ["a card", 528, { eraseSize: 512, pageBytes: 512 }],
  ])("a short image for %s has no spare bytes, whatever its size", (_, size, target) => {
    expect(placed(pattern(size), target).equals(pattern(size))).toBe(true);
  });

  test("a littlefs that reads well as it is outranks the size of the dump", () => {
    const short = sample({ progSize: 2048, eraseSize: 16384, eraseCount: 64 }).bytes.subarray(0, 31 * (16384 + 8 * 64));
    expect(placed(short, { sizeBytes: 64 * 16384, eraseSize: 16384, pageBytes: 2048 }).equals(short)).toBe(true);
  });
});

test("-G gives image the layout of the pages, the base address and the partitions", () => {
  const { bytes } = withRootIn(0, { progSize: 2048, eraseSize: 16384, eraseCount: 32 });
  const cwd = scratch({
    "nand.toml": "[defines]\nPROG_SIZE = 2048\nERASE_SIZE = 16384\nPAGE_SPARE_SIZE = 100",
    "nand.bin": withSpare(bytes, 2048, 100),
    "mcu.toml":
      "base_address = 0x08000000\n[partitions]\nstorage = { offset = 0x8000, size = 0x10000 }\n[defines]\nERASE_SIZE = 512",
    "mcu.uf2": uf2([[0x0800_0400, pattern(256)], ...sparse(PLAIN, 0x0800_8000)]),
    "in/a": "a",
  });
  const image = (...args) => brownout(["image", ...args], { cwd }).output;
  expect(image("check", "nand.bin", "-G", "nand.toml")).toBe("clean\n");
  expect(image("check", "mcu.uf2", "-G", "mcu.toml", "--partition", "storage")).toBe("clean\n");
  expect(image("pack", "in", "a.hex", "-G", "mcu.toml", "--partition", "storage")).toContain(
    "of 128 blocks of 512 bytes, at 0x08008000",
  );
});

test("run --image starts from the same disk for a UF2 file or a NAND dump as for the plain bytes", () => {
  const { bytes } = sample({ progSize: 2048, eraseSize: 16384, eraseCount: 32 });
  const code = `assert.equal(createHash('sha1').update(bd.toImage()).digest('hex'), '${createHash("sha1").update(bytes).digest("hex")}');`;
  const cwd = scratch({
    "s.toml": `code = 'import { createHash } from "node:crypto";'\n[cases.a]\ncode = "${code}"`,
    "a.uf2": uf2(sparse(bytes, 0x1010_0000)),
    "nand.bin": trimmed(withSpare(bytes, 2048, 64)),
  });
  for (const file of ["a.uf2", "nand.bin"]) {
    const flags = [
      "-j1",
      "-Pnone",
      "-G{1,2048,16384,32}",
      "-DERASE_VALUE=0xff",
      "-DPOWERLOSS_BEHAVIOR=0",
      "--image",
      file,
    ];
    expect(brownout(["run", "s.toml", ...flags], { cwd })).toMatchObject({
      status: 0,
      output: expect.stringContaining("1 passed"),
    });
  }
});
