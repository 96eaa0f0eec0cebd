// How idle threads help with one search. The leader walks the whole tree in order, just as it would alone, so its
// result never depends on them. Helpers run ahead in other parts of the tree and send it what they explored.
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { Exchange, SharedEntry } from "./memo.ts";

/** The first boot's writes are divided into this many chunks. */
const CHUNKS = 128;
/** About what it takes to send an entry and to store it. */
const SENDING_MILLISECONDS = 0.2;
const Field = { job: 0, depth: 1, helpers: 2, sampled: 3, firstChunk: 4 } as const;
const HEADER_BYTES = 4 * (Field.firstChunk + CHUNKS);

export function chunkOf(at: number, writeCount: number): number {
  return Math.floor(((at - 1) * CHUNKS) / writeCount);
}

interface ChunkResult {
  covered: number;
  longest: number;
  sampled: boolean;
}

/** What the threads of one search share. */
export interface SharedSearchMemory {
  channelName: string;
  buffer: SharedArrayBuffer;
}

export function createSharedMemory(channelName: string): SharedSearchMemory {
  const buffer = new SharedArrayBuffer(HEADER_BYTES + 16 * CHUNKS);
  new Int32Array(buffer)[Field.job] = -1;
  return { channelName, buffer };
}

/** One thread's view of a shared search. A chunk holds twice the depth it was taken at, plus 1 once it is done. */
export class SharedSearch implements Exchange {
  private readonly fields: Int32Array;
  private readonly chunkResults: Float64Array;
  private readonly job: number;
  private readonly channelName: string;
  private channel: BroadcastChannel | undefined;

  constructor({ channelName, buffer }: SharedSearchMemory, job: number) {
    this.fields = new Int32Array(buffer, 0, HEADER_BYTES / 4);
    this.chunkResults = new Float64Array(buffer, HEADER_BYTES);
    this.job = job;
    this.channelName = `${channelName}-${job}`;
  }

  get active(): boolean {
    return Atomics.load(this.fields, Field.job) === this.job;
  }

  get hasHelpers(): boolean {
    return Atomics.load(this.fields, Field.helpers) > 0;
  }

  get depth(): number {
    return Atomics.load(this.fields, Field.depth);
  }

  /** The main thread calls this before the leader starts. */
  open(): void {
    this.fields.fill(0);
    Atomics.store(this.fields, Field.job, this.job);
  }

  /** Tells the helpers to stop. */
  dismiss(): void {
    Atomics.compareExchange(this.fields, Field.job, this.job, -1);
    Atomics.notify(this.fields, Field.depth);
  }

  setDepth(depth: number): void {
    Atomics.store(this.fields, Field.depth, depth);
    Atomics.notify(this.fields, Field.depth);
  }

  awaitDepthAfter(depth: number): void {
    Atomics.wait(this.fields, Field.depth, depth, 20);
  }

  join(): void {
    Atomics.add(this.fields, Field.helpers, 1);
  }

  leave(): void {
    this.channel?.close();
  }

  claim(chunk: number, depth: number): boolean {
    const state = Atomics.load(this.fields, Field.firstChunk + chunk);
    return (
      state < 2 * depth && Atomics.compareExchange(this.fields, Field.firstChunk + chunk, state, 2 * depth) === state
    );
  }

  /** Helpers work backwards, so that each meets the leader, or another helper's finished work, only once. */
  claimAfter(previous: number | undefined, depth: number): number | undefined {
    if (previous !== undefined && previous > 0 && this.claim(previous - 1, depth)) return previous - 1;
    for (;;) {
      let [best, bestLength, length] = [-1, 0, 0];
      for (let chunk = 0; chunk < CHUNKS; chunk++) {
        length = Atomics.load(this.fields, Field.firstChunk + chunk) < 2 * depth ? length + 1 : 0;
        if (length > bestLength) [best, bestLength] = [chunk, length];
      }
      if (best === -1) return undefined;
      const chunk = best === CHUNKS - 1 ? best : best - (bestLength >> 1);
      if (this.claim(chunk, depth)) return chunk;
    }
  }

  finishChunk(chunk: number, depth: number, { covered, longest, sampled }: ChunkResult): void {
    if (Atomics.load(this.fields, Field.firstChunk + chunk) !== 2 * depth) return;
    this.chunkResults.set([covered, longest], 2 * chunk);
    if (sampled) Atomics.store(this.fields, Field.sampled, 1);
    Atomics.compareExchange(this.fields, Field.firstChunk + chunk, 2 * depth, 2 * depth + 1);
  }

  /** What a chunk holds, if a helper has covered it all and found no failure. */
  finishedChunk(chunk: number, depth: number): ChunkResult | undefined {
    if (Atomics.load(this.fields, Field.firstChunk + chunk) !== 2 * depth + 1) return undefined;
    const [covered, longest] = this.chunkResults.subarray(2 * chunk);
    return { covered, longest, sampled: Atomics.load(this.fields, Field.sampled) !== 0 };
  }

  isWorthSending(milliseconds: number): boolean {
    return milliseconds >= SENDING_MILLISECONDS;
  }

  publish(entries: SharedEntry[]): void {
    this.connect()?.postMessage(entries);
  }

  receive(): SharedEntry[] | undefined {
    const channel = this.connect();
    return channel && receiveMessageOnPort(channel as unknown as MessagePort)?.message;
  }

  private connect(): BroadcastChannel | undefined {
    if (this.hasHelpers) this.channel ??= new BroadcastChannel(this.channelName);
    return this.channel;
  }
}
