import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { describeWindow } from "../../reports/window-text.ts";
import { diagnose } from "../../runner/diagnose.ts";
import { jobOf, rigMaker, run, subjectOf } from "../runner/rigs.ts";
import { brownout, scratch } from "../support/cli.ts";

const ALL = { allBugs: true };
const failuresOf = ({ failure, laterFailures = [] }) => (failure ? [failure, ...laterFailures] : []);
const summaryOf = (outcome) => failuresOf(outcome).map(({ message, cuts }) => [message, cuts.map(({ at }) => at)]);

/** Each write is made by a line and leaves a mark. A boot that finds the mark of a bug fails with it. */
function scripted(writes) {
  let line = 0;
  const subject = subjectOf((device) => {
    const ledger = device.openLedger();
    if (ledger[0] !== 0) return `bug ${ledger[0]}`;
    for (const write of writes) {
      [line, ledger[0]] = write;
      device.erase(0);
    }
    ledger[0] = 0;
  });
  return { ...subject, frames: () => [{ name: "store", file: "store.c", line }] };
}

test("every place that opens a window is found once, with and without pruning, and at any depth", async () => {
  const writes = fc.array(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 0, max: 2 })), { minLength: 1 });
  const property = fc.asyncProperty(writes, async (script) => {
    const openings = new Map();
    for (const [i, [line, bug]] of script.entries()) {
      const key = `${line} ${bug}`;
      if (bug !== 0 && bug !== script[i - 1]?.[1] && !openings.has(key)) openings.set(key, [`bug ${bug}`, [i + 1]]);
    }
    for (const [schedule, prune] of [
      ["1", true],
      ["2", false],
      ["exhaustive", true],
    ])
      expect(summaryOf(await run(scripted(script), {}, schedule, { ...ALL, prune }))).toEqual([...openings.values()]);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

test("a failure with no cut, or with one, does not hide one that needs two", async () => {
  const subject = subjectOf((device) => {
    const ledger = device.openLedger();
    if (ledger[1] === 1) return "one cut";
    if (ledger[0] === 2) return "two cuts";
    ledger[0]++;
    device.erase(0);
    ledger[1] = 1;
    device.erase(1);
    return "no cut";
  });
  const found = [
    ["no cut", []],
    ["one cut", [2]],
    ["two cuts", [1, 1]],
  ];
  for (const schedule of ["2", "exhaustive"]) expect(summaryOf(await run(subject, {}, schedule, ALL))).toEqual(found);
  expect(summaryOf(await run(subject, {}, "2"))).toEqual([found[0]]);
});

test("a limit keeps the failures so far, and the search says that it was cut short", async () => {
  const outcome = await run(
    scripted([
      [1, 1],
      [2, 2],
      [3, 3],
      [4, 4],
    ]),
    {},
    "1",
    { ...ALL, statesMax: 2 },
  );
  expect(summaryOf(outcome)).toEqual([
    ["bug 1", [1]],
    ["bug 2", [2]],
  ]);
  expect(outcome.search.ending).toBe("states");
});

test("a window has its two ends, and counts each time that the same code opens it", async () => {
  const subject = scripted([
    [1, 0],
    [2, 1],
    [3, 1],
    [4, 0],
    [5, 2],
    [2, 1],
    [4, 0],
    [6, 1],
    [7, 0],
  ]);
  const { failure } = await run(subject, {}, "1");
  const { window } = await diagnose(jobOf({}, "1"), failure, rigMaker(subject));
  expect(describeWindow(window)).toBe(
    "unsafe from the erase at store.c:2 until the erase at store.c:4; 3 of 9 cuts fail",
  );
  expect(window).toMatchObject({
    unsafe: [
      [2, 3],
      [6, 6],
    ],
    otherwiseUnsafe: [
      [5, 5],
      [8, 8],
    ],
  });
});

test("the window of a second cut is followed to its ends", async () => {
  const inner = scripted([[1, 0], ...Array(12).fill([2, 1]), [3, 0]]);
  const subject = subjectOf((device, boot) => {
    if (device.openLedger()[1]++ > 0) return inner.boot(boot)?.message;
    device.erase(1);
  });
  const { failure } = await run(subject, {}, "2");
  const { window } = await diagnose(jobOf({}, "2"), failure, rigMaker(subject));
  expect(window).toMatchObject({ boot: 2, tried: [1, 14], unsafe: [[2, 13]], until: { at: 14 } });
});

test("shrinking stays in the window of its failure, and says that it moved the cut", async () => {
  const subject = scripted([
    [1, 1],
    [2, 0],
    [3, 1],
    [4, 1],
    [5, 0],
  ]);
  const { failure } = await run(subject, {}, "{4}");
  const { cuts, movedFrom, window } = await diagnose(jobOf({}, "{4}"), failure, rigMaker(subject));
  expect(cuts).toEqual([{ at: 3, variant: 0n }]);
  expect([movedFrom.frames[0].line, window.from.frames[0].line]).toEqual([4, 3]);
});

const TWO_BUGS = `geometries = ["w25q128"]
[cases.two]
reentrant = true
defines.N = [1, 2]
code = '''
console.log(ledger[0] ? "mounted" : "formatted everything");
assert.notEqual(ledger[0], 1, "bug one");
assert.notEqual(ledger[0], 2, "bug two");
ledger[0] = 1; bd.erase(0);
ledger[0] = 2; bd.erase(1);
ledger[0] = 3;
'''
`;

test("a plain failure suggests --all-bugs, which reports both bugs once, over any threads and shards", () => {
  const cwd = scratch({ "s.toml": TWO_BUGS });
  const json = (file) => JSON.parse(readFileSync(join(cwd, file), "utf8"));
  const search = (...flags) => brownout(["run", "s.toml", "-P1", ...flags], { cwd });
  const plain = search("-j1", "-k").output;
  expect(plain).toContain("--all-bugs");
  expect(plain).not.toContain('bug two"\n');
  expect(plain).toMatch(/formatted everything\n +--- boot 2 ---\n +mounted/);

  const { status, output } = search("-j1", "--all-bugs", "--json=one.json");
  expect(status).toBe(1);
  expect(output).toMatch(
    /unsafe from the erase at s.toml:9 until the erase at s.toml:10, for 90 ms; 1 of 2 cuts fails/,
  );
  expect(output).toContain("2 distinct bugs");
  const { failures } = json("one.json");
  expect(failures.map(({ message }) => message)).toEqual(["bug one", "bug two"]);

  for (const shard of [1, 2]) search("-j2", "--all-bugs", `--shard=${shard}/2`, `--json=${shard}.json`);
  brownout(["merge", "1.json", "2.json", "--json=merged.json"], { cwd });
  expect(json("merged.json").failures).toEqual(failures);
});
