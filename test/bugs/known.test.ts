import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { causeOf } from "../../runner/bugs/cause.ts";
import { scriptOf, stepsThatMatter } from "../../src/fuzz/triage/script.ts";
import { KnownBugs } from "../../src/run/known-bugs.ts";
import { brownout, scratch } from "../support/cli.ts";

const TWO_FAULTS = readFileSync(new URL("fixtures/two-faults.toml", import.meta.url), "utf8");

test("two faults with one symptom are two bugs, and neither --exclude nor --known of one hides the other", () => {
  const cwd = scratch({ "s.toml": TWO_FAULTS });
  let runs = 0;
  const fuzz = (...flags) => {
    const given = ["-j1", "--runs=128", "--seed=1", "--faults=NOOP", "--cuts=1", `--save=${runs++}`, "--json=out.json"];
    const result = brownout(["fuzz", "s.toml", ...given, ...flags], { cwd });
    return { ...result, failures: JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).failures };
  };
  const { failures } = fuzz();
  const [a, b] = ["written", "bystander"].map((victim) => failures.find(({ cause }) => cause.victim === victim));
  expect(failures).toHaveLength(2);
  expect(fuzz(`--exclude=${a.name}`, "--write-known=b.toml").failures).toMatchObject([{ exactName: b.exactName }]);
  expect(fuzz("--exclude=lost-write+cut")).toMatchObject({
    status: 0,
    output: expect.stringContaining("hid 2 distinct bugs"),
  });

  writeFileSync(join(cwd, "s.toml"), TWO_FAULTS.replace("  return {", "\n\n  return {"));
  const moved = fuzz("--known=b.toml");
  expect(moved).toMatchObject({ status: 1, failures: [{ exactName: a.exactName }] });
  expect(moved.output).toContain("1 new bug and 1 known");
});

const suiteWith = (...writes) => `geometries = ["nor"]
[cases.marks]
reentrant = true
code = '''
assert(!ledger[0], "marked");
${writes.map((block) => `ledger[0] = 1; bd.erase(${block});\nledger[0] = 0; bd.erase(9);`).join("\n")}
'''
`;

test("known bugs pass, a new one fails, one that is gone is pointed out, and notes are kept", () => {
  const cwd = scratch({ "s.toml": suiteWith(1, 2) });
  const file = join(cwd, "known.toml");
  const run = (...flags) => brownout(["run", "s.toml", "-j1", "-P1", ...flags], { cwd });
  expect(run("--write-known=known.toml").output).toContain("Added 2 bugs");
  const noted = readFileSync(file, "utf8").replace('note = ""', 'note = "the first"');
  writeFileSync(file, noted);

  writeFileSync(join(cwd, "s.toml"), `# A line more.\n${suiteWith(3, 2)}`);
  const changed = run("--write-known=known.toml");
  expect(changed.status).toBe(1);
  expect(changed.output).toMatch(
    /KNOWN marks.*known.toml:\d+ did not appear \(the first\).*1 distinct bug.*Added 1 bug/s,
  );
  expect(readFileSync(file, "utf8").startsWith(noted)).toBe(true);

  const accepted = run("--known=known.toml", "-Plinear");
  expect(accepted.status, accepted.output).toBe(0);
  expect(accepted.output).toContain("a known bug ended the run");
});

test.each([
  ['[[bugs]]\ncase = "a"\nviolated = "x"\nvictem = "written"', /unknown key "victem"; did you mean "victim"/, 4],
  ['[[bugs]]\nviolated = "x"', /case: it is missing/, 1],
])("a mistake in the file is refused with its line", (text, message, line) => {
  const file = join(scratch({ "known.toml": text }), "known.toml");
  expect(() => new KnownBugs(file)).toThrow(message);
  expect(() => new KnownBugs(file)).toThrow(`known.toml:${line}`);
});

test("two lines of a function with the same text are two causes, wherever the function stands", () => {
  const body = ["int gc(void) {", "  erase(block);", "  erase(block);", "}"];
  const cause = (lines, line) => {
    const window = { from: { kind: "erase", frames: [{ name: "gc", file: "gc.c", line }] } };
    return causeOf({ message: "", signature: "lost", window }, () => lines);
  };
  expect(cause(body, 2)).not.toEqual(cause(body, 3));
  expect(cause(["void wipe(void) {", "  erase(block);", "}", ...body], 6)).toEqual(cause(body, 3));
});

test("a long script shows its last steps and the one that wrote the victim, and sums up the rest", () => {
  const model = { describe: ({ key }) => `put "${key}"` };
  const steps = [..."aaaaaaaavaaaaaaabcde"].map((key) => ({ operation: { op: "put", key }, cuts: [] }));
  for (const index of [2, 18]) steps[index].cuts.push({ at: 1 });
  const trial = { mountCuts: [], steps };
  const shown = stepsThatMatter(model, trial, 'key "v" is missing');
  expect(scriptOf(model, trial, { shown, fillPercent: 50, cuts: ["first", "second"] })).toEqual([
    "1-2. fill to 50% of the blocks: 2 put",
    ...['3. put "a"', "   power cut at write 1 of it: first", "4-8. 5 put", '9. put "v"', "10-15. 6 put"],
    ...[
      '16. put "a"',
      '17. put "b"',
      '18. put "c"',
      '19. put "d"',
      "   power cut at write 1 of it: second",
      '20. put "e"',
    ],
  ]);
});
