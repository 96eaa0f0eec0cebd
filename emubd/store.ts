// Everything that outlives a power cut is bytes in numbered pages: the data, the wear, the ledger and the state of
// faults. All access goes through this class, so a watcher sees exactly what a boot depended on.
import { createHash } from "node:crypto";
import type { Chip } from "./chip.ts";
import { LEDGER_BYTES } from "./config.ts";
import { invariant } from "./invariant.ts";
import { Page, pageKind, SHARED } from "./page.ts";

/** Two bytes of length, then the ledger without its trailing zeros. */
export const LEDGER_PAGE = 0;
/** State of the whole board, such as which block an out-of-order cut will roll back. */
export const CELL_PAGE = 1;
/** Not stored: a digest of all data, which stands for reads that cannot be seen one by one. */
export const DIGEST_PAGE = 2;
export const DIGEST_BYTES = 16;
export const FIRST_DATA_PAGE = 3;

/**
 * Each block has one page in each plane. `data` holds its bytes, and then its spare bytes. `meta` holds its wear and
 * marks, `unstable` a mask for each byte, and `units` and `wrongBits` one byte for each prog unit.
 */
export const Plane = { data: 0, meta: 1, unstable: 2, units: 3, wrongBits: 4 } as const;
export const PLANES = Object.values(Plane);
const META_BYTES = 16;
const CELL_BYTES = 32;

/** The blank page of each plane, for blocks of one size on one chip. */
interface BlankPages {
  endBlock: number;
  pages: Page[];
}

const zeros = (size: number): Page => pageKind(size, 0).blank;

function blankPages(chip: Chip): BlankPages[] {
  return chip.sectors.runs.map(({ firstBlock, count, size }) => {
    const data = pageKind(size + chip.spareBytesOf(size), Math.max(chip.config.eraseValue, 0)).blank;
    const units = zeros(Math.ceil(size / chip.config.progSize));
    return {
      endBlock: chip.firstBlock + firstBlock + count,
      pages: [data, zeros(META_BYTES), zeros(size), units, units],
    };
  });
}

interface Branch<Child> {
  readonly owner: number;
  readonly children: (Child | undefined)[];
}

/** A frozen state of a board. Taking one costs nothing, whatever the size of its devices. */
export type Snapshot = Branch<Branch<Branch<Page>>>;

export interface Span {
  readonly start: number;
  readonly end: number;
}

const WHOLE_PAGE: Span = { start: 0, end: 2 ** 30 };
export const NO_SPAN: Span = { start: 0, end: 0 };

export interface Watcher {
  /** What happens next may depend on these bytes. */
  observe(page: number, offset: number, size: number): void;
  /** These bytes change. With `replaced`, their new values owe nothing to their old ones. */
  change(page: number, offset: number, size: number, replaced: boolean): void;
  /** The bytes around an offset that the watcher already knows, so that `observe` may be skipped for them. */
  knownSpan?(page: number, offset: number): Span;
}

const LEAF_BITS = 6;
const ROOT_SHIFT = 12;
const FANOUT = 1 << LEAF_BITS;
const MASK = FANOUT - 1;
/** The pages that a trial makes are kept for reuse up to this size. The garbage collector takes the rest. */
const TRIAL_BYTES_MAX = 16 * 2 ** 20;

/** A state to come back to, and how many pages trials had made by then. */
export interface Trial {
  readonly start: Snapshot;
  readonly madeCount: number;
}

let generations = SHARED;

export class Store {
  watcher: Watcher | undefined = undefined;
  private readonly blockCount: number;
  private readonly dataEnd: number;
  private readonly boardBlanks = [zeros(2 + LEDGER_BYTES), zeros(CELL_BYTES), zeros(DIGEST_BYTES)];
  private readonly blockBlanks: BlankPages[];
  private owner = ++generations;
  private root: Snapshot = { owner: SHARED, children: [] };
  /** Most reads are of the same page as the one before. */
  private loaded: Page;
  private loadedNumber = -1;
  /** The pages that were made since the first trial began. */
  private made: Page[] | undefined = undefined;
  private readonly madeMax: number;

  constructor(chips: readonly Chip[]) {
    this.blockBlanks = chips.flatMap(blankPages);
    this.blockCount = chips[chips.length - 1].endBlock;
    this.dataEnd = FIRST_DATA_PAGE + this.blockCount;
    this.madeMax = TRIAL_BYTES_MAX / Math.max(...chips.map(({ config }) => config.eraseSize), 2 + LEDGER_BYTES);
    this.loaded = this.boardBlanks[CELL_PAGE];
  }

  pageNumber(plane: number, block: number): number {
    return FIRST_DATA_PAGE + plane * this.blockCount + block;
  }

  snapshot(): Snapshot {
    this.owner = ++generations;
    return this.root;
  }

  restore(snapshot: Snapshot): void {
    this.owner = ++generations;
    this.root = snapshot;
    this.loadedNumber = -1;
  }

  /** Takes a snapshot for `endTrial`. Trials nest, and one need not be ended. */
  beginTrial(): Trial {
    this.made ??= [];
    return { start: this.snapshot(), madeCount: this.made.length };
  }

  /** Goes back to where a trial began. The snapshots and pages that were taken during it must not be used again. */
  endTrial({ start, madeCount }: Trial): void {
    this.restore(start);
    for (const made = this.made ?? []; made.length > madeCount; ) {
      const page = made.pop() as Page;
      page.kind.recycle(page);
    }
  }

  /** A page to read. The watcher is not told. */
  peek(page: number, root: Snapshot = this.root): Page {
    const found = root.children[page >>> ROOT_SHIFT]?.children[(page >>> LEAF_BITS) & MASK]?.children[page & MASK];
    if (found !== undefined) return found;
    return page === DIGEST_PAGE ? this.digest(root) : this.blank(page);
  }

