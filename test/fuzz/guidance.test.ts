import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CallMemo } from "../../src/fuzz/explore/call-memo.ts";
import { FeatureMap } from "../../src/fuzz/explore/features.ts";
import { ROOT, scratch } from "../support/cli.ts";
import { fuzzStore, loadNatively } from "./support/built.ts";

const { fuzzSuites, kvModel } = loadNatively(join(ROOT, "dist/src/fuzz/index.js"));

/** One value, in an EEPROM that writes all of it or none. A value is lost if its size plus its key's is `SUM`. */
const STORE = `
function neverCalled() {}
function isLost(size, key, SUM) {
  return size + key.length === SUM;
}
export default (bd, { SUM }) => ({
  mount() {},
  get() {
    const bytes = new Uint8Array(8);
    bd.read(0, 0, bytes);
    const [size, first] = new Int32Array(bytes.buffer);
    if (size === -2) neverCalled();
    return size === -1 ? undefined : first;
  },
  put(key, size) {
    if (!isLost(size, key, SUM)) bd.prog(0, 0, new Uint8Array(Int32Array.of(size, size).buffer));
  },
});
`;
const MODEL = `
import { defineModel, must } from "brownout/fuzz";
import fc from "fast-check";
export default defineModel({
  name: "number",
  calls: { mount: { takes: [] }, put: { takes: ["string", "int"] }, get: { takes: [] } },
  start: () => 0,
  operation: () => fc.record({ op: fc.constant("put"), key: fc.constantFrom("a", "bb"), size: fc.integer({ min: 1, max: 99 }) }),
  *perform(_, { key, size }) {
    yield* must("put", key, size);
  },
  apply: (_, { size }) => size,
  *observe() {
    return (yield* must("get")).value;
  },
  lengths: [3],
  admits: (_, { size }) => size > 0,
  mutable: ["size"],
});
`;

function project(sum) {
  const suite = `[cases.number]
model = "model.ts"
adapter = "store.ts"
geometries = ["eeprom"]
defines = { SUM = ${sum}, PROG_RULE = "OVERWRITE" }
`;
  const cwd = scratch({ "store.ts": STORE, "model.ts": MODEL, "s.toml": suite });
  const usual = { targets: [join(cwd, "s.toml")], faults: "NOOP", seed: 1, threads: 1, bugsMax: 1 };
  const fuzz = async (options) => (await fuzzSuites({ ...usual, saveFolder: scratch(), ...options })).cases[0];
  return { cwd, fuzz };
}

test("a number that is compared with one from outside the code is solved for, and only with guidance", async () => {
  const { fuzz } = project(1_000_003);
  const { failures, workloads } = await fuzz({ runs: 2000 });
  const [{ key, size }] = failures[0].operations.slice(-1);
  expect(size + key.length).toBe(1_000_003);
  expect(await fuzz({ runs: workloads, guided: false })).toMatchObject({ failures: [], coverage: undefined });
});

test("a corpus is the same for every -j, gives its coverage back, and can be minimised", async () => {
  const { cwd, fuzz } = project(-5);
  const [one, two] = ["one", "two"].map((name) => join(cwd, name));
  const linesOf = (folder) => readFileSync(join(folder, "number.jsonl"), "utf8").split("\n").slice(0, -1);
  const reports = [await fuzz({ runs: 400, corpus: one }), await fuzz({ runs: 400, corpus: two, threads: 2 })];
  const [first, second] = reports.map((report) => ({ ...report, seconds: 0, remarks: [] }));
  expect(second).toEqual(first);
  expect(first.coverage.unreached).toMatchObject([{ name: "neverCalled", line: 2 }]);
  const lines = linesOf(one);
  expect(linesOf(two)).toEqual(lines);

  const padded = [...lines, ...lines.map((line) => line.replace('"seed":', '"seed":1'))];
  writeFileSync(join(one, "number.jsonl"), padded.join("\r\n"));
  const minimised = await fuzz({ corpus: one, minimize: true });
  expect(minimised).toMatchObject({ workloads: padded.length, coverage: first.coverage });
  expect(linesOf(one).length).toBeLessThanOrEqual(lines.length);
  expect(await fuzz({ corpus: one, minimize: true })).toMatchObject({ coverage: first.coverage });
});

