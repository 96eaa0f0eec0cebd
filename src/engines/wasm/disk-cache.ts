// Leaving the module costs more than a short read or prog does. So where those can only be copies, the module does them
// in a cache of its own, and the device is told of them afterwards. wasm_runtime.c is the other side.
import type { Device } from "../../../emubd/device.ts";
import { FIRST_DATA_PAGE } from "../../../emubd/store.ts";

/** The layout of `struct cache` in wasm_runtime.c, in words. */
const Header = { operationsLeft: 0, bytesRead: 1, memoryEnd: 2, unaligned: 3, eraseSize: 9, lines: 16 } as const;
/** The write buffer takes progs that continue the last one, and have its size. */
const WriteBuffer = { block: 4, offset: 5, size: 6, left: 7, origin: 8 } as const;
/** The cached part of a 4 KiB line of a block. `origin` is the address that the block's first byte would have. */
const Line = { block: 0, start: 1, size: 2, origin: 3, words: 4 } as const;
const SLOTS = 256;
const LINE_SHIFT = 12;
const LINE_BYTES = 1 << LINE_SHIFT;
const DATA_BYTES = 128 * 1024;
const DATA_WORD = Header.lines + SLOTS * Line.words;
/** With more operations than this between two reports, the module's count of bytes could overflow. */
const ALLOWANCE_MAX = 2 ** 18;
/** The engine copies a longer range as quickly as the module does. */
const OPERATION_BYTES_MAX = 1024;
/** A line that is read less often than this does not repay being copied. */
const MISSES_BEFORE_FILL = 3;

const slotOf = (block: number, offset: number): number => (block + 37 * (offset >>> LINE_SHIFT)) & (SLOTS - 1);

/** Each operation that reaches the device goes through here, and anything else that touches it follows a `flush`. */
export class DiskCache {
  private device!: Device;
  private bytes: Uint8Array = new Uint8Array(0);
  private view: DataView = new DataView(this.bytes.buffer);
  /** The header and the table of lines. */
  private words: Int32Array = new Int32Array(0);
  private dataAddress = 0;
  private dataUsed = 0;
  /** The operations that the module was last allowed. */
  private allowance = 0;
  /** The write buffer as it was opened. The subject can write anywhere in its memory, so this is not read back. */
  private readonly buffered = { block: 0, offset: 0, size: 0, left: 0, origin: 0 };
  /** By slot: the block that last missed there, how often, and the address of its data. */
  private readonly missedBlocks = new Int32Array(SLOTS);
  private readonly misses = new Uint8Array(SLOTS);
  private readonly slotAddresses = new Int32Array(SLOTS);

  attach(bytes: Uint8Array, view: DataView, address: number): void {
    this.bytes = bytes;
    this.view = view;
    this.words = new Int32Array(bytes.buffer, address, DATA_WORD);
    this.dataAddress = address + 4 * DATA_WORD;
  }

  /** Starts a boot, whose RAM has an empty cache. */
  open(device: Device): void {
    this.device = device;
    this.words[Header.eraseSize] = device.eraseSize;
    this.allowance = this.buffered.left = this.dataUsed = 0;
    this.misses.fill(0);
    this.slotAddresses.fill(0);
  }

  read(block: number, offset: number, address: number, size: number): number {
    this.report(block === this.buffered.block);
    const status = this.device.tryRead(block, offset, size, this.bytes, address, this.view);
    const slot = slotOf(block, offset);
    if (this.missedBlocks[slot] !== block) {
      this.missedBlocks[slot] = block;
      this.misses[slot] = 0;
    }
    if (size <= OPERATION_BYTES_MAX && ++this.misses[slot] >= MISSES_BEFORE_FILL) this.fill(slot, block, offset);
    return this.resume(status);
  }

  prog(block: number, offset: number, address: number, size: number): number {
    const { words } = this;
    this.report(true);
    const status = this.device.tryProg(block, offset, size, this.bytes, address, this.view);
    const end = offset + size;
    for (let line = offset & -LINE_BYTES; line < end; line += LINE_BYTES) {
      const at = Header.lines + Line.words * slotOf(block, line);
      const from = Math.max(offset, words[at + Line.start]);
      const to = Math.min(end, words[at + Line.start] + words[at + Line.size]);
      if (words[at + Line.block] === block && from < to) this.copy(block, from, to, words[at + Line.origin]);
    }
    if (size > 0 && size <= OPERATION_BYTES_MAX && end + size <= this.device.eraseSize)
      this.openWriteBuffer(block, end, size);
    return this.resume(status);
  }

