// A suite as the engines and the planner see it.
import type { Partition } from "../../emubd/layout.ts";
import type { Place } from "../../io/input-error.ts";
import type { FurtherDevice } from "../../runner/plan/board.ts";
import type { DefineLists, PlannedCase } from "../../runner/plan/plan.ts";
import type { Schedule } from "../../runner/plan/schedule.ts";

/** Code from a suite, with the absolute path of the TOML file and the line on which it starts. */
export interface Snippet {
  text: string;
  file: string;
  line: number;
}

/** A path or a glob, with where it was given. */
export interface Located {
  text: string;
  place: Place;
}

/** What a fuzz case has in place of code. src/fuzz gives these their meaning. */
export interface FuzzKeys {
  model: string;
  adapter?: unknown;
  operations?: unknown;
  exclude?: unknown;
  options?: unknown;
}

/** What the top of a suite says about the board of all its cases. */
export interface SuiteBoard {
  devices: FurtherDevice[];
  /** Of the main device. */
  partitions: Partition[];
  /** The absolute path of the disk that a device starts from, by its name. */
  images: Record<string, Located>;
}

export interface SuiteCase extends PlannedCase {
  code: Snippet;
  /** Runs once, with no cut, before the first boot. */
  setup?: Snippet;
  images: SuiteBoard["images"];
  /** The source file that the case is compiled into, to reach what is private to it. */
  inside?: Located;
  /** What the case runs on, and under, unless the command line says otherwise. */
  geometries?: { specs: string[]; place: Place };
  schedules?: Schedule[];
  fuzz?: FuzzKeys;
}

/** What `--source`, `--include` and the like add to every suite. Paths are relative to the working folder. */
export interface SuiteAdditions {
  sources?: readonly string[];
  include?: readonly string[];
  cflags?: readonly string[];
  /** These three outrank the suite's own. */
  compileCommands?: string;
  sdk?: string;
  target?: string;
}

/** What the compiler is told about a source. */
export interface CompileFlags {
  /** Absolute paths. */
  include: string[];
  /** For the folders of `include` that came with another flag than -I, that flag. */
  includeFlags: Record<string, string>;
  cflags: string[];
  /** The name of the firmware's processor. */
  target?: Located;
}

/** What compile_commands.json says about the sources of a suite. All paths are absolute. */
export interface FirmwareBuild {
  file: string;
  responseFiles: string[];
  /** By source. */
  flags: Record<string, CompileFlags>;
  /** For the suite's own code, and for sources that the file does not list. */
  shared: CompileFlags;
  /** What the user should know about how it was read. */
  notes: string[];
}

export interface Suite extends CompileFlags {
  name: string;
  /** As the user would type it. */
  file: string;
  language: "c" | "c++" | "ts" | "command";
  /** The code of the suites that it extends, then its own. */
  code: Snippet[];
  inside?: Located;
  /** The absolute paths of the suites that it extends, then its own. */
  files: string[];
  /** Absolute paths. */
  sources: string[];
  /** The object files, static libraries and Cargo manifests that were named as sources. */
  prebuilt: string[];
  firmware?: FirmwareBuild;
  /** The name of a binding. */
  sdk?: Located;
  /** The program that speaks the pipe protocol, and its arguments. */
  command?: string[];
  /** The modules of a TypeScript suite that are loaded once, instead of afresh in every boot. */
  external: string[];
  board: SuiteBoard;
  cases: SuiteCase[];
  /** Every name that a case sets, here or in a suite that this one extends. */
  defineNames: string[];
  /** The defines at the top of the file, over those of the suite that it extends. */
  defaultTables: DefineLists[];
  /**
   * Those of `defineNames` that reach the cases only from the top of a suite that is extended. They come last in an ID,
   * so that stored IDs keep their meaning.
   */
  inheritedNames: string[];
}
