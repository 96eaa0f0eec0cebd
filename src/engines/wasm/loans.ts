// Most operations are reads, and leaving the module costs more than a short one does. So where reading can only be
// copying, the module is lent the bytes, and counts its reads of them. wasm_runtime.c is the other side.
import type { Device } from "../../../emubd/device.ts";
import { FIRST_DATA_PAGE } from "../../../emubd/store.ts";

/** The layout of `struct desk` in wasm_runtime.c, in words. */
const Desk = { credit: 0, bytesRead: 1, memoryEnd: 2, unaligned: 3, loans: 4 } as const;
const Loan = { block: 0, start: 1, size: 2, origin: 3, words: 4 } as const;
const SLOTS = 256;
const LINE_SHIFT = 12;
const LINE_BYTES = 1 << LINE_SHIFT;
const SHELF_BYTES = 128 * 1024;
const SHELF_WORD = Desk.loans + SLOTS * Loan.words;
/** So many reads of whole lines still fit in the module's count of bytes. */
const CREDIT_MAX = 2 ** 18;
/** The engine copies a longer read as quickly as the module does. */
const READ_BYTES_MAX = 1024;
/** A line that is read less often than this does not repay being copied. */
const MISSES_BEFORE_LOAN = 3;

const slotOf = (block: number, offset: number): number => (block + 37 * (offset >>> LINE_SHIFT)) & (SLOTS - 1);

export class Loans {
  private device!: Device;
  private bytes: Uint8Array = new Uint8Array(0);
  private view: DataView = new DataView(this.bytes.buffer);
  /** From the desk on. */
  private words: Int32Array = new Int32Array(0);
  private lineBytes = 0;
  private shelfUsed = 0;
  /** The reads that the module was last allowed. */
  private credit = 0;
  /** By slot: the block that last missed there, how often, and the room that the slot has on the shelf. */
  private readonly missedBlocks = new Int32Array(SLOTS);
  private readonly misses = new Int32Array(SLOTS);
  private readonly rooms = new Int32Array(SLOTS);

  attach(bytes: Uint8Array, view: DataView, deskAddress: number): void {
    this.bytes = bytes;
    this.view = view;
    this.words = new Int32Array(bytes.buffer, deskAddress, SHELF_WORD);
  }

  /** Starts a boot, whose RAM has a desk of zeros. */
  open(device: Device): void {
    this.device = device;
    this.lineBytes = Math.min(device.eraseSize, LINE_BYTES);
    this.credit = 0;
    this.misses.fill(0);
    if (this.shelfUsed > 0) this.rooms.fill(0);
    this.shelfUsed = 0;
  }

  /** Tells the device of the module's reads. Call it before anything else is asked of the device. */
  settle(): void {
    const { words, credit } = this;
    if (credit === 0) return;
    this.device.countReads(credit - words[Desk.credit], words[Desk.bytesRead]);
    this.credit = words[Desk.credit] = words[Desk.bytesRead] = 0;
  }

  /** Lets the module read again. The read that would pass the boot's budget is left to the device. */
  resume(): void {
    if (this.shelfUsed > 0) this.credit = this.words[Desk.credit] = Math.min(this.device.operationsLeft, CREDIT_MAX);
  }

  /** Ends all loans, for when anything about the device may change. */
  recall(): void {
    this.settle();
    if (this.shelfUsed === 0) return;
    this.words.fill(0, Desk.loans);
    this.rooms.fill(0);
    this.shelfUsed = 0;
  }

  afterRead(block: number, offset: number, size: number): void {
    if (size > READ_BYTES_MAX) return;
    const slot = slotOf(block, offset);
    if (this.missedBlocks[slot] !== block) {
      this.missedBlocks[slot] = block;
      this.misses[slot] = 0;
    }
    if (++this.misses[slot] < MISSES_BEFORE_LOAN) return;
    this.misses[slot] = 0;
    this.lend(slot, block, offset);
  }

  afterProg(block: number, offset: number, size: number): void {
    if (this.shelfUsed === 0) return;
    const { words } = this;
    const end = offset + size;
    for (let line = offset & -LINE_BYTES; line < end; line += LINE_BYTES) {
      const at = Desk.loans + Loan.words * slotOf(block, line);
      if (words[at + Loan.block] !== block) continue;
      const from = Math.max(offset, words[at + Loan.start]);
      const to = Math.min(end, words[at + Loan.start] + words[at + Loan.size]);
      if (from < to) this.copy(block, from, to, words[at + Loan.origin]);
    }
  }

  /** An erase can also wear a block out. */
  afterErase(block: number): void {
    if (this.shelfUsed === 0) return;
    for (let line = 0; line < this.device.eraseSize; line += LINE_BYTES) {
      const at = Desk.loans + Loan.words * slotOf(block, line);
      if (this.words[at + Loan.block] === block) this.words[at + Loan.size] = 0;
    }
  }

  private lend(slot: number, block: number, offset: number): void {
    const { device, words, lineBytes } = this;
    const { readSize } = device;
    if ((readSize & (readSize - 1)) !== 0 || !device.readsPlainly(block)) return;
    const line = offset & -LINE_BYTES;
    // A search must hear of each byte that is read for the first time, so only the others are lent.
    const known = device.medium.store.knownSpan(FIRST_DATA_PAGE + block, offset);
    const start = Math.max(known.start, line);
    const end = Math.min(known.end, line + lineBytes, device.eraseSize);
    if (start >= end) return;
    if (this.rooms[slot] === 0) {
      if (this.shelfUsed + lineBytes > SHELF_BYTES) this.recall();
      this.rooms[slot] = words.byteOffset + 4 * SHELF_WORD + this.shelfUsed;
      this.shelfUsed += lineBytes;
    }
    const at = Desk.loans + Loan.words * slot;
    const origin = this.rooms[slot] - line;
    const grows = words[at + Loan.block] === block && words[at + Loan.start] === start;
    this.copy(block, grows ? Math.min(start + words[at + Loan.size], end) : start, end, origin);
    words[at + Loan.block] = block;
    words[at + Loan.start] = start;
    words[at + Loan.size] = end - start;
    words[at + Loan.origin] = origin;
    words[Desk.memoryEnd] = this.bytes.length;
    words[Desk.unaligned] = readSize - 1;
  }

  private copy(block: number, from: number, to: number, origin: number): void {
    const page = this.device.medium.store.peek(FIRST_DATA_PAGE + block);
    page.copyTo(from, to - from, this.bytes, origin + from, this.view);
  }
}
