// Independent bugs, planted together. Each must be reported, hardly more than once, and whatever is known of the others.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as fc from "fast-check";
import { expect, test } from "vitest";
import { payloadBytes } from "../../src/models/payload.ts";
import { tomlValue } from "../../src/suite/inline-suite.ts";
import { loadNatively } from "../fuzz/support/built.ts";
import { ROOT, scratch } from "../support/cli.ts";

const STORE = join(ROOT, "test/bugs/fixtures/store.mjs");
const { BUGS, default: kv, block, log, fs, update } = loadNatively(STORE);
const { fuzzStore, kvModel, blockModel, logModel, fsModel, updateModel } = loadNatively(
  join(ROOT, "dist/src/fuzz/index.js"),
);
const { runSuites } = loadNatively(join(ROOT, "dist/src/index.js"));

const DEVICE = { READ_SIZE: 1, PROG_SIZE: 1, ERASE_SIZE: 16, ERASE_COUNT: 8 };
/** The model, with no other operations than these. */
const drawing = (model, operation) => ({
  ...model,
  mix: undefined,
  conformance: undefined,
  operation: () => operation,
});
const payload = (size) => ({ size: fc.constant(size), seed: fc.integer({ min: 1, max: 999 }) });
const WRITE_FILE = fc.record({ op: fc.constant("writeFile"), path: fc.constantFrom("/a", "/b"), ...payload(4) });
const STAGE = fc.record({ op: fc.constant("stage"), ...payload(8) });
const STORES = {
  fs: { model: { ...drawing(fsModel, WRITE_FILE), simplify: undefined }, adapter: fs },
  update: {
    model: { ...drawing(updateModel, fc.oneof(STAGE, fc.constant({ op: "reboot" }))), simplify: undefined },
    adapter: update,
  },
  kv: { model: kvModel, adapter: kv, limits: { KEYS: 2, KEY_MAX: 1, VALUE_MAX: 4 } },
  block: { model: blockModel, adapter: block, limits: { SECTORS: 2, SECTOR_SIZE: 4 } },
  log: { model: logModel, adapter: log, limits: { RECORD_MAX: 4 } },
};

const plantedBy = (mask) => BUGS.filter((_, bit) => (mask >> bit) & 1);
const blamed = ({ cause }) => BUGS.find((name) => new RegExp(`\\b${name}\\(|: ${name}:`).test(JSON.stringify(cause)));

function expectEachOnce(failures, mask) {
  const shown = JSON.stringify(
    failures.map(({ cause, script }) => [cause, script]),
    undefined,
    1,
  );
  expect(new Set(failures.map(blamed)), shown).toEqual(new Set(plantedBy(mask)));
  expect(failures.length, shown).toBeLessThanOrEqual(1.5 * plantedBy(mask).length);
}

function knownFile(caseName, failures) {
  const file = join(scratch(), "known.toml");
  writeFileSync(file, `bugs = ${tomlValue(failures.map(({ cause }) => ({ case: caseName, ...cause })))}`);
  return file;
}

// A log overwrites nothing, so it cannot have the first bug.
test.each([
  ...[0b110000, 0b000111, 0b101101, 0b111110].map((mask) => ["kv", mask]),
  ...[0b011100, 0b110111].map((mask) => ["block", mask]),
  ...[0b000110, 0b111010].map((mask) => ["log", mask]),
  ...[0b001011, 0b110110].map((mask) => ["fs", mask]),
  ...[0b000111, 0b111001].map((mask) => ["update", mask]),
])("the fuzzer tells apart the bugs of a %s store with BUGS = %i", async (name, mask) => {
  const { model, adapter, limits } = STORES[name];
  const fuzz = (seed, known) =>
    fuzzStore({
      ...{
        model: { ...model, lengths: [6], ageing: undefined },
        adapter,
        defines: { ...DEVICE, ...limits, BUGS: mask },
      },
      ...{ geometries: ["eeprom"], faults: "NOOP", runs: 200, bugsMax: 100, seed, known },
    });
  const { failures } = await fuzz(mask);
  expectEachOnce(failures, mask);
  const left = plantedBy(mask)[mask % plantedBy(mask).length];
  const again = await fuzz(
    mask,
    knownFile(
      name,
      failures.filter((failure) => blamed(failure) !== left),
    ),
  );
  expect(new Set(again.failures.map(blamed))).toEqual(new Set([left]));
  expect(new Set(again.known.map(blamed)).size).toBe(plantedBy(mask).length - 1);
});

test("a search tells apart every combination of the bugs that need a cut", async () => {
  const seeds = [...Array(100).keys()];
  const meeting = (bug) => seeds.find((seed) => payloadBytes({ size: 2, seed })[0] % 5 === bug);
  const operations = [0, 4, 0, 1, 2, 3].map((bug, index) => ({
    op: "put",
    key: index === 0 ? "b" : "a",
    size: 2,
    seed: meeting(bug),
  }));
  const masks = [...Array(16).keys()];
  const keys = {
    model: "kv",
    adapter: "store.mjs",
    geometries: ["eeprom"],
    operations,
    defines: { ...DEVICE, BUGS: masks },
  };
  const text = Object.entries(keys).map(([key, value]) => `${key} = ${tomlValue(value)}\n`);
  const cwd = scratch({ "store.mjs": readFileSync(STORE), "s.toml": `[cases.store]\n${text.join("")}` });
  const search = async (options) => {
    const found = [];
    const onResult = ({ failure, otherFailures }) => found.push(failure ? [failure, ...otherFailures] : []);
    await runSuites({ targets: [join(cwd, "s.toml")], schedules: ["2"], threads: 1, ...options }, [{ onResult }]);
    return found;
  };
  const found = await search({ allBugs: true });
  for (const mask of masks) expectEachOnce(found[mask], mask);

  for (const left of [BUGS[1], BUGS[3]]) {
    const again = await search({
      known: knownFile(
        "store",
        found[15].filter((failure) => blamed(failure) !== left),
      ),
    });
    const failing = again.map((failures) => [
      ...new Set(failures.filter(({ known }) => known === undefined).map(blamed)),
    ]);
    expect(failing).toEqual(masks.map((mask) => plantedBy(mask).filter((name) => name === left)));
  }
});
