// What `brownout worker` does.
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Job as QueuedJob } from "bullmq";
import type { Redis } from "ioredis";
import { InputError } from "../../../io/input-error.ts";
import { count, printable } from "../../../reports/wording.ts";
import { parseAddress, queueError } from "./address.ts";
import { getBlob } from "./blobs.ts";
import { briefly, connect, serverMilliseconds } from "./connection.ts";
import {
  decode,
  encode,
  Key,
  type Order,
  PLATFORM,
  PREFIX,
  PROTOCOL_VERSION,
  QUEUE_NAME,
  type Reply,
  type Work,
} from "./protocol.ts";
import { blobsOf, Slot } from "./slot.ts";

export interface WorkerOptions {
  url: string;
  threads: number;
  /** A worker that is silent for this long is taken for lost. */
  leaseSeconds: number;
  /** Logs each task. */
  verbose: boolean;
  log(line: string): void;
  signal: AbortSignal;
}

const BLOBS_KEPT = 8;
const WANTED_POLL_MILLISECONDS = 250;
const AGAIN: Reply = { kind: "again" };

function describeWork(work: Work): string {
  if (work.kind === "fuzz") return `fuzz ${work.task.action.kind}`;
  if (work.kind === "diagnose") return `shrink ${work.job.id}`;
  const [{ id, schedule, part }, ...more] = work.jobs;
  if (part && schedule.kind === "search")
    return `run ${id} at depth ${schedule.depth}, part ${part.index + 1}/${part.count}`;
  return `run ${id} -P${schedule.name}${more.length > 0 ? ` and ${more.length} more` : ""}`;
}

class TaskServer {
  private readonly redis: Redis;
  private readonly options: WorkerOptions;
  private readonly idle: Slot[] = [];
  /** The least recently used comes first. */
  private readonly blobs = new Map<string, unknown>();

  constructor(redis: Redis, options: WorkerOptions) {
    this.redis = redis;
    this.options = options;
  }

  async serve(job: QueuedJob<Order>): Promise<Reply> {
    const { version, platform = PLATFORM } = job.data;
    const refuse = (cause: string): Reply => ({
      kind: "refused",
      reason: `the worker on ${hostname()} ${cause}`,
      place: {},
    });
    if (version !== PROTOCOL_VERSION) return refuse(`has Brownout ${PROTOCOL_VERSION}, but the run has ${version}`);
    if (platform !== PLATFORM) return refuse(`is ${PLATFORM}, but the run has a native program for ${platform}`);
    const slot = this.idle.pop() ?? new Slot();
    const over = new AbortController();
    try {
      const reply = await Promise.race([this.perform(slot, job, over.signal), this.unwanted(job, over.signal)]);
      if (reply === AGAIN) void slot.clear();
      return reply;
    } catch (error) {
      if (error instanceof InputError) return { kind: "refused", reason: error.reason, place: error.place };
      return refuse(`failed: ${(error as Error).message}`);
    } finally {
      over.abort();
      this.idle.push(slot);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.map((slot) => slot.clear()));
  }

  private async perform(slot: Slot, job: QueuedJob<Order>, over: AbortSignal): Promise<Reply> {
    const work = decode<Work>(job.data.work);
    if (!(await this.isWanted(job))) return AGAIN;
    const blobs = await Promise.all(blobsOf(work).map((hash) => this.fetch(hash)));
    if (blobs.includes(undefined) || over.aborted) return AGAIN;
    if (this.options.verbose) this.options.log(printable(describeWork(work)));
    const result = await slot.perform(
      work,
      blobs,
      (progress) => void job.updateProgress({ ...progress }).catch(() => {}),
    );
    return { kind: "done", result };
  }

  private async isWanted({ id = "", data }: QueuedJob<Order>): Promise<boolean> {
    return (await this.redis.sismember(Key.wanted(data.run), id)) === 1;
  }

  /** Resolves when the task's run has withdrawn it or has gone, or when this worker is to leave. */
  private async unwanted(job: QueuedJob<Order>, over: AbortSignal): Promise<Reply> {
    do await sleep(WANTED_POLL_MILLISECONDS, undefined, { signal: over });
    while (!this.options.signal.aborted && (this.redis.status !== "ready" || (await this.isWanted(job))));
    return AGAIN;
  }

  private async fetch(hash: string): Promise<unknown> {
    const value = this.blobs.get(hash) ?? (await getBlob(this.redis, hash));
    if (value === undefined) return undefined;
    this.blobs.delete(hash);
    this.blobs.set(hash, value);
    if (this.blobs.size > BLOBS_KEPT) this.blobs.delete([...this.blobs.keys()][0]);
    return value;
  }
}

/** Serves until the signal, and then hands its tasks back. */
export async function serveQueue(options: WorkerOptions): Promise<void> {
  const { threads, signal, log } = options;
  const address = parseAddress(options.url);
  const { bullmq, redis } = await connect(address);
  const lease = Math.ceil(1000 * options.leaseSeconds);
  const server = new TaskServer(redis, options);
  const worker = new bullmq.Worker<Order, string>(QUEUE_NAME, async (job) => encode(await server.serve(job)), {
    connection: redis,
    prefix: PREFIX,
    concurrency: threads,
    lockDuration: lease,
    stalledInterval: Math.ceil(lease / 4),
    // The run sends the task of a lost worker again, since it knows how far that had come.
    maxStalledCount: 0,
    runRetryDelay: 1000,
  });
  let lastComplaint = "";
  const complain = (error: unknown): void => {
    const { message } = queueError(address, error);
    if (message !== lastComplaint && !signal.aborted) log(message);
    lastComplaint = message;
  };
  worker.on("error", complain);
  const name = `${randomBytes(8).toString("hex")}/${threads}`;
  const announce = async (): Promise<void> => {
    const now = await serverMilliseconds(redis);
    await Promise.all([redis.zremrangebyscore(Key.workers, 0, now), redis.zadd(Key.workers, now + lease, name)]);
  };
  const timer = setInterval(() => redis.status === "ready" && announce().catch(complain), lease / 4);
  try {
    await announce().catch((error) => Promise.reject(queueError(address, error)));
    log(`Serving ${address.shown} with ${count(threads, "thread")}. Whatever it sends is run here.`);
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener("abort", resolve));
  } finally {
    clearInterval(timer);
    await briefly([redis.zrem(Key.workers, name), worker.close()]);
    await server.close();
    redis.disconnect();
  }
}
