// The bytes that operations write. An operation holds only a size and a seed, so scripts stay short.
import * as z from "zod";
import { mix } from "../../emubd/random.ts";
import { type RandomSource, smallerNumbers } from "./random.ts";

/** Stores mistake `ones` for erased flash, and `zeros` for padding or a gap. */
export const FILLS = ["zeros", "ones", "ones-first", "ones-last"] as const;
export const PAYLOAD_BYTES_MAX = 2 ** 24;

export interface Payload {
  readonly size: number;
  readonly seed: number;
  /** With `word`, the seed itself is repeated, as a little-endian word of 32 bits. */
  readonly fill?: (typeof FILLS)[number] | "word";
}

export const SIZE = z.int().min(0).max(PAYLOAD_BYTES_MAX);
export const PAYLOAD = { size: SIZE, seed: z.int().min(0), fill: z.enum([...FILLS, "word"]).optional() };

/** A loop compares this many more quickly than a call into Node does. */
const SHORT_BYTES = 64;
const POOL_BYTES = 65_521;
/** Saved regressions depend on these bytes. */
const POOL = Uint8Array.from({ length: POOL_BYTES }, (_, at) => mix(at));

export function payloadBytes({ size, seed, fill }: Payload): Uint8Array {
  const bytes = new Uint8Array(size);
  if (fill === "zeros") return bytes;
  if (fill === "ones") return bytes.fill(0xff);
  if (fill === "word") return bytes.map((_, at) => seed >>> (8 * (at & 3)));
  for (let done = 0, from = mix(seed) % POOL_BYTES; done < size; from = 0) {
    const piece = POOL.subarray(from, from + size - done);
    bytes.set(piece, done);
    done += piece.length;
  }
  if (fill === "ones-first") bytes.fill(0xff, 0, size - Math.ceil(size / 8));
  if (fill === "ones-last") bytes.fill(0xff, Math.ceil(size / 8));
  return bytes;
}

/** The same bytes, which must not be changed. Most need no memory of their own. */
export function payloadView(payload: Payload): Uint8Array {
  const from = mix(payload.seed) % POOL_BYTES;
  const isInPool = payload.fill === undefined && from + payload.size <= POOL_BYTES;
  return isInPool ? POOL.subarray(from, from + payload.size) : payloadBytes(payload);
}

export function drawPayload(random: RandomSource, size: number, fillPercent: number): Payload {
  const seed = random.between(1, 999);
  return random.percent(fillPercent) ? { size, seed, fill: random.pick(FILLS) } : { size, seed };
}

export function* simplerPayloads<Op extends Payload>(operation: Op, leastSize: number): Generator<Op> {
  const { fill, ...plain } = operation;
  if (fill !== undefined) yield plain as Op;
  for (const size of smallerNumbers(operation.size, leastSize)) yield { ...operation, size };
}

export function describePayload({ size, seed, fill }: Payload): string {
  if (size === 0) return "0 bytes";
  return `${size} byte${size === 1 ? "" : "s"} ${describeFill({ seed, fill })}`;
}

export function describeFill({ seed, fill }: Omit<Payload, "size">): string {
  if (fill === "word") return `of the word 0x${seed.toString(16).padStart(8, "0")}`;
  return fill === "zeros" || fill === "ones" ? fill : `#${seed}${fill ? ` ${fill}` : ""}`;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  if (a.length > SHORT_BYTES) return Buffer.compare(a, b) === 0;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}

/** The size, and a few bytes from where `other` first differs. */
export function describeBytes(bytes: Uint8Array, other: Uint8Array = bytes): string {
  let at = other === bytes ? 0 : bytes.findIndex((byte, index) => byte !== other[index]);
  if (at === -1 || at >= other.length) at = 0;
  const size = `${bytes.length} byte${bytes.length === 1 ? "" : "s"}`;
  const hex = Array.from(bytes.subarray(at, at + 8), (byte) => byte.toString(16).padStart(2, "0")).join(" ");
  if (hex === "") return size;
  return `${size}${at === 0 ? ":" : `, from offset ${at}:`} ${hex}${at + 8 < bytes.length ? " ..." : ""}`;
}
