// Reads what `--json` wrote.
import { statSync } from "node:fs";
import * as z from "zod";
import { readText, TEXT_FILE_BYTES_MAX, withFile } from "../../io/files.ts";
import { InputError, type Place } from "../../io/input-error.ts";
import { readLines } from "../../io/read-lines.ts";
import { JSON_VERSION } from "../../reports/json.ts";
import { SHARDS_MAX } from "../../runner/plan/shard.ts";
import type { RunResult } from "../../runner/results.ts";

const amount = z.number().nonnegative();
const text = z.string();
const where = { file: text.optional(), line: amount.optional() };

const HEAD = z.object({
  passed: amount,
  failed: amount,
  skipped: amount,
  skips: z.array(z.object({ message: text, runs: amount, cases: z.array(text) })).optional(),
  stopped: z.enum(["failure", "interrupt"]).optional(),
  shard: z
    .object({ index: z.int().min(1), count: z.int().max(SHARDS_MAX) })
    .refine(({ index, count }) => index <= count)
    .default({ index: 1, count: 1 }),
  fingerprint: z.object({ tool: text, sources: text, plan: text }),
  replayFlags: z.array(text).default([]),
});

const FRAMES = z.array(z.object({ name: text.optional(), ...where }));
const SITE = z.object({ at: amount, kind: text, frames: FRAMES });
const RANGE = z.tuple([amount, amount]);
const WINDOW = z.object({
  ...{ boot: amount, writeCount: amount, triedCuts: amount, failingCuts: amount, milliseconds: amount.optional() },
  ...{ from: SITE, until: SITE.optional(), tried: RANGE, unsafe: z.array(RANGE), otherwiseUnsafe: z.array(RANGE) },
});
const texts = z.array(text).optional();

const FAILURE = z.object({
  ...{ id: text, originalId: text, longId: text, message: text, signature: text, output: text, ...where },
  frames: FRAMES,
  cause: z.object({ violated: text, from: texts, code: texts, needs: texts }).optional(),
  window: WINDOW.optional(),
  movedFrom: SITE.optional(),
  known: text.optional(),
  cutsAt: z.array(amount),
  originalCutCount: amount,
  expected: z.boolean(),
});

const PARTIAL = z.object({ unit: z.enum(["cut", "write"]), covered: amount, total: amount });
const COVERAGE = z.object({
  kinds: z.object({ tried: amount, total: amount }).optional(),
  cuts: z.object({ full: amount, short: amount, total: amount }),
});

const RUN = z
  .object({
    ...{
      index: amount,
      suite: text,
      suiteFile: text,
      case: text,
      id: text,
      schedule: text,
      cuts: amount,
      boots: amount,
    },
    status: z.enum(["passed", "failed"]),
    geometry: text.optional(),
    seconds: amount.optional(),
    defines: z.record(text, text.regex(/^-?\d+$/)),
    failure: FAILURE.optional(),
    otherFailures: z.array(FAILURE).optional(),
    search: z
      .object({
        depth: z.number(),
        ending: text,
        sampled: z.boolean(),
        partial: PARTIAL.optional(),
        budget: COVERAGE.optional(),
      })
      .optional(),
    warnings: z.array(text).optional(),
  })
  .refine(({ status, failure }) => status === "passed" || failure !== undefined, "a failed run lacks its failure");

/** A run as a shard saves it. */
export type SavedRun = RunResult & { seconds?: number };

export interface ResultFile extends z.infer<typeof HEAD> {
  file: string;
  /** In the order of the plan. */
  runs(): Generator<SavedRun, void>;
}

function refuse(cause: string, place: Place): never {
  throw new InputError(`this is not a whole result of brownout run --json: ${cause}`, place);
}

function parseJson(source: string, place: Place): unknown {
  try {
    return JSON.parse(source);
  } catch (error) {
    return refuse((error as Error).message.replace(/\p{Cc}/gu, " "), place);
  }
}

function check<T>(schema: z.ZodType<T>, value: unknown, place: Place): T {
  const { data, error } = schema.safeParse(value);
  return error
    ? refuse([error.issues[0].path.join("."), error.issues[0].message].filter(Boolean).join(": "), place)
    : data;
}

type Contents = { head: unknown; rows(): Iterable<[run: unknown, line?: number]> };

function readWhole(file: string): Contents {
  const head = parseJson(readText(file), { file });
  const rows = (): [unknown][] =>
    check(z.object({ runs: z.array(z.unknown()) }), head, { file }).runs.map((run) => [run]);
  return { head, rows };
}

/** A file that is too large to parse at once must still have the lines that it was written with. */
function readByLine(file: string): Contents {
  let head = "";
  for (const line of readLines(file)) {
    if (line === '  "failures": [' || head.length > TEXT_FILE_BYTES_MAX) break;
    head += line;
  }
  function* rows(): Generator<[unknown, number]> {
    let [line, inRuns] = [0, false];
    for (const source of readLines(file)) {
      line++;
      if (!inRuns) inRuns = source === '  "runs": [';
      else if (source === "  ]") return;
      else yield [parseJson(source.replace(/,$/, ""), { file, line }), line];
    }
  }
  return { head: parseJson(head.replace(/,$/, "}"), { file }), rows };
}

export function readResultFile(file: string, wholeBytesMax: number = TEXT_FILE_BYTES_MAX / 4): ResultFile {
  const { head, rows } = withFile(file, () => statSync(file).size) > wholeBytesMax ? readByLine(file) : readWhole(file);
  const { version } = check(z.object({ version: z.number() }), head, { file });
  if (version !== JSON_VERSION)
    throw new InputError(`the file has version ${version}; this Brownout reads version ${JSON_VERSION}`, { file });
  const summary = check(HEAD, head, { file });
  function* runs(): Generator<SavedRun, void> {
    const found = { passed: 0, failed: 0 };
    for (const [run, line] of rows()) {
      found[check(RUN, run, { file, line }).status]++;
      yield run as SavedRun;
    }
    for (const status of ["passed", "failed"] as const) {
      if (found[status] !== summary[status])
        refuse(`it counts ${summary[status]} ${status}, but lists ${found[status]}`, { file });
    }
  }
  return { ...summary, file, runs };
}
