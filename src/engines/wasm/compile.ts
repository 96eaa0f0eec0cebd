// Compiles and links one project. It is loaded only when the cache lacks a module.
import { contentHash, readCache, writeCache } from "../../../io/cache.ts";
import { displayPath } from "../../suite/paths.ts";
import { CompileError, linkError } from "../c/diagnostics.ts";
import { errnoLinkFlags, folderMarks, mentions, PLAIN_ASSERT_FLAG, unitFlags } from "../c/flags.ts";
import { generateUnit } from "../c/generate.ts";
import type { SourceFiles } from "../c/headers.ts";
import { linkerWords } from "../c/linker-symbols.ts";
import { brownoutFiles } from "../c/own-files.ts";
import { keepFlags, type PrebuiltFile } from "../c/prebuilt.ts";
import { type CProject, nameInProject, type Unit } from "../c/project.ts";
import type { BuildOptions } from "../engine.ts";
import { layoutFlags } from "./address-space.ts";
import { CHECK_FLAGS, compileChecked } from "./check-flags.ts";
import { compileCounted } from "./coverage.ts";
import { crcsAgree, fastCrcFor } from "./fast-crc.ts";
import { withLinkerSymbols } from "./firmware/absolute-symbols.ts";
import { withAssembly } from "./firmware/assembly.ts";
import { makesIr, textOf } from "./firmware/steps.ts";
import { HOST_FUNCTIONS } from "./host.ts";
import { type InstalledClang, runInstalledClang } from "./llvm/installed-clang.ts";
import { type ToolCall, Toolchain, type ToolResult } from "./llvm/toolchain.ts";
import { missingSymbols } from "./missing-symbols.ts";
import { OWN_FOLDER, PROJECT_FOLDER } from "./program.ts";

const COMMON_FLAGS = [
  ...["-c", "-o", "out.o", "-O2", "-I", OWN_FOLDER, "-include", "brownout.h", "-fdebug-compilation-dir=."],
  ...["-fno-caret-diagnostics", "-fno-color-diagnostics", "-ferror-limit=10"],
  // V8 leaves the module for every bulk copy, which costs more than a short loop does.
  ...["-mcpu=mvp", "-msign-ext", "-mmutable-globals", "-mnontrapping-fptoint"],
  ...["-fno-vectorize", "-fno-slp-vectorize"],
];
const RUNTIME_FLAGS = ["-fno-builtin", "-msimd128", "-fno-unroll-loops"];
const UNIT_FLAGS = [
  ...["-gline-tables-only", "-w", "-Wno-error=incompatible-pointer-types", "-Wno-error=int-conversion"],
  // An access at address 0 must stay in the code: it is either a bug to report, or a read of flash.
  "-fno-delete-null-pointer-checks",
  // A loop with no end must hang rather than be optimised away, and a date would make two builds differ.
  ...["-fno-finite-loops", '-D__DATE__="Jan  1 2000"', '-D__TIME__="00:00:00"'],
];
/** A call costs V8 much more than it costs native code, so more is inlined than clang would choose. */
const SPEED_FLAGS = ["-isystem", `${OWN_FOLDER}/wasm`, "-mllvm", "-inline-threshold=1000"];
/** The bundled clang is built for LLVM's developers, and by default spends a sixth of its time on what only they need. */
const QUICK_FLAGS = ["-fdiscard-value-names", "-fno-verify-intermediate-code"];
const LINK_FLAGS = [
  ...["-o", "out.wasm", "--no-entry", "--export=__stack_pointer", "--allow-undefined-file=host.txt"],
  ...["--error-limit=0", "--no-demangle", "-L/usr/lib/wasm32-wasip1", "-L/usr/lib/wasm32-unknown-wasip1"],
];
const LIBRARIES = ["-lc++", "-lc++abi", "-lsetjmp", "-lc-printscan-long-double", "-lc", "-lclang_rt.builtins"];

/** These make clang do its steps in further processes, which the bundled one cannot start. The object is the same. */
const STARTS_PROCESSES = /^--?(save-temps|f?no-integrated-(as|cc1|cpp)$)/;
const LARGE_SOURCE_BYTES = 40_000;

const bytesOf = (text: string): Uint8Array => Buffer.from(text, "latin1");

/** Only those of Brownout's files that a text can reach, so that a change to another one keeps its object. */
function ownFilesFor({ binding }: Pick<CProject, "binding">, text: string): [string, Uint8Array][] {
  const reached = new Map<string, string>();
  const visit = (from: string): void => {
    for (const [name, contents] of brownoutFiles(binding)) {
      if (reached.has(name) || !from.includes(name.slice(name.lastIndexOf("/") + 1))) continue;
      reached.set(name, contents);
      visit(contents);
    }
  };
  // The C library's own headers include these two.
  visit(`${text} assert.h errno.h`);
  return [...reached].map(([name, contents]) => [`${OWN_FOLDER}/${name}`, bytesOf(contents)]);
}

