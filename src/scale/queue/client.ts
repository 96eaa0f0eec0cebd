// A run's end of the queue: it gets each task done once, whatever happens to workers and to the server.
import { randomBytes } from "node:crypto";
import type { Queue, QueueEvents } from "bullmq";
import type { Redis } from "ioredis";
import { InputError } from "../../../io/input-error.ts";
import type { JobSettings, SearchProgress } from "../../../runner/job.ts";
import type { Program } from "../../engines/engine.ts";
import { type Address, parseAddress, queueError } from "./address.ts";
import { packBlob, putBlob } from "./blobs.ts";
import { briefly, type Connection, connect, serverMilliseconds } from "./connection.ts";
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
  type Tasks,
} from "./protocol.ts";

export interface Request<Kind extends keyof Tasks> {
  kind: Kind;
  /** It is asked again for each try, so that a search can go on from its last progress. */
  work(): Tasks[Kind]["work"];
  /** Goes ahead of the tasks that are waiting. */
  urgent?: boolean;
  /** Withdraws the task. Its promise then stays open. */
  signal?: AbortSignal;
  onProgress?(progress: SearchProgress): void;
}

interface Attempt {
  end(reply: Reply | { kind: "lost" }): void;
  fail(error: Error): void;
  onProgress?(progress: SearchProgress): void;
  /** For how many beats in a row the server has not had it. Undefined until it is sent. */
  absences?: number;
}

/** A task that takes this many workers down with it is given up. */
export const LOSSES_MAX = 5;
const BEAT_MILLISECONDS = 500;
const LEASE_SECONDS = 10;
const SILENT_BEATS_MAX = 120;
const ABSENT_BEATS_MAX = 4;
const BEATS_BEFORE_NO_WORKER_NOTICE = 4;

export class QueueClient {
  /** The threads of all workers. */
  slots = 0;
  /** Called twice a second. */
  onBeat: (() => void) | undefined;
  private readonly run = randomBytes(8).toString("hex");
  private readonly address: Address;
  private readonly tell: (line: string) => void;
  private readonly redis: Redis;
  private readonly queue: Queue<Order>;
  private readonly events: QueueEvents;
  private readonly timer: NodeJS.Timeout;
  private readonly attempts = new Map<string, Attempt>();
  private readonly blobs = new Map<string, Buffer>();
  private readonly hashes = new WeakMap<object, string>();
  private uploads: Promise<unknown> = Promise.resolve();
  private platform: string | undefined;
  private sent = 0;
  private silentBeats = 0;
  private beatsWithNoWorker = 0;
  private failure: InputError | undefined;
  private closing: Promise<void> | undefined;

  private constructor(address: Address, { bullmq, redis }: Connection, now: number, tell: (line: string) => void) {
    const options = { connection: redis, prefix: PREFIX };
    [this.address, this.redis, this.tell] = [address, redis, tell];
    this.queue = new bullmq.Queue(QUEUE_NAME, { ...options, streams: { events: { maxLen: 2000 } } });
    this.events = new bullmq.QueueEvents(QUEUE_NAME, { ...options, lastEventId: `${now - 1}-0` });
    // A connection that breaks is made again, and the beats notice if that never happens.
    this.queue.on("error", () => {});
    this.events
      .on("error", () => {})
      .on("completed", ({ jobId, returnvalue }) => this.attempts.get(jobId)?.end(decode(returnvalue)))
      .on("failed", ({ jobId }) => this.attempts.get(jobId)?.end({ kind: "lost" }))
      .on("progress", ({ jobId, data }) => this.attempts.get(jobId)?.onProgress?.(data as SearchProgress));
    this.timer = setInterval(() => this.beat(), BEAT_MILLISECONDS);
  }

  static async open(url: string, tell: (line: string) => void): Promise<QueueClient> {
    const address = parseAddress(url);
    const connection = await connect(address);
    const now = await serverMilliseconds(connection.redis).catch((error) => {
      connection.redis.disconnect();
      throw queueError(address, error);
    });
    const client = new QueueClient(address, connection, now, tell);
    client.beat();
    return client;
  }

  /** The tasks that are waiting or running. */
  get load(): number {
    return this.attempts.size;
  }

  /** Puts a program or an image on the server, and returns its hash. */
  share(value: Program | NonNullable<JobSettings["image"]>): string {
    if ("engine" in value && value.engine === "native") this.platform = PLATFORM;
    let hash = this.hashes.get(value);
    if (hash === undefined) {
      const blob = packBlob(value);
      hash = blob.hash;
      this.hashes.set(value, hash);
      this.blobs.set(hash, blob.bytes);
      this.upload([hash]);
    }
    return hash;
  }

