// Finds the fuzz runs that tested less than the user asked for.
import { count } from "../../../reports/wording.ts";
import type { Space, StoreFacts } from "../tasks/task.ts";
import type { CampaignState } from "./campaign.ts";

export function warningsOf({ totals, erased }: CampaignState, space: Space, store: StoreFacts): string[] {
  const { operations, refused, cuts, unconfirmed } = totals;
  const warnings: string[] = [];
  if (refused > operations / 2) {
    const percent = Math.round((100 * refused) / operations);
    warnings.push(`the store refused ${percent}% of the operations as full; give it a larger device or less data`);
  }
  if (space.cutsMax > 0 && !store.writes) {
    warnings.push("no write was cut, since the store makes no prog or erase; check that it uses Brownout's device");
  } else if (space.cutsMax > 0 && cuts === 0) {
    warnings.push("nothing was cut, since too few workloads ran; raise --runs or --time");
  }
  if (store.writes && store.needsErases && !erased && space.bounded === undefined) {
    warnings.push(
      "the store never erased a block after its first mount, so it never had to reclaim space; give it a smaller device or more data",
    );
  }
  if (unconfirmed > 0) {
    warnings.push(
      `${count(unconfirmed, "cut")} failed a quick check, but passed the full one; what the store reads may depend on what it read before`,
    );
  }
  return warnings;
}
