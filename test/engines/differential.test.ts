// Awkward C and C++ of our own must print the same under Brownout as when plain clang builds it for the host.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { brownout, ROOT, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";

const CORPUS = join(ROOT, "test/engines/fixtures/corpus");
let plainOutput = "";

function printedByPlainClang() {
  const program = join(scratch(), "corpus");
  const sources = readdirSync(CORPUS).filter((name) => /\.c(pp)?$/.test(name));
  // The host's char may be unsigned, and that of wasm32 is not.
  execFileSync("clang", ["-w", "-fsigned-char", "-Ifirst", "-Isecond", ...sources, "-o", program], { cwd: CORPUS });
  return execFileSync(program, { encoding: "utf8" });
}

describe.skipIf(missing("clang", "cc", "g++"))("the corpus", () => {
  test.each([
    ["WebAssembly", []],
    ["the native engine", ["--native", "--cflag=-fsigned-char"]],
  ])("prints the same in %s as with plain clang", (_, flags) => {
    plainOutput ||= printedByPlainClang();
    const printed = join(scratch(), "printed.txt");
    const { status, output } = brownout(["run", "corpus.toml", "-j1", "-O", printed, ...flags], { cwd: CORPUS });
    expect(status, output).toBe(0);
    expect(plainOutput.split("\n").length).toBeGreaterThan(60);
    expect(readFileSync(printed, "utf8")).toBe(plainOutput);
  });
});
