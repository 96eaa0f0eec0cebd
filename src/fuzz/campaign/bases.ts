// From a case's defines, its geometries and the command line to the bases that workloads are drawn on.
import type { PowerLossBehavior } from "../../../emubd/config.ts";
import { boardConfig, boardFaults } from "../../../runner/plan/board.ts";
import { IMPLICIT_DEFINES } from "../../../runner/plan/defines.ts";
import { DEFAULT_FAULTS } from "../../../runner/plan/geometry.ts";
import { estimateEntries, type PlanOptions, permutationsOf } from "../../../runner/plan/plan.ts";
import type { AnyModel } from "../../models/model.ts";
import { RandomSource } from "../../models/random.ts";
import type { SelectedCase } from "../../run/select.ts";
import type { StoreFacts } from "../tasks/task.ts";
import { type Base, faultOf } from "../trials/configuration.ts";

/** Of more permutations than this, a seeded sample is fuzzed. */
const BASES_MAX = 512;
/** What storage code for real flash is commonly expected to survive. `--faults all` adds the rest. */
const USUAL_FAULTS: readonly PowerLossBehavior[] = ["NOOP", "BEFORE", "TORN", "OOO", "REORDER", "ECC"];
const REORDERING: readonly PowerLossBehavior[] = ["OOO", "REORDER"];

const SIZES = ["READ_SIZE", "PROG_SIZE", "ERASE_SIZE"];
/** Defines that must suit each other. If the user mentions one of a group, the fuzzer does not vary its `fixed` ones. */
const TIED = [
  { mentioned: [...SIZES, "BLOCK_SIZE", "CACHE_SIZE", "INLINE_MAX", "METADATA_MAX", "COMPACT_THRESH"], fixed: SIZES },
  { mentioned: ["INLINE_MAX"], fixed: ["CACHE_SIZE", "METADATA_MAX"] },
  { mentioned: ["BLOCK_COUNT", "FACTORY_BAD_COUNT"], fixed: ["ERASE_COUNT"] },
];

export interface BaseOptions {
  planOptions: PlanOptions;
  /** Whether the command line names geometries. */
  geometriesGiven: boolean;
  seed: number;
  /** Only the permutations that this program is built for count. */
  programIndex?: number;
}

/**
 * The defines that the user sets or uses in an expression. The fuzzer must not vary them: with `SIZE = "ERASE_SIZE / 2"`,
 * SIZE is computed when the case is planned, and would not follow a new ERASE_SIZE.
 */
function namesMentioned({ suite, testCase, idDefines }: SelectedCase, { overrides }: PlanOptions): Set<string> {
  const lists = [...testCase.tables, overrides, idDefines ?? []].flatMap((table) => [...table]);
  // A define that C uses in `#if` cannot change without a new build. An implicit one may follow from the geometry.
  const built = Object.keys(suite.fixedDefines ?? {});
  const texts = [
    ...built,
    // Partitions and images fit one layout only.
    ...(testCase.board?.partitions.length || testCase.images.main || lists.some(([name]) => name === "PARTITION_MAP")
      ? ["ERASE_SIZE", "ERASE_COUNT"]
      : []),
    ...(built.some((name) => name in IMPLICIT_DEFINES) ? ["ERASE_SIZE", "ERASE_COUNT"] : []),
    ...lists.flatMap(([name, list]) => [name, ...[...list.expressions()].map(({ sample }) => sample)]),
    ...testCase.conditions.map(({ text }) => text),
  ];
  const mentioned = new Set(texts.join(" ").match(/\w+/g));
  for (const group of TIED)
    if (group.mentioned.some((name) => mentioned.has(name))) for (const name of group.fixed) mentioned.add(name);
  return mentioned;
}

/** Empty if the case's `if` leaves no permutation. */
export function basesOf(
  selection: SelectedCase,
  model: AnyModel,
  { planOptions, geometriesGiven, seed, programIndex = selection.suite.index }: BaseOptions,
): Base[] {
  const { suite, testCase } = selection;
  const mentioned = namesMentioned(selection, planOptions);
  const { existing } = (testCase.fuzz?.options ?? {}) as { existing?: unknown };
  for (const { name, isFree } of existing ? (model.knobs ?? []) : []) if (!isFree) mentioned.add(name);
  const drawsGeometry =
    !geometriesGiven &&
    !testCase.geometries &&
    !mentioned.has("ERASE_SIZE") &&
    model.knobs?.some(({ name }) => name === "ERASE_SIZE");
  const planned = { ...selection, geometries: selection.geometries.slice(0, drawsGeometry ? 1 : undefined) };
  const options = { ...planOptions, allFaults: false };
  estimateEntries(planned, options);
  const random = RandomSource.seeded(seed);
  const bases: Base[] = [];
  let count = 0;
  for (const permutation of permutationsOf(planned, options)) {
    const holds = testCase.conditions.every(({ text, place }) =>
      suite.evaluator.holds(text, place, permutation.values, permutation.explicit),
    );
    if (!holds && !options.ignoreConditions) continue;
    if ((suite.programIndex?.(permutation) ?? suite.index) !== programIndex) continue;
    boardConfig(permutation.values, testCase.board);
    const defines = suite.table.describe(permutation);
    const fixed = [...new Set([...Object.keys(defines), ...mentioned, ...SIZES])].filter(
      (name) => suite.table.slot(name) !== undefined && !(drawsGeometry && SIZES.includes(name)),
    );
    const ofMain = permutation.geometry?.faults ?? DEFAULT_FAULTS;
    const possible = boardFaults(ofMain, testCase.board);
    const chosen = planOptions.allFaults ? possible : possible.filter((fault) => USUAL_FAULTS.includes(fault));
    const isSet = !planOptions.allFaults && (mentioned.has("POWERLOSS_BEHAVIOR") || chosen.length === 0);
    const onMain = {
      defines,
      fixed,
      timing: permutation.geometry?.timing,
      faults: isSet ? [faultOf(defines)] : chosen.filter((fault) => ofMain.includes(fault)),
    };
    const onOthers = {
      defines: { ...defines, POWERLOSS_ON_MAIN: "0" },
      fixed,
      faults: isSet ? [] : chosen.filter((fault) => !ofMain.includes(fault)),
    };
    for (const base of [onMain, onOthers].filter(({ faults }) => faults.length > 0)) {
      const slot = count++ < BASES_MAX ? bases.length : random.between(0, count - 1);
      if (slot < BASES_MAX) bases[slot] = base;
    }
  }
  return bases;
}

/** Keeps the device's size if the store never asks for it, and its write order if the store never syncs. */
export function adaptBases(
  bases: readonly Base[],
  model: AnyModel,
  { syncs, adaptive }: StoreFacts,
  allFaults: boolean,
): { bases: Base[]; remarks: string[] } {
  const untouched = adaptive ? [] : (model.knobs ?? []).filter((knob) => knob.ifAdaptive).map(({ name }) => name);
  const adapted = bases.map((base) => {
    const ordered = base.faults.filter((fault) => !REORDERING.includes(fault));
    const keepsAll = syncs || allFaults || ordered.length === 0;
    return { ...base, fixed: [...base.fixed, ...untouched], faults: keepsAll ? base.faults : ordered };
  });
  const dropped = adapted.some(({ faults }, index) => faults.length < bases[index].faults.length);
  const remark = "the store never syncs, so writes are not reordered; --faults all or --faults REORDER does that";
  return { bases: adapted, remarks: dropped ? [remark] : [] };
}
