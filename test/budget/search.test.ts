import fc from "fast-check";
import pLimit from "p-limit";
import { describe, expect, test } from "vitest";
import { POWER_LOSS_BEHAVIORS } from "../../emubd/config.ts";
import { budgetLines } from "../../reports/budget-notes.ts";
import { CutOrder } from "../../runner/budget/cut-order.ts";
import { BudgetExecutor } from "../../runner/budget/executor.ts";
import { addCoverage } from "../../runner/budget/progress.ts";
import { runJob } from "../../runner/run-job.ts";
import { KeptBoots } from "../../runner/search/kept-boots.ts";
import { replayCuts } from "../../runner/sequence.ts";
import { boardProgram, interpret, interpretOnBoard, program } from "../runner/generated.ts";
import { jobOf, rigMaker, run, slotOf, subjectOf } from "../runner/rigs.ts";
import { DEVICE, logger, SAMPLES } from "./logger.ts";

const ENOUGH = { operations: Number.POSITIVE_INFINITY };

/** Runs the searches in this thread. `delay` says for how many ticks each turn's result is held back. */
async function share(subject, jobs, budget, { settings = {}, delay = () => 0, kept = undefined, ...options } = {}) {
  let work = 0;
  const oneAtATime = pLimit(1);
  const inner = {
    async run(job) {
      const outcome = await oneAtATime(() => {
        const family = kept?.open({ ...job, keepsBoots: true });
        return runJob(structuredClone(job), rigMaker(subject, settings), { family });
      });
      work += outcome.turn.work;
      for (let ticks = delay(); ticks > 0; ticks--) await 0;
      return outcome;
    },
  };
  const selection = { testCase: {} };
  const plan = jobs.map((job, index) => ({ job: { ...job, index }, selection }));
  const executor = new BudgetExecutor(inner, plan, { budget, threads: 1, keepGoing: true, reuse: true, ...options });
  const outcomes = await Promise.all(plan.map(({ job }) => executor.run(job)));
  return { outcomes, work, saved: JSON.parse(JSON.stringify(executor.saved)), unfinished: executor.unfinished };
}

describe.each(POWER_LOSS_BEHAVIORS)("under %s", (behavior) => {
  test.each([
    ["one device", program, interpret, 40],
    ["a board", boardProgram, interpretOnBoard, 20],
  ])("on %s, enough budget equals the full search, at once or in many sittings", async (_, programs, make, runs) => {
    const seen = { passed: 0, failedAfterCut: 0, resumed: 0 };
    const property = fc.asyncProperty(programs, fc.constantFrom("1", "2", "2"), async (generated, depth) => {
      const [subject, defines] = [make(generated), { ...generated.defines, POWERLOSS_BEHAVIOR: behavior }];
      const [job, settings] = [jobOf(defines, depth), { variantLimit: 4 }];
      const full = await run(subject, defines, depth, settings);
      let sitting: Awaited<ReturnType<typeof share>> | undefined;
      for (let operations = 1; sitting?.unfinished !== false; operations += 200) {
        seen.resumed += Number(sitting !== undefined);
        sitting = await share(subject, [job], { operations }, { settings, resumed: sitting?.saved });
        if (sitting.unfinished) expect(sitting.outcomes[0].search.ending).toBe("budget");
      }
      for (const { outcomes } of [await share(subject, [job], ENOUGH, { settings }), sitting]) {
        const [{ failure, cuts, search }] = outcomes;
        expect(failure?.cuts.length).toBe(full.failure?.cuts.length);
        if (failure) expect(await replayCuts(rigMaker(subject)(job.values), failure.cuts)).toEqual(failure);
        else expect([cuts, { ...search, budget: undefined }]).toEqual([full.cuts, full.search]);
      }
      seen.passed += Number(full.failure === undefined);
      seen.failedAfterCut += Number(full.failure?.cuts.length > 0);
    });
    await fc.assert(property, { seed: 21, numRuns: Number(process.env.PROPERTY_RUNS ?? runs) });
    expect(seen.passed).toBeGreaterThan(0);
    expect(seen.resumed).toBeGreaterThan(0);
    if (make === interpret) expect(seen.failedAfterCut).toBeGreaterThan(0);
  });
});

