// Permutations that differ only in defines that a run never read have the same outcome, so one run serves them all.
import type { Job, Outcome } from "./job.ts";
import { BOARD_DEFINES, EXPRESSION_CONSTANTS, type ImplicitDefine, Slot } from "./plan/defines.ts";

/** Past this, outcomes are forgotten, which only costs runs. */
const OUTCOMES_MAX = 50_000;

/** Every run depends on these defines. Few set any, so a key holds only those that differ from their defaults. */
const BOARD_DEFAULTS = Object.entries(BOARD_DEFINES).map(([name, text]) => ({
  slot: Slot[name as ImplicitDefine],
  value: EXPRESSION_CONSTANTS.get(text) ?? BigInt(text),
}));

const groupOf = (job: Job): string => `${job.suite} ${job.case} ${job.schedule.name}`;

/** Equal for two jobs of one case and schedule exactly when one's outcome stands for the other's. */
export function reuseKey(job: Job, slots: readonly number[]): string {
  let key = `${job.schedule.name} ${slots.join()}`;
  for (const slot of slots) key += ` ${job.values[slot]}`;
  for (const { slot, value } of BOARD_DEFAULTS) if (job.values[slot] !== value) key += ` ${slot}=${job.values[slot]}`;
  return key;
}

export class ReuseTable {
  private readonly groups = new Map<string, { slotSets: Map<string, number[]>; outcomes: Map<string, Outcome> }>();
  private size = 0;

  find(job: Job): Outcome | undefined {
    const group = this.groups.get(groupOf(job));
    for (const slots of group?.slotSets.values() ?? []) {
      const outcome = group?.outcomes.get(reuseKey(job, slots));
      if (outcome !== undefined) return outcome;
    }
    return undefined;
  }

  add(job: Job, outcome: Outcome): void {
    const { slotsRead } = outcome;
    if (slotsRead === undefined) return;
    if (++this.size > OUTCOMES_MAX) {
      this.groups.clear();
      this.size = 0;
    }
    const group = this.groups.get(groupOf(job)) ?? { slotSets: new Map(), outcomes: new Map() };
    this.groups.set(groupOf(job), group);
    group.slotSets.set(slotsRead.join(), slotsRead);
    group.outcomes.set(reuseKey(job, slotsRead), { ...outcome, seconds: undefined });
  }
}
