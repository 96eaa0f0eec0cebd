// `runPrepared`, with what long runs need: a checkpoint, and a queue in place of this machine's threads.
import { resolve } from "node:path";
import { count } from "../../reports/wording.ts";
import type { Reporter, RunSummary } from "../../runner/results.ts";
import { Checkpoint } from "../run/checkpoint.ts";
import { type Fingerprint, hashOf } from "../run/fingerprint.ts";
import type { RunOptions } from "../run/options.ts";
import type { PreparedRun } from "../run/prepare.ts";
import { localExecutor, runPrepared } from "../run/run-prepared.ts";
import { type Entry, ResumableExecutor } from "./resumable.ts";

export interface ScaleOptions extends RunOptions {
  fingerprint: Fingerprint;
  resume?: boolean;
  /** The URL of a Redis server. */
  queue?: string;
  /** Shows the user a line. */
  tell(line: string): void;
}

const LARGE_PLAN_RUNS = 50_000;

/**
 * Runs that are in flight live just long enough to reach the old heap, which V8 lets grow to four times what is live.
 * Small plans are left alone, since a changed flag makes threads start more slowly.
 */
const HEAP_KEEPER: Reporter = {
  onStart({ estimate }) {
    if (estimate > LARGE_PLAN_RUNS) process.getBuiltinModule("node:v8").setFlagsFromString("--heap-growing-percent=60");
  },
};

export async function runAtScale(
  prepared: PreparedRun,
  options: ScaleOptions,
  reporters: readonly Reporter[],
): Promise<RunSummary> {
  const { fingerprint, shard, queue, tell } = options;
  const { timeSeconds, statesMax } = prepared.settings;
  const checkpoint = new Checkpoint<Entry>(
    hashOf([prepared.suites.map(({ file }) => resolve(file)), shard]),
    fingerprint,
  );
  const inner =
    queue === undefined
      ? localExecutor(prepared, options)
      : await (await import("./queue/executor.ts")).openQueue(queue, prepared, options, tell);
  const executor = new ResumableExecutor(inner, checkpoint, `${timeSeconds} ${statesMax} ${options.memoryBytes}`);
  let complete = false;
  try {
    if (options.resume) {
      const { finished, begun } = executor.resume();
      if (finished + begun === 0) tell("There is nothing to resume, so the run starts from the beginning.");
      else tell(`Resuming after ${count(finished, "finished run")}${begun > 0 ? `, and ${begun} under way` : ""}.`);
    }
  } catch (error) {
    await executor.close();
    throw error;
  }
  try {
    const summary = await runPrepared(prepared, options, [HEAP_KEEPER, ...reporters], executor);
    complete = summary.stopped !== "interrupt";
    return summary;
  } finally {
    await executor.close();
    const advice = executor.finish(complete);
    if (advice !== undefined) tell(advice);
  }
}
