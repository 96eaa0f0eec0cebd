// What counts as new. A feature is an edge of the code, with how often it ran in one step and whether that step was a
// recovery. A map of features has a byte for each edge, and in that a bit for each of those.

export type Phase = "operation" | "recovery";

/** Once, up to 3 times, up to 15, and more. */
const BUCKETS = Uint8Array.from({ length: 256 }, (_, runs) => (runs < 2 ? runs : runs < 4 ? 2 : runs < 16 ? 4 : 8));
const BITS_PER_EDGE = 8;
const RECOVERY_SHIFT = 4;

export const edgeOf = (feature: number): number => Math.floor(feature / BITS_PER_EDGE);
export const isOfRecovery = (feature: number): boolean => feature % BITS_PER_EDGE >= RECOVERY_SHIFT;

export class FeatureMap {
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;

  /** `encoded` comes from `encode`. */
  constructor(edgeCount: number, encoded = "") {
    this.words = new Int32Array(Math.ceil(edgeCount / 4));
    this.bytes = new Uint8Array(this.words.buffer);
    this.bytes.set(Buffer.from(encoded, "base64"));
  }

  copy(): FeatureMap {
    const copy = new FeatureMap(this.bytes.length);
    copy.words.set(this.words);
    return copy;
  }

  encode(): string {
    return Buffer.from(this.words.buffer).toString("base64");
  }

  hasEdge(edge: number): boolean {
    return this.bytes[edge] !== 0;
  }

  has(feature: number): boolean {
    return (this.bytes[edgeOf(feature)] & (1 << (feature % BITS_PER_EDGE))) !== 0;
  }

  add(feature: number): void {
    this.bytes[edgeOf(feature)] |= 1 << (feature % BITS_PER_EDGE);
  }

  /** Takes in the counters of a step, and clears them. Returns the features that are new, if there are any. */
  take(counters: Int32Array, phase: Phase): number[] | undefined {
    const { words } = this;
    const shift = phase === "recovery" ? RECOVERY_SHIFT : 0;
    let found: number[] | undefined;
    for (let i = 0; i < counters.length; i++) {
      const four = counters[i];
      if (four === 0) continue;
      counters[i] = 0;
      const low = BUCKETS[four & 0xff] | (BUCKETS[(four >> 8) & 0xff] << 8);
      const fresh = ((low | (BUCKETS[(four >> 16) & 0xff] << 16) | (BUCKETS[four >>> 24] << 24)) << shift) & ~words[i];
      if (fresh === 0) continue;
      words[i] |= fresh;
      found ??= [];
      for (let bit = 0; bit < 32; bit++) if (fresh & (1 << bit)) found.push(32 * i + bit);
    }
    return found;
  }
}
