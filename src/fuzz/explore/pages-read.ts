import { DIGEST_PAGE, type Span, type Watcher } from "../../../emubd/store.ts";

const WHOLE_PAGE: Span = { start: 0, end: 2 ** 30 };

/**
 * The pages that a boot has touched. A search notes each byte, and so prunes more. That would cost more than the short
 * boots of the fuzzer that it saves.
 */
export class PagesRead implements Watcher {
  private readonly pages = new Set<number>();
  private last = -1;

  observe(page: number): void {
    if (page !== this.last) this.pages.add(page);
    this.last = page;
  }

  change(page: number): void {
    this.observe(page);
  }

  knownSpan(page: number): Span {
    this.observe(page);
    return WHOLE_PAGE;
  }

  /** Whether the boot might go another way after these changes, which are triples of page, offset and size. */
  dependsOn(changes: readonly number[]): boolean {
    const readsAll = this.pages.has(DIGEST_PAGE);
    for (let i = 0; i < changes.length; i += 3)
      if (changes[i + 2] > 0 && (readsAll || this.pages.has(changes[i]))) return true;
    return false;
  }
}