test.each([
  ["<<<<<<< HEAD", "the line is not JSON"],
  ['{"version":2}', "version: expected 1; a newer Brownout may have written this"],
  ['{"version":1,"seed":1,"defines":{"A":"x"},"steps":[]}', "defines.A: expected a whole number, in quotes"],
])("the line %s of a corpus is refused, and the file is left alone", async (line, cause) => {
  const { cwd, fuzz } = project(-5);
  writeFileSync(join(cwd, "number.jsonl"), `\n${line}\n`);
  await expect(fuzz({ runs: 1, corpus: cwd })).rejects.toThrow(`number.jsonl:2: not an entry of a corpus: ${cause}`);
  expect(readFileSync(join(cwd, "number.jsonl"), "utf8")).toBe(`\n${line}\n`);
});

test("a feature is new once for each phase and each range of counts, and its counter is cleared", () => {
  const map = new FeatureMap(8);
  const take = (runs, phase) => {
    const counters = new Int32Array(Uint8Array.of(0, 0, 0, 0, 0, 0, 0, runs).buffer);
    const found = map.take(counters, phase);
    expect([...counters]).toEqual([0, 0]);
    return found;
  };
  expect([1, 1, 2, 3, 4, 15, 16, 255].map((runs) => take(runs, "operation")?.[0])).toEqual([
    56,
    undefined,
    57,
    undefined,
    58,
    undefined,
    59,
    undefined,
  ]);
  expect(take(255, "recovery")).toEqual([63]);
  expect(new FeatureMap(8, map.encode()).has(63)).toBe(true);
});

test("a memo asks the model only about new replies, and never remembers one that it threw at", () => {
  let starts = 0;
  function* model() {
    starts++;
    const first = yield { name: "first" };
    const second = yield { name: `after ${first.data[0]}` };
    if (second.value === 2) throw new Error("wrong");
  }
  const memo = new CallMemo();
  const boot = (byte, value) => {
    const [calls, data] = [memo.calls(model), Uint8Array.of(byte)];
    const names = [
      { value: 0, data: data.subarray(1) },
      { value: 0, data },
    ].map((reply) => calls.next(reply).value.name);
    // The engine uses the memory of a reply again.
    data.fill(9);
    return [...names, calls.next({ value, data: data.subarray(1) }).done, starts];
  };
  expect(boot(5, 1)).toEqual(["first", "after 5", true, 1]);
  expect(boot(5, 1)).toEqual(["first", "after 5", true, 1]);
  expect(boot(6, 1)).toEqual(["first", "after 6", true, 2]);
  for (const _ of [1, 2]) expect(() => boot(5, 2)).toThrow("wrong");
});

/** Keeps each key in a block of its own. */
function blockPerKey(bd, { write }) {
  const blockOf = (key) => key.charCodeAt(0) % bd.eraseCount;
  return {
    mount() {},
    get(key) {
      const bytes = new Uint8Array(2);
      bd.read(blockOf(key), 0, bytes);
      return bytes[0] === 0xff ? undefined : bytes.subarray(1);
    },
    put: (key, value) => write(blockOf(key), Uint8Array.of(0, ...value)),
  };
}

const BYTE_STORE = {
  model: { ...kvModel, lengths: [12], ageing: undefined },
  defines: { KEYS: 8, KEY_MAX: 1, VALUE_MAX: 1, ERASE_COUNT: 128, PROG_RULE: "OVERWRITE" },
  options: { fixed_size: true, delete: false },
  ...{ geometries: ["eeprom"], faults: "NOOP", seed: 1, runs: 30 },
};

