// Makes a case with a model into an ordinary one, by giving it code that serves the model's calls.

import { dirname, resolve } from "node:path";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import type { BindingAdapter } from "../bindings/binding.ts";
import { BINDING_ADAPTER_NAMES, bindingAdaptersNamed, bindingOf } from "../bindings/registry.ts";
import type { BuildRequest, Program } from "../engines/engine.ts";
import { type AnyModel, callsOf } from "../models/model.ts";
import { DRAWN_OPERATIONS_MAX } from "../models/progress.ts";
import {
  ADAPTER_NAMES,
  ADAPTERS,
  adapterNamed,
  type BuiltInAdapter,
  MODEL_NAMES,
  modelNamed,
} from "../models/registry.ts";
import { normalName, rejectExclusion } from "../models/traits.ts";
import { displayPath, isFile, resolveWritten } from "../suite/paths.ts";
import type { FuzzKeys, Suite, SuiteCase } from "../suite/suite.ts";
import { cCaseBody } from "./c-glue.ts";
import { type CaseData, DEFAULT_LENGTH, modelOf } from "./case-data.ts";
import { isTable, plain, readOperations } from "./case-keys.ts";

const MODULE = /\.[cm]?[jt]s$/;

class CasePreparer {
  readonly inputs: string[] = [];
  private readonly suite: Suite;
  private readonly testCase: SuiteCase;
  private readonly keys: FuzzKeys;

  constructor(suite: Suite, testCase: SuiteCase, keys: FuzzKeys) {
    this.suite = suite;
    this.testCase = testCase;
    this.keys = keys;
  }

  async prepare(): Promise<{ data: CaseData; code: string; header?: string }> {
    const written = plain(this.keys.options) ?? {};
    if (!isTable(written)) return this.fail("options must be a table");
    const source = await this.modelSource();
    const isTypeScript = this.suite.language === "ts";
    const bound = isTypeScript ? undefined : this.bindingAdapter(source);
    const options: Record<string, unknown> = { ...bound?.options, ...written };
    // A binding's adapter may be for a format that Brownout knows.
    const builtIn = isTypeScript ? this.builtInAdapter(source) : adapterNamed(bound?.name);
    const format = builtIn ?? (options.format === "littlefs" ? "littlefs" : undefined);
    const model = await modelOf({ model: source, format });
    const { length = DEFAULT_LENGTH } = options;
    if (!Number.isInteger(length) || Number(length) < 0 || Number(length) > DRAWN_OPERATIONS_MAX) {
      this.fail(`options.length must be a whole number from 0 to ${DRAWN_OPERATIONS_MAX}`);
    }
    const { existing = false, ...own } = options;
    if (typeof existing !== "boolean") this.fail("options.existing must be true or false");
    if (existing && model.existing === undefined)
      this.fail(`the model ${model.name} cannot start from an existing store`);
    const wrongOption = model.rejectOptions?.(own);
    if (wrongOption !== undefined) this.fail(`options: ${wrongOption}`);
    const data: CaseData = {
      model: source,
      format,
      options,
      operations: readOperations(this.testCase, model),
      exclude: this.exclude(model),
      file: this.suite.file,
      line: this.testCase.place.line,
    };
    if (isTypeScript) return { data: { ...data, adapter: builtIn }, code: this.typeScriptBody(builtIn) };
    const body = cCaseBody(bound?.name ?? model.name, callsOf(model, options));
    return { data, code: (bound?.setUp ?? "") + body, header: bound?.header };
  }

  private fail(cause: string): never {
    throw new InputError(`case ${this.testCase.name}: ${cause}`, this.testCase.place);
  }

  private moduleFile(kind: string, written: string, builtIn: readonly string[]): string {
    const file = resolveWritten(dirname(resolve(this.suite.file)), written);
    if (!MODULE.test(file)) this.fail(`${unknownName(kind, written, builtIn)}; or give the path of a .ts file`);
    return isFile(file) ? file : this.fail(`the ${kind} "${written}" does not exist`);
  }

  private async modelSource(): Promise<CaseData["model"]> {
    const name = modelNamed(this.keys.model);
    if (name !== undefined) return name;
    const file = this.moduleFile("model", this.keys.model, MODEL_NAMES);
    const { code, inputs } = await (await import("../models/user-model.ts")).bundleModel(file);
    this.inputs.push(...inputs);
    return { file: displayPath(file), code };
  }

