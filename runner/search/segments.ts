// Neighbouring states show a boot nearly the same bytes, so the bytes of observations are kept in segments that they share.

export const SEGMENT_SHIFT = 10;
export const SEGMENT_BYTES = 1 << SEGMENT_SHIFT;
const SLAB_BYTES_MIN = 4 * SEGMENT_BYTES;
const SLAB_BYTES_MAX = 256 * SEGMENT_BYTES;
/** What a segment costs beside its bytes. */
const OVERHEAD_BYTES = 250;

export interface Segment {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly hash: number;
  /** A second hash, once a shared search has needed it. */
  otherHash: number | undefined;
}

export class SegmentPool {
  /** The memory that its segments take. */
  sizeBytes = 0;
  /** By a hash, which only suggests a segment to compare with. */
  private readonly known = new Map<number, Segment>();
  private slab = new ArrayBuffer(0);
  private slabUsed = 0;

  /** Cuts the first `size` bytes of a buffer into segments, all but the last of `SEGMENT_BYTES`. */
  split(buffer: ArrayBuffer, size: number): Segment[] {
    const words = new Int32Array(buffer, 0, size >> 2);
    const segments: Segment[] = [];
    for (let start = 0; start < size; start += SEGMENT_BYTES) {
      const end = Math.min(start + SEGMENT_BYTES, size);
      let hash = end - start;
      for (let i = start >> 2; i < end >> 2; i++) hash = Math.imul((hash << 5) | (hash >>> 27), 0x2c1b3c6d) ^ words[i];
      const bytes = new Uint8Array(buffer, start, end - start);
      segments.push(this.find(bytes, hash) ?? this.add(this.copy(bytes, hash)));
    }
    return segments;
  }

  /** Takes in the segments of another pool, just as if they had been split here. */
  adopt(segments: readonly Segment[]): Segment[] {
    return segments.map((segment) => this.find(segment.bytes, segment.hash) ?? this.add(segment));
  }

  private find(bytes: Uint8Array, hash: number): Segment | undefined {
    const known = this.known.get(hash);
    return known !== undefined && (known.bytes === bytes || Buffer.compare(known.bytes, bytes) === 0)
      ? known
      : undefined;
  }

  private add(segment: Segment): Segment {
    this.sizeBytes += segment.bytes.length + OVERHEAD_BYTES;
    this.known.set(segment.hash, segment);
    return segment;
  }

  private copy(bytes: Uint8Array, hash: number): Segment {
    const { length } = bytes;
    if (this.slabUsed + length > this.slab.byteLength) {
      this.slab = new ArrayBuffer(Math.min(Math.max(2 * this.slab.byteLength, SLAB_BYTES_MIN), SLAB_BYTES_MAX));
      this.slabUsed = 0;
    }
    const { slab, slabUsed } = this;
    const segment = {
      bytes: new Uint8Array(slab, slabUsed, length),
      view: new DataView(slab, slabUsed, length),
      hash,
      otherHash: undefined,
    };
    segment.bytes.set(bytes);
    this.slabUsed += length;
    return segment;
  }
}

export function byteAt(segments: readonly Segment[], position: number): number | undefined {
  return segments[position >>> SEGMENT_SHIFT]?.bytes[position & (SEGMENT_BYTES - 1)];
}

/** How many bytes two lists of segments have in common, from their start. */
export function commonLength(a: readonly Segment[], b: readonly Segment[]): number {
  let length = 0;
  for (let i = 0; i < a.length && i < b.length; i++) {
    const left = a[i].bytes;
    const right = b[i].bytes;
    let same = left === right ? left.length : 0;
    while (same < left.length && same < right.length && left[same] === right[same]) same++;
    length += same;
    if (same < SEGMENT_BYTES) break;
  }
  return length;
}
