// -Pexhaustive against a plain breadth-first search over whole states, which shares no code with Brownout.
import fc from "fast-check";
import { expect, test } from "vitest";
import { describeSearch } from "../../reports/search-notes.ts";
import { runJob } from "../../runner/run-job.ts";
import { jobOf, rigMaker, run, subjectOf } from "./rigs.ts";

const DISK_BYTES = 4;
const EEPROM = { PROG_RULE: "OVERWRITE", ERASE_COUNT: 1, ERASE_VALUE: 0 };

/**
 * One boot raises a count of boots, somewhere among its other writes. Those set a flag that the bug may depend on, or a
 * byte that is never read. At `limit` the count wraps, stays, or the boot writes nothing more.
 */
function boot({ limit, atLimit, bugAt, bugFlag, writes, raiseAt, flagAt }, read, write) {
  const count = read(0) + 256 * read(1);
  if (count === bugAt && (bugFlag === undefined || read(2) === bugFlag)) return "planted";
  if (count === limit && atLimit === "stop") return undefined;
  const next = count < limit ? count + 1 : atLimit === "wrap" ? 0 : count;
  for (let i = 0; i < writes; i++) {
    if (i === raiseAt % writes) write(0, [next & 0xff, next >> 8]);
    else if (i === flagAt % writes) write(2, [count % 2]);
    else write(3, [i % 2]);
  }
}

/** The fewest cuts after which a boot fails, or undefined if no state that cuts can reach fails. */
function fewestCuts(program, behavior) {
  const seen = new Set([0]);
  for (let [cuts, level] = [0, [0]]; level.length > 0; cuts++) {
    const next = [];
    for (const state of level) {
      const disk = new Uint8Array(Uint32Array.of(state).buffer);
      const whole = new Uint32Array(disk.buffer);
      const write = (offset, bytes) => {
        const before = whole[0];
        disk.set(bytes, offset);
        const left = behavior === "BEFORE" ? before : whole[0];
        if (!seen.has(left)) next.push(left);
        seen.add(left);
      };
      if (boot(program, (offset) => disk[offset], write)) return cuts;
    }
    level = next;
  }
}

const onDevice = (program) =>
  subjectOf((device) => {
    const byte = new Uint8Array(1);
    const read = (offset) => {
      device.read(0, offset, byte);
      return byte[0];
    };
    return boot(program, read, (offset, bytes) => device.prog(0, offset, Uint8Array.from(bytes)));
  });

const programs = (limit, writes) =>
  limit.chain((most) =>
    fc.record({
      limit: fc.constant(most),
      atLimit: fc.constantFrom("wrap", "stay", "stop"),
      // One past the limit is never reached.
      bugAt: fc.constantFrom(most, most, most + 1, most >> 1),
      bugFlag: fc.constantFrom(undefined, 0, 1),
      writes,
      raiseAt: fc.nat(99),
      flagAt: fc.nat(99),
    }),
  );
const behaviors = fc.constantFrom("NOOP", "BEFORE");
const between = (min, max) => fc.noBias(fc.integer({ min, max }));

async function compare(program, behavior) {
  const expected = fewestCuts(program, behavior);
  const defines = { ...EEPROM, ERASE_SIZE: DISK_BYTES, POWERLOSS_BEHAVIOR: behavior };
  const { failure, search } = await run(onDevice(program), defines, "exhaustive");
  expect([failure?.cuts.length, search.ending]).toEqual([expected, expected === undefined ? "closed" : "failure"]);
  return expected;
}

const DEEPEST = { limit: 300, atLimit: "wrap", bugAt: 300, writes: 100, raiseAt: 50, flagAt: 50 };

test.each([
  ["shallow", programs(between(1, 25), between(1, 100)), 60, [], 20],
  ["deep", programs(between(160, 300), between(12, 100)), 4, [[DEEPEST, "NOOP"]], 300],
])(
  "on %s subjects it finds the fewest cuts that fail, and proves only what holds",
  async (_, generated, runs, examples, depth) => {
    const found = [];
    const property = fc.asyncProperty(
      generated,
      behaviors,
      async (...drawn) => void found.push(await compare(...drawn)),
    );
    await fc.assert(property, {
      seed: 14,
      numRuns: Number(process.env.PROPERTY_RUNS ?? runs),
      examples,
      endOnFailure: true,
    });
    expect(found).toContain(undefined);
    expect(Math.max(...found.filter(Boolean))).toBeGreaterThanOrEqual(depth);
  },
);

test("a search of a fixed depth goes on after its count of cuts has overflowed", async () => {
  const subject = onDevice({ ...DEEPEST, bugAt: 180, raiseAt: 0 });
  expect((await run(subject, EEPROM, "200")).failure.cuts).toHaveLength(180);
});

test.each([true, false])(
  "a search ends in a proof once no sequence is as long as its depth; prune: %s",
  async (prune) => {
    const subject = onDevice({ limit: 3, atLimit: "stop", writes: 1, raiseAt: 0 });
    expect((await run(subject, EEPROM, "3", { prune })).search).toMatchObject({ ending: "depth" });
    expect((await run(subject, EEPROM, "9", { prune })).search).toMatchObject({ ending: "closed", depth: 4 });
  },
);

test("a search that is resumed in the middle of a depth reports what a whole one does", async () => {
  // Only the first write leads on to further cuts.
  const subject = subjectOf((device) => {
    const marks = new Uint8Array(2);
    device.read(0, 0, marks);
    for (let i = 0; i < 2; i++) if (marks[i] === 0) device.prog(0, i, Uint8Array.of(1));
  });
  const [job, notes] = [jobOf(EEPROM, "5"), []];
  const whole = await runJob(job, rigMaker(subject), { onProgress: (progress) => notes.push(progress) });
  expect(whole.search).toMatchObject({ ending: "closed", depth: 3 });
  for (const resume of notes)
    expect((await runJob({ ...job, resume }, rigMaker(subject))).search).toEqual(whole.search);
});

test.each([
  ["NOOP", "1", 4, 4, "--max-states ended the search after 4 of 10 cuts; the rest"],
  ["TORN", "1", 9, 8, "--max-states ended the search after 8 of 40 cuts; the rest"],
  ["NOOP", "2", 35, 22, "every sequence of up to 1 cut, and those of 2 that start at 2 of 10 cuts; the rest"],
])(
  "under %s, -P%s that is cut short says how many cuts it covered",
  async (behavior, schedule, statesMax, cuts, words) => {
    // The ledger makes each crash state a new one, and the boot reads all that is written.
    const subject = subjectOf((device) => {
      device.read(0, 0, new Uint8Array(64));
      const ledger = device.openLedger();
      const boots = ++ledger[0];
      for (let i = 0; i < 10; i++) {
        ledger[boots] = i + 1;
        device.prog(0, 6 * i, new Uint8Array(6).fill(boots));
      }
    });
    const defines = { ...EEPROM, ERASE_SIZE: 64, POWERLOSS_BEHAVIOR: behavior };
    const outcome = await run(subject, defines, schedule, { statesMax, variantLimit: 4 });
    expect([outcome.cuts, describeSearch(outcome.search, false)]).toEqual([cuts, expect.stringContaining(words)]);
  },
);
