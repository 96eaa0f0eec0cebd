// The TORN behaviour: a write that stops part of the way. Test IDs store the numbers of the ways, so their meaning is
// fixed.
import { type Medium, targetOf, type Write } from "./medium.ts";
import { mix } from "./random.ts";
import { FIRST_DATA_PAGE } from "./store.ts";
import { type Damage, either, lowerHalf } from "./ways.ts";

const SCATTER_PATTERNS = 48;
const SCATTER_WORDS = ["about half of the", "a few scattered", "all but a few scattered"];

/** Random bits, of which about 1/2, 1/8 or 7/8 are set, as the pattern's number decides. */
function scatter(pattern: number, index: number): number {
  const noise = mix(pattern, index);
  if (pattern % 3 === 0) return noise;
  return pattern % 3 === 1 ? noise & (noise >>> 8) & (noise >>> 16) : noise | (noise >>> 8) | (noise >>> 16);
}

/**
 * Erases a prefix, a suffix or a scattered part of a block. With a `unit` above 0 it erases whole groups of that many
 * bytes, and otherwise any bytes and bits.
 */
function tornErase(unit: number): Damage {
  const step = unit || 1;
  const stepsOf = ({ size }: Write): number => Math.ceil(size / step);
  return {
    count: (medium, write) => {
      const { oneWay, config } = medium.chipOf(write.block);
      if (config.eraseValue === -1) return 1;
      // A part that overwrites has no erase. Its driver fills the block from the start.
      return unit !== 0 && !oneWay ? stepsOf(write) : 2 * stepsOf(write) - 1 + SCATTER_PATTERNS;
    },
    // There is no `distinct`: to read what an erase destroys would make a search depend on all of it, and prune less.
    edges: (medium, write) => {
      const [steps, progSteps] = [stepsOf(write), Math.ceil(medium.configOf(write.block).progSize / step)];
      const lengths = [steps >> 1, 1, steps - 1, progSteps, steps - progSteps, 4, 16];
      return [0, 2 * steps - 1, 2 * steps, 2 * steps + 1, ...lengths.flatMap((length) => [length, steps - 1 + length])];
    },
    apply: (medium, write, way) => {
      const [steps, { size }] = [stepsOf(write), write];
      if (way === 0) return () => "nothing was erased";
      medium.eraseMarks(write.block);
      if (way < steps) {
        medium.landRange(write, 0, way * step);
        return () => `the first ${way * step} of ${size} bytes were erased`;
      }
      if (way < 2 * steps - 1) {
        const from = (2 * steps - 1 - way) * step;
        medium.landRange(write, from, size);
        return () => `the last ${size - from} of ${size} bytes were erased`;
      }
      const pattern = way - (2 * steps - 1);
      medium.landRange(write, 0, size, (_, index) =>
        unit === 0 ? scatter(pattern, index) : -(scatter(pattern, Math.floor(index / unit)) & 1),
      );
      return () => `${SCATTER_WORDS[pattern % 3]} ${unit === 0 ? "bits" : `groups of ${unit} bytes`} were erased`;
    },
  };
}

/** The bytes of a prog that differ from what is stored. Tearing it anywhere else leaves nothing new. */
function changedBytes(medium: Medium, write: Write): number[] {
  const { bytes } = medium.store.load(FIRST_DATA_PAGE + write.block, write.offset, write.size);
  const { oneWay, config } = medium.chipOf(write.block);
  const changed: number[] = [];
  for (let index = 0; index < write.size; index++) {
    const old = bytes[write.offset + index];
    if (targetOf(write, index, old, oneWay, config.eraseValue) !== old) changed.push(index);
  }
  return changed;
}

