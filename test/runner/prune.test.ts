import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { POWER_LOSS_BEHAVIORS } from "../../emubd/config.ts";
import { DEFAULT_SETTINGS } from "../../runner/job.ts";
import { replayCuts } from "../../runner/sequence.ts";
import { boardProgram, interpret, interpretOnBoard, program } from "./generated.ts";
import { jobOf, rigMaker, run, subjectOf } from "./rigs.ts";

/** The plainest search there is: it really cuts the power, and keeps nothing from one sequence to the next. */
async function bruteForce(subject, job, depth, variantLimit) {
  const makeRig = () => rigMaker(subject)(job.values);
  let level = [[]];
  let cuts = 0;
  for (let done = 0; done <= depth; done++) {
    const next = [];
    for (const path of level) {
      const rig = makeRig();
      for (const cut of path) await rig.boot({ cutAt: cut.at, variant: cut.variant });
      const { device } = rig;
      const onward = [];
      const note = () => {};
      device.recorder = {
        write: (write) =>
          onward.push(
            ...device.board.power
              .chooseVariants(write, device.writeCount, variantLimit)
              .variants.map((variant) => [...path, { at: device.writeCount, variant }]),
          ),
        ...{ refusedErase: note, sync: note, poke: note },
      };
      if ((await rig.boot()) !== "finished") return { failure: path };
      next.push(...onward);
    }
    if (done < depth) cuts += next.length;
    level = next;
  }
  return { cuts };
}

describe.each(POWER_LOSS_BEHAVIORS)("under %s", (behavior) => {
  test.each([
    ["one device", program, interpret, 120],
    ["a board", boardProgram, interpretOnBoard, 60],
  ])(
    "on %s, a search gives the same verdict and cut count pruned, unpruned, forgetful and by brute force",
    async (_, programs, subjectFor, runs) => {
      const depth = ["NOOP", "OOO", "BEFORE"].includes(behavior) ? 3 : 2;
      const verdicts = { passed: 0, failedAfterCut: 0, pruned: 0 };
      const property = fc.asyncProperty(programs, async (generated) => {
        const [subject, defines] = [subjectFor(generated), { ...generated.defines, POWERLOSS_BEHAVIOR: behavior }];
        const search = (settings) => run(subject, defines, String(depth), { variantLimit: 4, ...settings });
        const [pruned, unpruned, forgetful] = [
          await search({}),
          await search({ prune: false }),
          await search({ memoryBytes: 6000 }),
        ];
        for (const other of [pruned, forgetful])
          expect([other.cuts, other.failure]).toEqual([unpruned.cuts, unpruned.failure]);
        const plain = await bruteForce(subject, jobOf(defines, "none"), depth, 4);
        expect(pruned.failure?.cuts).toEqual(plain.failure);
        if (pruned.failure === undefined) expect(pruned.cuts).toBe(plain.cuts);
        else
          expect(await replayCuts(rigMaker(subject)(jobOf(defines, "none").values), pruned.failure.cuts)).toEqual(
            pruned.failure,
          );
        verdicts.passed += Number(pruned.failure === undefined);
        verdicts.failedAfterCut += Number(pruned.failure?.cuts.length > 0);
        verdicts.pruned += Number(pruned.boots < unpruned.boots);
      });
      await fc.assert(property, { seed: 4, numRuns: Number(process.env.PROPERTY_RUNS ?? runs) });
      for (const seen of Object.values(verdicts)) expect(seen).toBeGreaterThan(3);
    },
  );

  test("what an exhaustive search proves, a deeper plain search bears out", async () => {
    let proofs = 0;
    const property = fc.asyncProperty(program, async (generated) => {
      const [subject, defines] = [interpret(generated), { ...generated.defines, POWERLOSS_BEHAVIOR: behavior }];
      const settings = { variantLimit: 3, statesMax: 60, memoryBytes: 400_000 };
      const exhaustive = await run(subject, defines, "exhaustive", settings);
      if (exhaustive.search.ending !== "closed") return;
      proofs++;
      const deeper = await run(subject, defines, String(exhaustive.search.depth + 4), { variantLimit: 3 });
      expect(deeper.failure).toBeUndefined();
    });
    await fc.assert(property, { seed: 5, numRuns: Number(process.env.PROPERTY_RUNS ?? 60) });
    expect(proofs).toBeGreaterThan(3);
  });
});

/** Each boot marks one more byte and then writes elsewhere, so it takes `cuts` cuts to reach the bug. */
const failsAfter = (cuts) =>
  subjectOf((device) => {
    const marks = new Uint8Array(16);
    device.readAt(0, marks);
    const count = marks.indexOf(0xff);
    if (count === cuts) return "deep";
    if (count < 12) device.progAt(count, Uint8Array.of(0));
  });

test("an exhaustive search finds a bug that takes many cuts, and proves its absence", async () => {
  expect((await run(failsAfter(9), {}, "exhaustive")).failure.cuts).toHaveLength(9);
  expect(await run(failsAfter(13), {}, "exhaustive")).toMatchObject({ cuts: 12, search: { ending: "closed" } });
});

test.each([
  ["states", { statesMax: 4 }],
  ["time", { timeSeconds: 1e-9 }],
  ["memory", { memoryBytes: 9000 }],
])("a search that %s ends is no proof, and is not reused", async (ending, settings) => {
  const outcome = await run(failsAfter(9), {}, "exhaustive", settings);
  expect(outcome.search.ending).toBe(ending);
  expect(outcome.search.depth).toBeLessThan(9);
  expect(outcome.slotsRead).toBeUndefined();
});

test("a subject that is not deterministic is reported, and one that is passes", async () => {
  let calls = 0;
  const writer = (value) =>
    subjectOf((device) => {
      device.erase(0);
      device.prog(0, 0, Uint8Array.of(value()));
    }, false);
  expect(
    (
      await run(
        writer(() => calls++),
        {},
        "2",
      )
    ).failure.message,
  ).toContain("not deterministic");
  expect(
    (
      await run(
        writer(() => 1),
        {},
        "2",
        DEFAULT_SETTINGS,
      )
    ).failure,
  ).toBeUndefined();
});
