import { InputError } from "../io/input-error.ts";
import { type BlockDevice, DeviceError } from "./block-device.ts";
import { Board, type PowerCut, type PowerPlan } from "./board.ts";
import { type BoardConfig, checkBoard, type DeviceOptions, type OperationKind, resolveConfig } from "./config.ts";
import { crc32, updateCrc32 } from "./crc32.ts";
import { Flash, Status } from "./flash.ts";
import { hexAddress, type Partition } from "./layout.ts";
import { MappedView } from "./mapped-view.ts";
import { Cell, Meta } from "./medium.ts";
import { type DeviceObserver, describeOperation, type Recorder } from "./observer.ts";
import { randomStream } from "./random.ts";
import type { FlashRuleError } from "./rules.ts";
import { CELL_PAGE, DIGEST_BYTES, DIGEST_PAGE, FIRST_DATA_PAGE, type Snapshot } from "./store.ts";

/** The largest device that can be mapped, or turned into one image in memory. */
const IMAGE_BYTES_MAX = 2 ** 30;

/** A board with all of its devices, and the power on. */
export function buildBoard({
  devices,
  writable,
}: Omit<BoardConfig, "devices"> & { devices: readonly DeviceOptions[] }): Board<Device> {
  const config = { devices: devices.map(resolveConfig), writable };
  checkBoard(config);
  return buildCheckedBoard(config);
}

/** The same from a configuration that is complete, and known to be possible. */
export function buildCheckedBoard(config: BoardConfig): Board<Device> {
  const board = new Board<Device>(config);
  for (const options of config.devices) new Device(options, board);
  return board;
}

/** Emulated flash that can lose power. flash.ts describes how it fails. */
export class Device extends Flash implements BlockDevice {
  declare readonly board: Board<Device>;
  private mapped: MappedView | undefined = undefined;

  /** Without `board`, it is alone on a board of its own. `buildBoard` makes a board with several. */
  constructor(options: DeviceOptions, board = new Board<Device>({ devices: [resolveConfig(options)] })) {
    super(board, board.devices.length);
    board.devices.push(this);
    const { seed, factoryBadCount, spareSize, eraseValue } = this.config;
    const random = randomStream(seed);
    const bad = new Set<number>();
    // Makers of NAND guarantee the first block.
    while (bad.size < factoryBadCount) bad.add(1 + random(this.eraseCount - 1));
    for (const block of bad) {
      this.markBad(block);
      // The factory's mark is the first spare byte of the block's first page.
      if (spareSize > 0) board.poke(this.dataPage(block), this.sectors.sizeOf(block), Uint8Array.of(~eraseValue));
    }
    board.powerOn();
  }

  get sizeBytes(): number {
    return this.sectors.sizeBytes;
  }

  get partitions(): readonly Partition[] {
    return this.config.partitions;
  }

  /** For code that adapts to the part, as a sector layer does. */
  get programRule(): string {
    return this.config.progRule.toLowerCase();
  }

  get pageSize(): number {
    return this.config.pageSize;
  }

  read(block: number, offset: number, buffer: Uint8Array): void {
    this.admitBytes(buffer);
    this.raise(this.tryRead(block, offset, buffer.length, buffer, 0), "read", block, offset, buffer.length);
  }

  prog(block: number, offset: number, data: Uint8Array): void {
    this.admitBytes(data);
    this.raise(this.tryProg(block, offset, data.length, data, 0), "prog", block, offset, data.length);
  }

  erase(block: number): void {
    this.raise(this.tryErase(block), "erase", block, 0, 0);
  }

  sync(): void {
    this.raise(this.trySync(), "sync", 0, 0, 0);
  }

  readSpare(page: number, buffer: Uint8Array): void {
    this.admitBytes(buffer);
    this.raise(this.tryReadSpare(page, buffer), "read", ...this.locate(page * this.chip.pageBytes), 0, buffer.length);
  }

