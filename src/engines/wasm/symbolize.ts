// Says which of the user's sources the code of a program comes from. Brownout's own code and the C library are left out.
import { resolve, sep } from "node:path";
import type { Frame } from "../../../runner/subject.ts";
import { functionsDefined } from "../c/functions.ts";
import { SourceFiles } from "../c/headers.ts";
import { CRATE_FOLDER } from "../c/own-files.ts";
import { spelledAsSource } from "./dwarf/rust-names.ts";
import { SourceMap } from "./dwarf/source-map.ts";
import { projectName, type WasmProgram } from "./program.ts";

export interface SourceFunction {
  name: string;
  file: string;
  /** Its first line that has code. */
  line?: number;
  /** Of all its copies, inlined ones too, as offsets in the module. `to` is the first one past the range. */
  ranges: [from: number, to: number][];
}

const SOURCE_FILE = /\.(c|cc|cpp|cxx)$/;
const sourceMaps = new WeakMap<Uint8Array, SourceMap>();

function sourceMapOf({ bytes }: WasmProgram): SourceMap {
  const sourceMap = sourceMaps.get(bytes) ?? new SourceMap(bytes);
  sourceMaps.set(bytes, sourceMap);
  return sourceMap;
}

/** From a file's name in DWARF to its absolute path, if it is one of the user's. */
function pathFinder({ base }: WasmProgram): (file: string) => string | undefined {
  const paths = new Map<string, string | undefined>();
  return (file) => {
    if (!paths.has(file)) {
      const name = file === "" || file.startsWith(CRATE_FOLDER + sep) ? undefined : projectName(file);
      paths.set(file, name && resolve(base, name));
    }
    return paths.get(file);
  };
}

export function symbolizeFrames(program: WasmProgram, frames: Frame[]): Frame[][] {
  const [sourceMap, pathOf] = [sourceMapOf(program), pathFinder(program)];
  return frames.map((frame) => {
    if (frame.address === undefined) return [frame];
    return sourceMap.linesAt(frame.address).flatMap(({ inlinedFunction = frame.name, file, line }): Frame[] => {
      const path = pathOf(file);
      return path === undefined ? [] : [{ name: inlinedFunction, file: path, line: line || undefined }];
    });
  });
}

/** One that is not static, and that the linker dropped or an `#if` left out, has no ranges and no line. */
export function functionsOf(program: WasmProgram): SourceFunction[] {
  const pathOf = pathFinder(program);
  const found = new Map<string, Required<SourceFunction>>();
  for (const { name: symbol, file, line, ranges } of sourceMapOf(program).functionCopies()) {
    const [name, path] = [spelledAsSource(symbol), pathOf(file)];
    if (path === undefined) continue;
    const key = `${path} ${name}`;
    const entry = found.get(key) ?? { name, file: path, line, ranges: [] };
    found.set(key, entry);
    entry.line = Math.min(entry.line, line);
    for (const { start, end } of ranges) entry.ranges.push([start, end]);
  }
  // A name of C++ has several words.
  const linked = new Set([...found.values()].flatMap(({ name }) => name.match(/\w+/g) ?? []));
  const files = new SourceFiles();
  const dropped = program.inputs
    .filter((file) => SOURCE_FILE.test(file))
    .flatMap((file) => Array.from(functionsDefined(files.text(file)), (name) => ({ name, file, ranges: [] })))
    .filter(({ name }) => !linked.has(name));
  return [...found.values(), ...dropped];
}
