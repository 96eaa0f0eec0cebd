// What NAND, EEPROM and FRAM add to plain flash, and the narrower tears.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { buildBoard, Device } from "../../emubd/device.ts";
import { Meter } from "../../runner/meter.ts";
import { geometryConfig, loadGeometries } from "../../src/suite/geometry-file.ts";
import { attempt, filled, readBytes } from "../device/support/operations.ts";

const chip = (name, changes = {}) => new Device({ ...geometryConfig(loadGeometries([name])[0].defines), ...changes });
const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Cuts the one write that `write` makes in its first `variants` ways, and gives what `look` sees after each. */
function afterCuts(device, variants, write, look) {
  const start = device.snapshot();
  return Array.from({ length: variants }, (_, variant) => {
    device.restore(start, { cutAt: 1, variant: BigInt(variant) });
    expect(attempt(write)).toBe("cut");
    device.powerOn();
    return look();
  });
}

const distinct = (list) => [...new Set(list)].sort();

describe("narrower tears", () => {
  const NOR = { readSize: 1, progSize: 1, eraseSize: 8, eraseCount: 1, progRule: "NOR", powerLossBehavior: "TORN" };
  const progs = (options) => {
    const device = new Device({ ...NOR, ...options });
    return distinct(
      afterCuts(
        device,
        40,
        () => device.prog(0, 1, filled(6, 0)),
        () => hex(device.peek(0)),
      ),
    );
  };
  const erases = (options) => {
    const device = new Device({ ...NOR, ...options });
    device.prog(0, 0, filled(8, 0));
    return distinct(
      afterCuts(
        device,
        80,
        () => device.erase(0),
        () => hex(device.peek(0)),
      ),
    );
  };

  test("TEAR_SIZE lands each aligned group whole or not at all", () => {
    expect(progs({ tearSize: 4 })).toEqual(["ff000000000000ff", "ff000000ffffffff", "ffffffffffffffff"]);
    expect(erases({ tearSize: 4 })).toEqual([
      "0000000000000000",
      "00000000ffffffff",
      "ffffffff00000000",
      "ffffffffffffffff",
    ]);
    expect(progs({})).toContain("ff00f0ffffffffff");
  });

  test("TEAR_OPS leaves the other kind of write complete or not begun", () => {
    expect(progs({ tearOps: "ERASE" })).toEqual(["ff000000000000ff", "ffffffffffffffff"]);
    expect(erases({ tearOps: "PROG" })).toEqual(["0000000000000000", "ffffffffffffffff"]);
    expect(progs({ tearOps: "PROG" })).toEqual(progs({}));
    expect(erases({ tearOps: "ERASE" })).toEqual(erases({}));
    expect(progs({ tearOps: "ERASE", powerLossBehavior: "SOMEBITS" })).toEqual(["ff000000000000ff"]);
  });

  test("FRAM keeps each byte old or new, and the new ones come first", () => {
    const fram = chip("fm24w256", { powerLossBehavior: "TORN" });
    fram.prog(0, 0, filled(3, 0x0f));
    const states = afterCuts(
      fram,
      20,
      () => fram.prog(0, 0, filled(3, 0xf0)),
      () => hex(fram.peek(0).subarray(0, 3)),
    );
    expect(distinct(states)).toEqual(["0f0f0f", "f00f0f", "f0f00f", "f0f0f0"]);
  });
});

describe("EEPROM", () => {
  test("a torn write can lose the other bytes of its page, and no byte of another page", () => {
    const damaged = (changes) => {
      const eeprom = chip("24c256", { powerLossBehavior: "TORN", eraseSize: 192, eraseCount: 1, ...changes });
      for (const page of [0, 1, 2]) eeprom.prog(0, 64 * page, filled(64, 0));
      const look = () => [...eeprom.peek(0).keys()].filter((at) => at !== 70 && eeprom.peek(0)[at] !== 0);
      return new Set(afterCuts(eeprom, 80, () => eeprom.prog(0, 70, filled(1, 0x55)), look).flat());
    };
    const offsets = damaged({});
    expect([Math.min(...offsets), Math.max(...offsets), offsets.size]).toEqual([64, 127, 63]);
    expect(damaged({ rewriteSize: 0 }).size).toBe(0);
  });

  test("each page write wears it, for a bench and for ERASE_CYCLES", () => {
    const eeprom = chip("24c256", { eraseCycles: 3 });
    const meter = new Meter(eeprom);
    meter.start();
    const endings = [0, 1, 2, 64, 3].map((at) => attempt(() => eeprom.progAt(at, filled(1, 7))));
    expect(endings).toEqual(["ok", "ok", "ok", "ok", "ECORRUPT"]);
    expect(meter.traffic).toMatchObject({ wearMost: 3, erases: 0 });
  });
});

