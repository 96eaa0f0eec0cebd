// A trial is one workload with its cuts, on one configuration. It is plain JSON.
import type { Evidence } from "../../../runner/bugs/bug-data.ts";
import type { CutPoint } from "../../../runner/test-id.ts";
import type { Operation } from "../../models/model.ts";
import type { Defines } from "./configuration.ts";

export interface Cut {
  /** The prog or erase, counted from the start of the operation or the mount. 0 is after it has returned. */
  at: number;
  /** In decimal. Absent for a write that completed. */
  variant?: string;
}

/** Cuts belong to an operation, and so stay in place when others are taken out. */
export interface Step {
  operation: Operation;
  /** The first is in the operation, and each other in the recovery from the one before. */
  cuts: Cut[];
}

export interface Trial {
  /** The index of the base that its defines come from. */
  base: number;
  defines: Defines;
  /** Cuts in the first mount. */
  mountCuts: Cut[];
  steps: Step[];
}

/** What a bug is named after. */
export interface Profile {
  symptom: string;
  /** What had to happen to the device: `cut`, `torn`, `full` and the like. */
  conditions: string[];
  traits: string[];
  hazards: string[];
  /** As the model names it. */
  trigger?: string;
}

export interface FailedTrial {
  /** The number of the workload that found it. */
  workload?: number;
  trial: Trial;
  failure: Evidence;
  profile: Profile;
  /** The cuts as a test ID counts them. */
  cuts: { at: number; variant: string }[];
  /** If it failed as it recovered from a cut: a hash of the stack of the write that was cut. */
  cutSite?: string;
  /** The trial, for people. */
  script: string[];
  /** Its failure has all that a cause is made from. */
  examined?: boolean;
  /** Set on a note that leaves out its long trial. */
  noteNumber?: number;
  /** It hung or killed its worker. */
  fatal?: boolean;
  /** It did not fail the same way when it was run again. */
  flaky?: boolean;
  /** The conformance script that it is. */
  conformance?: string;
}

export interface Totals {
  workloads: number;
  /** Those whose drawn configuration the store could not format. They are not counted as workloads. */
  unfit: number;
  failing: number;
  operations: number;
  /** The operations that were acknowledged and changed something. */
  changes: number;
  refused: number;
  cuts: number;
  /** The cuts that were followed by a boot. The others were pruned, since they left what an earlier one did. */
  recoveries: number;
  boots: number;
  /** Cuts that failed their quick check, but passed when they were replayed. */
  unconfirmed: number;
}

export function noTotals(): Totals {
  const workloads = { workloads: 0, unfit: 0, failing: 0, operations: 0, changes: 0, refused: 0 };
  return { ...workloads, cuts: 0, recoveries: 0, boots: 0, unconfirmed: 0 };
}

export function addTotals(sum: Totals, more: Partial<Totals>): void {
  for (const [name, count] of Object.entries(more)) sum[name as keyof Totals] += count;
}

export function newTrial({ base, defines }: Pick<Trial, "base" | "defines">): Trial {
  return { base, defines, mountCuts: [], steps: [] };
}

export function allCuts({ mountCuts, steps }: Trial): Cut[] {
  return [...mountCuts, ...steps.flatMap(({ cuts }) => cuts)];
}

export function cutPoints(cuts: FailedTrial["cuts"]): CutPoint[] {
  return cuts.map(({ at, variant }) => ({ at, variant: BigInt(variant) }));
}

export const withSteps = (trial: Trial, steps: Step[]): Trial => ({ ...trial, steps });

/** Index -1 is the first mount. */
export function cutsAt(trial: Trial, index: number): Cut[] {
  return (index === -1 ? trial.mountCuts : trial.steps[index]?.cuts) ?? [];
}

export function withCuts(trial: Trial, index: number, cuts: Cut[]): Trial {
  return index === -1
    ? { ...trial, mountCuts: cuts }
    : withSteps(trial, trial.steps.with(index, { ...trial.steps[index], cuts }));
}

export function withoutCuts(trial: Trial, from: number, to: number): Trial {
  const steps = trial.steps.map((step, index) => (index >= from && index < to ? { ...step, cuts: [] } : step));
  return { ...trial, mountCuts: from < 0 ? [] : trial.mountCuts, steps };
}
