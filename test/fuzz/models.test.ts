import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  checkModel,
  FsPromise,
  fsModel,
  fsWorkloads,
  kvModel,
  kvWorkloads,
  payloads,
  sizes,
} from "../../src/fuzz/index.ts";
import { promisesOf } from "../../src/models/fs/adapter.ts";
import { apply } from "../../src/models/fs/effects.ts";
import { expectedErrors } from "../../src/models/fs/rules.ts";
import { emptyState } from "../../src/models/fs/state.ts";
import { fatAdapter, fuzzStore, littlefsAdapter } from "./support/built.ts";
import { project, STORE_SUITE } from "./support/project.ts";

const setup = {
  define: (name) => ({ BLOCK_SIZE: 512, BLOCK_COUNT: 64, CACHE_SIZE: 64 })[name] ?? 0,
  options: {},
  has: () => true,
};
const startOf = (promises) => emptyState({ ...promisesOf(promises), has: () => true, nameMax: 255, openMax: 5 });

test("the shipped models pass the conformance test of a model, and an impure one does not", () => {
  expect(checkModel(kvModel, kvModel.start(setup), setup)).toBeUndefined();
  for (const promises of [0, FsPromise.atomicFiles, -1])
    expect(checkModel(fsModel, startOf(promises), setup)).toBeUndefined();
  const impure = { ...kvModel, apply: (state, { key }) => (state.versions.set(key, {}) ? state : state) };
  expect(checkModel(impure, kvModel.start(setup), setup)).toMatch(/`apply` changes the state/);
});

test("once recovery has shown a write as not done, it must not turn up later", () => {
  const [failure] = project().fuzz("-DBUG=2", "--faults", "NOOP", "--max-bugs", "1", "--seed", "1", "--runs", "256")
    .json.failures;
  expect(failure).toMatchObject({
    name: "late-write+cut+second-cut",
    message: expect.stringContaining("seen not to happen"),
  });
  // The search finds the same from the ledger alone, and needs both cuts for it.
  const { run } = project({
    "store.toml": `${STORE_SUITE}operations = [{ op = "put", key = "a", size = 1, seed = 1 }]`,
  });
  expect(run("-DBUG=2", "-P1").status).toBe(0);
  expect(run("-DBUG=2", "-P2").output).toContain("seen not to happen");
});

test("a drawn workload is searched with the same cut count, pruned or not, and survives an I/O error anywhere", () => {
  const suite =
    '[cases.fs]\nmodel = "fs"\nadapter = "littlefs"\ngeometries = ["emmc"]\noptions = { length = 6, theme = "tree" }';
  const { run } = project({ "store.toml": suite });
  const counts = [[], ["--no-prune"]].map((flags) =>
    /(\d+) passed, 0 failed; ([\d,]+) cuts/.exec(run("-P2", ...flags).output)?.slice(1),
  );
  expect(counts[0]).toEqual(counts[1]);
  expect(Number(counts[0][1].replace(",", ""))).toBeGreaterThan(100);
  expect(run("-Pio").status).toBe(0);
});

test("a store may pass on an I/O error with a number of its own, but may not make one up", async () => {
  const failuresWith = async (IO_ERROR_AT, own) => {
    const adapter = (bd) => {
      const held = new Map();
      return {
        mount() {},
        read: (sector) => held.get(sector),
        write(sector, bytes) {
          try {
            bd.erase(0);
          } catch {
            return -1001;
          }
          held.set(sector, bytes);
          return own;
        },
      };
    };
    const options = { model: "block", seed: 1, runs: 1, cuts: 0, bugsMax: 1 };
    return (await fuzzStore({ ...options, adapter, defines: { IO_ERROR_OP: "ERASE", IO_ERROR_AT } })).failures;
  };
  expect(await failuresWith(1, 0)).toEqual([]);
  expect(await failuresWith(99, -1001)).toMatchObject([{ name: "write-error-1001" }]);
});