describe("a logger with 2,000 harmless writes", () => {
  // The full search takes 5 million under NOOP.
  const SMALL = { operations: 500_000 };
  const jobFor = (behavior) => jobOf({ ...DEVICE, POWERLOSS_BEHAVIOR: behavior }, "1");

  test.each([
    ["erases the only settings", "NOOP", "the settings are lost"],
    ["marks the archive too early", "NOOP", "the archive is lost"],
    ["trusts torn settings", "TORN", "the settings are damaged"],
  ])("a small budget finds that it %s", async (bug, behavior, message) => {
    const job = jobFor(behavior);
    const [{ failure, boots }] = (await share(logger(bug), [job], SMALL)).outcomes;
    expect(failure.message).toBe(message);
    expect(boots).toBeLessThan(SAMPLES / 50);
    expect(await replayCuts(rigMaker(logger(bug))(job.values), failure.cuts)).toEqual(failure);
  });

  test.each(["NOOP", "TORN"])("its correct twin passes that budget under %s, and claims little", async (behavior) => {
    const { outcomes, work } = await share(logger(), [jobFor(behavior)], SMALL);
    const [{ failure, cuts, boots, search }] = outcomes;
    expect([failure, search.ending, search.depth]).toEqual([undefined, "budget", 0]);
    expect(search.budget.kinds.tried).toBe(search.budget.kinds.total);
    expect(search.budget.cuts.full).toBe(cuts);
    expect(boots).toBeLessThan(SAMPLES / 20);
    expect(work / 8 / SMALL.operations).toBeCloseTo(1, 1);
  });
});

/** Writes A marks, and notes in `log` how many it found and whether it came to its end. It reads B only after cut 7. */
function marks(log = [], failsAt = undefined) {
  return subjectOf((device, boot) => {
    const [bytes, total] = [new Uint8Array(256), Number(boot.define(slotOf("A")))];
    device.read(0, 0, bytes);
    const entry = { found: bytes.indexOf(255), whole: false };
    log.push(entry);
    if (entry.found === 7 && Number(boot.define(slotOf("B"))) === failsAt) return "planted";
    for (let i = entry.found; i < total; i++) device.prog(0, i, Uint8Array.of(0));
    entry.whole = true;
  });
}
const marksJob = (A, B = 0) => jobOf({ ERASE_SIZE: 256, A, B }, "1");

test("the cuts that it counts were really booted, in full or in short", async () => {
  for (const operations of [1, 40_000, 70_000, 120_000]) {
    const log = [];
    const [{ search }] = (await share(marks(log), [marksJob(200)], { operations })).outcomes;
    const distinct = (entries) => new Set(entries.map(({ found }) => found).filter(Boolean)).size;
    const { full, short, total } = search.budget.cuts;
    expect([total, full + short]).toEqual([200, distinct(log)]);
    expect(full).toBeLessThanOrEqual(distinct(log.filter(({ whole }) => whole)));
    expect(full > 0).toBe(operations > 1);
  }
});

test("a long search does not starve those after it, and short ones finish", async () => {
  const { outcomes } = await share(marks(), [marksJob(250), marksJob(249), marksJob(5)], { operations: 300_000 });
  expect(outcomes.map(({ search }) => search.ending)).toEqual(["budget", "budget", "depth"]);
  expect(outcomes[1].cuts).toBeGreaterThan(outcomes[0].cuts / 3);
});

test("the result of a budget of work does not depend on the threads, or on which of them is quicker", async () => {
  const jobs = [40, 90, 200, 10, 150, 60].flatMap((count) => [marksJob(count, 0), marksJob(count, 1)]);
  for (const keepGoing of [true, false]) {
    const using = async (threads, delays) => {
      const options = { threads, keepGoing, delay: () => delays.pop() ?? 0 };
      return (await share(marks([], 1), jobs, { operations: 400_000 }, options)).outcomes;
    };
    const alone = await using(1, []);
    expect(new Set(alone.map(({ search }) => search.ending))).toContain("failure");
    expect(new Set(alone.map(({ search }) => search.ending))).toContain("budget");
    for (const threads of [2, 7])
      expect(await using(threads, fc.sample(fc.nat(3000), { seed: threads, numRuns: 60 }))).toEqual(alone);
  }
});

