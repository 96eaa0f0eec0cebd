// From the command line to the cases that are fuzzed, and those that are skipped.
import { resolve } from "node:path";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { IMPLICIT_DEFINES } from "../../runner/plan/defines.ts";
import { bindingAdaptersNamed, bindingOf } from "../bindings/registry.ts";
import { ADAPTERS, adapterNamed, builtInModel, MODEL_NAMES, modelNamed } from "../models/registry.ts";
import { normalName } from "../models/traits.ts";
import { type Selected, type SelectedCase, select, selectFrom } from "../run/select.ts";
import { suiteOfCase } from "../suite/inline-suite.ts";
import { isFile } from "../suite/paths.ts";
import type { FuzzKeys, SuiteCase } from "../suite/suite.ts";
import type { FuzzOptions } from "./options.ts";
import type { SkippedCase } from "./report/results.ts";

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
  const named = model ?? builtIn?.model ?? bindingAdaptersNamed(normalName(adapter ?? "")).at(0)?.adapter.model;
  if (named === undefined)
    throw new InputError(`--adapter needs --model: ${MODEL_NAMES.join(", ")} or the path of a model`);
  const name = modelNamed(named) ?? "model";
  const bare = suiteOfCase(name, { model: named }, options);
  const bound = bindingOf(bare)?.adapters.find((each) =>
    adapter ? each.name === normalName(adapter) : each.model === name,
  );
  // Beside the model's own, -D may set any define that the store's files mention.
  const files = [...bare.sources, named, adapter ?? ""].filter(isFile);
  const words = new Set(files.flatMap((file) => readText(file).match(/\w+/g) ?? []));
  const set = (options.defines ?? [])
    .map((text) => text.split("=")[0].trim())
    .filter((define) => words.has(define) && !(define in IMPLICIT_DEFINES));
  const own = name === "model" ? {} : { ...(await builtInModel(name)).defines, ...(builtIn || bound)?.defines };
  const defines = { ...Object.fromEntries(set.map((define) => [define, 0])), ...own };
  return selectFrom(
    [suiteOfCase(name, { model: named, adapter, defines, options: modelOptions }, options)],
    [],
    options,
  );
}

export function skippedCase({ suite, testCase }: SelectedCase, reason: string): SkippedCase {
  return { suite: suite.file, case: testCase.name, reason };
}

function reasonToSkip({ testCase: { fuzz } }: SelectedCase): string | undefined {
  if (fuzz === undefined) return "it has no model, so it is for brownout run";
  return fuzz.operations === undefined ? undefined : "a case that lists its operations is for brownout run";
}

/** As if the case itself had the image and the option `existing`, so that its regressions have them too. */
function startFromImage(testCase: SuiteCase, file: string): void {
  const fuzz = testCase.fuzz as FuzzKeys;
  testCase.images = { ...testCase.images, main: { text: resolve(file), place: testCase.place } };
  testCase.fuzz = { ...fuzz, options: { ...(fuzz.options as object), existing: true } };
}

/** Keeps the cases that draw their workloads, and the suites that have one. */
export async function selectFuzzable(options: FuzzOptions): Promise<Selected & { skipped: SkippedCase[] }> {
  const selected = await selectCases(options);
  const selections = selected.selections.filter((selection) => reasonToSkip(selection) === undefined);
  if (selections.length === 0) {
    const listed = selected.selections.find(({ testCase }) => testCase.fuzz);
    const advice = listed
      ? reasonToSkip(listed)
      : `give a case model = "${MODEL_NAMES.join('" or "')}", or use --model`;
    throw new InputError(`there is nothing to fuzz: ${advice}`);
  }
  const skipped = selected.selections.flatMap((selection) => {
    const reason = reasonToSkip(selection);
    return reason === undefined ? [] : [skippedCase(selection, reason)];
  });
  for (const { testCase } of selections) if (options.image !== undefined) startFromImage(testCase, options.image);
  const suites = selected.suites.filter((suite) => selections.some((selection) => selection.suite === suite));
  for (const [index, suite] of suites.entries()) suite.index = index;
  return { ...selected, suites, selections, skipped };
}
