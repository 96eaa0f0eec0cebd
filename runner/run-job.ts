// Runs one job in this thread, under whichever schedule it has.
import { OPERATION_KINDS } from "../emubd/config.ts";
import { takeTurn } from "./budget/turn.ts";
import { isCutShort, type Job, type Outcome } from "./job.ts";
import { DEVICE_SLOTS, Slot } from "./plan/defines.ts";
import { cutsPower } from "./plan/schedule.ts";
import type { Rig } from "./rig.ts";
import { type SearchHooks, search } from "./search/search.ts";
import { drawCuts, replayCuts } from "./sequence.ts";

/** Connects the job's subject to a new device, for these values of the defines. */
export type RigMaker = (values: readonly bigint[]) => Rig;

/** The values of a permutation in which the nth operation of a kind fails. */
export function withIoError(values: readonly bigint[], kind: number, at: number): bigint[] {
  return values.with(Slot.IO_ERROR_OP, BigInt(kind)).with(Slot.IO_ERROR_AT, BigInt(at));
}

async function sweepIoErrors(job: Job, makeRig: RigMaker): Promise<Outcome> {
  const counts = OPERATION_KINDS.map(() => 0);
  const clean = makeRig(job.values);
  clean.device.observe({ onOperation: ({ kind }) => void counts[OPERATION_KINDS.indexOf(kind)]++ });
  const outcome: Outcome = { cuts: 0, boots: 1, failure: await replayCuts(clean, []) };
  for (const [kind, count] of counts.entries()) {
    for (let at = 1; at <= count && outcome.failure === undefined; at++) {
      const rig = makeRig(withIoError(job.values, kind, at));
      rig.path.status?.setIoError(kind, at);
      const failure = await replayCuts(rig, []);
      outcome.boots++;
      outcome.failure = failure && { ...failure, ioError: [kind, at] };
    }
  }
  return outcome;
}

async function runSchedule(rig: Rig, job: Job, hooks: SearchHooks): Promise<Outcome> {
  const { schedule } = job;
  if (schedule.kind === "search") return search(rig, job, schedule.depth, hooks);
  let failure: Outcome["failure"];
  if (schedule.kind === "linear") failure = await drawCuts(rig, (done) => done + 1, true);
  else if (schedule.kind === "log") failure = await drawCuts(rig, (done) => 2 ** done, false);
  else if (schedule.kind === "list") failure = await drawCuts(rig, (done) => schedule.cuts[done] ?? 0, false);
  else failure = await replayCuts(rig, schedule.kind === "replay" ? schedule.cuts : []);
  return { cuts: rig.path.cuts.length, boots: rig.boots, failure, traffic: rig.meter.traffic };
}

export async function runJob(job: Job, makeRig: RigMaker, hooks: SearchHooks = {}): Promise<Outcome> {
  if (job.schedule.kind === "io") return sweepIoErrors(job, makeRig);
  const rig = makeRig(job.values);
  if (job.turn && job.schedule.kind === "search") return takeTurn(rig, job.turn, job.schedule.depth, hooks.family);
  const outcome = await runSchedule(rig, job, hooks);
  if (rig.warnings.size > 0) outcome.warnings = [...rig.warnings];
  const whole = !job.part && !job.resume && !isCutShort(outcome.search);
  if (outcome.failure === undefined && whole && rig.settings.reuse) {
    rig.dependOn(DEVICE_SLOTS);
    if (cutsPower(job.schedule)) rig.dependOn([Slot.POWERLOSS_BEHAVIOR]);
    outcome.slotsRead = [...rig.slotsRead].sort((a, b) => a - b);
  }
  return outcome;
}
