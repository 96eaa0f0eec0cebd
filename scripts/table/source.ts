import { readFileSync } from "node:fs";
import { type Csv, parseCsv } from "../../io/csv.ts";
import { readText, withFile } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import { decodeText } from "../../io/text.ts";
import { type Cell, type DecimalMark, markShownBy, type Notation } from "./values.ts";

/** What every measuring command produces: plain rows, each with a cell per column. */
export interface ResultTable {
  columns: string[];
  rows: Cell[][];
}

/** Where a row came from. One object serves a whole pass, so copy what must be kept. */
export interface RowOrigin {
  file?: string;
  line?: number;
  notation: Notation;
}

/** Rows that are visited and not kept, so that a query over a large file holds only its groups. */
export interface RowSource {
  columns: string[];
  /** `rowsMax` applies to each file. */
  eachRow(visit: (cells: Cell[], origin: RowOrigin) => void, rowsMax?: number): void;
}

const CSV_BYTES_MAX = 500 * 1024 * 1024;

export function toSource(table: ResultTable | RowSource): RowSource {
  if (!("rows" in table)) return table;
  const origin = { notation: {} };
  return {
    columns: table.columns,
    eachRow(visit, rowsMax) {
      for (const row of table.rows.slice(0, rowsMax)) visit(row, origin);
    },
  };
}

function readInput(path: string): string {
  if (path !== "-") return readText(path, CSV_BYTES_MAX);
  const file = "standard input";
  const bytes = withFile(file, () => readFileSync(0));
  if (bytes.length > CSV_BYTES_MAX) throw new InputError(`the limit is ${CSV_BYTES_MAX} bytes`, { file });
  return decodeText(bytes);
}

/** The decimal mark that a file's own numbers show. If it holds 0.25, then 2.125 in it is a fraction too. */
function inferNotation(csv: Csv): Notation {
  const marks = new Set<DecimalMark | undefined>();
  csv.eachRow((cells) => {
    for (const cell of cells) marks.add(markShownBy(cell));
  }, 1000);
  const pointIsDoubtful = csv.delimiter === ";";
  if (marks.has("point") === marks.has("comma")) return { pointIsDoubtful };
  // Between commas, "1,5" may just as well be a list.
  return { pointIsDoubtful, decimal: marks.has("point") ? "point" : pointIsDoubtful ? "comma" : undefined };
}

/** A spreadsheet's own total would count everything twice. */
const TOTAL_ROW = /^(?:Grand [Tt]otal|Totals?|TOTALS?):?$/;

const UNIT =
  /^(?:[-–%]|[([].*[)\]]|[kmg]?i?[bB]|[KMG]i?B|bytes?|bits?|[nuµμm]?s|sec|seconds|min|h|[kM]?Hz|count|cycles|blocks)(?:\/\w+)?$/;

/** The line of a row of units below the header. It has words above columns of numbers, and blanks or units elsewhere. */
function findUnitsRow(csv: Csv): number | undefined {
  const rows: { cells: string[]; line: number }[] = [];
  csv.eachRow((cells, line) => rows.push({ cells, line }), 20);
  const [first, ...rest] = rows;
  if (rest.length === 0) return undefined;
  const isNumber = (cell: string): boolean => /^[-+−]?(?:[.,]?\d|inf|∞)/i.test(cell);
  const hasNumbers = csv.header.map((_, column) => {
    const filled = rest.map(({ cells }) => cells[column]).filter((cell) => cell !== "");
    return filled.length > 0 && filled.every(isNumber);
  });
  const fits = first.cells.every(
    (cell, column) => cell === "" || UNIT.test(cell) || (hasNumbers[column] && !isNumber(cell)),
  );
  return fits && first.cells.some((cell, column) => hasNumbers[column] && cell !== "") ? first.line : undefined;
}

/** The rows of several CSV files, under the union of their columns. `-` is standard input. */
export function readCsvFiles(
  paths: string[],
  decimal?: DecimalMark,
  warn: (line: string) => void = console.error,
): RowSource {
  const files = paths.map((path) => {
    const file = path === "-" ? "standard input" : path;
    const text = readInput(path);
    const csv = parseCsv(/[\u0300-\u036f]/.test(text) ? text.normalize() : text, file);
    const unitsLine = findUnitsRow(csv);
    if (unitsLine !== undefined) warn(`warning: ${file}:${unitsLine}: this row is taken for units, and skipped`);
    return { file, csv, unitsLine, notation: decimal ? { decimal } : inferNotation(csv) };
  });
  const columns = [...new Set(files.flatMap(({ csv }) => csv.header))];
  return {
    columns,
    eachRow(visit, rowsMax) {
      for (const { file, csv, unitsLine, notation } of files) {
        const positions = columns.map((column) => csv.header.indexOf(column));
        const aligned = positions.every((position, index) => position === index);
        const origin: RowOrigin = { file, notation };
        csv.eachRow(
          (cells, line) => {
            if (line === unitsLine) return;
            if (TOTAL_ROW.test(cells[0]))
              throw new InputError("this row is a total of the others; remove it", { file, line });
            origin.line = line;
            visit(aligned ? cells : positions.map((position) => cells[position]), origin);
          },
          rowsMax && rowsMax + Number(unitsLine !== undefined),
        );
      }
    },
  };
}

/** The index of a column by its name in any letter case, or by its ending: `size` for `code_size`. -1 if none. */
export function findColumn(columns: string[], name: string): number {
  const exact = columns.indexOf(name);
  if (exact >= 0) return exact;
  const fold = (text: string): string => text.toLowerCase().replace(/[ -]/g, "_");
  const same = columns.filter((column) => fold(column) === fold(name));
  const near = same.length > 0 ? same : columns.filter((column) => fold(column).endsWith(`_${fold(name)}`));
  if (near.length > 1) throw new InputError(`"${name}" could be ${near.join(" or ")}`);
  return near.length === 1 ? columns.indexOf(near[0]) : -1;
}

export function requireColumn(columns: string[], name: string): number {
  const index = findColumn(columns, name);
  if (index < 0) throw new InputError(unknownName("column", name, columns));
  return index;
}