  progPage(page: number, data: Uint8Array, spare: Uint8Array): void {
    this.admitBytes(data);
    this.admitBytes(spare);
    const status = this.tryProgPage(page, data, spare);
    this.raise(status, "prog", ...this.locate(page * this.chip.pageBytes), data.length, spare.length);
  }

  readAt(address: number, buffer: Uint8Array): void {
    this.admitBytes(buffer);
    this.raise(this.tryReadAt(address, buffer), "read", ...this.locate(address), buffer.length);
  }

  progAt(address: number, data: Uint8Array): void {
    this.admitBytes(data);
    this.raise(this.tryProgAt(address, data), "prog", ...this.locate(address), data.length);
  }

  eraseAt(address: number, size: number = this.sectors.sizeOf(this.sectors.blockAt(address))): void {
    this.raise(this.tryEraseAt(address, size), "erase", ...this.locate(address), size);
  }

  tryReadAt(address: number, buffer: Uint8Array): Status {
    return this.eachBlock(address, buffer.length, (block, offset, size, done) =>
      this.tryRead(block, offset, size, buffer, done),
    );
  }

  tryProgAt(address: number, data: Uint8Array): Status {
    return this.eachBlock(address, data.length, (block, offset, size, done) =>
      this.tryProg(block, offset, size, data, done),
    );
  }

  tryEraseAt(address: number, size: number): Status {
    const { sectors, label } = this;
    const split = [address, address + size].find((edge) => !sectors.startsSector(edge));
    if (split !== undefined) {
      const where = `${sectors.even ? address : hexAddress(address)}${label ? ` on ${label}` : ""}`;
      const cause = sectors.even
        ? `is not aligned to ERASE_SIZE (${this.eraseSize})`
        : `splits ${sectors.describeAt(split)}`;
      this.stop(`erase of ${size} bytes at address ${where}: the range ${cause}`);
    }
    return this.eachBlock(address, size, (block) => this.tryErase(block));
  }

  /** How often a block has been erased. Blocks wear only if `eraseCycles` is set. */
  wear(block: number): number {
    this.admitBlock(block);
    return this.medium.word(this.metaPage(block), Meta.wear);
  }

  setWear(block: number, wear: number): void {
    this.admitBlock(block);
    this.board.pokeWord(this.metaPage(block), Meta.wear, wear);
  }

  isBad(block: number): boolean {
    this.admitBlock(block);
    return this.medium.isBad(this.firstBlock + block);
  }

  markBad(block: number): void {
    this.admitBlock(block);
    this.board.pokeWord(this.metaPage(block), Meta.markedBad, 1);
    this.board.pokeWord(CELL_PAGE, Cell.anyMarkedBad, 1);
    this.board.anyMarkedBad = true;
    this.edited(block);
  }

  /** Inverts one stored bit, counted from the low bit of the block's first byte. ECC on the die may correct it. */
  flipBit(block: number, bit: number): void {
    this.admitBlock(block);
    if (!Number.isInteger(bit) || bit < 0 || bit >= 8 * this.sectors.sizeOf(block))
      this.stop(`bit ${bit} is out of the block's bounds`);
    const [page, offset] = [this.dataPage(block), bit >> 3];
    if (this.config.eccBits !== 0 && this.addWrongBit(block, offset)) return;
    this.board.poke(
      page,
      offset,
      Uint8Array.of(this.medium.store.load(page, offset, 1).bytes[offset] ^ (1 << (bit & 7))),
    );
    this.edited(block);
  }

  /** The CRC-32 of a block's stored bytes. */
  blockCrc(block: number): number {
    this.admitBlock(block);
    this.medium.store.watcher?.observe(this.dataPage(block), 0, this.sectors.sizeOf(block));
    return crc32(this.peek(block));
  }

