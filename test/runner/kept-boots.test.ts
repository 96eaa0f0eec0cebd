import fc from "fast-check";
import { expect, test } from "vitest";
import { POWER_LOSS_BEHAVIORS } from "../../emubd/config.ts";
import { runJob } from "../../runner/run-job.ts";
import { KeptBoots } from "../../runner/search/kept-boots.ts";
import { boardProgram, interpret, interpretOnBoard, program } from "./generated.ts";
import { jobOf, rigMaker, slotOf, subjectOf } from "./rigs.ts";

/** Runs the searches one after another, as a thread does. `ran` has the boots that each really ran. */
async function inTurn(subject, jobs, kept, settings = {}) {
  const [outcomes, ran] = [[], []];
  const counting = {
    ...subject,
    boot(boot) {
      ran[ran.length - 1]++;
      return subject.boot(boot);
    },
  };
  for (const job of jobs) {
    ran.push(0);
    const family = kept?.open({ keepsBoots: true, ...job });
    outcomes.push(await runJob(job, rigMaker(counting, settings), { family }));
  }
  return { outcomes, ran };
}

const sum = (numbers) => numbers.reduce((a, b) => a + b);

test.each([
  ["one device", program, interpret],
  ["a board", boardProgram, interpretOnBoard],
])("on %s, the boots of other faults save work and change no outcome", async (_, programs, make) => {
  let saved = 0;
  const faults = fc.shuffledSubarray([...POWER_LOSS_BEHAVIORS], { minLength: 4 });
  const property = fc.asyncProperty(programs, faults, fc.constantFrom("1", "2"), async (generated, order, depth) => {
    const jobs = order.map((POWERLOSS_BEHAVIOR) => jobOf({ ...generated.defines, POWERLOSS_BEHAVIOR }, depth));
    const [subject, settings] = [make(generated), { variantLimit: 4 }];
    const alone = await inTurn(subject, jobs, undefined, settings);
    const together = await inTurn(subject, jobs, new KeptBoots(2 ** 26), settings);
    expect(together.outcomes).toEqual(alone.outcomes);
    saved += sum(alone.ran) - sum(together.ran);
  });
  await fc.assert(property, { seed: 5, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) });
  expect(saved).toBeGreaterThan(100);
});

/** Writes 20 marks. `check` is given the number that a boot finds. */
function marks(check = () => undefined) {
  return subjectOf((device, boot) => {
    const bytes = new Uint8Array(32);
    device.read(0, 0, bytes);
    for (let i = bytes.indexOf(255); i < 20; i++) device.prog(0, i, Uint8Array.of(0));
    return check(bytes.indexOf(255), boot);
  });
}
const under = (POWERLOSS_BEHAVIOR, A = 0) => jobOf({ ERASE_SIZE: 32, POWERLOSS_BEHAVIOR, A }, "1");

test("a boot that reads which fault it has is not shared, and nor is one with other defines", async () => {
  const reads = (name) =>
    marks((found, boot) => (found === 7 && boot.define(slotOf(name)) !== 0n ? "planted" : undefined));
  const messages = async (subject, jobs) =>
    (await inTurn(subject, jobs, new KeptBoots(2 ** 20))).outcomes.map(({ failure }) => failure?.message);
  const planted = [undefined, "planted"];
  expect(await messages(reads("POWERLOSS_BEHAVIOR"), [under("NOOP"), under("OOO")])).toEqual(planted);
  expect(await messages(reads("A"), [under("NOOP"), under("NOOP", 1)])).toEqual(planted);
});

test("the family that has waited longest makes room, and the last search of a family frees it", async () => {
  const ran = async (jobs) => (await inTurn(marks(), jobs, new KeptBoots(30_000))).ran;
  const last = { ...under("OOO"), keepsBoots: false };
  expect(await ran([under("NOOP"), last, under("OOO")])).toEqual([21, 1, 21]);
  expect(await ran([under("NOOP"), under("NOOP", 1), under("OOO", 1), under("OOO")])).toEqual([21, 21, 1, 21]);
});
