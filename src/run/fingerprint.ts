// What must be equal for two runs to be parts of one: shards, or a run and its resumption. No path is part of it.

import { readFileSync } from "node:fs";
import type { Image } from "../../emubd/image.ts";
import { contentHash } from "../../io/cache.ts";
import { packagePath } from "../../io/package-path.ts";
import type { PreparedRun } from "./prepare.ts";

export interface Fingerprint {
  tool: string;
  sources: string;
  plan: string;
}

/** What to tell the user about each part, in the order in which one difference causes the next. */
const DIFFERENCES: Record<keyof Fingerprint, string> = {
  tool: "another version of Brownout",
  sources: "other sources",
  plan: "other cases, defines, geometries, schedules or limits",
};

export function toolVersion(): string {
  return JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version;
}

export function hashOf(value: unknown): string {
  const text = JSON.stringify(value, (key, item) => {
    if (key === "place") return undefined;
    return item instanceof Map ? [...item] : typeof item === "bigint" ? String(item) : item;
  });
  return contentHash([text]).slice(0, 16);
}

/** `filter` is the text of whatever else picks among the runs. */
export function fingerprintOf(
  { selections, planOptions, programs, settings }: PreparedRun,
  filter: string | undefined,
): Fingerprint {
  const cases = selections.map(({ suite, testCase, geometries, schedules, idDefines, cuts }) => {
    const { name, reentrant, conditions, tables, expectedFailure } = testCase;
    const devices = geometries.map(({ defines, faults }) => [defines, faults]);
    return [suite.name, name, reentrant, conditions, tables, expectedFailure, devices, schedules, idDefines, cuts];
  });
  const { operationBudget, prune, variantLimit, image, allBugs } = settings;
  return {
    tool: hashOf(toolVersion()),
    sources: hashOf([programs.map(({ hash }) => hash), image && imageHash(image)]),
    plan: hashOf([cases, planOptions, operationBudget, prune, variantLimit, filter, ...(allBugs ? ["all bugs"] : [])]),
  };
}

/** Without the name of the file, which may differ between machines. */
function imageHash({ format, segments }: Image): string {
  return contentHash(segments.flatMap(({ address, bytes }) => (format === "binary" ? [bytes] : [`${address}`, bytes])));
}

/** Such as "other sources". Undefined if the two are equal. */
export function describeDifference(a: Fingerprint, b: Fingerprint): string | undefined {
  const key = (Object.keys(DIFFERENCES) as (keyof Fingerprint)[]).find((name) => a[name] !== b[name]);
  return key && DIFFERENCES[key];
}
