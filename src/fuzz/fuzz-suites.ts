import { resolve } from "node:path";
import { InputError } from "../../io/input-error.ts";
import { addProbes } from "../engines/add-probes.ts";
import { type CaseData, modelOf } from "../model-cases/case-data.ts";
import { excludedTraits, normalName, rejectExclusion } from "../models/traits.ts";
import { KnownBugs } from "../run/known-bugs.ts";
import { locateFailure } from "../run/locate.ts";
import { type PreparedRun, prepareRun } from "../run/prepare.ts";
import type { SelectedCase } from "../run/select.ts";
import { NO_FILE } from "../suite/inline-suite.ts";
import { basesOf } from "./campaign/bases.ts";
import { CorpusFile } from "./campaign/corpus-file.ts";
import { type CaseRun, fuzzCase } from "./campaign/fuzz-case.ts";
import { SavedRun } from "./campaign/saved-run.ts";
import type { FuzzOptions } from "./options.ts";
import type { FuzzReport, FuzzReporter } from "./report/results.ts";
import { selectFuzzable, skippedCase } from "./select.ts";
import { ThreadExecutor } from "./tasks/executor.ts";
import { spaceOf } from "./tasks/task.ts";
import { excludedBugs } from "./triage/names.ts";
import { REGRESSION_FOLDER, Regressions } from "./triage/regression.ts";

export const DEFAULT_TIMEOUT_SECONDS = 10;
const FILTERED = '"if" filters out every permutation, and --all ignores it';
const NO_COVERAGE = "--no-guided, --bounded, --native and the built-in adapters in TypeScript do without";
const UNLIMITED = Number.POSITIVE_INFINITY;

const keyOf = ({ suite, testCase }: SelectedCase): string =>
  `${suite.suite.file === NO_FILE ? [[...suite.suite.sources, ...suite.suite.prebuilt], testCase.fuzz?.adapter] : resolve(suite.suite.file)} ${testCase.name}`;

/** A case has a campaign for each program that it needs: several if its C uses a define in `#if`. */
async function planCase(
  selection: SelectedCase,
  programIndex: number,
  prepared: PreparedRun,
  options: FuzzOptions,
  savedRun: SavedRun,
) {
  const { suite, testCase } = selection;
  const { seed } = savedRun.saved;
  const built = prepared.programs[programIndex];
  const isGuided = options.guided !== false && !options.bounded;
  const { program, functions } = isGuided ? await addProbes(built) : { program: built, functions: [] };
  const probed =
    program.probes?.edgeCount && functions.length > 0 ? { edgeCount: program.probes.edgeCount, functions } : undefined;
  const data = program.fuzz?.[testCase.index] as CaseData;
  const model = await modelOf(data);
  const given = (options.exclude ?? [])
    .flatMap((text) => text.split(","))
    .map(normalName)
    .filter(Boolean);
  const excluded = [...data.exclude, ...given];
  const bugs = excludedBugs(model, excluded);
  const { planOptions } = prepared;
  const bases = basesOf(selection, model, {
    planOptions,
    geometriesGiven: Boolean(options.geometries?.length),
    seed,
    programIndex,
  });
  if (bases.length === 0) return [];
  const key = keyOf(selection) + (programIndex === suite.index ? "" : ` ${programIndex}`);
  const space = spaceOf(bases, seed, excludedTraits(model, excluded), options);
  if (options.corpus !== undefined && probed === undefined)
    throw new InputError(`case ${testCase.name}: --corpus needs coverage, which ${NO_COVERAGE}`, testCase.place);
  const name = testCase.name + (programIndex === suite.index ? "" : `-${programIndex}`);
  const corpusFile =
    options.corpus === undefined ? undefined : new CorpusFile(options.corpus, name, model, options.minimize === true);
  const guidance = [options.guided === false && "unguided", options.corpus, options.minimize].filter(Boolean);
  const state = savedRun.stateOf(key, testCase.name, [space, bugs, ...guidance]);
  const namesGeometry = options.geometries?.length || testCase.geometries;
  const geometryDefines = namesGeometry
    ? selection.geometries.flatMap(({ defines }) => Object.keys(defines))
    : undefined;
  return [{ selection, program, model, space, exclusions: bugs, state, geometryDefines, given, probed, corpusFile }];
}

