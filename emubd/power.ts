import type { PowerLossBehavior } from "./config.ts";
import { damageFor } from "./damage.ts";
import { Cell, isEmpty, type Medium, type Write } from "./medium.ts";
import type { Page } from "./page.ts";
import { mix, randomStream } from "./random.ts";
import { CELL_PAGE, PLANES } from "./store.ts";
import type { Damage } from "./ways.ts";

export interface VariantChoice {
  /** In the order of trying. The write that completed, variant 0, is last. */
  variants: readonly bigint[];
  /** Whether there are more than these. */
  sampled: boolean;
}

const ATOMIC: VariantChoice = { variants: [0n], sampled: false };
const completed = (): string => "it completed";

/** A copy of a write that does not depend on its caller's buffer. */
function ownCopy(write: Write): Write {
  const { erase, block, offset, size, start, spare } = write;
  const source = erase ? write.source : new Uint8Array(write.source.subarray(start, start + size));
  return { erase, block, offset, size, source, view: undefined, start: 0, spare: spare && ownCopy(spare) };
}

/** What a cut would do at this point of one boot. It follows the writes that a sync has not yet made durable. */
export class Power {
  /** Whether variant 0 is nothing more than the write, completed. */
  readonly completesCleanly: boolean;
  /** Whether a cut can undo earlier writes, back to the last sync. */
  readonly undoesWrites: boolean;
  private readonly medium: Medium;
  /** The pages of a block as they were before its first unsynced write. */
  private readonly kept = new Map<number, Page[]>();
  private unsynced: Write[] = [];
  /** Whether the block to roll back was chosen by an earlier boot. */
  private inheritsRollback: boolean;

  /** Starts a boot. */
  constructor(medium: Medium) {
    const { behavior } = medium;
    this.medium = medium;
    this.undoesWrites = behavior === "OOO" || behavior === "REORDER";
    this.completesCleanly = behavior !== "OOO" && behavior !== "BEFORE";
    // As in littlefs, the block to roll back stays the same until a sync, even across a cut.
    const rollback = behavior === "OOO" ? medium.word(CELL_PAGE, Cell.rollbackBlock) : 0;
    this.inheritsRollback = rollback !== 0;
    if (this.inheritsRollback) this.keep(rollback - 1);
  }

  /** Whether every write so far is durable, on all devices. */
  get synced(): boolean {
    return this.kept.size === 0;
  }

  /** An erase was asked for. It counts even if the block is bad and refuses it. */
  noteEraseAttempt(block: number): void {
    if (this.behaviorAt(block) === "OOO" && this.kept.size === 0) this.keep(block);
  }

  /** Call before the write lands or is cut. */
  noteWrite(write: Write): void {
    if (!this.undoesWrites) return;
    if (write.erase) this.noteEraseAttempt(write.block);
    if (this.behaviorAt(write.block) !== "REORDER" || isEmpty(write)) return;
    if (!this.kept.has(write.block)) this.keep(write.block);
    this.unsynced.push(ownCopy(write));
  }

  /** A sync of the device that has this block. The writes of other devices stay unsynced. */
  noteSync(block: number): void {
    if (this.synced) return;
    const { medium, kept } = this;
    const chip = medium.chipOf(block);
    for (const other of kept.keys()) if (medium.chipOf(other) === chip) kept.delete(other);
    this.unsynced = this.unsynced.filter((write) => kept.has(write.block));
    if (!this.inheritsRollback || !this.synced) return;
    medium.setWord(CELL_PAGE, Cell.rollbackBlock, 0);
    this.inheritsRollback = false;
  }

  /** Leaves the medium as a cut during this write does, and returns a function that says how. */
  cut(write: Write, variant: bigint): () => string {
    const { medium } = this;
    const behavior = this.behaviorAt(write.block);
    if (behavior === "BEFORE") return () => "it had not begun";
    if (medium.behavior === "REORDER" && variant !== 0n) {
      if (behavior !== "REORDER") medium.land(write);
      return this.loseWrites(variant);
    }
    const damage = variant === 0n ? undefined : this.damageOf(write);
    const ways = damage?.count(medium, write) ?? 0;
    if (damage && ways > 0) return damage.apply(medium, write, Number((variant - 1n) % BigInt(ways)));
    medium.land(write);
    return medium.behavior === "OOO" ? this.rollBack() : completed;
  }

  /** Every variant of a cut at this write if at most `limit` differ, else the edges and a seeded sample. */
  chooseVariants(write: Write, writeNumber: number, limit: number): VariantChoice {
    if (this.medium.behavior === "NOOP") return ATOMIC;
    const damage = this.damageOf(write);
    const total = this.variantCount(write, damage);
    if (total === 1n) return ATOMIC;
    const chosen = new Set<bigint>([0n]);
    const few = total <= BigInt(limit);
    const distinct = few ? undefined : damage?.distinct?.(this.medium, write);
    const sampled = !few && (distinct === undefined || distinct.length >= limit);
    if (few) for (let variant = 1n; variant < total; variant++) chosen.add(variant);
    else if (!sampled) for (const way of distinct ?? []) chosen.add(BigInt(way + 1));
    else {
      for (const edge of this.edges(write, damage, limit))
        if (chosen.size < limit && edge > 0n && edge < total) chosen.add(edge);
      const random = randomStream(mix(this.medium.seed, writeNumber));
      for (let tries = 0; chosen.size < limit && tries < 8 * limit; tries++)
        chosen.add(this.sample(total, distinct, random));
    }
    const [whole, ...damaged] = [...chosen].sort((a, b) => (a < b ? -1 : 1));
    return { variants: [...damaged, whole], sampled };
  }

