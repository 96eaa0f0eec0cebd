import { crc32 } from "../../emubd/crc32.ts";
import { isPause, type Operation, PAUSE_WORDS } from "../../emubd/observer.ts";
import { nameOperation } from "../../emubd/rules.ts";
import { Rig } from "../../runner/rig.ts";
import { replayCuts } from "../../runner/sequence.ts";
import { CutPath } from "../../runner/workers/beacon.ts";
import { serve } from "../../runner/workers/serve.ts";
import { loadProgram } from "../engines/load-program.ts";
import type { RecordedBoot, RecordedWrite, RecordingTask } from "./recording.ts";

const WRITES_MAX = 200_000;

const inWords = ({ kind, block, offset, size }: Operation): string =>
  isPause({ kind, size }) ? `the gap ${PAUSE_WORDS}` : nameOperation(kind, block, offset, size);

serve<RecordingTask, void, RecordedBoot>(async (task, { beacon, note }) => {
  const subject = (await loadProgram(task.program)).subject(task.caseIndex);
  const rig = new Rig(subject, task.values, task.settings, new CutPath(beacon));
  let boot: RecordedBoot = { writes: [] };
  rig.device.observe({
    onOperation(operation) {
      const { kind, block, offset, size } = operation;
      if (kind === "read" || kind === "sync" || boot.writes.length === WRITES_MAX) return;
      const write: RecordedWrite = [inWords(operation), crc32(rig.device.peek(block).subarray(offset, offset + size))];
      const index = boot.writes.push(write) - 1;
      const expected = task.expected?.[rig.path.cuts.length];
      if (expected && !expected.hung && String(expected.writes[index]) !== String(write))
        boot.departure ??= { index, frames: subject.frames(new Error()) };
    },
    onCut({ operation }) {
      note({ ...boot, cut: { operation: inWords(operation), frames: subject.frames(new Error()) } });
      boot = { writes: [] };
    },
  });
  beacon.begin(0);
  note(await replayCuts(rig, task.cuts).then((failure) => ({ ...boot, failure })));
});
