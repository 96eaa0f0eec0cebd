// Where things lie on a device: its sectors, which may differ in size, and its named partitions.
import { InputError } from "../io/input-error.ts";

/** Sectors of one size that follow each other. Each sector is a block. */
export type SectorRun = readonly [count: number, sizeBytes: number];

export interface Partition {
  name: string;
  /** In bytes from the start of its device. */
  offset: number;
  size: number;
  readOnly: boolean;
}

/** As `name` in `struct emubd_partition`, less its final zero. */
const NAME_CHARACTERS_MAX = 31;
export const SECTOR_RUNS_MAX = 64;
const PARTITIONS_MAX = 128;

export const hexAddress = (address: number): string => `0x${address.toString(16)}`;

interface Run {
  firstBlock: number;
  offset: number;
  count: number;
  size: number;
}

/** Converts between blocks and byte offsets. The first and last sizes go on past the ends, for messages about bounds. */
export class Sectors {
  readonly runs: readonly Run[];
  readonly sizeBytes: number;
  /** Whether all sectors have `eraseSize` bytes. */
  readonly even: boolean;

  constructor({
    sectors,
    eraseCount,
    eraseSize,
  }: { sectors: readonly SectorRun[]; eraseCount: number; eraseSize: number }) {
    let [firstBlock, offset] = [0, 0];
    this.runs = (sectors.length > 0 ? sectors : [[eraseCount, eraseSize]]).map(([count, size]) => {
      const run = { firstBlock, offset, count, size };
      firstBlock += count;
      offset += count * size;
      return run;
    });
    this.sizeBytes = offset;
    this.even = sectors.length === 0;
  }

  sizeOf(block: number): number {
    return this.runOf(block).size;
  }

  offsetOf(block: number): number {
    const run = this.runOf(block);
    return run.offset + (block - run.firstBlock) * run.size;
  }

  /** The block that holds the byte at an offset. */
  blockAt(offset: number): number {
    const { runs } = this;
    let index = runs.length - 1;
    while (index > 0 && runs[index].offset > offset) index--;
    return runs[index].firstBlock + Math.floor((offset - runs[index].offset) / runs[index].size);
  }

  startsSector(offset: number): boolean {
    return this.offsetOf(this.blockAt(offset)) === offset;
  }

  /** "sector 4, which goes from 0x10000 to 0x20000" */
  describeAt(offset: number): string {
    const block = this.blockAt(offset);
    return `sector ${block}, which goes from ${hexAddress(this.offsetOf(block))} to ${hexAddress(this.offsetOf(block + 1))}`;
  }

  private runOf(block: number): Run {
    const { runs } = this;
    let index = runs.length - 1;
    while (index > 0 && runs[index].firstBlock > block) index--;
    return runs[index];
  }
}

/** The first `blockCount` sectors of some runs, with neighbours of one size joined. */
export function firstSectors(runs: readonly SectorRun[], blockCount: number): SectorRun[] {
  const kept: [count: number, size: number][] = [];
  let left = blockCount;
  for (const [count, size] of runs) {
    const [taken, last] = [Math.min(count, left), kept.at(-1)];
    if (last?.[1] === size) last[0] += taken;
    else if (taken > 0) kept.push([taken, size]);
    left -= taken;
  }
  return kept;
}

export function checkName(kind: "partition" | "device", name: string): void {
  if (name.length > NAME_CHARACTERS_MAX || !/^\w[\w.-]*$/.test(name)) {
    const allowed = `up to ${NAME_CHARACTERS_MAX} letters, digits, "_", "-" and "."`;
    throw new InputError(`${kind} ${JSON.stringify(name)} has a bad name: use ${allowed}`);
  }
}

/** Refuses partitions that cannot exist. Each message starts with "partition" and the name to blame. */
export function checkPartitions(partitions: readonly Partition[], sectors: Sectors): void {
  if (partitions.length > PARTITIONS_MAX)
    throw new InputError(`there are ${partitions.length} partitions; the limit is ${PARTITIONS_MAX}`);
  for (const [index, { name, offset, size }] of partitions.entries()) {
    const refuse = (cause: string): never => {
      throw new InputError(`partition ${name} ${cause}`);
    };
    checkName("partition", name);
    if (!Number.isSafeInteger(offset) || offset < 0) refuse(`has the offset ${offset}, which must be 0 or more`);
    if (!Number.isSafeInteger(size) || size <= 0) refuse(`has the size ${size}, which must be above 0`);
    const end = offset + size;
    if (end > sectors.sizeBytes)
      refuse(`ends at ${hexAddress(end)}, past the end of the device at ${hexAddress(sectors.sizeBytes)}`);
    if (!sectors.startsSector(offset)) refuse(`starts at ${hexAddress(offset)}, inside ${sectors.describeAt(offset)}`);
    if (!sectors.startsSector(end)) refuse(`ends at ${hexAddress(end)}, inside ${sectors.describeAt(end)}`);
    for (const other of partitions.slice(0, index)) {
      const shared = Math.max(offset, other.offset);
      if (shared < Math.min(end, other.offset + other.size))
        refuse(`overlaps partition ${other.name}: both hold offset ${hexAddress(shared)}`);
    }
  }
}
