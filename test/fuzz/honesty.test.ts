// A fuzz run says what it did not test, and does not blame the store for the wrong chip.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fuzzStore } from "./support/built.ts";
import { fixture, project, STORE_SUITE } from "./support/project.ts";

const QUICK = ["--seed", "1", "--runs", "10", "-j1"];

const FULL = Object.assign(new Error("full"), { code: "ENOSPC" });

/** Keeps its values in RAM, and so passes only with no cuts. `write` stands for what a put does to the device. */
const inRam = (write) => (bd) => {
  const held = new Map();
  let puts = 0;
  return {
    mount() {},
    get: (key) => held.get(key),
    delete: (key) => held.delete(key),
    put(key, value) {
      write(bd, puts++, value);
      held.set(key, value);
    },
  };
};

const fuzz = (adapter, more = {}) =>
  fuzzStore({ model: "kv", geometries: ["nor"], seed: 1, runs: 10, cuts: 0, bugsMax: 10, adapter, ...more });
const appends = (bd, puts) => bd.progAt(puts, Uint8Array.of(0));
const erases = (bd) => bd.erase(0);

test("a store that refuses most operations is warned of", async () => {
  const refusing = (from) => inRam((bd, puts) => (puts < from ? erases(bd) : fail()));
  const fail = () => {
    throw FULL;
  };
  expect((await fuzz(refusing(1))).warnings).toEqual([expect.stringMatching(/refused \d\d% of the operations/)]);
  expect((await fuzz(refusing(Number.POSITIVE_INFINITY))).warnings).toEqual([]);
});

test("a store that never erases is warned of, unless its chip needs no erases", async () => {
  expect((await fuzz(inRam(appends))).warnings).toEqual([expect.stringContaining("never erased a block")]);
  expect((await fuzz(inRam(appends), { geometries: ["24c256"] })).warnings).toEqual([]);
});

test("a run that was asked for cuts warns if the store does not use the device", async () => {
  const model = {
    name: "none",
    calls: { mount: { takes: [] } },
    start: () => 0,
    operation: () => fc.constant({ op: "tick" }),
    *perform() {},
    apply: (ticks) => ticks + 1,
    *observe() {},
    compare: () => undefined,
  };
  const adapter = () => ({ mount() {} });
  expect((await fuzz(adapter, { model, cuts: 1 })).warnings).toEqual([expect.stringContaining("no write was cut")]);
  expect((await fuzz(adapter, { model, cuts: 0 })).warnings).toEqual([]);
});

test.each([
  ["alignment", "stm32l4", appends],
  ["a second prog of a unit", "stm32l4", (bd, puts) => bd.progAt(0, new Uint8Array(8).fill(puts === 0 ? 0xf0 : 0x80))],
])("a store that breaks the rule of %s with no cut is told of a chip that suits it", async (_, chip, write) => {
  const { status, failures } = await fuzz(inRam(write), { geometries: [chip] });
  expect(status).toBe("failed");
  expect(failures).toMatchObject([{ advice: expect.stringContaining("the geometry is probably wrong") }]);
  const [, suggested] = /here: -G (\w+)/.exec(failures[0].advice);
  expect((await fuzz(inRam(write), { geometries: [suggested] })).status).toBe("passed");
});

test("a write past the end of a block is a bug on any chip", async () => {
  const { failures } = await fuzz(inRam((bd) => bd.prog(0, bd.eraseSize, Uint8Array.of(0))));
  expect(failures).toMatchObject([{ advice: undefined }]);
});

test("an adapter that lacks a call and a model that throws are no expected failures", () => {
  const model = fixture("counter-model.ts").replace("*perform(_, { amount }) {", "$& null.amount;");
  const suite = `code = 'const adapter = { mount() {}, add() {}, read: () => 0 };'
[cases.lacking]
model = "kv"
expect = "fail"
[cases.throwing]
model = "model.ts"
expect = "fail"`;
  const { fuzz, run } = project({ "store.toml": suite, "model.ts": model });
  const { output, json } = fuzz(...QUICK);
  expect(output).toMatch(/the adapter lacks put.*Cannot read properties of null/s);
  expect(json).toMatchObject({ passed: 0, failed: 2 });
  expect(run("store.toml", "-k", "-Gnor", "-Pnone", "-j1").output).toContain("0 passed, 2 failed");
});

test("regressions from other chips are left out, and counted", () => {
  const suite = `code = '''
function adapter(bd) {
  const held = new Map();
  return {
    mount() { bd.read(0, 0, new Uint8Array(1)); },
    get: (key) => held.get(key),
    put(key, value) { held.set(key, value.slice()); },
    delete: (key) => held.delete(key),
  };
}
'''
[cases.bytewise]
model = "kv"
`;
  const { cwd, fuzz } = project({ "store.toml": suite });
  const first = fuzz("--cuts", "0", ...QUICK);
  expect(first.output).toContain("bytewise failed: the geometry is probably wrong");
  expect(first.json.failures).toHaveLength(1);
  expect(fuzz("--cuts", "0", "-Gesp32", ...QUICK)).toMatchObject({
    status: 0,
    output: expect.stringMatching(/saved regressions? left out/),
  });
  writeFileSync(join(cwd, "store.toml"), `${suite}geometries = ["nor"]`);
  expect(fuzz("--cuts", "0", ...QUICK).status).toBe(0);
  expect(fuzz("--cuts", "0", "-Gdefault", ...QUICK).json.failures).toMatchObject([{ source: "regression" }]);
});

test("every report has the bug and the skipped cases, though one report cannot be written", () => {
  const others = `[cases.plain]\ncode = ''\n${STORE_SUITE.replace("store]", "never]")}if = "KEYS > 9"`;
  const { cwd, fuzz } = project({ "store.toml": STORE_SUITE + others });
  const reports = ["--junit", "j.xml", "--html", existsSync("/dev/full") ? "/dev/full" : "-", "--annotations"];
  const { status, output, json } = fuzz("-DBUG=1", "--max-bugs", "1", ...reports, ...QUICK);
  expect(status).toBe(existsSync("/dev/full") ? 2 : 1);
  expect(json).toMatchObject({ failed: 1, skipped: 2 });
  expect(output).toMatch(/skipped: plain.*has no model/);
  expect(output).toMatch(/skipped: never.*"if" filters out/);
  expect(output).toMatch(/^::error file=store.toml,line=1,title=lost-write\+cut.*replay: brownout run/m);
  const junit = readFileSync(join(cwd, "j.xml"), "utf8");
  expect(junit).toMatch(/name="lost-write\+cut".*<failure.*1\. put/s);
  expect(junit).toMatch(/name="plain"><skipped/);
});

test("the page has the timeline of a bug", () => {
  const { cwd, fuzz } = project();
  const { status, output } = fuzz("-DBUG=1", "--max-bugs", "1", "--html", "page.html", ...QUICK);
  expect(status, output).toBe(1);
  const [failure] = JSON.parse(
    /id="data".*?>(.*?)<\/script>/s.exec(readFileSync(join(cwd, "page.html"), "utf8"))[1],
  ).failures;
  expect(failure.replay).toMatchObject({ bootCount: 2 });
});
