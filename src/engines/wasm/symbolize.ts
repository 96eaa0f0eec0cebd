import { resolve, sep } from "node:path";
import { contentHash, readCache, writeCache } from "../../../io/cache.ts";
import type { Frame } from "../../../runner/subject.ts";
import { CRATE_FOLDER } from "../c/own-files.ts";
import { Section, sectionsOf } from "./binary.ts";
import { projectName, type WasmProgram } from "./program.ts";
import { Toolchain } from "./toolchain.ts";

interface Symbolized {
  Symbol?: { FunctionName: string; FileName: string; Line: number }[];
}

/** Starting the tool takes a second, so its answers are kept: on disk, and for each address in this process. */
const known = new Map<string, Promise<Symbolized>>();
let toolchain: Toolchain | undefined;

/** V8 counts addresses from the start of the module, and DWARF from the start of the code section's contents. */
function codeStart(bytes: Uint8Array): number {
  return [...sectionsOf(bytes)].find(([id]) => id === Section.code)?.[1].at ?? 0;
}

async function ask(program: WasmProgram, addresses: number[]): Promise<Symbolized[]> {
  const start = codeStart(program.bytes);
  const offsets = addresses.map((address) => `0x${(address - start).toString(16)}`);
  const key = `${contentHash([program.hash, offsets.join()])}.lines`;
  const cached = readCache(key);
  if (cached !== undefined) return JSON.parse(Buffer.from(cached).toString("utf8"));
  toolchain ??= new Toolchain(1);
  const args = ["--obj=in.wasm", "--output-style=JSON", ...offsets];
  const { ok, output } = await toolchain.run({
    tool: "symbolizer",
    args,
    files: new Map([["in.wasm", program.bytes]]),
  });
  const answer = ok ? output.split("\n").find((line) => line.startsWith("[")) : undefined;
  if (answer === undefined) return [];
  writeCache(key, Buffer.from(answer));
  return JSON.parse(answer);
}

/** Frames of Brownout's own code and of the C library are left out. */
export async function symbolizeFrames(program: WasmProgram, frames: Frame[]): Promise<Frame[][]> {
  const keyOf = (address: number | undefined): string => `${program.hash} ${address}`;
  const wanted = [
    ...new Set(frames.flatMap(({ address }) => (address === undefined || known.has(keyOf(address)) ? [] : [address]))),
  ];
  if (wanted.length > 0) {
    const answers = ask(program, wanted);
    for (const [i, address] of wanted.entries())
      known.set(
        keyOf(address),
        answers.then((all) => all[i] ?? {}),
      );
  }
  return Promise.all(
    frames.map(async (frame) => {
      const symbols = (await known.get(keyOf(frame.address)))?.Symbol;
      if (symbols === undefined) return [frame];
      return symbols.flatMap(({ FunctionName, FileName, Line }, i): Frame[] => {
        // The tool names the function that is not inlined from the symbol table, whose addresses count otherwise.
        const called = i === symbols.length - 1 ? frame.name : FunctionName;
        const name = FileName === "" || FileName.startsWith(CRATE_FOLDER + sep) ? undefined : projectName(FileName);
        return name === undefined ? [] : [{ name: called, file: resolve(program.base, name), line: Line || undefined }];
      });
    }),
  );
}
