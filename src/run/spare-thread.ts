import { packagePath } from "../../io/package-path.ts";
import type { JobThread } from "../../runner/workers/local-executor.ts";
import { Thread, type ThreadOptions } from "../../runner/workers/thread.ts";
import { engineOf } from "../engines/build-programs.ts";
import type { Program } from "../engines/engine.ts";
import type { Suite } from "../suite/suite.ts";
import type { RunOptions, WatchOptions } from "./options.ts";

let spare: { entry: string; thread: JobThread<Program, WatchOptions> } | undefined;

/** The file that the workers for these programs run, and how they are started. */
export function workerFor(programs: readonly { engine: string; fuzz?: unknown }[]): {
  entry: string;
  threadOptions?: ThreadOptions;
} {
  if (programs.some(({ engine, fuzz }) => engine !== "wasm" || fuzz))
    return { entry: packagePath("dist/src/run/worker.entry.js") };
  // C makes no garbage, and a small heap touches less new memory.
  return { entry: packagePath("dist/launch/wasm-worker.cjs"), threadOptions: { youngMegabytes: 6 } };
}

/** Starts a worker now, so that it is ready by the time the suites are built. An unused one does not keep Node alive. */
export function startSpareThread(suites: readonly Suite[], options: RunOptions): void {
  const { entry, threadOptions } = workerFor(
    suites.map((suite) => ({ engine: engineOf(suite, options), fuzz: suite.cases.some(({ fuzz }) => fuzz) })),
  );
  spare ??= { entry, thread: new Thread(entry, threadOptions) };
}

export function takeSpareThread(entry: string): JobThread<Program, WatchOptions> | undefined {
  if (spare?.entry !== entry) return undefined;
  const { thread } = spare;
  spare = undefined;
  return thread;
}
