import { setTimeout as sleep } from "node:timers/promises";
import type { Redis } from "ioredis";
import { InputError } from "../../../io/input-error.ts";
import { type Address, queueError } from "./address.ts";

export interface Connection {
  bullmq: typeof import("bullmq");
  /** It reconnects for as long as it is open, and its commands wait for that. */
  redis: Redis;
}

const CONNECT_SECONDS = 10;
const RETRY_MILLISECONDS = 500;
const PARTING_MILLISECONDS = 2000;

async function loadLibraries() {
  try {
    return await Promise.all([import("bullmq"), import("ioredis")]);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.endsWith("MODULE_NOT_FOUND")) throw error;
    throw new InputError("--queue needs two optional packages that are not installed: npm install bullmq ioredis");
  }
}

/** A server that cannot be used at the start is an error, since the address may be wrong. */
export async function connect(address: Address): Promise<Connection> {
  const [bullmq, { Redis }] = await loadLibraries();
  const redis = new Redis({ ...address.options, maxRetriesPerRequest: null, retryStrategy: () => RETRY_MILLISECONDS });
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise((resolve, reject) => {
      timer = setTimeout(reject, 1000 * CONNECT_SECONDS, new Error(`no answer in ${CONNECT_SECONDS} s`));
      redis.on("error", reject).ping().then(resolve, reject);
    });
    return { bullmq, redis };
  } catch (error) {
    redis.disconnect();
    throw queueError(address, error);
  } finally {
    clearTimeout(timer);
  }
}

/** Waits for last commands, but not for a server that has gone. */
export async function briefly(work: Promise<unknown>[]): Promise<void> {
  await Promise.race([Promise.allSettled(work), sleep(PARTING_MILLISECONDS, undefined, { ref: false })]);
}

/** The server's clock is the only one that all machines share. */
export async function serverMilliseconds(redis: Redis): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return 1000 * Number(seconds) + Math.floor(Number(microseconds) / 1000);
}
