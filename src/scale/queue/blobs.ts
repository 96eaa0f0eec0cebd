// Programs and images on the server. Each is a Redis hash of small pieces, since a server limits the size of one value.
import { deserialize, serialize } from "node:v8";
import { deflateSync, inflateSync } from "node:zlib";
import type { Redis } from "ioredis";
import { contentHash } from "../../../io/cache.ts";
import { Key } from "./protocol.ts";

/** The lowest limit that a Redis server can be given is 1 MiB. */
const PIECE_BYTES = 512 * 1024;
const KEPT_SECONDS = 24 * 3600;
/** This field is written last, so a blob that has it is complete. The other fields are the numbers of the pieces. */
const COUNT_FIELD = "count";

/** Compressed, because most of an image is erased flash. */
export function packBlob(value: object): { hash: string; bytes: Buffer } {
  const bytes = deflateSync(serialize(value), { level: 1 });
  return { hash: contentHash([bytes]), bytes };
}

/** If the server has the blob already, this only keeps it there for another day. */
export async function putBlob(redis: Redis, hash: string, bytes: Buffer): Promise<void> {
  const key = Key.blob(hash);
  const put = (field: string, value: Buffer | number): Promise<unknown> =>
    Promise.all([redis.hset(key, field, value), redis.expire(key, KEPT_SECONDS)]);
  const [, isComplete] = await Promise.all([redis.expire(key, KEPT_SECONDS), redis.hexists(key, COUNT_FIELD)]);
  if (isComplete) return;
  const count = Math.ceil(bytes.length / PIECE_BYTES);
  for (let piece = 0; piece < count; piece++) {
    await put(`${piece}`, bytes.subarray(piece * PIECE_BYTES, (piece + 1) * PIECE_BYTES));
  }
  await put(COUNT_FIELD, count);
}

/** Undefined if the server does not have all of it. A damaged blob is deleted, so that the run sends it again. */
export async function getBlob(redis: Redis, hash: string): Promise<unknown> {
  const key = Key.blob(hash);
  const count = await redis.hget(key, COUNT_FIELD);
  if (count === null) return undefined;
  const pieces: Buffer[] = [];
  while (pieces.length < Number(count)) {
    const piece = await redis.hgetBuffer(key, `${pieces.length}`);
    if (piece === null) break;
    pieces.push(piece);
  }
  const bytes = Buffer.concat(pieces);
  if (contentHash([bytes]) === hash) return deserialize(inflateSync(bytes));
  await redis.del(key);
  return undefined;
}
