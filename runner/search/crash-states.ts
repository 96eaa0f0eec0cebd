import assert from "node:assert";
import type { Medium, Write } from "../../emubd/medium.ts";
import { Power } from "../../emubd/power.ts";
import type { Trial, Watcher } from "../../emubd/store.ts";
import type { CutPoint } from "../test-id.ts";
import { Footprint } from "./footprint.ts";
import { Effect, type Journal } from "./journal.ts";

/** Whether to cut a write, or the variants to cut it with. The medium is as that write found it. */
type WriteFilter = (at: number, write: Write, power: Power) => boolean | readonly bigint[];

/**
 * Steps the medium through each state that a cut of one boot can leave, by replaying the boot's journal.
 * The subject does not run. Meanwhile it works out what those states owe to the state that the boot started from.
 */
export class CrashStates implements Watcher {
  /** Observing a range of a crash state here observes whatever of it still comes from the starting state. */
  readonly footprint = new Footprint();
  /** Where the present crash state may differ from the one before it, as triples of page, offset and size. */
  changes: number[] = [];
  /** The cut that leaves the present state. */
  at = 0;
  variant = 0n;
  /** All that are tried of the present write, in their order. */
  variants: readonly bigint[] = [];
  sampled = false;
  private readonly medium: Medium;
  private readonly journal: Journal;
  private readonly view: DataView;
  private readonly variantLimit: number;
  private readonly wanted: WriteFilter | undefined;
  /** Set by `seek`, which passes every other cut. */
  private sought: CutPoint | undefined;
  private power: Power | undefined;
  private effectIndex = 0;
  private dataIndex = 0;
  /** The write that is being cut, until it has landed. */
  private write: Write | undefined;
  private variantIndex = 0;
  /** Set while the medium holds damage that the next step takes back. */
  private beforeCut: Trial | undefined;
  /** Where that damage starts in `changes`. */
  private damageStart = 0;
  /** Replaced ranges that a cut could still bring back, until the next sync. */
  private unsynced: number[] = [];

  constructor(medium: Medium, journal: Journal, variantLimit: number, wanted?: WriteFilter) {
    this.medium = medium;
    this.journal = journal;
    this.view = new DataView(journal.data.buffer, journal.data.byteOffset, journal.data.length);
    this.variantLimit = variantLimit;
    this.wanted = wanted;
  }

  observe(page: number, offset: number, size: number): void {
    this.footprint.observe(page, offset, size);
  }

  change(page: number, offset: number, size: number, replaced: boolean): void {
    this.changes.push(page, offset, size);
    if (!replaced || this.beforeCut !== undefined) return;
    if (this.power?.undoesWrites) this.unsynced.push(page, offset, size);
    else this.footprint.change(page, offset, size, true);
  }

  /** Moves to the next crash state, or returns false after the last. The caller must leave the medium as it finds it. */
  next(): boolean {
    const { store } = this.medium;
    store.watcher = this;
    this.power ??= new Power(this.medium);
    const found = this.step(this.power);
    store.watcher = undefined;
    return found;
  }

  /** Moves to one crash state, which must be among those that `next` has yet to reach. Only `seek` may follow. */
  seek(cut: CutPoint): void {
    this.sought = cut;
    this.variants = this.at === cut.at ? [cut.variant] : [];
    this.variantIndex = 0;
    const found = this.next();
    assert(found && this.at === cut.at, "the cut that was sought does not lie ahead");
  }

  /** Leaves out the other variants of the present write, and returns how many it has in all. */
  skipVariants(): number {
    this.variantIndex = this.variants.length;
    return this.variants.length;
  }

  private step(power: Power): boolean {
    const { medium } = this;
    if (this.beforeCut === undefined) this.changes.length = 0;
    else {
      // Taking damage back changes the same bytes that doing it did.
      medium.store.endTrial(this.beforeCut);
      this.changes = this.changes.slice(this.damageStart);
      this.beforeCut = undefined;
    }
    while (this.write === undefined || this.variantIndex === this.variants.length) {
      if (this.write !== undefined) medium.landChecked(this.write);
      this.write = this.nextWrite(power);
      if (this.write === undefined) return false;
      power.noteWrite(this.write);
      this.at++;
      this.variants = this.chooseVariants(power, this.write);
      this.variantIndex = 0;
    }
    this.variant = this.variants[this.variantIndex++];
    if (this.variant === 0n && power.completesCleanly) {
      medium.landChecked(this.write);
      this.write = undefined;
    } else {
      this.beforeCut = medium.store.beginTrial();
      this.damageStart = this.changes.length;
      power.cut(this.write, this.variant);
    }
    return true;
  }

  private chooseVariants(power: Power, write: Write): readonly bigint[] {
    const { at, sought } = this;
    if (sought !== undefined) return at === sought.at ? [sought.variant] : [];
    const wanted = this.wanted?.(at, write, power) ?? true;
    if (wanted !== true) return wanted || [];
    const { variants, sampled } = power.chooseVariants(write, at, this.variantLimit);
    this.sampled ||= sampled;
    return variants;
  }

  /** Carries out the effects up to the next write. */
  private nextWrite(power: Power): Write | undefined {
    const { effects, data } = this.journal;
    let spare: Write | undefined;
    while (this.effectIndex < effects.length) {
      const effect = effects[this.effectIndex++];
      const block = effects[this.effectIndex++];
      const offset = effects[this.effectIndex++];
      const size = effects[this.effectIndex++];
      const start = this.dataIndex;
      if (effect === Effect.prog || effect === Effect.poke || effect === Effect.spare) this.dataIndex += size;
      if (effect === Effect.prog || effect === Effect.erase) {
        const write = { erase: effect === Effect.erase, block, offset, size, source: data, view: this.view, start };
        return spare === undefined ? write : { ...write, spare };
      }
      if (effect === Effect.poke) this.medium.poke(block, offset, data.subarray(start, start + size));
      else if (effect === Effect.spare) spare = { erase: false, block, offset, size, source: data, start };
      else if (effect === Effect.refusedErase) power.noteEraseAttempt(block);
      else this.sync(power, block);
    }
    return undefined;
  }

  private sync(power: Power, block: number): void {
    const { unsynced } = this;
    power.noteSync(block);
    // Another device may still lose writes.
    if (!power.synced) return;
    for (let i = 0; i < unsynced.length; i += 3)
      this.footprint.change(unsynced[i], unsynced[i + 1], unsynced[i + 2], true);
    unsynced.length = 0;
  }
}
