import { crc32 } from "node:zlib";
import { expect, test } from "vitest";
import { fuzzStore } from "./support/built.ts";
import { fixture, project } from "./support/project.ts";

/** Keeps its entries in RAM. `save` writes those that it is given to one of two blocks. */
function snapshotStore(bd) {
  const load = (block) => {
    const bytes = Buffer.alloc(bd.eraseSize);
    bd.read(block, 0, bytes);
    const text = bytes.subarray(4).toString("latin1").trimEnd();
    return crc32(text) === bytes.readUInt32LE() ? JSON.parse(text) : [0, []];
  };
  let [revision, saved] = [load(0), load(1)].sort((a, b) => b[0] - a[0])[0];
  const entries = new Map<unknown, string>(saved);
  let keys = [];
  return {
    entries,
    saved: () => new Map(saved),
    save(kept = entries) {
      saved = [...kept];
      const text = JSON.stringify([++revision, saved]);
      const bytes = Buffer.from(`    ${text}`.padEnd(bd.eraseSize));
      bytes.writeUInt32LE(crc32(text));
      bd.erase(revision % 2);
      bd.prog(revision % 2, 0, bytes);
    },
    mount() {},
    put: (key, value) => void entries.set(key, Buffer.from(value).toString("hex")),
    get: (key) => (entries.has(key) ? Buffer.from(entries.get(key), "hex") : undefined),
    delete: (key) => entries.delete(key),
    rewind() {
      keys = [...entries.keys()];
    },
    next: () => keys.shift(),
  };
}

function durable(store) {
  const saving = (write) => (key, value) => {
    const result = write(key, value);
    store.save();
    return result;
  };
  return { ...store, put: saving(store.put), delete: saving(store.delete) };
}

async function bugsOf(options, wrap) {
  const defines = { KEYS: 4, KEY_MAX: 4, VALUE_MAX: 4 };
  const adapter = (bd) => wrap(snapshotStore(bd));
  const given = { model: "kv", geometries: ["emmc"], faults: "NOOP", seed: 1, runs: 25, defines, options, adapter };
  return (await fuzzStore(given)).failures.map(({ name }) => name.split("+")[0]);
}

const commitsAll = (store) => ({ ...store, commit: () => store.save() });
const writesThrough = (store) => ({ ...durable(store), commit() {} });
const commitsNothing = (store) => ({ ...store, commit() {} });
const commitsByKey = (store) => ({
  ...store,
  commit() {
    for (const key of [...new Set([...store.entries.keys(), ...store.saved().keys()])].sort()) {
      const next = store.saved();
      if (store.entries.has(key)) next.set(key, store.entries.get(key));
      else next.delete(key);
      store.save(next);
    }
  },
});
const refusesSomeCommits = (store) => ({
  ...store,
  commit() {
    if (store.entries.size > 2) throw Object.assign(new Error("full"), { code: "ENOSPC" });
    store.save();
  },
});

test.each([
  ["commits all at once", commitsAll, ["atomic", "ordered", "unordered"]],
  ["refuses some commits", refusesSomeCommits, ["atomic", "ordered", "unordered"]],
  ["writes through", writesThrough, ["ordered", "unordered"]],
  ["commits key by key", commitsByKey, ["unordered"]],
  ["commits nothing", commitsNothing, []],
])("a store that %s passes only the promises that it keeps", async (_, wrap, kept) => {
  const passed = [];
  for (const commit of ["atomic", "ordered", "unordered"]) {
    if ((await bugsOf({ commit }, wrap)).length === 0) passed.push(commit);
  }
  expect(passed).toEqual(kept);
});

test.each([
  ["is right", (keys) => keys, []],
  ["lacks a key", (keys) => keys.slice(0, 2), ["wrong-listing"]],
  ["has a key twice", (keys) => [...keys, ...keys.slice(2)], ["wrong-listing"]],
  ["has a key of its own", (keys) => [...keys, "meta"], ["wrong-listing"]],
])("a listing that %s", async (_, change, bugs) => {
  let keys = [];
  const wrap = (store) => ({
    ...durable(store),
    rewind() {
      keys = change([...store.entries.keys()]);
    },
    next: () => keys.shift(),
  });
  expect(await bugsOf({ list: true }, wrap)).toEqual(bugs);
});

test.each([
  [{}, [0, 1, 2, 3, 4]],
  [{ empty_values: false }, [1, 2, 3, 4]],
  [{ fixed_size: true }, [4]],
])("%j gives values of these sizes", async (options, expected) => {
  const sizes = new Set();
  const wrap = (store) => ({
    ...durable(store),
    delete: undefined,
    put(key, value) {
      sizes.add(value.length);
      durable(store).put(key, value);
    },
  });
  expect(await bugsOf({ ...options, delete: false }, wrap)).toEqual([]);
  expect([...sizes].sort()).toEqual(expected);
});

test("integer keys reach both ends of their range, and show a store that keeps too few of their bits", async () => {
  const used = new Set<number>();
  const keeping = (bits) => (plain) => {
    const store = durable(plain);
    return {
      ...store,
      putId: (key, value) => used.add(key) && store.put(key % 2 ** bits, value),
      getId: (key) => store.get(key % 2 ** bits),
      deleteId: (key) => store.delete(key % 2 ** bits),
      nextId: store.next,
    };
  };
  expect(await bugsOf({ integer_keys: [0, 1000], list: true }, keeping(16))).toEqual([]);
  expect([Math.min(...used), Math.max(...used)]).toEqual([0, 1000]);
  expect(await bugsOf({ integer_keys: [0, 1000] }, keeping(8))).toHaveLength(1);
  await expect(bugsOf({ integer_keys: [5, 1] }, keeping(8))).rejects.toThrow("must not be above the last");
});

test("a C store has the same options, and a positive result of its calls is an error", () => {
  const options = ["integer_keys=[1,0xfffffffe]", "fixed_size=true", "delete=false", "list=true", "commit=atomic"];
  const flags = "--model kv --source ids.c -Gemmc -DVALUE_MAX=4 --faults NOOP --seed 1 --runs 30 -j1".split(" ");
  const { fuzz } = project({ "ids.c": fixture("ids.c") });
  const run = (bug) => fuzz(...flags, `-DBUG=${bug}`, ...options.flatMap((option) => ["--option", option]));
  const sound = run(0);
  expect(sound.status, sound.output).toBe(0);
  expect(run(1).json.failures).toMatchObject([{ message: expect.stringMatching(/^mount\(\) failed.*error 1$/s) }]);
  expect(run(2).json.failures).toMatchObject([{ name: "commit-error-258" }]);
});
