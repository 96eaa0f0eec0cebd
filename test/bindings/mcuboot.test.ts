import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";

const fixture = (name) => join(ROOT, "test/bindings/fixtures/mcuboot", name);

test("passes a correct bootloader on MCUboot's interface, and finds a broken one", () => {
  const cwd = scratch();
  const flags = ["-j1", "--runs", "64", "--seed", "1", "--max-bugs", "1", "--json", "out.json"];
  const { status, output } = brownout(["fuzz", fixture("boot.toml"), ...flags], { cwd });
  expect(status, output).toBe(1);
  const [sound, broken] = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases;
  expect(sound, output).toMatchObject({ status: "passed", workloads: 64 });
  expect(sound.cuts).toBeGreaterThan(100);
  expect(broken.failures[0].name).toMatch(/^(lost-revert|brick)/);

  const replay = brownout(/replay: +brownout (.*)/.exec(output)[1].split(" "), { cwd });
  expect(replay.status, replay.output).toBe(1);
  expect(replay.output).toContain(broken.failures[0].message.split("\n")[0]);
});

test("lays out the slots of each mode, keeps the rules of the flash map, and builds images", () => {
  // Only the binding has this define. A switch that is 0 is off.
  const { status, output } = brownout([
    "run",
    fixture("flash_map.toml"),
    "-j1",
    "-O",
    "-",
    "-DMCUBOOT_VALIDATE_PRIMARY_SLOT=0",
  ]);
  expect(status, output).toBe(0);
  // With 128 sectors and writes of 4 bytes, a trailer has 0x630 bytes. Overwrite-only uses four fields, here of 16 bytes.
  expect(output.match(/areas \w.*/g)).toEqual([
    "areas 0+5000 5000+5000 a000+1000, room 49d0, room 49d0, update at 0",
    "areas 0+6000 6000+5000, room 4000, room 4000, update at 0",
    "areas 0+5000 5000+6000, room 4000, room 4000, update at 1000",
    "areas 0+5000 5000+5000, room 4fc0, room 4fc0, update at 0",
  ]);

  const images = output.match(/(?<=image )[0-9a-f]{100,}/g);
  expect(images.map((hex) => hex.length / 2)).toEqual([95, 96, 104, 172]);
  for (const image of images.map((hex) => Buffer.from(hex, "hex"))) {
    const size = image.length - 72;
    expect([image.readUInt32LE(0), image.readUInt16LE(8), image.readUInt32LE(12)]).toEqual([0x96f3b83d, 32, size]);
    expect(image.toString("hex", 20, 24)).toBe("01000900");
    const hash = createHash("sha256").update(image.subarray(0, 32 + size));
    expect(image.toString("hex", 32 + size)).toBe(`0769280010002000${hash.digest("hex")}`);
  }
});