test("the boots that a thread has kept change nothing that a budget of work reports", async () => {
  const jobs = ["NOOP", "OOO", "TORN"].map((POWERLOSS_BEHAVIOR) => jobOf({ ERASE_SIZE: 256, POWERLOSS_BEHAVIOR }, "1"));
  const using = async (kept) => {
    const log = [];
    const subject = probedMarks((found) => found % 50 === 49, log);
    return { ...(await share(subject, jobs, { operations: 1_500_000 }, { kept })), log };
  };
  const [without, withKept] = [await using(undefined), await using(new KeptBoots(2 ** 24))];
  expect([withKept.outcomes, withKept.saved]).toEqual([without.outcomes, without.saved]);
  expect(withKept.log.length).toBeLessThan(without.log.length / 1.5);
});

describe("going on past failures", () => {
  const settings = { allBugs: true, variantLimit: 4 };
  const failuresOf = ({ failure, laterFailures = [] }) => (failure ? [failure, ...laterFailures] : []);

  test.each(POWER_LOSS_BEHAVIORS)("under %s, many sittings find the bugs of the full search", async (behavior) => {
    let failed = 0;
    const property = fc.asyncProperty(program, fc.constantFrom("1", "2"), async (generated, depth) => {
      const [subject, defines] = [interpret(generated), { ...generated.defines, POWERLOSS_BEHAVIOR: behavior }];
      const job = jobOf(defines, depth);
      const full = await run(subject, defines, depth, settings);
      let sitting: Awaited<ReturnType<typeof share>> | undefined;
      for (let operations = 1; sitting?.unfinished !== false; operations += 400)
        sitting = await share(subject, [job], { operations }, { settings, resumed: sitting?.saved });
      const [outcome] = sitting.outcomes;
      const bugs = (one) => new Set(failuresOf(one).map(({ signature, cuts }) => `${signature} ${cuts.length}`));
      expect([bugs(outcome), outcome.cuts]).toEqual([bugs(full), full.cuts]);
      for (const failure of failuresOf(outcome))
        expect(await replayCuts(rigMaker(subject)(job.values), failure.cuts)).toEqual(failure);
      failed += Number(full.failure !== undefined);
    });
    await fc.assert(property, { seed: 21, numRuns: Number(process.env.PROPERTY_RUNS ?? 30) });
    expect(failed).toBeGreaterThan(0);
  });

  test("each window is reported once, by its first cut, and one does not hide another that fails alike", async () => {
    let line = 0;
    const subject = subjectOf((device) => {
      const bytes = new Uint8Array(2048);
      device.read(0, 0, bytes);
      const found = bytes.indexOf(255);
      if ((found >= 100 && found < 140) || found === 1500) return "unsafe";
      for (line = found; line < 2000; line++) device.prog(0, line, Uint8Array.of(0));
    });
    const frames = () => [{ line: line > 99 && line < 139 ? line % 5 : line === 1499 ? 7 : line === 99 ? 8 : 9 }];
    const job = jobOf({ ERASE_SIZE: 2048 }, "1");
    const [outcome] = (await share({ ...subject, frames }, [job], { operations: 1_000_000 }, { settings })).outcomes;
    expect(outcome.search.ending).toBe("budget");
    expect(failuresOf(outcome).map(({ cuts }) => cuts[0].at)).toEqual([100, 1500]);
  });
});

test("one search stands for others only while it has read no define in which they differ", async () => {
  const differing = await share(marks([], 2), [marksJob(30, 0), marksJob(30, 1), marksJob(30, 2)], ENOUGH);
  expect(differing.outcomes.map(({ failure }) => failure?.message)).toEqual([undefined, undefined, "planted"]);
  const alike = await share(marks([], 2), [marksJob(6, 0), marksJob(6, 2)], ENOUGH);
  expect(alike.outcomes.map(({ cuts, search }) => [cuts, search.ending])).toEqual(Array(2).fill([6, "depth"]));
  expect(alike.outcomes[1].boots).toBe(1);
});

