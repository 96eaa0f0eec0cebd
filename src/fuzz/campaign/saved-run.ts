// The state of a fuzz run, as its checkpoint holds it. `kill -9` loses only the last seconds.
import { randomInt } from "node:crypto";
import { join, resolve } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import { readText } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { Checkpoint } from "../../run/checkpoint.ts";
import { fingerprintOf, hashOf } from "../../run/fingerprint.ts";
import type { PreparedRun } from "../../run/prepare.ts";
import { isFile } from "../../suite/paths.ts";
import { noTotals } from "../trials/trial.ts";
import { type CampaignState, newCampaignState } from "./campaign.ts";

const DEFAULT_SECONDS = 60;
const PERIOD_MILLISECONDS = 1000;
/** A checkpoint with a large corpus is written less often, to take at most this share of the time. */
const WRITING_SHARE_MAX = 0.01;

interface Saved {
  seed: number;
  /** Absent where there is no limit. */
  runs?: number;
  seconds?: number;
  /** By case. `flags` is a hash of what was fuzzed. */
  cases: Record<string, { flags: string; state: CampaignState }>;
}

function refuse(cause: string, file?: string): never {
  throw new InputError(`cannot resume: ${cause}; leave out --resume to start again`, { file });
}

/** Earlier versions kept one JSON file for each set of cases, with the hash of each case's program in it. */
function readOldCheckpoint(caseKeys: readonly string[], { programs }: PreparedRun): Saved {
  const file = join(".brownout", "fuzz", `${contentHash([resolve("."), ...caseKeys]).slice(0, 12)}.json`);
  if (!isFile(file)) refuse("these cases have not been fuzzed in this folder");
  const text = readText(file).replaceAll('"finding":', '"failed":').replaceAll('"doubtCost":', '"recheckCost":');
  let saved: Saved;
  let sources: string[];
  try {
    saved = JSON.parse(text);
    sources = Object.values(saved.cases).map((one) => (one as { sources?: string }).sources ?? "");
  } catch {
    refuse("the file is damaged", file);
  }
  if (!Number.isInteger(saved.seed)) refuse("the file is damaged", file);
  if (!sources.every((old) => programs.some(({ hash }) => hash === old))) refuse("the sources have changed", file);
  return saved;
}

export class SavedRun {
  readonly saved: Saved;
  private readonly checkpoint: Checkpoint<Saved>;
  private due = 0;

  /** Each set of cases has its own checkpoint, so that two runs in one folder can both be resumed. */
  constructor(
    caseKeys: readonly string[],
    prepared: PreparedRun,
    { seed, runs, seconds, bounded, resume }: Partial<Saved> & { bounded?: number; resume?: boolean },
  ) {
    // What is fuzzed depends on the seed, which a resumed run has yet to read. So `stateOf` checks it, case by case.
    const fingerprint = { ...fingerprintOf(prepared, undefined), plan: "fuzz" };
    this.checkpoint = new Checkpoint(hashOf(["fuzz", caseKeys]), fingerprint);
    const isLimited = runs !== undefined || seconds !== undefined;
    if (!resume) {
      const time = isLimited || bounded ? seconds : DEFAULT_SECONDS;
      this.saved = { seed: seed ?? randomInt(2 ** 31), runs, seconds: time, cases: {} };
      return;
    }
    const saved = [...this.checkpoint.resume()].at(-1) ?? readOldCheckpoint(caseKeys, prepared);
    if (seed !== undefined && seed !== saved.seed) refuse(`the run had --seed ${saved.seed}`);
    this.saved = isLimited ? { ...saved, runs, seconds } : saved;
  }

  /** The state that a case goes on from. What is done to it is saved by the next `write`. */
  stateOf(key: string, caseName: string, fuzzed: unknown): CampaignState {
    const flags = contentHash([JSON.stringify(fuzzed)]);
    const { cases } = this.saved;
    cases[key] ??= { flags, state: newCampaignState() };
    if (cases[key].flags !== flags) refuse(`the defines, geometries or flags of case ${caseName} have changed`);
    const { state } = cases[key];
    // An older version counted fewer things.
    state.totals = { ...noTotals(), ...state.totals };
    return state;
  }

  write(when: "now" | "if due"): void {
    if (when === "if due" && performance.now() < this.due) return;
    const started = performance.now();
    this.checkpoint.replace(this.saved);
    const now = performance.now();
    this.due = now + Math.max(PERIOD_MILLISECONDS, (now - started) / WRITING_SHARE_MAX);
  }
}
