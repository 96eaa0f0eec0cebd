// Runs vitest itself on a project that has Brownout installed.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { fixture, STORE_SUITE } from "../fuzz/support/project.ts";
import { ENV, ROOT, scratch } from "../support/cli.ts";

const SUITE = `reentrant = true
[cases.holds]
defines.N = [1, 2]
code = "assert.ok(N > 0);"
[cases.breaks]
defines.N = [1, 2]
code = "assert.equal(N, 1);"
[cases.filtered]
if = "ERASE_SIZE < 0"
code = ""
`;

function runVitest() {
  const cwd = scratch({
    "package.json": '{ "type": "module" }',
    "node_modules/brownout/package.json":
      '{ "name": "brownout", "type": "module", "exports": { "./vitest": "./vitest.js" } }',
    "node_modules/brownout/vitest.js": `export * from "${pathToFileURL(join(ROOT, "dist/src/vitest/index.js"))}";`,
    "vitest.config.js": `import { brownout } from "brownout/vitest";
      export default { plugins: [brownout({ fuzz: { runs: 50, seed: 1 } })], test: { server: { deps: { external: [/dist/] } } } };`,
    "Cargo.toml": "[package]",
    "inline.test.ts": readFileSync(new URL("fixtures/inline.ts", import.meta.url)),
    "suites/plain.toml": SUITE,
    "suites/store.ts": fixture("store.ts"),
    "suites/store.toml":
      STORE_SUITE + STORE_SUITE.replace("cases.store", "cases.forgetful").replace("BUG = 0", "BUG = 1"),
    "suites/typo.toml": "[cases.a]\ncod = ''",
  });
  mkdirSync(join(cwd, "node_modules"), { recursive: true });
  for (const name of ["vitest", "fast-check"]) {
    symlinkSync(realpathSync(join(ROOT, "node_modules", name)), join(cwd, "node_modules", name), "junction");
  }
  const args = [join(cwd, "node_modules/vitest/vitest.mjs"), "run", "--reporter=json", "--outputFile=out.json"];
  const env = Object.fromEntries(Object.entries(ENV).filter(([name]) => !name.startsWith("VITEST")));
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
  expect(status, stderr).toBe(1);
  return JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).testResults;
}

test("suites are test files, and power-loss tests can be written in place", () => {
  const files = runVitest();
  const tests = Object.fromEntries(
    files.flatMap((file) => file.assertionResults).map((result) => [result.title, result]),
  );
  const statuses = Object.fromEntries(Object.entries(tests).map(([title, { status }]) => [title, status]));
  expect(statuses).toEqual({
    ...{ holds: "passed", breaks: "failed", filtered: "skipped", store: "passed", forgetful: "failed" },
    "two copies": "passed",
    "one copy": "failed",
    "one copy, replayed": "failed",
    "one copy, cut where it is safe": "passed",
    "two copies, any limit": "passed",
    "one copy, any limit": "failed",
    littlefs: "passed",
    "littlefs that cannot remove": "failed",
  });
  const message = (title) => tests[title].failureMessages.join("\n");
  expect(message("breaks")).toMatch(/suites\/plain\.toml:7[\s\S]*N=2[\s\S]*brownout run suites\/plain\.toml breaks:/);
  expect(message("forgetful")).toMatch(
    /power cut after it[\s\S]*is missing[\s\S]*brownout run \.brownout\/regressions/,
  );
  expect(message("one copy")).toContain('replay:  { id: "test:PROG_SIZE=16,ERASE_SIZE=512:3" }');
  expect(message("one copy, any limit")).toContain("Counterexample: [2]");
  expect(message("littlefs that cannot remove")).toMatch(/with seed 1[\s\S]*remove "\//);
  expect(files).toHaveLength(4);
  expect(files.find(({ name }) => name.endsWith("typo.toml")).message).toMatch(
    /unknown key "cod"; did you mean "code"/,
  );
});

test("no bundle seems to have an inline source map, which vite would fail to read in a linked Brownout", () => {
  const folder = join(ROOT, "dist/chunks");
  const seemsTo = (name) => /^\/\/# sourceMappingURL=data:/m.test(readFileSync(join(folder, name), "utf8"));
  expect(readdirSync(folder).filter(seemsTo)).toEqual([]);
});
