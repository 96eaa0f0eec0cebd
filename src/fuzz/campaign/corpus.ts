// The trials that reached something new, and which of them each workload starts from.
//
// A workload is guided only by those that ran well before it: by a fixed rule, and not by what happens to be finished. So
// its plan is the same for any number of threads, and on any machine of a queue.
import { RandomSource } from "../../models/random.ts";
import { edgeOf, FeatureMap, isOfRecovery } from "../explore/features.ts";
import type { CorpusEntry, Discovery, Guide, Space } from "../tasks/task.ts";
import { withoutIoError } from "../trials/io-errors.ts";

/** Workloads are guided, and their failures are looked at, in groups of this many. */
export const GROUP_WORKLOADS = 128;
const MUTATED_PERCENT = 50;
/** How often an entry is among those to choose from: more if it was the first to reach an edge, or to do so in a recovery. */
const CHANCES = { any: 1, newEdge: 3, newInRecovery: 2 };

export const groupOf = (workload: number): number => Math.floor(workload / GROUP_WORKLOADS);

/** The workloads before this number guide a workload. News gets rarer, so a later run can keep more threads busy. */
export function horizonOf(workload: number): number {
  const group = groupOf(workload);
  return GROUP_WORKLOADS * Math.max(group - 1 - Math.min(group >> 4, 64), 0);
}

export class Corpus {
  /** All that has been merged. */
  private readonly reached: FeatureMap;
  private readonly discoveries: Discovery[];
  private readonly saved: readonly CorpusEntry[];
  private readonly space: Space;
  /** What lies within the horizon of the latest guide. */
  private readonly seen: { count: number; features: FeatureMap; chances: CorpusEntry[] };

  /** It adds to `discoveries`. The first workloads replay the `saved` entries. */
  constructor(edgeCount: number, space: Space, discoveries: Discovery[], saved: readonly CorpusEntry[]) {
    this.reached = new FeatureMap(edgeCount);
    this.discoveries = discoveries;
    this.saved = saved;
    this.space = space;
    this.seen = { count: 0, features: new FeatureMap(edgeCount), chances: [] };
    for (const { features } of discoveries) for (const feature of features) this.reached.add(feature);
  }

  /** They must come in the order of their workloads. */
  merge(discoveries: readonly Discovery[]): void {
    for (const discovery of discoveries) {
      const features = discovery.features.filter((feature) => !this.reached.has(feature));
      for (const feature of features) this.reached.add(feature);
      if (features.length > 0) this.discoveries.push({ ...discovery, features });
    }
  }

  /** For workloads of one group, and in order. All before their horizon must have been merged. */
  guide(first: number, count: number): Guide {
    this.lookUpTo(horizonOf(first));
    const { chances, features } = this.seen;
    const origins: Guide["origins"] = {};
    for (let number = first; number < first + count; number++) {
      const random = RandomSource.seeded(this.space.seed, number, -1);
      // What was found late is rare, and little has been tried on it.
      const choose = (): CorpusEntry =>
        chances[
          chances.length - (random.percent(50) ? random.skewed(1, chances.length) : random.between(1, chances.length))
        ];
      if (number < this.saved.length) origins[number] = { kind: "saved", entry: this.saved[number] };
      else if (chances.length > 0 && random.percent(MUTATED_PERCENT))
        origins[number] = { kind: "mutated", parent: choose(), donor: choose() };
    }
    return { known: features.encode(), origins };
  }

  private lookUpTo(horizon: number): void {
    const { seen, discoveries } = this;
    for (; (discoveries[seen.count]?.workload ?? horizon) < horizon; seen.count++) {
      const { entry, features } = discoveries[seen.count];
      const hasNewEdge = features.some((feature) => !seen.features.hasEdge(edgeOf(feature)));
      const chances =
        CHANCES.any + (hasNewEdge ? CHANCES.newEdge : 0) + (features.some(isOfRecovery) ? CHANCES.newInRecovery : 0);
      for (const feature of features) seen.features.add(feature);
      // The offspring of such an entry do without its error, and so without what it has reached.
      const isBarren = entry && withoutIoError(entry.defines, this.space.bases[entry.base]) !== entry.defines;
      if (entry && !isBarren) seen.chances.push(...Array<CorpusEntry>(chances).fill(entry));
    }
  }
}
