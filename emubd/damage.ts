// What a cut does to the one write that it interrupts. Variant 0 is always the write that completed; the functions
// here take the variant less one. Test IDs store these numbers, so their meaning is fixed.
import type { DeviceConfig, PowerLossBehavior } from "./config.ts";
import { Cell, type Medium, UNREADABLE, type Write } from "./medium.ts";
import { eraseWithSpare, progWithSpare, withEcc } from "./nand.ts";
import { CELL_PAGE, FIRST_DATA_PAGE, Plane } from "./store.ts";
import { tearFor } from "./tear.ts";
import { type Damage, lowerHalf, SET_BITS } from "./ways.ts";

const UNSTABLE_MODES = ["flipped", "intact", "flipped, then intact, in turn", "intact, then flipped, in turn"];

interface Bit {
  index: number;
  mask: number;
}

/**
 * One of the bits that the write moves. `rank` runs over all bits of the write, and is scaled to the moving ones. A
 * sample then reaches each moving bit equally often, even in the erase of a block that is nearly blank.
 */
function movingBit(medium: Medium, write: Write, rank: number): Bit | undefined {
  const { offset, size } = write;
  const { bytes } = medium.store.load(FIRST_DATA_PAGE + write.block, offset, size);
  const moving = (index: number): number[] =>
    SET_BITS[bytes[offset + index] ^ medium.target(write, index, bytes[offset + index])];
  let total = 0;
  for (let index = 0; index < size; index++) total += moving(index).length;
  let skipped = Number((BigInt(rank) * BigInt(total)) / BigInt(8 * size));
  for (let index = 0; index < size; index++) {
    const masks = moving(index);
    if (skipped < masks.length) return { index, mask: masks[skipped] };
    skipped -= masks.length;
  }
  return undefined;
}

function nameBit(write: Write, bit: Bit): string {
  return `bit ${31 - Math.clz32(bit.mask)} at offset ${write.offset + bit.index}`;
}

/** A behaviour that singles out one moving bit, in one of `modes` ways. */
function oneBit(modes: number, apply: (medium: Medium, write: Write, bit: Bit, mode: number) => () => string): Damage {
  return {
    count: (_, { size }) => 8 * size * modes,
    edges: (_, { size }) =>
      [0, 8 * size - 1, 4 * size].flatMap((bit) => Array.from({ length: modes }, (_, mode) => bit * modes + mode)),
    apply: (medium, write, way) => {
      if (modes > 1) medium.setWord(CELL_PAGE, Cell.unstableMode, way % modes);
      const bit = movingBit(medium, write, Math.floor(way / modes));
      if (bit !== undefined) return apply(medium, write, bit, way % modes);
      medium.land(write);
      return () => "it had no bit to move";
    },
  };
}

const someBits = oneBit(1, (medium, write, bit) => {
  if (write.erase) medium.eraseMarks(write.block);
  medium.landRange(write, bit.index, bit.index + 1, () => bit.mask);
  return () => `only ${nameBit(write, bit)} moved`;
});

const mostBits = oneBit(1, (medium, write, bit) => {
  if (write.erase) medium.eraseMarks(write.block);
  medium.landRange(write, 0, write.size, (moving, index) => (index === bit.index ? ~bit.mask : moving));
  return () => `every bit moved but ${nameBit(write, bit)}`;
});

const metastable = oneBit(UNSTABLE_MODES.length, (medium, write, bit, mode) => {
  const { store } = medium;
  const at = write.offset + bit.index;
  medium.land(write);
  store.edit(store.pageNumber(Plane.unstable, write.block), at, 1, false).bytes[at] |= bit.mask;
  return () => `${nameBit(write, bit)} is unstable; in the next boot unstable bits read ${UNSTABLE_MODES[mode]}`;
});

const ecc: Damage = {
  count: (medium, { erase, block, size }) => (erase ? 1 : size / medium.configOf(block).progSize),
  edges: (medium, { block, size }) => [0, size / medium.configOf(block).progSize - 1],
  apply: (medium, write, way) => {
    const [{ store }, config] = [medium, medium.configOf(write.block)];
    const [from, to] = write.erase ? [0, write.size] : [way * config.progSize, (way + 1) * config.progSize];
    if (write.erase) medium.eraseMarks(write.block);
    else medium.land({ ...write, size: from });
    medium.landRange(write, from, to, lowerHalf);
    const [first, end] = [write.offset + from, write.offset + to].map((at) => Math.ceil(at / config.progSize));
    const page = store.edit(store.pageNumber(Plane.units, write.block), first, end - first, false);
    page.bytes.fill(UNREADABLE, first, end);
    return () => `offsets ${write.offset + from} to ${write.offset + to - 1} are unreadable until they are erased`;
  },
};

/** A unit in which a cut prog moved any bit has been programmed, as far as PROG_LIMIT and the page order go. */
function counted(damage: Damage): Damage {
  const apply: Damage["apply"] = (medium, write, way) => {
    const { block, offset, size } = write;
    const { progSize } = medium.configOf(block);
    const copy = (): Uint8Array =>
      medium.store.load(FIRST_DATA_PAGE + block, offset, size).bytes.slice(offset, offset + size);
    const before = copy();
    const describe = damage.apply(medium, write, way);
    const after = copy();
    for (let start = 0; start < size; start += progSize) {
      if (Buffer.compare(before.subarray(start, start + progSize), after.subarray(start, start + progSize)) === 0)
        continue;
      medium.land({ erase: false, block, offset: offset + start, size: progSize, source: after, start });
    }
    return describe;
  };
  return { ...damage, apply };
}

/** What TORN can do to a kind of write that TEAR_OPS leaves out. */
const notBegun: Damage = {
  count: (_, { size }) => Math.min(size, 1),
  edges: () => [0],
  apply: () => () => "it had not begun",
};

const OF_ONE_WRITE: Partial<Record<PowerLossBehavior, Damage>> = {
  SOMEBITS: someBits,
  MOSTBITS: mostBits,
  METASTABLE: metastable,
  ECC: ecc,
};

/** How a cut can damage this write on a device, or undefined if the write is always complete. */
export function damageFor({ erase, spare }: Write, config: DeviceConfig): Damage | undefined {
  const { powerLossBehavior: behavior, tearOps, eccBits, spareSize, progLimit, pageOrder } = config;
  const plain = behavior === "TORN" ? tearFor(erase, config) : OF_ONE_WRITE[behavior];
  if (plain === undefined) return undefined;
  if (tearOps === (erase ? "PROG" : "ERASE")) return behavior === "TORN" ? notBegun : undefined;
  // These two leave marks beside the bytes, which only main bytes can have. The others leave wrong bytes.
  const leavesMarks = behavior === "METASTABLE" || behavior === "ECC";
  let damage = plain;
  if (!leavesMarks && eccBits !== 0) damage = withEcc(damage);
  if (erase) return spareSize !== 0 && !leavesMarks ? eraseWithSpare(damage) : damage;
  if (!leavesMarks && (progLimit !== 0 || pageOrder)) damage = counted(damage);
  if (spare === undefined) return damage;
  const ofSpare = behavior === "TORN" ? tearFor(false, { ...config, rewriteSize: 0 }) : plain;
  return progWithSpare(damage, leavesMarks ? undefined : ofSpare);
}
