import { expect, test } from "vitest";
import { fuzzStore } from "./support/built.ts";
import { noSpace, savedValue } from "./support/saved.ts";

const CAPACITY = 8;

/** Has every call. A full one drops three records, or refuses. `spill` makes every third change durable. */
function makeLog(bd, { drops = false, syncs = false, spill = false }) {
  const disk = savedValue(bd, []);
  const records = disk.load();
  let [clock, changes, unread, last] = [0, 0, [], undefined];
  const save = () => disk.save(records);
  const changed = () => (!syncs || (spill && ++changes % 3 === 0)) && save();
  const query = (from, to) => {
    unread = records.filter(([time]) => time >= from && time <= to);
  };
  return {
    ...{ records, save, query, ...(syncs && { sync: save }), ...(drops && { kept: () => CAPACITY - 2 }) },
    mount() {},
    append(bytes) {
      if (records.length === CAPACITY && !drops) throw noSpace();
      if (records.length === CAPACITY) records.splice(0, 3);
      records.push([clock, Buffer.from(bytes).toString("hex")]);
      changed();
    },
    rewind: () => query(0, 2 ** 32),
    next() {
      last = unread.shift();
      return last && Buffer.from(last[1], "hex");
    },
    pop() {
      if (records.shift() === undefined) return false;
      changed();
    },
    clear() {
      records.length = 0;
      save();
    },
    setTime(time) {
      clock = time;
    },
    time: () => last[0],
  };
}

async function symptoms(kind, change = (_) => ({}), options = {}) {
  const adapter = (bd) => {
    const log = makeLog(bd, kind);
    return { ...log, ...change(log) };
  };
  const given = { geometries: ["emmc"], faults: "NOOP", seed: 1, runs: 20, defines: { RECORD_MAX: 2 } };
  return (await fuzzStore({ ...given, model: "log", options, adapter })).failures.map(({ name }) => name.split("+")[0]);
}

const untimed = () => ({ setTime: undefined, time: undefined, query: undefined });
const clearsBy = (remove) => (log) => ({
  clear() {
    while (log.records[remove]()) log.save();
  },
});
const editsAfterAppend = (edit) => (log) => ({
  append(bytes) {
    log.append(bytes);
    if (log.records.length === 3) edit(log.records);
  },
});

test.each([{}, { drops: true }, { syncs: true, spill: true }, { drops: true, syncs: true, spill: true }])(
  "a correct log with %j passes, also when equal records cannot be told apart",
  async (kind) => {
    expect(await symptoms(kind, undefined, { atomic_clear: true, reclaims: true })).toEqual([]);
    const alike = await symptoms(kind, untimed, { fixed_size: true });
    expect(alike).toEqual([]);
  },
);

test.each([
  ["keeps fewer than it says", { drops: true }, () => ({ kept: () => CAPACITY - 1 }), "lost-record"],
  ["drops records without saying so", { drops: true }, () => ({ kept: undefined }), "lost-record"],
  ["says that it drops, but refuses", {}, () => ({ kept: () => 1 }), "append-enospc"],
  ["promises nothing", { drops: true }, () => ({ kept: () => 0 }), "wrong-adapter"],
  ["has half of the time stamps", {}, () => ({ time: undefined }), "wrong-adapter"],
  ["does not sync", { syncs: true }, () => ({ sync() {}, clear: undefined }), "lost-record"],
  ["needs a sync and has none", { syncs: true }, () => ({ sync: undefined, clear: undefined }), "lost-record"],
  ["pops only in RAM", {}, (log) => ({ pop: () => log.records.shift() !== undefined }), "resurrected"],
  ["clears only in RAM", {}, (log) => ({ clear: () => void log.records.splice(0) }), "resurrected"],
  ["clears the newest first", {}, clearsBy("pop"), "resurrected"],
  ["swaps two records", {}, editsAfterAppend((records) => records.reverse()), "wrong-order"],
  ["repeats a record", {}, editsAfterAppend((records) => records.push(records[2])), "duplicate-record"],
  ["keeps 16 bits of a time", {}, (log) => ({ time: () => log.time() & 0xffff }), "wrong-time"],
  ["leaves out the end of a range", {}, (log) => ({ query: (from, to) => log.query(from, to - 1) }), "wrong-query"],
  [
    "pops two from a ring that is full",
    { drops: true },
    (log) => ({ kept: () => 1, pop: () => (log.records.length === CAPACITY ? (log.pop() ?? log.pop()) : log.pop()) }),
    "wrong-pop",
  ],
])("a log that %s fails", async (_, kind, change, symptom) => {
  expect(await symptoms(kind, change)).toEqual([symptom]);
});

test("a clear may go oldest first, unless it must be atomic", async () => {
  expect(await symptoms({}, clearsBy("shift"))).toEqual([]);
  expect(await symptoms({}, clearsBy("shift"), { atomic_clear: true })).toHaveLength(1);
});

test("an empty log may refuse a record, unless it reclaims space", async () => {
  const wearsOut = (log) => {
    let appends = 0;
    return {
      append(bytes) {
        if (++appends > 4) throw noSpace();
        log.append(bytes);
      },
    };
  };
  expect(await symptoms({}, wearsOut)).toEqual([]);
  expect(await symptoms({}, wearsOut, { reclaims: true })).toEqual(["append-enospc"]);
});

test("a record that a boot has shown to be absent must stay so", async () => {
  // An append takes two saves. A mount hides a record that has had only the first, until the next append.
  const hides = (log) => {
    const hidden = log.records.at(-1)?.[2] ? [log.records.pop().slice(0, 2)] : [];
    return {
      ...{ pop: undefined, clear: undefined },
      append(bytes) {
        if (log.records.length >= CAPACITY - 2) throw noSpace();
        log.records.push(...hidden.splice(0), [0, Buffer.from(bytes).toString("hex"), true]);
        log.save();
        log.records.at(-1).pop();
        log.save();
      },
      ...untimed(),
    };
  };
  expect(await symptoms({}, hides)).toEqual(["late-record"]);
});