  /** The CRC-32 of all block CRCs, each little-endian, as littlefs computes it. */
  crc(): number {
    this.observeAllData();
    const word = new DataView(new ArrayBuffer(4));
    const wordBytes = new Uint8Array(word.buffer);
    let [register, previous] = [0xffffffff, wordBytes as Uint8Array];
    for (let block = 0; block < this.eraseCount; block++) {
      // Blank blocks share one page, so a row of them needs one CRC.
      const { bytes } = this.medium.store.peek(this.dataPage(block));
      if (bytes !== previous) word.setUint32(0, crc32(this.peek(block)), true);
      previous = bytes;
      register = updateCrc32(register, wordBytes);
    }
    return ~register >>> 0;
  }

  /** A block's stored bytes, now or in a snapshot, past all faults and counters. Do not change them. */
  peek(block: number, snapshot?: Snapshot): Uint8Array {
    const { bytes } = this.medium.store.peek(this.dataPage(block), snapshot);
    return this.config.spareSize === 0 ? bytes : bytes.subarray(0, this.sectors.sizeOf(block));
  }

  /** The same for the spare bytes of a page, which counts from the start of its block. */
  peekSpare(block: number, page: number, snapshot?: Snapshot): Uint8Array {
    const at = this.chip.spareOffset(this.sectors.sizeOf(block), page);
    return this.medium.store.peek(this.dataPage(block), snapshot).bytes.subarray(at, at + this.config.spareSize);
  }

  /** The blocks whose data may differ between two snapshots, or between one and a blank device. */
  changedBlocks(after: Snapshot, before?: Snapshot): number[] {
    const first = this.dataPage(0);
    return this.medium.store.changedPages(after, before, first, first + this.eraseCount).map((page) => page - first);
  }

  /** A copy of all stored bytes, without spare bytes. */
  toImage(snapshot: Snapshot = this.snapshot()): Uint8Array {
    if (this.sizeBytes > IMAGE_BYTES_MAX) throw new InputError(`an image holds at most ${IMAGE_BYTES_MAX} bytes`);
    this.observeAllData();
    const image = new Uint8Array(this.sizeBytes).fill(Math.max(this.config.eraseValue, 0));
    for (const block of this.changedBlocks(snapshot))
      image.set(this.peek(block, snapshot), this.sectors.offsetOf(block));
    return image;
  }

  /** Puts an image at the start of the device. `spare` holds the spare bytes of its pages, one page after another. */
  loadImage(image: Uint8Array, spare: Uint8Array = new Uint8Array(0)): void {
    const { sectors, chip } = this;
    if (image.length > this.sizeBytes) {
      throw new InputError(`the image has ${image.length} bytes, but the device holds only ${this.sizeBytes}`);
    }
    const put = (block: number, offset: number, bytes: Uint8Array): void => {
      const stored = this.medium.store.peek(this.dataPage(block)).bytes.subarray(offset, offset + bytes.length);
      if (Buffer.compare(bytes, stored) === 0) return;
      this.board.poke(this.dataPage(block), offset, bytes);
      this.edited(block);
    };
    for (let block = 0; sectors.offsetOf(block) < image.length; block++) {
      const [from, to] = [sectors.offsetOf(block), sectors.offsetOf(block + 1)];
      put(block, 0, image.subarray(from, to));
      put(block, to - from, spare.subarray(chip.spareBytesOf(from), chip.spareBytesOf(to)));
    }
  }

  /** A read-only view of the whole device for this boot, kept up to date as it is written. */
  map(locate?: () => Uint8Array): Uint8Array {
    this.board.requireRunning();
    if (this.sizeBytes > IMAGE_BYTES_MAX) this.stop(`a mapped view holds at most ${IMAGE_BYTES_MAX} bytes`);
    if (!this.mapped) {
      this.observeAllData();
      const garble = (block: number, bytes: Uint8Array): void =>
        this.readFaults.garble(block, 0, bytes.length, bytes, 0);
      this.mapped = new MappedView(this, garble, locate);
      this.observe(this.mapped);
    }
    return this.mapped.bytes();
  }

  /** Says what is wrong if this boot has written through its mapped view. */
  mappedViewFault(): string | undefined {
    return this.mapped?.fault();
  }

