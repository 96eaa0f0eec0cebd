// Every shard walks the whole plan and assigns its runs in the same way, so shards need not talk to each other.
import { mix } from "../../emubd/random.ts";
import type { PlanEntry, Selection } from "./plan.ts";

export interface Shard {
  /** Counted from 1. */
  index: number;
  count: number;
}

export const SHARDS_MAX = 1000;

/**
 * The runs of each schedule go out in rounds of one for each shard. Within a round the order is shuffled: plans are
 * periodic, and a fixed order would give one shard all the runs of the slowest geometry.
 */
class ShardAssigner {
  private readonly totals: number[];
  /** By schedule, the shards that this round has not yet served. */
  private readonly rounds = new Map<string, number[]>();
  private whole: { selection: Selection; shard: number } | undefined;

  constructor(count: number) {
    this.totals = new Array(count).fill(0);
  }

  assign({ job, selection, skipped }: PlanEntry): number {
    let shard: number;
    if (selection.testCase.expectedFailure !== undefined) {
      // Such a case is judged over all its runs, so they stay together.
      if (this.whole?.selection !== selection) this.whole = { selection, shard: this.take("", job.index) };
      shard = this.whole.shard;
    } else shard = skipped ? job.index % this.totals.length : this.take(job.schedule.name, job.index);
    if (!skipped) this.totals[shard]++;
    return shard;
  }

  /** Of the shards that are left in the round, one of those with the fewest runs. */
  private take(name: string, seed: number): number {
    const { totals, rounds } = this;
    if (!rounds.get(name)?.length) rounds.set(name, [...totals.keys()]);
    const round = rounds.get(name) as number[];
    const first = mix(seed) % round.length;
    let best = first;
    for (let step = 1; step < round.length; step++) {
      const at = (first + step) % round.length;
      if (totals[round[at]] < totals[round[best]]) best = at;
    }
    return round.splice(best, 1)[0];
  }
}

export function* shardOf(plan: Iterable<PlanEntry>, { index, count }: Shard): Generator<PlanEntry> {
  const assigner = new ShardAssigner(count);
  for (const entry of plan) if (assigner.assign(entry) === index - 1) yield entry;
}
