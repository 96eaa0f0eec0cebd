// The runner's worker, which also takes call stacks or counts lines.
import type { Job, SearchProgress } from "../../runner/job.ts";
import { cutsPower } from "../../runner/plan/schedule.ts";
import { serve } from "../../runner/workers/serve.ts";
import { type Task, TaskHandler, type TaskResult } from "../../runner/workers/tasks.ts";
import type { Coverage } from "../engines/coverage.ts";
import type { Program } from "../engines/engine.ts";
import { loadWithModels } from "../model-cases/load.ts";
import type { ProbedOutcome, ProbeOptions } from "./probe.ts";
import { StackSampler } from "./stack-sampler.ts";

let coverage: Coverage | undefined;
/** Of the task in hand. */
let counts: ProbedOutcome["counts"];
let samplers = new Map<Job, StackSampler[]>();

function takeCounts({ schedule }: Job): void {
  if (coverage === undefined) return;
  const { length } = coverage.counts;
  counts ??= { uncut: new Float64Array(length), cut: new Float64Array(length) };
  const isCut = schedule.kind === "replay" ? schedule.cuts.length > 0 : cutsPower(schedule);
  const [from, to] = [coverage.counts, isCut ? counts.cut : counts.uncut];
  for (let site = 0; site < length; site++) to[site] += from[site];
  from.fill(0);
}

const handler = new TaskHandler<Program, ProbeOptions>({
  load(program) {
    coverage = program.coverage;
    return loadWithModels(program);
  },
  attach(rig, job, { stacks }, purpose) {
    if (purpose !== "run") return undefined;
    if (stacks !== undefined) {
      const sampler = new StackSampler(rig, stacks, job.index);
      rig.device.observe(sampler);
      samplers.set(job, [...(samplers.get(job) ?? []), sampler]);
    }
    return () => takeCounts(job);
  },
});

serve<Task<Program, ProbeOptions>, TaskResult, SearchProgress>(async (task, context) => {
  // A search stays on one thread, since which boots a helper runs is a matter of timing.
  const request = task.request.kind === "jobs" ? { ...task.request, board: undefined } : task.request;
  coverage?.counts.fill(0);
  [counts, samplers] = [undefined, new Map()];
  const result = await handler.handle(
    { ...task, request: request.kind === "help" ? { kind: "jobs", jobs: [] } : request },
    context,
  );
  if (request.kind !== "jobs") return result;
  const outcomes = result.outcomes?.map(
    (outcome, i): ProbedOutcome => ({
      ...outcome,
      stacks: samplers.get(request.jobs[i])?.flatMap((sampler) => sampler.stacks()),
      counts: i === 0 ? counts : undefined,
    }),
  );
  return { outcomes };
});
