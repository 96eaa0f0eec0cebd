// Turns cases into jobs: one for each permutation of the defines and each schedule. The plan is never held whole.
import { POWER_LOSS_BEHAVIORS, type PowerLossBehavior } from "../../emubd/config.ts";
import { InputError, type Place } from "../../io/input-error.ts";
import type { Job } from "../job.ts";
import type { CutPoint } from "../test-id.ts";
import { boardConfig, boardFaults, type CaseBoard } from "./board.ts";
import { type DefineTable, type Permutation, Slot } from "./defines.ts";
import type { Assignment, Evaluator } from "./evaluator.ts";
import type { Geometry } from "./geometry.ts";
import { cutsPower, replaySchedule, type Schedule } from "./schedule.ts";
import type { ValueList } from "./value-list.ts";

const PERMUTATIONS_MAX = 10_000_000;

export type DefineLists = ReadonlyMap<string, ValueList>;

export interface PlannedSuite {
  /** Its place in the list of programs that workers are given. */
  index: number;
  name: string;
  file: string;
  table: DefineTable;
  evaluator: Evaluator;
  /** Set if the suite has several programs. Gives the place of the one that a permutation needs. */
  programIndex?(permutation: Permutation): number;
}

export interface PlannedCase {
  index: number;
  name: string;
  place: Place;
  reentrant: boolean;
  conditions: { text: string; place: Place }[];
  /** The case's permutations are those of each of these tables in turn. */
  tables: DefineLists[];
  /** Set if the case passes only when a failure is found, with a text that the failure's message must hold. */
  expectedFailure?: string;
  /** Absent if the defines alone describe the board. */
  board?: CaseBoard;
}

/** A case, with all that the command line says about how to run it. */
export interface Selection {
  suite: PlannedSuite;
  testCase: PlannedCase;
  geometries: readonly Geometry[];
  schedules: readonly Schedule[];
  /** The defines and the cuts of a test ID. */
  idDefines?: DefineLists;
  cuts?: CutPoint[];
  /** Each of its runs that passes gets this warning. */
  warning?: string;
}

export interface PlanOptions {
  /** From -D. They outrank everything else. */
  overrides: DefineLists;
  /** Runs each power-loss behaviour that the geometry can have. */
  allFaults: boolean;
  ignoreConditions: boolean;
}

export interface PlanEntry {
  job: Job;
  selection: Selection;
  geometry: Geometry | undefined;
  /** The reason, if it is not to be run. */
  skipped?: string;
}

export const NOT_REENTRANT = "only a case with reentrant = true can be cut";
const FILTERED = '"if" is false; --all ignores it';

type Dimension = [slot: number, list: ValueList];

/** The last dimension changes fastest. Each combination is written into `assignments` before it is yielded. */
function* combinations(dimensions: Dimension[], assignments: (Assignment | undefined)[], from = 0): Generator<void> {
  if (from === dimensions.length) return yield;
  const [slot, list] = dimensions[from];
  for (const value of list) {
    assignments[slot] = { value, place: list.place };
    yield* combinations(dimensions, assignments, from + 1);
  }
}

/** For each table, the lists to combine, in littlefs's order: the case's by name, then -D from last to first. */
function dimensionsOf({ suite, testCase, idDefines }: Selection, { overrides }: PlanOptions): Dimension[][] {
  const given = new Map([...(idDefines ?? []), ...[...overrides].reverse()]);
  // An ID that sets all of a table's defines came from such a table. Other tables must not add theirs to it.
  const whole = idDefines && testCase.tables.some((table) => [...table.keys()].every((name) => idDefines.has(name)));
  return (whole ? [new Map<string, ValueList>()] : testCase.tables).map((table) => {
    const own = [...table].filter(([name]) => !given.has(name)).sort(([a], [b]) => (a < b ? -1 : 1));
    return [...own, ...given].flatMap(([name, list]): Dimension[] => {
      const slot = suite.table.slot(name);
      return slot === undefined ? [] : [[slot, list]];
    });
  });
}

/** An ID that gives an erase size describes its device in full. */
function geometriesOf({ idDefines, geometries }: Selection): readonly (Geometry | undefined)[] {
  return idDefines?.has("ERASE_SIZE") ? [undefined] : geometries;
}

export function schedulesOf({ cuts, schedules, testCase }: Selection): readonly Schedule[] {
  return cuts ? [replaySchedule(cuts)] : schedules.filter((schedule) => testCase.reentrant || !cutsPower(schedule));
}