  /** A page of which the caller will read the given range. */
  load(page: number, offset: number, size: number): Page {
    this.watcher?.observe(page, offset, size);
    if (page !== this.loadedNumber) {
      this.loaded = this.peek(page);
      this.loadedNumber = page === DIGEST_PAGE ? -1 : page;
    }
    return this.loaded;
  }

  /** The bytes around an offset that may be read without `load`. */
  knownSpan(page: number, offset: number): Span {
    return this.watcher === undefined ? WHOLE_PAGE : (this.watcher.knownSpan?.(page, offset) ?? NO_SPAN);
  }

  /** A page of which the caller will set the given range: to new values, or with `replaced` false, each byte from itself. */
  edit(page: number, offset: number, size: number, replaced: boolean): Page {
    this.watcher?.change(page, offset, size, replaced);
    let edited = page === this.loadedNumber ? this.loaded : this.peek(page);
    if (edited.owner !== this.owner) {
      invariant(page !== DIGEST_PAGE, "the digest is computed, and never stored");
      edited = edited.kind.copy(edited, this.owner);
      if (this.made !== undefined && this.made.length < this.madeMax) this.made.push(edited);
      this.link(page, edited);
    }
    edited.hash = undefined;
    if (offset + size > edited.usedBytes) {
      invariant(offset >= 0 && offset + size <= edited.kind.size, "an edit stays inside its page");
      edited.usedBytes = offset + size;
    }
    return edited;
  }

  /** Returns a page to its first contents. */
  clear(page: number): void {
    const blank = this.blank(page);
    this.watcher?.change(page, 0, blank.bytes.length, true);
    const old = this.peek(page);
    if (old.owner === this.owner) old.assign(blank);
    else if (old !== blank) this.link(page, undefined);
  }

  /** Freezes one page, for `revert`. */
  keep(page: number): Page {
    const kept = this.peek(page);
    kept.owner = SHARED;
    return kept;
  }

  revert(page: number, kept: Page): void {
    invariant(kept.owner === SHARED, "a page that was kept has not been changed or reused since");
    if (this.peek(page) === kept) return;
    this.watcher?.change(page, 0, kept.bytes.length, false);
    this.link(page, kept);
  }

  /** The blocks whose data may differ between two snapshots, or between one and a blank board. */
  changedBlocks(after: Snapshot, before?: Snapshot): number[] {
    return this.changedPages(after, before, FIRST_DATA_PAGE, this.dataEnd).map((page) => page - FIRST_DATA_PAGE);
  }

  /** The same for the pages of every kind, or for those from `from` up to `to`. */
  changedPages(after: Snapshot, before?: Snapshot, from = 0, to = Number.POSITIVE_INFINITY): number[] {
    const pages: number[] = [];
    const walk = (a: unknown, b: unknown, first: number, shift: number): void => {
      if (a === b || first >= to) return;
      if (shift < 0) {
        if (first >= from) pages.push(first);
        return;
      }
      const [left, right] = [a, b].map((branch) => (branch as Branch<unknown> | undefined)?.children ?? []);
      for (let i = 0; i < Math.max(left.length, right.length); i++) {
        walk(left[i], right[i], first + (i << shift), shift - LEAF_BITS);
      }
    };
    walk(after, before, 0, ROOT_SHIFT);
    return pages;
  }

  private blank(page: number): Page {
    if (page < FIRST_DATA_PAGE) return this.boardBlanks[page];
    const plane = page < this.dataEnd ? Plane.data : Math.floor((page - FIRST_DATA_PAGE) / this.blockCount);
    const block = page - FIRST_DATA_PAGE - plane * this.blockCount;
    let index = 0;
    while (block >= this.blockBlanks[index].endBlock) index++;
    return this.blockBlanks[index].pages[plane];
  }

  private own<Child>(branch: Branch<Child> | undefined): Branch<Child> {
    if (branch?.owner === this.owner) return branch;
    return { owner: this.owner, children: branch?.children.slice() ?? new Array(FANOUT).fill(undefined) };
  }

  private link(page: number, contents: Page | undefined): void {
    this.loadedNumber = -1;
    this.root = this.own(this.root);
    const middle = this.own(this.root.children[page >>> ROOT_SHIFT]);
    this.root.children[page >>> ROOT_SHIFT] = middle;
    const leaf = this.own(middle.children[(page >>> LEAF_BITS) & MASK]);
    middle.children[(page >>> LEAF_BITS) & MASK] = leaf;
    leaf.children[page & MASK] = contents;
  }

  /** Each page keeps its hash until it changes, so a digest hashes only the blocks that are new. */
  private digest(root: Snapshot): Page {
    const sum = new Int32Array(DIGEST_BYTES / 4);
    for (const block of this.changedBlocks(root)) {
      const page = this.peek(FIRST_DATA_PAGE + block, root);
      page.hash ??= this.hashBlock(block, page);
      for (let i = 0; i < sum.length; i++) sum[i] += page.hash[i];
    }
    const digest = new Page(this.boardBlanks[DIGEST_PAGE].kind);
    digest.bytes.set(new Uint8Array(sum.buffer));
    return digest;
  }

  private hashBlock(block: number, { bytes, kind }: Page): Int32Array {
    const words = new Int32Array(DIGEST_BYTES / 4);
    if (Buffer.compare(bytes, kind.blank.bytes) === 0) return words;
    const hash = createHash("sha256").update(`${block}:`).update(bytes).digest();
    return words.map((_, i) => hash.readInt32LE(4 * i));
  }
}
