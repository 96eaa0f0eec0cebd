import type { ProbedFunction } from "../../engines/probes.ts";
import { displayPath } from "../../suite/paths.ts";
import { edgeOf } from "../explore/features.ts";
import type { FuzzCoverage } from "../report/results.ts";
import type { Discovery } from "../tasks/task.ts";

export function coverageOf(
  discoveries: readonly Discovery[],
  edges: number,
  functions: readonly ProbedFunction[],
): FuzzCoverage {
  const reached = new Set(discoveries.flatMap(({ features }) => features.map(edgeOf)));
  const unreached = functions
    .filter((one) => !one.edges.some((edge) => reached.has(edge)))
    .map(({ name, file, line }) => ({ name, file: displayPath(file), line }))
    .sort((a, b) => (a.file === b.file ? (a.line ?? 0) - (b.line ?? 0) : a.file < b.file ? -1 : 1));
  return { edges, edgesReached: reached.size, functions: functions.length, unreached };
}
