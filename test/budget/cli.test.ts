import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";

const SUITE = `reentrant = true
defines.PROG_SIZE = 1
defines.READ_SIZE = 1
defines.ERASE_SIZE = 512
defines.ERASE_COUNT = 4
defines.BROKEN = 0
defines.MARKS = [120, 150, 4]

[cases.marks]
code = '''
const [log, name] = [new Uint8Array(512), new Uint8Array(1)];
bd.read(0, 0, log);
bd.read(1, 0, name);
assert.ok(log[0] === 255 || name[0] === 7, "the name is lost");
if (name[0] === 255) bd.prog(1, 0, Uint8Array.of(7));
for (let i = log.indexOf(255); i < MARKS; i++) {
  if (BROKEN && i === 140) {
    bd.erase(1);
    bd.prog(1, 0, Uint8Array.of(7));
  }
  bd.prog(0, i, Uint8Array.of(0));
}
'''
`;

function project() {
  const cwd = scratch({ "marks.toml": SUITE });
  const run = (...flags) => brownout(["run", "marks.toml", "-j1", ...flags], { cwd });
  return { cwd, run, read: (name) => readFileSync(join(cwd, name), "utf8") };
}

test("a budget says what it covered in each report, is the same for every -j, and resumes to the full search", () => {
  const { cwd, run, read } = project();
  const first = run("-P1", "--budget", "150kops", "--json", "one.json", "--junit", "one.xml");
  expect(first.status, first.output).toBe(0);
  const { budget, runs } = JSON.parse(read("one.json"));
  expect(budget.searches).toEqual({ finished: 1, uncut: 0, total: 3 });
  expect(runs.map(({ search }) => search.ending)).toEqual(["budget", "budget", "depth"]);
  expect(first.stdout).toContain(`budget: all 6 kinds of cut; ${budget.cuts.full} of 277 cuts in full`);
  expect(first.stdout).toContain("some cuts were not tried");
  expect(first.stdout).toContain("Add --resume");
  expect(read("one.xml")).toContain(`after all 2 kinds of cut; ${runs[0].cuts} of 121 cuts in full`);

  run("-P1", "--budget=0.15Mops", "-j3", "--json", "three.json");
  expect(read("three.json")).toBe(read("one.json"));

  const resumed = run("-P1", "--budget", "1h", "--resume");
  expect(resumed.stdout).toContain("Resuming after 1 finished run.");
  expect(resumed.stdout).toContain("277 of 277 cuts in full; 3 of 3 searches finished");
  expect(resumed.stdout).not.toMatch(/warning|--resume/);
  const folder = join(cwd, ".brownout/resume");
  expect(existsSync(folder) ? readdirSync(folder) : []).toEqual([]);
});

test("a failure is confirmed by a replay, and its ID fails by itself", () => {
  const { run, read } = project();
  expect(run("-P1", "-DBROKEN=1", "--budget", "150kops", "--json", "out.json").status).toBe(1);
  const { failure } = JSON.parse(read("out.json")).runs.at(-1);
  expect(failure).toMatchObject({ repeats: true, cutsAt: [142] });
  expect(run(failure.id).output).toContain("the name is lost");
});

test("a bug that the full search has written down is known under a budget, also after a resume", () => {
  const { run, read } = project();
  const broken = (...flags) => run("-P1", "-DBROKEN=1", "-DMARKS=150", ...flags);
  expect(broken("--write-known", "known.toml").stdout).toContain("Added 1 bug");
  for (const flags of [["--budget=70kops"], ["--budget=1ops", "--resume"]]) {
    const { status, output } = broken("--known", "known.toml", "--json", "out.json", ...flags);
    expect(status, output).toBe(0);
    const [{ failure, search }] = JSON.parse(read("out.json")).runs;
    expect([failure.known, failure.cutsAt, search.ending]).toEqual(["", [142], "budget"]);
    expect(output).toContain("some cuts were not tried");
  }
});

test.each([
  [["-P1", "--budget", "5kg"], "expected a time such as 30s"],
  [["-Plinear", "--budget", "5"], "this run has none"],
  [["-Pexhaustive", "--budget", "5"], "cannot limit -Pexhaustive"],
])("%j is refused", (flags, message) => {
  const { status, stderr } = project().run(...flags);
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});
