import { setImmediate as nextTurn } from "node:timers/promises";
import { InputError } from "../../io/input-error.ts";
import type { Reporter, RunSummary } from "../../runner/results.ts";
import { addNote, addResult, endReporters } from "../../runner/summary.ts";
import { describeDifference } from "../run/fingerprint.ts";
import type { ResultFile, SavedRun } from "./result-file.ts";

const RESULTS_PER_TURN = 256;

/** Refuses anything but each shard of one run, once. */
export function checkShards(files: readonly ResultFile[]): void {
  const [first] = files;
  const { count } = first.shard;
  const seen = new Map<number, string>();
  for (const { file, shard, fingerprint } of files) {
    const name = `shard ${shard.index}/${shard.count}`;
    const difference =
      shard.count === count ? describeDifference(first.fingerprint, fingerprint) : "another number of shards";
    if (difference !== undefined)
      throw new InputError(`${name} does not match ${first.file}: it was run with ${difference}`, { file });
    if (seen.has(shard.index))
      throw new InputError(`${name} is repeated: ${seen.get(shard.index)} has it too`, { file });
    seen.set(shard.index, file);
  }
  const missing = Array.from({ length: count }, (_, i) => i + 1).filter((index) => !seen.has(index));
  if (missing.length === 0) return;
  const names = missing.map((index) => `${index}/${count}`).join(", ");
  throw new InputError(missing.length === 1 ? `shard ${names} is missing` : `shards ${names} are missing`);
}

function* inPlanOrder(files: readonly ResultFile[]): Generator<SavedRun> {
  const sources = files.map(({ file, runs }) => {
    const rest = runs();
    return { file, rest, next: rest.next().value };
  });
  const position = ({ next }: (typeof sources)[0]): number => next?.index ?? Number.POSITIVE_INFINITY;
  for (let last = -1; ; ) {
    const source = sources.reduce((best, other) => (position(other) < position(best) ? other : best));
    const { next, file } = source;
    if (!next) return;
    if (next.index <= last) throw new InputError(`run ${next.index} is repeated or out of order`, { file });
    last = next.index;
    yield next;
    source.next = source.rest.next().value;
  }
}

/** Tells the reporters what one run of the whole plan would have. */
export async function mergeResults(files: readonly ResultFile[], reporters: readonly Reporter[]): Promise<RunSummary> {
  const total = (key: "passed" | "failed" | "skipped"): number => files.reduce((sum, file) => sum + file[key], 0);
  const stopped = (["interrupt", "failure"] as const).find((reason) => files.some((file) => file.stopped === reason));
  const summary: RunSummary = { passed: 0, failed: 0, skipped: total("skipped"), cuts: 0, boots: 0 };
  if (total("passed") + total("failed") === 0 && !stopped) throw new InputError("the shards hold no run");
  for (const note of files.flatMap(({ skips = [] }) => skips)) addNote(summary, "skips", note);
  // How many runs a shard that stopped has left out is not known, only that it may have.
  const estimate = stopped ? Number.POSITIVE_INFINITY : total("passed") + total("failed") + summary.skipped;
  for (const reporter of reporters) reporter.onStart?.({ estimate, suites: 0, cases: 0 });
  for (const { seconds, ...result } of inPlanOrder(files)) {
    addResult(summary, result);
    for (const reporter of reporters) reporter.onResult?.(result, summary, seconds);
    // Lines for a slow pipe would pile up in memory.
    if ((summary.passed + summary.failed) % RESULTS_PER_TURN === 0) await nextTurn();
  }
  summary.stopped = stopped;
  await endReporters(reporters, summary);
  return summary;
}
