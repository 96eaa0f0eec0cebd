// The fault model. Flash is an array of blocks; a read or a prog covers an aligned range of one, an erase all of it.
//
// Power fails at a chosen prog or erase (board.ts). The behaviour decides what is left of that write (damage.ts) and of
// the unsynced ones before it (power.ts). From then on every device on the board is dead, until the power comes back.
//
// A block goes bad when it is worn out or marked. A bad block refuses, ignores or garbles operations, as its behaviour
// says. A write that it refuses or ignores is no place for a cut, as in littlefs.
//
// Misuse (rules.ts) is not a fault of the flash: it kills the device and fails the test.
//
// Nothing here is random. Every choice follows from the seed, the variant of a cut, and the operations of this boot.
import { type Board, NO_DATA } from "./board.ts";
import type { Chip } from "./chip.ts";
import { type DeviceConfig, ERASE_SIZE_MAX, type OperationKind } from "./config.ts";
import type { Sectors } from "./layout.ts";
import type { Medium, Write } from "./medium.ts";
import { UNCORRECTABLE } from "./nand.ts";
import { describeOperation, type Operation } from "./observer.ts";
import { ReadFaults } from "./read-faults.ts";
import { brokenPartitionRule, brokenProgRule, brokenRange } from "./rules.ts";
import { FIRST_DATA_PAGE, Plane } from "./store.ts";

/** What an operation returns. The errors have littlefs's numbers. */
export const Status = { ok: 0, io: -5, corrupt: -84 } as const;
export type Status = (typeof Status)[keyof typeof Status];

/** One device's operations, which return a status, for engines. `Device` adds the rest of the interface. */
export class Flash {
  readonly board: Board;
  /** Its place among the board's devices. The main one is 0. */
  readonly index: number;
  readonly chip: Chip;
  readonly config: DeviceConfig;
  readonly medium: Medium;
  readonly sectors: Sectors;
  /** What the board's store and medium call this device's block 0. */
  readonly firstBlock: number;
  readonly readSize: number;
  readonly progSize: number;
  /** The size of a block, or of the largest if they differ. */
  readonly eraseSize: number;
  readonly eraseCount: number;
  bytesRead = 0;
  bytesProgrammed = 0;
  bytesErased = 0;
  protected readonly readFaults: ReadFaults;
  /** A range that ends by this offset lies inside its block, whichever block that is. */
  private readonly smallestBlockSize: number;
  /** Whether a read of a good block can be anything but a copy. */
  private readonly faultyReads: boolean;
  /** Whether a prog of blank cells in a good block can fail, or leave more than its bytes. */
  private readonly faultyProgs: boolean;

  constructor(board: Board, index: number) {
    const chip = board.medium.chips[index];
    const { config } = chip;
    this.board = board;
    this.index = index;
    this.chip = chip;
    this.config = config;
    this.medium = board.medium;
    this.sectors = chip.sectors;
    this.firstBlock = chip.firstBlock;
    this.readSize = config.readSize;
    this.progSize = config.progSize;
    this.eraseSize = config.eraseSize;
    this.eraseCount = config.eraseCount;
    this.readFaults = new ReadFaults(board, chip);
    this.smallestBlockSize = Math.min(...chip.sectors.runs.map(({ size }) => size));
    const { ioErrorAt, ioErrorKind } = board.config.devices[0];
    this.faultyReads =
      (ioErrorAt !== 0 && ioErrorKind === "read") ||
      config.eccBits !== 0 ||
      ["ECC", "METASTABLE"].includes(config.powerLossBehavior);
    const paged = config.pageSize !== 0 || config.pageOrder || config.progLimit !== 0 || config.rewriteSize !== 0;
    this.faultyProgs = paged || ioErrorAt !== 0 || config.powerLossBehavior === "REORDER";
  }

  get name(): string {
    return this.config.name;
  }

  /** What an operation and an observer call this device. */
  get label(): Operation["device"] {
    return this.index === 0 ? undefined : this.name;
  }

  /** The most bits that the chip's ECC corrected in one prog unit during the last read. */
  get correctedBits(): number {
    return this.readFaults.correctedBits;
  }

