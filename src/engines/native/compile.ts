// Compiles and links one project with the host's compiler.
import { execFile, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import pLimit, { type LimitFunction } from "p-limit";
import { contentHash } from "../../../io/cache.ts";
import { InputError } from "../../../io/input-error.ts";
import { displayPath } from "../../suite/paths.ts";
import { CompileError, linkError } from "../c/diagnostics.ts";
import { errnoLinkFlags, folderMarks, mentions, PLAIN_ASSERT_FLAG, unitFlags } from "../c/flags.ts";
import { generateUnit } from "../c/generate.ts";
import type { SourceFiles } from "../c/headers.ts";
import { bindingFolder, brownoutFiles, INCLUDE_FOLDER } from "../c/own-files.ts";
import { keepFlags, type PrebuiltFile } from "../c/prebuilt.ts";
import { type CProject, nameInProject, type Unit } from "../c/project.ts";
import type { BuildOptions } from "../engine.ts";
import { missingSymbols } from "./missing-symbols.ts";
import { fileStamp, filesCompiled, filesLinked, readObject, SEARCH_VARIABLES, writeObject } from "./outside-inputs.ts";
import { MAPPED_FLASH_FLAGS } from "./pointer-access.ts";
import { findTool, installHint, needCommand } from "./tools.ts";

const PRODUCT = "brownout.out";
const MAKE_RULE = "brownout.d";
/** The addresses in an executable that is not position-independent are the same in every process. */
const COMMON_FLAGS = [
  ...["-c", "-MD", "-MF", MAKE_RULE, "-w", "-g", "-gdwarf-4", "-fno-pie", "-fno-omit-frame-pointer", "-funwind-tables"],
  ...["-ffunction-sections", "-fdata-sections", "-fdiagnostics-color=never", "-I", INCLUDE_FOLDER],
];
const UNIT_FLAGS = ["-include", "brownout.h", '-D__DATE__="Jan  1 2000"', '-D__TIME__="00:00:00"'];
const C_FLAGS = ["-x", "c", "-Wno-error=incompatible-pointer-types", "-Wno-error=int-conversion"];
/** The user's flags that say which machine the code is for, and so apply to the runtime too. */
const TARGET_FLAG = /^(-m(?!llvm)|--target=|--sysroot=|-fsanitize)/;

type Files = [name: string, bytes: Uint8Array][];

/** What a tool made, and the files outside its folder that it read. */
interface Product {
  bytes: Uint8Array;
  inputs: string[];
}

export class Compiler {
  /** Tells compilers, their versions and their settings apart. */
  private readonly identity: string;
  readonly addr2line: string | undefined;
  private readonly command: string[];
  private readonly isClang: boolean;
  private readonly sanitizers: string[];
  private readonly files: SourceFiles;
  private readonly options: BuildOptions;
  private readonly limit: LimitFunction;
  private readonly objects = new Map<string, Promise<Uint8Array>>();

  constructor(files: SourceFiles, options: BuildOptions) {
    const { cc, native: { sanitize } = {} } = options;
    this.files = files;
    this.options = options;
    this.limit = pLimit(options.threads);
    this.command = needCommand(cc ?? "cc", cc === undefined ? "the native engine" : "--cc");
    const [program, ...words] = this.command;
    const version = spawnSync(program, [...words, "--version"], { encoding: "utf8" }).stdout ?? "";
    const names = sanitize
      ?.toLowerCase()
      .match(/[^\s,]+/g)
      ?.join(",");
    this.sanitizers = names ? [`-fsanitize=${names}`, "-fno-sanitize-recover=all"] : [];
    this.isClang = version.includes("clang");
    const searched = SEARCH_VARIABLES.map((name) => process.env[name]);
    this.identity = JSON.stringify([this.command, version, fileStamp(program), searched]);
    const beside = program.replace(/(gcc|cc|clang)(-[\d.]+)?$/, "addr2line");
    this.addr2line = [...(beside === program ? [] : [beside]), "addr2line", "llvm-addr2line"]
      .map((name) => findTool(name))
      .find(Boolean);
  }

  /** Only objects are cached. Linking is quick, and only the linker knows which libraries it will find. */
  async link(project: CProject, prebuilt: PrebuiltFile[]): Promise<Product> {
    const { cflags, file } = project.suite;
    const target = cflags.filter((flag) => TARGET_FLAG.test(flag));
    const compileOwn = (name: string): Promise<Uint8Array> =>
      this.compile(project, [...COMMON_FLAGS, "-O0", ...this.sanitizers, ...target, join(INCLUDE_FOLDER, name)], []);
    const objects = await Promise.all([
      ...project.units.map((unit) => this.compileUnit(project, unit)),
      compileOwn("native_runtime.c"),
    ]);
    const wraps = errnoLinkFlags(objects.slice(0, -1)).map((flag) => `-Wl,${flag}`);
    if (wraps.length > 0) objects.push(await compileOwn("errno_runtime.c"));
    objects.push(...prebuilt.map(({ bytes }) => bytes));
    const files = objects.map((bytes, i): Files[0] => [`${i}.o`, bytes]);
    const own = cflags
      .filter((flag) => /^-(Wl,|l|L|static|pthread|fuse-ld)/.test(flag))
      .map((flag) => flag.replace(/^-L(.+)/, (_, folder) => `-L${resolve(dirname(file), folder)}`));
    const cpp = project.units.some(({ isCpp }) => isCpp) ? [this.isClang ? "--driver-mode=g++" : "-lstdc++"] : [];
    const symbols = [...project.linkerSymbols].filter(([name]) => mentions(objects, name));
    const words = [
      "-no-pie",
      "-Wl,--gc-sections",
      "-Wl,--trace",
      ...wraps,
      ...symbols.map(([name, value]) => `-Wl,--defsym=${name}=${value}`),
      ...keepFlags(prebuilt).map((flag) => `-Wl,${flag}`),
      ...MAPPED_FLASH_FLAGS,
      ...this.sanitizers,
      ...target,
      ...files.map(([name]) => name),
    ];
    const result = await this.run([...words, ...own, ...cpp, "-lm"], files, project.base);
    if (typeof result === "string")
      throw this.toolError(result) ?? linkError(project, result, missingSymbols(project, result));
    return result;
  }

  private compileUnit(project: CProject, unit: Unit): Promise<Uint8Array> {
    const { base, suite } = project;
    const { perf, debug } = this.options.native ?? {};
    const inTree = (path: string): string => `./${nameInProject(base, path)}`;
    const paths = { inTree, own: INCLUDE_FOLDER, binding: project.binding && bindingFolder(project.binding) };
    const name = `${inTree(unit.path)}.brownout`;
    const files: Files = [
      [name, generateUnit(project, unit, this.files)],
      ...unit.headers.map((path): Files[0] => [inTree(path), Buffer.from(this.files.text(path), "latin1")]),
      ...folderMarks(unit, paths),
    ];
    const hasAssembly = files.some(([, bytes]) => /\b(__)?asm(__)?\b/i.test(Buffer.from(bytes).toString("latin1")));
    const words = [
      ...COMMON_FLAGS,
      ...UNIT_FLAGS,
      ...(unit.isCpp ? ["-x", "c++"] : C_FLAGS),
      // GCC would point at the macro in Brownout's header, and not at the line that uses it.
      ...(this.isClang ? [] : ["-ftrack-macro-expansion=0"]),
      // An optimiser removes the very accesses that a checker is to find.
      perf ? "-O2" : "-O0",
      ...this.sanitizers,
      // Firmware may have a main of its own, which a test never calls.
      ...(/\b(int|void)\s+main\s*\(/.test(unit.source ?? "") ? ["-Dmain=brownout_unused_main"] : []),
      ...(hasAssembly ? ["-include", "native_assembly.h"] : []),
      ...unitFlags(project, unit, paths),
      ...(debug ? ["-O0"] : []),
      name,
    ];
    return this.compile(project, words, files, unit.source === undefined ? suite.file : displayPath(unit.path));
  }

  private compile(project: CProject, words: string[], files: Files, shownName?: string): Promise<Uint8Array> {
    const place = shownName === undefined ? INCLUDE_FOLDER : project.base;
    const key = `${contentHash([this.identity, place, ...words, ...files.flat(), ...brownoutFiles(project.binding).values()])}.object`;
    const make = async (): Promise<Uint8Array> => {
      const cached = readObject(key);
      if (cached !== undefined) return cached;
      let result = await this.run(words, files, place);
      if (typeof result === "string" && words.includes("c++"))
        result = await this.run([PLAIN_ASSERT_FLAG, ...words], files, place);
      if (typeof result === "string") throw this.toolError(result) ?? new CompileError(project, result);
      if (shownName !== undefined) this.options.onCompile?.(shownName);
      writeObject(key, result.bytes, result.inputs);
      return result.bytes;
    };
    if (!this.objects.has(key)) this.objects.set(key, make());
    return this.objects.get(key) as Promise<Uint8Array>;
  }

  /** The complaints that are about the installation or the flags, and not about the code. */
  private toolError(output: string): InputError | undefined {
    const lacks = (what: string, debianPackage: string): InputError =>
      new InputError(`${this.command[0]} lacks ${what}; install that (${installHint(debianPackage)})`);
    if (/cannot find .*(libclang_rt|lib[a-z]+san|-l[a-z]+san)/.test(output))
      return lacks("the runtime of a sanitizer", this.isClang ? "libclang-rt-dev" : "gcc");
    if (/cc1plus|cannot find -lstdc\+\+/.test(output)) return lacks("C++", "g++");
    const refusal = /error: (.*-?fsanitize=.*)/.exec(output)?.[1];
    return refusal === undefined ? undefined : new InputError(`--sanitize: the compiler says: ${refusal}`);
  }

  /**
   * Returns the product, or the complaints. The compiler sees copies of the files, decoded, and no other of the user's
   * unless a path to it is absolute. The debugging information names the real ones, in `base`.
   */
  private run(words: string[], files: Files, base: string): Promise<Product | string> {
    return this.limit(async () => {
      const cwd = realpathSync(mkdtempSync(join(tmpdir(), "brownout-")));
      const [program, ...first] = this.command;
      const all = [...first, ...words, `-fdebug-prefix-map=${cwd}=${base}`, "-o", PRODUCT];
      try {
        for (const [name, bytes] of files) {
          mkdirSync(dirname(join(cwd, name)), { recursive: true });
          writeFileSync(join(cwd, name), bytes);
        }
        const options = { cwd, env: { ...process.env, LC_ALL: "C", PWD: cwd }, maxBuffer: 2 ** 26 };
        const { error, stdout, stderr } = await new Promise<{ error: Error | null; stdout: string; stderr: string }>(
          (done) => {
            execFile(program, all, options, (error, stdout, stderr) => done({ error, stdout, stderr }));
          },
        );
        if (error) return stderr || stdout || error.message;
        const inputs = words.includes(MAKE_RULE)
          ? filesCompiled(readFileSync(join(cwd, MAKE_RULE), "utf8"), all)
          : filesLinked(stdout);
        return { bytes: readFileSync(join(cwd, PRODUCT)), inputs };
      } finally {
        rmSync(cwd, { recursive: true, force: true });
      }
    });
  }
}
