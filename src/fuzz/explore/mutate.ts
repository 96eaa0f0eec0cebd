// Makes a new workload from entries of the corpus.
import type { Operation } from "../../models/model.ts";
import type { RandomSource } from "../../models/random.ts";
import type { CorpusEntry, Space } from "../tasks/task.ts";
import { faultOf, hasBadBlocks, withFault } from "../trials/configuration.ts";
import { drawSeed } from "../trials/draw.ts";
import { mayDrawIoError, withIoErrorAtEnd, withoutIoError } from "../trials/io-errors.ts";
import type { Cut, Step } from "../trials/trial.ts";
import { type Constants, type Solver, solveFor } from "./compared-values.ts";
import type { Workload } from "./workload.ts";

export interface MutationContext extends Solver {
  space: Space;
  constants: Constants;
}

const TAIL_LENGTHS = [1, 2, 5, 10, 20, 40];
const REPEATED_STEPS_MAX = 600;
/** Enough to wrap a counter of one byte. */
const REPEATED_CUTS_MAX = 300;

/** These use only operations that the model has drawn for this very workload. */
const PLAIN = { insert: 4, remove: 3, repeat: 2, device: 4, cut: 3, repeatCut: 1 };
/** These need the model's `admits`. */
const FREE = { splice: 3, nudge: 3, constant: 3, rename: 1, word: 2, remix: 1 };
const SOLVE_PERCENT = 12;
const IO_ERROR_PERCENT = 20;

class Mutator {
  readonly workload: Workload;
  private readonly context: MutationContext;
  private readonly random: RandomSource;
  private readonly donor: CorpusEntry;

  constructor(context: MutationContext, { base, defines, seed, mountCuts, steps }: CorpusEntry, donor: CorpusEntry) {
    this.context = context;
    this.random = context.random;
    this.donor = donor;
    this.workload = { base, defines, seed, mountCuts, steps: [...steps], firstNew: steps.length };
  }

  insert(): void {
    this.replace(this.place(), 0, [this.random.skewed(1, 8)]);
  }

  remove(): void {
    this.replace(this.place(), this.random.skewed(1, 8), []);
  }

  repeat(): void {
    const from = this.place();
    const some = this.workload.steps.slice(from, from + this.random.skewed(1, 4));
    const times = this.random.skewed(1, Math.floor(REPEATED_STEPS_MAX / (some.length + 1)));
    this.replace(from, 0, Array<typeof some>(times).fill(some).flat());
  }

  device(): void {
    const { workload, random } = this;
    const { space, runner } = this.context;
    const base = space.bases[workload.base];
    const changesFault = space.cutsMax > 0 && random.percent(30);
    const wanted = changesFault ? withFault(workload.defines, random.pick(base.faults)) : workload.defines;
    workload.defines = runner.configurator.nearest(base, wanted, (choices, edges) =>
      random.percent(12) ? random.pick([...choices, ...edges]) : undefined,
    );
    // The seed says which blocks are bad.
    if (hasBadBlocks(workload.defines) && !base.fixed.includes("POWERLOSS_SEED") && random.percent(50))
      workload.defines = { ...workload.defines, POWERLOSS_SEED: String(random.between(0, 255)) };
    workload.firstNew = 0;
  }

  cut(): void {
    const { random } = this;
    this.changeStep(({ operation, cuts }) => {
      const kept = cuts.slice(0, random.between(0, cuts.length));
      const at = cuts[kept.length] ? Math.max(cuts[kept.length].at + random.between(-2, 2), 0) : random.skewed(0, 16);
      return { operation, cuts: [...kept, this.cutAt(at)] };
    });
  }

  /** The same recovery, cut again and again. */
  repeatCut(): void {
    const { random } = this;
    const again = Array<Cut>(random.skewed(2, REPEATED_CUTS_MAX)).fill(this.cutAt(random.skewed(0, 8)));
    const index = this.workload.steps.findLastIndex((step) => typeof step !== "number" && step.cuts.length > 0);
    this.changeStep(
      ({ operation, cuts }) => ({ operation, cuts: [...cuts, ...again] }),
      index === -1 ? undefined : index,
    );
  }

