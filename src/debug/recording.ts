// What a debugger needs to know of a replay before it starts: how each boot ends, and what it writes.
import { describeOperation } from "../../emubd/observer.ts";
import type { JobSettings } from "../../runner/job.ts";
import type { Failure, Frame } from "../../runner/subject.ts";
import type { CutPoint } from "../../runner/test-id.ts";
import type { Program } from "../engines/engine.ts";
import { Replayer } from "../explain/replayer.ts";
import type { BootNote } from "../explain/task.ts";
import type { WriteLog } from "../explain/write-log.ts";

/** All that a replay needs beside a program. */
export interface ReplayPlan {
  caseIndex: number;
  values: bigint[];
  cuts: CutPoint[];
  settings: JobSettings;
}

export interface RecordedBoot extends WriteLog {
  /** It finished if it has neither of these. */
  cut?: { operation: string; frames: Frame[] };
  failure?: Failure;
  hung?: boolean;
}

export async function record(
  program: Program,
  { caseIndex, values, cuts, settings }: ReplayPlan,
  timeoutSeconds: number,
  expected: readonly RecordedBoot[] = [],
): Promise<RecordedBoot[]> {
  const boots: RecordedBoot[] = [];
  const onBoot = ({ boot: { cut }, stacks, writeLog = { writes: [] } }: BootNote): void => {
    const frames = stacks[cut?.step.stack ?? -1] ?? [];
    boots.push({ ...writeLog, cut: cut && { operation: describeOperation(cut.step), frames } });
  };
  const expectedWrites = expected.map(({ hung, writes }) => (hung ? undefined : writes));
  const request = { job: { case: caseIndex, values }, path: cuts, timeoutSeconds, expectedWrites };
  const replayer = new Replayer(program, settings);
  const { failure, bootCount } = await replayer.replay(request, onBoot).finally(() => replayer.close());
  if (bootCount > boots.length) boots.push({ writes: [], hung: true });
  boots[bootCount - 1].failure = failure;
  return boots;
}