  private adapterKey(): string | undefined {
    const { adapter } = this.keys;
    if (adapter === undefined || typeof adapter === "string") return adapter;
    return this.fail("adapter must be a name or a path, in quotes");
  }

  private builtInAdapter(model: CaseData["model"]): BuiltInAdapter | undefined {
    const named = adapterNamed(this.adapterKey());
    if (named !== undefined && model !== ADAPTERS[named].model)
      this.fail(`the adapter "${named}" is for model = "${ADAPTERS[named].model}"`);
    return named;
  }

  /** The one that the case names, or else the SDK's only one for the model. The user's own functions outrank that. */
  private bindingAdapter(model: CaseData["model"]): BindingAdapter | undefined {
    const { suite } = this;
    if (suite.language === "command") this.fail("a suite that names a command cannot have a model");
    const [written, binding] = [this.adapterKey(), bindingOf(suite)];
    if (written === undefined) {
      const fitting = binding?.adapters.filter((adapter) => adapter.model === model) ?? [];
      if (fitting.length === 0) return undefined;
      const texts = [...suite.code.map(({ text }) => text), ...suite.sources.map((file) => readText(file))];
      if (texts.some((text) => new RegExp(`\\bfuzz_${model}_[a-z]`).test(text))) return undefined;
      return fitting.length === 1
        ? fitting[0]
        : this.fail(`name its adapter: ${fitting.map(({ name }) => name).join(" or ")}`);
    }
    const named = bindingAdaptersNamed(normalName(written));
    const { owner, adapter } =
      named.find((each) => each.owner === binding) ??
      named.at(0) ??
      this.fail(
        `in C the adapter is a set of functions in the suite's code or sources, or an SDK's: ${BINDING_ADAPTER_NAMES.join(", ")}`,
      );
    if (adapter.model !== model) this.fail(`the adapter "${adapter.name}" is for model = "${adapter.model}"`);
    const needed = named.map(({ owner: { marker, name } }) =>
      marker ? `${marker} beside the sources or on the include path` : `sdk = "${name}"`,
    );
    return owner === binding ? adapter : this.fail(`the adapter "${adapter.name}" needs ${needed.join(" or ")}`);
  }

  private typeScriptBody(builtIn: BuiltInAdapter | undefined): string {
    const { adapter } = this.keys;
    if (builtIn !== undefined) return "await drive({ bd });";
    if (typeof adapter === "string") {
      const file = this.moduleFile("adapter", adapter, ADAPTER_NAMES);
      return `await drive({ bd, adapter: (await import(${JSON.stringify(file)})).default });`;
    }
    if (this.suite.code.some(({ text }) => /\badapter\b/.test(text))) return "await drive({ bd, adapter });";
    return this.fail(
      `it needs an adapter: C sources, adapter = "FILE.ts", "${ADAPTER_NAMES.join('" or "')}", or a function \`adapter\` in the suite's code`,
    );
  }

  private exclude(model: AnyModel): string[] {
    return [this.keys.exclude ?? []].flat().map((given) => {
      const name = typeof given === "string" ? normalName(given) : this.fail("exclude must be a list of names");
      const reason = rejectExclusion(model, name);
      return reason === undefined ? name : this.fail(`exclude: ${reason}`);
    });
  }
}

/** Gives each case that has a model its code. `fuzz` goes into the program, and `inputs` are the files that were read. */
export async function prepareFuzzCases(
  request: BuildRequest,
): Promise<{ request: BuildRequest; fuzz: Program["fuzz"]; inputs: string[] }> {
  const { suite } = request;
  const fuzz: Record<number, CaseData> = {};
  const [inputs, cases, headers] = [[] as string[], [...suite.cases], new Set<string>()];
  for (const testCase of suite.cases) {
    if (testCase.fuzz === undefined) continue;
    const preparer = new CasePreparer(suite, testCase, testCase.fuzz);
    const { data, code, header } = await preparer.prepare();
    fuzz[testCase.index] = data;
    inputs.push(...preparer.inputs);
    if (header !== undefined) headers.add(header);
    if (suite.language !== "ts") headers.add("brownout_fuzz_serve.h");
    // The glue is in scope only where the suite's own code is.
    cases[testCase.index] = { ...testCase, code: { ...testCase.code, text: code }, inside: undefined };
  }
  const includes = [...headers].map((name) => ({ text: `#include "${name}"\n`, file: resolve(suite.file), line: 1 }));
  return { request: { ...request, suite: { ...suite, cases, code: [...includes, ...suite.code] } }, fuzz, inputs };
}
