import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, brownout, scratch } from "../support/cli.ts";

const SUITE = 'language = "c"\ngeometries = "nor"\n[cases.c]\nreentrant = true\ncode = "emubd_erase(0) => 0;"\n';

test("the code cache is written once, and one that is damaged changes no result", () => {
  const cwd = scratch({ "s.toml": SUITE });
  const cache = join(cwd, "cache");
  const run = (...args) => brownout(["run", ...args], { cwd, env: { BROWNOUT_CACHE: cache } });
  const search = () => {
    const { status, stdout, stderr } = run("-P2", "-j1");
    return [status, /\d+ passed.* boots?/.exec(stdout)?.[0], stderr.replace(/compiled .*\n/g, "")];
  };
  const entries = () => readdirSync(cache).flatMap((name) => (name.endsWith(".v8") ? [join(cache, name)] : []));
  expect(run("--help").status).toBe(0);
  expect(existsSync(cache)).toBe(false);

  const passed = [0, "1 passed, 0 failed; 2 cuts in 1 boot", ""];
  expect([search(), search()]).toEqual([passed, passed]);
  const written = entries().map((file) => statSync(file).ino);
  expect(written).toHaveLength(1);
  expect(search()).toEqual(passed);
  expect(entries().map((file) => statSync(file).ino)).toEqual(written);

  const [first] = entries();
  writeFileSync(first, readFileSync(first).subarray(0, 5000));
  expect([search(), search()]).toEqual([passed, passed]);
  expect(statSync(first).size).toBeGreaterThan(5000);
});

test("a run that cannot even start exits with 2", () => {
  const cwd = scratch();
  const env = { ...process.env, GONE: cwd, BIN };
  const { status, stderr } = spawnSync("sh", ["-c", 'rmdir "$GONE" && exec "$0" "$BIN" run s.toml', process.execPath], {
    cwd,
    env,
  });
  expect([status, String(stderr)]).toEqual([2, expect.stringContaining("ENOENT")]);
});
