// Builds the selected suites. Defines are read at run time, so a suite is one program. Only a define that C uses in
// `#if` takes a program for each of its values.
import { availableParallelism } from "node:os";
import { InputError } from "../../io/input-error.ts";
import { IMPLICIT_DEFINES } from "../../runner/plan/defines.ts";
import type { ForeignEvaluator } from "../../runner/plan/evaluator.ts";
import type { Lookup } from "../../runner/plan/expression.ts";
import { estimateEntries, permutationsOf } from "../../runner/plan/plan.ts";
import { builderOf } from "../engines/build-programs.ts";
import { SourceFiles } from "../engines/c/headers.ts";
import { type ConditionDefine, conditionDefines } from "../engines/c/names.ts";
import type { CBuildOptions } from "../engines/c/project.ts";
import type { BuildOptions, BuildRequest, Program } from "../engines/engine.ts";
import { buildWithModels } from "../model-cases/build.ts";
import type { RunOptions } from "./options.ts";
import type { Selected, SelectedSuite } from "./select.ts";

type FixedDefines = NonNullable<BuildRequest["fixedDefines"]>;

const BUILDS_MAX = 256;

const keyOf = (fixed: FixedDefines): string => String(Object.values(fixed));

type SuiteBuildOptions = CBuildOptions & { files: SourceFiles };

function buildOptions(options: RunOptions): SuiteBuildOptions {
  const { threads = availableParallelism(), onBuildNote } = options;
  const said = new Set<string>();
  const sayOnce = (text: string): void => {
    if (!said.has(text)) onBuildNote?.(text);
    said.add(text);
  };
  return { ...options, threads, onBuildNote: sayOnce, files: new SourceFiles() };
}

/** C expressions are always evaluated in WebAssembly, so that IDs are the same in every engine. */
async function buildForExpressions(requests: readonly BuildRequest[], options: BuildOptions): Promise<Program[]> {
  const cc = options.native ? undefined : options.cc;
  return buildWithModels(requests, { ...options, cc, native: undefined, onBuildNote: undefined });
}

async function evaluatorOf(program: Program): Promise<ForeignEvaluator | undefined> {
  return (await builderOf("wasm")).evaluator?.(program);
}

/** Planning cannot wait for a compiler. It stops with this, and starts again once the program is there. */
class ProgramNeeded extends Error {
  readonly fixedDefines: FixedDefines;

  constructor(fixedDefines: FixedDefines) {
    super("a C expression was evaluated before its program was built");
    this.fixedDefines = fixedDefines;
  }
}

/** Finds the programs of one suite whose C uses defines in `#if`. */
class BuildPlanner {
  private readonly suite: SelectedSuite;
  private readonly defines: ConditionDefine[];
  private readonly evaluators = new Map<string, ForeignEvaluator | undefined>();

  constructor(suite: SelectedSuite, defines: ConditionDefine[]) {
    this.suite = suite;
    this.defines = defines;
    // A macro in an expression may itself depend on an `#if`.
    suite.evaluator.foreign = (text, lookup, isSet) => {
      const fixed = this.fix((name) => valueIfKnown(lookup, name), isSet);
      const evaluate = this.evaluators.get(keyOf(fixed));
      if (evaluate === undefined) throw new ProgramNeeded(fixed);
      return evaluate(text, lookup, isSet);
    };
  }

  fixedFor({ values, explicit }: { values: readonly bigint[]; explicit: readonly number[] }): FixedDefines {
    const slotOf = (name: string): number => this.suite.table.slot(name) as number;
    return this.fix(
      (name) => values[slotOf(name)],
      (name) => explicit.includes(slotOf(name)),
    );
  }

  /** The distinct builds that the selected runs need, in the order of the plan. There is at least one. */
  async plan(selected: Selected, options: BuildOptions): Promise<FixedDefines[]> {
    for (;;) {
      try {
        return this.walk(selected);
      } catch (error) {
        if (!(error instanceof ProgramNeeded)) throw error;
        const { fixedDefines } = error;
        this.checkCount(this.evaluators.size + 1);
        const [program] = await buildForExpressions([{ ...this.suite, fixedDefines }], options);
        this.evaluators.set(keyOf(fixedDefines), await evaluatorOf(program));
      }
    }
  }

  private fix(valueFor: (name: string) => bigint | null, isSet: (name: string) => boolean): FixedDefines {
    const hasValue = ({ name, hasDefault }: ConditionDefine): boolean =>
      isSet(name) || (Object.hasOwn(IMPLICIT_DEFINES, name) && !hasDefault);
    return Object.fromEntries(this.defines.map((each) => [each.name, hasValue(each) ? valueFor(each.name) : null]));
  }

