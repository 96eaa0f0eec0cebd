import type { Write } from "../../emubd/medium.ts";
import type { Recorder } from "../../emubd/observer.ts";
import { copyBytes } from "../../emubd/page.ts";

export const Effect = { prog: 0, erase: 1, refusedErase: 2, sync: 3, poke: 4, spare: 5 } as const;

/** Everything that one uncut boot did to the device. Every state that a cut can leave follows from it. */
export interface Journal {
  /** Quadruples of effect, block or page, offset and size. */
  readonly effects: Int32Array;
  /** The bytes of the progs and pokes, in order. The spare bytes of a prog come just before it, as an effect of their own. */
  readonly data: Uint8Array;
  readonly writeCount: number;
}

export const NO_WRITES: Journal = { effects: new Int32Array(0), data: new Uint8Array(0), writeCount: 0 };

export const JOURNAL_BYTES_MAX = 256 * 2 ** 20;

/** One is kept for a whole search, so that its buffers grow only once. */
export class JournalRecorder implements Recorder {
  private effects = new Int32Array(1024);
  private data = new Uint8Array(16384);
  private dataView = new DataView(this.data.buffer);
  private effectsUsed = 0;
  private dataUsed = 0;
  private writeCount = 0;
  private overflowed = false;

  get sizeBytes(): number {
    return 4 * this.effectsUsed + this.dataUsed;
  }

  reset(): void {
    this.effectsUsed = this.dataUsed = this.writeCount = 0;
    this.overflowed = false;
  }

  write({ erase, block, offset, size, source, view, start, spare }: Write): void {
    this.writeCount++;
    if (spare !== undefined)
      this.add(Effect.spare, block, spare.offset, spare.size, spare.source, spare.view, spare.start);
    if (erase) this.add(Effect.erase, block, offset, size);
    else this.add(Effect.prog, block, offset, size, source, view, start);
  }

  refusedErase(block: number): void {
    this.add(Effect.refusedErase, block, 0, 0);
  }

  sync(block: number): void {
    this.add(Effect.sync, block, 0, 0);
  }

  poke(page: number, offset: number, bytes: Uint8Array): void {
    this.add(Effect.poke, page, offset, bytes.length, bytes);
  }

  /** Undefined if the boot wrote more than a journal holds. */
  finish(): Journal | undefined {
    if (this.overflowed) return undefined;
    const buffer = new ArrayBuffer(4 * this.effectsUsed + this.dataUsed);
    const effects = new Int32Array(buffer, 0, this.effectsUsed);
    const data = new Uint8Array(buffer, effects.byteLength);
    effects.set(this.effects.subarray(0, this.effectsUsed));
    data.set(this.data.subarray(0, this.dataUsed));
    return { effects, data, writeCount: this.writeCount };
  }

  /** The same with no copy, so it lasts only until the next `reset`. */
  view(): Journal | undefined {
    const { effects, data, writeCount } = this;
    return this.overflowed ? undefined : { effects: effects.subarray(0, this.effectsUsed), data, writeCount };
  }

  private add(
    effect: number,
    target: number,
    offset: number,
    size: number,
    source?: Uint8Array,
    view?: DataView,
    start = 0,
  ): void {
    const dataEnd = this.dataUsed + (source ? size : 0);
    this.overflowed ||= 4 * this.effectsUsed + dataEnd > JOURNAL_BYTES_MAX;
    if (this.overflowed) return;
    if (this.effectsUsed === this.effects.length) {
      const grown = new Int32Array(2 * this.effectsUsed);
      grown.set(this.effects);
      this.effects = grown;
    }
    if (dataEnd > this.data.length) {
      const grown = new Uint8Array(2 * dataEnd);
      grown.set(this.data);
      this.data = grown;
      this.dataView = new DataView(grown.buffer);
    }
    const { effects, data, effectsUsed, dataUsed } = this;
    effects[effectsUsed] = effect;
    effects[effectsUsed + 1] = target;
    effects[effectsUsed + 2] = offset;
    effects[effectsUsed + 3] = size;
    if (source) copyBytes(source, view, start, data, this.dataView, dataUsed, size);
    this.effectsUsed += 4;
    this.dataUsed = dataEnd;
  }
}
