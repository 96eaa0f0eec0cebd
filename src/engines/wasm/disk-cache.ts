// Leaving the module costs more than a short read or prog does. So where those can only be copies, the module does them
// in a cache of its own, and the device is told of them afterwards. wasm_runtime.c is the other side.
import type { Device } from "../../../emubd/device.ts";
import { FIRST_DATA_PAGE } from "../../../emubd/store.ts";
import { CACHE_START, RAM_START } from "./address-space.ts";
import type { Ram } from "./ram.ts";

/** The layout of `struct cache` in wasm_runtime.c, in words. */
// biome-ignore format: a table
const Header = {
  operationsLeft: 0, bytesRead: 1, ramBytes: 2, unaligned: 3, isMapped: 9, baseAddress: 10, sectors: 16, lines: 48,
} as const;
/** The runs of equal sectors that the module can find an address in. Each has 4 words. */
const SECTOR_RUNS = 8;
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
const BUFFERED_PROGS_MIN = 4;

const slotOf = (block: number, offset: number): number => (block + 37 * (offset >>> LINE_SHIFT)) & (SLOTS - 1);

/** Each operation that reaches the device goes through here, and anything else that touches it follows a `flush`. */
export class DiskCache {
  private device!: Device;
  private readonly ram: Ram;
  private headerAndLines: Int32Array = new Int32Array(0);
  private dataUsed = 0;
  /** The operations that the module was last allowed. */
  private allowance = 0;
  /** The write buffer as it was opened. */
  private readonly buffered = { block: 0, offset: 0, size: 0, left: 0, origin: 0 };
  /** By slot: the block that last missed there, how often, and the address of its data. */
  private readonly missedBlocks = new Int32Array(SLOTS);
  private readonly misses = new Uint8Array(SLOTS);
  private readonly slotAddresses = new Int32Array(SLOTS);

  constructor(ram: Ram) {
    this.ram = ram;
  }

  /** Growing the memory empties the old view. */
  private get words(): Int32Array {
    return this.headerAndLines.length > 0 ? this.headerAndLines : this.attach();
  }

  /** Call this when the module has a new memory. */
  attach(): Int32Array {
    const { bytes } = this.ram.renew();
    this.headerAndLines = new Int32Array(bytes.buffer, bytes.byteOffset, DATA_WORD);
    return this.headerAndLines;
  }

  /** Starts a boot. */
  open(device: Device): void {
    const words = this.words.fill(0);
    const { baseAddress } = device.config;
    this.device = device;
    words[Header.isMapped] = Number(baseAddress !== undefined);
    words[Header.baseAddress] = baseAddress ?? 0;
    const { runs } = device.sectors;
    for (let i = 0; i < Math.min(runs.length, SECTOR_RUNS) && runs[i].offset < 2 ** 31; i++) {
      const { offset, count, size, firstBlock } = runs[i];
      const at = Header.sectors + 4 * i;
      words[at] = offset;
      words[at + 1] = Math.min(count * size, 2 ** 31);
      words[at + 2] = firstBlock;
      words[at + 3] = size;
    }
    this.allowance = this.buffered.left = this.dataUsed = 0;
    this.misses.fill(0);
    this.slotAddresses.fill(0);
  }

  /** `index` is the place of the buffer in the RAM's bytes. */
  read(block: number, offset: number, index: number, size: number): number {
    this.report(block === this.buffered.block);
    const status = this.device.tryRead(block, offset, size, this.ram.bytes, index, this.ram.view);
    this.noteMiss(block, offset, size);
    return this.resume(status);
  }

  /** Surrounds a read through a pointer. `address` counts from the start of the device. */
  readMapped(address: number, size: number, read: () => boolean): boolean {
    const { sectors } = this.device;
    const block = sectors.blockAt(address);
    this.report(true);
    const readable = read();
    this.noteMiss(block, address - sectors.offsetOf(block), size);
    this.resume(0);
    return readable;
  }

