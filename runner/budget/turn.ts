// One turn of a search under a budget. Its result depends on nothing but the progress that it is given, so any thread can
// take the next turn, and so can another process. docs/budget.md describes the method.
import assert from "node:assert";
import type { Trial } from "../../emubd/store.ts";
import type { FoundFailure, Outcome } from "../job.ts";
import { DEVICE_SLOTS, Slot } from "../plan/defines.ts";
import type { Rig } from "../rig.ts";
import { FailureFound, type Subtree } from "../search/boots.ts";
import { CrashStates } from "../search/crash-states.ts";
import { Explorer, LimitReached } from "../search/explorer.ts";
import type { Journal } from "../search/journal.ts";
import type { FamilyBoots } from "../search/kept-boots.ts";
import { NOT_DETERMINISTIC, saturate } from "../search/search.ts";
import { Nondeterminism } from "../search/state-table.ts";
import { CutOrder, type ListedCut, listCuts } from "./cut-order.ts";
import { TurnFailures } from "./failures.ts";
import { type BudgetProgress, newProgress, type Turn } from "./progress.ts";
import { SHORT_BOOT_WRITES, ShortBoots } from "./short-boots.ts";
import { STACK_WORK, writeStacks } from "./write-stacks.ts";

/** Short boots are used only where they take this many times less than whole ones. */
const SHORT_BOOT_GAIN = 4;
/** In the units of `Rig.work`: replaying a write of a journal, and listing or looking up a cut. */
const REPLAY_WORK = 16;
const CUT_WORK = 100;
/** Changing between short and whole boots starts the journal again, so each goes on for about this many boots' work. */
const STINT_BOOTS = 2;

class SearchTurn {
  private readonly rig: Rig;
  private readonly turn: Turn;
  private readonly depthMax: number;
  private readonly family: FamilyBoots | undefined;
  private readonly progress: BudgetProgress;
  private readonly explorer: Explorer;
  private readonly shortBoots: ShortBoots;
  /** Set if the search goes on past its failures. */
  private readonly failures: TurnFailures | undefined;
  /** The pass over the first boot's journal that has left the present crash state. */
  private pass: { states: CrashStates; trial: Trial; index: number } | undefined;

  constructor(rig: Rig, turn: Turn, depthMax: number, family: FamilyBoots | undefined) {
    const progress = structuredClone(turn.progress) ?? newProgress();
    const failures = rig.settings.allBugs ? new TurnFailures(rig, progress) : undefined;
    rig.warnsAfterCuts = false;
    this.rig = rig;
    this.turn = turn;
    this.depthMax = depthMax;
    this.family = family;
    this.progress = progress;
    this.failures = failures;
    this.explorer = new Explorer(rig, {
      depthMax,
      family,
      onFailingCuts: failures && ((cuts) => failures.add(cuts)),
      checkLimits: () => {
        rig.path.status?.beat();
        // A single boot is always finished. What lies below a first cut at a greater depth may be any size.
        if (progress.depth > 1 && rig.path.cuts.length > 0 && this.isOver) throw new LimitReached("budget");
      },
    });
    this.shortBoots = new ShortBoots(rig, this.explorer.memo, progress, family);
  }

  private get isOver(): boolean {
    return this.rig.work >= this.turn.work || Date.now() >= this.turn.deadline;
  }

  async run(): Promise<Outcome> {
    const { rig, progress, explorer } = this;
    let failure: FoundFailure | undefined;
    try {
      const { journal, failure: uncut } = await explorer.explore(0);
      assert(journal !== undefined, "the first boot has no journal");
      explorer.ignored = uncut?.signature;
      if (this.turn.progress === undefined) {
        if (uncut) this.failures?.addUncut(uncut);
        await this.countCuts(journal);
      } else {
        await this.search(journal).catch((error) => {
          if (!(error instanceof LimitReached)) throw error;
        });
        await this.examineFailures();
        await explorer.recheck();
      }
    } catch (error) {
      if (error instanceof FailureFound) failure = error.failure;
      else if (error instanceof Nondeterminism) failure = { ...NOT_DETERMINISTIC, cuts: [...rig.path.cuts] };
      else throw error;
    }
    rig.dependOn([...DEVICE_SLOTS, Slot.POWERLOSS_BEHAVIOR, ...progress.slotsRead]);
    progress.slotsRead = [...rig.slotsRead].sort((a, b) => a - b);
    if (progress.ending) [progress.stacks, progress.reached, progress.favoured] = [undefined, undefined, []];
    const warnings = rig.warnings.size > 0 ? [...rig.warnings] : undefined;
    return { cuts: progress.cuts, boots: rig.boots, failure, warnings, turn: { progress, work: rig.work } };
  }

  private async countCuts({ writeCount }: Journal): Promise<void> {
    const { progress } = this;
    progress.cutCount = (await this.explorer.countFirstCuts(1)).total;
    progress.startWork = this.rig.work + STACK_WORK * writeCount + CUT_WORK * progress.cutCount;
    progress.usesShortBoots = writeCount > SHORT_BOOT_GAIN * SHORT_BOOT_WRITES;
    if (writeCount === 0) [progress.ending, progress.kindCount] = ["no-writes", 0];
  }

