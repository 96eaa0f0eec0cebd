import { InputError } from "../../io/input-error.ts";
import type { Operation, Shape, TraceSink } from "./parse.ts";

/** What is counted per block: bytes read, programmed and erased, then erases and failed operations. */
export const COUNTERS = ["readed", "proged", "erased", "wear", "errors"] as const;
export type Counter = (typeof COUNTERS)[number];

/** Bits of a slice. `holdsData` is set by a prog and cleared by an erase; `recent` lasts until `forgetRecent`. */
export const MARK = { read: 1, prog: 2, erase: 4, holdsData: 8, recent: 16 } as const;

export const BLOCKS_MAX = 1 << 24;
const SLICES_WANTED = 1 << 15;
const COUNTER_OF: Record<Operation, number> = { read: 0, prog: 1, erase: 2 };
const [WEAR, ERRORS] = [3, 4];

export interface BlockMapOptions extends Shape {
  /** The blocks to keep. `end` is one past the last. */
  range?: { first: number; end?: number };
  /** Add up the runs that this accepts. Without it, each run replaces the one before. */
  runs?: (number: number, id: string) => boolean;
}

/**
 * What a trace did to each block. Memory follows the size of the device, never the length of the trace. Where few
 * blocks are in view, each is divided into slices, to show which part of it was touched.
 */
export class BlockMap implements TraceSink {
  readonly first: number;
  /** Per block. */
  slices = 1;
  /** Runs seen, and those of them that the map holds. */
  runs = { seen: 0, held: 0, id: "" };
  events = { boot: 0, sync: 0, cut: 0 };
  operationsSeen = 0;
  private readonly options: BlockMapOptions;
  private shape: Shape = {};
  private counts = new Float64Array(0);
  private marks = new Uint8Array(0);
  private capacity = 0;
  private touchedEnd = 0;
  private accepting = true;
  private readonly last = { index: -1, counter: 0, size: 0 };

  constructor(options: BlockMapOptions = {}) {
    this.options = options;
    this.first = options.range?.first ?? 0;
  }

  get blockSize(): number | undefined {
    return this.options.blockSize ?? this.shape.blockSize;
  }

  get uneven(): boolean {
    return this.shape.sectors !== undefined;
  }

  /** The number of blocks in view, as far as is known. */
  get length(): number {
    const end = Math.min(
      this.options.range?.end ?? Infinity,
      this.options.blockCount ?? this.shape.blockCount ?? Infinity,
    );
    return Math.max(this.touchedEnd, end === Infinity ? 0 : end - this.first);
  }

  /** `index` counts from the first block in view. */
  count(index: number, counter: Counter): number {
    return this.counts[index * COUNTERS.length + COUNTERS.indexOf(counter)] ?? 0;
  }

  /** Blocks from here on are untouched. */
  get touchedLength(): number {
    return this.touchedEnd;
  }

  /** The marks of these slices together. */
  marksOf(start: number, end: number): number {
    let marks = 0;
    for (let slice = start; slice < Math.min(end, this.marks.length); slice++) marks |= this.marks[slice];
    return marks;
  }

  forgetRecent(): void {
    for (let slice = 0; slice < this.marks.length; slice++) if (this.marks[slice]) this.marks[slice] &= ~MARK.recent;
  }

  start(shape: Shape, id: string): void {
    this.runs.seen++;
    this.last.index = -1;
    this.accepting = this.options.runs?.(this.runs.seen, id) ?? true;
    const adding = this.options.runs !== undefined && this.runs.held > 0;
    if (!adding) this.clear();
    if (!this.accepting) return;
    if (adding && shape.blockSize !== this.shape.blockSize) {
      const sizes = `${shape.blockSize} bytes, and earlier ones have ${this.shape.blockSize}`;
      throw new InputError(`this run has blocks of ${sizes}; pick runs of one geometry with --run`);
    }
    this.shape = { ...shape, blockCount: Math.max(shape.blockCount ?? 0, this.shape.blockCount ?? 0) || undefined };
    this.runs.held++;
    this.runs.id = id;
  }

