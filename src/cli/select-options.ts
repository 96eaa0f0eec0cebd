// The flags that say which tests are meant. Every command that runs or lists suites has them.
import type { InferredOptionTypes } from "yargs";
import { BINDINGS } from "../bindings/registry.ts";
import type { RunOptions } from "../run/options.ts";
import { TEXT, TEXTS, wholeNumber } from "./option-types.ts";

export const SELECT_OPTIONS = {
  define: { ...TEXTS, alias: "D", describe: "Set a define: NAME=1, NAME=1,2,3 or NAME='range(10)'" },
  geometry: { ...TEXTS, alias: "G", describe: "Geometries: names, TOML files, or {read,prog,erase,count}" },
  powerloss: {
    ...TEXTS,
    alias: "P",
    describe: "Schedules: none, linear, log, N, exhaustive, io, {1,2,3} [default: none,linear]",
  },
  faults: { ...TEXT, describe: "Power-loss behaviours, such as TORN,ECC; `all` is each that the geometry can have" },
  all: { type: "boolean", describe: "Ignore the `if` of every case" },
  source: { ...TEXTS, describe: "Add C or C++ sources, .o or .a files, or a Cargo.toml, by path or glob" },
  include: { ...TEXTS, alias: "I", describe: "Add a folder of headers" },
  cflag: { ...TEXTS, describe: "Add a compiler flag, as in --cflag=-DNDEBUG" },
  "compile-commands": {
    ...TEXT,
    describe: "Take each source's includes, defines and target from this compile_commands.json, or its folder",
  },
  sdk: {
    ...TEXT,
    describe: `The SDK whose flash API the C sources use: ${BINDINGS.map(({ name }) => name).join(", ")} [default: littlefs if lfs.h is found]`,
  },
  target: { ...TEXT, describe: "The processor, for the sign of char and the size of enums: cortex-m, riscv32, xtensa" },
  "fast-crc": { type: "boolean", describe: "--no-fast-crc keeps littlefs's own lfs_crc" },
  "check-memory": { type: "boolean", describe: "Catch overruns, use after free and undefined behaviour in C" },
  cc: { ...TEXT, describe: "Compile with this installed clang instead of the bundled one" },
  jobs: { ...wholeNumber("-j", 0, 1024), alias: "j", describe: "Threads to use [default: every core]" },
} as const;

export type SelectFlags = InferredOptionTypes<typeof SELECT_OPTIONS> & { targets?: string[]; _?: (string | number)[] };

export const TARGETS = {
  type: "string",
  array: true,
  describe: "Suite files or folders, and test IDs or name globs",
} as const;

const C_FILE = /\.(c|cc|cpp|cxx|o|a)$/;

/** Words that yargs would misread: -DN=5 and -Gnor, a bare -j, and a flag that is the value of --cflag. */
export function splitShortFlags(words: readonly string[]): string[] {
  return words.flatMap((word, i): string[] => {
    if (words[i - 1] === "--cflag") return [];
    if (word === "--cflag" && i + 1 < words.length) return [`--cflag=${words[i + 1]}`];
    const [, switches, flag, value] = /^-([kvYlL]*)([DGPIjdtOo])=?(.*)$/s.exec(word) ?? [];
    if (flag === undefined) return [word];
    const head = switches === "" ? [] : [`-${switches}`];
    if (value !== "") return [...head, `-${flag}=${value}`];
    return [...head, flag === "j" && !/^-?\d/.test(words[i + 1] ?? "") ? "-j=0" : `-${flag}`];
  });
}

function splitTargets({ targets = [], source, _: rest = [] }: SelectFlags): { targets: string[]; sources: string[] } {
  const words = [...targets, ...rest.slice(1).map(String)];
  // The shell turns `--source *.c` into one source and many loose words.
  const isSource = (word: string): boolean => source !== undefined && C_FILE.test(word);
  return { targets: words.filter((word) => !isSource(word)), sources: [...(source ?? []), ...words.filter(isSource)] };
}

export function selectOptions(flags: SelectFlags): RunOptions {
  const { define, geometry, powerloss, faults, all, include, cflag, sdk, target, cc, jobs } = flags;
  return {
    ...splitTargets(flags),
    defines: define,
    geometries: geometry,
    schedules: powerloss,
    faults,
    all,
    include,
    cflags: cflag,
    compileCommands: flags["compile-commands"],
    sdk,
    target,
    fastCrc: flags["fast-crc"],
    checkMemory: flags["check-memory"],
    cc,
    threads: jobs || undefined,
    onCompile: (file) => console.error(`compiled ${file}`),
    onBuildNote: (text) => console.error(`note: ${text}`),
  };
}
