// What `brownout fuzz` does.
import { randomInt } from "node:crypto";
import { resolve } from "node:path";
import { contentHash } from "../../io/cache.ts";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { IMPLICIT_DEFINES } from "../../runner/plan/defines.ts";
import { bindingWithAdapter } from "../bindings/registry.ts";
import type { Program } from "../engines/engine.ts";
import { type CaseData, modelOf } from "../model-cases/case-data.ts";
import { ADAPTERS, adapterNamed, builtInModel, MODEL_NAMES, modelNamed } from "../models/registry.ts";
import { excludedTraits, normalName, rejectExclusion } from "../models/traits.ts";
import { locateFailure } from "../run/locate.ts";
import type { RunOptions } from "../run/options.ts";
import { type PreparedRun, prepareRun } from "../run/prepare.ts";
import { type Selected, type SelectedCase, select, selectFrom } from "../run/select.ts";
import { NO_FILE, suiteOfCase } from "../suite/inline-suite.ts";
import { isFile } from "../suite/paths.ts";
import { basesOf } from "./campaign/bases.ts";
import { newCampaignState } from "./campaign/campaign.ts";
import { Checkpoint, type Saved } from "./campaign/checkpoint.ts";
import { type CaseRun, fuzzCase } from "./campaign/fuzz-case.ts";
import type { FuzzReport, FuzzReporter } from "./report/results.ts";
import { type FuzzExecutor, ThreadExecutor } from "./tasks/executor.ts";
import { spaceOf } from "./tasks/task.ts";
import { excludedBugs } from "./triage/bugs.ts";
import { REGRESSION_FOLDER, Regressions } from "./triage/regression.ts";

export interface FuzzOptions extends RunOptions {
  /** Fuzzes with no suite: the name or the path of a model. */
  model?: string;
  adapter?: string;
  /** The options of that model. */
  modelOptions?: Record<string, unknown>;
  /** For all cases together. Default: 60, unless `runs` or `bounded` is given. */
  seconds?: number;
  /** Workloads for each case. */
  runs?: number;
  seed?: number;
  /** The most cuts in a workload. */
  cuts?: number;
  bounded?: number;
  /** Stops each case at this many bugs. */
  bugsMax?: number;
  exclude?: readonly string[];
  /** The folder of the regressions. */
  saveFolder?: string;
  resume?: boolean;
  /** Runs the tasks in place of local threads. It is closed at the end. */
  executor?: FuzzExecutor;
  /** Told of what is about to be fuzzed, before any of it runs. */
  onPrepared?(prepared: PreparedRun): void;
}

const DEFAULT_SECONDS = 60;
export const DEFAULT_TIMEOUT_SECONDS = 10;
const UNLIMITED = Number.POSITIVE_INFINITY;

async function selectCases(options: FuzzOptions): Promise<Selected> {
  const { model, adapter, modelOptions, targets = [] } = options;
  if (model === undefined && adapter === undefined) {
    if (modelOptions) throw new InputError("--option needs --model; in a suite, set it in the options of the case");
    return select(options);
  }
  if (targets.length > 0)
    throw new InputError("--model and --adapter take the place of a suite; give one or the other");
  const adapterName = adapterNamed(adapter);
  const builtIn = adapterName && ADAPTERS[adapterName];
  const named = model ?? builtIn?.model ?? bindingWithAdapter(normalName(adapter ?? ""))?.adapter.model;
  if (named === undefined)
    throw new InputError(`--adapter needs --model: ${MODEL_NAMES.join(", ")} or the path of a model`);
  const name = modelNamed(named) ?? "model";
  // Beside the model's own, -D may set any define that the store's files mention.
  const files = [...suiteOfCase(name, { model: named }, options).sources, named, adapter ?? ""].filter(isFile);
  const words = new Set(files.flatMap((file) => readText(file).match(/\w+/g) ?? []));
  const set = (options.defines ?? [])
    .map((text) => text.split("=")[0].trim())
    .filter((define) => words.has(define) && !(define in IMPLICIT_DEFINES));
  const own = name === "model" ? {} : { ...(await builtInModel(name)).defines, ...builtIn?.defines };
  const defines = { ...Object.fromEntries(set.map((define) => [define, 0])), ...own };
  return selectFrom(
    [suiteOfCase(name, { model: named, adapter, defines, options: modelOptions }, options)],
    [],
    options,
  );
}

