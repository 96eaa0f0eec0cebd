// A run claims only what it has shown. Most of these run in this process, on the built worker.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runSuites } from "../../src/index.ts";
import { brownout, scratch } from "../support/cli.ts";
import { runIn } from "../support/results.ts";

const HEAD = 'language = "ts"\ngeometries = ["nor"]\n';

/** Each case is its code, or its keys as TOML and then its code. */
function suiteOf(cases, top = "") {
  const texts = Object.entries(cases).map(([name, given]) => {
    const [keys, code] = Array.isArray(given) ? given : ["", given];
    return `[cases.${name}]\n${keys}\ncode = '''\n${code}\n'''\n`;
  });
  return `${HEAD}${top}\n${texts.join("")}`;
}

/** Runs s.toml. `cases` has the last run of each case, and `verdicts` its failure's message or "passed". */
async function run(files, { ids = [], ...options } = {}) {
  const targets = [join(scratch(typeof files === "string" ? { "s.toml": files } : files), "s.toml"), ...ids];
  const results = [];
  const onResult = (result) => results.push(result);
  const summary = await runSuites({ targets, threads: 1, keepGoing: true, ...options }, [{ onResult }]);
  const byCase = (pick) => Object.fromEntries(results.map((result) => [result.case, pick(result)]));
  const verdicts = byCase(({ status, failure }) => (status === "passed" ? status : failure.message));
  return { summary, results, verdicts, cases: byCase((result) => result) };
}

const like = (pattern) => expect.stringMatching(pattern);
const REENTRANT = "reentrant = true";

test("a generation number that wraps fails at 255 cuts", async () => {
  const code = `const cell = new Uint8Array(1);
bd.read(0, 0, cell);
const old = ~cell[0] & 0xff, next = (old + 1) & 0xff;
assert.ok(next > old, "the generation went back");
bd.prog(0, 0, Uint8Array.of(~next));
for (let i = 0; i < 30; i++) bd.prog(1, i, Uint8Array.of(i));`;
  const { cases } = await run(suiteOf({ c: [REENTRANT, code] }), { geometries: ["24c256"], schedules: ["exhaustive"] });
  expect(cases.c.failure.cutsAt).toHaveLength(255);
});

describe("every case is run, or skipped with a reason", () => {
  const cases = { survives: [REENTRANT, "bd.erase(0);"], broken: "assert.equal(1, 2);", plain: "bd.erase(0);" };

  test.each(["[1]", '["linear", "log"]'])("one that cannot be cut runs uncut under schedules = %s", async (list) => {
    const ran = await run(suiteOf(cases, `schedules = ${list}`));
    expect(ran.verdicts).toEqual({ survives: "passed", broken: like(/1 !== 2/), plain: "passed" });
    expect(ran.summary.warnings).toEqual([{ message: like(/reentrant = true/), runs: 1, cases: ["plain"] }]);
  });

  test("under -P it is skipped, as is one that its condition filters out", async () => {
    const suite = suiteOf({ ...cases, never: [`${REENTRANT}\nif = false`, ""] });
    expect((await run(suite, { schedules: ["1"] })).summary).toMatchObject({
      passed: 1,
      skipped: 3,
      skips: [
        { message: like(/"if"/), runs: 1, cases: ["never"] },
        { message: like(/reentrant = true/), runs: 2, cases: ["broken", "plain"] },
      ],
    });
  });
});

