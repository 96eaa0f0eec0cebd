import { basename } from "node:path";
import type { InferredOptionTypes } from "yargs";
import { readText } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { annotateSource } from "../../../scripts/cov/annotate.ts";
import {
  branchHits,
  COVERAGE_FIELDS,
  type CoveredFile,
  coverageTable,
  covered,
  lineHits,
} from "../../../scripts/cov/covered-file.ts";
import { formatLcov } from "../../../scripts/cov/lcov.ts";
import { globMatcher } from "../../../scripts/table/filter.ts";
import { formatValue } from "../../../scripts/table/values.ts";
import { CoverageCollector } from "../../measure/coverage.ts";
import { probeExecutor } from "../../measure/probe-executor.ts";
import { selectEither, withUncutRuns } from "../../measure/select.ts";
import { defineCommand } from "../command.ts";
import { measureSuites, PROBE_OPTIONS, RESULT_OPTIONS, tableFlags } from "../measure-suites.ts";
import { TEXT, TEXTS, wholeNumber } from "../option-types.ts";
import { type Outcome, save, useColor } from "../output.ts";
import { runOptions, SEARCH_OPTIONS } from "../run-options.ts";
import { SELECT_OPTIONS, splitShortFlags, TARGETS } from "../select-options.ts";
import { listed, presentTable } from "../table-options.ts";

function requirement(what: string) {
  const coerce = (value: string | string[]): number => {
    const text = TEXT.coerce(value);
    const percent = Number(/^\s*(\d+\.?\d*)\s*%?\s*$/.exec(text)?.[1]);
    if (percent <= 100) return percent;
    throw new InputError(`--require-${what} ${text}: expected a percentage from 0 to 100, such as 90%`);
  };
  return { ...TEXT, coerce, describe: `Exit 1 if less than this percentage of the ${what} is covered` } as const;
}

const OPTIONS = {
  annotate: { type: "boolean", alias: "A", describe: "Show the source with its counts, and no table" },
  context: {
    ...wholeNumber("--context", 0, 100_000),
    alias: "C",
    describe: "Show the marked lines of the source, with this many around each",
  },
  lcov: { ...TEXT, describe: "Write an lcov tracefile to this file, or to -" },
  file: { ...TEXTS, alias: "F", describe: "Keep only these source files; globs work" },
  "require-lines": requirement("lines"),
  "require-branches": requirement("branches"),
  ...SELECT_OPTIONS,
  ...PROBE_OPTIONS,
  ...SEARCH_OPTIONS,
  ...RESULT_OPTIONS,
} as const;

type Flags = InferredOptionTypes<typeof OPTIONS>;

function chooseFiles(files: CoveredFile[], { file }: Flags): CoveredFile[] {
  if (files.length === 0)
    throw new InputError("there is no code to cover: a suite's own code is not counted, only its sources and imports");
  const patterns = listed(file)?.map((pattern) => pattern.replace(/^\.\//, ""));
  const matches = patterns && globMatcher(patterns);
  const chosen = files.filter(({ name, path }) => !matches || [name, path, basename(path)].some(matches));
  if (chosen.length > 0) return chosen;
  throw new InputError(`-F ${patterns} matches none of ${files.map(({ name }) => name).join(", ")}`);
}

function shortfalls(files: CoveredFile[], flags: Flags): string[] {
  const lines = files.flatMap((file) => file.lines);
  return (["lines", "branches"] as const).flatMap((what) => {
    const [least = 0, found] = [flags[`require-${what}`], covered((what === "lines" ? lineHits : branchHits)(lines))];
    const shown = formatValue(found).replace(/ +/, ", or ");
    return 100 * found.numerator < least * found.denominator
      ? [`too few ${what} are covered: ${shown}, of ${least}% required`]
      : [];
  });
}

function present(files: CoveredFile[], flags: Flags): Outcome {
  const { lcov, context } = flags;
  const table = coverageTable(files);
  const by = ["file", "function"];
  const csv = { by, fields: table.columns.slice(by.length) };
  const outcome = presentTable(table, tableFlags(flags), { by, fields: COVERAGE_FIELDS, csv });
  const annotated = (flags.annotate || context !== undefined) && flags.output !== "-";
  const text = annotated ? annotateSource(files, readText, { context, color: useColor(flags.color) }) : outcome.text;
  const problems = [...(outcome.problems ?? []), ...shortfalls(files, flags)];
  const printed = lcov === undefined ? "" : save(lcov, formatLcov(files));
  return { text: printed || text, problems, status: problems.length > 0 ? 1 : 0 };
}

export default defineCommand({
  usage: "cov [targets..]",
  prepare: splitShortFlags,
  options: (parser) => parser.positional("targets", TARGETS).options(OPTIONS),
  run(flags) {
    if (flags.lcov !== undefined && flags.lcov === flags.output)
      throw new InputError("-o and --lcov name the same output");
    // Each unit goes through the compiler twice.
    const compiled = new Set<string>();
    const plain = runOptions(flags);
    const onCompile = (file: string): void => {
      if (!compiled.has(file)) plain.onCompile?.(file);
      compiled.add(file);
    };
    const options = { ...plain, coverage: true, onCompile };
    return measureSuites({
      options,
      flags,
      outputs: [flags.lcov],
      choose: (given) => withUncutRuns(selectEither(given)),
      start(prepared) {
        const collector = new CoverageCollector(prepared.programs);
        const executor = probeExecutor(prepared, options, {}, ({ suite }, { counts }) => {
          if (counts) collector.add(suite, counts);
        });
        chooseFiles(collector.files(), flags);
        return { executor, present: () => present(chooseFiles(collector.files(), flags), flags) };
      },
    });
  },
});
