import { expect, test } from "vitest";
import { bugName, excludedBugs } from "../../src/fuzz/triage/bugs.ts";
import { Triage } from "../../src/fuzz/triage/triage.ts";

const MODEL = { hazards: ["two-handles"] };

/** A failure with the profile that this name stands for, and a script of this length. */
function failure(name, length = 2) {
  const [{ profile }] = excludedBugs(MODEL, [name]);
  return { profile, trial: { steps: Array(length).fill({}) } };
}

function triageOf(recorded, excluded = []) {
  const triage = new Triage(excludedBugs(MODEL, excluded), { bugs: [], seen: {}, excluded: {}, recheckCost: 0 });
  for (const failed of recorded) triage.record(failed);
  return triage;
}

const countsOf = ({ state }) => Object.fromEntries(state.bugs.map(({ name, count }) => [name, count]));

test.each(["wrong-value", "lost-write+cut+second-cut+delete", "two-handles", "crash-store-c-12"])(
  "the name %s is read back as it is written",
  (name) => expect(bugName(failure(name).profile)).toBe(name),
);

test.each([
  ["lost-write+cut", "lost-write+cut+delete", 1],
  ["lost-write+cut+rename", "lost-write+cut+delete", 2],
  ["lost-write+cut", "lost-write+torn", 2],
  ["lost-write+cut", "wrong-value+cut", 2],
  ["crash-store-c-12+cut", "crash-store-c-12+torn+delete", 1],
  ["crash-store-c-12", "crash-store-c-13", 2],
  ["two-handles", "wrong-data", 2],
])("%s and %s are %i bugs, in either order", (a, b, bugs) => {
  expect(triageOf([failure(a), failure(b)]).state.bugs).toHaveLength(bugs);
  expect(triageOf([failure(b), failure(a)]).state.bugs).toHaveLength(bugs);
});

test("a script that stayed long is no proof of a second bug", () => {
  const triage = triageOf([failure("lost-write+torn+second-cut", 50), failure("lost-write+cut")]);
  expect(countsOf(triage)).toEqual({ "lost-write+cut": 2 });
});

test("a shorter script renames its bug, merges the bugs that it joins, and outdates their files", () => {
  const triage = triageOf([failure("lost-write+cut+delete", 5), failure("lost-write+cut+rename", 4)]);
  for (const bug of triage.state.bugs) bug.saved = { file: bug.name };
  const { outdated } = triage.record(failure("lost-write+cut", 2));
  expect(countsOf(triage)).toEqual({ "lost-write+cut": 3 });
  expect(outdated).toEqual([{ file: "lost-write+cut+delete" }, { file: "lost-write+cut+rename" }]);
  expect(triage.record(failure("lost-write+cut", 3))).toBeUndefined();
});

test("an excluded bug is counted, and hides no other", () => {
  const triage = triageOf([failure("lost-write+cut"), failure("lost-write+torn")], ["lost-write+cut"]);
  expect(triage.state.excluded).toEqual({ "lost-write+cut": 1 });
  expect(countsOf(triage)).toEqual({ "lost-write+torn": 1 });
});

test.each([
  [20, [1, 2, 4, 8, 16]],
  [500, [1, 4, 16]],
])("of failures with %i steps that look like a known bug, these are shrunk: %j", (length, shrunk) => {
  const triage = triageOf([failure("lost-write+cut")]);
  const verdicts = Array.from({ length: 20 }, () => triage.judge(failure("lost-write+torn+delete", length), false));
  expect(verdicts.flatMap((verdict, index) => (verdict === "recheck" ? [index + 1] : []))).toEqual(shrunk);
  expect(countsOf(triage)).toEqual({ "lost-write+cut": 1 + 20 - shrunk.length });
});

test("when time is up, only a failure that no known bug explains is shrunk", () => {
  const triage = triageOf([failure("lost-write+cut")]);
  expect(triage.judge(failure("lost-write+cut"), true)).toBe("known");
  expect(triage.judge(failure("lost-write"), true)).toBe("new");
  // The recheck that was passed over is still due.
  expect(triage.judge(failure("lost-write+cut"), false)).toBe("recheck");
});
