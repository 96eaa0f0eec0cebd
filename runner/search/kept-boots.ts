// Boots that a thread keeps from one search to the next. They save time and change nothing else: a search counts a boot
// that it finds here just as one that it runs.
import { POWER_LOSS_BEHAVIORS } from "../../emubd/config.ts";
import type { Store } from "../../emubd/store.ts";
import type { Job } from "../job.ts";
import { Slot } from "../plan/defines.ts";
import type { Journal } from "./journal.ts";
import type { Observation } from "./observation.ts";
import { StateTable } from "./state-table.ts";

/** A boot that passed. */
export interface KeptBoot {
  seen: Observation;
  journal: Journal | undefined;
  /** What it added to `Rig.work`. */
  work: number;
  /** The slots of the defines that it read. */
  slots: readonly number[];
  reached?: Int32Array;
}

/** Under these faults the device has marks of its own, which a boot looks at. */
const MARKING_FAULTS = (["ECC", "METASTABLE"] as const).map((name) => BigInt(POWER_LOSS_BEHAVIORS.indexOf(name)));

/**
 * The searches of one family differ only in their fault. A fault acts when the power fails, so from the same disk they
 * all boot alike.
 */
export function familyOf({ suite, case: testCase, values }: Job): string {
  const marks = MARKING_FAULTS.includes(values[Slot.POWERLOSS_BEHAVIOR]);
  return `${suite} ${testCase} ${marks ? values : values.with(Slot.POWERLOSS_BEHAVIOR, 0n)}`;
}

/** What a thread has kept of one family. */
export class FamilyBoots {
  sizeBytes = 0;
  /** Under a budget: the call stacks of its writes, and its work. */
  firstBoot: { stacks: number[]; work: number } | undefined;
  /** Asked before each boot is added. It is unset for the last search of the family. */
  makeRoom: ((bytes: number) => boolean) | undefined;
  /** By the write at which the boots were stopped, or 0 for whole ones. */
  private readonly tables = new Map<number, StateTable<KeptBoot>>();

  find(cutAt: number, store: Store): KeptBoot | undefined {
    return this.tables.get(cutAt)?.find(store);
  }

  add(cutAt: number, boot: KeptBoot, bytes: number): void {
    if (boot.slots.includes(Slot.POWERLOSS_BEHAVIOR) || !this.makeRoom?.(bytes)) return;
    const table = this.tables.get(cutAt) ?? new StateTable();
    this.tables.set(cutAt, table);
    table.add(boot).journal ??= boot.journal;
    this.sizeBytes += bytes;
  }
}

export class KeptBoots {
  /** The one that has waited longest is first. */
  private readonly families = new Map<string, FamilyBoots>();
  private readonly bytesMax: number;
  private sizeBytes = 0;

  constructor(bytesMax: number) {
    this.bytesMax = bytesMax;
  }

  /** The boots that a search can use. */
  open(job: Job): FamilyBoots | undefined {
    const key = familyOf(job);
    const family = this.families.get(key) ?? (job.keepsBoots ? new FamilyBoots() : undefined);
    if (family === undefined) return undefined;
    this.families.delete(key);
    if (job.keepsBoots) this.families.set(key, family);
    else this.sizeBytes -= family.sizeBytes;
    family.makeRoom = job.keepsBoots ? (bytes) => this.makeRoom(bytes, family) : undefined;
    return family;
  }

  private makeRoom(bytes: number, present: FamilyBoots): boolean {
    for (const [key, family] of this.families) {
      if (this.sizeBytes + bytes <= this.bytesMax || family === present) break;
      this.families.delete(key);
      this.sizeBytes -= family.sizeBytes;
    }
    if (this.sizeBytes + bytes > this.bytesMax) return false;
    this.sizeBytes += bytes;
    return true;
  }
}