/** Builds something small, so that V8 has translated most of LLVM by the time a real build needs it. */
export async function warmUp(toolchain: Toolchain): Promise<void> {
  const files = new Map(ownFilesFor({ binding: undefined }, "brownout.h wasm_runtime.c"));
  const args = [...COMMON_FLAGS, ...RUNTIME_FLAGS, ...UNIT_FLAGS, `${OWN_FOLDER}/wasm_runtime.c`];
  const { product = new Uint8Array(0) } = await toolchain.run({ tool: "clang", args, files, product: "out.o" });
  await toolchain.run({
    tool: "wasm-ld",
    args: [...LINK_FLAGS, "--allow-undefined", "0.o", ...LIBRARIES],
    files: new Map([["0.o", product]]).set("host.txt", new Uint8Array(0)),
    product: "out.wasm",
  });
}

export class Compiler {
  private readonly toolchain: Toolchain;
  private readonly files: SourceFiles;
  private readonly options: BuildOptions;
  private readonly identity: string;
  private readonly installed: InstalledClang | undefined;
  /** Suites that share a source share its object, even while it is still being compiled. */
  private readonly objects = new Map<string, Promise<Uint8Array>>();

  /** `identity` tells compilers, and their versions, apart. */
  constructor(files: SourceFiles, options: BuildOptions, identity: string, installed: InstalledClang | undefined) {
    this.toolchain = new Toolchain(options.threads);
    this.files = files;
    this.options = options;
    this.identity = identity;
    this.installed = installed;
  }

  async link(project: CProject, prebuilt: PrebuiltFile[]): Promise<Uint8Array> {
    const checks = this.options.checkMemory ? ["-DBROWNOUT_CHECK_MEMORY"] : [];
    const runtime = this.compile(
      project,
      [...COMMON_FLAGS, ...RUNTIME_FLAGS, ...checks, `${OWN_FOLDER}/wasm_runtime.c`],
      [],
    );
    const objects = await Promise.all([...project.units.map((unit) => this.compileUnit(project, unit)), runtime]);
    const flags = errnoLinkFlags(objects);
    if (flags.length > 0)
      objects.push(await this.compile(project, [...COMMON_FLAGS, `${OWN_FOLDER}/errno_runtime.c`], []));
    objects.push(...prebuilt.map(({ bytes }) => bytes));
    flags.push(...keepFlags(prebuilt));
    const faster = await this.linkWithFastCrc(project, objects, flags);
    if (faster !== undefined) return faster;
    const linked = await this.runLinker(project, objects, flags);
    if (typeof linked === "string") throw linkError(project, linked, missingSymbols(project, objects, linked));
    return linked;
  }

  /** Gives no module if the SDK has no such function to link, or has one that computes something else. */
  private async linkWithFastCrc(
    project: CProject,
    objects: Uint8Array[],
    flags: string[],
  ): Promise<Uint8Array | undefined> {
    const fastCrc = fastCrcFor(project, this.options);
    if (fastCrc === undefined || !mentions(objects, fastCrc.symbol)) return undefined;
    const args = [...COMMON_FLAGS, "-I", `${OWN_FOLDER}/${project.binding?.name}`, `${OWN_FOLDER}/crc.c`];
    const faster = await this.compile(project, args, [[`${OWN_FOLDER}/crc.c`, bytesOf(fastCrc.source())]]);
    const linked = await this.runLinker(project, [...objects, faster], [...flags, `--wrap=${fastCrc.symbol}`]);
    return typeof linked !== "string" && crcsAgree(linked) ? linked : undefined;
  }

  /** Returns the module, or the complaints. */
  private async runLinker(project: CProject, objects: Uint8Array[], flags: string[]): Promise<Uint8Array | string> {
    const files = new Map(objects.map((bytes, i) => [`${i}.o`, bytes]));
    const own = linkerWords(project.suite.cflags).filter((word) => !word.startsWith("--defsym="));
    const args = [
      ...LINK_FLAGS,
      ...flags,
      ...own,
      ...layoutFlags(own, this.options.checkMemory === true),
      ...files.keys(),
      ...LIBRARIES,
    ];
    files.set("host.txt", bytesOf(HOST_FUNCTIONS.join("\n")));
    const { product, output } = await this.toolchain.run({ tool: "wasm-ld", args, files, product: "out.wasm" });
    // The linker only warns of a call that does not match its function, and makes it a trap.
    return product === undefined || output.includes("signature mismatch") ? output : product;
  }

  close(): Promise<void> {
    return this.toolchain.close();
  }

