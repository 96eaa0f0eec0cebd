// An injected I/O error is named by its kind and its number in a boot, which any change to a workload moves.
// So it is placed last, and a changed workload does without it.
import { OPERATION_KINDS } from "../../../emubd/config.ts";
import { isPause } from "../../../emubd/observer.ts";
import type { RandomSource } from "../../models/random.ts";
import type { Base, Defines } from "./configuration.ts";
import type { Trial } from "./trial.ts";
import type { StepHooks } from "./trial-run.ts";
import type { TrialRunner } from "./trial-runner.ts";

export const mayDrawIoError = ({ model }: TrialRunner, { fixed }: Base): boolean =>
  model.survivesIoErrors === true && !fixed.includes("IO_ERROR_AT") && !fixed.includes("IO_ERROR_OP");

/** Without the error that the fuzzer has drawn, if there is one. */
export function withoutIoError(defines: Defines, base: Pick<Base, "defines">): Defines {
  const { IO_ERROR_AT, IO_ERROR_OP: _, ...others } = defines;
  return IO_ERROR_AT === undefined || "IO_ERROR_AT" in base.defines ? defines : others;
}

/** The defines of a trial, with an error at one of the operations of its last step or of that step's recovery. */
export async function withIoErrorAtEnd(
  runner: TrialRunner,
  trial: Trial,
  random: RandomSource,
  onStep: StepHooks["onStep"],
): Promise<Defines> {
  const counts = OPERATION_KINDS.map(() => 0);
  const places: number[][] = OPERATION_KINDS.map(() => []);
  let isLast = false;
  await runner.replay(trial, {
    skipsAudit: () => true,
    onStep(soFar) {
      onStep?.(soFar);
      isLast = soFar.trial.steps.length === trial.steps.length;
    },
    onStepEnd() {
      isLast = false;
    },
    observer: {
      onPowerOn: () => void counts.fill(0),
      onOperation(operation) {
        const kind = OPERATION_KINDS.indexOf(operation.kind);
        if (isPause(operation)) return;
        counts[kind]++;
        if (isLast) places[kind].push(counts[kind]);
      },
    },
  });
  // Reads far outnumber the rest, but many of them come from one line.
  const kind = random.weighted(places.map((some, index) => [index, Math.ceil(Math.sqrt(some.length))] as const));
  if (kind === undefined) return trial.defines;
  return { ...trial.defines, IO_ERROR_OP: String(kind), IO_ERROR_AT: String(random.pick(places[kind])) };
}
