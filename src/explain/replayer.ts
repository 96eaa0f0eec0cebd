// Replays test IDs on a worker, so that one which hangs or dies still leaves a record.
import { packagePath } from "../../io/package-path.ts";
import type { BootRecord, Replay, Step } from "../../reports/replay/record.ts";
import type { Job, JobSettings } from "../../runner/job.ts";
import { boardConfig } from "../../runner/plan/board.ts";
import type { Failure, Frame } from "../../runner/subject.ts";
import type { CutPoint } from "../../runner/test-id.ts";
import { Thread } from "../../runner/workers/thread.ts";
import type { Program } from "../engines/engine.ts";
import { locateFrames } from "../run/locate.ts";
import { displayPath } from "../suite/paths.ts";
import type { BootNote, Focus, ReplayTask } from "./task.ts";

const ENTRY = packagePath("dist/src/explain/worker.entry.js");
/** A boot that never stops using the device is shown as it is after this many operations. */
const LOST_EVENTS_MAX = 1_000_000;
const MESSAGE_CHARACTERS_MAX = 20_000;

export interface ReplayRequest extends Focus {
  job: Pick<Job, "case" | "values">;
  path: CutPoint[];
  timeoutSeconds: number;
}

/** Builds a replay from its boots. Equal stacks are kept once. */
class ReplayBuilder {
  readonly boots: BootRecord[] = [];
  readonly stacks: Frame[][] = [];
  private readonly indices = new Map<string, number>();

  readonly add = ({ boot, stacks }: BootNote): void => {
    const steps = new Set<Step | undefined>([boot.cut?.step, boot.firstError, boot.lastStep]);
    for (const step of [...steps, ...(boot.detail?.steps ?? [])]) {
      if (step?.stack === undefined) continue;
      const key = JSON.stringify(stacks[step.stack]);
      if (!this.indices.has(key)) this.indices.set(key, this.stacks.push(stacks[step.stack]) - 1);
      step.stack = this.indices.get(key);
    }
    this.boots.push(boot);
  };
}

/** It serves one program, and must be closed. */
export class Replayer {
  private readonly program: Program;
  private readonly settings: JobSettings;
  private readonly events = new Int32Array(new SharedArrayBuffer(4));
  private thread: Thread<ReplayTask, Failure | undefined, BootNote> | undefined;

  constructor(program: Program, settings: JobSettings) {
    this.program = program;
    this.settings = settings;
  }

  /** The frames of what this returns have no source lines until `locate` has seen it. */
  async replay(request: ReplayRequest, onBoot?: (note: BootNote) => void): Promise<Replay> {
    const { job, path } = request;
    const { boots, stacks, add } = new ReplayBuilder();
    const { thread, ended } = this.start(request, undefined, (note) => {
      onBoot?.(note);
      add(note);
    });
    const end = await ended;
    const failure =
      end.kind === "done" ? end.result : { message: end.cause, signature: end.kind, toolError: end.kind === "died" };
    if (end.kind !== "done") add(await this.recover(request, thread.status.cuts.length + 1));
    const bootCount = boots[boots.length - 1].number;
    const [device, ...others] = boardConfig(job.values, this.program.fixtures?.[job.case]?.board).devices;
    return {
      device,
      otherDevices: others.length > 0 ? others : undefined,
      cutCount: path.length,
      missedCut: path[bootCount - 1]?.at,
      bootCount,
      boots,
      stacks,
      failure: failure && { ...failure, message: failure.message.slice(0, MESSAGE_CHARACTERS_MAX) },
    };
  }

  /** Gives the frames their source lines. */
  async locate(replays: readonly Replay[]): Promise<void> {
    const { program } = this;
    for (const replay of replays) {
      const { stacks, failure } = replay;
      for (const [i, frames] of stacks.entries()) stacks[i] = await locateFrames(program, frames);
      if (failure === undefined) continue;
      failure.file &&= displayPath(failure.file);
      failure.frames = await locateFrames(program, failure.frames ?? []);
    }
  }

  async close(): Promise<void> {
    await this.thread?.stop();
  }

  private start(request: ReplayRequest, lost: ReplayTask["lost"], onNote: (note: BootNote) => void) {
    const { job, timeoutSeconds, ...rest } = request;
    const { settings, events } = this;
    const program = this.thread?.alive ? undefined : this.program;
    const thread = this.thread?.alive ? this.thread : new Thread<ReplayTask, Failure | undefined, BootNote>(ENTRY);
    this.thread = thread;
    thread.timeoutSeconds = timeoutSeconds;
    events[0] = 0;
    const task = { ...rest, program, caseIndex: job.case, values: job.values, settings, events, lost };
    return { thread, ended: thread.run(task, onNote) };
  }

  /** A worker that hung or died never sent its last boot. A second replay sends that boot just before the same point. */
  private async recover(request: ReplayRequest, number: number): Promise<BootNote> {
    const counts = { read: 0, prog: 0, erase: 0, sync: 0 };
    let recovered: BootNote = { boot: { number, end: "lost", counts, writes: 0 }, stacks: [] };
    await this.close();
    const events = Math.min(Atomics.load(this.events, 0), LOST_EVENTS_MAX);
    if (events === 0) return recovered;
    await this.start({ ...request, images: undefined }, { boot: number, events }, (note) => {
      recovered = note;
      void this.close();
    }).ended;
    await this.close();
    return recovered;
  }
}