function faultsOf(
  selection: Selection,
  geometry: Geometry | undefined,
  options: PlanOptions,
): readonly (PowerLossBehavior | undefined)[] {
  if (!options.allFaults || !schedulesOf(selection).some(cutsPower)) return [undefined];
  return boardFaults(geometry?.faults ?? POWER_LOSS_BEHAVIORS, selection.testCase.board);
}

/** How many entries a selection has at most: equal permutations are not yet known. */
export function estimateEntries(selection: Selection, options: PlanOptions): number {
  const combined = dimensionsOf(selection, options).map((table) =>
    table.reduce((product, [, list]) => product * list.count, 1),
  );
  const devices = geometriesOf(selection).reduce(
    (sum, geometry) => sum + faultsOf(selection, geometry, options).length,
    0,
  );
  const count = combined.reduce((sum, size) => sum + size, 0) * devices;
  if (count > PERMUTATIONS_MAX) {
    const { name, place } = selection.testCase;
    throw new InputError(`case ${name} has ${count} permutations; the limit is ${PERMUTATIONS_MAX}`, place);
  }
  return count * Math.max(schedulesOf(selection).length, 1);
}

export interface NamedPermutation extends Permutation {
  id: string;
  geometry: Geometry | undefined;
}

/** Each distinct permutation of a selection, once. */
export function* permutationsOf(selection: Selection, options: PlanOptions): Generator<NamedPermutation> {
  const { suite, testCase } = selection;
  const seen = new Set<string>();
  const devices = geometriesOf(selection).flatMap((geometry) =>
    faultsOf(selection, geometry, options).map((fault) => ({
      geometry,
      fault,
      defaults: Object.entries(geometry?.defines ?? {}),
    })),
  );
  for (const dimensions of dimensionsOf(selection, options)) {
    const chosen: (Assignment | undefined)[] = new Array(suite.table.names.length).fill(undefined);
    for (const _ of combinations(dimensions, chosen)) {
      for (const { geometry, fault, defaults } of devices) {
        const assignments = [...chosen];
        for (const [name, value] of defaults) assignments[Slot[name as keyof typeof Slot]] ??= { value, place: {} };
        if (fault !== undefined) {
          assignments[Slot.POWERLOSS_BEHAVIOR] = { value: BigInt(POWER_LOSS_BEHAVIORS.indexOf(fault)), place: {} };
          if (geometry?.faults.includes(fault) === false)
            assignments[Slot.POWERLOSS_ON_MAIN] = { value: 0n, place: {} };
        }
        const { values, explicit } = namingCase(testCase, "", () => suite.evaluator.resolve(assignments));
        const id = suite.table.id(testCase.name, { values, explicit });
        // Going through a buffer makes one flat string of the pieces, which takes a tenth of their memory.
        const key = Buffer.from(id.slice(testCase.name.length), "latin1").toString("latin1");
        if (seen.has(key)) continue;
        seen.add(key);
        yield { values, explicit, id, geometry };
      }
    }
  }
}

/** Names the case in an error that has no place of its own. */
function namingCase<T>(testCase: PlannedCase, id: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError) || error.place.file !== undefined) throw error;
    throw new InputError(`${id || testCase.name}: ${error.reason}`, testCase.place);
  }
}

export function* planJobs(selections: readonly Selection[], options: PlanOptions): Generator<PlanEntry> {
  let index = 0;
  for (const selection of selections) {
    const { suite, testCase } = selection;
    const schedules = schedulesOf(selection);
    for (const { id, values, explicit, geometry } of permutationsOf(selection, options)) {
      if (schedules.length === 0) {
        // It takes no index of its own, so that `--step` counts only the runs of cases that can be cut.
        const [schedule] = selection.schedules;
        const job: Job = { index, suite: suite.index, case: testCase.index, id, values, explicit, schedule };
        yield { job, selection, geometry, skipped: NOT_REENTRANT };
        continue;
      }
      const filtered =
        !options.ignoreConditions &&
        !testCase.conditions.every(({ text, place }) => suite.evaluator.holds(text, place, values, explicit));
      const skipped = filtered ? FILTERED : undefined;
      if (!skipped) namingCase(testCase, id, () => boardConfig(values, testCase.board));
      const program = skipped ? suite.index : (suite.programIndex?.({ values, explicit }) ?? suite.index);
      for (const schedule of schedules) {
        const job: Job = { index: index++, suite: program, case: testCase.index, id, values, explicit, schedule };
        yield { job, selection, geometry, skipped };
      }
    }
  }
}
