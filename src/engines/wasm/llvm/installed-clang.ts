// `--cc`: an installed clang compiles, against the headers of the bundled C library, and the bundled linker links.
import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { cacheFolder } from "../../../../io/cache.ts";
import { withFile } from "../../../../io/files.ts";
import { InputError } from "../../../../io/input-error.ts";
import { LIBRARY_FILE, libraryFiles } from "./package-files.ts";
import type { ToolCall, ToolResult } from "./toolchain.ts";

/** The headers of the bundled C++ library use features that older compilers lack. */
const CPP_VERSION_MIN = 20;

export interface InstalledClang {
  command: string;
  /** What it says it is. */
  version: string;
  /** Present if it is too old for C++, which the bundled clang then compiles. It tells the user so. */
  cppNote?: string;
}

export function installedClang(cc: string): InstalledClang {
  const { stdout, error } = spawnSync(cc, ["--version"], { encoding: "utf8" });
  if (error)
    throw new InputError(
      `--cc ${cc}: there is no such program; install clang, or leave --cc out to use the bundled one`,
    );
  if (!stdout.includes("clang"))
    throw new InputError(`--cc ${cc}: only clang can compile to WebAssembly; add --native to use this compiler`);
  const major = Number(/clang version (\d+)/.exec(stdout)?.[1]);
  const cppNote = `the bundled clang compiles the C++: its library needs clang ${CPP_VERSION_MIN} or later, and ${cc} is ${major}`;
  return { command: cc, version: stdout, cppNote: major < CPP_VERSION_MIN ? cppNote : undefined };
}

function writeFiles(folder: string, files: Iterable<[string, Uint8Array]>): void {
  for (const [path, bytes] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), bytes);
  }
}

function* libraryHeaders(): Generator<[string, Uint8Array]> {
  for (const [name, file] of libraryFiles())
    if (/^include\/(wasm32-wasip1|c\+\+)\//.test(name)) yield [name, file.read()];
}

function unpackSysroot(): string {
  const folder = join(cacheFolder(), `sysroot-${statSync(LIBRARY_FILE).size}`);
  if (existsSync(folder)) return folder;
  withFile(folder, () => {
    mkdirSync(cacheFolder(), { recursive: true });
    const unfinished = mkdtempSync(`${folder}-`);
    writeFiles(unfinished, libraryHeaders());
    try {
      renameSync(unfinished, folder);
    } catch (error) {
      // Another run may have finished first.
      rmSync(unfinished, { recursive: true });
      if (!existsSync(folder)) throw error;
    }
  });
  return folder;
}

export async function runInstalledClang(cc: string, { args, files, product }: ToolCall): Promise<ToolResult> {
  const include = join(unpackSysroot(), "include");
  const library = [...(args.includes("c++") ? ["wasm32-wasip1/c++/v1", "c++/v1"] : []), "wasm32-wasip1"];
  const all = [
    "--target=wasm32-wasi",
    "-nostdlibinc",
    ...args,
    // After Brownout's own, which stand in front of some of them.
    ...library.flatMap((name) => ["-isystem", join(include, name)]),
  ];
  const cwd = mkdtempSync(join(tmpdir(), "brownout-"));
  try {
    writeFiles(cwd, files);
    return await new Promise((done) => {
      execFile(cc, all, { cwd }, (error, stdout, stderr) => {
        done({ output: stdout + stderr, product: error ? undefined : readFileSync(join(cwd, product)) });
      });
    });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
