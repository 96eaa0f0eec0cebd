import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { brownout, ROOT } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { lineOf, runIn } from "../support/results.ts";

const folder = mkdtempSync(join(tmpdir(), "brownout-"));
cpSync(join(ROOT, "test/engines/fixtures"), folder, { recursive: true });
afterAll(() => rmSync(folder, { recursive: true }));
const SUITE = readFileSync(join(folder, "mapped.toml"), "utf8");
const run = (...words) => runIn(folder, "mapped.toml", "-k", "-j1", ...words);

const PASSING = ["counter", "reads", "uneven", "stores", "two_devices", "ecc_beside", "ecc_handled", "retained"];
const FAILING = {
  store_refused: /a store to flash at 0x08008000: this chip is not programmed by plain stores/,
  store_too_narrow: /only aligned stores of 4 bytes/,
  store_out_of_order: /the word at 0x08008004 must come next/,
  store_twice: /not erased/,
  past_the_end: /out of bounds.*0x0800e000\n {2}flash is at 0x08008000 to 0x0800bfff, and at 0xa0000000/,
  ecc_error: /^ECC error: .* at 0x08008004/,
  unstable_bits: /first => second/,
};

describe.each([
  ["WebAssembly", [], false],
  ["the native engine", ["--native"], missing("cc") || process.arch !== "x64"],
])("flash at its address, in %s", (_, flags, skips) => {
  let ran = { cases: {}, json: { runs: [] } };
  beforeAll(() => {
    if (!skips) ran = run(...PASSING, ...Object.keys(FAILING), "no_base_address", "-Pnone,1", ...flags);
  });
  const runsOf = (name) => ran.json.runs.filter((each) => each.case === name && each.status !== "skipped");

  test.skipIf(skips).each(PASSING)("passes %s", (name) => {
    expect(new Set(runsOf(name).map(({ status, failure }) => failure?.message ?? status))).toEqual(new Set(["passed"]));
  });

  test.skipIf(skips).each(Object.entries(FAILING))("fails %s at its line", (name, message) => {
    expect(runsOf(name).at(-1).failure).toMatchObject({
      message: expect.stringMatching(message),
      line: lineOf(SUITE, `// ${name}`),
      repeats: true,
    });
  });

  test.skipIf(skips)("has a place for a cut at each prog unit that is stored", () => {
    expect(runsOf("stores").flatMap(({ cuts }) => cuts || [])).toEqual([1 + 6, 1 + 3]);
  });

  test.skipIf(skips)("suggests the base address that the code seems to use", () => {
    expect(ran.cases.no_base_address.failure).toMatchObject({
      message: expect.stringContaining("-DBASE_ADDRESS=0x08008000"),
      file: "counter-log.c",
      line: 6,
    });
  });
});

test("a search of reads through pointers agrees with an unpruned one, and with one of emubd_read_at, in no more boots", () => {
  const search = (...flags) =>
    run("generated", "-P2", "--faults=NOOP,TORN,METASTABLE", "--variants=3", "--no-shrink", ...flags).json.runs;
  const verdict = ({ cuts, failure }) => [cuts, failure?.message, failure?.id.split(":").slice(2)];
  const [pruned, unpruned] = [search("-DBY_POINTER=1"), search("-DBY_POINTER=1", "--no-prune")];
  const byCalls = search("-DBY_POINTER=0");
  expect(pruned.map(verdict)).toEqual(unpruned.map(verdict));
  expect(pruned.map(verdict)).toEqual(byCalls.map(verdict));
  expect(pruned.map(({ boots }) => boots)).toEqual(byCalls.map(({ boots }) => boots));
  expect(pruned.filter(({ failure }) => failure === undefined).length).toBeGreaterThan(3);
  expect(pruned.filter(({ failure }) => failure?.id.split(":").length > 2).length).toBeGreaterThan(3);
  expect(pruned.filter(({ boots }, i) => boots < unpruned[i].boots).length).toBeGreaterThan(3);
});

test.skipIf(missing("cc") || missing("gdb") || process.arch !== "x64")("gdb steps over reads, and runs stores", () => {
  const debug = (name, ...commands) => {
    const gdb = ["gdb -batch", ...commands.map((command) => `-ex '${command}'`)].join(" ");
    const { id } = run(name, "-Pnone").json.runs[0];
    return brownout(["debug", "mapped.toml", id, "-Pnone", "--gdb-path", gdb], { cwd: folder }).output;
  };
  expect(debug("reads", "tbreak read_in_every_way", "continue", "next", "next")).toMatch(/^\d+\s+copy.words\[19\]/m);
  expect(debug("store_twice")).toMatch(/\/\/ store_twice[\s\S]*Stopped at the failure: .*not erased/);
});

test("flash that overlaps the RAM is bad input", () => {
  expect(run("counter", "-DBASE_ADDRESS=0x24000000")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("overlaps the RAM of C code"),
  });
});
