// One thread of a queue's worker. The thread is kept for as long as its tasks have the same setup.
import type { Executor } from "../../../runner/executor.ts";
import type { JobSettings, Outcome, SearchProgress } from "../../../runner/job.ts";
import type { Program } from "../../engines/engine.ts";
import { type FuzzExecutor, ThreadExecutor } from "../../fuzz/tasks/executor.ts";
import type { FailedTrial } from "../../fuzz/trials/trial.ts";
import { hashOf } from "../../run/fingerprint.ts";
import { localExecutor } from "../../run/run-prepared.ts";
import type { Setup, Tasks, Work } from "./protocol.ts";

/** What has taken longer than this is sent back, so that the rest of a batch can go to other workers. */
const BATCH_MILLISECONDS = 1000;

export const blobsOf = (work: Work): string[] =>
  work.kind === "fuzz" ? [work.program] : [work.setup.program, ...(work.setup.image ? [work.setup.image] : [])];

export class Slot {
  private kept: { key: string; executor: Executor | FuzzExecutor } | undefined;

  /** `blobs` are those that `blobsOf` names. */
  async perform(
    work: Work,
    blobs: unknown[],
    onProgress: (progress: SearchProgress) => void,
  ): Promise<Tasks[keyof Tasks]["result"]> {
    const [program, image] = blobs as [Program, JobSettings["image"]];
    if (work.kind === "fuzz") {
      const { timeoutSeconds, task } = work;
      const executor = this.keep(`fuzz ${timeoutSeconds}`, () => new ThreadExecutor(1, timeoutSeconds));
      let note: FailedTrial | undefined;
      const end = await executor.run({ ...task, program }, (finding) => {
        note = finding;
      });
      return { end, note: end.kind === "done" ? undefined : note };
    }
    const executor = this.runner(work.setup, program, image);
    if (work.kind === "diagnose") return executor.diagnose({ ...work.job, suite: 0 }, work.failure);
    const outcomes: Outcome[] = [];
    const start = performance.now();
    for (const job of work.jobs) {
      outcomes.push(await executor.run({ ...job, suite: 0 }, onProgress));
      if (outcomes.at(-1)?.failure || performance.now() - start > BATCH_MILLISECONDS) break;
    }
    return { outcomes, milliseconds: performance.now() - start };
  }

  /** Ends the thread, and with it whatever it is running. */
  async clear(): Promise<void> {
    const { kept } = this;
    this.kept = undefined;
    await kept?.executor.close();
  }

  private runner(setup: Setup, program: Program, image: JobSettings["image"]): Executor {
    const prepared = { programs: [program], settings: { ...setup.settings, image }, threads: 1 };
    return this.keep(hashOf(setup), () => localExecutor(prepared, setup.options));
  }

  private keep<Kept extends Executor | FuzzExecutor>(key: string, make: () => Kept): Kept {
    if (this.kept?.key !== key) void this.clear();
    this.kept ??= { key, executor: make() };
    return this.kept.executor as Kept;
  }
}
