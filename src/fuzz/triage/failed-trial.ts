// Turns a run that failed into what is reported: a profile to name the bug by, and a script.

import { basename } from "node:path";
import type { PowerLossBehavior } from "../../../emubd/config.ts";
import { describeOperation as describeWrite, isPause } from "../../../emubd/observer.ts";
import { VIOLATION_PREFIX } from "../../../runner/bugs/bug-data.ts";
import type { Failure } from "../../../runner/subject.ts";
import type { AnyModel } from "../../models/model.ts";
import { Code, wasRefused } from "../../models/progress.ts";
import { traitsOf } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { faultOf, hasBadBlocks } from "../trials/configuration.ts";
import { allCuts, type FailedTrial, type Profile, type Trial } from "../trials/trial.ts";
import type { TrialRun, TrialSoFar } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import { PLACED_SYMPTOM } from "./names.ts";
import { fillPercentAfter, scriptOf, stepsThatMatter } from "./script.ts";

const FAULT_CONDITIONS: Partial<Record<PowerLossBehavior, string>> = {
  NOOP: "cut",
  BEFORE: "cut",
  OOO: "reordered",
  REORDER: "reordered",
};

const slug = (text: string): string => (text.toLowerCase().match(/[a-z0-9]+/g) ?? []).slice(0, 6).join("-");

function symptomOf({ signature, message, file, line }: Failure): string {
  if (signature.startsWith(VIOLATION_PREFIX)) return signature.slice(VIOLATION_PREFIX.length);
  if (message.startsWith("hang")) return "hang";
  if (file !== undefined && line !== undefined) return `${PLACED_SYMPTOM}${slug(basename(file))}-${line}`;
  // A broken rule of the flash reads "prog of 4 bytes at block 1, offset 0: the range is not erased: ...".
  const [first, rule] = signature.split(": ");
  return slug((/^(read|prog|erase) of/.test(first) ? rule : signature).replace(/\(.*|\bthe /g, "")) || "failure";
}

export function codeOf({ session }: TrialRun, index: number): number {
  return session.progress?.codes[index] ?? (session.refusing ? Code.refused : Code.inFlight);
}

function conditionsOf(trial: Trial, refused: boolean): string[] {
  const { length } = allCuts(trial);
  const fault = faultOf(trial.defines);

  return [
    length > 0 && (FAULT_CONDITIONS[fault] ?? fault.toLowerCase()),
    length > 1 && "second-cut",
    hasBadBlocks(trial.defines) && "bad-blocks",
    refused && "full",
  ].filter((condition) => condition !== false);
}

export function profileOf(model: AnyModel, run: TrialRun): Profile {
  const { trial, session } = run;
  const codes = trial.steps.map((_, index) => codeOf(run, index));
  const states = session.progress?.states();
  const traits = new Set(
    trial.steps.flatMap(({ operation }, index) => {
      const state = states?.next().value;
      return codes[index] === Code.skipped ? [] : traitsOf(model, state, operation);
    }),
  );
  const hazards = (model.hazards ?? []).filter((hazard) => traits.delete(hazard));
  const conditions = conditionsOf(trial, codes.some(wasRefused));
  return { symptom: symptomOf(run.failure as Failure), conditions, traits: [...traits].sort(), hazards };
}

/** It has no script yet. */
export function failedTrialOf(model: AnyModel, space: Space, run: TrialRun): FailedTrial {
  const { message, signature, file, line, frames, victims, toolError } = run.failure as Failure;
  const profile = profileOf(model, run);
  const { defines, faults } = space.bases[run.trial.base];
  const drawn = (name: string): number | undefined => {
    const isDrawn =
      name === "POWERLOSS_BEHAVIOR" ? faults.length > 1 && run.cuts.length > 0 : defines[name] === undefined;
    return isDrawn && name in run.trial.defines ? Number(run.trial.defines[name]) : undefined;
  };
  return {
    trial: run.trial,
    failure: { message, signature, file, line, frames, victims, toolError },
    profile: { ...profile, trigger: model.trigger?.(drawn, profile.traits) },
    cuts: run.cuts.map(({ at, variant }) => ({ at, variant: String(variant) })),
    script: [],
  };
}

/** A trial that never came back, from what its worker said on the way. */
export function fatalTrial(model: AnyModel, { trial, cuts }: TrialSoFar): FailedTrial {
  return {
    trial,
    failure: { message: "", signature: "fatal" },
    profile: { symptom: "hang", conditions: [], traits: [], hazards: [] },
    cuts: cuts.map(({ at, variant }) => ({ at, variant: String(variant) })),
    script: scriptOf(model, trial),
    fatal: true,
  };
}

/** Runs a failed trial once more, to say in its script what each cut did. */
export async function describeRun(runner: TrialRunner, run: TrialRun): Promise<string[]> {
  const { trial, failure } = run;
  const cuts: string[] = [];
  await runner.replay(trial, {
    observer: {
      onCut({ operation, damage }) {
        const harm = damage();
        const harmless = harm === "it completed" || (isPause(operation) && harm === "it had not begun");
        cuts.push(isPause(operation) ? (harmless ? "" : harm) : `${describeWrite(operation)}; ${harm}`);
      },
    },
  });
  const shown = stepsThatMatter(runner.model, trial, failure?.message ?? "");
  const fillPercent = shown && (await fillPercentAfter(runner, trial, Math.min(...shown)));
  return scriptOf(runner.model, trial, {
    codes: trial.steps.map((_, index) => codeOf(run, index)),
    cuts,
    shown,
    fillPercent,
  });
}
