// From the words of a command line to the record of one test ID's replay.

import { relative } from "node:path";
import { Sectors } from "../../emubd/layout.ts";
import { makeFolder, withFile } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import type { Replay } from "../../reports/replay/record.ts";
import { count } from "../../reports/wording.ts";
import { describeFailure, describeResult, isExpected } from "../../runner/describe-result.ts";
import { boardConfig } from "../../runner/plan/board.ts";
import { type PlanEntry, planJobs } from "../../runner/plan/plan.ts";
import type { RunResult } from "../../runner/results.ts";
import type { CutPoint } from "../../runner/test-id.ts";
import type { RunOptions } from "../run/options.ts";
import type { PreparedRun } from "../run/prepare.ts";
import { DEFAULT_TIMEOUT_SECONDS, nothingSelected } from "../run/run-prepared.ts";
import type { Selected, SelectedCase } from "../run/select.ts";
import { Replayer } from "./replayer.ts";
import type { Focus } from "./task.ts";

export interface Explanation {
  result: RunResult;
  replay: Replay;
}

const CHOICES_SHOWN = 5;
const IMAGES_BYTES_MAX = 4 * 2 ** 30;

/** The ID's own cuts, or else those that the case has saved, as a fuzz regression does. */
function cutsOf({ cuts, schedules }: SelectedCase, given: boolean): CutPoint[] {
  if (cuts !== undefined) return cuts;
  const [first] = schedules;
  if (given && (schedules.length > 1 || !["none", "replay"].includes(first.kind))) {
    throw new InputError(
      `explain replays one sequence of cuts, which -P${schedules.map(({ name }) => name)} is not; brownout run prints the ID of a failure with its cuts`,
    );
  }
  return first.kind === "replay" ? first.cuts : [];
}

/** The one run that is selected, with its cuts. */
export function soleRun(selected: Selected, options: RunOptions): { entry: PlanEntry; path: CutPoint[] } {
  const given = (options.schedules?.length ?? 0) > 0;
  const selections = selected.selections.map((selection) => ({ ...selection, cuts: cutsOf(selection, given) }));
  const entries: PlanEntry[] = [];
  let skipped = 0;
  for (const entry of planJobs(selections, selected.planOptions)) {
    if (entry.skipped) skipped++;
    else if (entries.push(entry) > CHOICES_SHOWN) break;
  }
  if (entries.length === 0) throw nothingSelected(selected, skipped);
  if (entries.length === 1) return { entry: entries[0], path: entries[0].selection.cuts ?? [] };
  const choices = entries.map(({ job, selection, geometry }, i) =>
    i === CHOICES_SHOWN ? "  ..." : `  ${selection.suite.file} ${job.id}${geometry ? ` (${geometry.name})` : ""}`,
  );
  const advice =
    "explain takes one test ID, and this selects several runs; give a whole ID, or narrow it with -D and -G";
  throw new InputError([`${advice}:`, ...choices].join("\n"));
}

function prepareFocus({ cuts, images }: Focus, { job, selection }: PlanEntry, path: readonly CutPoint[]): void {
  const beyond = cuts?.find((cut) => cut > path.length);
  if (beyond !== undefined) throw new InputError(`--cut ${beyond}: the ID has ${count(path.length, "cut")}`);
  if (images === undefined) return;
  const { devices } = boardConfig(job.values, selection.testCase.board);
  const bytes = 2 * path.length * devices.reduce((sum, device) => sum + new Sectors(device).sizeBytes, 0);
  if (cuts === undefined && bytes > IMAGES_BYTES_MAX) {
    const size = `${(bytes / 2 ** 30).toFixed(1)} GiB`;
    throw new InputError(`the images of ${count(path.length, "cut")} would take ${size}; choose some with --cut N`);
  }
  withFile(images, () => makeFolder(images));
}

export async function explain(prepared: PreparedRun, options: RunOptions, focus: Focus = {}): Promise<Explanation> {
  const { entry, path } = soleRun(prepared, options);
  prepareFocus(focus, entry, path);
  const { image } = options;
  if (image && focus.images && /^cut-\d+-(before|after)\.img$/.test(relative(focus.images, image)))
    throw new InputError("--images could overwrite this input; name another folder", { file: image });
  const replayer = new Replayer(prepared.programs[entry.job.suite], prepared.settings);
  const timeoutSeconds = options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS;
  const replay = await replayer
    .replay({ ...focus, job: entry.job, path, timeoutSeconds })
    .finally(() => replayer.close());
  await replayer.locate([replay]);

  const { failure, bootCount, boots } = replay;
  const cuts = path.slice(0, bootCount - 1);
  const reported =
    failure &&
    describeFailure(entry, { ...failure, cuts, output: boots.at(-1)?.detail?.output }, isExpected(entry, failure));
  const result = describeResult(entry, { cuts: cuts.length, boots: bootCount }, reported);
  return { result, replay };
}
