// A workload as it is planned: some steps are given, and the others are drawn as it runs.
import type { AnyModel, Operation, Setup } from "../../models/model.ts";
import type { Script } from "../../models/progress.ts";
import { RandomSource } from "../../models/random.ts";
import { avoidedTraits, drawMix, generatedScript, isAllowed } from "../../models/script.ts";
import type { Space } from "../tasks/task.ts";
import { type CutStrategy, type PlannedCut, randomCuts } from "../trials/cut-strategy.ts";
import { drawSeed } from "../trials/draw.ts";
import type { Cut, Step, Trial } from "../trials/trial.ts";
import type { Pace } from "./effort.ts";

export interface Workload extends Pick<Trial, "base" | "defines"> {
  /** Decides the mix of the operations that are drawn, and the hazards that any may have. */
  seed: number;
  /** Absent if they are drawn. */
  mountCuts?: Cut[];
  /** A number stands for that many drawn steps. */
  steps: (Step | number)[];
  /** The steps before this one are those of an earlier workload, which has tried their cuts. */
  firstNew: number;
  /** In place of its steps, it runs the model's `ageing`, and is never cut. */
  ages?: boolean;
}

/** Gives a trial the operations and the cuts of a workload, and leaves out those that do not suit the store's state. */
export class WorkloadFeed {
  readonly strategy: CutStrategy;
  private readonly model: AnyModel;
  private readonly workload: Workload;
  private readonly space: Space;
  /** The same mix must not give the same operations. */
  private readonly firstDraw: number;
  /** The next step is the last. */
  private waiting: (Step | number)[];
  /** The cuts of the step at hand, unless they are drawn. */
  private cuts: readonly Cut[] | undefined;

  constructor(model: AnyModel, workload: Workload, space: Space, random: RandomSource, { checkRatio }: Pace) {
    this.model = model;
    this.workload = workload;
    this.space = space;
    this.firstDraw = drawSeed(random) >> 1;
    this.waiting = workload.steps.filter((step) => step !== 0).reverse();
    this.cuts = workload.ages ? [] : workload.mountCuts;
    const length = workload.steps.reduce((sum: number, step) => sum + (typeof step === "number" ? step : 1), 0);
    // Where cuts are tried from the journal, its own are only for what comes after them.
    const rarity = (checkRatio > 0 ? 2 : 1) * (length > 100 ? 4 : 1);
    const drawn = randomCuts(random, { cutsMax: space.cutsMax, rarity, isLast: () => this.waiting.length === 0 });
    this.strategy = {
      noteWrites: drawn.noteWrites,
      plan: (start): PlannedCut | undefined => {
        if (this.cuts === undefined) return drawn.plan(start);
        const cut = start.cutsInTrial < space.cutsMax ? this.cuts[start.cutsInStep] : undefined;
        return cut && { at: cut.at, variant: BigInt(cut.variant ?? 0) };
      },
    };
  }

  /** Each operation may be asked for only once. */
  script(start: unknown, setup: Setup): Script {
    const { model, workload } = this;
    const { seed, ages } = workload;
    const exclude = ages ? [...this.space.exclude, ...(model.hazards ?? [])] : this.space.exclude;
    let mix = drawMix(model, start, setup, seed);
    if (ages && model.ageing) {
      const ageing = RandomSource.seeded(seed, -3).draw(model.ageing(start, mix, setup));
      [mix, this.waiting] = [ageing.mix, [ageing.length]];
    }
    const draw = generatedScript(model, start, setup, { seed, mix, exclude, length: Number.POSITIVE_INFINITY });
    const avoided = avoidedTraits(model, { seed, exclude });
    const admits = (state: unknown, operation: Operation): boolean => model.admits?.(state, operation) !== false;
    let draws = this.firstDraw;
    return (_, state, previous) => {
      for (let next = this.waiting.pop(); next !== undefined; next = this.waiting.pop()) {
        const isDrawn = typeof next === "number";
        if (typeof next === "number" && next > 1) this.waiting.push(next - 1);
        const operation = typeof next === "number" ? draw(draws++, state, previous) : next.operation;
        if (operation === undefined) return undefined;
        if (!(isDrawn || isAllowed(model, state, operation, avoided)) || !admits(state, operation)) continue;
        if (!ages) this.cuts = typeof next === "number" ? undefined : next.cuts;
        return operation;
      }
      return undefined;
    };
  }
}