  private async search(journal: Journal): Promise<void> {
    const { progress, rig } = this;
    const stintWork = STINT_BOOTS * rig.work;
    const order = await this.orderCuts(journal);
    let whole = false;
    // Each turn tries at least one cut, so that no budget is too small to go on from.
    do {
      whole = this.wantsWholeBoot(whole, stintWork, order.kindCount);
      const { cut, batch } = order.at(whole ? progress.whole : progress.short);
      const workBefore = rig.work;
      this.goTo(cut, journal);
      await (whole ? this.wholeBoot(cut) : this.shortBoot(cut, batch));
      progress[whole ? "wholeWork" : "shortWork"] += rig.work - workBefore;
      // Both have now had the same cuts.
      if (whole && progress.whole === order.kindCount && progress.depth === 1)
        progress.usesShortBoots &&= SHORT_BOOT_GAIN * progress.shortWork <= progress.wholeWork;
      if (progress.whole === progress.cutCount) await this.endDepth();
    } while (progress.ending === undefined && !this.isOver);
  }

  private async orderCuts(journal: Journal): Promise<CutOrder> {
    const { progress, rig } = this;
    if (progress.stacks === undefined) {
      progress.stacks = await writeStacks(rig, this.family);
      progress.startWork -= STACK_WORK * journal.writeCount;
      if (progress.usesShortBoots) await this.shortBoots.learnUncut();
    }
    const { cuts, sampled } = listCuts(rig.device.medium, journal, rig.settings.variantLimit, progress.stacks);
    if (progress.stacks.length !== journal.writeCount || cuts.length !== progress.cutCount) throw new Nondeterminism();
    rig.work += CUT_WORK * cuts.length;
    const order = new CutOrder(cuts, progress.favoured);
    progress.kindCount = order.kindCount;
    progress.sampled ||= sampled;
    return order;
  }

  /** One cut of each kind has a short boot, and then a whole one. From then on the two get equal work. */
  private wantsWholeBoot(wasWhole: boolean, stintWork: number, kindCount: number): boolean {
    const { usesShortBoots, short, whole, cutCount, shortWork, wholeWork } = this.progress;
    if (!usesShortBoots || short === cutCount) return true;
    if (short < kindCount || whole === short) return false;
    return whole < kindCount || wholeWork < shortWork + (wasWhole ? stintWork : -stintWork);
  }

  /** Leaves the disk as this cut of the first boot does. */
  private goTo({ at, variant, index }: ListedCut, journal: Journal): void {
    const { rig } = this;
    const { medium } = rig.device;
    if (this.pass === undefined || index <= this.pass.index) {
      this.goToStart();
      const states = new CrashStates(medium, journal, rig.settings.variantLimit);
      this.pass = { states, trial: medium.store.beginTrial(), index };
    }
    rig.work += CUT_WORK + REPLAY_WORK * (at - this.pass.states.at);
    this.pass.index = index;
    this.pass.states.seek({ at, variant });
    rig.path.truncate(0);
    rig.path.push({ at, variant });
    rig.path.status?.beat();
  }

  private goToStart(): void {
    if (this.pass) this.rig.device.medium.store.endTrial(this.pass.trial);
    this.pass = undefined;
    this.rig.path.truncate(0);
  }

  /** A cut whose recovery reaches new code has its whole boot at once, and its kind gets a larger share. */
  private async shortBoot(cut: ListedCut, batch: number): Promise<void> {
    const { progress } = this;
    const { boot, isNew } = await this.shortBoots.run();
    this.noteFailure(cut, boot);
    progress.short++;
    if (!isNew) return;
    if (!progress.favoured.some(([kind]) => kind === cut.kind)) progress.favoured.push([cut.kind, batch + 1]);
    // The whole boots of the first batch come next in any case.
    if (batch > 0) this.noteFailure(cut, await this.explorer.explore(0));
  }

  /** Covers all that follows the present cut, just as the full search does. */
  private async wholeBoot(cut: ListedCut): Promise<void> {
    const { progress, explorer } = this;
    const below = explorer.memo.find(progress.depth - 1) ?? (await explorer.explore(progress.depth - 1));
    if (progress.depth === 1) this.noteFailure(cut, below);
    progress.cuts = saturate(progress.cuts + 1 + below.cuts);
    progress.longest = Math.max(progress.longest, 1 + below.height);
    progress.sampled ||= below.sampled;
    progress.whole++;
    progress.short = Math.max(progress.short, progress.whole);
  }

  private noteFailure(cut: ListedCut, boot: Subtree): void {
    if (this.explorer.failureOf(boot) !== undefined) this.failures?.noteFirstCut(cut);
  }

  private async examineFailures(): Promise<void> {
    this.goToStart();
    await this.failures?.examineFirstCuts(this.explorer);
  }

  private async endDepth(): Promise<void> {
    const { progress } = this;
    await this.examineFailures();
    progress.completedCuts = progress.cuts;
    if (progress.longest < progress.depth) progress.ending = "closed";
    else if (progress.depth === this.depthMax) progress.ending = "depth";
    else Object.assign(progress, { depth: progress.depth + 1, whole: 0, cuts: 0, longest: 0 });
  }
}

export function takeTurn(rig: Rig, turn: Turn, depthMax: number, family?: FamilyBoots): Promise<Outcome> {
  return new SearchTurn(rig, turn, depthMax, family).run();
}
