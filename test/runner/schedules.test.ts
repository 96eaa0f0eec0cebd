import { expect, test } from "vitest";
import { mix } from "../../emubd/random.ts";
import { diagnose } from "../../runner/diagnose.ts";
import { ReuseTable } from "../../runner/reuse.ts";
import { shrink } from "../../runner/shrink/shrink.ts";
import { jobOf, rigMaker, run, slotOf, subjectOf } from "./rigs.ts";

const ROOMY = { ERASE_SIZE: 64, ERASE_COUNT: 16 };
const at = (failure) => failure.cuts.map((cut) => cut.at);

/** Makes `writes` erases in every boot, and tells how far each boot came. */
function erasing(writes, reached = []) {
  return subjectOf((device) => {
    reached.push(0);
    for (let i = 1; i <= writes; i++) {
      reached[reached.length - 1] = i;
      device.erase(0);
    }
  });
}

test.each([
  ["none", [5]],
  ["linear", [1, 2, 3, 4, 5, 5]],
  ["log", [1, 2, 4, 5]],
  ["{3,1}", [3, 1, 5]],
  [":24", [2, 4, 5]],
  ["{9,1}", [5]],
])("-P%s cuts the boots at %j", async (schedule, expected) => {
  const reached = [];
  const outcome = await run(erasing(5, reached), {}, schedule);
  expect(reached).toEqual(expected);
  expect(outcome).toMatchObject({ cuts: expected.length - 1, boots: expected.length });
});

test("a depth counts every sequence, and boots once for states that look alike", async () => {
  expect(await run(erasing(5), {}, "3")).toMatchObject({ cuts: 5 + 25 + 125, boots: 1 });
  expect(await run(erasing(5), {}, "3", { prune: false })).toMatchObject({ cuts: 155, boots: 156 });
});

test("the io schedule finds an ignored error, and passes code that retries", async () => {
  const store = (retries) =>
    subjectOf((device) => {
      const byte = Uint8Array.of(7);
      if (device.tryProg(0, 0, 1, byte, 0) !== 0 && retries) device.prog(0, 0, byte);
      while (device.tryRead(0, 0, 1, byte, 0) !== 0);
      return byte[0] === 7 ? undefined : "lost";
    });
  expect((await run(store(false), {}, "io")).failure).toMatchObject({ message: "lost", ioError: [1, 1] });
  expect(await run(store(true), {}, "io")).toMatchObject({ failure: undefined, boots: 3 });
});

/** Appends marks to a log. It fails on finding exactly `fatal` of them, and in another way on finding 3. */
const appending = (fatal) =>
  subjectOf((device, boot) => {
    const log = new Uint8Array(1000);
    device.readAt(0, log);
    const found = log.indexOf(0xff);
    boot.output?.(`found ${found}\n`);
    if (found === fatal) return "fatal";
    if (found === 4) return "another bug";
    for (let i = found; i < 900; i++) device.progAt(i, Uint8Array.of(0));
  });

test("a failure of many cuts shrinks to the same failure, not to a smaller other one", async () => {
  const [subject, job] = [appending(465), jobOf(ROOMY, "linear")];
  const { failure } = await run(subject, ROOMY, "linear");
  expect(failure.cuts).toHaveLength(30);
  const shrunk = await diagnose(job, failure, rigMaker(subject));
  expect(shrunk).toMatchObject({
    message: "fatal",
    repeats: true,
    originalCuts: failure.cuts,
    output: "found 0\n--- boot 2 ---\nfound 465\n",
  });
  expect(at(shrunk)).toEqual([465]);
  expect((await diagnose(job, failure, rigMaker(subject, { shrink: false }))).cuts).toEqual(failure.cuts);
});

test("shrinking takes away damage that the failure does not need", async () => {
  const subject = subjectOf((device) => {
    const first = new Uint8Array(1);
    device.read(0, 0, first);
    if (first[0] !== 0xff) return "dirty";
    device.prog(0, 0, new Uint8Array(4));
  });
  const job = jobOf({ POWERLOSS_BEHAVIOR: "TORN" }, "linear");
  const found = { message: "dirty", signature: "dirty", cuts: [{ at: 1, variant: 3n }] };
  expect((await diagnose(job, found, rigMaker(subject))).cuts).toEqual([{ at: 1, variant: 0n }]);
});

test("a failure that does not come back is marked so", async () => {
  const found = { message: "gone", signature: "gone", cuts: [{ at: 1, variant: 0n }] };
  expect(await diagnose(jobOf({}, "linear"), found, rigMaker(erasing(2)))).toMatchObject({ ...found, repeats: false });
});

test("an outcome stands only for permutations that agree on every define that was read", async () => {
  // B is read only in a boot that follows a cut.
  const subject = subjectOf((device, boot) => {
    const mark = new Uint8Array(1);
    device.read(0, 0, mark);
    if (mark[0] === 0) return boot.define(slotOf("B")) === 2n ? "B is 2" : undefined;
    device.prog(0, 0, Uint8Array.of(0));
  });
  const reuses = async (schedule, other) => {
    const table = new ReuseTable();
    table.add(jobOf({ A: 1, B: 1 }, schedule), await run(subject, { A: 1, B: 1 }, schedule));
    return table.find(jobOf({ A: 1, B: 1, ...other }, schedule)) !== undefined;
  };
  for (const schedule of ["linear", "1"]) {
    expect(await reuses(schedule, { A: 2 })).toBe(true);
    for (const other of [
      { B: 2 },
      { POWERLOSS_BEHAVIOR: "TORN" },
      { ERASE_VALUE: 0 },
      { TEAR_SIZE: 2 },
      { TEAR_OPS: "PROG" },
    ])
      expect(await reuses(schedule, other)).toBe(false);
  }
  expect(await reuses("none", { B: 2, POWERLOSS_BEHAVIOR: "TORN" })).toBe(true);
});

test("a failure that no edit of its cuts can keep is found again with fewer", async () => {
  // The disk holds a hash of all cuts so far, and the number of boots. One state in 97 fails, from the fourth boot on.
  const subject = subjectOf((device) => {
    const state = new Int32Array(device.openLedger().buffer, 0, 2);
    if (state[1]++ >= 3 && mix(state[0]) % 97 === 0) return "rare";
    for (let i = 0; i < 400; i++) {
      state[0] = mix(state[0], i);
      device.erase(0);
    }
  });
  const { failure } = await run(subject, {}, "linear");
  expect(failure.cuts.length).toBeGreaterThan(5);
  const shrunk = await shrink(rigMaker(subject)(jobOf({}, "linear").values), failure, false, 600);
  expect([shrunk.message, shrunk.cuts.length]).toEqual(["rare", 3]);
});
