import type { InferredOptionTypes, Options } from "yargs";
import { InputError } from "../../io/input-error.ts";
import { printable } from "../../scripts/draw/text.ts";
import { checkGates, type Gate, type Pair, pairWithEarlier, pairWithRow } from "../../scripts/table/compare.ts";
import { splitList } from "../../scripts/table/expression.ts";
import { MERGES, type Merge } from "../../scripts/table/merge.ts";
import { type Grouped, inferColumns, type Query, readResults, runQuery } from "../../scripts/table/query.ts";
import { type ResultTable, type RowSource, readCsvFiles, toSource } from "../../scripts/table/source.ts";
import { type Annotate, hasChanged, renderTable, type SortKey, sortPairs, tableCsv } from "../../scripts/table/view.ts";
import { TEXT, TEXTS } from "./option-types.ts";
import { type Outcome, save, useColor } from "./output.ts";

const OPTIONAL_TEXTS = { type: "string", array: true } as const;
const mergeOption = (result: string) =>
  ({ ...OPTIONAL_TEXTS, group: "Merging rows:", describe: `Take the ${result} of this column, or of all` }) as const;

/** Flags of every command that reads rows. Spread them into `parser.options({...})`. */
export const QUERY_OPTIONS = {
  by: { ...TEXTS, alias: "b", describe: "Group by this column, or by NAME=EXPRESSION" },
  define: { ...TEXTS, alias: "D", describe: "Keep rows with COLUMN=A,B*; COLUMN!=A drops them" },
  sum: mergeOption("sum"),
  prod: mergeOption("product"),
  min: mergeOption("minimum"),
  max: mergeOption("maximum"),
  mean: mergeOption("mean"),
  stddev: mergeOption("standard deviation"),
  gmean: mergeOption("geometric mean"),
  gstddev: mergeOption("geometric standard deviation"),
  decimal: { choices: ["point", "comma"], describe: "The decimal mark of CSV input, where 1,234 is ambiguous" },
  color: { choices: ["auto", "always", "never"], describe: "When to use colour" },
} as const satisfies Record<string, Options>;

/** Flags of every command that prints a table. */
export const TABLE_OPTIONS = {
  ...QUERY_OPTIONS,
  field: { ...TEXTS, alias: "f", describe: "Show this column, or NAME=EXPRESSION" },
  sort: { ...OPTIONAL_TEXTS, alias: "s", describe: "Sort by this column, or by the fields: biggest first, A to Z" },
  "reverse-sort": { ...OPTIONAL_TEXTS, alias: "S", describe: "Sort the other way" },
  summary: { type: "boolean", alias: "Y", describe: "Show only the total" },
  diff: { ...TEXT, alias: "d", describe: "Show what changed since this CSV file" },
  percent: { type: "boolean", alias: "p", describe: "With -d, show each value with its change in percent" },
  all: { type: "boolean", alias: "a", describe: "With -d, show unchanged rows too" },
  compare: { ...TEXT, alias: "c", describe: "Compare every row with this one" },
  "fail-over": { ...TEXTS, describe: "Exit 1 if a value grew by more than 5%, 128 or FIELD=5%" },
  "fail-under": { ...TEXTS, describe: "Exit 1 if a value fell by more than this" },
  output: { ...TEXT, alias: "o", describe: "Write CSV to this file; - is standard output" },
  quiet: { type: "boolean", alias: "q", describe: "Print no table" },
} as const satisfies Record<string, Options>;

/** Partial, so that a command whose -D or -d means something else can leave those out. */
export type TableFlags = Partial<InferredOptionTypes<typeof TABLE_OPTIONS>>;

/** What a command shows where the flags are silent. */
export interface TableDefaults {
  /** Default: the columns of text. */
  by?: string[];
  /** Default: the columns of numbers, less the defines. */
  fields?: string[];
  /** Default: the order of the input. */
  sort?: SortKey[];
  merges?: Query["merges"];
  /** Without -b, -f or -Y, `-o` writes these columns in place of those on the screen. */
  csv?: { by: string[]; fields: string[] };
  annotate?: Annotate;
}

export const listed = (items: string[] | undefined): string[] | undefined => items?.flatMap(splitList);

/** A flag given with no value stands for every column, which is written "". */
const orEvery = (items: string[] | undefined): string[] => (items?.length === 0 ? [""] : (listed(items) ?? []));

export function buildQuery(source: RowSource, flags: TableFlags, defaults: TableDefaults = {}): Query {
  let by = listed(flags.by) ?? defaults.by;
  let fields = listed(flags.field) ?? defaults.fields;
  if (by === undefined || fields === undefined) {
    const { text, defines, numbers } = inferColumns(source);
    by ??= text.length > 0 ? text : defines.filter((column) => !fields?.includes(column));
    fields ??= numbers.filter((column) => !by?.some((key) => key.split("=").at(-1) === column));
  }
  const chosen = MERGES.flatMap((merge) => orEvery(flags[merge]).map((column): [string, Merge] => [column, merge]));
  const kept = chosen.some(([column]) => column === "") ? [] : (defaults.merges ?? []);
  return { by, fields, filters: flags.define, merges: [...kept, ...chosen] };
}

