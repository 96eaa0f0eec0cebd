// What NAND adds to flash: spare bytes beside each page, and ECC on the die.
//
// The ECC is modelled by its results. The store holds each prog unit as the chip would return it, and beside it the
// number of cells that are wrong. While that number is at most ON_DIE_ECC_BITS a read succeeds and reports it. Above
// that the read fails. Spare bytes have no ECC.
import type { Write } from "./medium.ts";
import { FIRST_DATA_PAGE, Plane } from "./store.ts";
import { type Damage, either, SET_BITS } from "./ways.ts";

/** More wrong bits than any ECC corrects. */
export const UNCORRECTABLE = 0xff;

/** The number of bits that differ, or UNCORRECTABLE if it is that many or more. */
export function differingBits(a: Uint8Array, b: Uint8Array): number {
  if (Buffer.compare(a, b) === 0) return 0;
  let count = 0;
  for (let at = 0; at < a.length && count < UNCORRECTABLE; at++) count += SET_BITS[a[at] ^ b[at]].length;
  return Math.min(count, UNCORRECTABLE);
}

/** After a damaged write, a unit that is within a few bits of its new or its old contents is corrected to those. */
export function withEcc(damage: Damage): Damage {
  const apply: Damage["apply"] = (medium, write, way) => {
    const { store } = medium;
    const { block, offset, size } = write;
    const { eccBits, progSize } = medium.configOf(block);
    const before = store.load(FIRST_DATA_PAGE + block, offset, size).bytes.slice(offset, offset + size);
    const asked = before.map((old, index) => medium.target(write, index, old));
    const counts = medium.units(block, offset, size, Plane.wrongBits).slice();
    const describe = damage.apply(medium, write, way);
    const cells = store.edit(FIRST_DATA_PAGE + block, offset, size, false).bytes.subarray(offset, offset + size);
    let [corrected, failed] = [0, 0];
    for (const [unit, wrongBefore] of counts.entries()) {
      const part = (bytes: Uint8Array): Uint8Array => bytes.subarray(unit * progSize, (unit + 1) * progSize);
      const [fromNew, fromOld] = [asked, before].map((bytes) => differingBits(part(cells), part(bytes)));
      // An erase mends the cells that were wrong, and a prog does not.
      const [asNew, asOld] = [fromNew + (write.erase ? 0 : wrongBefore), fromOld + wrongBefore];
      counts[unit] = Math.min(asNew, asOld) <= eccBits ? Math.min(asNew, asOld) : UNCORRECTABLE;
      if (counts[unit] !== UNCORRECTABLE) part(cells).set(part(asNew <= asOld ? asked : before));
      if (fromNew === 0 || fromOld === 0) continue;
      if (counts[unit] === UNCORRECTABLE) failed++;
      else corrected++;
    }
    medium.poke(store.pageNumber(Plane.wrongBits, block), offset / progSize, counts);
    const units = (count: number): string => (count === 1 ? "1 prog unit" : `${count} prog units`);
    const results = [
      corrected > 0 ? `; the chip's ECC corrects ${units(corrected)}` : "",
      failed > 0 ? `; the chip's ECC cannot correct ${units(failed)}` : "",
    ];
    return () => describe() + results.join("");
  };
  return { ...damage, apply };
}

/** Damages one part of a prog, while `other` lands whole. */
function ofPart(damage: Damage, pick: (write: Write) => { part: Write; other?: Write; words: string }): Damage {
  return {
    count: (medium, write) => damage.count(medium, pick(write).part),
    distinct: (medium, write) => damage.distinct?.(medium, pick(write).part),
    edges: (medium, write, limit) => damage.edges(medium, pick(write).part, limit),
    apply: (medium, write, way) => {
      const { part, other, words } = pick(write);
      if (other !== undefined) medium.land(other);
      const describe = damage.apply(medium, part, way);
      return () => words + describe();
    },
  };
}

/** All cells of a page are programmed at once, so either its main bytes or its spare bytes may be done first. */
export function progWithSpare(main: Damage, spare: Damage | undefined): Damage {
  const mainOf = (write: Write): Write => ({ ...write, spare: undefined });
  const spareUntouched = ofPart(main, (write) => ({ part: mainOf(write), words: "no spare byte was programmed; " }));
  const spareDone = ofPart(main, (write) => ({
    part: mainOf(write),
    other: { ...write, size: 0 },
    words: "the spare bytes were programmed; of the others, ",
  }));
  if (spare === undefined) return either(spareUntouched, spareDone);
  const mainDone = ofPart(spare, (write) => ({
    part: write.spare as Write,
    other: mainOf(write),
    words: "in the spare bytes, ",
  }));
  return either(either(spareUntouched, spareDone), mainDone);
}

/** A damaged erase also erases the spare bytes of each page that it emptied, and leaves those of the other pages. */
export function eraseWithSpare(damage: Damage): Damage {
  const apply: Damage["apply"] = (medium, write, way) => {
    const chip = medium.chipOf(write.block);
    const { eraseValue, spareSize } = chip.config;
    const stored = (): Uint8Array => medium.store.load(FIRST_DATA_PAGE + write.block, 0, write.size).bytes;
    const before = stored().slice(0, write.size);
    const describe = damage.apply(medium, write, way);
    const after = stored();
    for (let page = 0; page < write.size / chip.pageBytes; page++) {
      const part = (bytes: Uint8Array): Uint8Array =>
        bytes.subarray(page * chip.pageBytes, (page + 1) * chip.pageBytes);
      const emptied =
        Buffer.compare(part(before), part(after)) !== 0 && part(after).every((byte) => byte === eraseValue);
      if (emptied) medium.landRange({ ...write, offset: chip.spareOffset(write.size, page) }, 0, spareSize);
    }
    return describe;
  };
  return { ...damage, apply };
}
