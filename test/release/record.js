// Records what a release does with the suites in fixtures/. Usage: node test/release/record.js BUILT_CHECKOUT NAME
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { crc32 } from "node:zlib";
import { globSync } from "tinyglobby";
import { exportsOf, flagsOf } from "./surface.js";

const [checkout, name] = [resolve(process.argv[2]), process.argv[3]];
const fixtures = fileURLToPath(new URL("fixtures", import.meta.url));
const target = join(fixtures, name);
const cwd = mkdtempSync(join(tmpdir(), "brownout-"));
const bin = join(checkout, "bin/brownout.js");

const brownout = (...args) => spawnSync(process.execPath, [bin, ...args], { cwd, encoding: "utf8" }).stdout;
const save = (file, value) => writeFileSync(join(target, file), `${JSON.stringify(value, undefined, 1)}\n`);
const keep = (path, to = path) => cpSync(join(cwd, path), join(target, to), { recursive: true });

function results(...args) {
  brownout("run", ...args, "-k", "--no-shrink", "--json", "results.json");
  return JSON.parse(readFileSync(join(cwd, "results.json"), "utf8"));
}

mkdirSync(target);
for (const file of readdirSync(fixtures)) if (file.endsWith(".toml")) cpSync(join(fixtures, file), join(cwd, file));

const chips = readdirSync(join(checkout, "geometries")).map((file) => file.replace(".toml", ""));
const failures = [
  ...results("faults.toml", "cut", `-G${chips}`, "--faults=all", "-P{2,4},{6,3},{1,5}").failures,
  ...results("faults.toml", "bad_block", "io_error", "-Pnone").failures,
];
save("ids.json", Object.fromEntries(failures.map(({ id, message }) => [id, message])));

const workloads = results("workloads.toml", "-Pnone").runs.flatMap(({ id, case: name }) =>
  name === "fs_workload" ? [id, `${id}:9`] : [id],
);
const diskOf = (id) => {
  brownout("run", "workloads.toml", id, "-Pnone", "-d", "disk.img");
  return [id, crc32(readFileSync(join(cwd, "disk.img")))];
};
save("workloads.json", Object.fromEntries(workloads.map(diskOf)));

brownout("fuzz", "store.toml", "--seed=1", "--runs=20", "--faults=NOOP", "--save=regressions", "--json=fuzz.json");
keep("regressions");
keep("fuzz.json");
// A checkpoint names its folder, and the test puts its own folder there.
for (const file of globSync(".brownout/fuzz/*", { cwd, absolute: true })) {
  writeFileSync(file, readFileSync(file, "utf8").replaceAll(cwd, "FOLDER"));
}
keep(".brownout/fuzz", "fuzz-checkpoint");

for (const shard of [1, 2]) {
  brownout("run", "steps.toml", "-k", `--shard=${shard}/2`, `--json=shard-${shard}.json`);
  keep(`shard-${shard}.json`);
}

const stuck = spawn(process.execPath, [bin, "run", "steps.toml", "-k", "-j1"], {
  cwd,
  env: { ...process.env, STOP: "1" },
});
await sleep(10_000);
stuck.kill("SIGKILL");
await once(stuck, "close");
keep(".brownout/resume", "run-checkpoint");

save("surface.json", { flags: flagsOf(checkout), exports: await exportsOf(checkout) });
rmSync(cwd, { recursive: true });
