import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";

function project(sdk) {
  const cwd = scratch();
  cpSync(join(ROOT, "test/bindings/fixtures", sdk), cwd, { recursive: true });
  return cwd;
}

test.each([
  ["flashdb", ["keys", "records"]],
  ["spiffs", ["files"]],
])("the adapters of %s pass a correct store, and fail one that writes in place", (sdk, names) => {
  const cwd = project(sdk);
  const fuzz = (...flags) => {
    const common = ["-j1", "--seed=1", "--runs=12", "--faults=NOOP", "--max-bugs=1", "--json=out.json"];
    const { output } = brownout(["fuzz", "store.toml", ...common, ...flags], { cwd });
    expect(output).toContain("fuzzing");
    return JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases;
  };
  expect(fuzz()).toMatchObject(names.map((name) => ({ case: name, failures: [], workloads: 12 })));
  const failures = [{ name: expect.stringMatching(/^(lost|wrong)-.*\+cut/) }];
  expect(fuzz("-DBROKEN=1")).toMatchObject(names.map((name) => ({ case: name, failures })));
});

test("FAL keeps partitions apart, and erases each sector that a range touches", () => {
  const { status, output } = brownout(["run", "store.toml", "fal", "-j1"], { cwd: project("flashdb") });
  expect(status, output).toBe(0);
});

test.each(["flashdb", "spiffs"])("the adapter of %s does not hide a size that is too large", (sdk) => {
  const { status, output } = brownout(["run", "store.toml", "wrong_size", "-j1"], { cwd: project(sdk) });
  expect(status, output).toBe(0);
});
