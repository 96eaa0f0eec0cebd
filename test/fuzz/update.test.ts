// PLANTED_SEEDS=5 repeats the search for the planted bugs with more seeds, and prints what each took.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import abBootloader from "../../starters/update/ts/store.ts";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { fuzzStore } from "./support/built.ts";
import { plant } from "./support/planted.ts";

const SEEDS = Array.from({ length: Number(process.env.PLANTED_SEEDS ?? 1) }, (_, index) => index + 1);

/** The name that each bug must get, then a piece of the bootloader and what takes its place. */
const BUGS = {
  counts_a_copy_before_it_is_made: [
    /^(brick|lost-revert|wrong-image)\+cut/,
    "        TRY(store(route[step], buffer, ERASE_SIZE));\n",
    "if (BUG) { state.copies_done++; TRY(save_state(SWAPPING)); state.copies_done--; }\nTRY(store(route[step], buffer, ERASE_SIZE));\n",
  ],
  forgets_the_header_at_the_end_of_a_sector: [
    /^(brick|wrong-image)(\+permanent)?$/,
    "units(running > staged ? running : staged, ERASE_SIZE)",
    "units((running > staged ? running : staged) - (BUG ? sizeof(boot_header) : 0), ERASE_SIZE)",
  ],
  checks_only_the_header: [
    /^wrong-image\+(corrupt|half-staged)/,
    "return header->crc ==",
    "return BUG || header->crc ==",
  ],
  does_not_sync_its_state: [
    /\+reordered/,
    "sizeof state));\n    return emubd_sync();",
    "sizeof state));\n    return BUG && phase == IDLE ? 0 : emubd_sync();",
  ],
  ends_the_trial_before_the_revert_begins: [
    /^lost-revert\+/,
    "if (state.phase == TRIAL) TRY(begin_swap(IDLE));",
    "if (state.phase == TRIAL) { if (BUG) TRY(save_state(IDLE)); TRY(begin_swap(IDLE)); }",
  ],
  remembers_a_revert_only_in_ram: [
    /^(boot-loop|wrong-image)\+cut/,
    "    state.next = next;\n",
    "    reverting = BUG && state.phase == TRIAL;\n    state.next = reverting ? TRIAL : next;\n",
    "return save_state(state.next);",
    "return save_state(reverting ? IDLE : state.next);",
  ],
  reboots_on_a_damaged_image: [
    /^boot-loop\+(corrupt|half-staged)/,
    "if (staged == 0) return",
    "if (staged == 0 && BUG) emubd_reboot();\n    if (staged == 0) return",
  ],
  confirms_only_in_ram: [
    /^wrong-image\+confirm$/,
    "return state.phase == TRIAL ?",
    "static int confirmed;\n    if (BUG && !confirmed++) return 0;\n    return state.phase == TRIAL ?",
  ],
};

function plantedBootloader() {
  const read = (file) => readFileSync(join(ROOT, "suites", file), "utf8");
  const [head] = read("fuzz/update_model.toml").split("[cases.");
  const bugs = Object.values(BUGS).map(([, ...pairs]) => ["bootloader.c", ...pairs]);
  const cases = ["sound", ...Object.keys(BUGS)].map(
    (name, bug) => `[cases.${name}]\nmodel = "update"\ngeometries = ["default"]\ndefines.PLANTED = ${bug}\n`,
  );
  const source = plant(bugs, "bootloader.c", read("update/bootloader.c"), (bug) => `(PLANTED == ${bug})`);
  return {
    "bootloader.c": `static int reverting;\n${source}`,
    "bootloader.h": read("update/bootloader.h"),
    "planted.toml": head.replace("../update/", "") + cases.join("\n"),
  };
}

test.each(SEEDS)("finds each bug of the bootloader, and none in the sound one, with seed %i", (seed) => {
  const cwd = scratch(plantedBootloader());
  const flags = ["-j1", "--runs", "256", "--max-bugs", "1", "--seed", String(seed), "--json", "out.json"];
  const { status, output } = brownout(["fuzz", "planted.toml", ...flags], { cwd });
  expect(status, output).toBe(1);
  const [sound, ...broken] = JSON.parse(readFileSync(join(cwd, "out.json"), "utf8")).cases;
  expect(sound, output).toMatchObject({ status: "passed", workloads: 256, failures: [] });
  expect(broken.map((report) => report.case)).toEqual(Object.keys(BUGS));
  for (const { case: bug, failures, workloads, seconds } of broken) {
    const [{ name, operations, script } = { name: "none", operations: [], script: [] }] = failures;
    if (SEEDS.length > 1)
      console.log(`${bug}: ${name}, ${operations.length} operations, ${workloads} workloads, ${seconds} s`);
    expect.soft(name, `${bug}\n${script.join("\n")}`).toMatch(BUGS[bug][0]);
    expect.soft(operations.length, script.join("\n")).toBeLessThanOrEqual(10);
  }
});

