// One turn of a search under a budget. It keeps nothing but the progress that it returns, so any thread can take the
// next turn, and so can another process. docs/budget.md describes the method.
import assert from "node:assert";
import { crc32 } from "node:zlib";
import type { PowerPlan } from "../../emubd/board.ts";
import type { DeviceObserver } from "../../emubd/observer.ts";
import type { Trial } from "../../emubd/store.ts";
import { presentStack, stackKey } from "../bugs/write-sites.ts";
import type { FoundFailure, Outcome } from "../job.ts";
import { DEVICE_SLOTS, Slot } from "../plan/defines.ts";
import type { Rig } from "../rig.ts";
import { FailureFound } from "../search/boots.ts";
import { CrashStates } from "../search/crash-states.ts";
import { Explorer, LimitReached } from "../search/explorer.ts";
import type { Journal } from "../search/journal.ts";
import { NOT_DETERMINISTIC, saturate } from "../search/search.ts";
import { Nondeterminism } from "../search/state-table.ts";
import { CutOrder, type ListedCut, listCuts } from "./cut-order.ts";
import type { BudgetProgress, Turn } from "./progress.ts";

/** A short boot ends after this many writes. */
const SHORT_BOOT_WRITES = 16;
/** Call stacks are slow to take, so after the first batch only every such short boot has its stacks taken. */
const STACKS_PERIOD = 8;
/** In the units of `Rig.work`: taking a call stack, replaying a write of a journal, and listing or looking up a cut. */
const STACK_WORK = 1000;
const REPLAY_WORK = 16;
const CUT_WORK = 100;
/** Changing between short and whole boots starts the journal again, so each goes on for about this many boots' work. */
const STINT_BOOTS = 2;

const newProgress = (): BudgetProgress => ({
  ...{ depth: 1, cutCount: 0, short: 0, whole: 0, shortWork: 0, wholeWork: 0, cuts: 0, completedCuts: 0, longest: 0 },
  ...{ sampled: false, recoveryStacks: [], favoured: [], startWork: 0, slotsRead: [] },
});

class SearchTurn {
  private readonly rig: Rig;
  private readonly turn: Turn;
  private readonly depthMax: number;
  private readonly progress: BudgetProgress;
  private readonly explorer: Explorer;
  private readonly knownStacks = new Set<number>();
  /** The pass over the first boot's journal that has left the present crash state. */
  private pass: { states: CrashStates; trial: Trial; index: number } | undefined;

  constructor(rig: Rig, turn: Turn, depthMax: number) {
    rig.warnsAfterCuts = false;
    this.rig = rig;
    this.turn = turn;
    this.depthMax = depthMax;
    this.progress = structuredClone(turn.progress) ?? newProgress();
    this.explorer = new Explorer(rig, {
      depthMax,
      checkLimits: () => {
        rig.path.status?.beat();
        // A single boot is always finished. What lies below a first cut at a greater depth may be any size.
        if (this.progress.depth > 1 && rig.path.cuts.length > 0 && this.isOver) throw new LimitReached("budget");
      },
    });
  }

  private get isOver(): boolean {
    return this.rig.work >= this.turn.work || Date.now() >= this.turn.deadline;
  }

  async run(): Promise<Outcome> {
    const { rig, progress, explorer } = this;
    let failure: FoundFailure | undefined;
    try {
      const { journal } = await explorer.explore(0);
      assert(journal !== undefined, "the first boot has no journal");
      if (this.turn.progress === undefined) await this.countCuts(journal);
      else {
        await this.search(journal).catch((error) => {
          if (!(error instanceof LimitReached)) throw error;
        });
        rig.rewind();
        await explorer.recheck();
      }
    } catch (error) {
      if (error instanceof FailureFound) failure = error.failure;
      else if (error instanceof Nondeterminism) failure = { ...NOT_DETERMINISTIC, cuts: [...rig.path.cuts] };
      else throw error;
    }
    rig.dependOn([...DEVICE_SLOTS, Slot.POWERLOSS_BEHAVIOR, ...progress.slotsRead]);
    progress.slotsRead = [...rig.slotsRead].sort((a, b) => a - b);
    if (progress.ending) [progress.stacks, progress.recoveryStacks, progress.favoured] = [undefined, [], []];
    const warnings = rig.warnings.size > 0 ? [...rig.warnings] : undefined;
    return { cuts: progress.cuts, boots: rig.boots, failure, warnings, turn: { progress, work: rig.work } };
  }

