// PLANTED_SEEDS=5 repeats each search with more seeds, and prints what each took.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";
import { fuzzStore, littlefsAdapter } from "./support/built.ts";
import { KV_BUGS, LITTLEFS_BUGS, plantedKv, plantedLittlefs } from "./support/planted.ts";

const SEEDS = Array.from({ length: Number(process.env.PLANTED_SEEDS ?? 1) }, (_, index) => index + 1);
const library = await plantedLittlefs();
const adapter = (bd, defines) => littlefsAdapter(bd, defines, library);

function expectShortScript(name, { failures, workloads, seconds }) {
  expect(failures, name).toHaveLength(1);
  const [{ operations, cuts, name: found, script }] = failures;
  if (SEEDS.length > 1) {
    console.log(
      `${name}: ${found}, ${operations.length} operations, ${cuts} cuts, ${workloads} workloads, ${seconds.toFixed(1)} s`,
    );
  }
  expect.soft(operations.length, `${name}\n${script.join("\n")}`).toBeLessThanOrEqual(10);
}

test.each(Object.keys(LITTLEFS_BUGS).map((name, index) => [name, index + 1]))(
  "finds that in littlefs %s",
  async (name, bug) => {
    globalThis.plantedBug = bug;
    for (const seed of SEEDS)
      expectShortScript(name, await fuzzStore({ model: "fs", format: "littlefs", adapter, seed, runs: 5000 }));
  },
);

test("finds nothing in littlefs with no bug turned on", async () => {
  globalThis.plantedBug = 0;
  const report = await fuzzStore({ model: "fs", format: "littlefs", adapter, seed: 1, runs: 140 });
  expect(report.failures).toEqual([]);
  expect(report.unconfirmed).toBe(0);
  expect(report.cuts).toBeGreaterThan(1000);
  expect(report.refused).toBeGreaterThan(100);
});

test("finds each bug of the key-value store, and none in the sound one", () => {
  for (const seed of SEEDS) {
    const cwd = scratch(plantedKv());
    const flags = ["--runs", "160", "--max-bugs", "1", "--seed", String(seed), "--json", "out.json"];
    const { status, output } = brownout(["fuzz", "planted.toml", "sound", ...Object.keys(KV_BUGS), ...flags], { cwd });
    expect(status, output).toBe(1);
    const [sound, ...broken] = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases;
    expect(sound).toMatchObject({ status: "passed", workloads: 160, failures: [] });
    expect(broken.map((report) => report.case)).toEqual(Object.keys(KV_BUGS));
    for (const report of broken) expectShortScript(report.case, report);
  }
});

/** The failure that the fuzzer finds, once its regression has replayed alone. */
function findDeepBug(name) {
  const cwd = scratch(plantedKv());
  const flags = ["-Gdefault", "--faults=NOOP", "--runs=4000", "--max-bugs=1", "--seed=1", "--json=out.json"];
  const { status, output } = brownout(["fuzz", "planted.toml", name, ...flags], { cwd });
  expect(status, output).toBe(1);
  const [failure] = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases[0].failures;
  const replay = brownout(["run", failure.regression, failure.id], { cwd });
  expect(replay.status, replay.output).toBe(1);
  expect(replay.output).toContain(failure.message.split("\n")[0]);
  return failure;
}

test("guidance finds a word that the store compares values with", () => {
  expect(findDeepBug("takes_a_word_for_its_mark").operations[0]).toMatchObject({ fill: "word", seed: 0x5ea1ed42 });
});

test("guidance finds a key that the store keeps for itself", () => {
  expect(findDeepBug("keeps_a_key_for_itself").operations[0].key).toBe("calibration");
});

test("ageing finds a counter that wraps, and its script is folded", () => {
  const { operations, script } = findDeepBug("compares_ten_bits_of_a_generation");
  expect(operations.length).toBeGreaterThan(2047);
  expect(script.length).toBeLessThan(16);
});