  /** What is left of the boot's budget. */
  get operationsLeft(): number {
    return this.board.operationLimit - this.board.operationCount;
  }

  /** Reads into `target` from `start` on. `view` covers the same bytes as `target`, and makes short copies quicker. */
  tryRead(block: number, offset: number, size: number, target: Uint8Array, start: number, view?: DataView): Status {
    const { board } = this;
    if (!this.countAndPass(block, offset, size, this.readSize)) this.check("read", block, offset, size);
    let status: Status = Status.ok;
    if (this.faultyReads || this.isBadNow(block)) {
      if (board.failsNow("read")) status = Status.io;
      else if (!this.readFaults.read(block, offset, size, target, start)) status = Status.corrupt;
    } else
      this.medium.store
        .load(FIRST_DATA_PAGE + this.firstBlock + block, offset, size)
        .copyTo(offset, size, target, start, view);
    if (status === Status.ok) this.bytesRead += size;
    return board.observers.length === 0 ? status : this.report("read", block, offset, size, status);
  }

  /**
   * A read through a pointer, of a range inside a block. It may have any alignment, and no I/O error is injected, since a
   * load has no result to check. Where the flash is unreadable, `target` still gets the stored bytes.
   */
  tryReadMapped(block: number, offset: number, size: number, target: Uint8Array, start: number): Status {
    this.admit("read", block, 0, 0);
    const faulty = this.faultyReads || this.isBadNow(block);
    const readable = !faulty || this.readFaults.read(block, offset, size, target, start);
    if (!faulty || !readable)
      this.medium.store
        .load(FIRST_DATA_PAGE + this.firstBlock + block, offset, size)
        .copyTo(offset, size, target, start, undefined);
    this.bytesRead += size;
    return this.report("read", block, offset, size, readable ? Status.ok : Status.corrupt);
  }

  /** Whether an engine may serve reads of a block from its own copy, until the block is next erased or edited. */
  readsPlainly(block: number): boolean {
    return this.board.observers.length === 0 && !this.faultyReads && !this.isBadNow(block);
  }

  /** How many progs could follow in a block that reads plainly, from an offset on, with no effect but to store their bytes. */
  plainProgsLeft(block: number, offset: number): number {
    const allowed = this.faultyProgs ? 0 : this.board.plainWritesLeft;
    if (allowed === 0 || offset < this.medium.store.peek(FIRST_DATA_PAGE + this.firstBlock + block).usedBytes) return 0;
    return Math.min(allowed, ERASE_SIZE_MAX);
  }

  /** Counts plain operations that an engine has done on its own copy. There may be at most `operationsLeft`. */
  countPlain(operations: number, bytesRead: number): void {
    this.board.operationCount += operations;
    this.bytesRead += bytesRead;
  }

  /** Stores what `count` plain progs of one size, one behind the other, wrote to an engine's copy. */
  landPlain(progs: Write, count: number): void {
    const { recorder } = this.board;
    const run = this.firstBlock === 0 ? progs : { ...progs, block: this.firstBlock + progs.block };
    const size = run.size / count;
    for (let done = 0; recorder !== undefined && done < run.size; done += size) {
      const { block, offset, source, view, start } = run;
      recorder.write({ erase: false, block, offset: offset + done, size, source, view, start: start + done });
    }
    this.board.writeCount += count;
    this.bytesProgrammed += run.size;
    this.medium.landChecked(run);
  }

  tryProg(block: number, offset: number, size: number, source: Uint8Array, start: number, view?: DataView): Status {
    this.admit("prog", block, offset, size);
    return this.program({ erase: false, block: this.firstBlock + block, offset, size, source, view, start });
  }

  /** Reads the first spare bytes of a page, which counts from the device's start. They are readable in a bad block too, since its mark is among them. */
  tryReadSpare(page: number, target: Uint8Array): Status {
    const { length } = target;
    const [block, offset, at] = this.admitPage("read", page, 0, length);
    const status = this.board.failsNow("read") ? Status.io : Status.ok;
    if (status === Status.ok) {
      this.medium.store
        .load(FIRST_DATA_PAGE + this.firstBlock + block, at, length)
        .copyTo(at, length, target, 0, undefined);
      this.bytesRead += length;
    }
    return this.report("read", block, offset, 0, status, length);
  }