  private walk({ selections, planOptions }: Selected): FixedDefines[] {
    const builds = new Map<string, FixedDefines>();
    let first: FixedDefines | undefined;
    for (const selection of selections.filter(({ suite }) => suite === this.suite)) {
      estimateEntries(selection, planOptions);
      for (const permutation of permutationsOf(selection, planOptions)) {
        const fixed = this.fixedFor(permutation);
        first ??= fixed;
        const holds = ({ text, place }: (typeof selection.testCase.conditions)[0]): boolean =>
          this.suite.evaluator.holds(text, place, permutation.values, permutation.explicit);
        // The code may refuse, with #error, the values that the case's `if` leaves out.
        if (planOptions.ignoreConditions || selection.testCase.conditions.every(holds)) builds.set(keyOf(fixed), fixed);
        this.checkCount(builds.size);
      }
    }
    return builds.size > 0 ? [...builds.values()] : [first ?? {}];
  }

  private checkCount(count: number): void {
    if (count <= BUILDS_MAX) return;
    const names = this.defines.map(({ name }) => name).join(", ");
    const cause = `the code uses ${names} in #if, and their values need over ${BUILDS_MAX} builds; choose fewer with -D`;
    throw new InputError(cause, { file: this.suite.file });
  }
}

/** A define is not known while the expression that gives it its value is being evaluated. */
function valueIfKnown(lookup: Lookup, name: string): bigint | null {
  try {
    return lookup(name);
  } catch (error) {
    if (error instanceof InputError && error.reason.includes("depends on itself")) return null;
    throw error;
  }
}

/** One entry for each program: the selected suites in their places, then the further builds of those that have several. */
async function planPrograms(selected: Selected, options: SuiteBuildOptions): Promise<SelectedSuite[]> {
  const all = [...selected.suites];
  for (const suite of selected.suites) {
    const defines = ["c", "c++"].includes(suite.suite.language) ? conditionDefines(suite, options.files) : [];
    if (defines.length === 0) continue;
    const planner = new BuildPlanner(suite, defines);
    const [first, ...others] = await planner.plan(selected, options);
    for (const { name, hiddenBy } of defines) {
      if (hiddenBy === undefined || [first, ...others].every((fixed) => fixed[name] === null)) continue;
      const advice = `put that line under #ifndef ${name}`;
      options.onBuildNote?.(
        `${hiddenBy} has its own #define ${name}, which hides the value that a test sets; ${advice}`,
      );
    }
    const indices = new Map([[keyOf(first), suite.index]]);
    suite.fixedDefines = first;
    suite.programIndex = (permutation) => {
      const index = indices.get(keyOf(planner.fixedFor(permutation)));
      if (index !== undefined) return index;
      throw new InputError(`the code uses ${Object.keys(first).join(", ")} in #if; give each its values with -D`, {
        file: suite.file,
      });
    };
    for (const fixedDefines of others) {
      indices.set(keyOf(fixedDefines), all.length);
      all.push({ ...suite, index: all.length, fixedDefines });
    }
  }
  return all;
}

async function attachEvaluators(
  suites: readonly SelectedSuite[],
  options: BuildOptions,
  programs: Program[],
): Promise<void> {
  const needy = suites.filter(({ expressions, fixedDefines }) => expressions.length > 0 && fixedDefines === undefined);
  const lacking = needy.filter(({ index }) => programs[index]?.engine !== "wasm");
  const built = await buildForExpressions(lacking, options);
  for (const suite of needy)
    suite.evaluator.foreign = await evaluatorOf(built[lacking.indexOf(suite)] ?? programs[suite.index]);
}

/** Builds only what it takes to list the runs. */
export async function buildForPlan(selected: Selected, given: RunOptions): Promise<void> {
  const options = buildOptions(given);
  await attachEvaluators(await planPrograms(selected, options), options, []);
}

/** A job's `suite` is a place in both lists. */
export async function buildSuites(
  selected: Selected,
  given: RunOptions,
): Promise<{ suites: SelectedSuite[]; programs: Program[] }> {
  const options = buildOptions(given);
  const suites = await planPrograms(selected, options);
  for (const note of suites.flatMap(({ suite }) => suite.firmware?.notes ?? [])) options.onBuildNote?.(note);
  const programs = await buildWithModels(suites, options);
  await attachEvaluators(suites, options, programs);
  return { suites, programs };
}
