// A trial, for people. A long one shows the steps that matter, and sums up the rest.
import { FIRST_DATA_PAGE } from "../../../emubd/store.ts";
import { count } from "../../../reports/wording.ts";
import { describeOperation } from "../../model-cases/session.ts";
import type { AnyModel } from "../../models/model.ts";
import { Code, wasRefused } from "../../models/progress.ts";
import { type Cut, type Step, type Trial, withSteps } from "../trials/trial.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";

/** A longer script is folded to at most this many steps, each fold counting as one. */
const STEPS_SHOWN = 12;
const LAST_STEPS = 5;
const EARLIER_STEPS = 3;
const KINDS_SHOWN = 4;

export interface ScriptNotes {
  /** What came of each step. */
  codes?: readonly number[];
  /** What each cut hit. */
  cuts?: readonly string[];
  /** Default: all of them. */
  shown?: ReadonlySet<number>;
  /** How much of the device holds data after the steps that are folded at the start. */
  fillPercent?: number;
}

/**
 * The last steps, and the latest earlier ones that bear on them: those that name what the failure names, that open a
 * handle which the last steps use, or that are cut.
 */
export function stepsThatMatter(model: AnyModel, { steps }: Trial, message: string): Set<number> | undefined {
  if (steps.length <= STEPS_SHOWN) return undefined;
  const texts = steps.map(({ operation }) => describeOperation(model, operation));
  const earlier = texts.slice(0, -LAST_STEPS);
  const names = message.match(/"[^"\n]*"/g) ?? [];
  const words = new Set(texts.slice(-LAST_STEPS).flatMap((text) => text.match(/\w+/g) ?? []));
  const bearing = [
    ...names.map((name) => earlier.findLastIndex((text) => text.includes(name))),
    ...[...words].map((word) => earlier.findLastIndex((text) => text.startsWith(`${word} = `))),
    earlier.findLastIndex((_, index) => steps[index].cuts.length > 0),
  ];
  const chosen = [...new Set(bearing)].filter((index) => index !== -1).slice(0, EARLIER_STEPS);
  return new Set([...chosen, ...[...texts.keys()].slice(-LAST_STEPS)]);
}

/** The share of the blocks that are not blank after the first steps of a trial: of the partitions in use, if it keeps to those. */
export async function fillPercentAfter(runner: TrialRunner, trial: Trial, stepCount: number): Promise<number> {
  const { device, start } = (await runner.replay(withSteps(trial, trial.steps.slice(0, stepCount)))).rig;
  const { store } = device.medium;
  const filled = store.changedBlocks(store.snapshot(), start).filter((block) => {
    const { bytes, kind } = store.peek(FIRST_DATA_PAGE + block);
    return block < device.eraseCount && Buffer.compare(bytes, kind.blank.bytes) !== 0;
  });
  const ranges = device.partitions.map(({ offset, size }) =>
    [offset, offset + size].map((edge) => device.sectors.blockAt(edge)),
  );
  const used = new Set(filled.map((block) => ranges.find(([first, end]) => block >= first && block < end)));
  const room = used.has(undefined) ? 0 : [...used].reduce((sum, [first, end] = []) => sum + end - first, 0);
  return Math.round((100 * filled.length) / (room || device.eraseCount));
}

/** Such as "140 put, 15 delete, with 34 cuts". */
function sumUp(steps: readonly Step[]): string {
  const counts = new Map<string, number>();
  for (const { operation } of steps) counts.set(operation.op, (counts.get(operation.op) ?? 0) + 1);
  const kinds = [...counts].sort((a, b) => b[1] - a[1]).map(([op, times]) => `${times} ${op}`);
  const cuts = steps.flatMap((step) => step.cuts).length;
  const more = kinds.length > KINDS_SHOWN ? ", ..." : "";
  return kinds.slice(0, KINDS_SHOWN).join(", ") + more + (cuts > 0 ? `, with ${count(cuts, "cut")}` : "");
}

export function scriptOf(model: AnyModel, { mountCuts, steps }: Trial, notes: ScriptNotes = {}): string[] {
  const { codes = [], shown, fillPercent } = notes;
  let cutCount = 0;
  const cutLines = (cuts: Cut[], first: string): string[] =>
    cuts.map(({ at }, position) => {
      const what = position === 0 ? first : "recovery";
      const note = notes.cuts?.[cutCount++];
      return `   power cut ${at === 0 ? `after ${what}` : `at write ${at} of ${what}`}${note ? `: ${note}` : ""}`;
    });
  const lines = cutLines(mountCuts, "the first mount");
  for (let index = 0, end = 1; index < steps.length; index = end++) {
    while (shown?.has(index) === false && end < steps.length && !shown.has(end)) end++;
    const folded = steps.slice(index, end);
    if (folded.length > 1) {
      // A store in a corner of a large chip fills 0% of it.
      const fill = index === 0 && fillPercent ? `fill to ${fillPercent}% of the blocks: ` : "";
      lines.push(`${index + 1}-${end}. ${fill}${sumUp(folded)}`);
      cutCount += folded.flatMap(({ cuts }) => cuts).length;
      continue;
    }
    const { operation, cuts } = steps[index];
    const ending = wasRefused(codes[index]) ? "  (refused)" : codes[index] === Code.skipped ? "  (skipped)" : "";
    lines.push(`${index + 1}. ${describeOperation(model, operation)}${ending}`, ...cutLines(cuts, "it"));
  }
  return lines;
}
