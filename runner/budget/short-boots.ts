// A short boot is the start of the whole one, so a failure in it is a failure of that. A pass proves nothing.
import type { Rig } from "../rig.ts";
import { BootRunner, newSubtree, type Subtree } from "../search/boots.ts";
import type { FamilyBoots } from "../search/kept-boots.ts";
import { type Memo, SHORT_BOOTS } from "../search/memo.ts";
import type { BudgetProgress } from "./progress.ts";

/** A short boot ends after this many writes. */
export const SHORT_BOOT_WRITES = 16;

export class ShortBoots {
  private readonly rig: Rig;
  private readonly memo: Memo;
  private readonly progress: BudgetProgress;
  private readonly runner: BootRunner;

  constructor(rig: Rig, memo: Memo, progress: BudgetProgress, family: FamilyBoots | undefined) {
    this.rig = rig;
    this.memo = memo;
    this.progress = progress;
    this.runner = new BootRunner(rig, ({ toolError }) => !rig.settings.allBugs || toolError === true, {
      family,
      cutAt: SHORT_BOOT_WRITES + 1,
      probes: true,
    });
  }

  /** Code that the uncut boot reaches is not new. */
  async learnUncut(): Promise<void> {
    if (this.rig.subject.probed === undefined) return;
    this.addReached((await new BootRunner(this.rig, () => false, { probes: true }).run(false)).reached);
  }

  /** Boots from the present disk, unless a boot from its like is known. `isNew` says whether it reached new code. */
  async run(): Promise<{ boot: Subtree; isNew: boolean }> {
    const { memo } = this;
    const known = memo.peek(SHORT_BOOTS) ?? memo.peek(0);
    if (known !== undefined) return { boot: known, isNew: false };
    const { seen, failure, reached } = await this.runner.run(false, memo.pool);
    const boot = memo.add(SHORT_BOOTS, newSubtree(seen, undefined, failure), { began: 0 });
    return { boot, isNew: this.addReached(reached) };
  }

  private addReached(words: Int32Array = new Int32Array(0)): boolean {
    this.progress.reached ??= [];
    const { reached } = this.progress;
    let isNew = false;
    for (const [i, word] of words.entries()) {
      isNew ||= (word & ~reached[i]) !== 0;
      reached[i] |= word;
    }
    return isNew;
  }
}