test("cuts that no recovery can tell apart are pruned, and the others are not", async () => {
  const fuzz = (write) => fuzzStore({ ...BYTE_STORE, adapter: (bd) => blockPerKey(bd, { write: write(bd) }) });
  const scribbling = await fuzz((bd) => (block, bytes) => {
    for (let times = 0; times < 20; times++) bd.prog(0, times, bytes);
    bd.prog(block, 0, bytes);
  });
  expect(scribbling.failures).toEqual([]);
  expect(scribbling.recoveries).toBeLessThan(scribbling.cuts / 5);
  // Only the one key is ever wrong, and only at one write in 22.
  const careless = await fuzz((bd) => (block, bytes) => {
    for (let times = 0; times < 20; times++) bd.prog(0, times, bytes);
    bd.prog(block, 0, bytes.with(1, ~bytes[1]));
    bd.prog(block, 0, bytes);
  });
  expect(careless.failures).toMatchObject([{ name: "wrong-value+cut", cuts: 1 }]);
});

test("a store that is wrong only when its keys are read in another order gets a warning", async () => {
  function adapter(bd) {
    const store = blockPerKey(bd, { write: (block, bytes) => bd.prog(block, 0, bytes) });
    const first = new Uint8Array(1);
    let isFresh = true;
    return {
      ...store,
      put(key, value) {
        bd.read(0, 0, first);
        if (first[0] === 0xff) bd.prog(0, 0, Buffer.from(key));
        store.put(key, value);
      },
      get(key) {
        bd.read(0, 0, first);
        const isWrong = isFresh && first[0] !== 0xff && first[0] !== key.charCodeAt(0);
        isFresh = false;
        return isWrong ? undefined : store.get(key);
      },
    };
  }
  const { failures, warnings } = await fuzzStore({ ...BYTE_STORE, adapter, exclude: ["lost-write", "lost-write+cut"] });
  expect(failures).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/cuts failed a quick check, but passed the full one/)]);
});

test("a store that kills its worker only when it is old is reported with all the steps that lead there", async () => {
  const store = `export default (bd) => {
    let [puts, value] = [0, new Uint8Array(4)];
    return {
      mount: () => bd.read(0, 0, value),
      get: () => (value[3] === 0xff ? undefined : new Int32Array(value.buffer)[0]),
      put(_, size) {
        if (++puts === 700) process.exit(3);
        bd.prog(0, 0, (value = new Uint8Array(Int32Array.of(size).buffer)));
      },
    };
  };`;
  const { cwd, fuzz } = project(0);
  writeFileSync(join(cwd, "store.ts"), store);
  writeFileSync(
    join(cwd, "model.ts"),
    MODEL.replace("lengths:", "ageing: () => fc.constant({ length: 900 }), lengths:"),
  );
  const { failures } = await fuzz({ runs: 257, cuts: 0 });
  expect(failures).toMatchObject([{ name: "worker-died", fatal: true }]);
  expect(failures[0].operations).toHaveLength(700);
});

test("a store that is said to survive I/O errors gets some, unless the define is set", async () => {
  const { cwd, fuzz } = project(-5);
  writeFileSync(join(cwd, "model.ts"), MODEL.replace("lengths:", "survivesIoErrors: true, lengths:"));
  expect(await fuzz({ runs: 320 })).toMatchObject({ failures: [], unconfirmed: 0 });

  writeFileSync(join(cwd, "store.ts"), STORE.replace(/(if \(!isLost.*\)) (bd.prog.*)/, "$1 try { $2 } catch {}"));
  const [{ defines, operations }] = (await fuzz({ runs: 320 })).failures;
  expect(defines).toMatchObject({ IO_ERROR_OP: "1", IO_ERROR_AT: expect.any(String) });
  expect(operations.length).toBeLessThanOrEqual(3);
  expect(await fuzz({ runs: 320, defines: ["IO_ERROR_AT=0"] })).toMatchObject({ failures: [] });
});
