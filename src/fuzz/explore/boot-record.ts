// The journal of one boot of a trial, with what the model expects after a cut at each of its writes.
import type { Write } from "../../../emubd/medium.ts";
import { type Journal, JournalRecorder } from "../../../runner/search/journal.ts";
import type { CutPoint } from "../../../runner/test-id.ts";
import type { Position, Progress } from "../../models/progress.ts";
import { withCuts } from "../trials/trial.ts";
import { cutOf, type TrialRun, type TrialSoFar } from "../trials/trial-run.ts";

/** Writes in a row that are made in one step, and at one position. */
export interface Stretch {
  /** The numbers of the first and the last, in the boot. */
  first: number;
  last: number;
  /** A long workload has too many states to keep, so that is left out. */
  position: Omit<Position, "state">;
  /** How many steps had begun, how many cuts the last had had, and how many writes came before it or its recovery. */
  stepCount: number;
  cutsInStep: number;
  writesBefore: number;
  /** It is the place for a cut after the step has returned. */
  isPause: boolean;
  /** What the trial had cost by its end. */
  effort: number;
}

export interface BootRecord {
  run: TrialRun;
  /** The number of cuts before this boot. */
  cutCount: number;
  journal: Journal | undefined;
  stretches: Stretch[];
}

/** A record lasts until the next `begin`. */
export class BootRecorder extends JournalRecorder {
  /** Whether a block was erased after the first mount. */
  erased = false;
  /** If not, it notes only `erased`. */
  private keepsJournal = false;
  private run!: TrialRun;
  private effortOf!: () => number;
  private cutCount = 0;
  private writes = 0;
  private stretches: Stretch[] = [];
  private lastPosition: Position | undefined;

  begin(run: TrialRun, keepsJournal: boolean, effortOf: () => number): void {
    this.reset();
    [this.keepsJournal, this.erased] = [keepsJournal, false];
    [this.run, this.effortOf, this.cutCount] = [run, effortOf, run.cuts.length];
    [this.writes, this.stretches, this.lastPosition] = [0, [], undefined];
  }

  override write(write: Write): void {
    const { run, stretches } = this;
    const stepCount = run.trial.steps.length;
    this.erased ||= write.erase && write.size > 0 && stepCount > 0;
    if (!this.keepsJournal) return;
    const position = run.session.progress?.position;
    const at = ++this.writes;
    const latest = stretches.at(-1);
    super.write(write);
    if (position === undefined || run.isEnding) return;
    if (position === this.lastPosition && latest?.isPause === run.returned && latest.stepCount === stepCount) {
      latest.last = at;
      return;
    }
    const { length, mounted, inFlight, isWarm } = position;
    const effort = this.effortOf();
    if (latest?.stepCount === stepCount) latest.effort = effort;
    this.lastPosition = position;
    stretches.push({
      first: at,
      last: at,
      position: { length, mounted, inFlight, isWarm },
      stepCount,
      cutsInStep: run.stepCuts.length,
      writesBefore: run.firstWrite,
      isPause: run.returned,
      effort,
    });
  }

  end(withJournal: boolean): BootRecord {
    const { run, cutCount, stretches } = this;
    return { run, cutCount, stretches, journal: withJournal && this.keepsJournal ? this.view() : undefined };
  }
}

export function positionOf({ run }: BootRecord, { position }: Stretch): Position {
  const { length, mounted, inFlight, isWarm } = position;
  return { length, state: (run.session.progress as Progress).stateAt(length), mounted, inFlight, isWarm };
}

/** The trial that ends in this cut of the boot. */
export function trialCutAt({ run, cutCount }: BootRecord, stretch: Stretch, cut: CutPoint): TrialSoFar {
  const { stepCount, cutsInStep, writesBefore, isPause } = stretch;
  const steps = run.trial.steps.slice(0, stepCount);
  const earlier = (steps.at(-1)?.cuts ?? run.trial.mountCuts).slice(0, cutsInStep);
  const last = cutOf(isPause ? 0 : cut.at - writesBefore, cut.variant);
  return {
    trial: withCuts({ ...run.trial, steps }, stepCount - 1, [...earlier, last]),
    cuts: [...run.cuts.slice(0, cutCount), cut],
  };
}