  prog(block: number, offset: number, index: number, size: number): number {
    const { words } = this;
    this.report(true);
    const status = this.device.tryProg(block, offset, size, this.ram.bytes, index, this.ram.view);
    const end = offset + size;
    for (let line = offset & -LINE_BYTES; line < end; line += LINE_BYTES) {
      const at = Header.lines + Line.words * slotOf(block, line);
      const from = Math.max(offset, words[at + Line.start]);
      const to = Math.min(end, words[at + Line.start] + words[at + Line.size]);
      if (words[at + Line.block] === block && from < to) this.copy(block, from, to, words[at + Line.origin]);
    }
    if (size > 0 && size <= OPERATION_BYTES_MAX && end + size <= this.device.sectors.sizeOf(block))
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

  /** Until `resume`, work may count, read or cut, if it changes no stored byte and leaves the power on unless it throws. */
  pause(): void {
    this.report(true);
  }

  /** Lets the module go on. The operation that would pass the boot's budget is left to the device. */
  resume(status: number): number {
    if (this.dataUsed > 0)
      this.allowance = this.words[Header.operationsLeft] = Math.min(this.device.operationsLeft, ALLOWANCE_MAX);
    return status;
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
    const { bytes: source, view } = this.ram;
    this.device.landPlain(
      { erase: false, block, offset, size: count * size, source, view, start: origin + offset - CACHE_START },
      count,
    );
  }

  private noteMiss(block: number, offset: number, size: number): void {
    const slot = slotOf(block, offset);
    if (this.missedBlocks[slot] !== block) {
      this.missedBlocks[slot] = block;
      this.misses[slot] = 0;
    }
    if (size <= OPERATION_BYTES_MAX && ++this.misses[slot] >= MISSES_BEFORE_FILL) this.fill(slot, block, offset);
  }

  private openWriteBuffer(block: number, offset: number, size: number): void {
    const { words, buffered } = this;
    const allowed = this.device.plainProgsLeft(block, offset);
    const slot = slotOf(block, offset);
    // Many blocks get only a few progs, so the part that is copied grows with what has been written.
    if (allowed === 0 || !this.fill(slot, block, offset, 2 * offset + BUFFERED_PROGS_MIN * size)) return;
    const at = Header.lines + Line.words * slot;
    const room = words[at + Line.start] + words[at + Line.size] - offset;
    words[WriteBuffer.block] = buffered.block = block;
    words[WriteBuffer.offset] = buffered.offset = offset;
    words[WriteBuffer.size] = buffered.size = size;
    words[WriteBuffer.left] = buffered.left = Math.min(allowed, Math.floor(room / size));
    words[WriteBuffer.origin] = buffered.origin = words[at + Line.origin];
  }

  /** Caches the bytes around an offset, if they read plainly. Those from `wantedEnd` on may be left out. */
  private fill(slot: number, block: number, offset: number, wantedEnd = offset + LINE_BYTES): boolean {
    const { device, words } = this;
    const { readSize, eraseSize, sectors } = device;
    this.misses[slot] = 0;
    if ((readSize & (readSize - 1)) !== 0 || !device.readsPlainly(block)) return false;
    const line = offset & -LINE_BYTES;
    // A search must hear of each byte that is looked at for the first time, so only the others are cached.
    const known = device.medium.store.knownSpan(FIRST_DATA_PAGE + block, offset);
    const start = Math.max(known.start, line);
    const end = Math.min(known.end, line + LINE_BYTES, sectors.sizeOf(block), wantedEnd);
    if (start >= end) return false;
    if (slot === slotOf(this.buffered.block, this.buffered.offset)) this.report(true);
    if (this.slotAddresses[slot] === 0) {
      const slotBytes = Math.min(eraseSize, LINE_BYTES);
      if (this.dataUsed + slotBytes > DATA_BYTES) this.flush();
      this.slotAddresses[slot] = CACHE_START + 4 * DATA_WORD + this.dataUsed;
      this.dataUsed += slotBytes;
    }
    const at = Header.lines + Line.words * slot;
    const origin = this.slotAddresses[slot] - line;
    const grows = words[at + Line.block] === block && words[at + Line.start] === start;
    const from = grows ? start + words[at + Line.size] : start;
    if (from < end) this.copy(block, from, end, origin);
    words[at + Line.block] = block;
    words[at + Line.start] = start;
    words[at + Line.size] = Math.max(from, end) - start;
    words[at + Line.origin] = origin;
    words[Header.ramBytes] = this.ram.end - RAM_START;
    words[Header.unaligned] = readSize - 1;
    return true;
  }

  private copy(block: number, from: number, to: number, origin: number): void {
    const page = this.device.medium.store.peek(FIRST_DATA_PAGE + block);
    page.copyTo(from, to - from, this.ram.bytes, origin + from - CACHE_START, this.ram.view);
  }
}
