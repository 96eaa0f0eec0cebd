// An engine is a folder here with two modules. build.ts runs in the main thread and load.ts in every worker.
import type { ForeignEvaluator, ForeignExpression } from "../../runner/plan/evaluator.ts";
import type { Fixture, Frame, Subject } from "../../runner/subject.ts";
import type { Suite } from "../suite/suite.ts";
import type { Coverage } from "./coverage.ts";
import type { Probes } from "./probes.ts";

export type EngineName = "typescript" | "wasm" | "native";

/** A built suite. It is plain data, so that it can be sent to a worker. Each engine adds fields of its own. */
export interface Program {
  engine: EngineName;
  /** Changes whenever the behaviour of a case may have. */
  hash: string;
  /** The absolute paths of the files that it was built from. */
  inputs: string[];
  /** The names of the defines, by slot. */
  defineNames: string[];
  /** What src/fuzz needs to drive each case that has a model, by the case's index. */
  fuzz?: Record<number, unknown>;
  /** By the index of a case that has one. Its setup is the case at `setupIndex`. */
  fixtures?: Record<number, Omit<Fixture, "setup"> & { setupIndex?: number }>;
  /** Present if it was built for coverage. */
  coverage?: Coverage;
  /** Present if `addProbes` has been at it. */
  probes?: Probes;
}

export interface BuildRequest {
  suite: Suite;
  defineNames: string[];
  /** Defines and conditions that only the suite's compiler can evaluate. */
  expressions: ForeignExpression[];
  /** The defines that C uses in `#if`, each with its value in this build, or null where it is not set. */
  fixedDefines?: Readonly<Record<string, bigint | null>>;
}

export interface NativeOptions {
  valgrind?: boolean;
  sanitize?: string;
  exec?: string;
  perf?: string;
  /** Built for a debugger: never optimised. */
  debug?: boolean;
}

export interface BuildOptions {
  /** An installed compiler, in place of the bundled clang or, for the native engine, of `cc`. */
  cc?: string;
  /** Set to build C for the host. */
  native?: NativeOptions;
  /** Counts how often each line and branch runs. */
  coverage?: boolean;
  /** False keeps the SDK's own CRC, where its binding has a faster one. */
  fastCrc?: boolean;
  /** Builds C with checks of its accesses, and of undefined behaviour. */
  checkMemory?: boolean;
  /** How many compilers may run at once. */
  threads: number;
  /** Told of each file that the cache does not have. */
  onCompile?(file: string): void;
  /** Told of each way in which a program differs from its sources. */
  onBuildNote?(text: string): void;
}

/** What an engine's build.ts exports. */
export interface Builder<Built extends Program = Program> {
  build(requests: BuildRequest[], options: BuildOptions): Promise<Built[]>;
  /** Evaluates the `expressions` of the program's request. */
  evaluator?(program: Built): ForeignEvaluator;
  /** For each frame, those that it stands for, with source lines: more than one where calls were inlined. */
  symbolize?(program: Built, frames: Frame[]): Promise<Frame[][]>;
}

/** What an engine's load.ts exports. */
export interface Loader<Built extends Program = Program> {
  load(program: Built): Promise<LoadedProgram>;
}

export interface LoadedProgram {
  subject(caseIndex: number): Subject;
}
