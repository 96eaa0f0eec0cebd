import type { Snapshot } from "../../emubd/store.ts";
import { symptomKey } from "../bugs/stretches.ts";
import type { FoundFailure } from "../job.ts";
import type { Rig } from "../rig.ts";
import type { CutPoint } from "../test-id.ts";

/** Ends a stage of shrinking. The best failure so far stands. */
class BudgetSpent {}

const sameCut = (a: CutPoint, b: CutPoint | undefined): boolean => a.at === b?.at && a.variant === b.variant;

/** Fewer cuts, then fewer damaged ones, then earlier ones. */
function isSmaller(a: readonly CutPoint[], b: readonly CutPoint[]): boolean {
  const damaged = (cuts: readonly CutPoint[]): number => cuts.filter(({ variant }) => variant !== 0n).length;
  if (a.length !== b.length) return a.length < b.length;
  if (damaged(a) !== damaged(b)) return damaged(a) < damaged(b);
  const i = a.findIndex((cut, at) => !sameCut(cut, b[at]));
  return i !== -1 && (a[i].at === b[i].at ? a[i].variant < b[i].variant : a[i].at < b[i].at);
}

/** Whether a failure after these cuts still has the cause of the one that is being shrunk. */
export type CauseTest = (cuts: readonly CutPoint[]) => Promise<boolean>;

/** Tries sequences of cuts, and keeps the smallest that ends in the same failure as the first did. */
export class Candidates {
  best: FoundFailure;
  readonly rig: Rig;
  private readonly workBefore: number;
  private readonly budget: number;
  private readonly keepsCause: CauseTest;
  private workLimit = 0;
  /** The last sequence tried, and the disk before each of its boots. The next one often starts alike. */
  private cuts: CutPoint[] = [];
  private readonly states: Snapshot[];

  /** The budget is in the rig's units of work, not in time, so that the result is the same on any machine. */
  constructor(rig: Rig, failure: FoundFailure, budget: number, keepsCause: CauseTest) {
    this.keepsCause = keepsCause;
    this.rig = rig;
    this.best = failure;
    this.workBefore = rig.work;
    this.budget = budget;
    this.states = [rig.start];
  }

  /** Runs a stage until it ends, or until this share of the whole budget is gone. */
  async within<T>(share: number, stage: () => Promise<T>): Promise<T | undefined> {
    this.workLimit = this.workBefore + share * this.budget;
    try {
      return await stage();
    } catch (error) {
      if (error instanceof BudgetSpent) return undefined;
      throw error;
    }
  }

  checkBudget(): void {
    if (this.rig.work >= this.workLimit) throw new BudgetSpent();
  }

  async offer(failure: FoundFailure): Promise<boolean> {
    const { best } = this;
    const better =
      symptomKey(failure) === symptomKey(best) &&
      isSmaller(failure.cuts, best.cuts) &&
      (await this.keepsCause(failure.cuts));
    if (better) this.best = failure;
    return better;
  }

  /** Runs these cuts and one more boot. Says whether that gave a new best. */
  async attempt(cuts: readonly CutPoint[]): Promise<boolean> {
    const { best } = this;
    if (await this.reach(cuts)) await this.boot();
    return this.best !== best;
  }

  /** Leaves the rig after these cuts, or returns false if a boot failed or finished before its cut. */
  private async reach(cuts: readonly CutPoint[]): Promise<boolean> {
    const { rig, states } = this;
    let shared = 0;
    while (shared < cuts.length && sameCut(cuts[shared], this.cuts[shared])) shared++;
    rig.rewind();
    rig.device.medium.store.restore(states[shared]);
    for (const cut of cuts.slice(0, shared)) rig.path.push(cut);
    for (const cut of cuts.slice(shared)) {
      if (!(await this.boot(cut))) return false;
      states.length = rig.path.cuts.length + 1;
      rig.path.push(cut);
      states.push(rig.device.medium.store.snapshot());
      this.cuts = [...rig.path.cuts];
    }
    return true;
  }

  /** Whether the boot ended in its cut. */
  private async boot(cut?: CutPoint): Promise<boolean> {
    const { rig } = this;
    this.checkBudget();
    const end = await rig.boot({ cutAt: cut?.at, variant: cut?.variant });
    if (typeof end !== "string") await this.offer({ ...end, cuts: [...rig.path.cuts] });
    return end === "cut";
  }
}
