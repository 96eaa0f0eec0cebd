import { expect, test } from "vitest";
import { fuzzStore } from "./support/built.ts";
import { noSpace, savedValue } from "./support/saved.ts";

/** Keeps its changes in RAM until a sync, which saves them all at once. */
function makeDevice(bd) {
  const disk = savedValue(bd, {});
  const sectors = disk.load();
  return {
    ...{ disk, sectors },
    mount() {},
    read: (sector) => sectors[sector] && Buffer.from(sectors[sector], "hex"),
    write(sector, bytes) {
      sectors[sector] = Buffer.from(bytes).toString("hex");
    },
    trim: (sector) => void delete sectors[sector],
    sync: () => disk.save(sectors),
  };
}

async function symptoms(change, options = {}) {
  const adapter = (bd) => {
    const device = makeDevice(bd);
    return { ...device, ...change(device) };
  };
  const given = { geometries: ["emmc"], faults: "NOOP", seed: 1, runs: 40, defines: { SECTORS: 12, SECTOR_SIZE: 4 } };
  const { failures } = await fuzzStore({ ...given, model: "block", exclude: ["filled-sector"], options, adapter });
  return failures.map(({ name }) => name.split("+")[0]);
}

const writesThrough = (device) => ({
  write: (sector, bytes) => void [device.write(sector, bytes), device.sync()],
  trim: (sector) => void [device.trim(sector), device.sync()],
});
const syncsBySector = ({ disk, sectors }) => ({
  sync() {
    const saved = disk.load();
    for (const sector of Object.keys({ ...saved, ...sectors })) {
      if (saved[sector] !== sectors[sector]) disk.save(Object.assign(saved, { [sector]: sectors[sector] }));
    }
  },
});

test.each([
  ["syncs all at once", () => ({}), ["atomic", "ordered", "unordered"]],
  ["writes through", writesThrough, ["ordered", "unordered"]],
  [
    "writes through, and has no sync",
    (device) => ({ ...writesThrough(device), sync: undefined }),
    ["atomic", "ordered", "unordered"],
  ],
  ["syncs sector by sector", syncsBySector, ["unordered"]],
  ["syncs nothing", () => ({ sync() {} }), []],
  ["needs a sync and has none", () => ({ sync: undefined }), []],
])("a device that %s passes only the promises that it keeps", async (_, change, kept) => {
  const passed = [];
  for (const writes of ["atomic", "ordered", "unordered"]) {
    if ((await symptoms(change, { writes })).length === 0) passed.push(writes);
  }
  expect(passed).toEqual(kept);
});

test("a trimmed sector may hold anything, unless it must be blank", async () => {
  const ignoresTrim = () => ({ trim() {} });
  expect(await symptoms(ignoresTrim)).toEqual([]);
  expect(await symptoms(ignoresTrim, { blank: 0 })).toEqual(["lost-write"]);
  expect(await symptoms(() => ({}), { blank: 0 })).toEqual([]);
});

test("a device must not be full, unless it may fill", async () => {
  const holdsFour = (device) => ({
    write(sector, bytes) {
      if (Object.keys(device.sectors).length === 4) throw noSpace();
      device.write(sector, bytes);
    },
  });
  expect(await symptoms(holdsFour)).toEqual(["write-enospc"]);
  expect(await symptoms(holdsFour, { may_fill: true, writes: "atomic" })).toEqual([]);
});

test("a batch is no longer than batch_max", async () => {
  const spillsAfterThree = (device) => {
    let waiting = 0;
    const sync = () => {
      device.sync();
      waiting = 0;
    };
    return {
      sync,
      trim: undefined,
      write: (sector, bytes) => void [device.write(sector, bytes), ++waiting > 3 && sync()],
    };
  };
  expect(await symptoms(spillsAfterThree, { writes: "atomic", batch_max: 3 })).toEqual([]);
  expect(await symptoms(spillsAfterThree, { writes: "atomic" })).toEqual(["late-write"]);
});

test.each([
  [
    "writes a sector in two halves",
    (device) => ({
      write(sector, bytes) {
        const { write } = writesThrough(device);
        write(sector, [...bytes.subarray(0, 2), ...(device.read(sector) ?? bytes).subarray(2)]);
        write(sector, bytes);
      },
    }),
    "wrong-data",
  ],
  [
    "keeps three bits of a sector's number",
    (device) => ({
      trim: undefined,
      read: (sector) => device.read(sector % 8),
      write: (sector, bytes) => writesThrough(device).write(sector % 8, bytes),
      sync: undefined,
    }),
    "wrong-sector",
  ],
])("a device that %s fails", async (_, change, symptom) => {
  expect(await symptoms(change)).toEqual([symptom]);
});
