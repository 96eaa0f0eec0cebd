// What the device must do, said as plainly as possible: flat arrays, copied whole for a snapshot.
// It covers the atomic cuts and the five classic bad-block behaviours. Each method returns how it ended.
export class ArrayDevice {
  counters = { read: 0, programmed: 0, erased: 0 };

  /** The devices of one board share `board`. Its `state` is all that a snapshot holds. */
  constructor(config, board = { state: { disks: [], rollback: undefined } }) {
    const { eraseSize, eraseCount, eraseValue, progSize, pageSize, spareSize, sectors } = config;
    const runs = sectors.length > 0 ? sectors : [[eraseCount, eraseSize]];
    const blank = (size) => new Array(size).fill(Math.max(eraseValue, 0));
    this.config = config;
    this.board = board;
    this.sizes = runs.flatMap(([count, size]) => new Array(count).fill(size));
    const blocks = this.sizes.map((size) => ({
      bytes: blank(size),
      spares: Array.from({ length: spareSize && size / (pageSize || progSize) }, () => blank(spareSize)),
      progs: new Array(size / progSize).fill(0),
      lastPage: 0,
      wear: 0,
      marked: false,
    }));
    this.index = board.state.disks.push({ blocks }) - 1;
  }

  get disk() {
    return this.board.state.disks[this.index];
  }

  addressOf(block) {
    return this.sizes.slice(0, block).reduce((sum, size) => sum + size, 0);
  }

  isBad(block) {
    const { wear, marked } = this.disk.blocks[block];
    return marked || (this.config.eraseCycles > 0 && wear >= this.config.eraseCycles);
  }

  fails(block, ...behaviors) {
    return this.isBad(block) && behaviors.includes(this.config.badBlockBehavior);
  }

  read(block, offset, size) {
    if (this.fails(block, "READERROR")) return "ECORRUPT";
    this.counters.read += size;
    return this.disk.blocks[block].bytes.slice(offset, offset + size);
  }

  /** A load moves its bytes even from an unreadable block. */
  readThroughPointer(block, offset, size) {
    if (this.fails(block, "READERROR")) this.counters.read += size;
    return this.read(block, offset, size);
  }

  readSpare(block, page, size) {
    this.counters.read += size;
    return this.disk.blocks[block].spares[page].slice(0, size);
  }

  programmed(old, byte) {
    const { progRule, eraseValue } = this.config;
    if (eraseValue === -1 || progRule === "OVERWRITE") return byte;
    // A bit that erases to 1 can only be cleared, and one that erases to 0 only set.
    return (old & byte & eraseValue) | ((old | byte) & ~eraseValue);
  }

  /** `spare` goes to the page that starts at `offset`. */
  prog(block, offset, data, cut, spare = []) {
    const { progSize, pageSize } = this.config;
    const target = this.disk.blocks[block];
    if (data.length > 0) {
      if (this.fails(block, "PROGERROR")) return "ECORRUPT";
      if (this.fails(block, "PROGNOOP", "ERASENOOP")) return "ok";
      if (!this.allows(target, offset, data)) return "misuse";
    }
    this.counters.programmed += data.length + spare.length;
    return this.write(cut, () => {
      const stored = target.spares[offset / (pageSize || progSize)];
      for (const [at, byte] of spare.entries()) stored[at] = this.programmed(stored[at], byte);
      data.forEach((byte, index) => {
        const at = offset + index;
        target.bytes[at] = this.programmed(target.bytes[at], byte);
        if (at % progSize === 0) target.progs[at / progSize]++;
        target.lastPage = Math.floor(at / (pageSize || progSize));
      });
    });
  }

  allows(target, offset, data) {
    const { progSize, progRule, progLimit, eraseValue, pageSize, pageOrder } = this.config;
    const page = (at) => Math.floor(at / (pageSize || progSize));
    if (pageSize > 0 && page(offset) !== page(offset + data.length - 1)) return false;
    if (pageOrder && page(offset) < target.lastPage) return false;
    return data.every((_, index) => {
      const unit = data.slice(index - (index % progSize)).slice(0, progSize);
      if (progRule === "ZEROABLE" && unit.every((byte) => byte === (~eraseValue & 0xff))) return true;
      if (progLimit > 0 && target.progs[Math.floor((offset + index) / progSize)] >= progLimit) return false;
      return (
        eraseValue === -1 || ["NOR", "OVERWRITE"].includes(progRule) || target.bytes[offset + index] === eraseValue
      );
    });
  }

  erase(block, cut) {
    const { eraseValue, eraseCycles, powerLossBehavior } = this.config;
    const target = this.disk.blocks[block];
    // Under OOO a cut brings back the first block of the board that was erased since its device's last sync.
    if (powerLossBehavior === "OOO")
      this.board.state.rollback ??= { device: this.index, block, held: structuredClone(target) };
    if (this.fails(block, "ERASEERROR")) return "ECORRUPT";
    if (this.fails(block, "ERASENOOP")) return "ok";
    this.counters.erased += target.bytes.length;
    return this.write(cut, () => {
      if (target.wear < eraseCycles) target.wear++;
      if (eraseValue !== -1) for (const bytes of [target.bytes, ...target.spares]) bytes.fill(eraseValue);
      target.progs.fill(0);
      target.lastPage = 0;
    });
  }

  sync() {
    if (this.board.state.rollback?.device === this.index) this.board.state.rollback = undefined;
    return "ok";
  }

  /** `cut` says whether the power fails at this write. */
  write(cut, change) {
    const fails = cut();
    if (!fails || this.config.powerLossBehavior !== "BEFORE") change();
    const { rollback, disks } = this.board.state;
    if (fails && rollback) disks[rollback.device].blocks[rollback.block] = structuredClone(rollback.held);
    return fails ? "cut" : "ok";
  }

  image() {
    return Uint8Array.from(this.disk.blocks.flatMap(({ bytes }) => bytes));
  }
}
