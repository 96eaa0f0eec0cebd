// What a search under --all-bugs keeps of its failures: the first of each symptom for each place that opens a window.
import type { FoundFailure } from "../job.ts";
import type { Rig } from "../rig.ts";
import { type FailingCut, stretchesOf, symptomKey } from "./stretches.ts";
import { stackKey, traceWrites } from "./write-sites.ts";

export class FailureCollector {
  /** In the order in which they were found, which is by their number of cuts. */
  readonly failures: FoundFailure[] = [];
  /** Stand for the failures that it has had. */
  readonly keys: Set<string>;
  private readonly rig: Rig;

  constructor(rig: Rig, keys: readonly string[] = []) {
    this.rig = rig;
    this.keys = new Set(keys);
  }

  /** Takes the failing cuts of the boot that starts from the rig's present disk. */
  async add(failing: readonly FailingCut[]): Promise<void> {
    const { rig, keys } = this;
    const symptoms = new Map(failing.map(({ failure }) => [symptomKey(failure), failure]));
    const openings = [...symptoms].flatMap(([symptom, sought]) =>
      stretchesOf(failing, sought, rig.device.medium.behavior).flatMap(({ cuts, from }) => {
        const cut = cuts.find(({ failure }) => symptomKey(failure) === symptom);
        return cut ? [{ symptom, from, cut }] : [];
      }),
    );
    const { sites } = await traceWrites(
      rig,
      openings.map(({ from }) => from),
    );
    for (const { symptom, from, cut } of openings.sort((a, b) => a.cut.at - b.cut.at)) {
      const site = sites.get(from);
      const key = `${symptom} ${site?.kind} ${stackKey(site?.frames ?? [])}`;
      if (keys.has(key)) continue;
      keys.add(key);
      this.failures.push({ ...cut.failure, cuts: [...rig.path.cuts, { at: cut.at, variant: cut.variant }] });
    }
  }
}
