import { expect, test } from "vitest";
import { causeId } from "../../runner/bugs/cause.ts";
import { bugName, excludedBugs } from "../../src/fuzz/triage/names.ts";
import { Triage } from "../../src/fuzz/triage/triage.ts";

const MODEL = { hazards: ["two-handles"] };

/** A failure that this name describes. With `opensIn`, it has a window that opens in that function. */
function failure(name, { length = 2, opensIn = undefined } = {}) {
  const [{ profile }] = excludedBugs(MODEL, [name]);
  const window = opensIn && { from: { kind: "erase", frames: [{ name: opensIn }] } };
  const needs = [...profile.conditions, ...profile.traits];
  const evidence = { message: "", signature: `fuzz: ${profile.symptom}`, window, needs };
  return {
    profile,
    failure: evidence,
    examined: true,
    cuts: [],
    cutSite: opensIn,
    trial: { steps: Array(length).fill({ operation: {} }) },
  };
}

function triageOf(recorded, excluded = []) {
  const options = { exclusions: excludedBugs(MODEL, excluded), readSource: () => [] };
  const triage = new Triage(options, { bugs: [], seen: {}, recheckCost: 1_200_000 });
  for (const failed of recorded) triage.record(failed);
  return triage;
}

test.each(["wrong-value", "lost-write+cut+second-cut+delete", "two-handles", "crash-store-c-12"])(
  "the name %s is read back as it is written",
  (name) => expect(bugName(failure(name).profile)).toBe(name),
);

test.each([
  ["lost-write+cut", "gc", "lost-write+torn+delete", "gc", 1],
  ["lost-write+cut", "gc", "lost-write+cut", "put", 2],
  ["lost-write+cut", "gc", "wrong-value+cut", "gc", 2],
  ["lost-write", undefined, "lost-write+delete", undefined, 2],
  ["two-handles", undefined, "wrong-data", undefined, 2],
])("%s from %s and %s from %s are %i bugs", (a, aOpensIn, b, bOpensIn, bugs) => {
  expect(triageOf([failure(a, { opensIn: aOpensIn }), failure(b, { opensIn: bOpensIn })]).reported).toHaveLength(bugs);
});

test("a shorter script renames its bug but for the ID, and outdates its file", () => {
  const triage = triageOf([failure("lost-write+torn+delete", { length: 5, opensIn: "gc" })]);
  const [bug] = triage.reported;
  bug.saved = { file: "old" };
  const shorter = triage.record(failure("lost-write+cut", { opensIn: "gc" }));
  expect(shorter).toMatchObject({
    name: `lost-write+cut@${causeId(bug.cause)}`,
    count: 2,
    outdated: [{ file: "old" }],
  });
  expect(triage.record(failure("lost-write+cut", { length: 3, opensIn: "gc" }))).toBeUndefined();
});

test("a name with an ID excludes one bug, and one without it all that it describes", () => {
  const failures = [
    failure("lost-write+cut", { opensIn: "gc" }),
    failure("lost-write+cut+delete", { opensIn: "put" }),
    failure("lost-write+torn", { opensIn: "seal" }),
  ];
  const names = triageOf(failures).reported.map(({ name }) => name);
  const left = (excluded) => triageOf(failures, [excluded]).reported.map(({ name }) => name);
  expect(left(names[0])).toEqual(names.slice(1));
  expect(left("lost-write+cut")).toEqual(names.slice(2));
});

test.each([
  [20, [1, 2, 4, 8, 16]],
  [500, [1, 4, 16]],
])("of failures with %i steps that look like a bug, these are shrunk: %j", (length, shrunk) => {
  const triage = triageOf([failure("lost-write+cut")]);
  const verdicts = Array.from({ length: 20 }, () => triage.judge(failure("lost-write+cut+delete", { length }), false));
  expect(verdicts.flatMap((verdict, index) => (verdict === "recheck" ? [index + 1] : []))).toEqual(shrunk);
  expect(triage.reported).toMatchObject([{ count: 1 + 20 - shrunk.length, guessed: 20 - shrunk.length }]);
});

