// What happened, boot by boot, when a test ID was replayed. It is plain JSON, of bounded size whatever the case does.
import type { DeviceConfig, OperationKind } from "../../emubd/config.ts";
import type { Operation } from "../../emubd/observer.ts";
import type { Failure, Frame } from "../../runner/subject.ts";

export const ROW_BYTES = 16;

/** One operation, a run of reads, or a reboot. */
export interface Step extends Omit<Operation, "kind"> {
  kind: OperationKind | "reboot";
  /** Set for a run of reads. Its offset and size then span them all. */
  times?: number;
  /** Set for a run of reads from several blocks, whose block, offset and size then mean nothing. */
  scattered?: boolean;
  /** Which prog or erase of its boot this is, as a test ID counts them. */
  write?: number;
  /** An index into `Replay.stacks`. */
  stack?: number;
}

/** Up to `ROW_BYTES` of a block, in hex. */
export interface ByteRow {
  offset: number;
  before: string;
  after: string;
  /** What the write would have left if it had completed. Absent outside its range. */
  asked?: string;
}

export interface BlockChange {
  block: number;
  /** As in an operation. */
  device?: string;
  changedBytes: number;
  /** The most telling first. */
  rows: ByteRow[];
}

export interface CutRecord {
  step: Step & Operation;
  /** In decimal. */
  variant: string;
  damage: string;
  /** The files that hold the disk just before and just after. */
  images?: [before: string, after: string];
}

export type BlockUse = [block: number, reads: number, progs: number, erases: number];

export interface BootDetail {
  /** The last of the boot's steps, and how many operations came before them. */
  steps: Step[];
  earlierOperations: number;
  /** These two count the blocks of all devices in one row, the main one's first. */
  blocks: BlockUse[];
  /** The ranges of blocks that held data when the boot began. */
  filledBlocks: [first: number, last: number][];
  /** Whether either list of blocks lacks some. */
  moreBlocks: boolean;
  /** The block of the write that was cut, and then others that the cut changed. */
  changes: BlockChange[];
  changedBlocks: number;
  /** The start of the ledger at the cut, in hex, and its size without its trailing zeros. */
  ledger?: { start: string; size: number };
  /** The end of what the boot printed. */
  output: string;
}

export interface BootRecord {
  /** Counted from 1. */
  number: number;
  /** A boot is `lost` if it hung or ended its worker. */
  end: "cut" | "finished" | "failed" | "lost";
  counts: Record<OperationKind, number>;
  /** The code started again this often with the power still on. Absent if it never did. */
  reboots?: number;
  /** The places at which a cut could have come. */
  writes: number;
  cut?: CutRecord;
  /** The first operation that returned an error. */
  firstError?: Step;
  /** The last operation of a boot that was lost. */
  lastStep?: Step;
  detail?: BootDetail;
}

export interface Replay {
  device: DeviceConfig;
  /** The other devices on the board. Absent if there are none. */
  otherDevices?: DeviceConfig[];
  /** How many cuts the ID has, and the write of the first that was not reached. */
  cutCount: number;
  missedCut?: number;
  bootCount: number;
  /** In order. A very long replay lacks some in the middle, and only a few have their detail. */
  boots: BootRecord[];
  /** Innermost frame first. */
  stacks: Frame[][];
  failure?: Failure;
}
