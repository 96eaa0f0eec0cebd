import { NO_SPAN, type Span, type Watcher } from "../../emubd/store.ts";

/** The index of the first span that ends at or after an offset. */
function firstEndingFrom(spans: readonly number[], offset: number): number {
  let low = 0;
  for (let high = spans.length >> 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (spans[2 * middle + 1] < offset) low = middle + 1;
    else high = middle;
  }
  return 2 * low;
}

/**
 * The bytes of a starting state that something has depended on, in the order that it first did.
 * A byte that was replaced before it was looked at says nothing about the starting state, and is left out.
 */
export class Footprint implements Watcher {
  /** Triples of page, offset and size. */
  readonly ranges: number[] = [];
  /** For each page, the sorted starts and ends of the spans that were observed or replaced. */
  private readonly known = new Map<number, number[]>();
  private lastPage = -1;
  private lastSpans: number[] = [];
  private lastStart = 0;
  private lastEnd = 0;

  observe(page: number, offset: number, size: number): void {
    if (page === this.lastPage && offset >= this.lastStart && offset + size <= this.lastEnd) return;
    if (size > 0) this.mark(page, offset, offset + size, true);
  }

  change(page: number, offset: number, size: number, replaced: boolean): void {
    if (replaced && size > 0) this.mark(page, offset, offset + size, false);
  }

  knownSpan(page: number, offset: number): Span {
    const spans = page === this.lastPage ? this.lastSpans : (this.known.get(page) ?? []);
    const at = firstEndingFrom(spans, offset + 1);
    return at < spans.length && spans[at] <= offset ? { start: spans[at], end: spans[at + 1] } : NO_SPAN;
  }

  observeAll(ranges: Int32Array): void {
    for (let i = 0; i < ranges.length; i += 3) this.observe(ranges[i], ranges[i + 1], ranges[i + 2]);
  }

  private mark(page: number, start: number, end: number, observed: boolean): void {
    let spans = page === this.lastPage ? this.lastSpans : this.known.get(page);
    if (spans === undefined) {
      spans = [];
      this.known.set(page, spans);
    }
    const first = firstEndingFrom(spans, start);
    let next = first;
    let cursor = start;
    for (; next < spans.length && spans[next] <= end; next += 2) {
      if (observed && spans[next] > cursor) this.append(page, cursor, spans[next]);
      cursor = Math.max(cursor, spans[next + 1]);
    }
    if (observed && cursor < end) this.append(page, cursor, end);
    this.lastPage = page;
    this.lastSpans = spans;
    this.lastStart = next > first ? Math.min(start, spans[first]) : start;
    this.lastEnd = Math.max(cursor, end);
    if (next === first + 2 || first === spans.length) {
      spans[first] = this.lastStart;
      spans[first + 1] = this.lastEnd;
    } else spans.splice(first, next - first, this.lastStart, this.lastEnd);
  }

  private append(page: number, start: number, end: number): void {
    const { ranges } = this;
    const last = ranges.length - 3;
    if (last >= 0 && ranges[last] === page && ranges[last + 1] + ranges[last + 2] === start)
      ranges[last + 2] += end - start;
    else ranges.push(page, start, end - start);
  }
}