/** Bad input is thrown as an `InputError`. */
export async function fuzzSuites(options: FuzzOptions, reporter: FuzzReporter = {}): Promise<FuzzReport> {
  const { signal } = options;
  const known = options.known === undefined ? undefined : new KnownBugs(options.known);
  if (options.minimize && options.corpus === undefined) throw new InputError("--minimize needs --corpus");
  const { skipped, ...selected } = await selectFuzzable(options);
  const prepared = await prepareRun({ ...options, image: undefined }, selected);
  options.onPrepared?.(prepared);
  const savedRun = new SavedRun(selected.selections.map(keyOf), prepared, options);
  const { saved } = savedRun;
  const planning = prepared.selections.flatMap((selection) =>
    prepared.suites
      .filter(({ suite }) => suite === selection.suite.suite)
      .map(({ index }) => planCase(selection, index, prepared, options, savedRun)),
  );
  const plans = (await Promise.all(planning)).flat();
  const filtered = prepared.selections.filter((selection) => !plans.some((plan) => plan.selection === selection));
  if (plans.length === 0)
    throw new InputError(`case ${filtered[0].testCase.name}: ${FILTERED}`, filtered[0].testCase.place);
  skipped.push(...filtered.map((selection) => skippedCase(selection, FILTERED)));
  for (const name of plans[0].given) {
    const reasons = plans.map(({ model }) => rejectExclusion(model, name));
    if (reasons.every(Boolean)) throw new InputError(`--exclude: ${reasons[0]}`);
  }

  const executor =
    options.executor ?? new ThreadExecutor(prepared.threads, options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS);
  const stop = (): void => void executor.close();
  signal?.addEventListener("abort", stop);
  const report: FuzzReport = { seed: saved.seed, cases: [], skipped, interrupted: false };
  try {
    savedRun.write("now");
    for (const [position, { selection, program, ...plan }] of plans.entries()) {
      if (signal?.aborted) break;
      const { suite, testCase } = selection;
      const names = { suite: suite.suite.file === NO_FILE ? "" : suite.suite.file, case: testCase.name };
      // What an earlier case leaves of its time goes to the later ones.
      const spent = plans.slice(0, position).reduce((sum, { state }) => sum + state.seconds, 0);
      const share = (saved.seconds ?? UNLIMITED) / plans.length;
      const seconds = Math.max(((saved.seconds ?? UNLIMITED) - spent) / (plans.length - position), share);
      const { expectedFailure } = testCase;
      const run: CaseRun = {
        ...{ ...names, ...plan, expectedFailure, known, reporter, signal },
        allFaults: prepared.planOptions.allFaults,
        overridden: [...prepared.planOptions.overrides.keys()],
        limits: {
          runs: options.minimize ? 0 : (saved.runs ?? UNLIMITED),
          seconds,
          bugs: options.bugsMax ?? (expectedFailure === "" ? 1 : UNLIMITED),
        },
        perform: async (space, action, onNote) =>
          signal?.aborted
            ? { kind: "died", cause: "interrupted" }
            : executor.run({ program, caseIndex: testCase.index, space, action }, onNote),
        slots: () => executor.slots,
        regressions: new Regressions(options.saveFolder ?? REGRESSION_FOLDER, suite.suite, testCase),
        locate: (failure) => locateFailure(program, { ...failure, cuts: [] }),
        onProgress: () => savedRun.write("if due"),
      };
      reporter.onCase?.({ ...names, seed: saved.seed, resumedAt: plan.state.next || undefined });
      report.cases.push(await fuzzCase(run));
      reporter.onCaseEnd?.(report.cases[position]);
      // After Ctrl-C the failures of a group may be only partly counted, so the last checkpoint is kept.
      if (!signal?.aborted) savedRun.write("now");
    }
  } finally {
    signal?.removeEventListener("abort", stop);
    await executor.close();
  }
  return { ...report, interrupted: signal?.aborted === true };
}