test("once the time is up, each search still has its uncut boot and no more", async () => {
  const log = [];
  const { outcomes } = await share(marks(log), [marksJob(20), marksJob(30)], { seconds: 0 });
  expect(log).toEqual(Array(2).fill({ found: 0, whole: true }));
  const budget = outcomes.reduce((sum, { search }) => addCoverage(sum, search.budget, false), undefined);
  expect(budgetLines({ budget })).toEqual([
    "budget: 0 of 50 cuts in full; only the uncut boot in 2 runs; 0 of 2 searches finished",
  ]);
});

test("a summary says all kinds only if it knows of all", () => {
  const some = { kinds: { tried: 37, total: 37 }, cuts: { full: 412, short: 0, total: 5200 } };
  const budget = addCoverage(undefined, some, false);
  expect(budgetLines({ budget })[0]).toContain("all 37 kinds of cut; 412 of 5,200 cuts in full;");
  expect(budgetLines({ budget, stopped: "interrupt" })[0]).not.toContain("all");
  addCoverage(budget, { cuts: { full: 0, short: 0, total: 9 } }, false);
  expect(budgetLines({ budget })[0]).not.toContain("all");
});

/** Writes 200 marks from two lines in turn. Its recovery reaches a piece of code of its own if `isRare` says so. */
function probedMarks(isRare, log = []) {
  const counters = new Uint8Array(40);
  let line = 0;
  const subject = subjectOf((device, boot) => {
    const bytes = new Uint8Array(256);
    device.read(0, 0, bytes);
    const found = bytes.indexOf(255);
    if (boot.probe === "edges") counters[isRare(found) ? 37 : 2] += 128;
    for (let i = found; i < 200; i++) {
      line = 1 + (i % 2);
      device.prog(0, i, Uint8Array.of(0));
    }
    // A long check makes short boots worth while.
    for (let i = 0; i < 5000; i++) device.read(0, 0, bytes.subarray(0, 1));
    log.push(found);
  });
  return { ...subject, frames: () => [{ line }], probed: () => new Int32Array(counters.buffer) };
}

test("a cut whose recovery reaches new code has its whole boot at once", async () => {
  const wholeBoots = async (isRare) => {
    const log = [];
    const { outcomes } = await share(probedMarks(isRare, log), [marksJob(0)], { operations: 480_000 });
    expect(outcomes[0].search.budget.cuts).toMatchObject({ short: 200 - outcomes[0].cuts });
    return log;
  };
  const usual = await wholeBoots(() => false);
  const passedOver = Array.from({ length: 150 }, (_, i) => i).find((found) => !usual.includes(found));
  expect(await wholeBoots((found) => found === passedOver)).toContain(passedOver);
});

test("a kind whose recovery reaches new code gets a larger share", async () => {
  const favoured = async (isRare) =>
    (await share(probedMarks(isRare), [marksJob(0)], { operations: 150_000 })).saved[0].progress.favoured;
  expect(await favoured((found) => found % 2 === 1)).toEqual([[expect.any(Number), 1]]);
  expect(await favoured(() => false)).toEqual([]);

  const cuts = Array.from({ length: 40 }, (_, index) => ({ index, kind: index % 2, detail: 0 }));
  const order = new CutOrder(cuts, [[1, 1]]);
  const all = cuts.map((_, position) => order.at(position));
  const kindsIn = (wanted) => all.flatMap(({ cut, batch }) => (batch === wanted ? cut.kind : [])).sort();
  expect([kindsIn(0), kindsIn(1)]).toEqual([
    [0, 1],
    [0, 1, 1, 1, 1],
  ]);
  expect(new Set(all.map(({ cut }) => cut)).size).toBe(40);
});

test("a subject whose first boot changes from turn to turn fails as not deterministic", async () => {
  let boots = 0;
  const subject = subjectOf((device) => {
    for (let i = boots++; i >= 0; i--) device.erase(0);
  });
  const [{ failure }] = (await share(subject, [jobOf({}, "1")], ENOUGH)).outcomes;
  expect(failure.signature).toBe("not deterministic");
});
