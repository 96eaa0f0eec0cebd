// What users stored with a release, or wrote against it, must keep working. record.js made fixtures/5182505 with that
// release, so those files are never edited.
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { crc32, runSuites } from "../../dist/src/index.js";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { runIn } from "../support/results.ts";
import { exportsOf, flagsOf } from "./surface.js";

const FIXTURES = join(ROOT, "test/release/fixtures");
const RECORDED = join(FIXTURES, "5182505");
const recorded = (file) => JSON.parse(readFileSync(join(RECORDED, file), "utf8"));

/** A folder with the suites, and all that the release left beside them. */
function project() {
  const cwd = realpathSync(scratch());
  for (const folder of [FIXTURES, RECORDED]) cpSync(folder, cwd, { recursive: true });
  return cwd;
}

/** The release names a checkpoint by such a hash of its folder and suites. */
function releaseHash(parts, length) {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:${part}`);
  return hash.digest("hex").slice(0, length);
}

function write(cwd, folder, name, text) {
  mkdirSync(join(cwd, folder), { recursive: true });
  writeFileSync(join(cwd, folder, name), text);
}

test("an ID leaves the same disk under every fault, on every chip", () => {
  const ids = recorded("ids.json");
  const { json } = runIn(project(), "faults.toml", ...Object.keys(ids), "-Pnone", "-k", "--no-shrink");
  expect(Object.fromEntries(json.failures.map(({ id, message }) => [id, message]))).toEqual(ids);
});

test("an ID of a fuzz case keeps its workload", async () => {
  const cwd = project();
  const [expected, found, disk] = [recorded("workloads.json"), {}, join(cwd, "disk.img")];
  for (const id of Object.keys(expected)) {
    const { passed } = await runSuites({ targets: [join(cwd, "workloads.toml"), id], schedules: ["none"], disk });
    expect(passed).toBe(1);
    found[id] = crc32(readFileSync(disk));
  }
  expect(found).toEqual(expected);
});

test("a regression replays by its ID, leaves its image, and is found by the next fuzz run", () => {
  const cwd = project();
  const [{ id, regression, image, message, name }] = recorded("fuzz.json").failures;
  const { json } = runIn(cwd, regression, id, "-d", "disk.img");
  expect(json.failures).toMatchObject([{ id, message }]);
  expect(readFileSync(join(cwd, "disk.img"))).toEqual(readFileSync(join(cwd, image)));

  const fuzz = (...flags) =>
    brownout(["fuzz", "store.toml", "--save=regressions", "--seed=3", "--runs=1", ...flags], { cwd });
  expect(fuzz("--json=again.json").status).toBe(1);
  expect(JSON.parse(readFileSync(join(cwd, "again.json"), "utf8")).failures[0].operations).toHaveLength(2);
  expect(fuzz("--faults=NOOP", `--exclude=${name}`).status).toBe(0);
});

test("shards merge into the results of a whole run", () => {
  const cwd = project();
  const merged = brownout(["merge", "shard-1.json", "shard-2.json", "--json", "merged.json"], { cwd });
  expect(merged.status, merged.output).toBe(1);
  const verdicts = ({ passed, failed, cuts, failures, runs }) => ({
    totals: [passed, failed, cuts],
    failures: failures.map(({ id, message }) => [id, message]),
    runs: runs.map(({ id, status, cuts }) => [id, status, cuts]),
  });
  const whole = runIn(cwd, "steps.toml", "-k").json;
  expect(verdicts(JSON.parse(readFileSync(join(cwd, "merged.json"), "utf8")))).toEqual(verdicts(whole));
});

test("a checkpoint of a run resumes if the built sources are the same, and is refused if not", () => {
  const cwd = project();
  const [name] = readdirSync(join(RECORDED, "run-checkpoint"));
  const [version, , tool, , , ...rest] = name.split("-");
  const group = releaseHash([JSON.stringify([[join(cwd, "steps.toml")], null])], 16);
  const whole = runIn(cwd, "steps.toml", "-k").json;
  const resume = (sources) => {
    const text = readFileSync(join(RECORDED, "run-checkpoint", name));
    write(cwd, ".brownout/resume", [version, group, tool, sources, whole.fingerprint.plan, ...rest].join("-"), text);
    return runIn(cwd, "steps.toml", "-k", "--resume");
  };
  expect(resume("0123456789abcdef")).toMatchObject({ status: 2, stderr: expect.stringContaining("other sources") });
  const resumed = resume(whole.fingerprint.sources);
  expect(resumed.output).toContain("Resuming after 8 finished runs");
  expect(resumed.json).toMatchObject({ passed: whole.passed, failed: whole.failed, cuts: whole.cuts });
});

test("a checkpoint of the fuzzer is read: it resumes, or is refused because the sources differ", () => {
  const cwd = project();
  const [name] = readdirSync(join(RECORDED, "fuzz-checkpoint"));
  const text = readFileSync(join(RECORDED, "fuzz-checkpoint", name), "utf8").replaceAll("FOLDER", cwd);
  write(cwd, ".brownout/fuzz", `${releaseHash([cwd, `${join(cwd, "store.toml")} in_place`], 12)}.json`, text);
  const { output } = brownout(["fuzz", "store.toml", "--faults=NOOP", "--resume", "--runs=22"], { cwd });
  expect(output).toMatch(/from workload 20|cannot resume.*sources/);
});

test("every command, flag and export is still there", async () => {
  const surface = recorded("surface.json");
  const containing = (lists) =>
    Object.fromEntries(Object.entries(lists).map(([key, names]) => [key, expect.arrayContaining(names)]));
  expect(flagsOf(ROOT)).toMatchObject(containing(surface.flags));
  expect(await exportsOf(ROOT)).toMatchObject(containing(surface.exports));
});
