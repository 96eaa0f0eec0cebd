// lcov 2 refuses a tracefile unless functions and branches agree with the counts of their lines. It wants:
// - a count for each line that starts a function or holds a branch, and one above 0 if that function or branch ran;
// - no count above 0 inside a function that never ran, or on a line whose branches were never reached.
import { type CoveredFile, type Hits, timesRun } from "./covered-file.ts";

/** By line, in order. */
type LineCounts = Map<number, number>;

interface FunctionRecord {
  name: string;
  line: number;
  /** Without it, lcov takes the function to reach to the next one. */
  endLine?: number;
  calls: number;
}

const timesTaken = (ways: Hits[]): number => ways.reduce((sum, hits) => sum + timesRun(hits), 0);

function lineCounts({ functions, lines }: CoveredFile): LineCounts {
  const counts: LineCounts = new Map();
  const add = (line: number, count: number): void => void counts.set(line, counts.get(line) || count);
  for (const { line, hits } of lines) if (hits) add(line, timesRun(hits));
  for (const { line, calls } of functions) if (calls) add(line, timesRun(calls));
  for (const { line, decisions } of lines) for (const ways of decisions) add(line, timesTaken(ways));
  return new Map([...counts].sort(([a], [b]) => a - b));
}

function functionRecords({ functions, lines }: CoveredFile, counts: LineCounts): FunctionRecord[] {
  const linesThatRan = [...counts].flatMap(([line, count]) => (count > 0 ? [line] : []));
  const records = functions.flatMap((owner): FunctionRecord[] => {
    if (!owner.calls) return [];
    // lcov tells functions apart by name alone.
    const isShared = functions.some((other) => other.name === owner.name && other.line !== owner.line);
    const [name, calls] = [isShared ? `${owner.name}@${owner.line}` : owner.name, timesRun(owner.calls)];
    if (calls > 0) return [{ name, line: owner.line, calls }];
    // A closure that was never called can start on a line that ran. It is then listed from its next line, if it has one.
    const own = [owner.line, ...lines.filter((line) => line.owner === owner).map(({ line }) => line)];
    const line = own.find((candidate) => counts.get(candidate) === 0);
    if (line === undefined) return [];
    const nextThatRan = linesThatRan.find((other) => other > line) ?? Number.POSITIVE_INFINITY;
    return [{ name, line, endLine: own.findLast((other) => other < nextThatRan), calls }];
  });
  // lcov 1 knows no end line, so one is written only where lcov 2 would guess wrongly.
  records.sort((a, b) => a.line - b.line);
  return records.map((record) => {
    const next = records.find(({ line }) => line > record.line)?.line ?? Number.POSITIVE_INFINITY;
    const needsEnd = linesThatRan.some((line) => line > record.line && line < next);
    return needsEnd ? record : { ...record, endLine: undefined };
  });
}

function totals(prefix: string, counts: number[]): string[] {
  return [`${prefix}F:${counts.length}`, `${prefix}H:${counts.filter((count) => count > 0).length}`];
}

function record(file: CoveredFile): string[] {
  const counts = lineCounts(file);
  const functions = functionRecords(file, counts);
  const branching = file.lines.filter(({ line, decisions }) => !counts.get(line) || timesTaken(decisions.flat()) > 0);
  const branches = branching.flatMap(({ line, decisions }) =>
    decisions.flatMap((ways, decision) =>
      ways.map((hits, way) => `BRDA:${line},${decision},${way},${timesTaken(ways) > 0 ? timesRun(hits) : "-"}`),
    ),
  );
  return [
    "TN:",
    `SF:${file.name}`,
    ...functions.map(({ name, line, endLine }) => `FN:${line},${endLine === undefined ? "" : `${endLine},`}${name}`),
    ...functions.map(({ name, calls }) => `FNDA:${calls},${name}`),
    ...totals(
      "FN",
      functions.map(({ calls }) => calls),
    ),
    ...branches,
    ...totals(
      "BR",
      branching.flatMap(({ decisions }) => decisions.flat().map(timesRun)),
    ),
    ...[...counts].map(([line, count]) => `DA:${line},${count}`),
    ...totals("L", [...counts.values()]),
    "end_of_record",
  ];
}

/** A tracefile, as genhtml, editors and coverage services read it. */
export function formatLcov(files: CoveredFile[]): string {
  return files.flatMap((file) => record(file).map((line) => `${line.replace(/[\r\n]/g, " ")}\n`)).join("");
}
