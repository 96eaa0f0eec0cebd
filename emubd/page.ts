/** The owner of a page that nobody may change. */
export const SHARED = 0;

const SLAB_BYTES_MAX = 256 * 1024;
const SLAB_PAGES_MAX = 64;
/** If fewer bytes than this are blank at the end of a page, copying the whole page is quicker than copying a part. */
const WHOLE_COPY_SLACK_BYTES = 4096;
/** The most that one thread keeps for reuse in free pages: of one kind, and of all the kinds that it remembers. */
const FREE_BYTES_MAX = 8 * 2 ** 20;
const ALL_FREE_BYTES_MAX = 24 * 2 ** 20;
/** How many kinds one thread remembers between boards, and the size of the largest. */
const KINDS_MAX = 32;
const SHARED_KIND_BYTES_MAX = 2 ** 18;

/** Where a view covers the same bytes as an array, a short copy through it is quicker than making a subarray. */
export function copyBytes(
  source: Uint8Array,
  sourceView: DataView | undefined,
  from: number,
  target: Uint8Array,
  targetView: DataView | undefined,
  to: number,
  size: number,
): void {
  const viewed = sourceView !== undefined && targetView !== undefined;
  if (size > (viewed ? 96 : 32)) {
    target.set(size === source.length ? source : source.subarray(from, from + size), to);
    return;
  }
  let i = 0;
  for (; viewed && i + 8 <= size; i += 8) {
    const eight = sourceView.getFloat64(from + i, true);
    if (!Number.isNaN(eight)) targetView.setFloat64(to + i, eight, true);
    else {
      // JavaScript may change the bits of a NaN, so these eight bytes are copied as integers.
      targetView.setInt32(to + i, sourceView.getInt32(from + i, true), true);
      targetView.setInt32(to + i + 4, sourceView.getInt32(from + i + 4, true), true);
    }
  }
  for (; i < size; i++) target[to + i] = source[from + i];
}

export class Page {
  readonly kind: PageKind;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  /** The generation that may change this page in place. Any other must copy it first. */
  owner = SHARED;
  /** From here on, the page is still blank. */
  usedBytes = 0;
  hash: Int32Array | undefined = undefined;

  constructor(kind: PageKind) {
    this.kind = kind;
    this.bytes = kind.allocate();
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, kind.size);
    if (kind.fill !== 0) this.bytes.fill(kind.fill);
  }

  /** `view` covers the same bytes as `target`. */
  copyTo(offset: number, size: number, target: Uint8Array, start: number, view: DataView | undefined): void {
    copyBytes(this.bytes, this.view, offset, target, view, start, size);
  }

  /** Takes the contents of another page of its kind. */
  assign({ bytes, usedBytes }: Page): void {
    if (usedBytes > 0 && bytes.length - usedBytes < WHOLE_COPY_SLACK_BYTES) this.bytes.set(bytes);
    else {
      if (usedBytes > 0) this.bytes.set(bytes.subarray(0, usedBytes));
      if (this.usedBytes > usedBytes) this.bytes.fill(this.kind.fill, usedBytes, this.usedBytes);
    }
    this.usedBytes = usedBytes;
    this.hash = undefined;
  }
}

/** Pages of one size and one blank value. Memory that is new to the process costs far more than a copy, so they are reused. */
export class PageKind {
  readonly size: number;
  readonly fill: number;
  readonly blank: Page;
  private readonly free: Page[] = [];
  private slab = new Uint8Array(0);
  private slabUsed = 0;

  constructor(size: number, fill: number) {
    this.size = size;
    this.fill = fill;
    this.blank = new Page(this);
  }

  get freeBytes(): number {
    return this.free.length * Math.max(this.size, 512);
  }

  /**
   * Cuts pages from slabs, since a buffer of its own for each costs more than filling it does. One page keeps its whole slab
   * alive, so kinds do not share them.
   */
  allocate(): Uint8Array {
    const { size } = this;
    if (size > SLAB_BYTES_MAX / 16) return new Uint8Array(size);
    const stride = (size + 7) & ~7;
    if (this.slabUsed + stride > this.slab.length) {
      this.slab = new Uint8Array(Math.min(2 * this.slab.length + stride, SLAB_PAGES_MAX * stride, SLAB_BYTES_MAX));
      this.slabUsed = 0;
    }
    this.slabUsed += stride;
    return this.slab.subarray(this.slabUsed - stride, this.slabUsed - stride + size);
  }

  copy(original: Page, owner: number): Page {
    const page = this.free.pop() ?? new Page(this);
    page.assign(original);
    page.owner = owner;
    return page;
  }

  /** Takes a page back for reuse. The caller must hold no reference to it. */
  recycle(page: Page): void {
    if (this.freeBytes < FREE_BYTES_MAX) this.free.push(page);
  }
}

const kinds = new Map<number, PageKind>();

export function pageKind(size: number, fill: number): PageKind {
  const key = 256 * size + fill;
  const kind = kinds.get(key) ?? new PageKind(size, fill);
  let freeBytes = 0;
  for (const other of kinds.values()) freeBytes += other.freeBytes;
  if (kinds.size === KINDS_MAX || freeBytes > ALL_FREE_BYTES_MAX) kinds.clear();
  if (size <= SHARED_KIND_BYTES_MAX) kinds.set(key, kind);
  return kind;
}