test("ENOSPC on an empty disk is no bug if its superblock is bad", () => {
  const defines = {
    PROG_SIZE: 256,
    ERASE_SIZE: 512,
    ERASE_COUNT: 32,
    FACTORY_BAD_COUNT: 8,
    BADBLOCK_BEHAVIOR: "PROGFLIP",
    POWERLOSS_SEED: 225,
  };
  const keys = Object.entries(defines).map(([name, value]) => `defines.${name} = ${JSON.stringify(value)}`);
  const puts = [1, 2, 3, 4, 5, 6].map((seed) => `{ op = "writeFile", path = "/${seed}", size = 5, seed = ${seed} }`);
  const suite = `[cases.fs]\nmodel = "fs"\nadapter = "littlefs"\n${keys.join("\n")}\noperations = [${puts}]`;
  const { status, output } = project({ "store.toml": suite }).run("-Gdefault", "-Pnone", "-O-");
  expect(output).toContain("refused");
  expect(status, output).toBe(0);
});

test("a file system is judged by its own promises", async () => {
  const fuzz = (adapter, format, promises) =>
    fuzzStore({
      ...{
        model: "fs",
        format,
        seed: 1,
        runs: 60,
        faults: "NOOP",
        exclude: format === "fat" ? ["rename", "mkdir", "remove", "truncate"] : [],
      },
      adapter: (bd, defines) => ({ ...adapter(bd, defines), promises: () => promises, nameMax: () => 8 }),
    });
  expect((await fuzz(littlefsAdapter, "littlefs", FsPromise.renameReplaces)).failures).toEqual([]);
  expect((await fuzz(fatAdapter, "fat", 0)).failures).toEqual([]);
  expect((await fuzz(fatAdapter, "fat", FsPromise.atomicFiles)).failures).toMatchObject([{ cuts: 1 }]);
});

test.skipIf(process.platform !== "linux")("the fs model agrees with the host's file system on trees and errors", () => {
  const perform = {
    mkdir: (path) => mkdirSync(path),
    writeFile: (path) => writeFileSync(path, ""),
    rename: renameSync,
    remove: (path) => (statSync(path).isDirectory() ? rmdirSync(path) : unlinkSync(path)),
  };
  const seen = new Set();
  const property = fc.property(fsWorkloads({ maxLength: 60 }), (operations) => {
    const root = mkdtempSync(join(tmpdir(), "brownout-"));
    let state = startOf(-1);
    for (const operation of operations.filter(({ op }) => op in perform)) {
      const errors = expectedErrors(state, operation);
      let code: string | undefined;
      try {
        perform[operation.op](root + operation.path, root + operation.to);
      } catch (error) {
        code = error.code;
      }
      seen.add(code);
      expect(errors.length > 0 ? errors : [undefined], JSON.stringify(operation)).toContain(code);
      state = apply(state, operation);
    }
    const tree = readdirSync(root, { recursive: true }).map((path) => `/${path}`);
    rmSync(root, { recursive: true });
    expect(["/", ...tree].sort()).toEqual([...state.entries.keys()].sort());
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect([...seen]).toEqual(expect.arrayContaining(["ENOENT", "EEXIST", "ENOTDIR", "EISDIR", "ENOTEMPTY", "EINVAL"]));
});

test("the arbitraries keep to their bounds, favour boundaries, and shrink", () => {
  const puts = fc.sample(kvWorkloads({ defines: { KEYS: 3, KEY_MAX: 5, VALUE_MAX: 40 } }), { seed: 1, numRuns: 200 });
  for (const operations of puts) expect(new Set(operations.map(({ key }) => key)).size).toBeLessThanOrEqual(3);
  expect(Math.max(...puts.flat().map(({ key }) => key.length))).toBe(5);
  expect(Math.max(...puts.flat().map(({ size = 0 }) => size))).toBe(40);

  const lengths = fc.sample(payloads(sizes([512], 4096)), { seed: 1, numRuns: 1000 }).map(({ length }) => length);
  expect(lengths.filter((length) => Math.abs(length - 512) <= 1).length).toBeGreaterThan(300);

  const neverSyncs = fc.property(fsWorkloads(), (operations) => operations.every(({ op }) => op !== "sync"));
  const [shrunk] = fc.check(neverSyncs, { seed: 1 }).counterexample;
  expect(shrunk.map(({ op }) => op)).toEqual(["open", "sync"]);
});
