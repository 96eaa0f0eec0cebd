import { branchHits, type CoveredFile, covered, type Hits, timesRun } from "./covered-file.ts";

function totals(found: string, hit: string, all: Hits[]): string[] {
  const { numerator, denominator } = covered(all);
  return [`${found}:${denominator}`, `${hit}:${numerator}`];
}

/**
 * The count of each line, in order. lcov 2 wants one for every line that starts a function or holds a branch, and wants
 * it above 0 if the function or a branch ran. So such a line takes their count, unless it has one above 0 itself.
 */
function lineCounts({ functions, lines }: CoveredFile): [line: number, count: number][] {
  const counts = new Map<number, number>();
  for (const { line, hits } of lines) if (hits) counts.set(line, timesRun(hits));
  const cover = (line: number, count: number): void => void counts.set(line, counts.get(line) || count);
  for (const { line, calls } of functions) if (calls) cover(line, timesRun(calls));
  for (const { line, decisions } of lines) {
    for (const ways of decisions)
      cover(
        line,
        ways.reduce((sum, hits) => sum + timesRun(hits), 0),
      );
  }
  return [...counts].sort(([a], [b]) => a - b);
}

function record(file: CoveredFile): string[] {
  const { name, functions, lines } = file;
  const counts = lineCounts(file);
  // lcov tells functions apart by name alone.
  const called = functions.flatMap(({ name, line, calls }) => {
    const isShared = functions.some((other) => other.name === name && other.line !== line);
    return calls ? [{ name: isShared ? `${name}@${line}` : name, line, calls }] : [];
  });
  const branches = lines.flatMap(({ line, decisions }) =>
    decisions.flatMap((ways, decision) => {
      const reached = ways.some((hits) => timesRun(hits) > 0);
      return ways.map((hits, way) => `BRDA:${line},${decision},${way},${reached ? timesRun(hits) : "-"}`);
    }),
  );
  return [
    "TN:",
    `SF:${name}`,
    ...called.map(({ name, line }) => `FN:${line},${name}`),
    ...called.map(({ name, calls }) => `FNDA:${timesRun(calls)},${name}`),
    ...totals(
      "FNF",
      "FNH",
      called.map(({ calls }) => calls),
    ),
    ...branches,
    ...totals("BRF", "BRH", branchHits(lines)),
    ...counts.map(([line, count]) => `DA:${line},${count}`),
    `LF:${counts.length}`,
    `LH:${counts.filter(([, count]) => count > 0).length}`,
    "end_of_record",
  ];
}

/** A tracefile, as genhtml, editors and coverage services read it. */
export function formatLcov(files: CoveredFile[]): string {
  return files.flatMap((file) => record(file).map((line) => `${line.replace(/[\r\n]/g, " ")}\n`)).join("");
}
