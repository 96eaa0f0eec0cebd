import { join } from "node:path";
import { expect, test } from "vitest";
import { Rig } from "../../runner/rig.ts";
import { runJob } from "../../runner/run-job.ts";
import { loadProgram } from "../../src/engines/load-program.ts";
import { prepareRun } from "../../src/run/prepare.ts";
import { planOf } from "../../src/run/run-prepared.ts";
import { select } from "../../src/run/select.ts";
import { ENV, ROOT } from "../support/cli.ts";
import { missing } from "../support/needs.ts";

process.env.BROWNOUT_CACHE = ENV.BROWNOUT_CACHE;

/** For each run: its verdict, and the CRC of the disk after each of its boots. */
async function observe(options, listening) {
  const prepared = await prepareRun(options);
  const loaded = await Promise.all(prepared.programs.map(loadProgram));
  const runs = [];
  for (const { job, skipped } of planOf(prepared, options)) {
    if (skipped) continue;
    const subject = loaded[job.suite].subject(job.case);
    const crcs = new Set();
    let output = "";
    const boot = async (rig) => {
      const failure = await subject.boot(rig);
      const { store } = rig.device.medium;
      // Looking at the disk must not count as something that the boot saw.
      const { watcher } = store;
      store.watcher = undefined;
      crcs.add(rig.device.crc());
      store.watcher = watcher;
      return failure;
    };
    const { failure, cuts, traffic } = await runJob(job, (values) => {
      const watched = { deterministic: true, fixture: subject.fixture, boot, frames: () => [] };
      const rig = new Rig(watched, values, prepared.settings);
      if (listening)
        rig.output = (chunk) => {
          output += Buffer.from(chunk);
        };
      return rig;
    });
    const verdict = failure && [failure.message, failure.file, failure.line, failure.cuts, failure.ioError];
    runs.push({ id: job.id, schedule: job.schedule.name, verdict, cuts, traffic, output, crcs: [...crcs] });
  }
  return runs;
}

async function agreedRuns(options, listening = false) {
  const wasm = await observe(options, listening);
  const native = await observe({ ...options, native: {} }, listening);
  for (const [i, run] of wasm.entries()) expect(native[i]).toEqual(run);
  return native;
}

test.skipIf(missing("cc"))("all of brownout.h behaves as it does in WebAssembly", async () => {
  const targets = [join(ROOT, "test/native/fixtures/interface.toml")];
  const runs = await agreedRuns({ targets, operationBudget: 5000 }, true);
  for (const { id, verdict } of runs) expect(verdict !== undefined, `${id} ${verdict}`).toBe(id.startsWith("fails_"));
  const named = (name) => runs.find(({ id }) => id.startsWith(`${name}:`));
  expect(named("operations").traffic).toMatchObject({ bytesRead: 9000, bytesProgrammed: 6000, reads: 3002 });
  expect(named("fails_integers")).toMatchObject({ output: "before\n" });
  expect(named("fails_integers").verdict[0]).toContain("left:  -3\n  right: 4");
});

// Every run of the shipped suites takes minutes, so CI has one geometry and samples fewer variants of each cut.
const everything = process.env.BROWNOUT_FULL_PARITY !== undefined;

test.skipIf(missing("cc"))(
  "the shipped C suites give the same verdicts and disk CRCs in both engines",
  async () => {
    const files = select({ targets: [join(ROOT, "suites")] }).suites.filter(({ suite }) => suite.language === "c");
    const fewer = everything ? {} : { geometries: ["default"], variantLimit: 3 };
    const runs = await agreedRuns({ targets: files.map(({ file }) => file), ...fewer });
    expect(new Set(runs.map(({ id }) => id.split(":")[0])).size).toBeGreaterThanOrEqual(6);
    expect(runs.some(({ verdict }) => verdict !== undefined)).toBe(true);
    const crcs = runs.flatMap((run) => run.crcs).length;
    expect(crcs).toBeGreaterThan(200);
    if (everything) console.log(`${runs.length} runs, ${crcs} disk CRCs`);
  },
  everything ? 0 : undefined,
);
