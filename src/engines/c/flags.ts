// The compiler's flags that follow from what the user wrote. The wasm and native engines share them.
import { chooseByName } from "../../../io/suggest.ts";
import { findMarker } from "../../bindings/registry.ts";
import type { CProject, Unit } from "./project.ts";

/** Where a processor's usual compiler differs from clang for wasm32. Each aligns integers and doubles as wasm32 does. */
const TARGETS = [
  { name: "cortex-m", flags: ["-funsigned-char", "-fshort-enums"] },
  { name: "riscv32", flags: ["-funsigned-char"] },
  { name: "xtensa", flags: ["-funsigned-char"] },
];

/** Where the compiler finds files. */
export interface CompilerPaths {
  /** The name that it knows a file or folder of the user's by. */
  inTree(path: string): string;
  /** Brownout's include folder, and the binding's. */
  own: string;
  binding: string | undefined;
}

function includeFlags(project: CProject, unit: Unit, { inTree, own, binding }: CompilerPaths): string[] {
  const { suite } = project;
  const old = project.binding?.oldHeaders;
  const oldFlag = old && findMarker(old, suite) !== undefined ? "-I" : "-idirafter";
  const oldHeaders = (flag: string): string[] => (old && flag === oldFlag ? [flag, `${binding}/${old.folder}`] : []);
  // A compiler drops -I for a folder that is also named as one of the system's, which would change the order.
  const unasked = unit.nearbyFolders.filter((folder) => !unit.include.includes(folder));
  return [
    ...(binding === undefined ? [] : ["-I", binding]),
    ...oldHeaders("-I"),
    ...unit.include.flatMap((folder) => [unit.includeFlags[folder] ?? "-I", inTree(folder)]),
    ...["-isystem", `${own}/libc`],
    ...unasked.flatMap((folder) => ["-idirafter", inTree(folder)]),
    ...oldHeaders("-idirafter"),
  ];
}

/** From C++23 on, these no longer come with clang's other headers. They still do with GCC's, and firmware relies on that. */
function impliedHeaders({ isCpp, cflags }: Unit): string[] {
  const standard = cflags.findLast((flag) => /^-std=\w+\+\+/.test(flag)) ?? "";
  return isCpp && /\+\+2[3-9b-z]$/.test(standard) ? ["new", "cstdlib", "utility"] : [];
}

/** -std=c99 is not for C++, nor -std=c++17 for C, and -Wl is for the linker. */
function appliesTo({ isCpp }: Unit, flag: string): boolean {
  return !/^-(Wl,|l|L|T)/.test(flag) && (!flag.startsWith("-std=") || flag.includes("++") === isCpp);
}

/** The user's own come last, and so outrank the target's. */
export function unitFlags(project: CProject, unit: Unit, paths: CompilerPaths): string[] {
  const { target, cflags } = unit;
  return [
    ...(target ? chooseByName("target", TARGETS, target).flags : []),
    ...includeFlags(project, unit, paths),
    ...impliedHeaders(unit).flatMap((name) => ["-include", name]),
    ...(unit.usesCmsis ? ["-include", "brownout_cmsis.h"] : []),
    ...[...(project.glue.flags ?? []), ...cflags]
      .filter((flag) => appliesTo(unit, flag))
      .map((flag) => (unit.headers.includes(flag) ? paths.inTree(flag) : flag)),
  ];
}

/** An empty file for each folder of headers, so that `#include "../x.h"` can pass through one that gives no header. */
export function folderMarks({ include }: Unit, { inTree }: CompilerPaths): [string, Uint8Array][] {
  return include.map((folder) => [`${inTree(folder)}/.brownout-folder`, new Uint8Array(0)]);
}

/** For a second try at C++ that does not compile with the checks of brownout_operands.h. */
export const PLAIN_ASSERT_FLAG = "-DBROWNOUT_PLAIN_ASSERT";

/** Whether an object file holds the name of a symbol. */
export function mentions(objects: readonly Uint8Array[], symbol: string): boolean {
  return objects.some((bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).includes(symbol));
}

/** The linker's flags for errno_runtime.c, or none if the objects have no need of it. */
export function errnoLinkFlags(objects: readonly Uint8Array[]): string[] {
  const isNeeded = ["brownout_errno", "strerror", "perror"].some((symbol) => mentions(objects, symbol));
  return isNeeded ? ["--wrap=strerror", "--wrap=perror"] : [];
}
