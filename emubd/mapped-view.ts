import type { Flash } from "./flash.ts";
import { Cell } from "./medium.ts";
import type { DeviceObserver, Operation } from "./observer.ts";
import { CELL_PAGE, FIRST_DATA_PAGE } from "./store.ts";

/** Flips the bits of a block that do not read as they are stored. */
type Garble = (block: number, bytes: Uint8Array) => void;

/** The whole device as plain memory. Memory cannot be made read-only here, so a write to it is found afterwards. */
export class MappedView implements DeviceObserver {
  readonly bytes: () => Uint8Array;
  private readonly flash: Flash;
  private readonly garble: Garble;
  private readonly blank: Uint8Array;
  /** What the view should show, for each block that is not blank. */
  private readonly shown = new Map<number, Uint8Array>();
  private found: string | undefined;

  constructor(flash: Flash, garble: Garble, locate?: () => Uint8Array) {
    const { store } = flash.medium;
    const own = locate ? undefined : new Uint8Array(flash.sectors.sizeBytes);
    this.bytes = locate ?? (() => own as Uint8Array);
    this.flash = flash;
    this.garble = garble;
    const erased = Math.max(flash.config.eraseValue, 0);
    this.blank = new Uint8Array(flash.eraseSize).fill(erased);
    this.bytes().fill(erased);
    // A blank block can hold an unstable bit, or be bad.
    const { eraseCycles, powerLossBehavior } = flash.config;
    const anyMarkedBad = flash.medium.word(CELL_PAGE, Cell.anyMarkedBad) !== 0;
    const blankStaysBlank = eraseCycles === 0 && powerLossBehavior !== "METASTABLE" && !anyMarkedBad;
    const blocks = blankStaysBlank
      ? store.changedBlocks(store.snapshot()).map((block) => block - flash.firstBlock)
      : Array(flash.eraseCount).keys();
    for (const block of blocks) if (block >= 0 && block < flash.eraseCount) this.show(block);
  }

  onOperation({ kind, block, device }: Operation): void {
    if (kind === "prog" || kind === "erase") this.onEdit(block, device);
  }

  onEdit(block: number, device?: string): void {
    if (device !== this.flash.label) return;
    this.check(block);
    this.show(block);
  }

  fault(): string | undefined {
    for (let block = 0; block < this.flash.eraseCount; block++) this.check(block);
    return this.found;
  }

  private show(block: number): void {
    const { medium, firstBlock, sectors } = this.flash;
    const bytes = medium.store.peek(FIRST_DATA_PAGE + firstBlock + block).bytes.slice(0, sectors.sizeOf(block));
    this.garble(block, bytes);
    if (Buffer.compare(bytes, this.blank.subarray(0, bytes.length)) === 0) this.shown.delete(block);
    else this.shown.set(block, bytes);
    this.bytes().set(bytes, sectors.offsetOf(block));
  }

  private check(block: number): void {
    const { sectors } = this.flash;
    const actual = this.bytes().subarray(sectors.offsetOf(block), sectors.offsetOf(block + 1));
    const expected = this.shown.get(block) ?? this.blank.subarray(0, actual.length);
    if (this.found !== undefined || Buffer.compare(actual, expected) === 0) return;
    const offset = actual.findIndex((byte, at) => byte !== expected[at]);
    this.found = `the mapped view is read-only, but block ${block}, offset ${offset} was written through it`;
  }
}
