// From the command line's words to the cases that they select, each with its defines, geometries and schedules.
import { dirname } from "node:path";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import { BENCH_IMPLICIT_COUNT, DefineTable, TEST_IMPLICIT_COUNT } from "../../runner/plan/defines.ts";
import { Evaluator, type ForeignExpression } from "../../runner/plan/evaluator.ts";
import { STANDARD_GEOMETRIES } from "../../runner/plan/geometry.ts";
import {
  type DefineLists,
  NOT_REENTRANT,
  type PlannedSuite,
  type PlanOptions,
  type Selection,
} from "../../runner/plan/plan.ts";
import { cutsPower, DEFAULT_SCHEDULES, parseSchedules, type Schedule } from "../../runner/plan/schedule.ts";
import { ValueList } from "../../runner/plan/value-list.ts";
import type { TestId } from "../../runner/test-id.ts";
import { withSdkDefaults } from "../bindings/registry.ts";
import type { BuildRequest } from "../engines/engine.ts";
import { loadGeometries } from "../suite/geometry-file.ts";
import { loadSuite, suiteName } from "../suite/load-suite.ts";
import type { Suite, SuiteCase } from "../suite/suite.ts";
import { findTargets } from "../suite/targets.ts";
import { TOML_BYTES_MAX } from "../suite/toml-file.ts";
import type { SelectOptions } from "./options.ts";

export interface SelectedSuite extends PlannedSuite, BuildRequest {}

export interface SelectedCase extends Selection {
  suite: SelectedSuite;
  testCase: SuiteCase;
}

export interface Selected {
  /** Only those of which a case is selected. */
  suites: SelectedSuite[];
  selections: SelectedCase[];
  planOptions: PlanOptions;
}

type Match = [suite: Suite, testCase: SuiteCase, id: TestId | undefined];

const FAULTS_UNUSED = "nothing was cut, so --faults had no effect: none of the schedules cuts the power";
const FROM_FLAG = { file: "-D" };
const bare = (name: string): string => name.replace(/\s+/g, "");

function parseOverrides({ defines = [], faults }: SelectOptions): DefineLists {
  const listed = faults !== undefined && !/^all$/i.test(faults.trim()) ? [`POWERLOSS_BEHAVIOR=${faults}`] : [];
  return new Map(
    [...defines, ...listed].map((text) => {
      const [, name, values] = /^\s*(\w+)\s*=(.*)$/s.exec(text) ?? [];
      if (name === undefined)
        throw new InputError(`-D${text}: expected NAME=value; for a macro of the compiler use --cflag=-D${text}`);
      return [name, new ValueList(name, values, FROM_FLAG)];
    }),
  );
}

/** Undefined if its brackets are not in pairs. */
function globPattern(glob: string): RegExp | undefined {
  if (!/^[^[\]]*(\[[^[\]]+\][^[\]]*)*$/.test(glob)) return undefined;
  const pattern = glob
    .replace(/[.+^${}()|\\]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".")
    .replaceAll("[!", "[^");
  try {
    return new RegExp(`^${pattern}$`, "s");
  } catch {
    throw new InputError(`bad pattern "${glob}": a range in brackets must go from low to high, as in [a-z]`);
  }
}

function matchId(suites: readonly Suite[], id: TestId): Match[] {
  const all = suites.flatMap((suite) => suite.cases.map((testCase): Match => [suite, testCase, id]));
  const globbed = (name: string): boolean => globPattern(id.name)?.test(name) === true;
  const exact = (name: string): boolean => name === id.name;
  // A suite may have a case of its own name. The bare name is then the suite, and with defines it is the case.
  const tests = [
    ([suite, { name }]: Match) => exact(bare(name)) || (id.defines === undefined && exact(bare(suite.name))),
    ([suite, { name }]: Match) => globbed(bare(name)) || globbed(bare(suite.name)),
  ];
  for (const test of tests) {
    const found = all.filter(test);
    if (found.length > 0) return found;
  }
  throw new InputError(
    unknownName(
      "case",
      id.name,
      all.flatMap(([suite, { name }]) => [name, suite.name]),
    ),
  );
}

/** Replaying one ID should not wait for every other suite to be parsed. */
function likelyFiles(files: string[], ids: readonly TestId[]): string[] {
  if (ids.length === 0 || files.length === 1 || ids.some(({ name }) => !/^[\w-]+$/.test(name))) return files;
  const holds = (file: string, { name }: TestId): boolean =>
    suiteName(file) === name || new RegExp(`\\b${name}\\b`).test(readText(file, TOML_BYTES_MAX));
  const found = ids.map((id) => files.filter((file) => holds(file, id)));
  return found.some((some) => some.length === 0) ? files : files.filter((file) => found.flat().includes(file));
}

