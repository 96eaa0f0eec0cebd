// Neighbouring states show a boot nearly the same bytes, so the bytes of observations are kept in pieces that they share.

export const PIECE_SHIFT = 10;
export const PIECE_BYTES = 1 << PIECE_SHIFT;
const SLAB_BYTES_MIN = 4 * PIECE_BYTES;
const SLAB_BYTES_MAX = 256 * PIECE_BYTES;
/** What a piece costs beside its bytes. */
const OVERHEAD_BYTES = 250;

export interface Piece {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly hash: number;
  /** A second hash, once a team has needed it. */
  otherHash: number | undefined;
}

export class PiecePool {
  /** The memory that its pieces take. */
  sizeBytes = 0;
  /** By a hash, which only suggests a piece to compare with. */
  private readonly known = new Map<number, Piece>();
  private slab = new ArrayBuffer(0);
  private slabUsed = 0;

  /** Cuts the first `size` bytes of a buffer into pieces, all but the last of `PIECE_BYTES`. */
  split(buffer: ArrayBuffer, size: number): Piece[] {
    const words = new Int32Array(buffer, 0, size >> 2);
    const pieces: Piece[] = [];
    for (let start = 0; start < size; start += PIECE_BYTES) {
      const end = Math.min(start + PIECE_BYTES, size);
      let hash = end - start;
      for (let i = start >> 2; i < end >> 2; i++) hash = Math.imul((hash << 5) | (hash >>> 27), 0x2c1b3c6d) ^ words[i];
      pieces.push(this.share(new Uint8Array(buffer, start, end - start), hash));
    }
    return pieces;
  }

  private share(bytes: Uint8Array, hash: number): Piece {
    const known = this.known.get(hash);
    if (known !== undefined && Buffer.compare(known.bytes, bytes) === 0) return known;
    const { length } = bytes;
    if (this.slabUsed + length > this.slab.byteLength) {
      this.slab = new ArrayBuffer(Math.min(Math.max(2 * this.slab.byteLength, SLAB_BYTES_MIN), SLAB_BYTES_MAX));
      this.slabUsed = 0;
    }
    const { slab, slabUsed } = this;
    const piece = {
      bytes: new Uint8Array(slab, slabUsed, length),
      view: new DataView(slab, slabUsed, length),
      hash,
      otherHash: undefined,
    };
    piece.bytes.set(bytes);
    this.slabUsed += length;
    this.sizeBytes += length + OVERHEAD_BYTES;
    this.known.set(hash, piece);
    return piece;
  }
}

export function byteAt(pieces: readonly Piece[], position: number): number | undefined {
  return pieces[position >>> PIECE_SHIFT]?.bytes[position & (PIECE_BYTES - 1)];
}

/** How many bytes two lists of pieces have in common, from their start. */
export function commonLength(a: readonly Piece[], b: readonly Piece[]): number {
  let length = 0;
  for (let i = 0; i < a.length && i < b.length; i++) {
    const left = a[i].bytes;
    const right = b[i].bytes;
    let same = left === right ? left.length : 0;
    while (same < left.length && same < right.length && left[same] === right[same]) same++;
    length += same;
    if (same < PIECE_BYTES) break;
  }
  return length;
}
