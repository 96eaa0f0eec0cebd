// The starters of the models, as they are and with bugs planted. To be quick, each search is told the fault that its bug
// needs. PLANTED_SEEDS=5 searches with no such help, with five seeds, and prints what each search took.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";

const IS_FULL = process.env.PLANTED_SEEDS !== undefined;
const SEEDS = Array.from({ length: Number(process.env.PLANTED_SEEDS ?? 1) }, (_, index) => index + 1);

/** Name: [the text as shipped, the text with `BUG` standing for the switch]. */
const PLANTED = {
  log: {
    acknowledges_before_sync: ["return error ? error : emubd_sync();", "return error || BUG ? error : emubd_sync();"],
    trusts_a_torn_record: ["return record.checksum ==", "return BUG || record.checksum =="],
    appends_over_a_torn_record: ["if (!is_erased(writer))", "if (!BUG && !is_erased(writer))"],
    reads_a_half_erased_block: [
      "end_of(older).number != reader.number",
      "(BUG ? older.number >= reader.number : end_of(older).number != reader.number)",
    ],
    forgets_that_it_has_wrapped: ["if (start.number > newest.number)", "if (start.number > (BUG ? 0 : newest.number))"],
    drops_too_much: [
      "if (!error) error = emubd_sync();",
      "if (BUG) emubd_erase((writer.block + 1) % ERASE_COUNT);\nif (!error) error = emubd_sync();",
    ],
  },
  block: {
    sync_does_nothing: ["    return emubd_sync();", "    return BUG ? 0 : emubd_sync();"],
    trusts_a_torn_slot: ["slot.checksum == checksum();", "(BUG || slot.checksum == checksum());"],
    writes_over_a_torn_slot: ["if (!is_erased(index))", "if (!BUG && !is_erased(index))"],
    seal_can_overtake_copies: ["if (!error) error = emubd_sync();", "if (!error && !BUG) error = emubd_sync();"],
    mounts_the_older_block: ["slot.generation > generation", "slot.generation > (BUG ? 0 : generation)"],
    compaction_skips_a_sector: ["sector < SECTORS && !error", "sector < SECTORS - BUG && !error"],
  },
  kv: { updates_in_place: ["table.generation % 2", "BUG ? 0 : table.generation % 2"] },
};

function faultOf(bug) {
  if (/sync|overtake/.test(bug)) return "REORDER";
  return /torn|half|sound/.test(bug) ? "TORN" : "NOOP";
}

function starter(language, model) {
  const cwd = scratch();
  expect(brownout(["init", language, "--model", model], { cwd }).status).toBe(0);
  const read = (file) => readFileSync(join(cwd, file), "utf8");
  return {
    edit: (file, change) => writeFileSync(join(cwd, file), change(read(file))),
    fuzz(...flags) {
      const { output } = brownout(["fuzz", "store.toml", "-j1", "--max-bugs=1", "--json=out.json", ...flags], { cwd });
      expect(output).toContain("fuzzing");
      return JSON.parse(read("out.json")).cases;
    },
  };
}

test.each(Object.keys(PLANTED))("the C starter of %s passes, and each planted bug is found and shrunk", (model) => {
  const bugs = Object.entries(PLANTED[model]);
  for (const seed of SEEDS) {
    const { edit, fuzz } = starter("c", model);
    for (const [index, [, [right, wrong]]] of bugs.entries()) {
      edit("store.c", (text) => {
        expect(text).toContain(right);
        return text.replace(right, wrong.replace("BUG", `(PLANTED == ${index + 1})`));
      });
    }
    edit("store.toml", (text) => {
      const [head, body] = text.split(`[cases.${model}]`);
      const names = ["sound", ...bugs.map(([name]) => name)];
      const caseOf = (name, bug) => {
        const fault = IS_FULL ? "" : `POWERLOSS_BEHAVIOR = "${faultOf(name)}",`;
        return `[cases.${name}]${body.replace("defines = {", `$& PLANTED = ${bug}, ${fault}`)}`;
      };
      return head + names.map(caseOf).join("");
    });
    const [sound, ...reports] = fuzz(...(IS_FULL ? ["--runs=512"] : ["--runs=32", "-Gdefault"]), `--seed=${seed}`);
    expect(sound).toMatchObject({ status: "passed", failures: [] });
    expect(reports).toHaveLength(bugs.length);
    for (const { case: name, failures, workloads, seconds } of reports) {
      expect(failures, name).toHaveLength(1);
      const [{ name: found, operations, script }] = failures;
      if (IS_FULL)
        console.log(`${name}: ${found}, ${operations.length} operations, ${workloads} workloads, ${seconds} s`);
      expect.soft(operations.length, `${name}\n${script.join("\n")}`).toBeLessThanOrEqual(10);
    }
  }
});

test.each(["log", "block", "kv"])("the TypeScript starter of %s passes a bounded search", (model) => {
  const reports = starter("ts", model).fuzz("--bounded=2", "-Gdefault", "--faults=NOOP");
  expect(reports).toMatchObject([{ status: "passed", complete: true }]);
});

test("a bounded search finds the bug that the TypeScript starters suggest", () => {
  const { edit, fuzz } = starter("ts", "log");
  edit("snapshot.ts", (text) => text.replace("this.generation % 2", "0"));
  const reports = fuzz("--bounded=2", "-Gdefault", "--faults=NOOP");
  expect(reports).toMatchObject([{ failures: [{ name: "lost-record+cut" }] }]);
});

test("a model with no starter is refused", () => {
  const { status, output } = brownout(["init", "--model", "blok"], { cwd: scratch() });
  expect([status, output]).toEqual([2, expect.stringContaining('"block"')]);
});
