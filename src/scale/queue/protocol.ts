// What goes over a queue. Every task may be run twice, so one whose worker is lost is simply sent again.
import { deserialize, serialize } from "node:v8";
import type { Place } from "../../../io/input-error.ts";
import { buildStamp } from "../../../io/package-path.ts";
import type { FoundFailure, Job, JobSettings, Outcome } from "../../../runner/job.ts";
import type { FuzzTask } from "../../fuzz/tasks/executor.ts";
import type { TaskEnd } from "../../fuzz/tasks/task.ts";
import type { FailedTrial } from "../../fuzz/trials/trial.ts";
import { toolVersion } from "../../run/fingerprint.ts";
import type { RunOptions } from "../../run/options.ts";

export const QUEUE_NAME = "tasks";
export const PREFIX = "brownout";
export const PLATFORM = `${process.platform}-${process.arch}`;

export const Key = {
  /** Programs and images, by the hash of their contents. */
  blob: (hash: string): string => `${PREFIX}:blob:${hash}`,
  /** The tasks that a run still wants. It lapses unless the run renews it, so a run that is killed frees its workers. */
  wanted: (run: string): string => `${PREFIX}:wanted:${run}`,
  /** `name/threads` of each worker, scored with the time until which it counts as alive. */
  workers: `${PREFIX}:workers`,
};

export interface Setup {
  /** These two are hashes of blobs. */
  program: string;
  image?: string;
  settings: Omit<JobSettings, "image">;
  options: Pick<RunOptions, "timeoutSeconds" | "isolate" | "sleepSeconds">;
}

export interface Tasks {
  /** The worker may answer for the first few jobs only. A search comes alone, and reports its progress. */
  jobs: { work: { setup: Setup; jobs: Job[] }; result: { outcomes: Outcome[]; milliseconds: number } };
  diagnose: { work: { setup: Setup; job: Job; failure: FoundFailure }; result: FoundFailure };
  fuzz: {
    work: { program: string; timeoutSeconds: number; task: Omit<FuzzTask, "program"> };
    result: { end: TaskEnd; note?: FailedTrial };
  };
}

export type Work = { [Kind in keyof Tasks]: { kind: Kind } & Tasks[Kind]["work"] }[keyof Tasks];

/** The data of a BullMQ job. The version can be read by any version. */
export interface Order {
  version: string;
  /** Set if a native program needs the worker to be of this kind. */
  platform?: string;
  run: string;
  work: string;
}

export type Reply =
  | { kind: "done"; result: unknown }
  /** The worker is leaving, or the task or one of its blobs had lapsed. */
  | { kind: "again" }
  | { kind: "refused"; reason: string; place: Place };

export const PROTOCOL_VERSION = `${toolVersion()} (${buildStamp().engines.slice(0, 8)})`;

/** JSON would lose the bigints, the infinities and the bytes. */
export const encode = (value: unknown): string => serialize(value).toString("base64");
export const decode = <T>(text: string): T => deserialize(Buffer.from(text, "base64"));
