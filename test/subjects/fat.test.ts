import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { DeviceError } from "../../emubd/block-device.ts";
import { formatFat, mountFat } from "../../src/subjects/fat/index.ts";
import { describeImage } from "../../src/subjects/volumes/index.ts";
import { missing } from "../support/needs.ts";
import { blankImage, codeOf, MIB, pattern, resized, runTool, thrownBy, watched } from "./images.ts";

function fresh(sizeBytes = MIB / 4, options = {}) {
  const image = blankImage(sizeBytes);
  formatFat(image, options);
  return { image, volume: mountFat(image) };
}

const text = (bytes) => Buffer.from(bytes).toString();

function populate(volume) {
  volume.mkdir("/logs");
  volume.writeFile("/logs/A rather long name, naïve 日本.txt", pattern(20_000));
  volume.writeFile("/gone", pattern(3000));
  volume.appendFile("/boot.cfg", "one ");
  volume.appendFile("/BOOT.CFG", "two");
  volume.rename("/boot.cfg", "/logs/boot.cfg");
  volume.remove("/gone");
  volume.unmount();
}

describe.each([
  { type: 12, sizeBytes: MIB, sectorSize: 512 },
  { type: 12, sizeBytes: 8 * MIB, sectorSize: 512 },
  { type: 12, sizeBytes: 2 * MIB, sectorSize: 4096 },
  { type: 16, sizeBytes: 3 * MIB, sectorSize: 512 },
  { type: 32, sizeBytes: 34 * MIB, sectorSize: 512 },
])("FAT$type on $sizeBytes bytes in sectors of $sectorSize", ({ sizeBytes, ...options }) => {
  test("keeps files across a mount", () => {
    const { image, volume } = fresh(sizeBytes, options);
    populate(volume);
    const again = mountFat(image);
    expect(again.layout).toMatchObject(options);
    expect(again.list()).toEqual([{ name: "logs", type: "directory", size: 0 }]);
    expect(again.list("/logs").map(({ name }) => name)).toEqual(["A rather long name, naïve 日本.txt", "boot.cfg"]);
    expect(again.readFile("/logs/a RATHER long name, naïve 日本.txt")).toEqual(pattern(20_000));
    expect(text(again.readFile("logs/boot.cfg"))).toBe("one two");
  });

  test.skipIf(missing("fsck.vfat"))("passes fsck.vfat", () => {
    const { image, volume } = fresh(sizeBytes, options);
    populate(volume);
    const { status, output } = runTool(image, ["fsck.vfat", "-nv", "{}"]);
    expect(output).toContain(`${options.type} bit entries`);
    expect(status, output).toBe(0);
  });
});

test.skipIf(missing("mkfs.vfat", "fsck.vfat"))("writes to a volume that mkfs.vfat made", () => {
  const { image } = runTool(blankImage(4 * MIB), ["mkfs.vfat", "-F16", "-s1", "-nCARD", "-i", "cafe0001", "{}"]);
  const volume = mountFat(image);
  expect(volume.layout).toMatchObject({ type: 16, label: "CARD", serialNumber: 0xcafe0001, creator: "mkfs.fat" });
  populate(volume);
  expect(runTool(image, ["fsck.vfat", "-n", "{}"]).status).toBe(0);
});

test.each([
  [{ type: 32 }, /512 sectors do not make a FAT32/],
  [{ type: 16 }, /do not make a FAT16/],
  [{ clusterSize: 1000 }, /clusterSize/],
  [{ fatCopies: 3 }, /fatCopies/],
  [{ rootEntries: 10 }, /rootEntries/],
])("refuses to format with %o, and writes nothing", (options, message) => {
  const { image, volume } = fresh();
  volume.writeFile("kept", "yes");
  expect(() => formatFat(image, options)).toThrow(message);
  expect(text(mountFat(image).readFile("kept"))).toBe("yes");
});

test("refuses blank, tiny and truncated devices", () => {
  expect(codeOf(() => mountFat(blankImage(MIB)))).toBe("ENOFS");
  expect(codeOf(() => mountFat(blankImage(0)))).toBe("ENOFS");
  expect(codeOf(() => formatFat(blankImage(8192)))).toBe("EINVAL");
  expect(codeOf(() => mountFat(resized(fresh().image, 65536)))).toBe("ECORRUPT");
});

