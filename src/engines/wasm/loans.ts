// Leaving the module costs more than a short read or prog does. So where those can only be copies, the module is lent
// the bytes of the disk, and the device hears of its operations afterwards. wasm_runtime.c is the other side.
import type { Device } from "../../../emubd/device.ts";
import { FIRST_DATA_PAGE } from "../../../emubd/store.ts";

/** The layout of `struct desk` in wasm_runtime.c, in words. */
const Desk = { credit: 0, bytesRead: 1, memoryEnd: 2, unaligned: 3, eraseSize: 9, loans: 16 } as const;
/** The pen lets the module go on where the last prog ended, with more progs of its size. */
const Pen = { block: 4, offset: 5, size: 6, left: 7, origin: 8 } as const;
/** A loan is a part of one line of a block. `origin` is the address that the block's first byte would have. */
const Loan = { block: 0, start: 1, size: 2, origin: 3, words: 4 } as const;
const SLOTS = 256;
const LINE_SHIFT = 12;
const LINE_BYTES = 1 << LINE_SHIFT;
const SHELF_BYTES = 128 * 1024;
const SHELF_WORD = Desk.loans + SLOTS * Loan.words;
/** So many reads of whole lines still fit in the module's count of bytes. */
const CREDIT_MAX = 2 ** 18;
/** The engine copies a longer range as quickly as the module does. */
const OPERATION_BYTES_MAX = 1024;
/** A line that is read less often than this does not repay being copied. */
const MISSES_BEFORE_LOAN = 3;

const slotOf = (block: number, offset: number): number => (block + 37 * (offset >>> LINE_SHIFT)) & (SLOTS - 1);

/** Each operation that reaches the device goes through here, and anything else that touches it follows a `recall`. */
export class Loans {
  private device!: Device;
  private bytes: Uint8Array = new Uint8Array(0);
  private view: DataView = new DataView(this.bytes.buffer);
  /** From the desk on. */
  private words: Int32Array = new Int32Array(0);
  private shelfAddress = 0;
  private shelfUsed = 0;
  /** The operations that the module was last allowed. */
  private credit = 0;
  /** The pen as it was handed over. The subject can write anywhere in its memory, so this is not read back. */
  private readonly pen = { block: 0, offset: 0, size: 0, left: 0, origin: 0 };
  /** By slot: the block that last missed there, how often, and the room that the slot has on the shelf. */
  private readonly missedBlocks = new Int32Array(SLOTS);
  private readonly misses = new Uint8Array(SLOTS);
  private readonly rooms = new Int32Array(SLOTS);

  attach(bytes: Uint8Array, view: DataView, deskAddress: number): void {
    this.bytes = bytes;
    this.view = view;
    this.words = new Int32Array(bytes.buffer, deskAddress, SHELF_WORD);
    this.shelfAddress = deskAddress + 4 * SHELF_WORD;
  }

  /** Starts a boot, whose RAM has a desk of zeros. */
  open(device: Device): void {
    this.device = device;
    this.words[Desk.eraseSize] = device.eraseSize;
    this.credit = this.pen.left = this.shelfUsed = 0;
    this.misses.fill(0);
    this.rooms.fill(0);
  }

  read(block: number, offset: number, address: number, size: number): number {
    this.settle(block === this.pen.block);
    const status = this.device.tryRead(block, offset, size, this.bytes, address, this.view);
    const slot = slotOf(block, offset);
    if (this.missedBlocks[slot] !== block) {
      this.missedBlocks[slot] = block;
      this.misses[slot] = 0;
    }
    if (size <= OPERATION_BYTES_MAX && ++this.misses[slot] >= MISSES_BEFORE_LOAN) this.lend(slot, block, offset);
    return this.resume(status);
  }

  prog(block: number, offset: number, address: number, size: number): number {
    const { words } = this;
    this.settle(true);
    const status = this.device.tryProg(block, offset, size, this.bytes, address, this.view);
    const end = offset + size;
    for (let line = offset & -LINE_BYTES; line < end; line += LINE_BYTES) {
      const at = Desk.loans + Loan.words * slotOf(block, line);
      const from = Math.max(offset, words[at + Loan.start]);
      const to = Math.min(end, words[at + Loan.start] + words[at + Loan.size]);
      if (words[at + Loan.block] === block && from < to) this.copy(block, from, to, words[at + Loan.origin]);
    }
    if (size > 0 && size <= OPERATION_BYTES_MAX && end + size <= this.device.eraseSize) this.handPen(block, end, size);
    return this.resume(status);
  }

