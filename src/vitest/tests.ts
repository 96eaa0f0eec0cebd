// Tests to write in a .test.ts file.
import * as fc from "fast-check";
import picocolors from "picocolors";
import { test } from "vitest";
import { type CaseReport, fuzzStore, type StoreOptions } from "../fuzz/index.ts";
import { caseSummary, failureLine, failureText } from "../fuzz/report/report-text.ts";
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
  if (report.status === "passed") return;
  const colors = picocolors.createColors(false);
  const bugs = report.failures.map((failure) => `${failureLine(failure)}\n${failureText(failure, colors)}`);
  throw new Error([`${caseSummary(report)[0]}, with seed ${seed}`, ...bugs].join("\n\n"));
}

/** A test that fuzzes an adapter against a model. */
export function fuzzTest(name: string, options: StoreOptions): void {
  test(name, NO_TIMEOUT, async () => {
    const report = await fuzzStore(options);
    assertNoBugs(report, report.seed);
  });
}