/** A prog stops at any byte, which may be half programmed. */
const tornProg: Damage = {
  count: (_, { size }) => 3 * size,
  distinct: (medium, write) => {
    const changed = changedBytes(medium, write);
    const ways = [0];
    for (let half = 0; half < 3; half++) {
      for (let i = half === 0 ? 1 : 0; i < changed.length; i++) ways.push(half * write.size + changed[i]);
    }
    return ways;
  },
  edges: (medium, write, limit) => {
    const [{ progSize }, { size }] = [medium.configOf(write.block), write];
    const changed = changedBytes(medium, write);
    const [first = 0, second = first] = changed;
    const [middle = 0, last = 0] = [changed[changed.length >> 1], changed.at(-1)];
    const edges = [0, last, second, middle, size + last, size + first, progSize, size - progSize];
    return [...edges, 2 * size + last, 2 * size + first, ...(changed.length < limit ? changed.slice(1) : [])];
  },
  apply: (medium, write, way) => {
    const [done, half] = [way % write.size, Math.floor(way / write.size)];
    medium.landRange(write, 0, done);
    if (half > 0) medium.landRange(write, done, done + 1, (bits) => (half === 1 ? lowerHalf(bits) : ~lowerHalf(bits)));
    const rest = ["", ", and the low half of the next one's bits", ", and the high half of the next one's bits"][half];
    return () => `${done} of ${write.size} bytes were programmed${rest}`;
  },
};

/** A prog stops between two aligned groups of `unit` bytes. The way is the number of groups that landed. */
function tornProgInGroups(unit: number): Damage {
  const groupOf = ({ offset }: Write, index: number): number => Math.floor(((offset % unit) + index) / unit);
  const distinct = (medium: Medium, write: Write): number[] => {
    const changed = new Set(changedBytes(medium, write).map((index) => groupOf(write, index)));
    return [0, ...[...changed].slice(1)];
  };
  return {
    count: (_, write) => (write.size === 0 ? 0 : groupOf(write, write.size - 1) + 1),
    distinct,
    edges: (medium, write) => {
      const ways = distinct(medium, write);
      return [0, ways[ways.length - 1], ways[1] ?? 0, ways[ways.length >> 1]];
    },
    apply: (medium, write, way) => {
      const done = Math.max(way * unit - (write.offset % unit), 0);
      medium.landRange(write, 0, done);
      return () => `${done} of ${write.size} bytes were programmed`;
    },
  };
}

/** The offsets of all bytes that the chip erases and writes again for a prog. */
function rewrittenRange(medium: Medium, { block, offset, size }: Write): [from: number, to: number] {
  const { config, sectors, firstBlock } = medium.chipOf(block);
  const end = Math.ceil((offset + size) / config.rewriteSize) * config.rewriteSize;
  return [offset - (offset % config.rewriteSize), Math.min(end, sectors.sizeOf(block - firstBlock))];
}

/** EEPROM erases a whole page for each prog, so a cut can also lose the bytes of that page that the prog did not name. */
const tornRewrite: Damage = {
  count: (medium, write) => {
    const [from, to] = rewrittenRange(medium, write);
    return write.size === 0 ? 0 : to - from + SCATTER_WORDS.length;
  },
  edges: (medium, write) => {
    const [from, to] = rewrittenRange(medium, write);
    const [size, start] = [to - from, write.offset - from];
    return [0, size, start + write.size, start, size - 1, size + 1, size + 2];
  },
  apply: (medium, write, way) => {
    const [from, to] = rewrittenRange(medium, write);
    const erased = Math.max(medium.configOf(write.block).eraseValue, 0);
    const pattern = way - (to - from);
    medium.land(write);
    const { bytes } = medium.store.edit(FIRST_DATA_PAGE + write.block, from, to - from, false);
    if (pattern < 0) bytes.fill(erased, from + way, to);
    else for (let at = from; at < to; at++) bytes[at] ^= (bytes[at] ^ erased) & ~scatter(pattern, at);
    const kept = pattern < 0 ? `the first ${way} bytes` : `${SCATTER_WORDS[pattern]} bits`;
    return () => `the chip erased offsets ${from} to ${to - 1}, and wrote only ${kept} back`;
  },
};

export function tearFor(erase: boolean, { tearSize, rewriteSize }: { tearSize: number; rewriteSize: number }): Damage {
  if (erase) return tornErase(tearSize);
  if (tearSize !== 0) return tornProgInGroups(tearSize);
  return rewriteSize === 0 ? tornProg : either(tornProg, tornRewrite);
}
