import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { SaxesParser } from "saxes";
import { expect, test } from "vitest";
import { CsvReporter } from "../../reports/csv.ts";
import { JsonReporter } from "../../reports/json.ts";
import { brownout, scratch } from "../support/cli.ts";

const HOSTILE = String.raw`
geometries = ["nor"]
[cases.good]
code = ""
[cases.bad]
defines.N = [1, 2]
code = '''
throw new Error('<b a="1">&]]> 100%\u0000\n::warning::second, line');
'''
`;

function elements(xml) {
  const found = [];
  const parser = new SaxesParser();
  parser.on("opentag", ({ name, attributes }) => found.push({ element: name, ...attributes }));
  parser.write(xml).close();
  return found;
}

test("JUnit is well-formed, counts what it lists, and keeps a message as text", () => {
  const cwd = scratch({ "a&b.toml": HOSTILE });
  expect(brownout(["run", "a&b.toml", "-k", "--junit", "out/j.xml"], { cwd }).status).toBe(1);
  const xml = readFileSync(join(cwd, "out/j.xml"), "utf8");
  const found = elements(xml);
  expect(found.map(({ element }) => element).join(" ")).toBe(
    "testsuites testsuite testcase testcase failure testcase failure",
  );
  expect(found[0]).toMatchObject({ tests: "3", failures: "2", errors: "0" });
  expect(found[1]).toMatchObject({ name: "a&b", tests: "3", failures: "2" });
  expect(found[4].message).toContain('<b a="1">&]]> 100%\\x00\n::warning::second, line');
  expect(xml).toContain("replay:   brownout run");
});

test("on GitHub each distinct failure is one annotation, with its path from the workspace", () => {
  const root = scratch({ "sub/a,b.toml": HOSTILE });
  const run = (env, ...flags) => brownout(["run", "a,b.toml", "-k", ...flags], { cwd: join(root, "sub"), env });
  const annotations = (text) => text.split("\n").filter((line) => /^\s*::/.test(line));
  const github = { GITHUB_ACTIONS: "true", GITHUB_WORKSPACE: root };
  const lines = annotations(run(github).stdout);
  expect(lines).toHaveLength(1);
  expect(lines[0]).toMatch(
    /^::error file=sub\/a%2Cb\.toml,line=8,title=bad%3A\w+::.*100%25.*%0A::warning::second, line%0Areplay: /,
  );
  expect(run({}).stdout).not.toContain("::error");
  expect(run(github, "--no-annotations").stdout).not.toContain("::error");
  expect(JSON.parse(run(github, "--json", "-").stdout).failed).toBe(2);
});

test("a job summary lists the failures that GitHub's ten annotations leave out, as text", () => {
  const cases = Array.from(
    { length: 12 },
    (_, i) => `[cases.c${i}]\ncode = 'throw new Error("</pre>\\n\\n# bug ${i}");'\n`,
  );
  const cwd = scratch({ "s.toml": `geometries = ["nor"]\n${cases.join("")}`, "summary.md": "earlier\n" });
  const env = { GITHUB_ACTIONS: "true", GITHUB_STEP_SUMMARY: "summary.md" };
  const { stdout } = brownout(["run", "s.toml", "-k", "-j1", "-Pnone", "-DPOWERLOSS_BEHAVIOR=0"], { cwd, env });
  expect(stdout).toContain("::notice::GitHub shows 10 of the 12 distinct failures");
  const summary = readFileSync(join(cwd, "summary.md"), "utf8");
  expect(summary).toMatch(/^earlier\n\n### Brownout: 0 passed, 12 failed\n/);
  expect(summary.match(/^<details><summary>c\d+: .*&lt;\/pre&gt;.*brownout run .*<\/details>$/gm)).toHaveLength(12);
  expect(summary).not.toMatch(/^# bug/m);
});

test("JUnit has the time of each run, also after a merge; merged JSON has none", () => {
  const wait = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);";
  const cwd = scratch({ "s.toml": `geometries = ["nor"]\n[cases.slow]\ncode = "${wait}"` });
  const flags = ["-j1", "-Pnone", "-DPOWERLOSS_BEHAVIOR=0", "--shard", "1/1", "--json", "one.json", "--junit", "a.xml"];
  brownout(["run", "s.toml", ...flags], { cwd });
  brownout(["merge", "one.json", "--junit", "b.xml", "--json", "all.json"], { cwd });
  for (const file of ["a.xml", "b.xml"]) {
    const times = [...readFileSync(join(cwd, file), "utf8").matchAll(/<test\w+ .*time="([\d.]+)"/g)];
    expect(times.map(([, time]) => Number(time) >= 0.19)).toEqual([true, true, true]);
  }
  expect(readFileSync(join(cwd, "all.json"), "utf8")).not.toContain("seconds");
});

test("two reports cannot share a file", () => {
  const refused = brownout(["run", "s.toml", "--json", "r", "--junit", "./r"], { cwd: scratch({ "s.toml": HOSTILE }) });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("two reports") });
});

test("reports that outgrow memory come back whole from the disk", () => {
  const runs = Array.from({ length: 30_000 }, (_, index) => ({
    ...{ index, suite: 'größe "a"\nb', case: "€".repeat(index % 9), id: `c:${index}`, schedule: "none" },
    ...{ status: "passed", cuts: 1, boots: 2, defines: index < 29_000 ? { A: "1" } : { B: String(index) } },
  }));
  const written = (Kind) => {
    let text = "";
    const reporter = new Kind((pieces) => {
      text = Buffer.concat(Array.from(pieces, (piece) => Buffer.from(piece))).toString();
    });
    for (const run of runs) reporter.onResult(run);
    reporter.onEnd({ passed: runs.length, failed: 0, skipped: 0, cuts: 1, boots: 2 });
    return text;
  };
  const json = JSON.parse(written(JsonReporter));
  expect(Object.keys(json)).toEqual(["version", "passed", "failed", "skipped", "cuts", "boots", "failures", "runs"]);
  expect(JSON.stringify(json.runs) === JSON.stringify(runs)).toBe(true);
  const rows = runs.map((run) => [
    run.suite,
    run.case,
    run.id,
    "none",
    "passed",
    "1",
    "2",
    run.defines.A ?? "",
    run.defines.B ?? "",
  ]);
  expect(JSON.stringify(parse(written(CsvReporter), { from: 2 })) === JSON.stringify(rows)).toBe(true);
});
