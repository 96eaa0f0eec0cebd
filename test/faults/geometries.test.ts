import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Sectors } from "../../emubd/layout.ts";
import { InputError } from "../../io/input-error.ts";
import { decodeLeb16 } from "../../runner/leb16.ts";
import { Slot } from "../../runner/plan/defines.ts";
import { geometryConfig, loadGeometries, shippedGeometries } from "../../src/suite/geometry-file.ts";
import { scratch } from "../support/cli.ts";
import { noReference, REFERENCE } from "../support/needs.ts";

const names = (...specs) => loadGeometries(specs).map(({ name }) => name);
const loadText = (text) => loadGeometries(["chip.toml"], { folder: scratch({ "chip.toml": text }) })[0];

function refusal(load) {
  try {
    load();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return error.message.replace(/^.*chip\.toml/, "chip.toml");
  }
}

const CHIP = `description = "Café"
faults = ["torn", " Ecc ", "TORN"]
endurance = 10_000

[defines]
PROG_SIZE = 8
ERASE_SIZE = "2*1024"
ERASE_VALUE = 0x00
PROG_RULE = "nor"
BADBLOCK_BEHAVIOR = "LFS_EMUBD_BADBLOCK_PROGNOOP"
PROG_PAGE_ORDER = true

[timing]
prog_us = 81.5
erase_us = 22_000
`;

test("the standard geometries come first, and set nothing that would change littlefs's IDs", () => {
  expect(
    shippedGeometries()
      .slice(0, 5)
      .map(({ name, defines }) => [name, defines]),
  ).toEqual([
    ["default", { PROG_SIZE: 16n, ERASE_SIZE: 512n }],
    ["eeprom", { PROG_SIZE: 1n, ERASE_SIZE: 512n }],
    ["emmc", { ERASE_SIZE: 512n }],
    ["nor", { PROG_SIZE: 1n, ERASE_SIZE: 4096n }],
    ["nand", { PROG_SIZE: 4096n, ERASE_SIZE: 32768n }],
  ]);
});

test.skipIf(noReference)("they are the defines in littlefs's IDs of a case that has none of its own", () => {
  const ids = readFileSync(join(REFERENCE, "littlefs-tests.csv"), "utf8").matchAll(/,test_dirs_root:(\w+),none/g);
  const pairs = ({ defines }) => Object.entries(defines).flatMap(([name, value]) => [BigInt(Slot[name]), value]);
  expect([...ids].map(([, id]) => decodeLeb16(id))).toEqual(shippedGeometries().slice(0, 5).map(pairs));
});

test("each real part has its real size, and names its source", () => {
  const parts = shippedGeometries().slice(5);
  const kibibytes = parts.map(({ name, defines }) => [name, new Sectors(geometryConfig(defines)).sizeBytes / 1024]);
  expect(Object.fromEntries(kibibytes)).toEqual({
    "24c256": 32,
    esp32: 4096,
    fm24w256: 32,
    mt29f4g08: 524288,
    nrf54l15: 1524,
    stm32f407: 1024,
    stm32g0: 128,
    stm32h743: 2048,
    nrf52840: 1024,
    rp2040: 2048,
    sd: 4 * 1024 * 1024,
    stm32l4: 1024,
    w25n01: 128 * 1024,
    w25q128: 16 * 1024,
  });
  expect(parts.filter(({ source, description }) => !source || !description)).toEqual([]);
});

test("a list takes names in any case, sizes and files, each once", () => {
  expect(names("NOR, w25Q128", "nor,{16,512},:gg2,")).toEqual(["nor", "w25q128", "{16,512}", ":gg2"]);
  const folder = scratch({ "a,b (1).toml": CHIP, "chips/own.toml": CHIP });
  const loaded = loadGeometries(["a,b (1).toml", "chips/own.toml,sd"], { folder });
  expect(loaded.map(({ name }) => name)).toEqual(["a,b (1)", "own", "sd"]);
});

test("a user's file gives its values, however it was saved", () => {
  const expected = {
    name: "chip",
    description: "Café",
    faults: ["TORN", "ECC"],
    endurance: 10000,
    defines: {
      PROG_SIZE: 8n,
      ERASE_SIZE: 2048n,
      ERASE_VALUE: 0n,
      PROG_RULE: 1n,
      BADBLOCK_BEHAVIOR: 3n,
      PROG_PAGE_ORDER: 1n,
    },
    timing: { progMicroseconds: 81.5, eraseMicroseconds: 22000 },
  };
  const windows = `\ufeff${CHIP.replaceAll("\n", "\r\n")}`;
  for (const saved of [CHIP, windows, Buffer.from(windows, "utf16le"), Buffer.from(CHIP, "latin1")]) {
    expect(loadText(saved)).toEqual(expected);
  }
});

test.each([
  ["endurance = 10_000", "endurence = 1", 'chip.toml:3: unknown key "endurence"; did you mean "endurance"?'],
  ["PROG_SIZE", "PROG_SIZ", 'chip.toml:6: unknown key "PROG_SIZ"; did you mean "PROG_SIZE"?'],
  ['"torn"', '"thorn"', 'chip.toml:2: unknown fault "thorn"; did you mean "TORN"?'],
  [/\["torn.*/, "[]", "chip.toml:2: faults: expected at least one behaviour"],
  ['"nor"', '"TORN"', 'chip.toml:9: unknown PROG_RULE "TORN"; did you mean "NOR"?'],
  ['"2*1024"', '"2*K"', 'chip.toml:7: ERASE_SIZE: "K" is not a number'],
  ['"2*1024"', "[1, 2]", "chip.toml:7: defines.ERASE_SIZE: expected one whole number or name"],
  ['ERASE_SIZE = "2*1024"', "", "chip.toml:5: ERASE_SIZE must be given, and be above 0"],
  ["SIZE = 8", "SIZE = 24", "chip.toml:7: ERASE_SIZE is 2048, no multiple of PROG_SIZE (24)"],
  ["0x00", "256", "chip.toml:8: ERASE_VALUE is 256, but must be a whole number from -1 to 255"],
  ["81.5", "-1", "chip.toml:14: timing.prog_us: expected at least 0"],
  ["81.5", '"81 us"', "chip.toml:14: timing.prog_us: expected a number"],
])("a file with %s changed to %s is refused at its line", (good, bad, message) => {
  expect(refusal(() => loadText(CHIP.replace(good, bad)))).toBe(message);
});

test("a bad name is refused at the place that gave it", () => {
  const refuse = (spec) => refusal(() => loadGeometries([spec], { place: { file: "suite.toml", line: 3 } }));
  expect(refuse("nor,w25q12")).toBe('suite.toml:3: unknown geometry "w25q12"; did you mean "w25q128"?');
  expect(refuse("gone.toml")).toBe('suite.toml:3: there is no geometry file "gone.toml"');
  expect(refuse("{0}")).toMatch(/^suite.toml:3: bad geometry "\{0\}"/);
  expect(refuse(" ")).toBe("suite.toml:3: the list of geometries is empty");
});