  /** Programs the start of a page and the start of its spare bytes in one operation. Either may be empty. */
  tryProgPage(page: number, data: Uint8Array, spareData: Uint8Array): Status {
    const [block, pageOffset, at] = this.admitPage("prog", page, data.length, spareData.length);
    const part = (offset: number, source: Uint8Array): Write => {
      return { erase: false, block: this.firstBlock + block, offset, size: source.length, source, start: 0 };
    };
    const spare = spareData.length > 0 ? part(at, spareData) : undefined;
    return this.program({ ...part(pageOffset, data), spare });
  }

  tryErase(block: number): Status {
    const { board } = this;
    const [size, onBoard] = [this.sectors.sizeOf(block), this.firstBlock + block];
    this.admit("erase", block, 0, size);
    if (board.failsNow("erase")) return this.report("erase", block, 0, size, Status.io);
    const bad = this.medium.badness(onBoard, board.anyMarkedBad);
    if (bad === "ERASEERROR" || bad === "ERASENOOP") {
      board.power.noteEraseAttempt(onBoard);
      board.recorder?.refusedErase(onBoard);
      return this.report("erase", block, 0, size, bad === "ERASEERROR" ? Status.corrupt : Status.ok);
    }
    this.bytesErased += size;
    board.write({ erase: true, block: onBoard, offset: 0, size, source: NO_DATA, view: undefined, start: 0 });
    return Status.ok;
  }

  trySync(): Status {
    const { board } = this;
    this.admit("sync", 0, 0, 0);
    if (board.failsNow("sync")) return this.report("sync", 0, 0, 0, Status.io);
    board.power.noteSync(this.firstBlock);
    board.recorder?.sync(this.firstBlock);
    return this.report("sync", 0, 0, 0, Status.ok);
  }

  /** The block that holds the byte at an offset from the device's start, and the offset in that block. */
  locate(address: number): [block: number, offset: number] {
    const block = this.sectors.blockAt(address);
    return [block, address - this.sectors.offsetOf(block)];
  }

  /** Kills the board because the code under test misused this device. */
  stop(message: string): never {
    return this.board.stop(message);
  }

  /** An operation of this device, as observers and messages have it. */
  protected operation(kind: OperationKind, block: number, offset: number, size: number, spare?: number): Operation {
    const operation: Operation = { kind, block, offset, size };
    if (this.index !== 0) operation.device = this.name;
    if (spare !== undefined) operation.spare = spare;
    return operation;
  }

  /** Counts one more wrong cell in the prog unit at an offset, and returns whether the chip's ECC still corrects it. */
  protected addWrongBit(block: number, offset: number): boolean {
    const { medium, config } = this;
    const page = medium.store.pageNumber(Plane.wrongBits, this.firstBlock + block);
    const unit = Math.floor(offset / config.progSize);
    const count = medium.store.load(page, unit, 1).bytes[unit] + 1;
    this.board.poke(page, unit, Uint8Array.of(count <= config.eccBits ? count : UNCORRECTABLE));
    return count <= config.eccBits;
  }

  private program(asked: Write): Status {
    const { board } = this;
    const { offset, size, spare } = asked;
    const block = asked.block - this.firstBlock;
    if (board.failsNow("prog")) return this.report("prog", block, offset, size, Status.io, spare?.size);
    // A bad block still takes spare bytes alone, so that it can be marked as bad.
    const meetsBadBlock = (size > 0 || spare === undefined) && this.isBadNow(block);
    const bad = meetsBadBlock ? this.medium.badness(asked.block, board.anyMarkedBad) : undefined;
    if (bad === "PROGERROR") return this.report("prog", block, offset, size, Status.corrupt, spare?.size);
    if (bad === "PROGNOOP" || bad === "ERASENOOP")
      return this.report("prog", block, offset, size, Status.ok, spare?.size);
    const broken = brokenProgRule(this.medium, asked);
    if (broken !== undefined) this.refuse(this.operation("prog", block, offset, size, spare?.size), broken);
    this.bytesProgrammed += size + (spare?.size ?? 0);
    if (bad === "PROGFLIP") this.programWeakBits(asked, block);
    else board.write(asked);
    return Status.ok;
  }

