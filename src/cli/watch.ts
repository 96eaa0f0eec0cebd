import { existsSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../io/input-error.ts";
import type { ExitStatus } from "./command.ts";
import { type Outcome, print } from "./output.ts";
import { Screen } from "./screen.ts";

export const WATCH_OPTIONS = {
  watch: { type: "boolean", describe: "Run again whenever an input changes, until Ctrl-C" },
} as const;

/** A function is asked again at each look, for a list that a run can change, such as included headers. */
export type Watched = string[] | (() => string[]);
/** An `Outcome` is repainted in place. A job that prints for itself returns its status, and 130 ends the watch. */
export type Job = () => Outcome | ExitStatus | Promise<Outcome | ExitStatus>;

const POLL_MS = 50;
/** A file that never rests, such as a growing log, is read after this many looks anyway. */
const SETTLE_POLLS_MAX = 20;

// Polling, unlike fs.watch, sees files that are replaced by a rename, made later, or kept on a network drive.
function stamp(file: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(file);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return "missing";
  }
}

/** For a file that the run itself brought to light, and that so has no stamp from before it. */
function changedSince(file: string, milliseconds: number): boolean {
  return existsSync(file) && statSync(file).ctimeMs > milliseconds;
}

type Stamps = Map<string, string>;
const differ = (a: Stamps, b: Stamps): boolean =>
  a.size !== b.size || [...a].some(([file, value]) => b.get(file) !== value);

/** Runs the job now and after each change. Bad input, such as a half-written file, keeps the last good frame up. */
export async function watch(files: Watched, job: Job, screen = new Screen()): Promise<ExitStatus> {
  const look = (): Stamps => new Map((Array.isArray(files) ? files : files()).map((file) => [file, stamp(file)]));
  let frame = "";
  // Only Ctrl-C ends a watch.
  for (;;) {
    const [before, started] = [look(), Date.now()];
    try {
      const result = await job();
      if (result === 130) return result;
      if (typeof result === "number") screen.finish("");
      else {
        frame = result.text + (result.problems ?? []).map((problem) => `${problem}\n`).join("");
        screen.paint(frame);
      }
    } catch (error) {
      // With no file to look at, nothing could mend the error.
      if (!(error instanceof InputError) || look().size === 0) throw error;
      screen.paint(`${frame}waiting: ${error.message}\n`);
    }
    // Stamps from before the run, so that an edit made during it is not missed.
    const seen = new Map(
      [...look()].map(([file, value]) => [file, before.get(file) ?? (changedSince(file, started) ? "" : value)]),
    );
    let current = seen;
    while (!differ(current, seen)) current = await sleep(POLL_MS).then(look);
    for (let polls = 0, last = seen; polls < SETTLE_POLLS_MAX && differ(current, last); polls++) {
      last = current;
      current = await sleep(POLL_MS).then(look);
    }
  }
}

/** Runs the job once, or under `--watch` again and again. */
export async function runOrWatch(watching: boolean | undefined, files: Watched, job: Job): Promise<ExitStatus> {
  if (watching) {
    if ((Array.isArray(files) ? files : files()).includes("-"))
      throw new InputError("--watch needs files, not standard input");
    return watch(files, job);
  }
  const result = await job();
  return typeof result === "number" ? result : print(result);
}
