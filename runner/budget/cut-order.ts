// Puts the cuts of one boot in an order that has the most different ones first. Hashes decide only this order:
// every cut is in it, once.
import { isEmpty, type Medium, type Write } from "../../emubd/medium.ts";
import { mix } from "../../emubd/random.ts";
import { Plane } from "../../emubd/store.ts";
import { CrashStates } from "../search/crash-states.ts";
import type { Journal } from "../search/journal.ts";
import { sameBytes } from "../search/observation.ts";
import type { CutPoint } from "../test-id.ts";
import type { BudgetProgress } from "./progress.ts";

export interface ListedCut extends CutPoint {
  /** Its place among the crash states of the boot. */
  index: number;
  /** Stands for the call stack of the write, its operation, whether it overwrote data, and whether it was damaged. */
  kind: number;
  /** Tells the cuts of one kind apart: the writes before and after, the size, and how far the damage went. */
  detail: number;
}

/** Each batch takes this many times more cuts of each kind than the one before. */
const BATCH_GROWTH = 1.5;
const FAVOURED_SHARE = 4;

function overwritesData({ store }: Medium, { block, offset, size }: Write): boolean {
  const { bytes, kind } = store.peek(store.pageNumber(Plane.data, block));
  return !sameBytes(bytes.subarray(offset, offset + size), kind.blank.bytes.subarray(offset, offset + size));
}

/** Lists the cuts of the boot that starts from the medium's present state, to which it returns. */
export function listCuts(
  medium: Medium,
  journal: Journal,
  variantLimit: number,
  stacks: readonly number[],
): { cuts: ListedCut[]; sampled: boolean } {
  const cuts: ListedCut[] = [];
  const trial = medium.store.beginTrial();
  let [kind, detail] = [0, 0];
  const states = new CrashStates(medium, journal, variantLimit, (at, write) => {
    kind = mix(stacks[at - 1], Number(write.erase), Number(isEmpty(write)), Number(overwritesData(medium, write)));
    detail = mix(stacks[at - 2] ?? 0, stacks[at] ?? 0, Math.clz32(write.size), Number(write.offset === 0));
    return true;
  });
  while (states.next()) {
    const { at, variants } = states;
    for (const [i, variant] of variants.entries()) {
      // The write that completed is last, so the most and the least damage are at these two places.
      const edge = i === 0 ? 1 : i === variants.length - 2 ? 2 : 0;
      cuts.push({
        at,
        variant,
        index: cuts.length,
        kind: mix(kind, Number(variant === 0n)),
        detail: mix(detail, edge),
      });
    }
    states.skipVariants();
  }
  medium.store.endTrial(trial);
  return { cuts, sampled: states.sampled };
}

/** One cut with each detail, then a second with each, and so on. Otherwise they are shuffled, to spread them over the boot. */
function spread(cuts: readonly ListedCut[]): ListedCut[] {
  const shuffled = cuts.map((cut) => ({ cut, key: mix(cut.index) })).sort((a, b) => a.key - b.key);
  const counts = new Map<number, number>();
  const rounds: ListedCut[][] = [];
  for (const { cut } of shuffled) {
    const round = counts.get(cut.detail) ?? 0;
    counts.set(cut.detail, round + 1);
    rounds[round] ??= [];
    rounds[round].push(cut);
  }
  return rounds.flat();
}

/**
 * The order is a row of batches, each with some cuts of every kind that has any left. The first has one of each.
 * A batch is sorted by write, so that one pass over the journal leaves all its crash states.
 */
export class CutOrder {
  /** By kind, the cuts that are in no batch yet. */
  private readonly waiting = new Map<number, ListedCut[]>();
  private readonly ordered: { cut: ListedCut; batch: number }[] = [];
  private readonly favoured: BudgetProgress["favoured"];
  private batchCount = 0;

  /** `favoured` may grow, but only for batches that `at` has not reached. */
  constructor(cuts: readonly ListedCut[], favoured: BudgetProgress["favoured"]) {
    this.favoured = favoured;
    for (const cut of cuts) {
      const ofKind = this.waiting.get(cut.kind);
      if (ofKind) ofKind.push(cut);
      else this.waiting.set(cut.kind, [cut]);
    }
    for (const [kind, ofKind] of this.waiting) this.waiting.set(kind, spread(ofKind));
  }

  get kindCount(): number {
    return this.waiting.size;
  }

  at(position: number): { cut: ListedCut; batch: number } {
    while (position >= this.ordered.length) this.addBatch();
    return this.ordered[position];
  }

  private addBatch(): void {
    const batch = this.batchCount++;
    const share = Math.floor(BATCH_GROWTH ** batch);
    const favoured = new Set(this.favoured.filter(([, from]) => from <= batch).map(([kind]) => kind));
    const cuts = [...this.waiting].flatMap(([kind, left]) =>
      left.splice(0, favoured.has(kind) ? FAVOURED_SHARE * share : share),
    );
    if (cuts.length === 0) throw new RangeError("the order has no cut at this position");
    for (const cut of cuts.sort((a, b) => a.index - b.index)) this.ordered.push({ cut, batch });
  }
}