test.each([
  ["ENOENT", (volume) => volume.open("nothing")],
  ["ENOENT", (volume) => volume.open("no/file", "w")],
  ["ENOENT", (volume) => volume.open("nothing", { write: true, truncate: true })],
  ["ENOENT", (volume) => volume.list("nothing")],
  ["ENOENT", (volume) => volume.remove("nothing")],
  ["ENOENT", (volume) => volume.rename("no/file", "file/x")],
  ["EEXIST", (volume) => volume.open("FILE", "wx")],
  ["EEXIST", (volume) => volume.mkdir("dir")],
  ["EEXIST", (volume) => volume.mkdir("/")],
  ["EEXIST", (volume) => volume.rename("file", "dir/inner")],
  ["EISDIR", (volume) => volume.open("dir")],
  ["EISDIR", (volume) => volume.open("dir", "w")],
  ["EISDIR", (volume) => volume.open("dir", "a")],
  ["EISDIR", (volume) => volume.open("/")],
  ["ENOTDIR", (volume) => volume.list("file")],
  ["ENOTDIR", (volume) => volume.stat("file/x/y")],
  ["ENOTDIR", (volume) => volume.rename("dir/inner", "file/x")],
  ["ENOTEMPTY", (volume) => volume.remove("dir")],
  ["EINVAL", (volume) => volume.rename("dir", "DIR/below")],
  ["EINVAL", (volume) => volume.remove("/")],
  ["EINVAL", (volume) => volume.mkdir("a*b")],
  ["EINVAL", (volume) => volume.remove("file\nmore")],
  ["EINVAL", (volume) => volume.remove("0:file")],
  ["EINVAL", (volume) => volume.mkdir("n".repeat(100_000))],
  ["EINVAL", (volume) => volume.open("file", "rw")],
  ["EINVAL", (volume) => volume.open("file").seek(-1)],
  ["EFBIG", (volume) => volume.open("file").seek(2 ** 32)],
  ["EBADF", (volume) => volume.open("file").write("x")],
  ["EBADF", (volume) => volume.open("file", "a").read(new Uint8Array(1))],
  ["EBUSY", (volume) => volume.open("file") && volume.remove("file")],
  ["EBUSY", (volume) => volume.open("file") && volume.rename("file", "other")],
  ["EBUSY", (volume) => volume.open("file") && volume.open("file", "w")],
  ["EBUSY", (volume) => volume.open("dir/inner long", "a") && volume.open("DIR/INNERL~1")],
])("gives %s and changes nothing: %s", (code, action) => {
  const { image, volume } = fresh();
  volume.mkdir("dir");
  for (const path of ["file", "dir/inner", "dir/inner long"]) volume.writeFile(path, "data");
  const before = Buffer.from(image.bytes);
  expect(codeOf(() => action(volume))).toBe(code);
  volume.unmount();
  expect(before.equals(image.bytes)).toBe(true);
});

test("closed handles and unmounted volumes refuse calls", () => {
  const { volume } = fresh();
  const file = volume.open("file", "w");
  file.close();
  expect(codeOf(() => file.write("x"))).toBe("EBADF");
  volume.unmount();
  expect(codeOf(() => volume.list())).toBe("EBADF");
});

test("a full volume or root directory gives ENOSPC, and space comes back", () => {
  const { volume } = fresh(MIB / 4, { rootEntries: 16 });
  const free = volume.freeBytes();
  expect(codeOf(() => volume.writeFile("BIG", pattern(MIB)))).toBe("ENOSPC");
  expect(Buffer.compare(volume.readFile("BIG"), pattern(free))).toBe(0);
  expect(codeOf(() => volume.mkdir("DIR"))).toBe("ENOSPC");
  volume.remove("BIG");
  expect(volume.freeBytes()).toBe(free);
  for (let index = 0; index < 16; index++) volume.writeFile(`F${index}`, "");
  expect(codeOf(() => volume.writeFile("MORE", ""))).toBe("ENOSPC");
});

