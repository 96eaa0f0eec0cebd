// The failures of a turn that goes on past them. A bug is told by the write that opens its window, but a turn meets single
// cuts. So it goes back from each one that fails, to where the cuts begin to fail.
import { FailureCollector } from "../bugs/collector.ts";
import type { FailingCut } from "../bugs/stretches.ts";
import type { Rig } from "../rig.ts";
import type { Explorer } from "../search/explorer.ts";
import type { Failure } from "../subject.ts";
import type { CutPoint } from "../test-id.ts";
import { type BudgetProgress, saveFailure } from "./progress.ts";

export class TurnFailures {
  private readonly rig: Rig;
  private readonly progress: BudgetProgress;
  private readonly collector: FailureCollector;
  /** By write of the first boot, the damage that has failed there and is not yet examined. */
  private readonly noted = new Map<number, Set<bigint>>();
  private firstCuts: FailingCut[] = [];

  constructor(rig: Rig, progress: BudgetProgress) {
    this.rig = rig;
    this.progress = progress;
    this.collector = new FailureCollector(rig, progress.failureKeys);
  }

  addUncut(failure: Failure): void {
    this.progress.failures.push(saveFailure({ ...failure, cuts: [] }));
  }

  /** Takes the failing cuts of one boot from the explorer. */
  async add(cuts: FailingCut[]): Promise<void> {
    if (this.rig.path.cuts.length === 0) this.firstCuts = cuts;
    else await this.collect(cuts);
  }

  noteFirstCut({ at, variant }: CutPoint): void {
    this.noted.set(at, (this.noted.get(at) ?? new Set<bigint>()).add(variant));
  }

  /** The disk must be as the first boot finds it. */
  async examineFirstCuts(explorer: Explorer): Promise<void> {
    const { noted } = this;
    // Whether a window goes on from one write to the next shows in the write that completed, except under REORDER.
    const needsAll = this.rig.device.medium.behavior === "REORDER";
    const variantsAt = (at: number): boolean | bigint[] => {
      const damage = noted.get(at);
      return damage !== undefined && (needsAll || [...[...damage].filter((variant) => variant !== 0n), 0n]);
    };
    let open = [...noted.keys()];
    for (let span = 1; open.length > 0; span *= 2) {
      for (const last of open)
        for (let at = Math.max(last - span, 1); at < last; at++) noted.set(at, noted.get(at) ?? new Set());
      this.firstCuts = [];
      await explorer.explore(1, variantsAt);
      open = this.firstCuts.map(({ at }) => at).filter((at) => at > 1 && !noted.has(at - 1));
    }
    if (noted.size > 0) await this.collect(this.firstCuts);
    noted.clear();
  }

  private async collect(cuts: readonly FailingCut[]): Promise<void> {
    const { collector, progress } = this;
    await collector.add(cuts);
    progress.failures.push(...collector.failures.splice(0).map(saveFailure));
    progress.failureKeys = [...collector.keys];
  }
}
