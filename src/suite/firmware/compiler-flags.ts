// Takes from a cross-compiler's command line what decides the meaning of a source. All else is dropped: the processor's
// options, optimisation, warnings, and the compiler's own C library.
import { join } from "node:path";
import { isFile, isFolder } from "../paths.ts";
import type { CompileFlags } from "../suite.ts";
import type { CompileDatabase, Entry } from "./database.ts";
import { isWindowsPath } from "./moved-paths.ts";

/** A flag whose value is joined to it, or is the next word. The last few are known only so that their value is skipped. */
const VALUED =
  /^(-[IDU]|-isystem|-iquote|-idirafter|-include-pch|-include|-imacros|-iprefix|-iwithprefixbefore|-iwithprefix|-target|-mllvm|-Xlinker|-Xassembler)(.*)$/s;
const OTHER_SPELLINGS: [RegExp, usual: string][] = [
  [/^--(include-directory)(=|$)/, "-I"],
  [/^--(include|preinclude)(=|$)/, "-include"],
  [/^--imacros(=|$)/, "-imacros"],
  [/^--define-macro(=|$)/, "-D"],
  [/^--undefine-macro(=|$)/, "-U"],
  [/^--target(=|$)/, "-target"],
  [/^--std=/, "-std="],
  // Brownout's headers need `inline` and `//`.
  [/^(-ansi|-std=(c89|c90|iso9899:199[04]\d*))$/, "-std=gnu89"],
];
const LANGUAGE_FLAG =
  /^-(std=.+|f(no-)?((un)?signed-char|short-enums|pack-struct(=\d+)?|wrapv|strict-aliasing|strict-overflow|ms-extensions|gnu89-inline|char8_t))$/;
/** These choose parts of the firmware's C library, which Brownout's does not have. */
const LIBRARY_MACRO = /^_FORTIFY_SOURCE\b/;
const LIBRARY_FOLDER = /[\\/](libc|esp_libc|newlib|picolibc)([\\/][^\\/]+){1,2}$/;
const LIBRARY_HEADERS = ["stddef.h", "stdio.h", "stdlib.h", "cstddef"];

const TARGETS: [RegExp, name: string][] = [
  [/xtensa/, "xtensa"],
  [/riscv|-march=rv32/, "riscv32"],
  [/\b(arm|thumb)\S*-(none|zephyr)-eabi|\barm(cc|clang)\b|iccarm|cpu[= ]cortex-[mr]|-mthumb/, "cortex-m"],
];

/** What no flag of the compiler for wasm32 can give. */
const DIFFERENCES: [RegExp, difference: string][] = [
  [/\b(avr|msp430|rl78|xc8|xc16|sdcc|icc(avr|430|rl78|stm8|8051))\b/, "whose int has 16 bits; here it has 32"],
  [/-mbig-endian|\b(armeb|thumbeb|powerpc-|m68k|sparc)/, "that is big-endian; here the code is little-endian"],
];

const isLibraryFolder = (folder: string): boolean =>
  LIBRARY_FOLDER.test(folder) || LIBRARY_HEADERS.some((name) => isFile(join(folder, name)));

/** Each flag with its value, in GCC's spelling. */
function* flagsIn(command: string[]): Generator<[flag: string, value: string]> {
  const words = command
    .filter((word) => word !== "-Xclang" && word !== "-Xpreprocessor")
    .flatMap((word) => (word.startsWith("-Wp,") ? word.split(",").slice(1) : [word]))
    .map((word) => OTHER_SPELLINGS.reduce((text, [other, usual]) => text.replace(other, usual), word));
  for (let i = 0; i < words.length; i++) {
    const [, flag, joined] = VALUED.exec(words[i]) ?? [];
    yield flag === undefined ? [words[i], ""] : [flag, joined || (words[++i] ?? "")];
  }
}

/** The name of the compiler, and the flags that name the processor. */
function describeCompiler(words: string[]): string {
  // A launcher such as ccache may come first.
  const programs = words.slice(0, 2).filter((word) => !word.startsWith("-") && !/\.(c|cc|cpp|cxx)$/.test(word));
  const machine = [...flagsIn(words)].filter(([flag]) =>
    /^(-target|-mcpu|-march|-mthumb|--cpu|-mbig-endian)/.test(flag),
  );
  return [...programs.map((path) => path.replace(/.*[\\/]/, "")), ...machine.flat()].join(" ").toLowerCase();
}

/** Completes "a processor ...", if the entry is for one on which the same code gives other results. */
export function processorDifference(database: CompileDatabase, entry: Entry): string | undefined {
  const compiler = describeCompiler(database.wordsOf(entry));
  return DIFFERENCES.find(([pattern]) => pattern.test(compiler))?.[1];
}

export function flagsOfEntry(database: CompileDatabase, entry: Entry): CompileFlags {
  const words = database.wordsOf(entry);
  const compiler = describeCompiler(words);
  const target = TARGETS.find(([pattern]) => pattern.test(compiler))?.[1];
  // Of the compilers for Arm, only clang gives every enum four bytes.
  const cflags = target === "cortex-m" && compiler.includes("clang") ? ["-fno-short-enums"] : [];
  const folders = new Map<string, string>();
  const addFolder = (flag: string, written: string): void => {
    const folder = database.find(entry, written);
    if (folder !== undefined && isFolder(folder) && !isLibraryFolder(folder) && !folders.has(folder))
      folders.set(folder, flag);
  };
  let prefix = "";
  for (const [flag, value] of flagsIn(words)) {
    if (/^-(I|isystem|iquote|idirafter)$/.test(flag)) addFolder(flag, value);
    else if (flag === "-iprefix") prefix = value;
    else if (flag.startsWith("-iwithprefix")) addFolder(flag.endsWith("before") ? "-I" : "-idirafter", prefix + value);
    else if ((flag === "-D" || flag === "-U") && value !== "" && !LIBRARY_MACRO.test(value)) cflags.push(flag + value);
    else if (LANGUAGE_FLAG.test(flag)) cflags.push(flag);
    else if (flag === "-include" || flag === "-imacros") {
      const header = database.find(entry, value);
      if (header === undefined && (value.startsWith("/") || isWindowsPath(value)))
        throw database.missing(entry, "header", value);
      // The compiler looks on the include path for one that is not in its working folder.
      cflags.push(flag, header ?? value.replaceAll("\\", "/"));
    }
  }
  return {
    include: [...folders.keys()],
    includeFlags: Object.fromEntries([...folders].filter(([, flag]) => flag !== "-I")),
    cflags,
    target: target === undefined ? undefined : { text: target, place: {} },
  };
}
