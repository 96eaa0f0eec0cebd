// A store that breaks the chip's rules with no cut was probably written for another chip. This finds such a chip.
import { PROG_RULES } from "../../../emubd/config.ts";
import { IMPLICIT_DEFINES } from "../../../runner/plan/defines.ts";
import type { Geometry } from "../../../runner/plan/geometry.ts";
import { shippedGeometries } from "../../suite/geometry-file.ts";
import type { TaskAction } from "../tasks/task.ts";
import type { Bug } from "../triage/triage.ts";
import type { FailedTrial } from "../trials/trial.ts";

/** The rules of emubd/rules.ts that differ from chip to chip, other than the bounds. */
const CHIP_RULE = /^(read|prog) of .*(READ_SIZE|PROG_SIZE|PROG_PAGE_SIZE|PROG_LIMIT|PROG_RULE|programmed in order)/;
const OVERWRITE = BigInt(PROG_RULES.indexOf("OVERWRITE"));
const SUGGESTIONS_MAX = 3;

type Replay = (action: TaskAction) => Promise<readonly FailedTrial[]>;

const breaksChipRule = ({ failure }: FailedTrial): boolean => CHIP_RULE.test(failure.message);
export const mayBeWrongGeometry = (failed: FailedTrial): boolean => failed.cuts.length === 0 && breaksChipRule(failed);

async function keepsRules({ trial }: FailedTrial, geometry: Geometry, replay: Replay): Promise<boolean> {
  const own = Object.entries(trial.defines).filter(([name]) => !(name in IMPLICIT_DEFINES));
  const chip = Object.entries(geometry.defines).map(([name, value]) => [name, String(value)]);
  const operations = trial.steps.map(({ operation }) => operation);
  const failed = await replay({ kind: "replay", defines: Object.fromEntries([...own, ...chip]), operations, cuts: [] });
  return !failed.some(({ failure }) => /^(read|prog|erase) of /.test(failure.message));
}

/** Those that need erases come first, since a chip that needs none allows nearly anything. */
function candidates(): Geometry[] {
  const overwrites = ({ defines }: Geometry): number => Number(defines.PROG_RULE === OVERWRITE);
  return shippedGeometries().toSorted((a, b) => overwrites(a) - overwrites(b));
}

/** If another chip would allow them, the bugs that only break this chip's rules become one, which has advice. */
export async function withGeometryAdvice(bugs: readonly Bug[], replay: Replay): Promise<readonly Bug[]> {
  const uncut = bugs.filter(({ failed }) => mayBeWrongGeometry(failed));
  if (uncut.length === 0) return bugs;
  const suitable: string[] = [];
  for (const geometry of candidates()) {
    let suits = suitable.length < SUGGESTIONS_MAX;
    for (const { failed } of uncut) suits &&= await keepsRules(failed, geometry, replay);
    if (suits) suitable.push(`-G ${geometry.name}`);
  }
  if (suitable.length === 0) return bugs;
  const symptoms = uncut.map(({ failed }) => failed.profile.symptom);
  const merged = bugs.filter(({ failed }) => symptoms.includes(failed.profile.symptom));
  const advice =
    "The store breaks a rule of this chip with no cut, so the geometry is probably wrong.\n" +
    `Name your chip with -G, or with geometries in the suite. These allow what it does here: ${suitable.join(", ")}.\n` +
    "If this is your chip, then the store has a bug.";
  const count = merged.reduce((sum, bug) => sum + bug.count, 0);
  return [{ ...uncut[0], count, advice }, ...bugs.filter((bug) => !merged.includes(bug))];
}
