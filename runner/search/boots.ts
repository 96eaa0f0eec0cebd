import type { FoundFailure } from "../job.ts";
import type { Rig } from "../rig.ts";
import type { Failure, Subject } from "../subject.ts";
import type { Region } from "./closure.ts";
import { Footprint } from "./footprint.ts";
import { JOURNAL_BYTES_MAX, type Journal, JournalRecorder } from "./journal.ts";
import type { FamilyBoots } from "./kept-boots.ts";
import { capture, type Observation, sameBytes, sameObservation } from "./observation.ts";
import type { SegmentPool } from "./segments.ts";
import { Nondeterminism } from "./state-table.ts";

/** An uncut boot. Every state that matches what it saw would boot in just the same way. */
export interface BootRecord {
  seen: Observation;
  /** Absent if no cut of this boot will be needed. */
  journal: Journal | undefined;
  /** Set only in a search that goes on past failures. */
  failure: Failure | undefined;
  /** If it ran with probes, a bit for each piece of code that it reached. */
  reached?: Int32Array;
}

/** All sequences of up to some number of cuts were tried, from every state that matches `seen`. */
export interface Subtree extends BootRecord {
  cuts: number;
  /** The cuts of its longest sequence. It is less than the depth if every boot after that many finishes without a write. */
  height: number;
  /** Whether some cut in it had more variants than were tried. */
  sampled: boolean;
  /** Whether some boot in it fails. */
  fails: boolean;
  region: Region | undefined;
  /** A hash by which the threads of a shared search refer to it. */
  name: number;
  /** Whether the search has made use of it. One that another thread sent may never be needed. */
  counted: boolean;
  /** If another thread sent it, the slots of the defines that it may have read. */
  slots: number[] | undefined;
}

export function newSubtree(seen: Observation, journal: Journal | undefined, failure?: Failure): Subtree {
  return {
    seen,
    journal,
    failure,
    fails: failure !== undefined,
    cuts: 0,
    height: 0,
    sampled: false,
    region: undefined,
    name: 0,
    counted: false,
    slots: undefined,
  };
}

/** Carries a failure out of the search's recursion. */
export class FailureFound {
  readonly failure: FoundFailure;

  constructor(failure: FoundFailure) {
    this.failure = failure;
  }
}

export const NOTHING_SEEN: Observation = { ranges: new Int32Array(0), segments: [], sizeBytes: 0 };
/** Where the engine cannot promise determinism, the first boot and every such one after it runs twice. */
const CHECK_PERIOD = 64;

/** What an entry of a table costs beside its bytes: the objects around them, and its fork. */
export const ENTRY_BYTES = 900;

/** The memory that a record does not share with others. */
export const ownBytes = ({ seen, journal, reached }: BootRecord): number =>
  (reached?.byteLength ?? 0) +
  seen.ranges.byteLength +
  8 * seen.segments.length +
  (journal?.data.buffer.byteLength ?? 0);

export function sameBoot(a: BootRecord, b: BootRecord): boolean {
  if (!sameObservation(a.seen, b.seen)) return false;
  return (
    !a.journal ||
    !b.journal ||
    (sameBytes(a.journal.effects, b.journal.effects) && sameBytes(a.journal.data, b.journal.data))
  );
}

/** Turns the counters of the latest boot into bits, and clears them. */
function takeReached(subject: Subject): Int32Array {
  const counters = subject.probed?.() ?? new Int32Array(0);
  const bits = new Int32Array(Math.ceil(counters.length / 8));
  for (let i = 0; i < counters.length; i++) {
    // This leaves the top bit of each of the word's four counters set if that counter is not 0.
    const tops = (counters[i] | ((counters[i] & 0x7f7f7f7f) + 0x7f7f7f7f)) & 0x80808080;
    bits[i >> 3] |= tops >>> (i & 7);
  }
  counters.fill(0);
  return bits;
}

