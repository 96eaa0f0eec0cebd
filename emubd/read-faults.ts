// Why a read can differ from what is stored: unstable bits, the weak bits of a bad block, and what ECC makes of them.
import type { Board } from "./board.ts";
import type { Chip } from "./chip.ts";
import { Cell, UNREADABLE } from "./medium.ts";
import { differingBits } from "./nand.ts";
import { mix } from "./random.ts";
import { CELL_PAGE, FIRST_DATA_PAGE, Plane } from "./store.ts";

/** It serves one device. Blocks count from that device's start. */
export class ReadFaults {
  /** The most bits that the chip's ECC corrected in one prog unit during the last read. */
  correctedBits = 0;
  private readonly board: Board;
  private readonly chip: Chip;
  /** How often each unstable byte and each weak block has been read since the power came on. */
  private readCounts: Map<number, number> | undefined = undefined;

  constructor(board: Board, chip: Chip) {
    this.board = board;
    this.chip = chip;
  }

  reset(): void {
    this.readCounts = undefined;
    this.correctedBits = 0;
  }

  /** Reads into `target` from `start` on. It returns false, and leaves `target` alone, if the range is unreadable. */
  read(block: number, offset: number, size: number, target: Uint8Array, start: number): boolean {
    const { medium, anyMarkedBad } = this.board;
    const { config, firstBlock } = this.chip;
    const onBoard = firstBlock + block;
    this.correctedBits = 0;
    if (medium.badness(onBoard, anyMarkedBad) === "READERROR") return false;
    if (config.powerLossBehavior === "ECC" && medium.units(onBoard, offset, size).some((mark) => mark & UNREADABLE))
      return false;
    if (config.eccBits !== 0 && size > 0 && !this.passesEcc(block, offset, size)) return false;
    medium.store.load(FIRST_DATA_PAGE + onBoard, offset, size).copyTo(offset, size, target, start, undefined);
    this.garble(block, offset, size, target, start);
    return true;
  }

  /** Flips the bits of a finished read that do not read as they are stored. ECC on the die lets none through. */
  garble(block: number, offset: number, size: number, target: Uint8Array, start: number): void {
    if (this.chip.config.eccBits === 0) this.flipUnreliableBits(block, offset, size, target, start);
  }

  /** A bad block has one weak bit in each prog unit's worth of bytes, or each 64 where units are smaller. */
  flipWeakBits(block: number, offset: number, size: number, bytes: Uint8Array, start: number): void {
    const { config, sectors } = this.chip;
    const span = Math.min(Math.max(config.progSize, 64), sectors.sizeOf(block));
    for (let first = offset - (offset % span); first < offset + size; first += span) {
      const bit = mix(config.seed, block, first) % (8 * span);
      const at = first + (bit >> 3);
      if (at >= offset && at < offset + size) bytes[start + at - offset] ^= 1 << (bit & 7);
    }
  }

  /** The chip checks each whole prog unit that a read touches. */
  private passesEcc(block: number, offset: number, size: number): boolean {
    const { medium, anyMarkedBad } = this.board;
    const { config, firstBlock } = this.chip;
    const { progSize, eccBits, eccMiscorrects } = config;
    const stored = medium.units(firstBlock + block, offset, size, Plane.wrongBits);
    let most = stored.reduce((a, b) => Math.max(a, b), 0);
    if (config.powerLossBehavior === "METASTABLE" || medium.isBad(firstBlock + block, anyMarkedBad)) {
      const [flips, none] = [new Uint8Array(stored.length * progSize), new Uint8Array(progSize)];
      this.flipUnreliableBits(block, offset - (offset % progSize), flips.length, flips, 0);
      for (const [unit, wrong] of stored.entries())
        most = Math.max(most, wrong + differingBits(flips.subarray(unit * progSize, (unit + 1) * progSize), none));
    }
    if (most > eccBits && !eccMiscorrects) return false;
    this.correctedBits = Math.min(most, eccBits);
    return true;
  }

  private flipUnreliableBits(block: number, offset: number, size: number, target: Uint8Array, start: number): void {
    const { medium, anyMarkedBad } = this.board;
    const { config, firstBlock } = this.chip;
    const isWeak = medium.badness(firstBlock + block, anyMarkedBad) === "READFLIP";
    if (isWeak && mix(config.seed, block, this.countRead(-1 - block)) & 1)
      this.flipWeakBits(block, offset, size, target, start);
    if (config.powerLossBehavior !== "METASTABLE") return;
    const masks = medium.store.load(medium.store.pageNumber(Plane.unstable, firstBlock + block), offset, size).bytes;
    for (let at = offset; at < offset + size; at++) {
      if (masks[at] === 0) continue;
      const mode = medium.word(CELL_PAGE, Cell.unstableMode);
      const turn = mode < 2 ? 0 : this.countRead(block * config.eraseSize + at);
      if ((mode + turn) % 2 === 0) target[start + at - offset] ^= masks[at];
    }
  }

  private countRead(key: number): number {
    this.readCounts ??= new Map();
    const count = this.readCounts.get(key) ?? 0;
    this.readCounts.set(key, count + 1);
    return count;
  }
}
