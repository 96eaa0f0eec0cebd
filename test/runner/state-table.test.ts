import fc from "fast-check";
import { expect, test } from "vitest";
import { Device } from "../../emubd/device.ts";
import { FIRST_DATA_PAGE } from "../../emubd/store.ts";
import { capture, pack, sameObservation, unpack } from "../../runner/search/observation.ts";
import { SEGMENT_BYTES, SegmentPool } from "../../runner/search/segments.ts";
import { StateTable } from "../../runner/search/state-table.ts";

const BLOCK_BYTES = 9 * SEGMENT_BYTES;
const newDevice = () => new Device({ eraseSize: BLOCK_BYTES, eraseCount: 2, progSize: 1, progRule: "OVERWRITE" });
const nearEdge = fc
  .tuple(fc.nat(4), fc.nat(8))
  .map(([segment, more]) => Math.max(segment * SEGMENT_BYTES - 4 + more, 0));
const edits = fc.array(fc.record({ block: fc.nat(1), offset: nearEdge, value: fc.nat(2) }), { maxLength: 3 });

test("a table tells states apart by exactly the bytes that they showed, over many segments", () => {
  const outcomes = { found: 0, missed: 0 };
  const states = fc.array(edits, { minLength: 20, maxLength: 40 });
  const property = fc.property(states, fc.nat(3), nearEdge, (generated, skipped, length) => {
    const [device, pool, table, known] = [newDevice(), new SegmentPool(), new StateTable(), new Map()];
    const { store } = device.medium;
    for (const state of generated) {
      const trial = store.beginTrial();
      for (const { block, offset, value } of state) device.prog(block, offset, Uint8Array.of(value));
      // How much of the second block is read depends on the first.
      const [first, rest] = [2 * SEGMENT_BYTES + 1, 1 + length + (device.peek(0)[SEGMENT_BYTES] % 2)];
      const shown = Buffer.concat([device.peek(0).subarray(skipped, first), device.peek(1).subarray(0, rest)]);
      const expected = known.get(shown.toString("hex"));
      expect(table.find(store)).toBe(expected);
      outcomes[expected ? "found" : "missed"]++;
      const footprint = [FIRST_DATA_PAGE, skipped, first - skipped, FIRST_DATA_PAGE + 1, 0, rest];
      const entry = { seen: capture(store, store.snapshot(), footprint, pool) };
      expect(shown.equals(new Uint8Array(pack(entry.seen).buffer))).toBe(true);
      expect(sameObservation(unpack(pack(entry.seen), new SegmentPool()), entry.seen)).toBe(true);
      expect(table.add(entry) === (expected ?? entry)).toBe(true);
      known.set(shown.toString("hex"), expected ?? entry);
      store.endTrial(trial);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
  expect(Math.min(outcomes.found, outcomes.missed)).toBeGreaterThan(100);
});

test("equal segments are kept once, and those that only hash alike are not confused", () => {
  const pool = new SegmentPool();
  const [first, second] = pool.split(new ArrayBuffer(2 * SEGMENT_BYTES), 2 * SEGMENT_BYTES);
  expect(second).toBe(first);
  const segmentOf = (...words) => pool.split(Int32Array.from(words).buffer, 4 * words.length)[0];
  // The last word can make the hash anything.
  const [one, other] = [segmentOf(1, 0), segmentOf(2, 0)];
  const alike = segmentOf(2, one.hash ^ other.hash);
  expect(alike.hash).toBe(one.hash);
  expect([alike.bytes[0], segmentOf(1, 0).bytes[0]]).toEqual([2, 1]);
});

test("a page that is used again holds nothing of its last use, and older snapshots stay whole", () => {
  const device = newDevice();
  const { store } = device.medium;
  device.prog(0, 0, Uint8Array.of(7));
  const before = device.toImage();
  const trial = store.beginTrial();
  for (const block of [0, 1]) device.prog(block, 0, new Uint8Array(BLOCK_BYTES));
  const used = [device.peek(0), device.peek(1)];
  store.endTrial(trial);
  for (const block of [0, 1]) device.prog(block, 5, Uint8Array.of(9));
  expect(used.includes(device.peek(0)) && used.includes(device.peek(1))).toBe(true);
  expect(Buffer.compare(device.toImage(), before.with(5, 9).with(BLOCK_BYTES + 5, 9))).toBe(0);
  expect(Buffer.compare(device.toImage(trial.start), before)).toBe(0);
});
