import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import type { Expression } from "./expression.ts";
import { type Accumulator, createAccumulator, defaultMerge, MERGES, type Merge } from "./merge.ts";
import { type RowOrigin, requireColumn } from "./source.ts";
import { type Cell, magnitude, parseValue, type Value } from "./values.ts";

export interface Row {
  cells: Cell[];
  origin: RowOrigin;
}
/** A blank operand, or a result that is no number such as 0/0, gives a blank. */
export type Formula<Input> = (input: Input) => Value | undefined;

const FUNCTIONS = new Map<string, (...operands: number[]) => Value>([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["%", (a, b) => a % b],
  ["negate", (a) => 0 - a],
  ["abs", Math.abs],
  ["round", Math.round],
  ["floor", Math.floor],
  ["ceil", Math.ceil],
  ["sqrt", Math.sqrt],
  ["log2", Math.log2],
  ["pow", Math.pow],
  ["min", Math.min],
  ["max", Math.max],
  ["frac", (numerator, denominator) => ({ numerator, denominator })],
]);

/** The merge that a call stands for. `max(a)` merges rows, while `max(a, b)` compares two values. */
function mergeOf(expression: Expression): { merge: Merge; operand: Expression } | undefined {
  if (expression.kind !== "call") return undefined;
  const { name, operands } = expression;
  if (name === "count" && operands.length === 0) return { merge: "sum", operand: { kind: "number", value: 1 } };
  const merge = MERGES.find((known) => known === name);
  return merge && operands.length === 1 ? { merge, operand: operands[0] } : undefined;
}

function compile<Input>(expression: Expression, leaf: (node: Expression) => Formula<Input>): Formula<Input> {
  if (expression.kind === "number") return () => expression.value;
  if (expression.kind === "column" || mergeOf(expression)) return leaf(expression);
  const { name } = expression;
  const apply = FUNCTIONS.get(name);
  if (apply?.length !== expression.operands.length) {
    const known = [...FUNCTIONS.keys(), ...MERGES, "count"];
    if (!known.includes(name)) throw new InputError(unknownName("function", name, known));
    const wanted = apply?.length ?? (name === "count" ? 0 : 1);
    throw new InputError(`${name}() takes ${wanted} in its brackets, not ${expression.operands.length}`);
  }
  const operands = expression.operands.map((operand) => compile(operand, leaf));
  return (input) => {
    const numbers: number[] = [];
    for (const operand of operands) {
      const value = operand(input);
      if (value === undefined) return undefined;
      numbers.push(magnitude(value));
    }
    const result = apply(...numbers);
    return Number.isNaN(result) ? undefined : result;
  };
}

/** An expression over the cells of one row. */
export function rowFormula(expression: Expression, columns: string[]): Formula<Row> {
  return compile<Row>(expression, (node) => {
    if (node.kind !== "column") throw new InputError("a merge such as sum() cannot stand in a key or in another merge");
    const index = requireColumn(columns, node.name);
    return ({ cells, origin }) => {
      const cell = cells[index];
      if (typeof cell !== "string") return typeof cell === "bigint" ? Number(cell) : cell;
      if (cell === "" || cell === "-") return undefined;
      const value = parseValue(cell, origin.notation);
      if (value === undefined) throw new InputError(`"${cell}" in the column ${columns[index]} is not a number`);
      return value;
    };
  });
}

export interface Aggregate {
  formula: Formula<Row>;
  accumulator: Accumulator;
  /** This merge is the default for a bare column, and was not written by the user. */
  implied: boolean;
}

/**
 * An expression over a group of rows. Columns are merged first, so `a/b` is `sum(a)/sum(b)`, and `mean(a/b)` divides in
 * each row. The caller feeds every row to `aggregates`, then asks `formula` for each group.
 */
export function groupFormula(
  expression: Expression,
  columns: string[],
  chosenMerge: (column: string) => Merge | undefined,
): { formula: Formula<number>; aggregates: Aggregate[]; remerge?: Merge } {
  const aggregates: Aggregate[] = [];
  let remerge: Merge | undefined;
  const formula = compile<number>(expression, (node) => {
    const call = mergeOf(node);
    const column = node.kind === "column" ? columns[requireColumn(columns, node.name)] : "";
    const merge = call?.merge ?? chosenMerge(column);
    const used = merge ?? defaultMerge(column);
    if (node === expression && ["sum", "prod", "min", "max"].includes(used)) remerge = used;
    const accumulator = createAccumulator(used);
    aggregates.push({ formula: rowFormula(call?.operand ?? node, columns), accumulator, implied: merge === undefined });
    return (group) => {
      const result = accumulator.result(group);
      return Number.isNaN(result) ? undefined : result;
    };
  });
  return { formula, aggregates, remerge };
}
