import { InputError } from "../../io/input-error.ts";
import { type Expression, parseExpression } from "./expression.ts";
import { rowFilter } from "./filter.ts";
import { groupFormula, type Row, rowFormula } from "./formula.ts";
import type { Merge } from "./merge.ts";
import { findColumn, type RowSource, requireColumn } from "./source.ts";
import { type Cell, cellText, parseValue, type Value } from "./values.ts";

/** `by` and `fields` hold columns or expressions, each with an optional `name=` in front. */
export interface Query {
  by: string[];
  fields: string[];
  filters?: string[];
  /** How a column's rows merge. The column "" stands for every other one. */
  merges?: [column: string, merge: Merge][];
  /** Refuse rows with equal keys unless a merge was asked for. */
  refuseRepeats?: boolean;
}

interface Group {
  keys: string[];
  values: (Value | undefined)[];
}

export interface Grouped {
  by: string[];
  fields: string[];
  /** In the order in which they first appear. */
  groups: Group[];
  total: (Value | undefined)[];
  /** Per field, the merge that gives the total from the groups. A mean or a ratio has none. */
  remerges: (Merge | undefined)[];
  /** Per field, whether the total could not be recovered from saved results. */
  totalLost?: boolean[];
}

export const groupId = (keys: string[]): string => (keys.length === 1 ? keys[0] : keys.join("\0"));

/** Keys as a picture shows them. A bare number says little, so it goes with its column's name. */
export const keyLabels = (by: string[], keys: string[]): string[] =>
  keys.map((key, index) => (/^-?\d|^$/.test(key) ? `${by[index]}=${key}` : key));

function parseItem(item: string, columns: string[]): { name: string; expression: Expression } {
  const named = columns.includes(item) ? null : /^([^=[(]+)=(.*)$/s.exec(item);
  const text = named ? named[2].trim() : item;
  const index = findColumn(columns, text);
  const expression: Expression = index >= 0 ? { kind: "column", name: columns[index] } : parseExpression(text);
  return { name: named?.[1].trim() ?? columns[index] ?? text, expression };
}

const SAMPLE_ROWS = 1000;
const DEFINE = /^[A-Z][A-Z\d_]*$/;

/**
 * Keys are the columns of text, fields those of numbers. A column in capitals is a define: a setting, not a
 * measurement. A column counts as numbers when half of its cells do, so a slip in one is reported and not grouped by.
 */
export function inferColumns(source: RowSource): { text: string[]; defines: string[]; numbers: string[] } {
  const counts = source.columns.map(() => ({ text: 0, numbers: 0 }));
  function count(indices: number[], rowsMax?: number): void {
    source.eachRow((cells) => {
      for (const index of indices) {
        const cell = cells[index];
        if (cell === undefined || cell === "" || cell === "-") continue;
        const isText =
          typeof cell === "string" && (parseValue(cell, { decimal: "point" }) ?? parseValue(cell)) === undefined;
        counts[index][isText ? "text" : "numbers"]++;
      }
    }, rowsMax);
  }
  const all = [...counts.keys()];
  const isBlank = (index: number): boolean => counts[index].text + counts[index].numbers === 0;
  count(all, SAMPLE_ROWS);
  if (all.some(isBlank)) count(all.filter(isBlank));

  const text = source.columns.filter((_, index) => counts[index].text > counts[index].numbers);
  const numeric = source.columns.filter((column, index) => !text.includes(column) && !isBlank(index));
  const measured = numeric.filter((column) => !DEFINE.test(column));
  const numbers = measured.length > 0 ? measured : numeric;
  return { text, defines: numeric.filter((column) => !numbers.includes(column)), numbers };
}

function repeatError(columns: string[], by: string[], keys: string[], first: Cell[], second: Cell[]): InputError {
  const where = by.map((name, index) => `${name}=${keys[index]}`).join(", ");
  const differing = columns.filter((_, index) => cellText(first[index]) !== cellText(second[index]));
  const difference = differing.length > 0 ? `; they differ in ${differing.join(", ")}` : "";
  const remedy = "Tell them apart with -b or -D, or merge them with --sum, --mean, --min or --max";
  return new InputError(`more than one row has ${where || "the same keys"}${difference}. ${remedy}`);
}

const TOTAL = 0;

/** Filters, groups and merges in one pass. */
export function runQuery(source: RowSource, query: Query): Grouped {
  const { columns } = source;
  const merges = new Map(
    query.merges?.map(([column, merge]) => [column && columns[requireColumn(columns, column)], merge]),
  );
  const keyItems = query.by.map((item) => parseItem(item, columns));
  const fieldItems = query.fields.map((item) => parseItem(item, columns));
  const by = keyItems.map(({ name }) => name);
  const keyReaders = keyItems.map(({ expression }): ((row: Row) => string) => {
    if (expression.kind === "column") {
      const index = requireColumn(columns, expression.name);
      // A define is a whole number, which another program may have saved as 4.0.
      if (DEFINE.test(columns[index])) return (row) => cellText(row.cells[index]).replace(/(?<=^-?\d+)[.,]00?$/, "");
      return (row) => cellText(row.cells[index]);
    }
    const formula = rowFormula(expression, columns);
    return (row) => cellText(formula(row));
  });
  const fields = fieldItems.map(({ expression }) =>
    groupFormula(expression, columns, (column) => merges.get(column) ?? merges.get("")),
  );
  const aggregates = fields.flatMap((field) => field.aggregates);
  const passes = rowFilter(query.filters ?? [], columns);
  const refusing = query.refuseRepeats && aggregates.some(({ implied }) => implied);

  const numbers = new Map<string, number>();
  const groups: Group[] = [];
  const firstRows: Cell[][] = [];
  source.eachRow((cells, origin) => {
    if (!passes(cells)) return;
    const row = { cells, origin };
    try {
      const keys = keyReaders.map((read) => read(row));
      const id = groupId(keys);
      let number = numbers.get(id);
      if (number === undefined) {
        number = groups.push({ keys, values: [] });
        numbers.set(id, number);
        if (refusing) firstRows.push(cells);
      } else if (refusing) throw repeatError(columns, by, keys, firstRows[number - 1], cells);
      for (const { formula, accumulator } of aggregates) {
        const value = formula(row);
        if (value === undefined) continue;
        accumulator.add(TOTAL, value);
        accumulator.add(number, value);
      }
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(error.reason, { file: origin.file, line: origin.line })
        : error;
    }
  });

  const valuesOf = (number: number): (Value | undefined)[] => fields.map(({ formula }) => formula(number));
  groups.forEach((group, index) => {
    group.values = valuesOf(index + 1);
  });
  const remerges = fields.map(({ remerge }) => remerge);
  return { by, fields: fieldItems.map(({ name }) => name), groups, total: valuesOf(TOTAL), remerges };
}

/** Reads back rows that were saved from a query like the one that gave `like`. */
export function readResults(source: RowSource, like: Grouped, filters: string[] = []): Grouped {
  const saved = runQuery(source, {
    by: like.by,
    fields: like.fields,
    filters: filters.filter((filter) => findColumn(like.by, filter.split(/!?=/)[0]) >= 0),
    merges: like.fields.map((field, index) => [field, like.remerges[index] ?? "sum"]),
  });
  const totalLost = like.remerges.map((merge) => merge === undefined && saved.groups.length > 1);
  return { ...saved, totalLost, total: saved.total.map((value, field) => (totalLost[field] ? undefined : value)) };
}
