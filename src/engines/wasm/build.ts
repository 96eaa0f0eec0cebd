import { contentHash, readCache, writeCache } from "../../../io/cache.ts";
import { InputError } from "../../../io/input-error.ts";
import { buildStamp } from "../../../io/package-path.ts";
import type { ForeignEvaluator } from "../../../runner/plan/evaluator.ts";
import { ExpressionError } from "../../../runner/plan/expression.ts";
import type { Frame } from "../../../runner/subject.ts";
import { SourceFiles } from "../c/headers.ts";
import { PrebuiltFiles } from "../c/prebuilt.ts";
import { type CBuildOptions, gatherProject } from "../c/project.ts";
import type { BuildRequest } from "../engine.ts";
import type { Compiler } from "./compile.ts";
import { readCoverage } from "./coverage.ts";
import { fastCrcFor, fastCrcNote } from "./fast-crc.ts";
import { Machine } from "./machine.ts";
import type { WasmProgram } from "./program.ts";

export async function build(requests: BuildRequest[], options: CBuildOptions): Promise<WasmProgram[]> {
  const checksMemory = options.checkMemory === true;
  if (checksMemory && options.cc !== undefined)
    throw new InputError("--check-memory needs the bundled clang; leave --cc out");
  const [files, prebuiltFiles] = [options.files ?? new SourceFiles(), new PrebuiltFiles(options)];
  const installed =
    options.cc === undefined ? undefined : (await import("./llvm/installed-clang.ts")).installedClang(options.cc);
  const identity = `${buildStamp().clang} ${installed?.version ?? ""}`;
  let compiler: Promise<Compiler> | undefined;
  const building = requests.map(async (request): Promise<WasmProgram> => {
    const project = gatherProject(request, files);
    const prebuilt = prebuiltFiles.of(request.suite);
    const kind = String([options.coverage, checksMemory, fastCrcFor(project, options)?.symbol]);
    const key = `${contentHash([project.hash, identity, buildStamp().engines, kind, ...prebuilt.map(({ bytes }) => bytes)])}.wasm`;
    let bytes = readCache(key);
    if (bytes === undefined) {
      compiler ??= import("./compile.ts").then(({ Compiler }) => new Compiler(files, options, identity, installed));
      bytes = await (await compiler).link(project, prebuilt);
      writeCache(key, bytes);
    }
    if (installed?.cppNote !== undefined && project.units.some(({ isCpp }) => isCpp))
      options.onBuildNote?.(installed.cppNote);
    const note = fastCrcNote(project, bytes);
    if (note !== undefined) options.onBuildNote?.(note);
    const { base, inputs, defineNames, expressions } = project;
    return {
      engine: "wasm",
      hash: contentHash([bytes]),
      inputs: [...inputs, ...prebuilt.flatMap((file) => file.inputs)],
      defineNames,
      bytes,
      base,
      checksMemory,
      expressions: expressions.map(({ text }) => text),
      coverage: options.coverage ? readCoverage(bytes, base) : undefined,
    };
  });
  try {
    // In order, so that the error which is reported does not depend on which compiler was quickest.
    for (const program of building) program.catch(() => {});
    const programs: WasmProgram[] = [];
    for (const program of building) programs.push(await program);
    return programs;
  } finally {
    await (await compiler)?.close();
  }
}

export function evaluator(program: WasmProgram): ForeignEvaluator {
  const indices = new Map(program.expressions.map((text, i) => [text, i]));
  let machine: Machine | undefined;
  return (text, lookup) => {
    machine ??= new Machine(program);
    const result = machine.evaluate(indices.get(text) as number, (slot) => lookup(program.defineNames[slot]));
    if (typeof result !== "bigint") throw new ExpressionError(result.message);
    return result;
  };
}

export async function symbolize(program: WasmProgram, frames: Frame[]): Promise<Frame[][]> {
  return (await import("./symbolize.ts")).symbolizeFrames(program, frames);
}
