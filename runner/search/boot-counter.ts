// A search reports the distinct boots that it needed, which must not depend on who ran them. So a subtree that comes
// from a helper names its parts, and the leader counts the boots among them that it has not met.
//
// Names are hashes. They decide only this count, never what is explored.
import type { Observation } from "./observation.ts";
import type { Segment } from "./segments.ts";

/** What a name, and each mention of one, costs in memory. */
const NAME_BYTES = 40;
const PART_BYTES = 8;

function otherHash({ bytes, view }: Segment): number {
  let hash = 0;
  for (let at = 0; at < bytes.length; ) {
    const whole = at + 4 <= bytes.length;
    hash = Math.imul(hash ^ (hash >>> 15) ^ (whole ? view.getInt32(at, true) : bytes[at]), 0x21f0aaad);
    at += whole ? 4 : 1;
  }
  return hash;
}

/** 53 bits, positive for a boot and negative for a deeper subtree. */
export function nameOf({ ranges, segments }: Observation, depth: number): number {
  let [low, high] = [depth, ~depth];
  const take = (word: number): void => {
    low = Math.imul((low << 5) | (low >>> 27), 0x2c1b3c6d) ^ word;
    high = Math.imul(high ^ (high >>> 15) ^ word, 0x735a2d97) + 1;
  };
  for (let i = 0; i < ranges.length; i++) take(ranges[i]);
  for (const segment of segments) {
    segment.otherHash ??= otherHash(segment);
    take(segment.hash);
    take(segment.otherHash);
  }
  const name = 1 + (high >>> 11) * 2 ** 32 + (low >>> 0);
  return depth === 0 ? name : -name;
}

export class BootCounter {
  sizeBytes = 0;
  private readonly counted = new Set<number>();
  /** Of each subtree that is not counted yet: its boot, and the subtrees below it. */
  private readonly parts = new Map<number, readonly number[]>();

  /** Returns whether the name is new. The parts of a subtree must have been counted. */
  count(name: number): boolean {
    if (this.counted.has(name)) return false;
    this.counted.add(name);
    this.sizeBytes += NAME_BYTES - PART_BYTES * (this.parts.get(name)?.length ?? 0);
    this.parts.delete(name);
    return true;
  }

  learn(name: number, parts: readonly number[]): void {
    if (this.counted.has(name) || this.parts.has(name)) return;
    this.parts.set(name, parts);
    this.sizeBytes += PART_BYTES * parts.length;
  }

  /** Counts a subtree and all its parts, and returns the number of new boots. If a part is unknown it counts nothing. */
  adopt(name: number): number | undefined {
    const reached = new Set(this.counted.has(name) ? [] : [name]);
    for (const next of reached) {
      const parts = next > 0 ? [] : this.parts.get(next);
      if (parts === undefined) return undefined;
      for (const part of parts) if (!this.counted.has(part)) reached.add(part);
    }
    let boots = 0;
    for (const next of reached) if (this.count(next) && next > 0) boots++;
    return boots;
  }
}
