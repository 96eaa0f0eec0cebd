// Walks the tree of crash states depth first, and skips each subtree that it has met before. docs/search.md argues
// that this is sound.
import type { Store } from "../../emubd/store.ts";
import type { SearchReport } from "../job.ts";
import type { Rig } from "../rig.ts";
import type { Failure } from "../subject.ts";
import { type BootRecord, BootRunner, NOTHING_SEEN, type PackedBoot, type Subtree, sameBoot } from "./boots.ts";
import type { Region } from "./closure.ts";
import { CrashStates } from "./crash-states.ts";
import type { Journal } from "./journal.ts";
import { capture, type Observation, sameObservation, touches, unpack } from "./observation.ts";
import { PiecePool } from "./pieces.ts";
import { Nondeterminism, StateTable } from "./state-table.ts";

/** Ends a search early. */
export class LimitReached {
  readonly ending: SearchReport["ending"];

  constructor(ending: SearchReport["ending"]) {
    this.ending = ending;
  }
}

/** Passes boots between the threads that work on one search. */
export interface BootExchange {
  publish(record: BootRecord): void;
  receive(): PackedBoot | undefined;
}

export interface ExplorerOptions {
  /** The deepest that `explore` will be asked to go. Infinite if regions are wanted. */
  depthMax: number;
  /** Called before each piece of real work. It may throw `LimitReached`. */
  checkLimits(): void;
  exchange?: BootExchange;
  sought?(failure: Failure): boolean;
}

/** What an entry costs beside its bytes: the objects around them, and its fork in the table. */
const ENTRY_BYTES = 900;
const REGION_EDGE_BYTES = 48;
/** What passing a crash state costs, in the units of `Rig.work`. */
const STEP_WORK = 100;

/** The memory that an observation does not share. */
const ownBytes = ({ ranges, pieces }: Observation): number => ranges.byteLength + 8 * pieces.length;

export class Explorer {
  /** The crash points passed so far. The caller resets it. */
  covered = 0;
  /** The distinct boots that the search has needed. */
  boots = 0;
  sampled = false;
  private readonly rig: Rig;
  private readonly store: Store;
  private readonly options: ExplorerOptions;
  private readonly prune: boolean;
  private readonly runner: BootRunner;
  /** By depth. Those of depth 0 are single boots. */
  private tables: StateTable<Subtree>[] = [];
  private pool = new PiecePool();
  private tableBytes = 0;

  constructor(rig: Rig, options: ExplorerOptions) {
    this.rig = rig;
    this.store = rig.device.medium.store;
    this.options = options;
    this.prune = rig.settings.prune;
    this.runner = new BootRunner(rig, this.prune, options.sought ?? (() => true));
  }

  /**
   * Covers every sequence of up to `depth` cuts from the device's present state, to which it returns.
   * `wanted` picks among the first cuts; it is asked in order, after the subtrees before that cut are done.
   */
  async explore(depth: number, wanted?: (at: number, writeCount: number) => boolean): Promise<Subtree> {
    return depth === 0 ? this.boot(false) : this.expand(depth, wanted);
  }

  /** Runs the present state's boot once more, to see that the subject has not changed its mind since. */
  async recheck(): Promise<void> {
    const known = this.prune && !this.rig.subject.deterministic ? this.table(0).find(this.store) : undefined;
    if (known !== undefined && !sameBoot(known, await this.runner.run(true, this.pool))) throw new Nondeterminism();
  }

  private table(depth: number): StateTable<Subtree> {
    this.tables[depth] ??= new StateTable();
    return this.tables[depth];
  }

  private find(depth: number): Subtree | undefined {
    const found = this.table(depth).find(this.store);
    if (found !== undefined && !found.counted) {
      found.counted = true;
      this.rig.dependOn(found.slots ?? []);
      this.boots++;
    }
    return found;
  }