  /** An erase can also wear a block out. */
  erase(block: number): number {
    this.report(true);
    const status = this.device.tryErase(block);
    for (let line = 0; line < this.device.eraseSize; line += LINE_BYTES) {
      const at = Header.lines + Line.words * slotOf(block, line);
      if (this.words[at + Line.block] === block) this.words[at + Line.size] = 0;
    }
    return this.resume(status);
  }

  sync(): number {
    this.report(true);
    return this.resume(this.device.trySync());
  }

  /** Brings the device up to date, and empties the cache. */
  flush(): void {
    this.report(true);
    if (this.dataUsed === 0) return;
    this.words.fill(0, Header.lines);
    this.slotAddresses.fill(0);
    this.dataUsed = 0;
  }

  /** Reports to the device what the module has done. Buffered progs can wait while only other blocks are read. */
  private report(withProgs: boolean): void {
    const { words, allowance, buffered } = this;
    if (allowance !== 0) {
      this.device.countPlain(allowance - words[Header.operationsLeft], words[Header.bytesRead]);
      this.allowance = words[Header.operationsLeft] = words[Header.bytesRead] = 0;
    }
    if (!withProgs || buffered.left === 0) return;
    const count = Math.min(buffered.left - words[WriteBuffer.left], buffered.left);
    buffered.left = words[WriteBuffer.left] = 0;
    if (count <= 0) return;
    const { block, offset, size, origin } = buffered;
    const { bytes: source, view } = this;
    this.device.landPlain(
      { erase: false, block, offset, size: count * size, source, view, start: origin + offset },
      count,
    );
  }

  /** Lets the module go on. The operation that would pass the boot's budget is left to the device. */
  private resume(status: number): number {
    if (this.dataUsed > 0)
      this.allowance = this.words[Header.operationsLeft] = Math.min(this.device.operationsLeft, ALLOWANCE_MAX);
    return status;
  }

  private openWriteBuffer(block: number, offset: number, size: number): void {
    const { words, buffered } = this;
    const allowed = this.device.plainProgsLeft(block, offset);
    const slot = slotOf(block, offset);
    if (allowed === 0 || !this.fill(slot, block, offset)) return;
    const at = Header.lines + Line.words * slot;
    const room = words[at + Line.start] + words[at + Line.size] - offset;
    words[WriteBuffer.block] = buffered.block = block;
    words[WriteBuffer.offset] = buffered.offset = offset;
    words[WriteBuffer.size] = buffered.size = size;
    words[WriteBuffer.left] = buffered.left = Math.min(allowed, Math.floor(room / size));
    words[WriteBuffer.origin] = buffered.origin = words[at + Line.origin];
  }

  /** Caches the bytes around an offset, if they read plainly. */
  private fill(slot: number, block: number, offset: number): boolean {
    const { device, words } = this;
    const { readSize, eraseSize } = device;
    this.misses[slot] = 0;
    if ((readSize & (readSize - 1)) !== 0 || !device.readsPlainly(block)) return false;
    const line = offset & -LINE_BYTES;
    // A search must hear of each byte that is looked at for the first time, so only the others are cached.
    const known = device.medium.store.knownSpan(FIRST_DATA_PAGE + block, offset);
    const start = Math.max(known.start, line);
    const end = Math.min(known.end, line + LINE_BYTES, eraseSize);
    if (start >= end) return false;
    if (slot === slotOf(this.buffered.block, this.buffered.offset)) this.report(true);
    if (this.slotAddresses[slot] === 0) {
      const slotBytes = Math.min(eraseSize, LINE_BYTES);
      if (this.dataUsed + slotBytes > DATA_BYTES) this.flush();
      this.slotAddresses[slot] = this.dataAddress + this.dataUsed;
      this.dataUsed += slotBytes;
    }
    const at = Header.lines + Line.words * slot;
    const origin = this.slotAddresses[slot] - line;
    const grows = words[at + Line.block] === block && words[at + Line.start] === start;
    const from = grows ? start + words[at + Line.size] : start;
    if (from < end) this.copy(block, from, end, origin);
    words[at + Line.block] = block;
    words[at + Line.start] = start;
    words[at + Line.size] = end - start;
    words[at + Line.origin] = origin;
    words[Header.memoryEnd] = this.bytes.length;
    words[Header.unaligned] = readSize - 1;
    return true;
  }

  private copy(block: number, from: number, to: number, origin: number): void {
    const page = this.device.medium.store.peek(FIRST_DATA_PAGE + block);
    page.copyTo(from, to - from, this.bytes, origin + from, this.view);
  }
}
