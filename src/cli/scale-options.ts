// The flags that spread a run over time or over machines.
import { InputError } from "../../io/input-error.ts";
import type { Budget } from "../../runner/budget/executor.ts";
import { SHARDS_MAX, type Shard } from "../../runner/plan/shard.ts";
import { measure, TEXT, TIME_UNITS } from "./option-types.ts";

function parseShard(value: string | string[]): Shard {
  const text = TEXT.coerce(value);
  const [, index, count] = (/^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(text) ?? []).map(Number);
  if (index >= 1 && index <= count && count <= SHARDS_MAX) return { index, count };
  throw new InputError(`--shard ${text}: expected I/N, such as 2/3, with I from 1 to N and N at most ${SHARDS_MAX}`);
}

function parseBudget(value: string | string[]): Budget {
  const example = "a time such as 30s or 5m, or an amount of work such as 500kops or 20Mops";
  if (!/ops\s*$/i.test(TEXT.coerce(value))) return { seconds: measure("--budget", TIME_UNITS, example).coerce(value) };
  return { operations: measure("--budget", { ops: 1, kops: 1e3, mops: 1e6, gops: 1e9 }, example).coerce(value) };
}

export const QUEUE_OPTIONS = {
  queue: { ...TEXT, describe: "Give the work to the workers of this private Redis server: redis://HOST:PORT" },
} as const;

export const SCALE_OPTIONS = {
  shard: { ...TEXT, coerce: parseShard, describe: "Run only part I of N, as in 2/3; merge joins their --json files" },
  budget: {
    ...TEXT,
    coerce: parseBudget,
    describe: "Share this time (5m) or work (20Mops) among all searches, the most different cuts first",
  },
  resume: { type: "boolean", describe: "Go on from where the same command was interrupted, killed or limited" },
  ...QUEUE_OPTIONS,
} as const;
