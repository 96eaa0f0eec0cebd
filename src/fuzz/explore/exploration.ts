// All that the trials of one workload share: its board, its budget, and what they have found.
import type { Rig } from "../../../runner/rig.ts";
import type { Failure } from "../../../runner/subject.ts";
import type { Caller } from "../../model-cases/session.ts";
import type { RandomSource } from "../../models/random.ts";
import type { Space } from "../tasks/task.ts";
import { faultOf } from "../trials/configuration.ts";
import { noTotals, type Step, type Trial } from "../trials/trial.ts";
import type { StepHooks } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import type { BootRecorder } from "./boot-record.ts";
import { Discoveries } from "./discoveries.ts";
import type { Pace } from "./effort.ts";
import type { FeatureMap } from "./features.ts";
import type { Workload } from "./workload.ts";

/** A trial that failed, or whose quick check did. */
export interface Suspect {
  /** Equal for those that are likely to be one bug. */
  look: string;
  trial(): Trial;
}

export interface ExplorationOptions {
  runner: TrialRunner;
  space: Space;
  random: RandomSource;
  pace: Pace;
  /** One for each depth of branch, made when it is needed. Workloads share them, so that their buffers seldom grow. */
  recorders: BootRecorder[];
  /** The features that earlier workloads have reached. This one adds its own. */
  known?: FeatureMap;
  /** Told of each trial before the code under test gets its next step or recovery. */
  onStep?: StepHooks["onStep"];
}

/** A step that reaches something new is checked beyond the pace, but only so far. */
const OVERRUN_MAX = 2;

export class Exploration {
  readonly options: ExplorationOptions;
  readonly rig: Rig;
  readonly found: Discoveries;
  readonly totals = noTotals();
  readonly suspects: Suspect[] = [];
  /** Whether a block was erased after the first mount. */
  erased = false;
  /** Where a read may change what the next one gives, no check may differ from that of a replay. */
  readonly isExact: boolean;
  /** Makes the calls of the next boot. */
  caller!: Caller;
  /** Of all recoveries and branches. */
  checkEffort = 0;
  branchesLeft: number;

  constructor({ defines, seed }: Workload, options: ExplorationOptions) {
    const { runner, known, pace } = options;
    this.options = options;
    this.rig = runner.rig(defines, () => this.caller);
    this.found = new Discoveries(runner.subject, known, seed);
    this.isExact = faultOf(defines) === "METASTABLE" || this.rig.device.config.ioErrorAt !== 0;
    this.branchesLeft = pace.branchesMax;
  }

  get isSpent(): boolean {
    return this.checkEffort > OVERRUN_MAX * this.options.pace.checkEffortMax;
  }

  suspect({ signature }: Failure, last: Step | undefined, trial: () => Trial): void {
    this.suspects.push({ look: `${signature} ${last?.operation.op}`, trial });
  }
}