/** Keeps the cases that draw their workloads, and the suites that have one. */
function fuzzable(selected: Selected): Selected {
  const selections = selected.selections.filter(({ testCase: { fuzz } }) => fuzz && fuzz.operations === undefined);
  if (selections.length === 0) {
    const listed = selected.selections.some(({ testCase }) => testCase.fuzz);
    const advice = listed
      ? "a case that lists its operations is for brownout run"
      : `give a case model = "${MODEL_NAMES.join('" or "')}", or use --model`;
    throw new InputError(`there is nothing to fuzz: ${advice}`);
  }
  const suites = selected.suites.filter((suite) => selections.some((selection) => selection.suite === suite));
  for (const [index, suite] of suites.entries()) suite.index = index;
  return { ...selected, suites, selections };
}

const keyOf = ({ suite, testCase }: SelectedCase): string =>
  `${suite.suite.file === NO_FILE ? [suite.suite.sources, testCase.fuzz?.adapter] : resolve(suite.suite.file)} ${testCase.name}`;

function savedRun(options: FuzzOptions, checkpoint: Checkpoint): Saved {
  const { runs, seconds, seed, bounded, resume } = options;
  const limited = runs !== undefined || seconds !== undefined;
  if (!resume) {
    return Checkpoint.start({
      seed: seed ?? randomInt(2 ** 31),
      runs,
      seconds: limited || bounded ? seconds : DEFAULT_SECONDS,
    });
  }
  const saved = checkpoint.read();
  if (seed !== undefined && seed !== saved.seed)
    throw new InputError(`cannot resume with --seed ${seed}: the run had --seed ${saved.seed}`);
  return limited ? { ...saved, runs, seconds } : saved;
}

/** A case has a campaign for each program that it needs: several if its C uses a define in `#if`. */
async function planCase(
  selection: SelectedCase,
  programIndex: number,
  prepared: PreparedRun,
  options: FuzzOptions,
  saved: Saved,
) {
  const { suite, testCase } = selection;
  const program: Program = prepared.programs[programIndex];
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
    seed: saved.seed,
    programIndex,
  });
  if (bases.length === 0) return [];
  const key = keyOf(selection) + (programIndex === suite.index ? "" : ` ${programIndex}`);
  const space = spaceOf(bases, saved.seed, excludedTraits(model, excluded), options);
  const now = { sources: program.hash, flags: contentHash([JSON.stringify([space, bugs])]) };
  const before = saved.cases[key] ?? { ...now, state: newCampaignState() };
  const changed =
    before.sources !== now.sources
      ? "sources"
      : before.flags !== now.flags
        ? "defines, geometries or flags"
        : undefined;
  if (changed)
    throw new InputError(
      `cannot resume: the ${changed} of case ${testCase.name} have changed; leave out --resume to start again`,
    );
  saved.cases[key] = before;
  return [{ selection, program, model, space, exclusions: bugs, state: before.state, given }];
}

/** Bad input is thrown as an `InputError`. */
export async function fuzzSuites(options: FuzzOptions, reporter: FuzzReporter = {}): Promise<FuzzReport> {
  const { signal } = options;
  const selected = fuzzable(await selectCases(options));
  const checkpoint = new Checkpoint(selected.selections.map(keyOf));
  const saved = savedRun(options, checkpoint);
  const prepared = await prepareRun(options, selected);
  options.onPrepared?.(prepared);
  const planning = prepared.selections.flatMap((selection) =>
    prepared.suites
      .filter(({ suite }) => suite === selection.suite.suite)
      .map(({ index }) => planCase(selection, index, prepared, options, saved)),
  );
  const plans = (await Promise.all(planning)).flat();
  for (const name of plans[0].given) {
    const reasons = plans.map(({ model }) => rejectExclusion(model, name));
    if (reasons.every(Boolean)) throw new InputError(`--exclude: ${reasons[0]}`);
  }

  const executor =
    options.executor ?? new ThreadExecutor(prepared.threads, options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS);
  const stop = (): void => void executor.close();
  signal?.addEventListener("abort", stop);
  const report: FuzzReport = { seed: saved.seed, cases: [], interrupted: false };
  try {
    checkpoint.write(saved, true);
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
        ...{ ...names, ...plan, expectedFailure, reporter, signal },
        allFaults: prepared.planOptions.allFaults,
        overridden: [...prepared.planOptions.overrides.keys()],
        limits: {
          runs: saved.runs ?? UNLIMITED,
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
        onProgress: () => checkpoint.write(saved),
      };
      reporter.onCase?.({ ...names, seed: saved.seed, resumedAt: plan.state.next || undefined });
      report.cases.push(await fuzzCase(run));
      reporter.onCaseEnd?.(report.cases[position]);
      // Ctrl-C may have left a group half looked at, so the last checkpoint stands.
      if (!signal?.aborted) checkpoint.write(saved, true);
    }
  } finally {
    signal?.removeEventListener("abort", stop);
    await executor.close();
  }
  return { ...report, interrupted: signal?.aborted === true };
}