  private async countCuts({ writeCount }: Journal): Promise<void> {
    const { progress } = this;
    progress.cutCount = (await this.explorer.countFirstCuts(1)).total;
    progress.startWork = this.rig.work + STACK_WORK * writeCount + CUT_WORK * progress.cutCount;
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
      const workBefore = rig.work;
      const { cut, batch } = order.at(whole ? progress.whole : progress.short);
      this.goTo(cut, journal);
      await (whole ? this.wholeBoot() : this.shortBoot(cut, batch));
      progress[whole ? "wholeWork" : "shortWork"] += rig.work - workBefore;
      // Whole boots that have caught up do not save their share for later.
      if (progress.whole === progress.short) progress.wholeWork = Math.max(progress.wholeWork, progress.shortWork);
      if (progress.whole === progress.cutCount) this.endDepth();
    } while (progress.ending === undefined && !this.isOver);
  }

  private async orderCuts(journal: Journal): Promise<CutOrder> {
    const { progress, rig } = this;
    if (progress.stacks === undefined) {
      progress.stacks = await this.boot({}, true);
      progress.startWork -= STACK_WORK * journal.writeCount;
    }
    const { cuts, sampled } = listCuts(rig.device.medium, journal, rig.settings.variantLimit, progress.stacks);
    if (progress.stacks.length !== journal.writeCount || cuts.length !== progress.cutCount) throw new Nondeterminism();
    for (const stack of [...progress.stacks, ...progress.recoveryStacks]) this.knownStacks.add(stack);
    rig.work += CUT_WORK * cuts.length;
    const order = new CutOrder(cuts, progress.favoured);
    progress.kindCount = order.kindCount;
    progress.sampled ||= sampled;
    return order;
  }

  /** One short boot of each kind comes first. From then on, short boots and whole ones get equal work. */
  private wantsWholeBoot(wasWhole: boolean, stintWork: number, kindCount: number): boolean {
    const { short, whole, cutCount, shortWork, wholeWork } = this.progress;
    if (short === cutCount) return true;
    if (short < kindCount || whole === short) return false;
    return wholeWork < shortWork + (wasWhole ? stintWork : -stintWork);
  }

  /** Leaves the disk as this cut of the first boot does. */
  private goTo({ at, variant, index }: ListedCut, journal: Journal): void {
    const { rig } = this;
    const { medium } = rig.device;
    if (this.pass === undefined || index <= this.pass.index) {
      if (this.pass) medium.store.endTrial(this.pass.trial);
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

  /** A short boot is the start of the whole one, so a failure in it is a failure of that. A pass proves nothing. */
  private async shortBoot({ kind }: ListedCut, batch: number): Promise<void> {
    const { progress, knownStacks } = this;
    const takesStacks = batch === 0 || progress.short % STACKS_PERIOD === 0;
    const hasPassed = this.explorer.memo.peek(0) !== undefined;
    const stacks = hasPassed ? [] : await this.boot({ cutAt: SHORT_BOOT_WRITES + 1 }, takesStacks);
    for (const stack of stacks) {
      if (knownStacks.has(stack)) continue;
      knownStacks.add(stack);
      progress.recoveryStacks.push(stack);
      if (!progress.favoured.some(([other]) => other === kind)) progress.favoured.push([kind, batch + 1]);
    }
    progress.short++;
  }

  /** Covers all that follows the present cut, just as the full search does. */
  private async wholeBoot(): Promise<void> {
    const { progress, explorer } = this;
    const below = explorer.memo.find(progress.depth - 1) ?? (await explorer.explore(progress.depth - 1));
    progress.cuts = saturate(progress.cuts + 1 + below.cuts);
    progress.longest = Math.max(progress.longest, 1 + below.height);
    progress.sampled ||= below.sampled;
    progress.whole++;
  }

  private endDepth(): void {
    const { progress } = this;
    progress.completedCuts = progress.cuts;
    if (progress.longest < progress.depth) progress.ending = "closed";
    else if (progress.depth === this.depthMax) progress.ending = "depth";
    else Object.assign(progress, { depth: progress.depth + 1, whole: 0, cuts: 0, longest: 0 });
  }

  /** Boots from the present disk, which it leaves as it was. It returns a hash of the call stack of each write, if asked. */
  private async boot(plan: PowerPlan, takesStacks: boolean): Promise<number[]> {
    const { rig } = this;
    const { board } = rig;
    const stacks: number[] = [];
    const observer: DeviceObserver = {
      onOperation() {
        if (board.writeCount > stacks.length) stacks.push(crc32(stackKey(presentStack(rig.subject))));
      },
    };
    const trial = board.medium.store.beginTrial();
    if (takesStacks) board.observe(observer);
    const end = await rig.boot(plan);
    board.unobserve(observer);
    board.medium.store.endTrial(trial);
    rig.work += STACK_WORK * stacks.length;
    if (typeof end !== "string") throw new FailureFound({ ...end, cuts: [...rig.path.cuts] });
    return stacks;
  }
}

export function takeTurn(rig: Rig, turn: Turn, depthMax: number): Promise<Outcome> {
  return new SearchTurn(rig, turn, depthMax).run();
}
