// What a TOML file becomes: a test for each case, which runs all of its permutations.
import picocolors from "picocolors";
import { test } from "vitest";
import { codeFrame } from "../../io/code-frame.ts";
import { formatFailure } from "../../reports/failure-text.ts";
import { warningLines } from "../../reports/summary-notes.ts";
import type { RunResult } from "../../runner/results.ts";
import { type FuzzOptions, fuzzSuites } from "../fuzz/index.ts";
import type { RunOptions } from "../run/options.ts";
import { replayFlags } from "../run/replay-flags.ts";
import { runSuites } from "../run/run-suites.ts";
import { loadSuite } from "../suite/load-suite.ts";
import { assertNoBugs, NO_TIMEOUT } from "./tests.ts";

/** Plain data, since it is written into the generated module. */
export interface SuiteTestOptions
  extends Pick<
    RunOptions,
    | "defines"
    | "geometries"
    | "schedules"
    | "faults"
    | "sources"
    | "include"
    | "cflags"
    | "compileCommands"
    | "sdk"
    | "target"
    | "threads"
    | "timeoutSeconds"
  > {
  /** Fuzzes the cases that have a model and no operations, where by default they run one workload. */
  fuzz?: Pick<FuzzOptions, "runs" | "seconds" | "seed" | "exclude">;
}

async function runCase(options: RunOptions): Promise<{ ran: boolean }> {
  const failed: RunResult[] = [];
  const onResult = (result: RunResult): void => void (result.status === "failed" && failed.push(result));
  try {
    for (const line of warningLines(await runSuites(options, [{ onResult }]))) console.warn(line);
  } catch (error) {
    // One case whose `if` leaves it nothing on these devices is skipped, as it would be among others.
    if (error instanceof Error && error.message.startsWith("no test is selected")) return { ran: false };
    throw error;
  }
  const [result] = failed;
  if (result?.failure === undefined) return { ran: true };
  const style = {
    colors: picocolors.createColors(false),
    contextLines: 5,
    replayFlags: replayFlags(options),
    codeFrame,
  };
  // The message says where it failed. A stack would only point in here.
  throw Object.assign(new Error(formatFailure(result, result.failure, style)), { stack: "" });
}

export function registerSuite(file: string, { fuzz, ...given }: SuiteTestOptions = {}): void {
  for (const { name, fuzz: keys } of loadSuite(file, given).cases) {
    // vitest runs files side by side already. The colon keeps the name from being read as a folder.
    const options = { threads: 1, ...given, targets: [file, `${name}:`] };
    const only: RunOptions["only"] = ({ selection }) => selection.testCase.name === name;
    test(name, NO_TIMEOUT, async ({ skip, signal }) => {
      if (fuzz && keys && keys.operations === undefined) {
        const { cases, seed } = await fuzzSuites({ ...options, ...fuzz, signal });
        for (const report of cases) if (report.case === name) assertNoBugs(report, seed);
      } else if (!(await runCase({ ...options, only, signal })).ran) skip();
    });
  }
}
