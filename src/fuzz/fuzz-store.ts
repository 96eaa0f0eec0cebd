// Fuzzing as a function: one adapter, in the calling thread, with no suite and nothing saved.

import { randomInt } from "node:crypto";
import { InputError } from "../../io/input-error.ts";
import { functionSubject } from "../engines/typescript/function-subject.ts";
import type { AdapterFactory } from "../models/adapter.ts";
import { rejectModel } from "../models/check-model.ts";
import type { AnyModel } from "../models/model.ts";
import { type BuiltInAdapter, builtInModel, type ModelName, modelNamed } from "../models/registry.ts";
import { excludedTraits, normalName, rejectExclusion } from "../models/traits.ts";
import { KnownBugs } from "../run/known-bugs.ts";
import { selectFrom } from "../run/select.ts";
import { type DefineValues, suiteOfCase } from "../suite/inline-suite.ts";
import { basesOf } from "./campaign/bases.ts";
import { newCampaignState } from "./campaign/campaign.ts";
import { fuzzCase } from "./campaign/fuzz-case.ts";
import type { CaseReport } from "./report/results.ts";
import { performTask } from "./tasks/perform-task.ts";
import { spaceOf } from "./tasks/task.ts";
import { excludedBugs } from "./triage/names.ts";
import { TrialRunner } from "./trials/trial-runner.ts";

export interface StoreOptions {
  /** The name of a built-in model, or a model of your own. */
  model: ModelName | { name: string };
  /** Called at every boot. It must keep nothing from one call to the next. */
  adapter: AdapterFactory;
  /** The on-disk format, if it is one of these. */
  format?: BuiltInAdapter;
  defines?: DefineValues;
  geometries?: readonly string[];
  /** Power-loss behaviours, or `all`. */
  faults?: string;
  /** The model's options. */
  options?: Record<string, unknown>;
  exclude?: readonly string[];
  /** A file of known bugs. Their `case` is the name of the model. */
  known?: string;
  /** Default: 200, unless `seconds` or `bounded` is given. */
  runs?: number;
  seconds?: number;
  seed?: number;
  /** The most cuts in a workload. */
  cuts?: number;
  bounded?: number;
  /** Default: 1. */
  bugsMax?: number;
}

const DEFAULT_RUNS = 200;
const UNLIMITED = Number.POSITIVE_INFINITY;

async function checkedModel({ model, format, options = {}, exclude = [] }: StoreOptions): Promise<AnyModel> {
  const name = typeof model === "string" && modelNamed(model);
  const found = name ? await builtInModel(name, format) : (model as AnyModel);
  const reason =
    rejectModel(found) ??
    found.rejectOptions?.(options) ??
    exclude.map((name) => rejectExclusion(found, normalName(name))).find(Boolean);
  if (reason !== undefined) throw new InputError(`cannot fuzz: ${reason}`);
  return found;
}

/** A store that hangs without using its device hangs this too. */
export async function fuzzStore(given: StoreOptions): Promise<CaseReport & { seed: number }> {
  const { adapter, defines, geometries, faults, options = {}, exclude = [], bounded, seconds } = given;
  const { seed = randomInt(2 ** 31), runs = bounded || seconds ? UNLIMITED : DEFAULT_RUNS } = given;
  const model = await checkedModel(given);
  const suite = suiteOfCase("store", { model: model.name, defines });
  const { selections, planOptions } = selectFrom([suite], [], { geometries, faults });
  const subject = functionSubject(({ driver }, bd) => driver?.drive?.({ bd }));
  const runner = new TrialRunner(subject, model, { defineNames: selections[0].suite.defineNames, options, adapter });
  runner.noteAsked("ERASE_COUNT");
  const excluded = exclude.map(normalName);
  const bases = basesOf(selections[0], model, { planOptions, geometriesGiven: Boolean(geometries?.length), seed });
  const report = await fuzzCase({
    ...{
      suite: "",
      case: model.name,
      model,
      exclusions: excludedBugs(model, excluded),
      state: newCampaignState(),
      reporter: {},
    },
    space: spaceOf(bases, seed, excludedTraits(model, excluded), given),
    known: given.known === undefined ? undefined : new KnownBugs(given.known),
    allFaults: planOptions.allFaults,
    limits: { runs, seconds: seconds ?? UNLIMITED, bugs: given.bugsMax ?? 1 },
    perform: async (space, action) => ({ kind: "done", result: await performTask(runner, space, action) }),
    slots: () => 1,
  });
  return { ...report, seed };
}