test("a handle behaves as an array of bytes does", () => {
  const offset = fc.oneof(fc.nat(3000), fc.constantFrom(0, 511, 512, 1024));
  const step = fc.tuple(fc.constantFrom("write", "read", "seek", "truncate", "sync"), offset);
  const property = fc.property(fc.array(step, { maxLength: 30, size: "max" }), (steps) => {
    const image = blankImage(MIB / 4);
    image.bytes.fill(0xa5);
    formatFat(image);
    const file = mountFat(image).open("file", "w+");
    const model = Buffer.alloc(100_000);
    let [size, position] = [0, 0];
    for (const [index, [name, amount]] of steps.entries()) {
      if (name === "write" && amount > 0) {
        file.write(pattern(amount, index));
        model.set(pattern(amount, index), position);
        position += amount;
        size = Math.max(size, position);
      } else if (name === "read") {
        const buffer = Buffer.alloc(amount);
        const expected = model.subarray(position, Math.min(size, position + amount));
        expect(buffer.subarray(0, file.read(buffer)).equals(expected)).toBe(true);
        position += expected.length;
      } else if (name === "seek") {
        position = file.seek(amount);
      } else if (name === "truncate") {
        file.truncate(amount);
        model.fill(0, amount);
        size = amount;
      } else file.sync();
      expect([file.size(), file.tell()]).toEqual([size, position]);
    }
    file.close();
    expect(model.subarray(0, size).equals(mountFat(image).readFile("file"))).toBe(true);
  });
  fc.assert(property, { seed: 8, numRuns: 60 });
});

test("the image does not depend on the clock, or on what ran before", () => {
  const build = (now) => {
    vi.setSystemTime(now);
    const { image, volume } = fresh();
    populate(volume);
    vi.useRealTimers();
    return Buffer.from(image.bytes);
  };
  const first = build("2001-02-03");
  // This grows FatFs's memory and leaves it dirty.
  fresh(4 * MIB)
    .volume.open("large", "w")
    .write(new Uint8Array(2 * MIB).fill(7));
  expect(build("2033-07-08").equals(first)).toBe(true);
});

test("a power cut passes through, ends that volume and leaves the next mount whole", () => {
  const { image, volume } = fresh();
  volume.writeFile("kept", "yes");
  const cut = new Error("power lost");
  // More cuts than FatFs's stack would hold if each left its frames there.
  for (let boot = 0; boot < 2000; boot++) {
    const doomed = mountFat(
      watched(image, (operation) => {
        if (operation === "prog") throw cut;
      }),
    );
    expect(thrownBy(() => doomed.writeFile("lost", "no"))).toBe(cut);
    expect(thrownBy(() => doomed.list())).toBe(cut);
  }
  expect(mountFat(image).list()).toEqual([{ name: "kept", type: "file", size: 3 }]);
});

test("a device error becomes EIO", () => {
  const error = new DeviceError("ECORRUPT", "block is bad");
  const volume = mountFat(
    watched(fresh().image, (operation) => {
      if (operation === "prog") throw error;
    }),
  );
  expect(thrownBy(() => volume.mkdir("dir"))).toMatchObject({ code: "EIO", cause: error });
});

test("volumes keep their own RAM, even when one runs inside another's device", () => {
  const log = fresh().volume.open("log", "w+");
  const { image } = fresh();
  let progs = 0;
  const volume = mountFat(watched(image, (operation) => operation === "prog" && log.write(`${progs++ % 10}`)));
  populate(volume);
  expect(mountFat(image).list("logs")).toHaveLength(2);
  const logged = Buffer.alloc(12);
  log.seek(0);
  log.read(logged);
  expect([text(logged), log.size()]).toEqual(["012345678901", progs]);
});

test.skipIf(missing("mkfs.fat")).each(["12", "32"])(
  "on FAT%s, the root directory's label outranks the boot sector's",
  (type) => {
    const { image } = runTool(blankImage(MIB), ["mkfs.fat", "-F", type, "-n", "OLD", "{}"]);
    const label = () => Object.fromEntries(describeImage(image.bytes)[0].fields).label;
    const bytes = Buffer.from(image.bytes.buffer);
    const entry = bytes.lastIndexOf("OLD        ");
    bytes.write("NEW", entry);
    expect(label()).toBe('"NEW"');
    bytes[entry] = 0xe5;
    expect(label()).toBe('"OLD"');
  },
);
