// Tests to write in a .test.ts file.

import * as fc from "fast-check";
import picocolors from "picocolors";
import { test } from "vitest";
import { codeFrame } from "../../io/code-frame.ts";
import { formatFailure } from "../../reports/failure-text.ts";
import { type CaseReport, fuzzStore, type StoreOptions } from "../fuzz/index.ts";
import { caseSummary } from "../fuzz/report/report-text.ts";
import { resultsOf } from "../fuzz/report/run-results.ts";
import { type BootContext, checkPowerLoss, type PowerLossOptions } from "./power-loss.ts";

/** vitest's five seconds would fail a search that has passed. */
export const NO_TIMEOUT = { timeout: 0 };

/** A test that boots `body` again after each cut. */
export function powerLossTest(name: string, options: PowerLossOptions, body: (boot: BootContext) => unknown): void {
  test(name, NO_TIMEOUT, async () => void (await checkPowerLoss(options, body)));
}

/** The same for each value that fast-check draws. It shrinks the value, and then the cuts. */
export function powerLossProperty<Value>(
  name: string,
  arbitrary: fc.Arbitrary<Value>,
  { fastCheck, ...options }: PowerLossOptions & { fastCheck?: fc.Parameters<[Value]> },
  body: (boot: BootContext, value: Value) => unknown,
): void {
  const holds = async (value: Value): Promise<void> =>
    void (await checkPowerLoss(options, (boot) => body(boot, value)));
  test(name, NO_TIMEOUT, () => fc.assert(fc.asyncProperty(arbitrary, holds), fastCheck));
}

export function assertNoBugs(report: CaseReport, seed: number): void {
  for (const warning of report.warnings) console.warn(`warning: ${warning}`);
  if (report.status === "passed") return;
  const style = { colors: picocolors.createColors(false), contextLines: 0, replayFlags: [], codeFrame };
  const bugs = resultsOf(report).map((result) => result.failure && formatFailure(result, result.failure, style));
  throw new Error([`${caseSummary(report)[0]}, with seed ${seed}`, ...bugs].join("\n\n"));
}

/** A test that fuzzes an adapter against a model. */
export function fuzzTest(name: string, options: StoreOptions): void {
  test(name, NO_TIMEOUT, async () => {
    const report = await fuzzStore(options);
    assertNoBugs(report, report.seed);
  });
}
