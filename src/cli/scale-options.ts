// The flags that spread a run over time or over machines.
import { InputError } from "../../io/input-error.ts";
import { SHARDS_MAX, type Shard } from "../../runner/plan/shard.ts";
import { TEXT } from "./option-types.ts";

function parseShard(value: string | string[]): Shard {
  const text = TEXT.coerce(value);
  const [, index, count] = (/^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(text) ?? []).map(Number);
  if (index >= 1 && index <= count && count <= SHARDS_MAX) return { index, count };
  throw new InputError(`--shard ${text}: expected I/N, such as 2/3, with I from 1 to N and N at most ${SHARDS_MAX}`);
}

export const QUEUE_OPTIONS = {
  queue: { ...TEXT, describe: "Give the work to the workers of this private Redis server: redis://HOST:PORT" },
} as const;

export const SCALE_OPTIONS = {
  shard: { ...TEXT, coerce: parseShard, describe: "Run only part I of N, as in 2/3; merge joins their --json files" },
  resume: { type: "boolean", describe: "Go on from where the same command was interrupted, killed or limited" },
  ...QUEUE_OPTIONS,
} as const;