  /** The board calls this. */
  startBoot(powerWasOff: boolean): void {
    if (this.mapped) this.unobserve(this.mapped);
    this.mapped = undefined;
    if (powerWasOff) this.readFaults.reset();
  }

  // The rest of the public members stand for the board's, so that code with one device need not know of a board.

  get stopped(): PowerCut | FlashRuleError | undefined {
    return this.board.stopped;
  }

  get powered(): boolean {
    return this.board.powered;
  }

  get writeCount(): number {
    return this.board.writeCount;
  }

  get operationCount(): number {
    return this.board.operationCount;
  }

  get cutVariant(): bigint {
    return this.board.cutVariant;
  }

  get observed(): boolean {
    return this.board.observers.length > 0;
  }

  get recorder(): Recorder | undefined {
    return this.board.recorder;
  }

  set recorder(recorder: Recorder | undefined) {
    this.board.recorder = recorder;
  }

  powerOn(plan: PowerPlan = {}): void {
    this.board.powerOn(plan);
  }

  replan(plan: PowerPlan): void {
    this.board.replan(plan);
  }

  idle(): void {
    this.board.idle();
  }

  snapshot(): Snapshot {
    return this.board.snapshot();
  }

  /** Goes back to a snapshot of this board, and starts a boot. */
  restore(snapshot: Snapshot, plan: PowerPlan = {}): void {
    this.medium.store.restore(snapshot);
    this.powerOn(plan);
  }

  openLedger(locate?: () => Uint8Array): Uint8Array {
    return this.board.openLedger(locate);
  }

  observe(observer: DeviceObserver): void {
    this.board.observe(observer);
  }

  unobserve(observer: DeviceObserver): void {
    this.board.unobserve(observer);
  }

  private dataPage(block: number): number {
    return FIRST_DATA_PAGE + this.firstBlock + block;
  }

  private metaPage(block: number): number {
    return this.medium.metaPage(this.firstBlock + block);
  }

  /** Tells a search that what follows may depend on any stored byte. */
  private observeAllData(): void {
    this.medium.store.watcher?.observe(DIGEST_PAGE, 0, DIGEST_BYTES);
  }

  private raise(
    status: Status,
    kind: OperationKind,
    block: number,
    offset: number,
    size: number,
    spare?: number,
  ): void {
    if (status === Status.ok) return;
    const [code, cause] =
      status === Status.io ? (["EIO", "an I/O error"] as const) : (["ECORRUPT", "bad flash"] as const);
    throw new DeviceError(
      code,
      `${describeOperation(this.operation(kind, block, offset, size, spare))} failed: ${cause}`,
    );
  }

  /** Suites are not type-checked, and a string or an array of words would be taken for other bytes. */
  private admitBytes(bytes: Uint8Array): void {
    if (bytes?.BYTES_PER_ELEMENT !== 1) this.stop("the device takes and gives its data in a Uint8Array");
  }

  private edited(block: number): void {
    for (const observer of this.board.observers) observer.onEdit?.(block, this.label);
  }

  private admitBlock(block: number): void {
    this.board.requireRunning();
    if (!Number.isInteger(block) || block < 0 || block >= this.eraseCount) {
      this.stop(
        `block ${block}${this.label ? ` on ${this.label}` : ""} is out of bounds (ERASE_COUNT is ${this.eraseCount})`,
      );
    }
  }

  /** An access by address is one operation for each block that it touches. */
  private eachBlock(
    address: number,
    total: number,
    access: (block: number, offset: number, size: number, done: number) => Status,
  ): Status {
    let corrected = 0;
    for (let done = 0; done < total; ) {
      const [block, offset] = this.locate(address + done);
      const size = Math.min(total - done, this.sectors.sizeOf(block) - offset);
      const status = access(block, offset, size, done);
      if (status !== Status.ok) return status;
      this.readFaults.correctedBits = corrected = Math.max(corrected, this.readFaults.correctedBits);
      done += size;
    }
    return Status.ok;
  }
}
