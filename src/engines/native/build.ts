import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import { readBytes, readText, TEXT_FILE_BYTES_MAX } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { isFile } from "../../suite/paths.ts";
import { SourceFiles } from "../c/headers.ts";
import { PrebuiltFiles } from "../c/prebuilt.ts";
import { type CBuildOptions, gatherProject } from "../c/project.ts";
import type { BuildRequest, NativeOptions } from "../engine.ts";
import { Compiler } from "./compile.ts";
import { executableOf } from "./executable.ts";
import { startPerf } from "./perf.ts";
import type { NativeProgram } from "./program.ts";
import { needCommand, needTool, splitCommand } from "./tools.ts";

/** An error must end the boot at once: one that was only counted would be lost in the next cut. */
const VALGRIND_FLAGS = [
  ...["-q", "--error-exitcode=4", "--exit-on-first-error=yes", "--track-origins=yes", "--num-callers=40", "--vgdb=no"],
  ...["--leak-check=full", "--errors-for-leak-kinds=definite", "--show-leak-kinds=definite"],
];
const SANITIZER_OPTIONS = {
  ASAN_OPTIONS: "detect_stack_use_after_return=1:symbolize=0",
  UBSAN_OPTIONS: "print_stacktrace=1:symbolize=0",
  MSAN_OPTIONS: "symbolize=0",
  TSAN_OPTIONS: "halt_on_error=1",
};

function wrappers({ valgrind, sanitize, exec }: NativeOptions): string[] {
  if (valgrind && /address|memory|thread|leak/i.test(sanitize ?? ""))
    throw new InputError(`--valgrind cannot run code that is built with --sanitize ${sanitize}; use one at a time`);
  return [
    ...(exec === undefined ? [] : needCommand(exec, "--exec")),
    ...(valgrind ? [needTool("valgrind", "--valgrind"), ...VALGRIND_FLAGS] : []),
  ];
}

/** What the user has set comes last, and wins. */
function sanitizerEnvironment(): Record<string, string> {
  return Object.fromEntries(
    Object.entries(SANITIZER_OPTIONS).map(([name, value]) => [name, `${value}:${process.env[name] ?? ""}`]),
  );
}

function fingerprint(file: string): string | Uint8Array {
  const { size, mtimeMs } = statSync(file);
  return size > TEXT_FILE_BYTES_MAX ? `${size} ${mtimeMs}` : readBytes(file, TEXT_FILE_BYTES_MAX);
}

function common({ suite, defineNames }: BuildRequest) {
  const caseNames = suite.cases.map(({ name }) => name);
  return { engine: "native", defineNames, caseNames, suiteFile: suite.file } as const;
}

/** A command runs in the folder of the suite that names it. */
function commandProgram(request: BuildRequest, before: string[]): NativeProgram {
  const { command: written = [], files, sources, prebuilt, file } = request.suite;
  const base = dirname(files.findLast((path) => /^\s*"?command"?\s*=/m.test(readText(path))) ?? resolve(file));
  const whole = written.length > 1 || isFile(resolve(base, written[0]));
  const [name, ...rest] = whole ? written : splitCommand(written[0], `${file}: the command`);
  const command = [...before, needTool(name, "the command", base, file), ...rest];
  const named = [name, ...rest].map((word) => resolve(base, word)).filter(isFile);
  const inputs = [...new Set([...files, ...named, ...sources, ...prebuilt])];
  const hash = contentHash([name, ...rest, ...request.defineNames, ...inputs.map(fingerprint)]);
  return { ...common(request), hash, inputs, command, environment: {}, base };
}

export async function build(requests: BuildRequest[], options: CBuildOptions): Promise<NativeProgram[]> {
  const { native = {} } = options;
  if (process.platform === "win32" || (process.platform !== "linux" && requests.some(({ suite }) => !suite.command)))
    throw new InputError("the native engine needs Linux; WSL or a container will do");
  if (options.checkMemory && requests.some(({ suite }) => !suite.command))
    throw new InputError("--check-memory is for WebAssembly; with --native, use --sanitize address,undefined");
  const command = wrappers(native);
  const [files, prebuiltFiles] = [options.files ?? new SourceFiles(), new PrebuiltFiles(options)];
  let compiler: Compiler | undefined;
  const building = requests.map(async (request): Promise<NativeProgram> => {
    if (request.suite.language === "command") return commandProgram(request, command);
    compiler ??= new Compiler(files, options);
    const { addr2line } = compiler;
    const project = gatherProject(request, files);
    const prebuilt = prebuiltFiles.of(request.suite);
    const { bytes, inputs: libraries } = await compiler.link(project, prebuilt);
    const [base, inputs] = [
      project.base,
      [...project.inputs, ...libraries, ...prebuilt.flatMap((file) => file.inputs)],
    ];
    // Here, since a file cannot be run while a process that another thread has forked still has it open for writing.
    executableOf(bytes);
    const environment = native.sanitize ? sanitizerEnvironment() : {};
    const hash = contentHash([bytes, ...command, ...libraries.map(fingerprint)]);
    return { ...common(request), hash, inputs, bytes, command, environment, base, addr2line };
  });
  // In order, so that the error which is reported does not depend on which compiler was quickest.
  const programs = (await Promise.allSettled(building)).map((result) => {
    if (result.status === "rejected") throw result.reason;
    return result.value;
  });
  if (native.perf) await startPerf(native.perf);
  return programs;
}
