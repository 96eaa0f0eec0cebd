// Where in the code under test a boot makes each of its writes.
import { crc32 } from "node:zlib";
import { presentStack, stackKey } from "../bugs/write-sites.ts";
import { Slot } from "../plan/defines.ts";
import type { Rig } from "../rig.ts";
import type { FamilyBoots } from "../search/kept-boots.ts";

/** Taking one call stack, in the units of `Rig.work`. */
export const STACK_WORK = 1000;

/** A hash of the call stack of each write of the first boot, which has just run. It leaves the disk as it was. */
export async function writeStacks(rig: Rig, family: FamilyBoots | undefined): Promise<number[]> {
  const { board } = rig;
  const kept = family?.firstBoot;
  const stacks = kept?.stacks ?? [];
  if (kept) rig.countBoot(kept.work, []);
  else {
    const [trial, workBefore] = [board.medium.store.beginTrial(), rig.work];
    board.beforeWrite = () => void stacks.push(crc32(stackKey(presentStack(rig.subject))));
    await rig.boot();
    board.beforeWrite = undefined;
    board.medium.store.endTrial(trial);
    if (family && !rig.asked.includes(Slot.POWERLOSS_BEHAVIOR))
      family.firstBoot = { stacks, work: rig.work - workBefore };
  }
  rig.work += STACK_WORK * stacks.length;
  return stacks;
}
