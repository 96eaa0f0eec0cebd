import type { ProbedFunction } from "../../engines/probes.ts";
import { displayPath } from "../../suite/paths.ts";
import type { FeatureMap } from "../explore/features.ts";
import type { FuzzCoverage } from "../report/results.ts";

export function coverageOf(reached: FeatureMap, edges: number, functions: readonly ProbedFunction[]): FuzzCoverage {
  let edgesReached = 0;
  for (let edge = 0; edge < edges; edge++) if (reached.hasEdge(edge)) edgesReached++;
  const unreached = functions
    .filter((one) => !one.edges.some((edge) => reached.hasEdge(edge)))
    .map(({ name, file, line }) => ({ name, file: displayPath(file), line }))
    .sort((a, b) => (a.file === b.file ? (a.line ?? 0) - (b.line ?? 0) : a.file < b.file ? -1 : 1));
  return { edges, edgesReached, functions: functions.length, unreached };
}
