import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { shardOf } from "../../runner/plan/shard.ts";
import { SCALE_OPTIONS } from "../../src/cli/scale-options.ts";
import { readResultFile } from "../../src/scale/result-file.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { LOG_CODE, logCase, MIXED, plainRun, verdicts } from "./support.ts";

const shard = (cwd, part, file, ...flags) =>
  brownout(["run", "s.toml", "--shard", part, "--json", file, ...flags], { cwd });

test("three shards, merged in any order, equal one plain run in every report", () => {
  const cwd = scratch({ "s.toml": MIXED });
  const plain = plainRun(cwd, ["s.toml", "-k", "-o", "plain.csv"]);
  expect(plain).toMatchObject({ status: 1, verdicts: { failed: 3, skipped: 6 } });
  for (const i of [1, 2, 3]) shard(cwd, `${i}/3`, `${i}.json`, "-k", `-j${i}`);
  const merged = brownout(["merge", "3.json", "1.json", "2.json", "--json", "all.json", "-o", "all.csv"], { cwd });
  expect(merged.status).toBe(1);
  expect(merged.stdout).toContain("lost a step");
  expect(verdicts(join(cwd, "all.json"))).toEqual(plain.verdicts);
  const rows = (file) =>
    readFileSync(join(cwd, file), "utf8")
      .split("\n")
      .map((row) => row.split(",").toSpliced(6, 1));
  expect(rows("all.csv")).toEqual(rows("plain.csv"));
  expect(brownout(["merge", "all.json", "--junit", "-"], { cwd }).stdout).toContain('failures="3"');
});

test("shards of C and TypeScript that were run in different folders match", () => {
  const [first, second] = [scratch(), join(scratch(), "a b", "c")];
  for (const [i, cwd] of [first, second].entries()) {
    cpSync(join(ROOT, "starters"), cwd, { recursive: true });
    expect(
      brownout(["run", "c", "ts", "--shard", `${i + 1}/2`, "--json", join(first, `out/${i}.json`)], { cwd }).status,
    ).toBe(0);
  }
  expect(brownout(["merge", "out"], { cwd: first })).toMatchObject({ status: 0, stderr: "" });
});

test.each([2, 3, 5, 10])("%i shards get each run once, and even shares of each schedule and geometry", (count) => {
  const selection = { testCase: {} };
  const plan = Array.from({ length: 6000 }, (_, index) => ({
    job: { index, schedule: { name: ["none", "linear"][index % 2] } },
    geometry: (index >> 1) % 5,
    skipped: index >= 5000 && index % 3 === 0,
    selection,
  }));
  const shards = Array.from({ length: count }, (_, i) => [...shardOf(plan, { index: i + 1, count })]);
  expect(shards.flat().sort((a, b) => a.job.index - b.job.index)).toEqual(plan);
  const sizes = (wanted) => shards.map((entries) => entries.filter((entry) => !entry.skipped && wanted(entry)).length);
  const spread = (numbers) => Math.max(...numbers) - Math.min(...numbers);
  expect(spread(sizes(() => true))).toBeLessThanOrEqual(1);
  expect(spread(sizes(({ job }) => job.schedule.name === "linear"))).toBeLessThanOrEqual(1);
  const slowest = sizes(({ job, geometry }) => job.schedule.name === "linear" && geometry === 1);
  expect(Math.max(...slowest)).toBeLessThan(2 * Math.min(...slowest));
});

test("a shard may be empty, but not the plan", () => {
  const cwd = scratch({ "s.toml": LOG_CODE + logCase("one", `schedules = ["none"]\nif = 'N < 50'`) });
  expect([1, 2].map((i) => shard(cwd, `${i}/2`, `${i}.json`).status)).toEqual([0, 0]);
  expect(brownout(["merge", "*.json"], { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("1 passed"),
  });
  expect(shard(cwd, "1/2", "none.json", "-DN=60")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("no test"),
  });
});

test.each(["0/3", "4/3", "1", "a/b", "1/0", "1/2/3", "1/100000"])("--shard %s is refused", (part) => {
  expect(() => SCALE_OPTIONS.shard.coerce(part)).toThrow("expected I/N");
});

test("merge refuses a missing, repeated, mismatched or damaged shard, and writes nothing", () => {
  const suite = LOG_CODE + logCase("few", "defines.N = [1, 2, 3]");
  const cwd = scratch({ "s.toml": suite });
  shard(cwd, "1/2", "1.json");
  shard(cwd, "2/2", "2.json");
  shard(cwd, "2/3", "count.json");
  shard(cwd, "2/2", "plan.json", "-Plog");
  writeFileSync(join(cwd, "s.toml"), suite.replace("lost a step", "lost"));
  shard(cwd, "2/2", "sources.json");
  const text = readFileSync(join(cwd, "2.json"), "utf8");
  const edit = (file, change) => writeFileSync(join(cwd, file), JSON.stringify({ ...JSON.parse(text), ...change }));
  writeFileSync(join(cwd, "torn.json"), text.slice(0, -40));
  edit("short.json", { runs: JSON.parse(text).runs.slice(1) });
  edit("newer.json", { version: 2 });
  edit("stopped.json", { stopped: "interrupt" });
  const causes = {
    "": "shard 2/2 is missing",
    "1.json": "shard 1/2 is repeated",
    "count.json": "another number of shards",
    "plan.json": "other cases, defines",
    "sources.json": "other sources",
    "torn.json": "torn.json: this is not a whole result",
    "short.json": "counts 3 passed, but lists 2",
    "newer.json": "version 2",
    "absent.json": "no such file",
  };
  for (const [file, cause] of Object.entries(causes)) {
    const merged = brownout(["merge", "1.json", ...(file ? [file] : []), "--json", "out.json"], { cwd });
    expect(merged).toMatchObject({ status: 2, stderr: expect.stringContaining(cause) });
  }
  expect(existsSync(join(cwd, "out.json"))).toBe(false);
  expect(brownout(["merge", "1.json", "2.json", "--json", "2.json"], { cwd }).status).toBe(2);
  expect(brownout(["merge", "1.json", "stopped.json"], { cwd }).status).toBe(130);

  // A large file is read a line at a time, also as PowerShell would have saved it.
  writeFileSync(join(cwd, "wide.json"), `\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le");
  for (const bytesMax of [0, undefined]) {
    expect([...readResultFile(join(cwd, "wide.json"), bytesMax).runs()]).toEqual(JSON.parse(text).runs);
    expect(() => [...readResultFile(join(cwd, "torn.json"), bytesMax).runs()]).toThrow("not a whole result");
  }
});
