// Everything that outlives a power cut is bytes in numbered pages: the data, the wear, the ledger and the state of
// faults. All access goes through this class, so a watcher sees exactly what a boot depended on.
import { createHash } from "node:crypto";
import { type DeviceConfig, LEDGER_BYTES } from "./config.ts";

/** Two bytes of length, then the ledger without its trailing zeros. */
export const LEDGER_PAGE = 0;
/** State of the whole device, such as which block an out-of-order cut will roll back. */
export const CELL_PAGE = 1;
/** Not stored: a digest of all data, which stands for reads that cannot be seen one by one. */
export const DIGEST_PAGE = 2;
export const DIGEST_BYTES = 16;
export const FIRST_DATA_PAGE = 3;

/** Each block has one page in each plane. */
export const Plane = { data: 0, meta: 1, unstable: 2, units: 3 } as const;
export const PLANES = Object.values(Plane);
const META_BYTES = 16;

export class Page {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** The generation that may change this page in place. Any other must copy it first. */
  owner: number;
  hash: Int32Array | undefined = undefined;

  constructor(bytes: Uint8Array, owner: number) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.owner = owner;
  }

  /** `view` covers the same bytes as `target`. A short copy through it is quicker than making a subarray. */
  copyTo(offset: number, size: number, target: Uint8Array, start: number, view: DataView | undefined): void {
    const { bytes, view: from } = this;
    if (size > (view === undefined ? 32 : 256)) {
      target.set(size === bytes.length ? bytes : bytes.subarray(offset, offset + size), start);
      return;
    }
    let i = 0;
    for (; view !== undefined && i + 8 <= size; i += 8) {
      const eight = from.getFloat64(offset + i, true);
      if (!Number.isNaN(eight)) view.setFloat64(start + i, eight, true);
      else {
        // A NaN need not keep its bits.
        view.setInt32(start + i, from.getInt32(offset + i, true), true);
        view.setInt32(start + i + 4, from.getInt32(offset + i + 4, true), true);
      }
    }
    for (; i < size; i++) target[start + i] = bytes[offset + i];
  }
}

interface Branch<Child> {
  readonly owner: number;
  readonly children: (Child | undefined)[];
}

/** A frozen state of a device. Taking one costs nothing, whatever the device's size. */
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
  /** The bytes around an offset that it need not be told of again when they are observed. */
  knownSpan?(page: number, offset: number): Span;
}

const SHARED = 0;
const LEAF_BITS = 6;
const ROOT_SHIFT = 12;
const FANOUT = 1 << LEAF_BITS;
const MASK = FANOUT - 1;
const SLAB_BYTES = 256 * 1024;

let generations = SHARED;
let slab = new Uint8Array(0);
let slabUsed = 0;

/** Cuts pages from slabs, since a buffer of its own for each costs more than filling it does. */
function allocate(size: number): Uint8Array {
  if (size > SLAB_BYTES / 16) return new Uint8Array(size);
  if (slabUsed + size > slab.length) [slab, slabUsed] = [new Uint8Array(SLAB_BYTES), 0];
  const bytes = slab.subarray(slabUsed, slabUsed + size);
  slabUsed += (size + 7) & ~7;
  return bytes;
}

export class Store {
  watcher: Watcher | undefined = undefined;
  private readonly blockCount: number;
  private readonly dataEnd: number;
  private readonly blankData: Page;
  private readonly blanks: Page[];
  private owner = ++generations;
  private root: Snapshot = { owner: SHARED, children: [] };
  /** Most reads are of the same page as the one before. */
  private loaded: Page;
  private loadedNumber = -1;

  constructor({ eraseSize, eraseCount, eraseValue, progSize }: DeviceConfig) {
    this.blockCount = eraseCount;
    this.dataEnd = FIRST_DATA_PAGE + eraseCount;
    const zeros = (size: number): Page => new Page(allocate(size), SHARED);
    this.blankData = zeros(eraseSize);
    this.blankData.bytes.fill(Math.max(eraseValue, 0));
    this.loaded = this.blankData;
    const sizes = [META_BYTES, eraseSize, Math.ceil(eraseSize / progSize)];
    this.blanks = [zeros(2 + LEDGER_BYTES), zeros(16), zeros(DIGEST_BYTES), this.blankData, ...sizes.map(zeros)];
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

  /** A page to read, with no word to the watcher. */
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
    const old = this.peek(page);
    if (old.owner === this.owner) {
      old.hash = undefined;
      return old;
    }
    const copy = new Page(allocate(old.bytes.length), this.owner);
    copy.bytes.set(old.bytes);
    this.link(page, copy);
    return copy;
  }

  /** Returns a page to its first contents. */
  clear(page: number): void {
    const blank = this.blank(page);
    this.watcher?.change(page, 0, blank.bytes.length, true);
    const old = this.peek(page);
    if (old.owner === this.owner) {
      old.bytes.set(blank.bytes);
      old.hash = undefined;
    } else if (old !== blank) this.link(page, undefined);
  }

  /** Freezes one page, for `revert`. */
  keep(page: number): Page {
    const kept = this.peek(page);
    kept.owner = SHARED;
    return kept;
  }

  revert(page: number, kept: Page): void {
    if (this.peek(page) === kept) return;
    this.watcher?.change(page, 0, kept.bytes.length, false);
    this.link(page, kept);
  }

  /** The blocks whose data may differ between two snapshots, or between one and a blank device. */
  changedBlocks(after: Snapshot, before?: Snapshot): number[] {
    const blocks: number[] = [];
    const walk = (a: unknown, b: unknown, first: number, shift: number): void => {
      if (a === b || first >= this.dataEnd) return;
      if (shift < 0) {
        if (first >= FIRST_DATA_PAGE) blocks.push(first - FIRST_DATA_PAGE);
        return;
      }
      const [left, right] = [a, b].map((branch) => (branch as Branch<unknown> | undefined)?.children ?? []);
      for (let i = 0; i < Math.max(left.length, right.length); i++) {
        walk(left[i], right[i], first + (i << shift), shift - LEAF_BITS);
      }
    };
    walk(after, before, 0, ROOT_SHIFT);
    return blocks;
  }

  private blank(page: number): Page {
    if (page < FIRST_DATA_PAGE) return this.blanks[page];
    if (page < this.dataEnd) return this.blankData;
    return this.blanks[FIRST_DATA_PAGE + Math.floor((page - FIRST_DATA_PAGE) / this.blockCount)];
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
      page.hash ??= this.hashBlock(block, page.bytes);
      for (let i = 0; i < sum.length; i++) sum[i] += page.hash[i];
    }
    return new Page(new Uint8Array(sum.buffer), SHARED);
  }

  private hashBlock(block: number, bytes: Uint8Array): Int32Array {
    const words = new Int32Array(DIGEST_BYTES / 4);
    if (Buffer.compare(bytes, this.blankData.bytes) === 0) return words;
    const hash = createHash("sha256").update(`${block}:`).update(bytes).digest();
    return words.map((_, i) => hash.readInt32LE(4 * i));
  }
}
