// Everything that a run needs before its first test: the selection, the built suites and the settings.

import { availableParallelism } from "node:os";
import { IMAGE_BYTES_MAX } from "../../emubd/device.ts";
import { readBytes } from "../../io/files.ts";
import { DEFAULT_SETTINGS, type JobSettings } from "../../runner/job.ts";
import { builderOf } from "../engines/build-programs.ts";
import type { BuildOptions, Program } from "../engines/engine.ts";
import { buildWithModels } from "../model-cases/build.ts";
import type { RunOptions } from "./options.ts";
import { type Selected, type SelectedSuite, select } from "./select.ts";

export interface PreparedRun extends Selected {
  /** In the order of `suites`. */
  programs: Program[];
  settings: JobSettings;
  threads: number;
}

function buildOptions({ cc, native, coverage, onCompile, threads = availableParallelism() }: RunOptions): BuildOptions {
  return { cc, native, coverage, onCompile, threads };
}

/** Lets each suite evaluate its C expressions. That is always done in WebAssembly, so that IDs are the same. */
export async function attachEvaluators(
  suites: readonly SelectedSuite[],
  options: RunOptions,
  programs: Program[] = [],
): Promise<void> {
  const needy = suites.filter(({ expressions }) => expressions.length > 0);
  const lacking = needy.filter(({ index }) => programs[index]?.engine !== "wasm");
  const cc = options.native ? undefined : options.cc;
  const built = await buildWithModels(lacking, { ...buildOptions(options), cc, native: undefined });
  for (const suite of needy) {
    suite.evaluator.foreign = (await builderOf("wasm")).evaluator?.(
      built[lacking.indexOf(suite)] ?? programs[suite.index],
    );
  }
}

export async function prepareRun(options: RunOptions, selected: Selected = select(options)): Promise<PreparedRun> {
  const watched = [options.disk, options.trace, options.stdout].some((file) => file !== undefined);
  const threads = watched ? 1 : (options.threads ?? availableParallelism());
  const settings: JobSettings = {
    operationBudget: options.operationBudget ?? DEFAULT_SETTINGS.operationBudget,
    prune: options.prune ?? true,
    reuse: (options.prune ?? true) && !watched,
    shrink: options.shrink ?? true,
    variantLimit: options.variantLimit ?? DEFAULT_SETTINGS.variantLimit,
    timeSeconds: options.timeSeconds ?? DEFAULT_SETTINGS.timeSeconds,
    statesMax: options.statesMax ?? DEFAULT_SETTINGS.statesMax,
    memoryBytes: options.memoryBytes === undefined ? DEFAULT_SETTINGS.memoryBytes : options.memoryBytes / threads,
    image: options.image === undefined ? undefined : readBytes(options.image, IMAGE_BYTES_MAX),
  };
  const programs = await buildWithModels(selected.suites, buildOptions(options));
  await attachEvaluators(selected.suites, options, programs);
  return { ...selected, programs, settings, threads };
}
