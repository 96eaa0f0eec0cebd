import { copyBytes, type Page } from "../../emubd/page.ts";
import { DIGEST_PAGE, FIRST_DATA_PAGE, type Snapshot, type Store } from "../../emubd/store.ts";
import { commonLength, SEGMENT_BYTES, SEGMENT_SHIFT, type Segment, type SegmentPool } from "./segments.ts";

/** A footprint with the bytes that were found there. It stands for every state that has the same bytes there. */
export interface Observation {
  /** Triples of page, offset and size. */
  readonly ranges: Int32Array;
  /** The bytes of all ranges, one after the other. */
  readonly segments: readonly Segment[];
  readonly sizeBytes: number;
}

/** An observation as it travels between threads. */
export interface PackedObservation {
  readonly ranges: Int32Array;
  readonly buffer: ArrayBuffer;
}

/** A longer stretch repays the call of a native comparison. */
const LONG_STRETCH_BYTES = 256;

let scratch = new Uint8Array(16 * SEGMENT_BYTES);
let scratchView = new DataView(scratch.buffer);

/** Copies a footprint's bytes out of the state that it started from. */
export function capture(store: Store, start: Snapshot, footprint: readonly number[], pool: SegmentPool): Observation {
  let sizeBytes = 0;
  for (let i = 2; i < footprint.length; i += 3) sizeBytes += footprint[i];
  if (sizeBytes > scratch.length) {
    scratch = new Uint8Array(Math.ceil(1.5 * sizeBytes));
    scratchView = new DataView(scratch.buffer);
  }
  for (let i = 0, at = 0; i < footprint.length; at += footprint[i + 2], i += 3) {
    const { bytes, view } = store.peek(footprint[i], start);
    copyBytes(bytes, view, footprint[i + 1], scratch, scratchView, at, footprint[i + 2]);
  }
  return { ranges: new Int32Array(footprint), segments: pool.split(scratch.buffer, sizeBytes), sizeBytes };
}

export function pack({ ranges, segments, sizeBytes }: Observation): PackedObservation {
  const bytes = new Uint8Array(sizeBytes);
  for (const [i, segment] of segments.entries()) bytes.set(segment.bytes, i * SEGMENT_BYTES);
  return { ranges, buffer: bytes.buffer };
}

export function unpack({ ranges, buffer }: PackedObservation, pool: SegmentPool): Observation {
  return { ranges, segments: pool.split(buffer, buffer.byteLength), sizeBytes: buffer.byteLength };
}

function sameStretch(a: Page, aStart: number, b: Segment, bStart: number, size: number): boolean {
  if (size > LONG_STRETCH_BYTES)
    return Buffer.compare(a.bytes.subarray(aStart, aStart + size), b.bytes.subarray(bStart, bStart + size)) === 0;
  let i = 0;
  for (; i + 4 <= size; i += 4)
    if (a.view.getInt32(aStart + i, true) !== b.view.getInt32(bStart + i, true)) return false;
  for (; i < size; i++) if (a.bytes[aStart + i] !== b.bytes[bStart + i]) return false;
  return true;
}

/** Whether the store's present state is one that the observation stands for. */
export function matches({ ranges, segments }: Observation, store: Store): boolean {
  for (let i = 0, position = 0; i < ranges.length; i += 3) {
    const page = store.peek(ranges[i]);
    for (let offset = ranges[i + 1], end = offset + ranges[i + 2]; offset < end; ) {
      const within = position & (SEGMENT_BYTES - 1);
      const size = Math.min(end - offset, SEGMENT_BYTES - within);
      if (!sameStretch(page, offset, segments[position >>> SEGMENT_SHIFT], within, size)) return false;
      offset += size;
      position += size;
    }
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
  return sameBytes(a.ranges, b.ranges) && commonLength(a.segments, b.segments) === a.sizeBytes;
}
