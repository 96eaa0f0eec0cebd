import type { Medium, Write } from "./medium.ts";

/** The ways in which a cut can damage the write that it interrupts. They are numbered from 0. */
export interface Damage {
  /** How many ways there are to damage this write. */
  count(medium: Medium, write: Write): number;
  /** Fewer ways that leave all the same states, where that can be told. */
  distinct?(medium: Medium, write: Write): number[] | undefined;
  /** The ways most likely to find a bug, the best first. They may repeat or lie out of range. */
  edges(medium: Medium, write: Write, limit: number): number[];
  /** Damages the write, and returns a function that says how. */
  apply(medium: Medium, write: Write, way: number): () => string;
}

/** The ways of `first`, and after them those of `second`. */
export function either(first: Damage, second: Damage): Damage {
  const distinct = (damage: Damage, medium: Medium, write: Write): number[] => {
    const count = damage.count(medium, write);
    return (count > 0 && damage.distinct?.(medium, write)) || [...Array(count).keys()];
  };
  const edges = (damage: Damage, medium: Medium, write: Write, limit: number): number[] => {
    const count = damage.count(medium, write);
    return damage.edges(medium, write, limit).filter((way) => way >= 0 && way < count);
  };
  return {
    count: (medium, write) => first.count(medium, write) + second.count(medium, write),
    distinct: (medium, write) => {
      const shift = first.count(medium, write);
      return [...distinct(first, medium, write), ...distinct(second, medium, write).map((way) => shift + way)];
    },
    // The two lists take turns, so that a small sample holds the best of each.
    edges: (medium, write, limit) => {
      const shift = first.count(medium, write);
      const ranked = [
        ...edges(first, medium, write, limit).entries(),
        ...edges(second, medium, write, limit)
          .map((way) => shift + way)
          .entries(),
      ];
      return ranked.sort(([a], [b]) => a - b).map(([, way]) => way);
    },
    apply: (medium, write, way) => {
      const shift = first.count(medium, write);
      return way < shift ? first.apply(medium, write, way) : second.apply(medium, write, way - shift);
    },
  };
}

/** For each byte, the masks of the bits that are set in it. */
export const SET_BITS = Array.from({ length: 256 }, (_, byte) =>
  [1, 2, 4, 8, 16, 32, 64, 128].filter((mask) => byte & mask),
);

/** The lower half of the bits that are set. */
export function lowerHalf(bits: number): number {
  const set = SET_BITS[bits];
  return set.slice(0, set.length >> 1).reduce((sum, bit) => sum | bit, 0);
}