function sortKeys(flags: TableFlags): SortKey[] {
  // The parser keeps flags in the order in which they were first given.
  return Object.keys(flags).flatMap((flag) =>
    flag === "sort" || flag === "reverse-sort"
      ? orEvery(flags[flag]).map((column) => ({ column, reverse: flag !== "sort" }))
      : [],
  );
}

export const unpaired = ({ groups }: Grouped): Pair[] => groups.map(({ keys, values }) => ({ keys, after: values }));

function readEarlier(file: string, flags: TableFlags, input: RowSource, query: Query, now: Grouped): Grouped {
  const source = readCsvFiles([file], flags.decimal);
  const hasColumns = (columns: string[]): boolean => columns.join("\0") === source.columns.join("\0");
  // A file that these same flags wrote holds results already, which must not be worked out a second time.
  const finished = hasColumns([...now.by, ...now.fields]) && !hasColumns(input.columns);
  try {
    return finished ? readResults(source, now, query.filters) : runQuery(source, query);
  } catch (error) {
    throw error instanceof InputError && !error.place.file ? new InputError(error.reason, { file }) : error;
  }
}

/** Refuses flags that make no sense together, and gives the gates that they set. */
export function checkComparison(flags: TableFlags): Gate[] {
  const gates = (["over", "under"] as const).flatMap((direction) =>
    (flags[`fail-${direction}`] ?? []).map((limit) => ({ direction, limit })),
  );
  if (flags.diff !== undefined && flags.compare !== undefined) throw new InputError("give -d or -c, not both");
  if (flags.diff === undefined && flags.compare === undefined) {
    if (gates.length > 0) throw new InputError(`--fail-${gates[0].direction} needs -d FILE or -c ROW to compare with`);
    if (flags.percent) throw new InputError("-p needs -d FILE or -c ROW to compare with");
  }
  if (flags.summary && flags.compare !== undefined) throw new InputError("-c compares rows, and -Y hides them");
  return gates;
}

/** Groups, compares, sorts, gates, saves and renders a result table as the flags say. */
export function presentTable(table: ResultTable | RowSource, flags: TableFlags, defaults: TableDefaults = {}): Outcome {
  const gates = checkComparison(flags);
  const source = toSource(table);
  const full = buildQuery(source, flags, defaults);
  const query = flags.summary ? { ...full, by: [] } : full;
  const now = runQuery(source, query);
  if (gates.length > 0 && now.total.every((value) => value === undefined)) {
    throw new InputError("there is nothing to check: no row has a value");
  }
  const earlier = flags.diff === undefined ? undefined : readEarlier(flags.diff, flags, source, query, now);
  let pairs = earlier ? pairWithEarlier(now, earlier) : unpaired(now);
  if (flags.compare !== undefined) pairs = pairWithRow(now, flags.compare);
  const after = now.total.map((value, field) => (earlier?.totalLost?.[field] ? undefined : value));
  const total = flags.compare === undefined ? { keys: ["TOTAL"], before: earlier?.total, after } : undefined;

  const asked = sortKeys(flags);
  const sort = asked.length > 0 ? asked : (defaults.sort ?? []).filter(({ column }) => !column || !flags.field);
  if (now.by.length > 0) pairs = sortPairs(pairs, now, sort);
  const problems = checkGates(gates, now.fields, [...(now.by.length > 0 ? pairs : []), ...(total ? [total] : [])]);
  const status = problems.length > 0 ? 1 : 0;
  const outcome = { problems: problems.map((problem) => `regression: ${printable(problem)}`), status } as const;

  if (flags.output !== undefined) {
    if (/\.svg$/i.test(flags.output)) throw new InputError("a table is saved as CSV, not SVG", { file: flags.output });
    const whole = defaults.csv && !flags.by && !flags.field && !flags.summary && { ...query, ...defaults.csv };
    const saved = whole ? runQuery(source, whole) : now;
    const text = save(flags.output, tableCsv(saved, whole ? unpaired(saved) : pairs));
    if (flags.output === "-") return { ...outcome, text };
  }
  if (flags.quiet) return { ...outcome, text: "" };
  const style = earlier && !flags.percent ? "diff" : earlier || flags.compare !== undefined ? "percent" : "plain";
  const shown = earlier && !flags.all ? pairs.filter(hasChanged) : pairs;
  const view = { style, total, annotate: defaults.annotate, color: useColor(flags.color) } as const;
  return { ...outcome, text: renderTable(now, shown, view) };
}

/** A command's inputs with the file of `-d`, unless each run writes that file and would so set off the next. */
export function watchedFiles(inputs: string[], { diff, output }: TableFlags): string[] {
  return diff === undefined || diff === output ? inputs : [...inputs, diff];
}