  private programWeakBits(asked: Write, block: number): void {
    const { offset, size, start } = asked;
    const source = new Uint8Array(asked.source.subarray(start, start + size));
    if (this.config.eccBits === 0) this.readFaults.flipWeakBits(block, offset, size, source, 0);
    this.board.write({ ...asked, source, view: undefined, start: 0 });
    for (let at = offset; this.config.eccBits !== 0 && at < offset + size; at += this.progSize)
      this.addWrongBit(block, at);
  }

  /** Counts an operation, and kills the board if it breaks a rule about where it may go. */
  private admit(kind: OperationKind, block: number, offset: number, size: number): void {
    const { board, chip } = this;
    if (!this.countAndPass(block, offset, size, kind === "read" ? this.readSize : this.progSize))
      this.check(kind, block, offset, size);
    if (this.config.partitions.length === 0 || kind === "sync" || kind === "read" || board.inSetup) return;
    const broken = brokenPartitionRule(chip, block, board.config.writable);
    if (broken !== undefined) this.refuse(this.operation(kind, block, offset, size), broken);
  }

  /** The same for an operation on a page and its spare bytes. It returns where the two lie in the store. */
  private admitPage(
    kind: OperationKind,
    page: number,
    size: number,
    spareSize: number,
  ): [block: number, offset: number, spareOffset: number] {
    const { chip, sectors } = this;
    const pageCount = Math.floor(sectors.sizeBytes / chip.pageBytes);
    if (!Number.isInteger(page) || page < 0 || page >= pageCount)
      this.stop(`${kind} of page ${page}: the page is out of bounds (device ${this.name} has ${pageCount})`);
    const [block, offset] = this.locate(page * chip.pageBytes);
    const refuse = (cause: string): never => this.refuse(this.operation(kind, block, offset, size, spareSize), cause);
    if (size > chip.pageBytes) refuse(`a page has only ${chip.pageBytes} bytes`);
    if (spareSize > chip.config.spareSize)
      refuse(`a page has fewer spare bytes (PAGE_SPARE_SIZE is ${chip.config.spareSize})`);
    // READ_SIZE is for main bytes, and a read of spare bytes has none.
    this.admit(kind, block, kind === "read" ? 0 : offset, size);
    return [block, offset, chip.spareOffset(sectors.sizeOf(block), chip.pageOf(offset))];
  }

  /** The slow, exact check behind the quick ones. It returns only if the operation is allowed. */
  private check(kind: OperationKind, block: number, offset: number, size: number): void {
    this.board.requireBudget();
    const broken = brokenRange(this.chip, kind, block, offset, size);
    if (broken !== undefined) this.refuse(this.operation(kind, block, offset, size), broken);
  }

  private refuse(operation: Operation, cause: string): never {
    return this.stop(`${describeOperation(operation)}: ${cause}`);
  }

  /** Most runs have no bad block, and then this looks nothing up. */
  private isBadNow(block: number): boolean {
    const { anyMarkedBad } = this.board;
    return (anyMarkedBad || this.config.eraseCycles !== 0) && this.medium.isBad(this.firstBlock + block, anyMarkedBad);
  }

  /** Counts an operation, and says whether it is surely allowed. If not, `check` must decide. */
  private countAndPass(block: number, offset: number, size: number, unit: number): boolean {
    const { board } = this;
    if (board.stopped !== undefined || ++board.operationCount > board.operationLimit) return false;
    if (block >>> 0 !== block || block >= this.eraseCount) return false;
    if (offset >>> 0 !== offset || offset + size > this.smallestBlockSize) return false;
    // A division costs as much as the rest of a short read.
    if ((unit & (unit - 1)) === 0) return ((offset | size) & (unit - 1)) === 0;
    return offset % unit === 0 && size % unit === 0;
  }

  private report(
    kind: OperationKind,
    block: number,
    offset: number,
    size: number,
    status: Status,
    spare?: number,
  ): Status {
    if (this.board.observers.length === 0) return status;
    const operation = this.operation(kind, block, offset, size, spare);
    if (status !== Status.ok) operation.error = status === Status.io ? "EIO" : "ECORRUPT";
    this.board.report(operation);
    return status;
  }
}