function idDefines({ name: caseName, defines }: TestId, { table, name: suite }: PlannedSuite): DefineLists | undefined {
  if (defines === undefined) return undefined;
  return new Map(
    defines.map(([key, value]) => {
      const name = typeof key === "number" ? table.nameOfIndex(key) : key;
      if (name === undefined) {
        throw new InputError(
          `the ID of ${caseName} sets define ${key}, which suite ${suite} does not have; it may come from another version of the suite`,
        );
      }
      if (table.slot(name) === undefined) throw new InputError(unknownName("define", name, table.names));
      return [name, new ValueList(name, value)];
    }),
  );
}

function planSuite(suite: Suite, index: number, overrides: DefineLists, bench: boolean): SelectedSuite {
  const table = new DefineTable(
    suite.defineNames,
    bench ? BENCH_IMPLICIT_COUNT : TEST_IMPLICIT_COUNT,
    suite.inheritedNames,
  );
  const evaluator = new Evaluator(table, suite.language === "c" || suite.language === "c++");
  // All of the suite's cases count, so that selecting other ones needs no new build.
  const lists = [...suite.cases.flatMap(({ tables }) => tables), overrides].flatMap((defines) => [...defines]);
  const found: ForeignExpression[] = [
    ...[...new Map(lists.map(([name, list]) => [list, name]))].flatMap(([list, name]) =>
      table.slot(name) === undefined ? [] : evaluator.checkValues(name, list),
    ),
    ...suite.cases.flatMap(({ conditions }) =>
      conditions.flatMap(({ text, place }) => evaluator.checkExpression(text, place)),
    ),
  ];
  const expressions = [
    ...new Map(found.reverse().map((expression) => [expression.text, expression])).values(),
  ].reverse();
  return { index, name: suite.name, file: suite.file, table, evaluator, suite, defineNames: table.names, expressions };
}

/** A case that cannot be cut runs uncut, with a warning if cuts were asked for. Under -P it is skipped, as in littlefs. */
function chooseSchedules(
  { reentrant, schedules: own }: SuiteCase,
  id: TestId | undefined,
  given: Schedule[] | undefined,
  { bench, faults }: SelectOptions,
): Pick<Selection, "schedules" | "warning"> {
  const named = given ?? own;
  const schedules = named ?? parseSchedules(bench ? "none" : DEFAULT_SCHEDULES);
  if (id?.cuts !== undefined) return { schedules };
  if (!schedules.some(cutsPower)) return { schedules, warning: faults === undefined ? undefined : FAULTS_UNUSED };
  if (reentrant || (named === undefined && faults === undefined)) return { schedules };
  const runsUncut = given === undefined && schedules.every(cutsPower);
  return { schedules: runsUncut ? parseSchedules("none") : schedules, warning: `nothing was cut: ${NOT_REENTRANT}` };
}

/** Selects among suites that are loaded already. */
export function selectFrom(given: readonly Suite[], ids: readonly TestId[], options: SelectOptions): Selected {
  const [loaded, overrides] = [given.map(withSdkDefaults), parseOverrides(options)];
  const matches =
    ids.length > 0
      ? ids.flatMap((id) => matchId(loaded, id))
      : loaded.flatMap((suite) => suite.cases.map((testCase): Match => [suite, testCase, undefined]));
  const used = [...new Set(matches.map(([suite]) => suite))];
  const suites = used.map((suite, index) => planSuite(suite, index, overrides, options.bench === true));
  const known = suites.flatMap(({ table }) => table.names);
  const unknown = [...overrides.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined && suites.length > 0)
    throw new InputError(unknownName("define", unknown, known), FROM_FLAG);

  const geometries = options.geometries?.length ? loadGeometries(options.geometries) : undefined;
  const schedules = options.schedules?.length ? parseSchedules(options.schedules.join(",")) : undefined;
  const seen = new Set<string>();
  const selections = matches.flatMap(([loadedSuite, testCase, id]): SelectedCase[] => {
    const suite = suites[used.indexOf(loadedSuite)];
    const key = `${suite.index} ${testCase.index} ${id?.defines} ${id?.cuts?.map(({ at, variant }) => `${at}/${variant}`)}`;
    if (seen.has(key)) return [];
    seen.add(key);
    const defines = id && idDefines(id, suite);
    for (const [name, list] of defines ?? []) suite.expressions.push(...suite.evaluator.checkValues(name, list));
    const { specs = STANDARD_GEOMETRIES, place } = testCase.geometries ?? {};
    return [
      {
        suite,
        testCase,
        geometries:
          geometries ??
          (defines?.has("ERASE_SIZE") ? [] : loadGeometries(specs, { folder: dirname(suite.file), place })),
        ...chooseSchedules(testCase, id, schedules, options),
        idDefines: defines,
        cuts: id?.cuts,
      },
    ];
  });
  const allFaults = /^all$/i.test(options.faults?.trim() ?? "");
  return { suites, selections, planOptions: { overrides, allFaults, ignoreConditions: options.all === true } };
}

export function select(options: SelectOptions): Selected {
  const { files, ids } = findTargets(options.targets ?? [], options.bench);
  return selectFrom(
    likelyFiles(files, ids).map((file) => loadSuite(file, options)),
    ids,
    options,
  );
}