describe("NAND", () => {
  const SMALL = {
    readSize: 1,
    progSize: 8,
    pageSize: 16,
    eraseSize: 32,
    eraseCount: 2,
    spareSize: 2,
    progLimit: 1,
    eccBits: 2,
  };

  test("a factory-bad block has its mark in the first spare byte, which an erase destroys", () => {
    const nand = chip("w25n01", { eraseCount: 20, factoryBadCount: 3 });
    const markOf = (block) => {
      const spare = new Uint8Array(1);
      nand.readSpare(64 * block, spare);
      return spare[0];
    };
    const blocks = [...Array(20).keys()];
    const marked = blocks.filter((block) => markOf(block) !== 0xff);
    expect(marked).toHaveLength(3);
    expect(marked).toEqual(blocks.filter((block) => nand.isBad(block)));
    nand.erase(marked[0]);
    expect([markOf(marked[0]), nand.isBad(marked[0])]).toEqual([0xff, true]);
    nand.progPage(64 * marked[0], filled(0, 0), filled(1, 0));
    expect(markOf(marked[0])).toBe(0);
  });

  test("ECC corrects a few flipped bits and reports them, and fails the read past that", () => {
    const nand = new Device(SMALL);
    nand.prog(0, 0, filled(16, 0x5a));
    const results = [3, 9, 20].map((bit) => {
      nand.flipBit(0, bit);
      return [attempt(() => hex(readBytes(nand, 0, 0, 4))), nand.correctedBits];
    });
    expect(results).toEqual([
      ["5a5a5a5a", 1],
      ["5a5a5a5a", 2],
      ["ECORRUPT", 0],
    ]);
    expect([hex(readBytes(nand, 0, 8, 2)), nand.correctedBits]).toEqual(["5a5a", 0]);
    nand.erase(0);
    expect([hex(readBytes(nand, 0, 0, 2)), nand.correctedBits]).toEqual(["ffff", 0]);
  });

  test.each(["TORN", "SOMEBITS", "MOSTBITS", "METASTABLE", "ECC"])(
    "under %s a unit reads as old, as new, or not at all",
    (behavior) => {
      const seen = new Set();
      const bytes = fc.uint8Array({ minLength: 16, maxLength: 16 });
      const property = fc.property(bytes, fc.boolean(), fc.bigInt(1n, 600n), (data, erases, variant) => {
        const nand = new Device({ ...SMALL, powerLossBehavior: behavior });
        nand.powerOn({ cutAt: erases ? 2 : 1, variant });
        expect(attempt(() => nand.progPage(0, data, filled(2, 0)) ?? nand.erase(0))).toBe("cut");
        nand.powerOn();
        for (const at of [0, 8]) {
          const read = attempt(() => hex(readBytes(nand, 0, at, 8)));
          expect(["ECORRUPT", "ff".repeat(8), hex(data.subarray(at, at + 8))]).toContain(read);
          seen.add(read === "ECORRUPT" ? "failed" : nand.correctedBits > 0 ? "corrected" : "clean");
        }
      });
      fc.assert(property, { seed: 1, numRuns: 300 });
      expect(seen).toContain(["TORN", "ECC"].includes(behavior) ? "failed" : "corrected");
    },
  );

  test("a miscorrection comes only when it is asked for", () => {
    const reads = (eccMiscorrects) => {
      const nand = new Device({ ...SMALL, powerLossBehavior: "TORN", eccMiscorrects });
      return afterCuts(
        nand,
        25,
        () => nand.prog(0, 0, filled(8, 0)),
        () => attempt(() => hex(readBytes(nand, 0, 0, 8))),
      );
    };
    expect(distinct(reads(false))).toEqual(["0000000000000000", "ECORRUPT", "ffffffffffffffff"]);
    expect(reads(true)).toContain("00000000ffffffff");
    expect(reads(true)).not.toContain("ECORRUPT");
  });

  test("a page and its spare bytes are one write, and a cut can leave either without the other", () => {
    const nand = new Device({ ...SMALL, eccBits: 0, powerLossBehavior: "TORN" });
    const look = () => `${hex(nand.peek(0).subarray(16, 24))} ${hex(nand.peekSpare(0, 1))}`;
    const states = afterCuts(nand, 60, () => nand.progPage(1, filled(8, 0), filled(2, 0)), look);
    const [none, all] = ["ff".repeat(8), "00".repeat(8)];
    expect(states).toEqual(
      expect.arrayContaining([`${none} 0000`, `${all} ffff`, `${all} 00ff`, `${all} 0000`, `${none} ffff`]),
    );
  });

  test.each([
    [(nand) => nand.readSpare(4, filled(1, 0)), "the page is out of bounds (device main has 4)"],
    [(nand) => nand.readSpare(0, filled(3, 0)), "PAGE_SPARE_SIZE is 2"],
    [(nand) => nand.progPage(0, filled(24, 0), filled(1, 0)), "a page has only 16 bytes"],
    [(nand) => nand.progPage(0, filled(3, 0), filled(1, 0)), "not aligned to PROG_SIZE"],
  ])("misuse of a page is refused: %#", (misuse, words) => {
    expect(() => misuse(new Device(SMALL))).toThrow(words);
  });
});

test("a cut on one device loses the unsynced writes of another, and a sync covers only its own device", () => {
  const plain = { progSize: 1, eraseSize: 2, eraseCount: 1 };
  const cached = { ...plain, powerLossBehavior: "REORDER" };
  const board = buildBoard({ devices: [plain, { ...cached, name: "a" }, { ...cached, name: "b" }] });
  const [main, a, b] = board.devices;
  board.powerOn({ cutAt: 3, variant: 0xffn });
  a.prog(0, 0, filled(1, 1));
  b.prog(0, 0, filled(1, 2));
  a.sync();
  expect(attempt(() => main.prog(0, 0, filled(1, 3)))).toBe("cut");
  expect(board.devices.map((device) => hex(device.peek(0)))).toEqual(["03ff", "01ff", "ffff"]);
  expect(attempt(() => a.sync())).toBe("cut");
});