export interface BootOptions {
  family?: FamilyBoots;
  /** Stops each boot at this write. */
  cutAt?: number;
  /** Records the code that each boot reaches, if the subject has probes. */
  probes?: boolean;
}

/** Runs boots, and records what each saw and did. It leaves the disk as it was. */
export class BootRunner {
  private readonly rig: Rig;
  /** Whether a failure ends the search. Any other is kept in the boot's record. */
  private readonly sought: (failure: Failure) => boolean;
  private readonly family: FamilyBoots | undefined;
  private readonly cutAt: number;
  private readonly probes: boolean;
  private readonly recorder = new JournalRecorder();
  private count = 0;

  constructor(
    rig: Rig,
    sought: (failure: Failure) => boolean,
    { family, cutAt = 0, probes = false }: BootOptions = {},
  ) {
    this.rig = rig;
    this.sought = sought;
    this.family = family;
    this.cutAt = cutAt;
    this.probes = probes && rig.subject.probed !== undefined;
  }

  /** The bytes that the boot read are recorded only if there is a `pool` to keep them in. */
  async run(journalled: boolean, pool?: SegmentPool): Promise<BootRecord> {
    const { rig, cutAt } = this;
    if (pool === undefined) return this.once(journalled, pool);
    const checked = !rig.subject.deterministic && this.count++ % CHECK_PERIOD === 0;
    // The first boot always runs, since it gives the warnings.
    const family = rig.path.cuts.length > 0 ? this.family : undefined;
    const kept = checked ? undefined : family?.find(cutAt, rig.device.medium.store);
    if (kept !== undefined && (kept.journal !== undefined || !journalled)) {
      rig.countBoot(kept.work, kept.slots);
      const seen = { ...kept.seen, segments: pool.adopt(kept.seen.segments) };
      return { seen, journal: journalled ? kept.journal : undefined, failure: undefined, reached: kept.reached };
    }
    const [workBefore, poolBefore] = [rig.work, pool.sizeBytes];
    const record = await this.once(journalled || checked, pool);
    const { seen, journal, failure, reached } = record;
    const boot = { seen, journal, reached, work: rig.work - workBefore, slots: [...new Set(rig.asked)] };
    if (checked && !sameBoot(record, await this.once(true, pool))) throw new Nondeterminism();
    if (failure === undefined) family?.add(cutAt, boot, ENTRY_BYTES + ownBytes(record) + pool.sizeBytes - poolBefore);
    return record;
  }

  private async once(journalled: boolean, pool: SegmentPool | undefined): Promise<BootRecord> {
    const { rig, recorder } = this;
    const { store } = rig.device.medium;
    const trial = store.beginTrial();
    const footprint = pool && new Footprint();
    recorder.reset();
    store.watcher = footprint;
    rig.device.recorder = journalled ? recorder : undefined;
    rig.probe = this.probes ? "edges" : undefined;
    const end = await rig.boot({ cutAt: this.cutAt });
    const reached = this.probes ? takeReached(rig.subject) : undefined;
    rig.device.recorder = store.watcher = rig.probe = undefined;
    store.endTrial(trial);
    const failure = typeof end === "string" ? undefined : end;
    if (failure && this.sought(failure)) throw new FailureFound({ ...failure, cuts: [...rig.path.cuts] });
    // A boot that hangs may write more than a journal holds.
    if (failure?.message.startsWith("hang")) recorder.reset();
    const journal = journalled ? recorder.finish() : undefined;
    if (journalled && journal === undefined) {
      const message = `one boot writes more than ${JOURNAL_BYTES_MAX / 2 ** 20} MiB, which is too much to search; use -Plinear or -Plog`;
      throw new FailureFound({ message, signature: message, cuts: [...rig.path.cuts], fatal: true, toolError: true });
    }
    return {
      seen: pool && footprint ? capture(store, trial.start, footprint.ranges, pool) : NOTHING_SEEN,
      journal,
      failure,
      reached,
    };
  }
}
