// The flags that say how tests are run and watched.
import type { InferredOptionTypes } from "yargs";
import { InputError } from "../../io/input-error.ts";
import type { PlanEntry } from "../../runner/plan/plan.ts";
import type { RunOptions } from "../run/options.ts";
import { byteSize, seconds, TEXT, wholeNumber } from "./option-types.ts";
import { type SelectFlags, selectOptions } from "./select-options.ts";

const MOST = Number.MAX_SAFE_INTEGER;

export const RUN_OPTIONS = {
  "keep-going": { type: "boolean", alias: "k", describe: "Go on after a failure" },
  step: { ...TEXT, describe: "Run only these runs of the plan: [start,]stop[,step]" },
  isolate: { type: "boolean", describe: "Give every run a worker of its own" },
  timeout: {
    ...seconds("--timeout", Number.POSITIVE_INFINITY),
    describe: "Fail a boot that takes longer; 0 is no limit [default: 60s]",
  },
  "max-ops": {
    ...wholeNumber("--max-ops", 1, MOST),
    describe: "Fail a boot with more device operations [default: 100000000]",
  },
  image: { ...TEXT, describe: "Start every run with this disk image" },
  disk: { ...TEXT, alias: "d", describe: "Mirror the disk to this file" },
  trace: { ...TEXT, alias: "t", describe: "Write every device operation to this file, or to -" },
  "trace-period": { ...wholeNumber("--trace-period", 1, MOST), describe: "Trace only every nth operation" },
  "trace-freq": { ...wholeNumber("--trace-freq", 1, MOST), describe: "Trace at most this many operations a second" },
  "trace-backtrace": { type: "boolean", describe: "Add the call stack to each traced operation" },
  stdout: { ...TEXT, alias: "O", describe: "Write what the tests print to this file, or to -" },
  "read-sleep": { ...seconds("--read-sleep", 0), describe: "Wait this long after each read" },
  "prog-sleep": { ...seconds("--prog-sleep", 0), describe: "Wait this long after each prog" },
  "erase-sleep": { ...seconds("--erase-sleep", 0), describe: "Wait this long after each erase" },
} as const;

export const SEARCH_OPTIONS = {
  "all-bugs": { type: "boolean", describe: "Search on past failures, and report each distinct bug" },
  variants: {
    ...wholeNumber("--variants", 1, 2 ** 24),
    describe: "The most ways to damage one write that a search tries [default: 64]",
  },
  prune: { type: "boolean", describe: "--no-prune boots at every crash point" },
  shrink: { type: "boolean", describe: "--no-shrink reports a failure as it was found" },
  time: { ...seconds("--time"), describe: "End each search after this long" },
  "max-states": {
    ...wholeNumber("--max-states", 1, MOST),
    describe: "End each search after this many distinct states",
  },
  memory: { ...byteSize("--memory"), describe: "Bound the tables of searches [default: 256M a thread]" },
} as const;

export const NATIVE_OPTIONS = {
  native: { type: "boolean", describe: "Build C with the host's compiler, and start a process for each boot" },
  valgrind: { type: "boolean", describe: "Run natively under Valgrind" },
  sanitize: { ...TEXT, describe: "Run natively with these sanitizers, such as address,undefined" },
  exec: { ...TEXT, describe: "Run natively through this command, such as qemu-arm" },
  perf: { ...TEXT, describe: "Run natively under perf, and keep its data here" },
} as const;

export type RunFlags = SelectFlags &
  Partial<InferredOptionTypes<typeof RUN_OPTIONS & typeof SEARCH_OPTIONS & typeof NATIVE_OPTIONS>>;

function stepFilter(text: string): (entry: PlanEntry) => boolean {
  const parts = text.split(",").map((part) => part.trim());
  const [start, stop, step] = parts.length === 1 ? ["", parts[0]] : parts;
  if (parts.length > 3 || parts.some((part) => !/^\d*$/.test(part)) || Number(step || 1) === 0) {
    throw new InputError(`--step ${text}: expected [start,]stop[,step], in whole numbers`);
  }
  const [from, to, every] = [Number(start), Number(stop || Number.POSITIVE_INFINITY), Number(step || 1)];
  return ({ job: { index } }) => index >= from && index < to && (index - from) % every === 0;
}

export function runOptions(flags: RunFlags): RunOptions {
  const { valgrind, sanitize, exec, perf } = flags;
  const sleeps = { read: flags["read-sleep"], prog: flags["prog-sleep"], erase: flags["erase-sleep"] };
  return {
    ...selectOptions(flags),
    keepGoing: flags["keep-going"],
    only: flags.step === undefined ? undefined : stepFilter(flags.step),
    isolate: flags.isolate,
    timeoutSeconds: flags.timeout,
    operationBudget: flags["max-ops"],
    image: flags.image,
    disk: flags.disk,
    trace: flags.trace,
    tracePeriod: flags["trace-period"],
    traceFrequencyHertz: flags["trace-freq"],
    traceBacktrace: flags["trace-backtrace"],
    stdout: flags.stdout,
    sleepSeconds: Object.values(sleeps).some(Boolean) ? sleeps : undefined,
    variantLimit: flags.variants,
    prune: flags.prune,
    shrink: flags.shrink,
    allBugs: flags["all-bugs"],
    timeSeconds: flags.time,
    statesMax: flags["max-states"],
    memoryBytes: flags.memory,
    native: flags.native || valgrind || sanitize || exec || perf ? { valgrind, sanitize, exec, perf } : undefined,
  };
}