  hint({ blockSize, blockCount }: Shape): void {
    if (!this.accepting) return;
    this.shape.blockSize ??= blockSize;
    this.shape.blockCount ??= blockCount;
  }

  event(kind: "boot" | "sync" | "cut"): void {
    if (this.accepting) this.events[kind]++;
  }

  operation(kind: Operation, block: number, offset: number, sizeGiven: number | undefined): void {
    this.operationsSeen++;
    this.last.index = -1;
    if (!this.accepting || block < this.first || block >= (this.options.range?.end ?? Infinity)) return;
    // An access past the end of the device was refused by it, and is no part of its map.
    if (block >= (this.shape.blockCount ?? Infinity)) return;
    if (kind === "erase") this.shape.blockSize ??= sizeGiven || undefined;
    const index = this.reserve(block);
    const size = sizeGiven ?? this.blockSize ?? 0;
    this.last.index = index;
    this.last.counter = COUNTER_OF[kind];
    this.last.size = size;
    this.addLast(1);

    const { marks, slices } = this;
    const scale = slices / (this.shape.sectors?.sizeOf(block) ?? this.blockSize ?? 1);
    const whole = slices === 1 || kind === "erase";
    const start = index * slices + (whole ? 0 : Math.floor(offset * scale));
    const end = index * slices + (whole ? slices : Math.min(slices, Math.ceil((offset + size) * scale)));
    const set = MARK[kind] | MARK.recent | (kind === "prog" ? MARK.holdsData : 0);
    const kept = kind === "erase" ? ~MARK.holdsData : ~0;
    for (let slice = start; slice < end; slice++) marks[slice] = (marks[slice] & kept) | set;
  }

  /** A failed operation moved no bytes. Its marks stay, since it was tried. */
  failed(): void {
    if (this.last.index < 0) return;
    this.addLast(-1);
    this.counts[this.last.index * COUNTERS.length + ERRORS]++;
    this.last.index = -1;
  }

  /** Adds a block's counts, in the order of `COUNTERS`, as saved from an earlier map. */
  load(block: number, counts: number[]): void {
    this.operationsSeen++;
    if (block < this.first || block >= (this.options.range?.end ?? Infinity)) return;
    const index = this.reserve(block);
    counts.forEach((count, counter) => {
      this.counts[index * COUNTERS.length + counter] += count;
    });
    const [readed, proged, , wear] = counts;
    const marks = (readed ? MARK.read : 0) | (proged ? MARK.prog | MARK.holdsData : 0) | (wear ? MARK.erase : 0);
    for (let slice = index * this.slices; slice < (index + 1) * this.slices; slice++) this.marks[slice] |= marks;
  }

  private addLast(sign: number): void {
    const { index, counter, size } = this.last;
    this.counts[index * COUNTERS.length + counter] += sign * size;
    if (counter === COUNTER_OF.erase) this.counts[index * COUNTERS.length + WEAR] += sign;
  }

  private clear(): void {
    [this.counts, this.marks] = [new Float64Array(0), new Uint8Array(0)];
    [this.capacity, this.touchedEnd, this.slices, this.runs.held] = [0, 0, 1, 0];
    this.shape = {};
    this.events = { boot: 0, sync: 0, cut: 0 };
  }

  private reserve(block: number): number {
    const index = block - this.first;
    if (index >= this.capacity) {
      if (index >= BLOCKS_MAX) {
        throw new InputError(`block ${block} is past the ${BLOCKS_MAX} that a map can hold; pick a range with -b`);
      }
      if (this.capacity === 0 && this.length > 0) {
        const most = Math.min(SLICES_WANTED / this.length, this.blockSize ?? 1, 1024);
        this.slices = 2 ** Math.max(0, Math.floor(Math.log2(most)));
      }
      this.capacity = 2 ** Math.ceil(Math.log2(index + 1));
      const [counts, marks] = [this.counts, this.marks];
      this.counts = new Float64Array(this.capacity * COUNTERS.length);
      this.marks = new Uint8Array(this.capacity * this.slices);
      this.counts.set(counts);
      this.marks.set(marks);
    }
    if (index >= this.touchedEnd) this.touchedEnd = index + 1;
    return index;
  }
}