describe("an A/B bootloader in TypeScript", () => {
  const defines = { ERASE_SIZE: 256, ERASE_COUNT: 10 };
  const fuzz = (change, options, more = {}) =>
    fuzzStore({
      ...{ model: "update", geometries: ["nor"], defines, seed: 1, runs: 40, options, ...more },
      adapter(bd) {
        const plain = abBootloader(bd);
        return { ...plain, ...change(plain, bd) };
      },
    });
  const namesOf = async (...args) => (await fuzz(...args)).failures.map(({ name }) => name);

  const alwaysPermanent = ({ request }) => ({ request: () => request(1) });
  const alwaysTrial = ({ request }) => ({ request: () => request(0) });
  const stageAndRequest = ({ stage, request }) => ({ stage: (image) => [stage(image), request(0)] });

  test.each([
    ["tries", () => ({}), { tries: 2 }, { tries: 1 }, "lost-revert"],
    ["reverts", alwaysPermanent, { reverts: false }, { tries: 2 }, "lost-revert"],
    ["permanent", alwaysTrial, { tries: 2, permanent: false }, { tries: 2 }, "wrong-image+permanent"],
  ])("passes only with the option %s", async (_, change, right, wrong, name) => {
    expect(await namesOf(change, right)).toEqual([]);
    expect(await namesOf(change, wrong)).toEqual([expect.stringContaining(name)]);
  });

  test("need not revert if it has no confirm", async () => {
    expect(await namesOf((plain) => ({ ...alwaysPermanent(plain), confirm: undefined }), {})).toEqual([]);
  });

  test("may run what is only staged if it has no request", async () => {
    expect(await namesOf((plain) => ({ ...stageAndRequest(plain), request: undefined }), { tries: 2 })).toEqual([]);
    const { failures } = await fuzz(stageAndRequest, { tries: 2 });
    expect(failures[0].message).toContain("staged, but not asked for");
  });

  test("must start a trial when nothing is cut", async () => {
    const { failures } = await fuzz(({ request }) => ({ request: (permanent) => void (permanent && request(1)) }), {});
    expect(failures[0].message).toContain("the old firmware runs in place of the trial");
  });

  test("is in a boot loop if firmware that was reverted comes back", async () => {
    const triesAgain = ({ boot, request }, bd) => ({
      boot() {
        // The fourth state ends the first trial. Then it asks for the other slot once more.
        const state = Buffer.alloc(256);
        const found = boot();
        bd.read(8, 0, state);
        if (state.includes('{"sequence":4,"confirmed":0}')) request(0);
        return found;
      },
    });
    expect(await namesOf(triesAgain, { tries: 2 }, { cuts: 0 })).toEqual([expect.stringMatching(/^boot-loop/)]);
  });

  test("may refuse only a damaged image", async () => {
    const refuse = () => {
      throw Object.assign(new Error("refused"), { code: "EINVAL" });
    };
    const checking = ({ stage, pack }) => ({
      stage: (image) => (Buffer.compare(pack(image.subarray(36)), image) === 0 ? stage(image) : refuse()),
    });
    const report = await fuzz(checking, { tries: 2 });
    expect(report.failures).toEqual([]);
    expect(report.refused).toBeGreaterThan(0);
    expect(await namesOf(() => ({ stage: refuse }), { tries: 2 })).toEqual(["stage-einval"]);
  });

  test("may fail a few boots, but no more than `reboots`", async () => {
    // Each failed boot sets a byte of a spare block, and the third starts the firmware.
    const slow = ({ boot }, bd) => ({
      boot() {
        const marks = new Uint8Array(2);
        bd.read(10, 0, marks);
        if (!marks.includes(0xff)) return bd.erase(10) ?? boot();
        bd.prog(10, marks.indexOf(0xff), new Uint8Array(1));
        return false;
      },
    });
    const more = { defines: { ...defines, ERASE_COUNT: 11 } };
    expect(await namesOf(slow, { tries: 2, reboots: 2 }, more)).toEqual([]);
    expect(await namesOf(slow, { tries: 2, reboots: 1 }, more)).toEqual(["brick"]);
  });

  test("is tried with every cut of every short workload", async () => {
    const more = { runs: undefined, bounded: 3, cuts: 1, faults: "NOOP" };
    expect(await fuzz(() => ({}), { tries: 2 }, more)).toMatchObject({ complete: true, failures: [] });
    const erasesItsState = ({ confirm }, bd) => ({
      confirm: () => [bd.eraseAt(8 * 256, 512), confirm()],
    });
    expect(await namesOf(erasesItsState, { tries: 2 }, { ...more, bounded: 4, exclude: ["corrupt"] })).toHaveLength(1);
  });

  test("gets images that end at the ends of sectors and of the slot", async () => {
    const sizes = new Set();
    await fuzz(
      ({ stage }) => ({ stage: (image) => [sizes.add(image.length), stage(image)] }),
      { tries: 2 },
      { runs: 100 },
    );
    expect([...sizes]).toEqual(expect.arrayContaining([255, 256, 257, 512, 768, 1023, 1024]));
    expect(Math.max(...sizes)).toBe(1024);
  });
});
