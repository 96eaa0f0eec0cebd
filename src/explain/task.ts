// What goes to the worker that replays an ID, and what comes back from it.
import type { BootRecord } from "../../reports/replay/record.ts";
import type { JobSettings } from "../../runner/job.ts";
import type { Frame } from "../../runner/subject.ts";
import type { CutPoint } from "../../runner/test-id.ts";
import type { Program } from "../engines/engine.ts";
import type { LoggedWrite, WriteLog } from "./write-log.ts";

/** What to keep of a replay, besides what is always kept. */
export interface Focus {
  /** Cuts, counted from 1, that are recorded in full wherever they are. Only they get images, if there are any. */
  cuts?: readonly number[];
  /** A folder for the disk before and after each cut. */
  images?: string;
  /** Keeps every boot, with a log of its writes. The list has the writes that each boot is expected to make, if known. */
  expectedWrites?: readonly (readonly LoggedWrite[] | undefined)[];
}

export interface ReplayTask extends Focus {
  /** Absent if the worker has it already. */
  program?: Program;
  caseIndex: number;
  values: bigint[];
  path: CutPoint[];
  settings: JobSettings;
  /** Shared: how many operations and prints the running boot has made. It outlives a worker that hangs. */
  events: Int32Array;
  /** A boot that is known to hang. It is reported as it is after that many events, and nothing else is. */
  lost?: { boot: number; events: number };
}

/** Sent at the end of each boot. Its steps refer to `stacks`. */
export interface BootNote {
  boot: BootRecord;
  stacks: Frame[][];
  writeLog?: WriteLog;
}