  private async boot(needsJournal: boolean): Promise<Subtree> {
    const { exchange, depthMax } = this.options;
    for (let shared = exchange?.receive(); shared; shared = exchange?.receive())
      this.addBoot({ ...shared, seen: unpack(shared.seen, this.pool) });
    const known = this.prune ? this.find(0) : undefined;
    if (known !== undefined && (known.journal !== undefined || !needsJournal)) return known;

    this.options.checkLimits();
    if (known === undefined && (this.prune || !needsJournal)) this.boots++;
    const record = await this.runner.run(
      needsJournal || (this.prune && this.rig.path.cuts.length < depthMax),
      this.pool,
    );
    if (!this.prune) return { seen: NOTHING_SEEN, journal: record.journal, cuts: 0, counted: true, region: undefined };
    exchange?.publish(record);
    const added = this.addBoot({ ...record, slots: undefined });
    added.counted = true;
    return added;
  }

  private addBoot({ seen, journal, slots }: BootRecord): Subtree {
    const region = Number.isFinite(this.options.depthMax) ? undefined : { next: undefined, depth: 0 };
    const entry: Subtree = { seen, journal, slots, cuts: 0, counted: false, region };
    this.account(ownBytes(seen) + (journal?.data.buffer.byteLength ?? 0));
    const kept = this.table(0).add(entry);
    if (kept !== entry && !sameBoot(kept, entry)) throw new Nondeterminism();
    kept.journal ??= journal;
    return kept;
  }

  private async expand(depth: number, wanted?: (at: number, writeCount: number) => boolean): Promise<Subtree> {
    const { rig, store, prune } = this;
    const record = await this.boot(true);
    this.options.checkLimits();
    const journal = record.journal as Journal;
    const trial = store.beginTrial();
    const level = rig.path.cuts.length;
    const states = new CrashStates(
      rig.device.medium,
      journal,
      rig.settings.variantLimit,
      wanted && ((at) => wanted(at, journal.writeCount)),
    );
    const next = record.region && new Map<Region, number>();
    // The subtree of the first boot is never asked for again, except to find its region.
    const remembered = prune && (level > 0 || next !== undefined);
    states.footprint.observeAll(record.seen.ranges);
    let cuts = 0;
    let previous: Subtree | undefined;
    while (states.next()) {
      this.covered++;
      rig.work += STEP_WORK;
      let child: Subtree | undefined;
      // Most writes land where the last subtree never looked, which saves the look-up.
      if (prune)
        child = previous !== undefined && !touches(previous.seen, states.changes) ? previous : this.find(depth - 1);
      if (child !== undefined) this.covered += child.cuts;
      else {
        rig.path.push({ at: states.at, variant: states.variant });
        child = await this.explore(depth - 1);
        rig.path.truncate(level);
      }
      if (remembered && child !== previous) states.footprint.observeAll(child.seen.ranges);
      if (next && child.region) next.set(child.region, (next.get(child.region) ?? 0) + 1);
      cuts += 1 + child.cuts;
      previous = child;
    }
    store.endTrial(trial);
    this.sampled ||= states.sampled;
    const subtree: Subtree = { seen: NOTHING_SEEN, journal: undefined, cuts, counted: true, region: undefined };
    if (!remembered) return subtree;
    const seen = capture(store, trial.start, states.footprint.ranges, this.pool);
    subtree.seen = seen;
    if (next) this.placeInRegion(subtree, depth, next);
    this.account(subtree.seen === seen ? ownBytes(seen) : 0);
    return this.table(depth).add(subtree);
  }

  /** A subtree that looked at no more than the one a level shallower stands for the same states. */
  private placeInRegion(subtree: Subtree, depth: number, next: Map<Region, number>): void {
    const shallower = this.table(depth - 1).find(this.store);
    const same = shallower !== undefined && shallower.seen.sizeBytes === subtree.seen.sizeBytes;
    const region = (same && shallower.region) || { next, depth };
    if (depth > region.depth) Object.assign(region, { next, depth });
    subtree.region = region;
    if (same && sameObservation(shallower.seen, subtree.seen)) subtree.seen = shallower.seen;
    if (!same) this.account(REGION_EDGE_BYTES * next.size);
  }

  /** Forgetting is always safe: it only costs boots. But a search that forgets can never see that nothing is new. */
  private account(bytes: number): void {
    this.tableBytes += bytes + ENTRY_BYTES;
    if (this.tableBytes + this.pool.sizeBytes <= this.rig.settings.memoryBytes) return;
    if (!Number.isFinite(this.options.depthMax)) throw new LimitReached("memory");
    this.tables = [];
    this.pool = new PiecePool();
    this.tableBytes = 0;
  }
}
