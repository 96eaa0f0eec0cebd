import type { DeviceConfig } from "./config.ts";
import { Sectors } from "./layout.ts";

/**
 * The fixed facts of one device on a board. The store, the medium and the power number the blocks of all chips in one
 * row. Only `Flash` and `Device`, which the code under test calls, count from the start of their own chip.
 */
export class Chip {
  readonly config: DeviceConfig;
  readonly sectors: Sectors;
  /** The board's numbers for the chip's first block, and for the one after its last. */
  readonly firstBlock: number;
  readonly endBlock: number;
  /** Whether a prog can only move bits away from their erased value. */
  readonly oneWay: boolean;
  /** Whether a prog changes more than its bytes: a count, a mark or the wear. */
  readonly progLeavesMarks: boolean;
  /** Without a page size, each prog unit is a page. */
  readonly pageBytes: number;

  constructor(config: DeviceConfig, firstBlock: number) {
    const { eraseValue, progRule, progLimit, pageOrder, rewriteSize } = config;
    this.config = config;
    this.sectors = new Sectors(config);
    this.firstBlock = firstBlock;
    this.endBlock = firstBlock + config.eraseCount;
    this.oneWay = eraseValue !== -1 && progRule !== "OVERWRITE";
    this.progLeavesMarks = progRule === "OVERWRITE" || progLimit !== 0 || pageOrder || rewriteSize !== 0;
    this.pageBytes = config.pageSize || config.progSize;
  }

  pageOf(offset: number): number {
    return Math.floor(offset / this.pageBytes);
  }

  /** The spare bytes of all pages in a block of this size. */
  spareBytesOf(blockSize: number): number {
    return Math.floor(blockSize / this.pageBytes) * this.config.spareSize;
  }

  /** Where the spare bytes of a page lie in the store's page for its block, which has this size. */
  spareOffset(blockSize: number, page: number): number {
    return blockSize + page * this.config.spareSize;
  }
}
