// One numbered workload, from its plan to its failures. It depends on nothing but the space, its number and its guide.
import { RandomSource } from "../../models/random.ts";
import { listedScript } from "../../models/script.ts";
import type { Guide, Origin, Space, TaskResult } from "../tasks/task.ts";
import { cutSiteKey } from "../triage/evidence.ts";
import { failedTrialOf } from "../triage/failed-trial.ts";
import { NO_CUTS } from "../trials/cut-strategy.ts";
import { drawDevice, drawLength, drawSeed, plainDevice } from "../trials/draw.ts";
import { addTotals, type Trial } from "../trials/trial.ts";
import type { StepHooks } from "../trials/trial-run.ts";
import type { TrialRunner } from "../trials/trial-runner.ts";
import type { BootRecorder } from "./boot-record.ts";
import { exploreWorkload } from "./branch.ts";
import { type Constants, constantsOf } from "./compared-values.ts";
import { drawAgeingPace, drawPace, type Pace, SAVED_PACE } from "./effort.ts";
import { Exploration, type Suspect } from "./exploration.ts";
import { FeatureMap } from "./features.ts";
import { type MutationContext, mutate, restored } from "./mutate.ts";
import type { Workload } from "./workload.ts";

/** One workload in this many ages a store, and one in that many does so on a large device. */
const AGEING_PERIOD = 256;
const LARGE_PERIOD = 2 * AGEING_PERIOD;
const EDGY_PERCENT = 30;
/** Of the failing cuts of one workload, at most this many are replayed and reported. */
const FAILURES_MAX = 2;

/** At random, since any fixed order would let one bug hide another in every workload. */
function chooseSuspects(suspects: readonly Suspect[], random: RandomSource): Suspect[] {
  const chosen: Suspect[] = [];
  let looks = [...new Set(suspects.map(({ look }) => look))];
  while (looks.length > 0 && chosen.length < FAILURES_MAX) {
    const look = random.pick(looks);
    chosen.push(random.pick(suspects.filter((suspect) => suspect.look === look)));
    looks = looks.filter((other) => other !== look);
  }
  return chosen;
}

export class Explorer {
  private readonly runner: TrialRunner;
  private readonly space: Space;
  private readonly guide: Guide | undefined;
  private readonly hooks: Pick<StepHooks, "onStep">;
  /** Each workload adds to a copy of its own. */
  private readonly known: FeatureMap | undefined;
  private readonly constants: Constants;
  private readonly recorders: BootRecorder[] = [];

  constructor(runner: TrialRunner, space: Space, guide: Guide | undefined, hooks: Pick<StepHooks, "onStep">) {
    this.runner = runner;
    this.space = space;
    this.guide = guide;
    this.hooks = hooks;
    const known = guide && runner.probes && new FeatureMap(runner.probes.edgeCount, guide.known);
    this.known = known;
    this.constants = known && runner.probes ? constantsOf(runner.probes, known) : { numbers: [], words: [] };
  }

  /** Adds what it finds to `result`. */
  async explore(number: number, result: TaskResult): Promise<void> {
    const { runner, space, hooks, recorders } = this;
    const random = RandomSource.seeded(space.seed, number);
    const [workload, pace] = await this.plan(number, random, this.guide?.origins[number]);
    const options = { runner, space, random, pace, recorders, known: this.known?.copy(), ...hooks };
    const exploration = new Exploration(workload, options);
    await exploreWorkload(exploration, workload);
    const { suspects, totals, rig, erased, found } = exploration;
    const before = result.failedTrials.length;
    for (const suspect of chooseSuspects(suspects, random)) {
      const run = await runner.replay(suspect.trial(), hooks);
      if (run.failure === undefined) totals.unconfirmed++;
      else if (!run.session.mounted && (await this.isUnsuitableDevice(run.trial)))
        totals.unfit = Number(totals.operations === 0);
      else
        result.failedTrials.push({
          ...failedTrialOf(runner.model, space, run),
          cutSite: await cutSiteKey(runner, run),
        });
    }
    addTotals(result.totals, {
      ...totals,
      boots: rig.boots,
      workloads: 1 - totals.unfit,
      failing: Number(result.failedTrials.length > before),
    });
    result.erased ||= erased;
    result.discoveries ??= [];
    for (const discovery of found.all) result.discoveries.push({ ...discovery, workload: number });
  }

  private async plan(number: number, random: RandomSource, origin: Origin | undefined): Promise<[Workload, Pace]> {
    const { runner, space, constants, hooks } = this;
    const context: MutationContext = { runner, space, random, constants, known: () => this.known?.copy(), ...hooks };
    if (origin?.kind === "saved") return [restored(context, origin.entry), SAVED_PACE];
    const ages = runner.model.ageing !== undefined && number > 0 && number % AGEING_PERIOD === 0;
    if (origin && !ages) return [await mutate(context, origin.parent, origin.donor), drawPace(random)];
    const isEdgy = runner.model.knobs?.some(({ edges }) => edges) && random.percent(EDGY_PERCENT);
    const kind = ages ? (number % LARGE_PERIOD === 0 ? "large" : "small") : isEdgy ? "edgy" : "usual";
    const where = drawDevice(runner.configurator, space, random, kind);
    const workload = { ...where, seed: drawSeed(random), steps: [drawLength(runner.model, random)], firstNew: 0, ages };
    if (ages) return [workload, drawAgeingPace(random, kind)];
    // An edge of the device matters most once the store has filled it, which the start of an ageing workload does.
    return [{ ...workload, ages: isEdgy && runner.model.ageing && random.percent(50) }, drawPace(random)];
  }

  /** Whether the store never mounted because of the device that was drawn for it. */
  private async isUnsuitableDevice(trial: Trial): Promise<boolean> {
    const { runner, space } = this;
    const { defines, fixed } = space.bases[trial.base];
    const drawn = (name: string): boolean =>
      trial.defines[name] !== undefined && defines[name] === undefined && !fixed.includes(name);
    if ((await runner.run(plainDevice(runner, space, trial.base), () => listedScript([]), NO_CUTS)).failure)
      return false;
    if (trial.mountCuts.length === 0 || drawn("ERASE_CYCLES") || drawn("FACTORY_BAD_COUNT")) return true;
    return (await runner.replay({ ...trial, mountCuts: [] })).failure !== undefined;
  }
}