  /** One variant of a cut at this write, chosen by `seed`. An edge is as likely as all the others together. */
  drawVariant(write: Write, seed: number): bigint {
    return this.drawVariants(write, seed, 1)[0];
  }

  /** Draws `count` times in that way, and gives the variants that differ. */
  drawVariants(write: Write, seed: number, count: number): bigint[] {
    const damage = this.damageOf(write);
    const total = this.variantCount(write, damage);
    if (total === 1n) return [0n];
    const random = randomStream(seed);
    const edges = [0n, ...this.edges(write, damage, 0).filter((edge) => edge > 0n && edge < total)];
    const drawn = new Set<bigint>();
    let distinct: number[] | undefined;
    for (let draws = 0; draws < count; draws++) {
      if (random(2) === 0) drawn.add(edges[random(edges.length)]);
      else {
        distinct ??= damage?.distinct?.(this.medium, write);
        drawn.add(this.sample(total, distinct, random));
      }
    }
    return [...drawn];
  }

  private behaviorAt(block: number): PowerLossBehavior {
    return this.medium.configOf(block).powerLossBehavior;
  }

  private damageOf(write: Write): Damage | undefined {
    return damageFor(write, this.medium.configOf(write.block));
  }

  private variantCount(write: Write, damage: Damage | undefined): bigint {
    if (damage) return BigInt(1 + damage.count(this.medium, write));
    return 1n << BigInt(this.unsynced.length);
  }

  private edges(write: Write, damage: Damage | undefined, limit: number): bigint[] {
    if (damage) return damage.edges(this.medium, write, limit).map((way) => BigInt(way + 1));
    const count = this.unsynced.length;
    const all = (1n << BigInt(count)) - 1n;
    const nearest = Math.min(count, Math.max(limit >> 1, 4));
    const singles = Array.from({ length: nearest }, (_, age) => 1n << BigInt(age));
    const oldest = 1n << BigInt(count - 1);
    return [all - 1n, oldest, all, ...singles, all - oldest];
  }

  /** `distinct` are the ways of the damage that differ. Variant 0 is as likely as each of those. */
  private sample(total: bigint, distinct: number[] | undefined, random: (bound: number) => number): bigint {
    if (distinct) {
      const index = random(distinct.length + 1);
      return index === 0 ? 0n : BigInt(distinct[index - 1] + 1);
    }
    if (this.medium.behavior !== "REORDER") return BigInt(random(Number(total)));
    return BigInt(`0b${this.unsynced.map(() => random(2)).join("")}`);
  }

  private keep(block: number): void {
    const { store } = this.medium;
    this.kept.set(
      block,
      PLANES.map((plane) => store.keep(store.pageNumber(plane, block))),
    );
  }

  private revertKept(): void {
    const { store } = this.medium;
    for (const [block, pages] of this.kept) {
      for (const plane of PLANES) store.revert(store.pageNumber(plane, block), pages[plane]);
    }
  }

  private nameBlock(block: number, suffix = ""): string {
    const { firstBlock, config } = this.medium.chipOf(block);
    return `${block - firstBlock}${suffix}${firstBlock === 0 ? "" : ` on ${config.name}`}`;
  }

  private rollBack(): () => string {
    const [block = -1] = this.kept.keys();
    this.revertKept();
    this.medium.setWord(CELL_PAGE, Cell.rollbackBlock, block + 1);
    return block === -1
      ? completed
      : () => `block ${this.nameBlock(block)} went back to what it held before its unsynced erase`;
  }

  /** Bit 0 of the mask is the last unsynced write, bit 1 the one before, and so on. */
  private loseWrites(mask: bigint): () => string {
    const { unsynced } = this;
    const lost: Write[] = [];
    const count = unsynced.length;
    if (count === 0) return completed;
    const fates = BigInt.asUintN(count, mask).toString(2).padStart(count, "0");
    this.revertKept();
    unsynced.forEach((write, index) => {
      if (fates[index] === "1") lost.push(write);
      else this.medium.land(write);
    });
    return () => {
      const names = lost
        .slice(0, 8)
        .map(({ erase, block, offset }) =>
          erase ? `erase ${this.nameBlock(block)}` : `prog ${this.nameBlock(block, `+${offset}`)}`,
        );
      return `${lost.length} of ${count} unsynced writes were lost: ${names.join(", ")}${lost.length > 8 ? ", ..." : ""}`;
    };
  }
}