  /** The result is undefined if `LOSSES_MAX` workers were lost while they had the task. */
  async perform<Kind extends keyof Tasks>(request: Request<Kind>): Promise<Tasks[Kind]["result"] | undefined> {
    for (let [losses, first] = [0, true]; losses < LOSSES_MAX; first = false) {
      if (!first) this.upload([...this.blobs.keys()]);
      const reply = await this.attempt(request, request.urgent === true || !first);
      if (reply.kind === "done") return reply.result as Tasks[Kind]["result"];
      if (reply.kind === "refused") throw new InputError(reply.reason, reply.place);
      if (reply.kind === "lost" && ++losses < LOSSES_MAX) this.tell("A worker was lost, so its task goes to another.");
    }
    return undefined;
  }

  close(): Promise<void> {
    this.closing ??= this.leave();
    return this.closing;
  }

  private async leave(): Promise<void> {
    const withdrawn = [...this.attempts.keys()].map((id) => this.queue.remove(id));
    clearInterval(this.timer);
    this.attempts.clear();
    await briefly([this.redis.del(Key.wanted(this.run)), ...withdrawn, this.events.close()]);
    await briefly([this.queue.close()]);
    this.redis.disconnect();
  }

  private upload(hashes: string[]): void {
    const put = (hash: string): Promise<void> => putBlob(this.redis, hash, this.blobs.get(hash) as Buffer);
    this.uploads = this.uploads.then(() => Promise.all(hashes.map(put))).catch((error) => this.giveUp(error));
  }

  private attempt<Kind extends keyof Tasks>(request: Request<Kind>, lifo: boolean): Promise<Reply | { kind: "lost" }> {
    const { kind, signal, onProgress } = request;
    const jobId = `${this.run}-${this.sent++}`;
    return new Promise((resolve, reject) => {
      if (this.failure) return reject(this.failure);
      if (this.closing || signal?.aborted) return;
      const work = encode({ kind, ...request.work() });
      const order: Order = { version: PROTOCOL_VERSION, platform: this.platform, run: this.run, work };
      const forget = (): void => {
        signal?.removeEventListener("abort", forget);
        if (this.attempts.delete(jobId)) this.redis.srem(Key.wanted(this.run), jobId).catch(() => {});
      };
      const end: Attempt["end"] = (reply) => {
        forget();
        resolve(reply);
      };
      const attempt: Attempt = { end, fail: reject, onProgress };
      const send = async (): Promise<void> => {
        await this.uploads;
        if (!this.attempts.has(jobId)) return;
        await Promise.all([
          this.want([jobId]),
          this.queue.add(kind, order, { jobId, lifo, removeOnComplete: true, removeOnFail: true }),
        ]);
        attempt.absences = 0;
      };
      this.attempts.set(jobId, attempt);
      signal?.addEventListener("abort", forget);
      send().catch((error) => this.giveUp(error));
    });
  }

  private want(ids: string[]): Promise<unknown> {
    const key = Key.wanted(this.run);
    return Promise.all([ids.length > 0 && this.redis.sadd(key, ids), this.redis.expire(key, LEASE_SECONDS)]);
  }

  private beat(): void {
    if (this.silentBeats++ === 0) this.refresh().catch((error) => this.giveUp(error));
    if (this.silentBeats === SILENT_BEATS_MAX)
      this.giveUp(new Error(`no answer in ${(SILENT_BEATS_MAX * BEAT_MILLISECONDS) / 1000} s`));
  }

  /** Renews the lease, counts the workers, and sends again what the server has forgotten, as after a restart. */
  private async refresh(): Promise<void> {
    const { redis, queue } = this;
    const sent = [...this.attempts].filter(([, { absences }]) => absences !== undefined);
    const [now, , ...present] = await Promise.all([
      serverMilliseconds(redis),
      this.want(sent.map(([id]) => id)),
      ...sent.map(([id]) => redis.exists(queue.toKey(id))),
    ]);
    const workers = await redis.zrangebyscore(Key.workers, now, "+inf");
    if (this.closing) return;
    for (const [i, [, attempt]] of sent.entries()) {
      attempt.absences = present[i] ? 0 : (attempt.absences ?? 0) + 1;
      if (attempt.absences === ABSENT_BEATS_MAX) attempt.end({ kind: "again" });
    }
    this.slots = workers.reduce((sum, worker) => sum + Number(worker.split("/")[1]), 0);
    this.beatsWithNoWorker = this.slots === 0 ? this.beatsWithNoWorker + 1 : 0;
    if (this.beatsWithNoWorker === BEATS_BEFORE_NO_WORKER_NOTICE)
      this.tell(`Waiting for a worker: brownout worker --queue ${this.address.shown}`);
    this.silentBeats = 0;
    this.onBeat?.();
  }

  private giveUp(error: unknown): void {
    this.failure ??= queueError(this.address, error);
    for (const { fail } of this.attempts.values()) fail(this.failure);
  }
}
