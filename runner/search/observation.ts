import { DIGEST_PAGE, FIRST_DATA_PAGE, type Snapshot, type Store } from "../../emubd/store.ts";

/** A footprint with the bytes that were found there. It stands for every state that has the same bytes there. */
export interface Observation {
  /** Triples of page, offset and size. */
  readonly ranges: Int32Array;
  readonly bytes: Uint8Array;
}

/** A longer range repays the call of a native comparison. */
const LONG_RANGE_BYTES = 256;

/** Copies a footprint's bytes out of the state that it started from. */
export function capture(store: Store, start: Snapshot, footprint: readonly number[]): Observation {
  let total = 0;
  for (let i = 2; i < footprint.length; i += 3) total += footprint[i];
  const buffer = new ArrayBuffer(4 * footprint.length + total);
  const ranges = new Int32Array(buffer, 0, footprint.length);
  const bytes = new Uint8Array(buffer, 4 * footprint.length);
  ranges.set(footprint);
  for (let i = 0, at = 0; i < ranges.length; i += 3) {
    const from = store.peek(ranges[i], start).bytes;
    const offset = ranges[i + 1];
    const size = ranges[i + 2];
    if (size > 32) bytes.set(from.subarray(offset, offset + size), at);
    else for (let j = 0; j < size; j++) bytes[at + j] = from[offset + j];
    at += size;
  }
  return { ranges, bytes };
}

/** Whether the store's present state is one that the observation stands for. `view` covers its bytes. */
export function matches({ ranges, bytes }: Observation, view: DataView, store: Store): boolean {
  for (let i = 0, at = 0; i < ranges.length; i += 3) {
    const page = store.peek(ranges[i]);
    let offset = ranges[i + 1];
    const end = offset + ranges[i + 2];
    if (end - offset > LONG_RANGE_BYTES) {
      if (Buffer.compare(page.bytes.subarray(offset, end), bytes.subarray(at, at + end - offset)) !== 0) return false;
      at += end - offset;
      continue;
    }
    for (const words = page.view; offset + 4 <= end; offset += 4, at += 4) {
      if (words.getInt32(offset, true) !== view.getInt32(at, true)) return false;
    }
    while (offset < end) if (page.bytes[offset++] !== bytes[at++]) return false;
  }
  return true;
}

/** Whether any of the changes, triples like the ranges, could alter what was observed. */
export function touches({ ranges }: Observation, changes: readonly number[]): boolean {
  for (let c = 0; c < changes.length; c += 3) {
    const page = changes[c];
    const start = changes[c + 1];
    const end = start + changes[c + 2];
    for (let i = 0; i < ranges.length; i += 3) {
      if (ranges[i] === page) {
        if (ranges[i + 1] < end && ranges[i + 1] + ranges[i + 2] > start) return true;
      } else if (ranges[i] === DIGEST_PAGE && page >= FIRST_DATA_PAGE) return true;
    }
  }
  return false;
}

export function sameBytes(a: ArrayBufferView, b: ArrayBufferView): boolean {
  const [left, right] = [a, b].map(
    ({ buffer, byteOffset, byteLength }) => new Uint8Array(buffer, byteOffset, byteLength),
  );
  return Buffer.compare(left, right) === 0;
}

export function sameObservation(a: Observation, b: Observation): boolean {
  return sameBytes(a.ranges, b.ranges) && sameBytes(a.bytes, b.bytes);
}