test("every failure that looks like an excluded bug is shrunk", () => {
  const triage = triageOf([failure("lost-write")], ["lost-write"]);
  expect(Array.from({ length: 5 }, () => triage.judge(failure("lost-write"), false))).toEqual(Array(5).fill("recheck"));
});

test("when time is up, a failure is still shrunk if it was cut in other code", () => {
  const triage = triageOf([failure("lost-write+cut", { opensIn: "gc" })]);
  expect(triage.judge(failure("lost-write+cut", { opensIn: "gc" }), true)).toBe("familiar");
  expect(triage.judge(failure("lost-write+cut", { opensIn: "put" }), true)).toBe("recheck");
  // The recheck that was passed over is still due.
  expect(triage.judge(failure("lost-write+cut", { opensIn: "gc" }), false)).toBe("recheck");
});

test("a failure that could not be examined is never taken for a known bug", () => {
  const options = { exclusions: [], knownNote: () => "all are known", readSource: () => [] };
  const triage = new Triage(options, { bugs: [], seen: {}, recheckCost: 0 });
  expect(triage.record(failure("lost-write"))).toBeUndefined();
  expect(triage.record({ ...failure("lost-write"), examined: undefined })).toMatchObject({ name: "lost-write" });
});

test("forms that share a trigger or a window are one bug, but each is known by itself", () => {
  const needing = (trigger, name, length) => {
    const failed = failure(name, { length });
    return { ...failed, profile: { ...failed.profile, trigger } };
  };
  const site = (line, driver) => ({ kind: "prog", frames: [{ name: driver }, { name: "rename", file: "a.c", line }] });
  const between = (name, first, last) => {
    const failed = failure(name);
    return {
      ...failed,
      failure: { ...failed.failure, window: { from: site(first, name), until: site(last, "flush") } },
    };
  };
  const failures = [
    ...[needing("wear", "wrong-tree", 9), needing("wear", "wrong-data", 3), needing("bad blocks", "wrong-read", 3)],
    ...[
      between("lost-write", 1, 2),
      between("resurrected", 1, 2),
      between("late-write", 1, 3),
      between("wrong-value", 4, 4),
    ],
  ];
  const shown = (triage) => triage.families.map((forms) => forms.map(({ failed }) => failed.profile.symptom));
  const others = [["wrong-read"], ["lost-write", "resurrected"], ["late-write"], ["wrong-value"]];
  expect(shown(triageOf(failures))).toEqual([["wrong-data", "wrong-tree"], ...others]);
  expect(shown(triageOf(failures, ["wrong-data"]))).toEqual([["wrong-tree"], ...others]);
});

test("a rare symptom is shrunk four times, even when common ones have used up the time for that", () => {
  const options = { exclusions: [], readSource: () => [] };
  const triage = new Triage(options, { bugs: [], seen: {}, recheckCost: 1e12 });
  const verdicts = ["a", "b", "c", "d", "e"].map((opensIn) => {
    const failed = failure("lost-write+cut", { opensIn });
    const verdict = triage.judge(failed, false);
    if (verdict !== "familiar") triage.record(failed);
    return verdict;
  });
  expect(verdicts).toEqual(["new", "recheck", "recheck", "recheck", "familiar"]);
});

test("a failure is put down to a bug unshrunk only if that bug fails the run", () => {
  const spent = (excluded) => {
    const options = { exclusions: excludedBugs(MODEL, excluded), readSource: () => [] };
    const triage = new Triage(options, { bugs: [], seen: {}, recheckCost: 1e12 });
    for (let count = 0; count < 4; count++) triage.record(failure("lost-write+cut", { opensIn: "gc" }));
    return ["lost-write+cut", "wrong-value+cut"].map((name) => triage.judge(failure(name, { opensIn: "put" }), false));
  };
  expect(spent([])).toEqual(["familiar", "new"]);
  expect(spent(["lost-write+cut"])).toEqual(["new", "new"]);
});
