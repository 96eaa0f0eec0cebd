import * as fc from "fast-check";
import { expect, test } from "vitest";
import { LEDGER_BYTES } from "../../emubd/config.ts";
import { Code, OPERATIONS_MAX, Progress } from "../../src/models/progress.ts";

/** Its state is a hash of all that has happened. */
const stir = (state, number) => (Math.imul(state, 31) + number) | 0;
const model = {
  apply: (state, { number }) => stir(state, number),
  refused: (state) => [stir(state, -1)],
  reboot: (state) => [stir(state, -2)],
};
const script = (index, state) => ({ op: "add", number: index + (state & 3) });
const AFTER = {
  [Code.done]: (state, operation) => model.apply(state, operation),
  [Code.skipped]: (state) => state,
  [Code.refused]: (state) => stir(state, -1),
  [Code.rebooted]: (state) => stir(state, -2),
};

/** Returns the ledger that these codes leave, and the position before each of them and after the last. */
function walk(codes) {
  const [progress, ledger] = [new Progress(model, script, 1), new Uint8Array(LEDGER_BYTES)];
  progress.load(ledger);
  progress.noteMounted();
  const positions = codes.map((code) => {
    if (code !== Code.rebooted) progress.noteInFlight();
    const { position } = progress;
    progress.append(code, AFTER[code](position.state, position.inFlight));
    return position;
  });
  return { progress, ledger, positions: [...positions, progress.position] };
}

const runs = fc.tuple(fc.constantFrom(Code.done, ...Object.keys(AFTER).map(Number)), fc.integer({ min: 1, max: 90 }));
const logs = fc
  .array(runs, { maxLength: 25, size: "max" })
  .map((all) => all.flatMap(([code, n]) => Array(n).fill(code)));

test("a ledger gives its position, wherever the progress was before", () => {
  const property = fc.property(logs, logs, fc.nat(), (first, second, shared) => {
    const [before, wanted] = [walk(first), walk([...first.slice(0, shared % (first.length + 1)), ...second])];
    before.progress.load(wanted.ledger.slice());
    expect(before.progress.position).toEqual(wanted.progress.position);
    expect([...before.progress.states()]).toEqual([...wanted.progress.states()]);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("the states that are not kept are worked out again, in any order, and a fork goes on from any of them", () => {
  const property = fc.property(logs, fc.array(fc.nat()), (codes, picks) => {
    const { progress, positions } = walk(codes);
    for (const position of picks.map((pick) => positions[pick % positions.length])) {
      expect(progress.stateAt(position.length)).toBe(position.state);
      const fork = progress.fork(position, () => "another");
      expect(fork.next()).toEqual(position.inFlight ?? "another");
      expect(fork.codes).toEqual(codes.slice(0, position.length).filter((code) => code !== Code.rebooted));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("the longest workload fits in the ledger if it succeeds, and one that does not fit is an error", () => {
  expect(walk(Array(OPERATIONS_MAX).fill(Code.done)).progress.index).toBe(OPERATIONS_MAX);
  expect(() => walk(Array(LEDGER_BYTES).fill(Code.refused))).toThrow("too long for the ledger");
});
