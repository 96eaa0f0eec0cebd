// Walks the tree of crash states depth first, and skips each subtree that it has met before. docs/search.md argues
// that this is sound.
import assert from "node:assert";
import type { Store } from "../../emubd/store.ts";
import type { FailingCut } from "../bugs/stretches.ts";
import type { SearchReport } from "../job.ts";
import type { Rig } from "../rig.ts";
import type { Failure } from "../subject.ts";
import { BootRunner, NOTHING_SEEN, newSubtree, type Subtree, sameBoot } from "./boots.ts";
import type { Region } from "./closure.ts";
import { CrashStates } from "./crash-states.ts";
import { NO_WRITES } from "./journal.ts";
import type { FamilyBoots } from "./kept-boots.ts";
import { type Exchange, Memo } from "./memo.ts";
import { capture, sameObservation, touches } from "./observation.ts";
import { Nondeterminism } from "./state-table.ts";

/** Ends a search early. */
export class LimitReached {
  readonly ending: SearchReport["ending"];

  constructor(ending: SearchReport["ending"]) {
    this.ending = ending;
  }
}

export interface ExplorerOptions {
  /** The deepest that `explore` will be asked to go. Infinite if regions are wanted. */
  depthMax: number;
  /** Called before each boot and each subtree. It may throw `LimitReached`. */
  checkLimits(): void;
  exchange?: Exchange;
  family?: FamilyBoots;
  /** Set if it works for another thread's search. */
  helps?: boolean;
  /** Whether a failure ends the search. By default each does. A boot that fails in another way is not cut further. */
  sought?(failure: Failure): boolean;
  /** With this, only an error of Brownout's own ends the search. It is called with the disk as the boot that was cut found it. */
  onFailingCuts?(cuts: FailingCut[]): void | Promise<void>;
}

/** Whether to cut a write, or the variants to cut it with. */
type CutFilter = (at: number, writeCount: number) => boolean | readonly bigint[];

const REGION_EDGE_BYTES = 48;
/** What passing a crash state costs, in the units of `Rig.work`. */
const STEP_WORK = 100;

export class Explorer {
  /** The crash points passed so far, and the cuts of the longest sequence among them. The caller resets both. */
  covered = 0;
  longest = 0;
  sampled = false;
  /** Whether any boot has failed. */
  metFailure = false;
  /** The signature of a failure that comes with no cut at all. It counts as a pass, so that it hides no other. */
  ignored: string | undefined;
  readonly memo: Memo;
  private readonly rig: Rig;
  private readonly store: Store;
  private readonly options: ExplorerOptions;
  private readonly prune: boolean;
  private readonly wantsRegions: boolean;
  private readonly runner: BootRunner;

  constructor(rig: Rig, options: ExplorerOptions) {
    this.rig = rig;
    this.store = rig.device.medium.store;
    this.options = options;
    this.prune = rig.settings.prune;
    this.wantsRegions = !Number.isFinite(options.depthMax);
    this.runner = new BootRunner(
      rig,
      options.sought ?? (({ toolError }) => !options.onFailingCuts || toolError === true),
      { family: options.family },
    );
    this.memo = new Memo(rig, {
      exchange: options.exchange,
      // Regions are not sent between threads, and a limit on states must end the search at the same boot for every -j.
      subtrees: !this.wantsRegions && !Number.isFinite(rig.settings.statesMax),
      leads: !options.helps,
      onFull: () => {
        // A proof needs every region, so an exhaustive search cannot empty its tables and go on.
        if (this.wantsRegions) throw new LimitReached("memory");
      },
    });
  }

  /**
   * Covers every sequence of up to `depth` cuts from the device's present state, to which it returns.
   * `wanted` picks among the first cuts; it is asked in order, after the subtrees before that cut are done.
   */
  async explore(depth: number, wanted?: CutFilter): Promise<Subtree> {
    return depth === 0 ? this.boot(false) : this.expand(depth, wanted);
  }

  /** Runs the present state's boot once more, to check that the subject still does the same. */
  async recheck(): Promise<void> {
    const known = this.prune && !this.rig.subject.deterministic ? this.memo.peek(0) : undefined;
    if (known !== undefined && !sameBoot(known, await this.runner.run(true, this.memo.pool)))
      throw new Nondeterminism();
  }

  /** Counts the cuts of the first boot, and those among them that come before a write. It leaves the disk changed. */
  async countFirstCuts(beforeWrite: number): Promise<{ covered: number; total: number }> {
    const { rig } = this;
    rig.rewind();
    const journal = this.memo.peek(0)?.journal ?? (await this.runner.run(true)).journal;
    assert(journal !== undefined);
    const states = new CrashStates(rig.device.medium, journal, rig.settings.variantLimit);
    const counts = { covered: 0, total: 0 };
    while (states.next()) {
      counts.total += states.skipVariants();
      if (states.at < beforeWrite) counts.covered = counts.total;
    }
    return counts;
  }

