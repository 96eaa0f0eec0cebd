// A device that is observed is not cached, so each run here is held against itself with an observer that does nothing.
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { BAD_BLOCK_BEHAVIORS, POWER_LOSS_BEHAVIORS } from "../../emubd/config.ts";
import { Rig } from "../../runner/rig.ts";
import { BootRunner } from "../../runner/search/boots.ts";
import { pack } from "../../runner/search/observation.ts";
import { SegmentPool } from "../../runner/search/segments.ts";
import { loadProgram } from "../../src/engines/load-program.ts";
import { prepareRun } from "../../src/run/prepare.ts";
import { planOf } from "../../src/run/run-prepared.ts";
import { ENV, ROOT } from "../support/cli.ts";

process.env.BROWNOUT_CACHE = ENV.BROWNOUT_CACHE;
const SUITE = join(ROOT, "test/engines/fixtures/disk-cache.toml");
const prepare = (name, defines) => prepareRun({ targets: [SUITE, name], schedules: ["none"], defines });
let loaded = { subject: (_index) => undefined };
beforeAll(async () => {
  loaded = await loadProgram((await prepare("wanders", [])).programs[0]);
});

/** All that can be told of some boots: one that a search watches, four that are cut, and one more that is watched. */
async function history(job, settings, caching) {
  const rig = new Rig(loaded.subject(job.case), job.values, settings);
  const { device } = rig;
  const calls = { tryRead: 0, tryProg: 0 };
  for (const name of Object.keys(calls)) {
    const call = device[name].bind(device);
    device[name] = (...values) => {
      calls[name]++;
      return call(...values);
    };
  }
  if (!caching) device.observe({});
  const events = [];
  rig.output = (chunk) => events.push(Buffer.from(chunk).toString());
  const hex = (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString("hex");
  const counts = () => [device.operationCount, device.writeCount, device.bytesRead, device.bytesProgrammed];
  const watch = async () => {
    const { seen, journal } = await new BootRunner(rig, () => false).run(true, new SegmentPool());
    const bytes = [seen.ranges, new Uint8Array(pack(seen).buffer), journal.effects, journal.data];
    events.push(bytes.map(hex), counts(), rig.asked);
  };
  await watch();
  for (const cutAt of [37, 6, 90, 19]) {
    const end = await rig.boot({ cutAt, variantSeed: cutAt });
    events.push(end.message ?? end, end.signature, counts(), device.crc());
  }
  await watch();
  return { events, calls };
}

async function compare(name, defines, settings = {}) {
  const prepared = await prepare(name, defines);
  const total = { runs: 0, spared: { tryRead: 0, tryProg: 0 }, messages: new Set() };
  for (const { job } of planOf(prepared, {})) {
    const both = { ...prepared.settings, ...settings };
    const [cached, plain] = [await history(job, both, true), await history(job, both, false)];
    expect(cached.events, job.id).toEqual(plain.events);
    for (const call of Object.keys(total.spared)) total.spared[call] += plain.calls[call] - cached.calls[call];
    for (const event of cached.events) if (typeof event === "string") total.messages.add(event);
    total.runs++;
  }
  return total;
}

test.each([
  ...POWER_LOSS_BEHAVIORS.map((name) => `POWERLOSS_BEHAVIOR=${name}`),
  ...BAD_BLOCK_BEHAVIORS.map((name) => `BADBLOCK_BEHAVIOR=${name} ERASE_CYCLES=3`),
  "PROG_RULE=NOR SLOPPY=1",
  "PROG_RULE=OVERWRITE SLOPPY=1",
  "PROG_RULE=ZEROABLE",
  "SLOPPY=1",
  "ERASE_VALUE=0,-1",
  "PROG_LIMIT=1 PROG_RULE=NOR SLOPPY=1",
  "PROG_PAGE_SIZE=64",
  "IO_ERROR_OP=0,1,2 IO_ERROR_AT=25",
  "LEDGER=1",
])("the cache changes nothing that a boot sees or leaves, with %s", async (defines) => {
  expect((await compare("wanders", defines.split(" "))).runs).toBeGreaterThan(10);
});

test("the module does serve reads and progs", async () => {
  const { runs, spared, messages } = await compare("wanders", []);
  expect(spared.tryRead / runs).toBeGreaterThan(500);
  expect(spared.tryProg / runs).toBeGreaterThan(50);
  expect([...messages].some((text) => text.startsWith("saw"))).toBe(true);
});

test.each([150, 333])("a boot hangs at the same operation, with a budget of %i", async (operationBudget) => {
  const { messages } = await compare("wanders", [], { operationBudget });
  expect([...messages].join()).toContain("hang: more than");
});

test("misuse of a cached block is still reported", async () => {
  const { messages } = await compare("misuses", ["PROG_LIMIT=0,2"]);
  const causes = ["null pointer", "out of bounds", "offset is not aligned", "size is not aligned", "block's bounds"];
  for (const cause of [...causes, "not erased"]) expect([...messages].join("\n")).toContain(cause);
});