  /** An erase can also wear a block out. */
  erase(block: number): number {
    this.settle(true);
    const status = this.device.tryErase(block);
    for (let line = 0; line < this.device.eraseSize; line += LINE_BYTES) {
      const at = Desk.loans + Loan.words * slotOf(block, line);
      if (this.words[at + Loan.block] === block) this.words[at + Loan.size] = 0;
    }
    return this.resume(status);
  }

  sync(): number {
    this.settle(true);
    return this.resume(this.device.trySync());
  }

  /** Brings the device up to date, and ends all loans. */
  recall(): void {
    this.settle(true);
    if (this.shelfUsed === 0) return;
    this.words.fill(0, Desk.loans);
    this.rooms.fill(0);
    this.shelfUsed = 0;
  }

  /** Tells the device what the module has done. Its progs can wait for as long as only other blocks are read. */
  private settle(withProgs: boolean): void {
    const { words, credit, pen } = this;
    if (credit !== 0) {
      this.device.countPlain(credit - words[Desk.credit], words[Desk.bytesRead]);
      this.credit = words[Desk.credit] = words[Desk.bytesRead] = 0;
    }
    if (!withProgs || pen.left === 0) return;
    const count = Math.min(pen.left - words[Pen.left], pen.left);
    pen.left = words[Pen.left] = 0;
    if (count <= 0) return;
    const { block, offset, size, origin } = pen;
    const { bytes: source, view } = this;
    this.device.landPlain(
      { erase: false, block, offset, size: count * size, source, view, start: origin + offset },
      count,
    );
  }

  /** Lets the module go on. The operation that would pass the boot's budget is left to the device. */
  private resume(status: number): number {
    if (this.shelfUsed > 0) this.credit = this.words[Desk.credit] = Math.min(this.device.operationsLeft, CREDIT_MAX);
    return status;
  }

  private handPen(block: number, offset: number, size: number): void {
    const { words, pen } = this;
    const allowed = this.device.plainProgsLeft(block, offset);
    const slot = slotOf(block, offset);
    if (allowed === 0 || !this.lend(slot, block, offset)) return;
    const at = Desk.loans + Loan.words * slot;
    const room = words[at + Loan.start] + words[at + Loan.size] - offset;
    words[Pen.block] = pen.block = block;
    words[Pen.offset] = pen.offset = offset;
    words[Pen.size] = pen.size = size;
    words[Pen.left] = pen.left = Math.min(allowed, Math.floor(room / size));
    words[Pen.origin] = pen.origin = words[at + Loan.origin];
  }

  /** Lends the bytes around an offset, if it may. */
  private lend(slot: number, block: number, offset: number): boolean {
    const { device, words } = this;
    const { readSize, eraseSize } = device;
    this.misses[slot] = 0;
    if ((readSize & (readSize - 1)) !== 0 || !device.readsPlainly(block)) return false;
    const line = offset & -LINE_BYTES;
    // A search must hear of each byte that is looked at for the first time, so only the others are lent.
    const known = device.medium.store.knownSpan(FIRST_DATA_PAGE + block, offset);
    const start = Math.max(known.start, line);
    const end = Math.min(known.end, line + LINE_BYTES, eraseSize);
    if (start >= end) return false;
    if (slot === slotOf(this.pen.block, this.pen.offset)) this.settle(true);
    if (this.rooms[slot] === 0) {
      const roomBytes = Math.min(eraseSize, LINE_BYTES);
      if (this.shelfUsed + roomBytes > SHELF_BYTES) this.recall();
      this.rooms[slot] = this.shelfAddress + this.shelfUsed;
      this.shelfUsed += roomBytes;
    }
    const at = Desk.loans + Loan.words * slot;
    const origin = this.rooms[slot] - line;
    const grows = words[at + Loan.block] === block && words[at + Loan.start] === start;
    const from = grows ? start + words[at + Loan.size] : start;
    if (from < end) this.copy(block, from, end, origin);
    words[at + Loan.block] = block;
    words[at + Loan.start] = start;
    words[at + Loan.size] = end - start;
    words[at + Loan.origin] = origin;
    words[Desk.memoryEnd] = this.bytes.length;
    words[Desk.unaligned] = readSize - 1;
    return true;
  }

  private copy(block: number, from: number, to: number, origin: number): void {
    const page = this.device.medium.store.peek(FIRST_DATA_PAGE + block);
    page.copyTo(from, to - from, this.bytes, origin + from, this.view);
  }
}
