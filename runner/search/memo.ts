// What one thread knows of a search: the boots and subtrees that it has explored, and those that others have sent it.
import type { Store } from "../../emubd/store.ts";
import type { Rig } from "../rig.ts";
import { BootCounter, nameOf } from "./boot-counter.ts";
import { ENTRY_BYTES, newSubtree, ownBytes, type Subtree, sameBoot } from "./boots.ts";
import type { Journal } from "./journal.ts";
import { type PackedObservation, pack, unpack } from "./observation.ts";
import { SegmentPool } from "./segments.ts";
import { Nondeterminism, StateTable } from "./state-table.ts";

/** A boot or a subtree that passed, as it is sent between threads. */
export interface SharedEntry {
  name: number;
  /** The names of a subtree's boot, and of the subtrees below it. */
  parts?: number[];
  /** Absent if doing the work again costs less than sending it. */
  entry?: {
    depth: number;
    seen: PackedObservation;
    journal: Journal | undefined;
    cuts: number;
    height: number;
    sampled: boolean;
    slots: number[];
  };
}

/** Joins the threads that work on one search. */
export interface Exchange {
  readonly hasHelpers: boolean;
  /** Whether it is quicker to send an entry than to take this long to explore it again. */
  isWorthSending(milliseconds: number): boolean;
  publish(entries: SharedEntry[]): void;
  receive(): SharedEntry[] | undefined;
}

export interface MemoOptions {
  exchange?: Exchange;
  /** Whether subtrees are exchanged, and not only boots. */
  subtrees: boolean;
  /** Whether this thread reports the search. Only that one counts boots. */
  leads: boolean;
  /** Called when the memory is used up, before all is forgotten. */
  onFull(): void;
}

interface Exploration {
  /** From `now`. */
  began: number;
  parts?: Iterable<number>;
  addedToBoots?: boolean;
}

/** In the place of a depth, this names the table of the boots that were stopped early. */
export const SHORT_BOOTS = -1;
const UNSENT_MAX = 256;

export class Memo {
  /** The distinct boots that the search has needed. */
  boots = 0;
  pool = new SegmentPool();
  private readonly rig: Rig;
  private readonly store: Store;
  private readonly options: MemoOptions;
  /** By depth, from `SHORT_BOOTS` on. Those of depth 0 are single boots. */
  private tables: StateTable<Subtree>[] = [];
  private counter: BootCounter | undefined;
  private sizeBytes = 0;
  private unsent: SharedEntry[] = [];

  constructor(rig: Rig, options: MemoOptions) {
    this.rig = rig;
    this.store = rig.device.medium.store;
    this.options = options;
    this.counter = options.exchange && options.leads ? new BootCounter() : undefined;
  }

  /** Whether `add` wants the names of a subtree's parts. */
  get wantsParts(): boolean {
    return this.options.subtrees && this.options.exchange?.hasHelpers === true;
  }

  /** The time, for `add`. It only decides what is sent to other threads, so without any it is 0. */
  now(): number {
    return this.options.exchange === undefined ? 0 : performance.now();
  }

  /** The entry that matches the device's present state. Its boots are not counted. */
  peek(depth: number): Subtree | undefined {
    return this.table(depth).find(this.store);
  }

  /** Like `peek`, but counts the boots of an entry that another thread sent, as if this one had run them. */
  find(depth: number): Subtree | undefined {
    const found = this.peek(depth) ?? (this.receive() ? this.peek(depth) : undefined);
    if (found === undefined || found.counted) return found;
    const boots = this.counter ? this.counter.adopt(found.name) : 0;
    if (boots === undefined) return undefined;
    this.boots += boots;
    this.rig.dependOn(found.slots ?? []);
    found.counted = true;
    return found;
  }

  /** Stores what this thread has explored, and returns the entry that stands for it. */
  add(depth: number, entry: Subtree, { began, parts, addedToBoots }: Exploration): Subtree {
    const { exchange } = this.options;
    if (exchange !== undefined) entry.name = nameOf(entry.seen, depth);
    // The leader must meet each failure itself, to know the cuts that lead to it.
    if (exchange?.hasHelpers && !entry.fails && (depth === 0 || parts !== undefined))
      this.send(depth, entry, this.now() - began, parts);
    const kept = this.insert(depth, entry);
    kept.counted = true;
    const countedBefore = this.counter?.count(kept.name) === false;
    if (countedBefore && addedToBoots) this.boots--;
    return kept;
  }

  /** Counts memory, and empties the tables when it is used up. That only costs boots. */
  account(bytes: number): void {
    this.sizeBytes += bytes + ENTRY_BYTES;
    if (this.sizeBytes + this.pool.sizeBytes + (this.counter?.sizeBytes ?? 0) <= this.rig.settings.memoryBytes) return;
    this.options.onFull();
    this.tables = [];
    this.pool = new SegmentPool();
    this.counter &&= new BootCounter();
    this.sizeBytes = 0;
  }

  private table(depth: number): StateTable<Subtree> {
    const index = depth - SHORT_BOOTS;
    this.tables[index] ??= new StateTable();
    return this.tables[index];
  }

  private insert(depth: number, entry: Subtree): Subtree {
    this.account(ownBytes(entry));
    const kept = this.table(depth).add(entry);
    if (depth === 0 && kept !== entry && !sameBoot(kept, entry)) throw new Nondeterminism();
    kept.journal ??= entry.journal;
    return kept;
  }

  private send(depth: number, subtree: Subtree, milliseconds: number, parts: Iterable<number> | undefined): void {
    const { name, seen, journal, cuts, height, sampled } = subtree;
    // Where only boots are exchanged, a helper is of no use unless it sends them all.
    const worthIt = !this.options.subtrees || this.options.exchange?.isWorthSending(milliseconds);
    if (!worthIt && (parts === undefined || this.options.leads)) return;
    const entry = worthIt
      ? { depth, seen: pack(seen), journal, cuts, height, sampled, slots: [...this.rig.slotsRead] }
      : undefined;
    // Only the leader has a use for parts.
    this.unsent.push({ name, entry, parts: parts === undefined || this.options.leads ? undefined : [...parts] });
    if (!worthIt && this.unsent.length < UNSENT_MAX) return;
    this.options.exchange?.publish(this.unsent);
    this.unsent = [];
  }

  /** Returns whether anything has come. */
  private receive(): boolean {
    const { exchange } = this.options;
    let received = false;
    for (let entries = exchange?.receive(); entries; entries = exchange?.receive()) {
      received = true;
      for (const { name, parts, entry } of entries) {
        if (parts !== undefined) this.counter?.learn(name, parts);
        if (entry === undefined) continue;
        const { depth, journal, cuts, height, sampled, slots } = entry;
        const seen = unpack(entry.seen, this.pool);
        this.insert(depth, Object.assign(newSubtree(seen, journal), { name, cuts, height, sampled, slots }));
      }
    }
    return received;
  }
}
