// Everything that a run needs before its first test: the selection, the built suites and the settings.

import { availableParallelism } from "node:os";
import { DEFAULT_SETTINGS, type JobSettings } from "../../runner/job.ts";
import type { Program } from "../engines/engine.ts";
import { buildSuites } from "./build-suites.ts";
import type { RunOptions } from "./options.ts";
import { type Selected, select } from "./select.ts";

export interface PreparedRun extends Selected {
  /** In the order of `suites`, where a suite stands once for each of its programs. */
  programs: Program[];
  settings: JobSettings;
  threads: number;
}

export async function prepareRun(options: RunOptions, selected: Selected = select(options)): Promise<PreparedRun> {
  const watched = [options.disk, options.trace, options.stdout].some((file) => file !== undefined);
  const threads = watched ? 1 : (options.threads ?? availableParallelism());
  const settings: JobSettings = {
    operationBudget: options.operationBudget ?? DEFAULT_SETTINGS.operationBudget,
    prune: options.prune ?? true,
    reuse: (options.prune ?? true) && !watched,
    shrink: options.shrink ?? true,
    allBugs: options.allBugs === true || options.known !== undefined,
    variantLimit: options.variantLimit ?? DEFAULT_SETTINGS.variantLimit,
    timeSeconds: options.timeSeconds ?? DEFAULT_SETTINGS.timeSeconds,
    statesMax: options.statesMax ?? DEFAULT_SETTINGS.statesMax,
    memoryBytes: options.memoryBytes === undefined ? DEFAULT_SETTINGS.memoryBytes : options.memoryBytes / threads,
    image: options.image === undefined ? undefined : (await import("../image/read-image.ts")).readImage(options.image),
  };
  return { ...selected, ...(await buildSuites(selected, options)), settings, threads };
}
