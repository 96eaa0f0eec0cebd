// Finishes one search on many workers, with the outcome that one thread would have had. Each depth is divided into
// ranges of the first cut. The ranges are read in order, so the first failure, and the cuts before it, are the same.
import { setMaxListeners } from "node:events";
import type { Job, JobSettings, Outcome, SearchProgress, SearchReport } from "../../../runner/job.ts";

export interface Splitter {
  /** How many ranges the next depth is to have. */
  parts(): number;
  run(job: Job, signal: AbortSignal, onProgress: (progress: SearchProgress) => void): Promise<Outcome>;
  onProgress?(progress: SearchProgress): void;
  settings: Pick<JobSettings, "prune" | "timeSeconds">;
}

const TIMER_MILLISECONDS_MAX = 2 ** 31 - 1;

export async function splitSearch(
  job: Job,
  depthMax: number,
  from: SearchProgress,
  splitter: Splitter,
): Promise<Outcome> {
  const { prune, timeSeconds } = splitter.settings;
  const done = { ...from };
  const finish = (
    ending: SearchReport["ending"],
    depth: number,
    cuts: number,
    partial?: SearchReport["partial"],
  ): Outcome => ({
    cuts: Math.min(cuts, Number.MAX_SAFE_INTEGER),
    boots: prune ? done.boots : cuts + 1,
    search: { depth, ending, sampled: done.sampled, partial },
  });
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  let timer: NodeJS.Timeout | undefined;
  const timeIsUp = new Promise<undefined>((resolve) => {
    if (1000 * timeSeconds <= TIMER_MILLISECONDS_MAX)
      timer = setTimeout(resolve, 1000 * timeSeconds, undefined).unref();
  });
  try {
    for (;;) {
      const { depth, nextWrite } = done;
      const count = splitter.parts();
      let head = 0;
      let latest = { ...done };
      // Under another name than the whole search's, no outcome of that one is taken for a part's.
      const schedule = { kind: "search", name: `part of ${depth}`, depth } as const;
      const resume = { depth, nextWrite, cuts: 0, completedCuts: 0, boots: 0, sampled: false, depthReached: false };
      const parts = Array.from({ length: count }, (_, index) =>
        splitter.run({ ...job, schedule, resume, part: { index, count } }, controller.signal, (own) => {
          if (index !== head) return;
          const [cuts, boots, sampled] = [done.cuts + own.cuts, done.boots + own.boots, done.sampled || own.sampled];
          const depthReached = own.depthReached || done.depthReached;
          latest = { ...done, nextWrite: own.nextWrite, cuts, boots, sampled, depthReached };
          splitter.onProgress?.(latest);
        }),
      );
      for (const part of parts) part.catch(() => {});
      for (; head < count; head++) {
        const outcome = await Promise.race([parts[head], timeIsUp]);
        if (outcome === undefined || outcome.search?.ending === "time") {
          const partial = { unit: "write", covered: latest.nextWrite - 1, total: from.writeCount ?? 0 } as const;
          return finish("time", depth - 1, Math.max(done.completedCuts, latest.cuts), partial);
        }
        // A hang or a death says nothing of how far the search had come.
        if (outcome.search === undefined) return outcome;
        done.cuts += outcome.cuts;
        done.boots += outcome.boots;
        done.sampled ||= outcome.search.sampled;
        if (outcome.search.ending !== "closed") done.depthReached = true;
        if (outcome.failure) return { ...finish("failure", depth - 1, done.cuts), failure: outcome.failure };
      }
      if (done.depthReached === false) return finish("closed", depth, done.cuts);
      if (depth === depthMax) return finish("depth", depth, done.cuts);
      Object.assign(done, { depth: depth + 1, nextWrite: 1, cuts: 0, completedCuts: done.cuts, depthReached: false });
      splitter.onProgress?.({ ...done });
    }
  } finally {
    clearTimeout(timer);
    controller.abort();
  }
}
