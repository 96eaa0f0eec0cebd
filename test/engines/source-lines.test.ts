// The reader of DWARF, beside LLVM's own.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test, vi } from "vitest";
import { Section, sectionsOf } from "../../src/engines/wasm/binary.ts";
import { SourceMap } from "../../src/engines/wasm/dwarf/source-map.ts";
import { functionsOf, symbolizeFrames } from "../../src/engines/wasm/symbolize.ts";
import { prepareRun } from "../../src/run/prepare.ts";
import { ENV, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { lineOf } from "../support/results.ts";

const STORE = `#include "sub/word.h"
static int put_twice(int at) {
    for (int i = 0; i < at; i++) if (put_word(i)) return i;
    return put_word(at + 4);
}
int never_called(int at) { return put_twice(at) + 1; }
int save(int at) {
    int first = put_twice(at);
    return first ? first : put_word(64);
}
`;

async function build(cflags) {
  vi.stubEnv("BROWNOUT_CACHE", ENV.BROWNOUT_CACHE);
  const folder = scratch({
    "sub/word.h": "static inline int put_word(int at) {\n    return emubd_prog_at(at, &at, 4);\n}\n",
    "store.c": STORE,
    "s.toml": `sources = "store.c"\ncflags = ${JSON.stringify(cflags)}\n[cases.saves]\ncode = "int save(int); save(READ_SIZE);"`,
  });
  return { folder, program: (await prepareRun({ targets: [join(folder, "s.toml")] })).programs[0] };
}

test.skipIf(missing("llvm-symbolizer")).each([[[]], [["-g", "-gdwarf-5"]], [["-g", "-gdwarf-2", "-save-temps=obj"]]])(
  "every address has the lines and inlined calls that llvm-symbolizer gives, with the flags %j",
  async (cflags) => {
    const { folder, program } = await build(cflags);
    writeFileSync(join(folder, "in.wasm"), program.bytes);
    const start = new Map(sectionsOf(program.bytes)).get(Section.code).at;
    const [[from, to]] = functionsOf(program).find(({ name }) => name === "save").ranges;
    const offsets = Array.from({ length: to - from }, (_, i) => from + i);
    const input = offsets.map((offset) => `0x${(offset - start).toString(16)}`).join("\n");
    const answers = execFileSync("llvm-symbolizer", ["--obj=in.wasm", "--output-style=JSON"], { cwd: folder, input });
    const theirs = String(answers)
      .trim()
      .split("\n")
      .map((answer) =>
        JSON.parse(answer)
          .Symbol.map(({ FunctionName, FileName, Line }, i, all) => ({
            inlinedFunction: i < all.length - 1 ? FunctionName : undefined,
            file: basename(FileName),
            line: Line,
          }))
          .filter(({ file }) => file !== ""),
      );
    const map = new SourceMap(program.bytes);
    const ours = offsets.map((offset) =>
      map.linesAt(offset).map((found) => ({ ...found, file: basename(found.file) })),
    );
    expect(ours).toEqual(theirs);
    expect(Math.max(...ours.map((lines) => lines.length))).toBe(3);
  },
);

test("each function of the sources is listed once, with all its copies", async () => {
  const { folder, program } = await build([]);
  const functions = new Map(functionsOf(program).map((found) => [found.name, found]));
  expect([...functions.keys()].sort()).toEqual(["brownout_case_0", "never_called", "put_twice", "put_word", "save"]);
  expect(functions.get("never_called")).toEqual({ name: "never_called", file: join(folder, "store.c"), ranges: [] });
  expect(functions.get("put_word")).toMatchObject({ file: join(folder, "sub/word.h"), line: 2 });
  const frames = functions.get("put_word").ranges.map(([, to]) => ({ name: "save", address: to - 1 }));
  const callers = symbolizeFrames(program, frames).map(([, caller]) => `${caller.name}:${caller.line}`);
  expect(new Set(callers)).toEqual(
    new Set([
      `put_twice:${lineOf(STORE, "put_word(i)")}`,
      `put_twice:${lineOf(STORE, "put_word(at + 4)")}`,
      `save:${lineOf(STORE, "put_word(64)")}`,
    ]),
  );
});
