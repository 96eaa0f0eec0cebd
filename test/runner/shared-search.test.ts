// Helpers are played in this thread, so that what they send, and when it arrives, follows from a seed.
import fc from "fast-check";
import { expect, test } from "vitest";
import { randomStream } from "../../emubd/random.ts";
import { runJob } from "../../runner/run-job.ts";
import { FailureFound } from "../../runner/search/boots.ts";
import { Explorer } from "../../runner/search/explorer.ts";
import { interpret, program } from "./generated.ts";
import { jobOf, rigMaker, slotOf, subjectOf } from "./rigs.ts";

/** One thread's end of the channel. It hears of what was sent in order, but late, and with `lossy` not of all. */
function member(sent, random, lossy) {
  let heard = 0;
  return {
    hasHelpers: true,
    isWorthSending: () => random(3) > 0,
    publish: (findings) => void sent.push(structuredClone(findings)),
    receive() {
      if (lossy && heard < sent.length && random(6) === 0) heard++;
      return heard < sent.length && random(20) > 0 ? sent[heard++] : undefined;
    },
    claim: () => true,
    setDepth: () => {},
  };
}

async function helped(makeRig, job, seed, lossy) {
  const [sent, random, depthMax] = [[], randomStream(seed), job.schedule.depth];
  for (const _ of ["one helper", "another"]) {
    const options = { depthMax, checkLimits: () => {}, helps: true, exchange: member(sent, random, lossy) };
    const helper = new Explorer(makeRig(job.values), options);
    try {
      for (let depth = 1; depth <= Math.min(depthMax, 3); depth++) await helper.explore(depth, () => random(2) === 0);
    } catch (error) {
      if (!(error instanceof FailureFound)) throw error;
    }
  }
  return counted(makeRig, job, { shared: member(sent, random, lossy) });
}

async function counted(makeRig, job, hooks = {}) {
  const rig = makeRig(job.values);
  return { outcome: await runJob(job, () => rig, hooks), work: rig.work };
}

test.each([
  ["NOOP", "3"],
  ["OOO", "3"],
  ["TORN", "2"],
  ["REORDER", "2"],
  ["BEFORE", "exhaustive"],
])("under %s at -P%s, help changes nothing that a search reports", async (behavior, schedule) => {
  const seen = { spared: 0, failedAfterCut: 0 };
  const property = fc.asyncProperty(program, fc.nat(), fc.boolean(), async (generated, seed, lossy) => {
    const job = jobOf({ ...generated.defines, POWERLOSS_BEHAVIOR: behavior }, schedule);
    const makeRig = rigMaker(interpret(generated), {
      variantLimit: 4,
      statesMax: schedule === "exhaustive" ? 200 : 1 / 0,
    });
    const alone = await counted(makeRig, job);
    fc.pre(alone.outcome.search.ending !== "states");
    const together = await helped(makeRig, job, seed, lossy);
    expect(together.outcome).toEqual(alone.outcome);
    seen.spared += Number(together.work < alone.work);
    seen.failedAfterCut += Number(alone.outcome.failure?.cuts.length > 0);
  });
  await fc.assert(property, { seed: 6, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
  expect(Math.min(seen.spared, seen.failedAfterCut)).toBeGreaterThan(3);
});

test("a define that was read, or a cut that was sampled, only in a helper's subtree is still reported", async () => {
  const subject = subjectOf((device, boot) => {
    const marks = new Uint8Array(16);
    device.readAt(0, marks);
    // Only the third cut in a row can hit the long prog.
    const next = marks.indexOf(0xff);
    if (next < 2) device.progAt(next, Uint8Array.of(0xfe));
    else device.progAt(4, new Uint8Array(4));
    if (marks[4] === 0) boot.define(slotOf("A"));
  });
  const job = jobOf({ A: 1, POWERLOSS_BEHAVIOR: "TORN", PROG_RULE: "NOR" }, "3");
  const works = new Set();
  for (let seed = 0; seed < 40; seed++) {
    const { outcome, work } = await helped(rigMaker(subject, { variantLimit: 4 }), job, seed, false);
    expect(outcome.slotsRead).toContain(slotOf("A"));
    expect(outcome.search.sampled).toBe(true);
    works.add(work);
  }
  expect(works.size).toBeGreaterThan(1);
});

test("under --all-bugs, neither help, pruning nor a resume changes the failures", async () => {
  const failuresOf = ({ failure, laterFailures }) => [failure, laterFailures];
  let several = 0;
  const property = fc.asyncProperty(program, fc.nat(), async (generated, seed) => {
    const job = jobOf({ ...generated.defines, POWERLOSS_BEHAVIOR: "TORN" }, "2");
    const plain = interpret(generated);
    // Each write of a boot stands for a line of its own.
    let board = { writeCount: 0 };
    const boot = (given) => {
      board = given.device.board;
      return plain.boot(given);
    };
    const subject = { ...plain, boot, frames: () => [{ line: board.writeCount }] };
    const makeRig = (prune) => rigMaker(subject, { variantLimit: 3, allBugs: true, prune });
    const notes = [];
    const { outcome } = await counted(makeRig(true), job, { onProgress: (progress) => notes.push(progress) });
    fc.pre(outcome.failure !== undefined);
    expect((await helped(makeRig(true), job, seed, false)).outcome).toEqual(outcome);
    expect(failuresOf(await runJob(job, makeRig(false)))).toEqual(failuresOf(outcome));
    expect(failuresOf(await runJob({ ...job, resume: notes.at(-1) }, makeRig(true)))).toEqual(failuresOf(outcome));
    several += Number(outcome.laterFailures !== undefined);
  });
  await fc.assert(property, { seed: 6, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) });
  expect(several).toBeGreaterThan(3);
});
