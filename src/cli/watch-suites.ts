import { dirname, resolve } from "node:path";
import { globSync } from "tinyglobby";
import { InputError } from "../../io/input-error.ts";
import type { RunOptions } from "../run/options.ts";
import { type PreparedRun, prepareRun } from "../run/prepare.ts";
import { type Selected, select } from "../run/select.ts";
import { startSpareThread } from "../run/spare-thread.ts";
import type { ExitStatus } from "./command.ts";
import type { Outcome } from "./output.ts";
import { runOrWatch } from "./watch.ts";

export interface SuiteWatch {
  watch?: boolean;
  /** Inputs beside those of the suites. */
  files?: string[];
  choose?(options: RunOptions): Selected;
}

/** Uses the time until the next edit to start what the next run will need. */
async function prepareForEdit({ programs }: PreparedRun): Promise<void> {
  startSpareThread();
  if (!programs.some(({ engine }) => engine === "wasm")) return;
  const [{ Toolchain }, { warmUp }] = await Promise.all([
    import("../engines/wasm/llvm/toolchain.ts"),
    import("../engines/wasm/compile.ts"),
  ]);
  const toolchain = new Toolchain(1);
  if (!toolchain.startedWarm) void warmUp(toolchain);
}

/** Builds the suites and does the job: once, or under `--watch` again whenever a file that they are made of changes. */
export function runOrWatchSuites(
  options: RunOptions,
  { watch, files = [], choose = select }: SuiteWatch,
  job: (prepared: PreparedRun) => Promise<Outcome | ExitStatus>,
): Promise<ExitStatus> {
  const watched = new Set([...files, ...(options.image === undefined ? [] : [options.image])]);
  const add = (paths: string[]): void => {
    for (const path of paths) watched.add(resolve(path));
  };
  return runOrWatch(
    watch,
    () => [...watched],
    async () => {
      let prepared: PreparedRun;
      try {
        const selected = choose(options);
        add(selected.suites.flatMap(({ suite }) => [...suite.files, ...suite.sources, ...suite.prebuilt]));
        if (watch) (await import("../engines/wasm/llvm/toolchain.ts")).keepTools();
        prepared = await prepareRun(watch ? { ...options, onCompile: undefined } : options, selected);
      } catch (error) {
        // A build that fails does not say what it read, and the cure may lie in any file near the fault.
        const file = watch && error instanceof InputError ? error.place.file : undefined;
        if (file !== undefined && !file.startsWith("-"))
          add([file, ...globSync("*.{h,hh,hpp,ts,mts,js,mjs,rs,toml}", { cwd: dirname(file), absolute: true })]);
        throw error;
      }
      add(prepared.programs.flatMap(({ inputs }) => inputs));
      const result = await job(prepared);
      if (watch && result !== 130) await prepareForEdit(prepared);
      return result;
    },
  );
}