  splice(): void {
    const { steps } = this.donor;
    const some = steps.slice(steps.length - this.random.skewed(Math.min(steps.length, 1), steps.length));
    this.replace(this.random.percent(50) ? this.workload.steps.length : this.place(), 0, some);
  }

  nudge(): void {
    const { random } = this;
    this.changeNumber((value) =>
      random.pick([value + random.pick([-1, 1]) * random.skewed(1, 64), 2 * value, Math.floor(value / 2)]),
    );
  }

  constant(): void {
    const { random } = this;
    const { numbers } = this.context.constants;
    if (numbers.length > 0) this.changeNumber(() => Math.abs(random.pick(numbers)) + random.pick([0, 0, -1, 1]));
  }

  /** Gives a key, or the last part of a path, the name of a constant wherever it is used. */
  rename(): void {
    const { random, workload } = this;
    const { words } = this.context.constants;
    const [index, field] = this.fieldOf("string") ?? [];
    if (index === undefined || field === undefined || words.length === 0) return;
    const old: string = Reflect.get((workload.steps[index] as Step).operation, field);
    const name = old.slice(0, old.lastIndexOf("/") + 1) + random.pick(words);
    const renamed = (value: unknown): unknown =>
      typeof value === "string" && `${value}/`.startsWith(`${old}/`) ? name + value.slice(old.length) : value;
    for (const at of workload.steps.keys()) {
      for (const each of this.context.runner.model.mutable ?? []) this.setField(at, each, renamed);
    }
  }

  /** Fills a value with a constant, which a store may take for one of its own marks. */
  word(): void {
    const { numbers } = this.context.constants;
    const [index] = this.fieldOf("number", ["seed"]) ?? [];
    if (index === undefined || numbers.length === 0) return;
    const wide = numbers.filter((number) => Math.abs(number) > 0xfff);
    const word = this.random.pick(wide.length > 0 && this.random.percent(85) ? wide : numbers) >>> 0;
    // What comes before a value decides how its words lie.
    const turn = 8 * this.random.pick([0, 0, 0, 1, 2, 3]);
    const seed = ((word << turn) | (word >>> (32 - turn))) >>> 0;
    this.changeStep((step) => this.withOperation(step, { ...step.operation, ...{ seed, fill: "word" } }), index);
  }

  remix(): void {
    this.workload.seed = drawSeed(this.random);
  }

  /** It comes before any other change. */
  async solve(parent: CorpusEntry): Promise<void> {
    const [index, field] = this.numberToChange() ?? [];
    if (index === undefined || field === undefined) return;
    const trial = { ...parent, steps: this.workload.steps.slice(0, index + 1) as Step[] };
    const value = await solveFor(this.context, trial, field);
    if (value !== undefined) this.setField(index, field, () => value);
  }

  /** An entry ends where it reached something new, so the steps near its end matter most. */
  private place(): number {
    const { length } = this.workload.steps;
    return length - this.random.skewed(Math.min(length, 1), length);
  }

  private cutAt(at: number): Cut {
    const isWhole = faultOf(this.workload.defines) === "NOOP" || this.random.percent(40);
    return isWhole ? { at } : { at, variant: String(this.random.skewed(1, 2 ** 16)) };
  }

  private replace(from: number, count: number, steps: Workload["steps"]): void {
    this.workload.steps.splice(from, count, ...steps);
    this.workload.firstNew = Math.min(this.workload.firstNew, from + 1);
  }

  private changeStep(change: (step: Step) => Step, index = this.place()): void {
    const step = this.workload.steps[index];
    const changed = typeof step === "object" ? change(step) : step;
    if (changed !== step) this.replace(index, 1, [changed]);
  }