  /** While one large source is in LLVM's first stages, a spare thread gets the later ones ready. */
  private warmUpIfIdle(): void {
    if (this.options.threads > 1 && this.toolchain.callCount === 1 && !this.toolchain.startedWarm)
      void warmUp(this.toolchain);
  }

  private compileUnit(project: CProject, unit: Unit): Promise<Uint8Array> {
    const inTree = (path: string): string => `${PROJECT_FOLDER}/${nameInProject(project.base, path)}`;
    const paths = { inTree, own: OWN_FOLDER, binding: project.binding && `${OWN_FOLDER}/${project.binding.name}` };
    // The name differs from the source's, which another unit may include as it is.
    const name = `${inTree(unit.path)}.brownout`;
    const { coverage, checkMemory } = this.options;
    const isPlain = unit.isCpp || coverage || checkMemory || project.suite.cflags.includes("-O0");
    const text = generateUnit(project, unit, this.files);
    const headers = unit.headers.map((path): [string, Uint8Array] => [inTree(path), bytesOf(this.files.text(path))]);
    const jumps = [text, ...headers.map(([, bytes]) => bytes)].some((bytes) => Buffer.from(bytes).includes("setjmp"));
    const args = [
      ...COMMON_FLAGS,
      ...UNIT_FLAGS,
      ...(checkMemory ? CHECK_FLAGS : []),
      ...(unit.isCpp ? ["-x", "c++", "-fno-exceptions"] : ["-x", "c"]),
      ...(jumps ? ["-mexception-handling", "-mllvm", "-wasm-enable-sjlj"] : []),
      ...unitFlags(project, unit, paths).filter((flag) => !STARTS_PROCESSES.test(flag)),
      ...(isPlain ? [] : SPEED_FLAGS),
      name,
    ];
    // A build system may name a header by its absolute path, in a macro or in a header that it makes.
    const named = [
      ...unit.cflags.filter((flag) => flag.startsWith("-D")),
      textOf(text),
      ...unit.headers.map((path) => this.files.text(path)),
    ].join("\n");
    const absolute = new Set(named.match(/(?<=["<=])\/[^"<>\n]+/g));
    const forwarders = unit.headers
      .filter((path) => absolute.has(path))
      .map((path): [string, Uint8Array] => [path.slice(1), Buffer.from(`#include "/${inTree(path)}"\n`)]);
    const given: [string, Uint8Array][] = [[name, text], ...headers, ...forwarders, ...folderMarks(unit, paths)];
    const shownName = unit.source === undefined ? project.suite.file : displayPath(unit.path);
    const plain = withAssembly((flags, files) => this.compile(project, flags, files, shownName));
    const step = withLinkerSymbols(plain, project.linkerSymbols);
    if (coverage) return compileCounted(project, this.files, args, given, step);
    return checkMemory ? compileChecked(args, given, step) : step(args, given);
  }

  private compile(
    project: CProject,
    args: string[],
    given: [string, Uint8Array][],
    shownName?: string,
  ): Promise<Uint8Array> {
    const { installed } = this;
    const isTooOld = installed?.cppNote !== undefined && args.includes("c++");
    const cc = shownName === undefined || isTooOld ? undefined : installed?.command;
    const own = ownFilesFor(
      project,
      [...args, ...given.map(([, bytes]) => Buffer.from(bytes).toString("latin1"))].join("\n"),
    );
    // IR that Brownout changes keeps its names, and is checked.
    const isQuick = cc === undefined && !makesIr(args) && !args.includes("ir");
    const all = isQuick ? [...QUICK_FLAGS, ...args] : args;
    const call: ToolCall = { tool: "clang", args: all, files: new Map([...given, ...own]), product: "out.o" };
    const key = `${contentHash([this.identity, ...args, ...[...call.files].flat()])}.o`;
    const make = async (): Promise<Uint8Array> => {
      const cached = readCache(key);
      if (cached !== undefined) return cached;
      const run = (one: ToolCall): Promise<ToolResult> =>
        cc !== undefined ? this.toolchain.limit(() => runInstalledClang(cc, one)) : this.toolchain.run(one);
      if (cc === undefined && given[0]?.[1].length > LARGE_SOURCE_BYTES) setImmediate(() => this.warmUpIfIdle());
      const first = await run(call);
      const triesAgain = first.product === undefined && args.includes("c++");
      const { product, output } = triesAgain ? await run({ ...call, args: [PLAIN_ASSERT_FLAG, ...all] }) : first;
      if (product === undefined) throw new CompileError(project, output.replaceAll(`${PROJECT_FOLDER}/`, ""));
      if (shownName !== undefined && !makesIr(args)) this.options.onCompile?.(shownName);
      writeCache(key, product);
      return product;
    };
    if (!this.objects.has(key)) this.objects.set(key, make());
    return this.objects.get(key) as Promise<Uint8Array>;
  }
}