  private async boot(needsJournal: boolean): Promise<Subtree> {
    const { memo, prune } = this;
    // Below the root, `expand` has just looked up a boot that needs no journal, and did not find it.
    const known = prune && (needsJournal || this.rig.path.cuts.length === 0) ? memo.find(0) : undefined;
    if (known !== undefined && (known.journal !== undefined || !needsJournal)) return this.withRegion(known);

    this.options.checkLimits();
    // A boot that fails is counted too. `add` takes this back if a helper has counted the same boot.
    const isNew = known === undefined && (prune || !needsJournal);
    if (isNew) memo.boots++;
    const began = memo.now();
    const journalled = needsJournal || (prune && this.rig.path.cuts.length < this.options.depthMax);
    const { seen, journal, failure } = await this.runner.run(journalled, prune ? memo.pool : undefined);
    this.metFailure ||= failure !== undefined;
    if (!prune) return newSubtree(NOTHING_SEEN, journal, failure);
    return this.withRegion(memo.add(0, newSubtree(seen, journal, failure), { began, addedToBoots: isNew }));
  }

  /** The failure of a boot, unless it is ignored. */
  failureOf({ failure }: Subtree): Failure | undefined {
    return failure?.signature === this.ignored ? undefined : failure;
  }

  private withRegion(boot: Subtree): Subtree {
    if (this.wantsRegions) boot.region ??= { next: undefined, depth: 0 };
    return boot;
  }

  private async expand(depth: number, wanted?: CutFilter): Promise<Subtree> {
    const { rig, store, prune, memo } = this;
    const began = memo.now();
    const record = await this.boot(true);
    this.options.checkLimits();
    const journal = this.failureOf(record) ? NO_WRITES : record.journal;
    assert(journal !== undefined, "a boot that is to be cut has no journal");
    const trial = store.beginTrial();
    const level = rig.path.cuts.length;
    const states = new CrashStates(
      rig.device.medium,
      journal,
      rig.settings.variantLimit,
      wanted && ((at) => wanted(at, journal.writeCount)),
    );
    const next = record.region && new Map<Region, number>();
    // A subtree whose first cuts were picked is never asked for again, except to find its region.
    const remembered = prune && ((level > 0 && wanted === undefined) || next !== undefined);
    const parts = remembered && memo.wantsParts ? new Set([record.name]) : undefined;
    const subtree = newSubtree(NOTHING_SEEN, undefined, record.failure);
    const failing: FailingCut[] = [];
    states.footprint.observeAll(record.seen.ranges);
    let previous: Subtree | undefined;
    while (states.next()) {
      this.covered++;
      rig.work += STEP_WORK;
      let child: Subtree | undefined;
      // Most writes land where the last subtree never looked, which saves the look-up.
      if (prune)
        child = previous !== undefined && !touches(previous.seen, states.changes) ? previous : memo.find(depth - 1);
      if (child !== undefined) this.covered += child.cuts;
      else {
        rig.path.push({ at: states.at, variant: states.variant });
        try {
          child = await this.explore(depth - 1);
        } catch (error) {
          // What ends the search must not lose the failures that this boot has shown.
          if (failing.length > 0) {
            rig.path.truncate(level);
            store.restore(trial.start);
            await this.options.onFailingCuts?.(failing);
          }
          throw error;
        }
        rig.path.truncate(level);
      }
      if (child !== previous) {
        if (remembered) states.footprint.observeAll(child.seen.ranges);
        parts?.add(child.name);
        subtree.sampled ||= child.sampled;
        this.sampled ||= child.sampled;
        subtree.fails ||= child.fails;
      }
      // The search deepens one cut at a time, so a failure further from the leaves has been met before.
      const failure = depth === 1 && this.failureOf(child);
      if (failure) failing.push({ at: states.at, variant: states.variant, failure });
      const region = next && (depth === 1 ? this.withRegion(child) : child).region;
      if (region) next.set(region, (next.get(region) ?? 0) + 1);
      subtree.cuts += 1 + child.cuts;
      subtree.height = Math.max(subtree.height, 1 + child.height);
      if (level === 0) this.longest = Math.max(this.longest, subtree.height);
      previous = child;
    }
    store.endTrial(trial);
    assert(states.at === journal.writeCount, "the search did not pass every write of the boot");
    assert(subtree.height <= depth, "a subtree is higher than its depth");
    subtree.sampled ||= states.sampled;
    this.sampled ||= states.sampled;
    if (remembered) subtree.seen = capture(store, trial.start, states.footprint.ranges, memo.pool);
    if (failing.length > 0) await this.options.onFailingCuts?.(failing);
    if (!remembered) return subtree;
    if (next) this.placeInRegion(subtree, depth, next);
    return memo.add(depth, subtree, { began, parts });
  }

  /** A subtree that looked at no more than the one a level shallower stands for the same states. */
  private placeInRegion(subtree: Subtree, depth: number, next: Map<Region, number>): void {
    const shallower = this.memo.peek(depth - 1);
    const same = shallower !== undefined && shallower.seen.sizeBytes === subtree.seen.sizeBytes;
    const region = (same && shallower.region) || { next, depth };
    if (depth > region.depth) Object.assign(region, { next, depth });
    subtree.region = region;
    if (same && sameObservation(shallower.seen, subtree.seen)) subtree.seen = shallower.seen;
    if (!same) this.memo.account(REGION_EDGE_BYTES * next.size);
  }
}
