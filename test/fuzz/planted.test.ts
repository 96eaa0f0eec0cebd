// PLANTED_SEEDS=5 repeats each search with more seeds, and prints what each took.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";
import { fuzzStore, littlefsAdapter } from "./support/built.ts";
import { DEEP_KV_BUGS, KV_BUGS, LITTLEFS_BUGS, plantedKv, plantedLittlefs } from "./support/planted.ts";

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

test("guidance and ageing find the deep bugs of the key-value store, and each replays alone", () => {
  const cwd = scratch(plantedKv());
  // That one takes too long, and is for the benchmark.
  const names = Object.keys(DEEP_KV_BUGS).filter((name) => name !== "trips_on_three_sizes_in_a_row");
  const flags = ["-Gdefault", "--faults=NOOP", "--runs=4000", "--max-bugs=1", "--seed=1", "--json=out.json"];
  const { status, output } = brownout(["fuzz", "planted.toml", ...names, ...flags], { cwd });
  expect(status, output).toBe(1);
  const { cases } = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8"));
  expect(
    cases.map(({ status }) => status),
    output,
  ).toEqual(Array(3).fill("failed"));
  const [word, key, wrap] = cases.map(({ failures }) => failures[0]);
  expect(word.operations).toMatchObject([{ fill: "word", seed: 0x5ea1ed42 }, ...word.operations.slice(1)]);
  expect(key.operations[0].key).toBe("calibration");
  expect(wrap.operations.length).toBeGreaterThan(2047);
  expect(wrap.script.length).toBeLessThan(16);
  for (const { regression, id, message } of [word, wrap]) {
    const replay = brownout(["run", regression, id], { cwd });
    expect(replay.status, replay.output).toBe(1);
    expect(replay.output).toContain(message.split("\n")[0]);
  }
});
