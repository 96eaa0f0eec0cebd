// A bug, saved as a suite of one ordinary case.

import { readdirSync, rmSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import { writeAtomically } from "../../../io/files.ts";
import { encodeLeb16 } from "../../../runner/leb16.ts";
import { DefineTable, describeValue } from "../../../runner/plan/defines.ts";
import { Evaluator } from "../../../runner/plan/evaluator.ts";
import { withCuts } from "../../../runner/test-id.ts";
import { withSdkDefaults } from "../../bindings/registry.ts";
import { readOperations } from "../../model-cases/case-keys.ts";
import type { AnyModel, Operation } from "../../models/model.ts";
import { tomlValue } from "../../suite/inline-suite.ts";
import { loadSuite } from "../../suite/load-suite.ts";
import { displayPath, isFile, isFolder, resolveWritten } from "../../suite/paths.ts";
import type { FuzzKeys, Suite, SuiteCase } from "../../suite/suite.ts";
import type { Defines } from "../trials/configuration.ts";
import { cutPoints, type FailedTrial } from "../trials/trial.ts";
import type { Bug, SavedBug } from "./triage.ts";

export const REGRESSION_FOLDER = join(".brownout", "regressions");
/** Between the name of the case and that of the bug. */
const SEPARATOR = "__";
const NAME_CHARACTERS_MAX = 60;

export interface SavedCase {
  file: string;
  id: string;
  defines: Defines;
  operations: Operation[];
  cuts: FailedTrial["cuts"];
}

const word = (text: string): string => text.replace(/[^A-Za-z0-9]+/g, "_").slice(0, NAME_CHARACTERS_MAX);

function comment(lines: readonly string[]): string[] {
  return lines.flatMap((line) => line.split("\n")).map((line) => `# ${line.replace(/\p{Cc}/gu, " ")}`.trimEnd());
}

export class Regressions {
  private readonly folder: string;
  private readonly suite: Suite;
  private readonly testCase: SuiteCase;
  private readonly prefix: string;

  constructor(folder: string, suite: Suite, testCase: SuiteCase) {
    this.folder = resolve(folder);
    this.suite = suite;
    this.testCase = testCase;
    this.prefix = word(testCase.name) + SEPARATOR;
  }

  /** Those of this case. */
  load(model: AnyModel): SavedCase[] {
    const names = isFolder(this.folder) ? readdirSync(this.folder).sort() : [];
    const files = names.filter((name) => name.startsWith(this.prefix) && name.endsWith(".toml"));
    return files.flatMap((name) => {
      const saved = loadSuite(displayPath(join(this.folder, name)));
      const [savedCase] = saved.cases;
      const operations = savedCase && this.isOurs(saved, savedCase) ? readOperations(savedCase, model) : undefined;
      if (operations === undefined) return [];
      const defines = definesOf(saved, savedCase);
      const [first] = savedCase.schedules ?? [];
      const cuts = (first?.kind === "replay" ? first.cuts : []).map(({ at, variant }) => ({
        at,
        variant: String(variant),
      }));
      return [{ file: saved.file, id: idOf(saved, savedCase.name, defines, cuts), defines, operations, cuts }];
    });
  }

  /** Replaces what was saved of this bug before. */
  save({ name: bugName, failed, outdated = [] }: Bug, image: Uint8Array | undefined): SavedBug {
    const { defines, steps } = failed.trial;
    const hash = contentHash([this.pathTo(this.suite.file), JSON.stringify([defines, steps])]).slice(0, 6);
    const name = `${this.prefix}${word(bugName)}_${hash}`;
    const [file, imageFile] = [".toml", ".img"].map((ending) => displayPath(join(this.folder, name + ending)));
    writeAtomically(file, this.text(name, bugName, failed));
    if (image) writeAtomically(imageFile, image);
    const stale = outdated.flatMap((old) => (old.file === file ? [] : [old.file, old.image ?? old.file]));
    for (const path of stale) rmSync(path, { force: true });
    return { id: idOf(loadSuite(file), name, defines, failed.cuts), file, image: image && imageFile };
  }

  private isOurs(saved: Suite, { fuzz, images }: SuiteCase): boolean {
    const { files, sources, prebuilt, file } = this.suite;
    const { model, adapter } = this.testCase.fuzz as FuzzKeys;
    if (fuzz?.model !== this.relocated(model) || fuzz?.adapter !== this.relocated(adapter)) return false;
    if (images.main?.text !== this.testCase.images.main?.text) return false;
    if (isFile(file)) return saved.files.includes(files[files.length - 1]);
    return saved.files.length === 1 && String([saved.sources, saved.prebuilt]) === String([sources, prebuilt]);
  }

  /** The value of `model` or `adapter`, which may be a path, as a regression has it. */
  private relocated(written: unknown): unknown {
    const file = typeof written === "string" && resolveWritten(dirname(resolve(this.suite.file)), written);
    return file && isFile(file) && /\.[cm]?[jt]s$/.test(file) ? this.pathTo(file) : written;
  }

  private pathTo(path: string): string {
    return relative(this.folder, resolve(path)).split(sep).join("/") || ".";
  }

  /** The suite that it extends, and whatever the command line added to that. */
  private head(): Record<string, unknown> {
    const { suite } = this;
    const base = isFile(suite.file) ? loadSuite(suite.file) : undefined;
    const paths = (all: string[], known: string[] = []): string[] =>
      all.filter((path) => !known.includes(path)).map((path) => this.pathTo(path));
    return {
      extends: base && this.pathTo(suite.file),
      sources: [...paths(suite.sources, base?.sources), ...paths(suite.prebuilt, base?.prebuilt)],
      include: paths(suite.include, base?.include),
      cflags: suite.cflags.slice(base?.cflags.length ?? 0),
      compile_commands: suite.firmware && paths([suite.firmware.file], [base?.firmware?.file ?? ""]).at(0),
      sdk: suite.sdk?.text,
      target: suite.target?.text,
    };
  }

  private text(name: string, bugName: string, { trial, cuts, script, failure }: FailedTrial): string {
    const { model, adapter, options } = this.testCase.fuzz as FuzzKeys;
    const { setup, board, images } = this.testCase;
    const keys = (table: Record<string, unknown>): string[] =>
      Object.entries(table).flatMap(([key, value]) =>
        value === undefined || (Array.isArray(value) && value.length === 0) ? [] : [`${key} = ${tomlValue(value)}`],
      );
    const defines = Object.entries(trial.defines).map(([define, value]) => {
      const named = describeValue(define, value);
      return `defines.${define} = ${named === value ? value : tomlValue(named)}`;
    });
    // Without its second field, a schedule would draw the variants.
    const exactly = `:${cuts.map(({ at }) => encodeLeb16(at)).join("")}:${cuts.map(({ variant }) => encodeLeb16(BigInt(variant))).join("")}`;
    // Once the bug is mended the writes have other numbers, and the search for any one cut is what guards the fix.
    const schedules = cuts.length === 0 ? ["none"] : [exactly, ...(trial.steps.length <= 40 ? ["1"] : [])];
    return [
      ...comment([`brownout fuzz found ${bugName}:`, "", ...script, "", failure.message]),
      ...keys(this.head()),
      "",
      `[cases.${name}]`,
      ...keys({ model: this.relocated(model), adapter: this.relocated(adapter), options, schedules }),
      ...keys({ setup: setup?.text, partitions: board?.writable, image: images.main && this.pathTo(images.main.text) }),
      ...defines,
      "operations = [",
      ...trial.steps.map(({ operation }) => `  ${tomlValue(operation)},`),
      "]\n",
    ].join("\n");
  }
}

/** The first value of each define that the case sets. */
function definesOf({ defineNames }: Suite, { tables: [lists] }: SuiteCase): Defines {
  const table = new DefineTable(defineNames);
  const assignments = table.names.map((name) => {
    const list = lists.get(name);
    return list && { value: list[Symbol.iterator]().next().value, place: list.place };
  });
  return table.describe(new Evaluator(table, false).resolve(assignments));
}

function idOf(saved: Suite, caseName: string, defines: Defines, cuts: FailedTrial["cuts"]): string {
  const { defineNames, inheritedNames } = withSdkDefaults(saved);
  const table = new DefineTable(defineNames, undefined, inheritedNames);
  const values = table.names.map((name) => BigInt(defines[name] ?? 0));
  const explicit = table.idOrder.filter((slot) => Object.hasOwn(defines, table.names[slot]));
  return withCuts(table.id(caseName, { values, explicit }), cutPoints(cuts));
}
