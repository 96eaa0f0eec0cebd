import { Rig } from "../../runner/rig.ts";
import type { Failure } from "../../runner/subject.ts";
import { serve } from "../../runner/workers/serve.ts";
import { CutPath } from "../../runner/workers/worker-status.ts";
import type { LoadedProgram } from "../engines/engine.ts";
import { loadWithModels } from "../model-cases/load.ts";
import { BootRecorder } from "./boot-recorder.ts";
import type { BootNote, ReplayTask } from "./task.ts";
import { writeLogger } from "./write-log.ts";

/** How many boots, at the start and at the end of a replay, are recorded at all and are recorded in full. */
const KEPT = { first: 100, last: 900 };
const DETAILED = { first: 2, last: 6 };

let loaded: LoadedProgram;

serve<ReplayTask, Failure | undefined, BootNote>(async (task, { status, note }) => {
  const { program, caseIndex, values, settings, path, cuts, lost, expectedWrites } = task;
  if (program) loaded = await loadWithModels(program);
  const rig = new Rig(loaded.subject(caseIndex), values, settings, new CutPath(status));
  status.begin(0);
  for (let done = 0; ; done++) {
    const within = ({ first, last }: typeof KEPT): boolean =>
      done < first || done > path.length - last || cuts?.includes(done + 1) === true;
    const recorder = new BootRecorder(rig, task, within(DETAILED), note);
    rig.output = recorder.print;
    const writeLog = expectedWrites && { writes: [] };
    const observers = writeLog ? [recorder, writeLogger(rig, writeLog, expectedWrites[done])] : [recorder];
    for (const observer of observers) rig.device.observe(observer);
    const end = await rig.boot({ cutAt: path[done]?.at, variant: path[done]?.variant });
    for (const observer of observers) rig.device.unobserve(observer);
    const record = recorder.finish(typeof end === "string" ? end : "failed", end !== "cut" || within(DETAILED));
    if (lost === undefined && (end !== "cut" || within(KEPT) || writeLog)) note({ ...record, writeLog });
    if (end !== "cut") return end === "finished" ? undefined : end;
    rig.path.push(path[done]);
  }
});
