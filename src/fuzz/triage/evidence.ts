// Gathers what the cause of a failing trial is made from: its window, or else the code that only it reaches.

import { contentHash } from "../../../io/cache.ts";
import { type Evidence, VIOLATION_PREFIX, type WriteSite } from "../../../runner/bugs/bug-data.ts";
import { type FoundWindow, findWindow, lastCutSite, timedWindow } from "../../../runner/bugs/window.ts";
import { stackKey } from "../../../runner/bugs/write-sites.ts";
import type { Rig } from "../../../runner/rig.ts";
import type { Failure } from "../../../runner/subject.ts";
import { Session } from "../../model-cases/session.ts";
import { listedScript } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { faultOf } from "../trials/configuration.ts";
import { allCuts, type Cut, cutsAt, type Trial } from "../trials/trial.ts";
import { quickHangLimit, type TrialRun, type TrialSoFar } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import { profileOf } from "./failed-trial.ts";
import { suspectOf } from "./suspect.ts";

/** Fewer than a search tries, since every failure that is shrunk has its window scanned. */
const WINDOW_VARIANTS = 16;

/** Whether a cut does nothing but clear the RAM. */
const isReboot = ({ at, variant }: Cut, { defines }: Trial): boolean =>
  at === 0 && variant === undefined && faultOf(defines) !== "OOO";

/** The boot of the last cut that is more than a reboot, counted from 1. It is 0 if there is none. */
export const lastDamagedBoot = (trial: Trial): number =>
  1 + allCuts(trial).findLastIndex((cut) => !isReboot(cut, trial));

/** Whether a trial failed as it recovered from a cut that was more than a reboot. */
export function failsInRecovery(trial: Trial): boolean {
  const cut = cutsAt(trial, trial.steps.length - 1).at(-1);
  return cut !== undefined && !isReboot(cut, trial);
}

/** A rig on which the trial's cuts are those of a test ID. */
function rigOf(runner: TrialRunner, { defines, steps }: Trial): Rig {
  const script = listedScript(steps.map(({ operation }) => operation));
  const settings = { variantLimit: WINDOW_VARIANTS, operationBudget: quickHangLimit(steps.length) };
  const session = new Session(runner.model, () => script);
  return runner.rig(defines, () => session, settings);
}

export function cutSiteOf(runner: TrialRunner, { trial, cuts }: TrialSoFar): Promise<WriteSite | undefined> {
  return lastCutSite(rigOf(runner, trial), cuts);
}

/** Lets the triage see a new bug without shrinking each failure. */
export async function cutSiteKey(runner: TrialRunner, run: TrialSoFar): Promise<string | undefined> {
  const site = failsInRecovery(run.trial) ? await cutSiteOf(runner, run) : undefined;
  return site?.frames.length ? contentHash([site.kind, stackKey(site.frames)]).slice(0, 12) : undefined;
}

export function windowOf(runner: TrialRunner, run: TrialRun, wholeBoot: boolean): Promise<FoundWindow | undefined> {
  return findWindow(rigOf(runner, run.trial), run.failure as Failure, run.cuts, wholeBoot);
}

/** A failure that shows only after a further reboot has no window to scan, so its cut stands for one. */
async function windowOfEarlierCut(runner: TrialRunner, run: TrialRun, boot: number): Promise<Evidence["window"]> {
  const from = await cutSiteOf(runner, { trial: run.trial, cuts: run.cuts.slice(0, boot) });
  if (from === undefined) return undefined;
  const { at } = from;
  return {
    boot,
    writeCount: at,
    from,
    tried: [at, at],
    triedCuts: 0,
    failingCuts: 1,
    unsafe: [[at, at]],
    otherwiseUnsafe: [],
  };
}

/** The run should be shrunk. `wholeBoot` is as in `findWindow`. */
export async function evidenceOf(
  runner: TrialRunner,
  space: Space,
  run: TrialRun,
  wholeBoot: boolean,
): Promise<Pick<Evidence, "window" | "suspect" | "needs">> {
  const { trial, cuts, failure } = run;
  const { conditions, traits, hazards } = profileOf(runner.model, run);
  // Such a bug is known by its hazard alone.
  if (hazards.length > 0) return {};
  // An assertion or a crash says itself where the code went wrong.
  const needs = failure?.signature.startsWith(VIOLATION_PREFIX) ? [...conditions, ...traits] : undefined;
  const boot = lastDamagedBoot(trial);
  if (boot > 0) {
    const window =
      boot === cuts.length
        ? (await windowOf(runner, run, wholeBoot))?.window
        : await windowOfEarlierCut(runner, run, boot);
    if (window) return { window: timedWindow(window, space.bases[trial.base]?.timing), needs };
  }
  const suspect = await suspectOf(runner, trial, "all");
  return { suspect: suspect && [suspect], needs };
}
