// Runs the suites in fixtures/ whose store is that of snapshots.h.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";

const fixture = (name) => join(ROOT, "test/bindings/fixtures", name);

/** For each adapter, the suite has a case with the correct store and then one with the broken store. */
export function expectAdaptersToWork(suite, adapterCount) {
  const cwd = scratch();
  const flags = ["-j1", "--runs", "12", "--seed", "1", "--max-bugs", "1", "--json", "out.json"];
  const { status, output } = brownout(["fuzz", fixture(suite), ...flags], { cwd });
  expect(status, output).toBe(1);
  const { cases } = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8"));
  for (let index = 0; index < adapterCount; index++) {
    const [correct, broken] = cases.slice(2 * index);
    expect(correct, output).toMatchObject({ status: "passed", workloads: 12 });
    expect(correct.cuts).toBeGreaterThan(20);
    expect(broken.failures[0].name, output).toMatch(/^lost-/);
  }
}

/** Suites that are built together load the compiler once, and the fuzzer then finds their objects in the cache. */
export function expectCasesToPass(suites, ...args) {
  const { status, output } = brownout(["run", ...suites.map(fixture), "-j1", "-Pnone", ...args]);
  expect(status, output).toBe(0);
  return output;
}
