// What the debuggers of all engines share.
import { printable } from "../../reports/wording.ts";
import { Rig } from "../../runner/rig.ts";
import type { Subject } from "../../runner/subject.ts";
import type { LoadedProgram, Program } from "../engines/engine.ts";
import { loadProgram } from "../engines/load-program.ts";
import type { SuiteCase } from "../suite/suite.ts";
import type { RecordedBoot, ReplayPlan } from "./recording.ts";
import type { StopPlan } from "./stops.ts";

export interface DebuggerOptions {
  /** gdb or lldb, with any flags of its own. */
  debuggerCommand?: string;
  /** Leaves starting the debugger to an editor. */
  wait?: boolean;
  /** The inspector's. */
  port?: number;
}

export interface Session<Built extends Program> extends DebuggerOptions {
  program: Built;
  testCase: SuiteCase;
  replay: ReplayPlan;
  boots: readonly RecordedBoot[];
  stopPlan: StopPlan;
}

/** Standard output belongs to the case and to the debugger. */
export function say(text: string): void {
  console.error(printable(text));
}

/** A rig, and the way back to the start of the first boot that is debugged. */
export interface StagedRig {
  rig: Rig;
  rewind(): void;
}

/** Runs the boots that come before the debugger's first. */
export async function stageRig({ program, replay, stopPlan }: Session<Program>, subject: Subject): Promise<StagedRig> {
  // The setup runs outside the debugger.
  if (program.fixtures?.[replay.caseIndex])
    subject.fixture ??= (await loadProgram(program)).subject(replay.caseIndex).fixture;
  const plain: LoadedProgram = { subject: () => subject };
  const loaded = program.fuzz ? await (await import("../model-cases/drive.ts")).driveFuzzCases(program, plain) : plain;
  const rig = new Rig(loaded.subject(replay.caseIndex), replay.values, replay.settings);
  for (const cut of replay.cuts.slice(0, stopPlan.firstBoot)) {
    if ((await rig.boot({ cutAt: cut.at, variant: cut.variant })) !== "cut")
      say(`Boot ${rig.boots} did not reach its cut this time: the case is not deterministic.`);
    rig.path.push(cut);
  }
  const { store } = rig.device.medium;
  const start = store.snapshot();
  return {
    rig,
    rewind() {
      store.restore(start);
      rig.path.truncate(stopPlan.firstBoot);
    },
  };
}