  private withOperation(step: Step, operation: Operation): Step {
    return this.context.runner.model.reject?.(operation) === undefined ? { ...step, operation } : step;
  }

  /** A step, and a field of its operation that has this type. */
  private fieldOf(type: "number" | "string", fields = this.context.runner.model.mutable): [number, string] | undefined {
    for (let tries = 0; tries < 8; tries++) {
      const index = this.place();
      const step = this.workload.steps[index];
      const fitting = fields?.filter(
        (field) => typeof step === "object" && typeof Reflect.get(step.operation, field) === type,
      );
      if (fitting?.length) return [index, this.random.pick(fitting)];
    }
    return undefined;
  }

  private setField(index: number, field: string, change: (value: never) => unknown): void {
    this.changeStep((step) => {
      const value: unknown = Reflect.get(step.operation, field);
      const changed = value === undefined ? value : change(value as never);
      return changed === value ? step : this.withOperation(step, { ...step.operation, [field]: changed });
    }, index);
  }

  /** Half of the time it is in a copy that follows its step, so that what that step has reached is kept. */
  private numberToChange(): [number, string] | undefined {
    const [index, field] = this.fieldOf("number") ?? [];
    if (index === undefined || field === undefined) return undefined;
    if (this.random.percent(50)) return [index, field];
    this.replace(index + 1, 0, [{ ...(this.workload.steps[index] as Step), cuts: [] }]);
    return [index + 1, field];
  }

  private changeNumber(change: (value: number) => number): void {
    const found = this.numberToChange();
    if (found) this.setField(...found, change);
  }
}

export async function mutate(context: MutationContext, entry: CorpusEntry, donor: CorpusEntry): Promise<Workload> {
  const { random, runner, space, onStep } = context;
  const base = space.bases[entry.base];
  const parent = { ...entry, defines: withoutIoError(entry.defines, base) };
  if (mayDrawIoError(runner, base) && random.percent(IO_ERROR_PERCENT)) {
    const defines = await withIoErrorAtEnd(runner, parent, random, onStep);
    return { ...parent, defines, steps: [...parent.steps, random.skewed(1, 4)], firstNew: Number.POSITIVE_INFINITY };
  }
  const mutator = new Mutator(context, parent, donor);
  const isFree = runner.model.admits !== undefined;
  const kinds = Object.entries({ ...PLAIN, ...(isFree && FREE) }) as [keyof typeof PLAIN | keyof typeof FREE, number][];
  if (isFree && random.percent(SOLVE_PERCENT)) await mutator.solve(parent);
  else for (let count = random.pick([0, 1, 1, 2, 4]); count > 0; count--) mutator[random.weighted(kinds) ?? "insert"]();
  mutator.workload.steps.push(random.pick(TAIL_LENGTHS));
  return mutator.workload;
}

/** An entry of a saved corpus, on the nearest device that this run allows. */
export function restored(
  { runner, space }: MutationContext,
  { defines, seed, mountCuts, steps }: CorpusEntry,
): Workload {
  const likeness = space.bases.map(
    (base) => -Object.entries(base.defines).filter(([name, value]) => defines[name] !== value).length,
  );
  const index = likeness.indexOf(Math.max(...likeness));
  const base = space.bases[index];
  const fault = base.faults.includes(faultOf(defines)) ? faultOf(defines) : base.faults[0];
  const isKept = (name: string): boolean =>
    name !== "POWERLOSS_BEHAVIOR" &&
    !base.fixed.includes(name) &&
    (!name.startsWith("IO_ERROR_") || mayDrawIoError(runner, base));
  const kept = { ...base.defines, ...Object.fromEntries(Object.entries(defines).filter(([name]) => isKept(name))) };
  const wanted = space.cutsMax === 0 ? kept : withFault(kept, fault);
  return { base: index, defines: runner.configurator.nearest(base, wanted), seed, mountCuts, steps, firstNew: 0 };
}