describe("a run that was asked for cuts and made none has a warning", () => {
  const cases = {
    ram_only: [REENTRANT, "new Uint8Array(4096)[0] = 1;"],
    forgot_reentrant: "bd.erase(0);",
    writes: [REENTRANT, "bd.erase(0);"],
  };

  test.each([
    [{ schedules: ["exhaustive"] }, { ram_only: /no prog or erase/ }],
    [{ schedules: ["2"], prune: false }, { ram_only: /no prog or erase/ }],
    [{}, { ram_only: /no prog or erase/ }],
    [{ faults: "all" }, { ram_only: /no prog or erase/, forgot_reentrant: /reentrant = true/ }],
    [{ schedules: ["none", "log"] }, { ram_only: /no prog or erase/, forgot_reentrant: /reentrant = true/ }],
    [{ schedules: ["io"] }, { ram_only: /never uses the device/ }],
    [{ schedules: ["none"], faults: "TORN", ids: ["writes"] }, { writes: /--faults had no effect/ }],
    [{ ids: ["writes:ERASE_SIZE=512:1,7"] }, { writes: /finished before the write/ }],
    [{ ids: ["writes:ERASE_SIZE=512:1,1", "forgot_reentrant"] }, {}],
  ])("%j", async (options, expected) => {
    const { summary, results } = await run(suiteOf(cases), options);
    const warned = (summary.warnings ?? []).flatMap(({ message, cases }) => cases.map((name) => [name, message]));
    const patterns = Object.entries(expected).map(([name, pattern]) => [name, like(pattern)]);
    expect(Object.fromEntries(warned)).toEqual(Object.fromEntries(patterns));
    expect(results.filter(({ cuts, search }) => cuts === 0 && search?.ending === "closed")).toEqual([]);
  });

  test("which reaches the terminal, JSON and JUnit, also through a merge", () => {
    const cwd = scratch({ "s.toml": suiteOf(cases) });
    const { stdout, json } = runIn(cwd, "ram_only", "forgot_reentrant", "-Pexhaustive", "-j1");
    const merged = brownout(["merge", "results.json", "--junit", "j.xml", "--annotations"], { cwd });
    for (const text of [stdout, merged.stdout]) {
      expect(text).toMatch(/^skipped: forgot_reentrant .*\nwarning: ram_only .*nothing was cut.*\n.*; 1 warning$/m);
      expect(text).not.toContain("any number of cuts");
    }
    expect(merged.stdout).toContain("::warning::ram_only");
    expect(json.warnings).toEqual([{ message: json.runs[0].warnings[0], runs: 1, cases: ["ram_only"] }]);
    const xml = readFileSync(join(cwd, "j.xml"), "utf8");
    expect(xml).toMatch(/<system-err>warning: nothing was cut.*name="forgot_reentrant"><skipped message="only a case/s);
  });
});

test("a search that --time ends is counted, and says how many cuts there are", async () => {
  const code = `const count = new Uint32Array(ledger.buffer, ledger.byteOffset, 1);
for (; count[0] < 5000; count[0]++) bd.erase(count[0] % 4);`;
  const { summary, cases } = await run(suiteOf({ long: [REENTRANT, code] }), { schedules: ["1"], timeSeconds: 0.2 });
  expect(cases.long.search.partial).toEqual({ unit: "cut", covered: summary.cuts, total: 5000 });
  expect(summary.warnings).toMatchObject([{ message: like(/ended the search early/) }]);
});

describe("a suite has the top-level defines of those that it extends", () => {
  const churn = `code = 'function churn() { for (let i = 0; i < ROUNDS; i++) assert.fail("ran " + ROUNDS); }'`;
  const child = "[cases.child]\ncode = 'churn();'\n";

  test("unless it sets them itself", async () => {
    const base = suiteOf({ base: "churn();" }, `defines.ROUNDS = 3\n${churn}`);
    const own = `extends = "base.toml"\n${child}[cases.own]\ndefines.ROUNDS = 5\ncode = 'churn();'`;
    expect((await run({ "base.toml": base, "s.toml": own })).verdicts).toEqual({ child: "ran 3", own: "ran 5" });
  });

  test("through a suite without cases, and the indices of its own defines stay as they are", async () => {
    const files = {
      "base.toml": `${HEAD}defines = { ROUNDS = [1, 2], BLOCK_CYCLES = 7 }\n${churn}`,
      "middle.toml": 'extends = "base.toml"',
      "s.toml": `extends = "middle.toml"\ndefines.SIZE = 4\n${child}`,
    };
    // Index 17, h1, is the first of a suite's own.
    const { results } = await run(files, { ids: ["child:2gg2h19"] });
    expect(
      results.map(({ defines: { SIZE, BLOCK_CYCLES }, failure }) => [SIZE, BLOCK_CYCLES, failure.message]),
    ).toEqual([
      ["9", "7", "ran 1"],
      ["9", "7", "ran 2"],
    ]);
  });
});

test("work that nobody awaits fails its own case, and no other", async () => {
  const waits = "await new Promise((done) => setTimeout(done, 30));";
  const { verdicts, summary } = await run(
    {
      "ticker.mjs": "export const tick = (work) => setInterval(work, 1);",
      "s.toml": suiteOf(
        {
          reads_file: 'readFile("no such file");',
          console_assert: 'console.assert(1 > 2, "order");',
          flusher: "every(() => bd.sync(), 5);",
          after_flusher: waits,
          leaks: 'tick(() => assert.fail("leaked")); globalThis.setInterval(() => assert.fail("leaked"), 1);',
          after_leak: waits,
          forgot_sleep: 'sleep(20).then(() => assert.fail("late"));',
          after_sleep: waits,
          cleared: 'clearTimeout(setTimeout(() => assert.fail("cleared"), 1));',
        },
        `external = "./ticker.mjs"\ncode = '''
import { readFile } from "node:fs/promises";
import { setInterval as every } from "node:timers";
import { setTimeout as sleep } from "node:timers/promises";
import { tick } from "./ticker.mjs";'''`,
      ),
    },
    { schedules: ["none"] },
  );
  // A leaked timer may fire before its own case has ended.
  const { reads_file, console_assert, leaks, ...rest } = verdicts;
  expect([reads_file, console_assert, leaks]).toEqual([like(/ENOENT/), like(/order/), like(/passed|leaked/)]);
  expect(new Set(Object.values(rest))).toEqual(new Set(["passed"]));
  expect(summary.warnings).toEqual([{ message: like(/an await may be missing/), runs: 1, cases: ["forgot_sleep"] }]);
});

test.each([
  ["assert.rejects(() => bd.erase(1));", /Expected instance of Promise/],
  ["assert.doesNotReject(import('node:os').finally(() => assert.fail('inner')));", /inner/],
])("a rejection fails a case that has no await: %s", async (code, message) => {
  const { verdicts } = await run(suiteOf({ c: [REENTRANT, `bd.erase(0); ${code}`] }), { schedules: ["1"] });
  expect(verdicts.c).toMatch(message);
});

test("an assertion that nobody awaits is not lost when its boot is cut", async () => {
  const code = `(async () => assert.notEqual(ledger[0], 1))();
ledger[0]++;
for (let i = 0; i < 3; i++) bd.erase(0);`;
  const suite = suiteOf({ c: [REENTRANT, code], sound: [REENTRANT, code.replace(", 1)", ", 99)")] });
  const { summary } = await run(suite, { schedules: ["linear", "1"] });
  expect(summary).toMatchObject({ failed: 1, warnings: [{ message: like(/nobody awaiting/), runs: 1, cases: ["c"] }] });
});

test("Brownout's own errors are never the failure that a case expects", async () => {
  const cases = {
    nondet: "bd.erase(0); bd.prog(0, 0, new Uint8Array(8).map(() => Math.random() * 255));",
    exits: "process.exit(3);",
    no_model: "drive(1);",
    none: "bd.erase(0);",
    wrong: ['expect_message = "lost"', 'assert.fail("other");'],
    caught: 'assert.fail("lost");',
    typo: "bd.erse(0);",
  };
  const { verdicts, summary } = await run(suiteOf(cases, `${REENTRANT}\nexpect = "fail"`), { schedules: ["1"] });
  expect(verdicts).toEqual({
    nondet: like(/not deterministic/),
    exits: like(/worker exited/),
    no_model: like(/only in a case with a model/),
    none: like(/no failure was found/),
    wrong: "other",
    caught: "passed",
    typo: "passed",
  });
  expect(summary.warnings).toEqual([{ message: like(/may be a mistake/), runs: 1, cases: ["typo"] }]);
});

describe("an external module", () => {
  const ESM = "let calls = 0; export const answer = 42; export default function next() { return ++calls; }";
  const CJS = "let calls = 0; module.exports = () => ++calls; Object.assign(module.exports, { answer: 42 });";
  const MODULES = {
    "lib.mjs": ESM,
    "lib.cjs": CJS,
    "lib.ts": `import { crc32 } from "brownout"; import "./helper.ts"; crc32(new Uint8Array(1)); ${ESM}`,
    "lib.mts": ESM.replace("calls = 0", "calls: number = 0"),
  };

  test.each(Object.keys(MODULES))("is loaded once, with its default and named exports: %s", async (name) => {
    const cases = { first: "assert.deepEqual([answer, next()], [42, 1]);", second: "assert.equal(next(), 2);" };
    const suite = suiteOf(cases, `external = ["./${name}"]\ncode = 'import next, { answer } from "./${name}";'`);
    const { verdicts } = await run({ ...MODULES, "helper.ts": "export const unused: number = 1;", "s.toml": suite });
    expect(verdicts).toEqual({ first: "passed", second: "passed" });
  });

  test.each(["lib.mjs", "lib.ts"])("that throws as it loads is bad input: %s", async (name) => {
    const suite = suiteOf({ c: "" }, `external = ["./${name}"]\ncode = 'import "./${name}";'`);
    await expect(run({ [name]: 'throw new Error("no port");', "s.toml": suite })).rejects.toMatchObject({
      name: "InputError",
      message: like(/s\.toml: an external module does not load: no port$/),
    });
  });
});

test("whatever a case throws becomes text", async () => {
  const odd = (fields) => `throw Object.defineProperties(new Error("text"), { ${fields} });`;
  const { verdicts } = await run(
    suiteOf({
      number:
        "class FsError extends Error { constructor(code) { super(); this.message = code; } } throw new FsError(-84);",
      object: odd("message: { value: { errno: 5 } }, stack: { value: 7 }"),
      symbols: odd("name: { value: Symbol('name') }, code: { value: Symbol('code') }"),
      getter: odd("message: { get() { throw 1; } }"),
      nothing: "throw undefined;",
      passes: "bd.erase(0);",
    }),
  );
  expect(verdicts).toEqual({
    number: "-84",
    object: "{ errno: 5 }",
    symbols: "Symbol(name): text",
    getter: "(cannot be read)",
    nothing: "the case threw undefined",
    passes: "passed",
  });
});

describe("bad input", () => {
  const files = { "s.toml": suiteOf({ a: "bd.erase(0);" }) };

  test.each(["a[z-a]", "*[9-0]?"])("the pattern %s", async (pattern) => {
    await expect(run(files, { ids: [pattern] })).rejects.toMatchObject({
      name: "InputError",
      message: like(/low to high/),
    });
  });

  test.runIf(process.platform === "linux").each([
    [["--json", "/dev/full"], /^error: \/dev\/full: the disk is full\n$/],
    [["-o", "/proc/new/r.csv", "--json", "/dev/full"], /^error: \/proc\/new\/r\.csv: .*\n$/],
  ])("a report that cannot be saved does not lose the others: %j", (flags, message) => {
    const cwd = scratch(files);
    const { status, stdout, stderr } = brownout(["run", "-j1", ...flags, "--junit", "j.xml"], { cwd });
    expect([status, stderr]).toEqual([2, like(message)]);
    // Without root's rights, the folder is refused before anything runs.
    expect(existsSync(join(cwd, "j.xml"))).toBe(stdout.includes("1 passed"));
    expect(stdout + stderr).toMatch(/1 passed|permission denied/);
  });
});
