// The defines of one workload: those that the user gave, and for the rest the values that the model's `knobs` offer.

import { POWER_LOSS_BEHAVIORS, type PowerLossBehavior } from "../../../emubd/config.ts";
import { DefineTable, IMPLICIT_NAMES, type ImplicitDefine, Slot } from "../../../runner/plan/defines.ts";
import { type Assignment, Evaluator } from "../../../runner/plan/evaluator.ts";
import type { Timing } from "../../../runner/plan/geometry.ts";
import type { Knob } from "../../models/model.ts";

/** The defines that are set, in decimal. */
export type Defines = Readonly<Record<string, string>>;

/** One permutation of a case on one geometry. */
export interface Base {
  defines: Defines;
  /** The defines that must not be varied. */
  fixed: readonly string[];
  faults: readonly PowerLossBehavior[];
  timing?: Timing;
}

export function faultOf(defines: Defines): PowerLossBehavior {
  return POWER_LOSS_BEHAVIORS[Number(defines.POWERLOSS_BEHAVIOR ?? 0)];
}

export function hasBadBlocks({ ERASE_CYCLES = "0", FACTORY_BAD_COUNT = "0" }: Defines): boolean {
  return ERASE_CYCLES !== "0" || FACTORY_BAD_COUNT !== "0";
}

export function withFault(defines: Defines, fault: PowerLossBehavior): Defines {
  return { ...defines, POWERLOSS_BEHAVIOR: String(POWER_LOSS_BEHAVIORS.indexOf(fault)) };
}

export class Configurator {
  private readonly table: DefineTable;
  private readonly evaluator: Evaluator;
  private readonly knobs: readonly Knob[];

  constructor(defineNames: readonly string[], knobs: readonly Knob[] = []) {
    this.table = new DefineTable(defineNames.slice(IMPLICIT_NAMES.length));
    this.evaluator = new Evaluator(this.table, false);
    this.knobs = knobs;
  }

  /** Every define, by slot. */
  values(defines: Defines): bigint[] {
    const assignment = (name: string): Assignment | undefined =>
      Object.hasOwn(defines, name) ? { value: BigInt(defines[name]), place: {} } : undefined;
    return this.evaluator.resolve(this.table.names.map(assignment)).values;
  }

  /** Chooses a value for each define that may be varied, in turn. One that stays at its default is left out. */
  vary(
    base: Pick<Base, "defines" | "fixed">,
    choose: (name: ImplicitDefine, choices: readonly number[], edges: readonly number[]) => number,
  ): Defines {
    const defines = { ...base.defines };
    let values = this.values(defines);
    const define = (other: ImplicitDefine): number => Number(values[Slot[other]]);
    for (const { name, choices, edges } of this.knobs) {
      const options = base.fixed.includes(name) ? [] : choices(define);
      if (options.length === 0) continue;
      const value = BigInt(choose(name, options, edges?.(define) ?? []));
      if (value === values[Slot[name]]) continue;
      defines[name] = String(value);
      values = this.values(defines);
    }
    // These are always set, so that a saved case has the same device under any geometry.
    for (const name of ["READ_SIZE", "PROG_SIZE", "ERASE_SIZE", "ERASE_COUNT"] as const)
      defines[name] = String(values[Slot[name]]);
    return defines;
  }

  plainest(base: Pick<Base, "defines" | "fixed">): Defines {
    return this.vary(base, (_, choices) => choices[0]);
  }

  /** As near to `wanted` as the model allows, but for the defines to which `other` gives a value. */
  nearest(
    base: Pick<Base, "defines" | "fixed">,
    wanted: Defines,
    other?: (choices: readonly number[], edges: readonly number[]) => number | undefined,
  ): Defines {
    const values = this.values(wanted);
    const { POWERLOSS_BEHAVIOR, POWERLOSS_SEED, IO_ERROR_OP, IO_ERROR_AT } = wanted;
    const given = Object.entries({
      ...base.defines,
      POWERLOSS_BEHAVIOR,
      POWERLOSS_SEED,
      IO_ERROR_OP,
      IO_ERROR_AT,
    }).filter(([, value]) => value !== undefined);
    return this.vary({ ...base, defines: Object.fromEntries(given) }, (name, choices, edges) => {
      const value = Number(values[Slot[name]]);
      return other?.(choices, edges) ?? (choices.includes(value) || edges.includes(value) ? value : choices[0]);
    });
  }

  /** The other values of a define that may be varied, the plainest first. */
  *alternatives(
    base: Base,
    defines: Defines,
    { name, choices }: Knob,
  ): Generator<{ plain: boolean; defines: Defines }> {
    const values = this.values(defines);
    const options = base.fixed.includes(name) ? [] : choices((other) => Number(values[Slot[other]]));
    for (const [index, value] of [...new Set(options)].entries()) {
      if (BigInt(value) !== values[Slot[name]])
        yield { plain: index === 0, defines: this.nearest(base, { ...defines, [name]: String(value) }) };
    }
  }
}
