// A power-loss test whose case is a function.

import { formatDefines } from "../../reports/wording.ts";
import { describeFailure } from "../../runner/describe-result.ts";
import { diagnose } from "../../runner/diagnose.ts";
import { DEFAULT_SETTINGS } from "../../runner/job.ts";
import { planJobs } from "../../runner/plan/plan.ts";
import { Rig } from "../../runner/rig.ts";
import { runJob } from "../../runner/run-job.ts";
import { parseTestId } from "../../runner/test-id.ts";
import { warningsOf } from "../../runner/warnings.ts";
import type { BootDevice } from "../engines/typescript/boot-device.ts";
import { functionSubject } from "../engines/typescript/function-subject.ts";
import { selectFrom } from "../run/select.ts";
import { type DefineValues, suiteOfCase } from "../suite/inline-suite.ts";

/** What one boot has. Anything that the function keeps elsewhere survives cuts that it should not. */
export interface BootContext {
  bd: BootDevice;
  /** 4 KiB, zero at first, that outlive every cut. */
  ledger: Uint8Array;
  defines: Readonly<Record<string, number>>;
}

export interface PowerLossOptions {
  defines?: DefineValues;
  /** Default: `default`. */
  geometries?: readonly string[];
  /** As -P takes them. Default: `1`, which is no cut and every single cut. */
  schedules?: readonly (string | number)[];
  /** Power-loss behaviours, or `all`. */
  faults?: string;
  /** Replays only this ID, from the message of a failure. */
  id?: string;
}

export class PowerLossError extends Error {
  override readonly name = "PowerLossError";
  readonly id: string;

  constructor(message: string, id: string, cause: unknown) {
    super(message, cause === undefined ? {} : { cause });
    this.id = id;
  }
}

const CASE_NAME = "test";

/** Boots `body` again after each cut, and throws the smallest failure that it finds. */
export async function checkPowerLoss(
  options: PowerLossOptions,
  body: (boot: BootContext) => unknown,
): Promise<{ runs: number; cuts: number; boots: number }> {
  const { defines, geometries = ["default"], schedules = [1], faults, id } = options;
  const suite = suiteOfCase(CASE_NAME, { code: "", reentrant: true, defines });
  const ids = id === undefined ? [] : [parseTestId(id)];
  const replaysUncut = id !== undefined && ids[0].cuts === undefined;
  const selecting = {
    geometries,
    schedules: replaysUncut ? ["none"] : schedules.map(String),
    faults: id ? undefined : faults,
  };
  const { selections, planOptions } = selectFrom([suite], ids, selecting);
  const { table } = selections[0].suite;
  let thrown: unknown;
  const subject = functionSubject(
    (boot, bd) => {
      thrown = undefined;
      const lookUp = (name: string): number | undefined => {
        const slot = table.slot(name);
        return slot === undefined ? undefined : Number(boot.define(slot));
      };
      return body({
        bd,
        ledger: boot.device.openLedger(),
        defines: new Proxy({}, { get: (_, name) => lookUp(String(name)) }),
      });
    },
    (error) => {
      thrown = error;
    },
  );
  const makeRig = (values: readonly bigint[]): Rig => new Rig(subject, values, DEFAULT_SETTINGS);
  const warnings = new Set<string>();
  const totals = { runs: 0, cuts: 0, boots: 0 };
  for (const entry of planJobs(selections, planOptions)) {
    const outcome = await runJob(entry.job, makeRig);
    const { cuts, boots, failure } = outcome;
    Object.assign(totals, { runs: totals.runs + 1, cuts: totals.cuts + cuts, boots: totals.boots + boots });
    if (failure === undefined) {
      for (const warning of warningsOf(entry, outcome) ?? []) warnings.add(warning);
      continue;
    }
    const smallest = failure.fatal ? failure : await diagnose(entry.job, failure, makeRig);
    const { message, cutsAt, longId } = describeFailure(entry, smallest, false);
    const lines = [
      message,
      `cuts:    ${cutsAt.length === 0 ? "none" : `at write ${cutsAt.join(", then ")}`}`,
      `defines: ${formatDefines(table.describe(entry.job))}`,
      `replay:  { id: ${JSON.stringify(longId)} }`,
    ];
    throw new PowerLossError(lines.join("\n"), longId, thrown);
  }
  for (const warning of warnings) console.warn(`warning: ${warning}`);
  return totals;
}
