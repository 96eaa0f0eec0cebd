import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { brownout, scratch } from "../support/cli.ts";
import { missing } from "../support/needs.ts";
import { FIXTURES, printed, records } from "./support.ts";

/** The counts and the mark of each line that ends in a comment, by that comment. */
function annotated(args: string[], cwd = FIXTURES) {
  const lines = printed(["cov", ...args, "--annotate"], cwd).matchAll(/^ *\d+ (.{18}).* \/\/ (\w+)$/gm);
  return Object.fromEntries(Array.from(lines, ([, counts, name]) => [name, counts.trim().replace(/ +/g, " ")]));
}

describe.each(["c.toml", "ts.toml"])("%s", (suite) => {
  // The boots: one with no cut; one that is cut in its first write; and the one after that.
  test("a cut boot counts up to its cut and no further, and recovery is marked", () => {
    expect(annotated([suite, "open"])).toMatchObject({
      finished: "3 1/2 ?",
      early: "0 !",
      repair: "1 *",
      write: suite === "c.toml" ? "3 1/2 ?" : "3",
      refused: "0 !",
      commit: "2",
      unused: "0 !",
    });
  });

  test("without cuts, recovery never runs", () => {
    expect(annotated([suite, "open", "-Pnone"])).toMatchObject({ repair: "0 !", commit: "1" });
  });

  test("a search gives the same counts on any number of threads", () => {
    const [one, three] = ["-j1", "-j3"].map((jobs) => printed(["cov", suite, "-P3", jobs, "--lcov", "-"]));
    expect(three).toBe(one);
    expect(one).toMatch(/^FNDA:0,log_unused$/m);
  });
});

const C_KINDS = {
  choose: "2 1/2 ?",
  small: "2",
  three: "0 !",
  fail: "0 !",
  twice: "3",
  check: "7",
  skipped: expect.stringMatching(/^0 .* !$/),
};

test("C: jumps are lines, an assert is no branch, and a header's copies add up", () => {
  expect(annotated(["c.toml"])).toMatchObject(C_KINDS);
});

test.skipIf(missing("clang"))("an installed clang gives the same counts", () => {
  expect(annotated(["c.toml", "--cc", "clang"])).toMatchObject(C_KINDS);
});

test("C++: templates add up, and destructors and lambdas count", () => {
  const cwd = scratch({
    "süß.cpp": `template <class T> T larger(T a, T b) {
      return a > b ? a : b; // larger
    }
    struct Guard { int &n; ~Guard() {
      n++; // guard
    } };
    int work() {
      int n = 0;
      auto twice = [](int x) {
        return 2 * x; // lambda
      };
      for (int i = 0; i < 3; i++) { Guard guard{n}; }
      return twice(larger(n, 1)) + larger(0.5, 1.0);
    }\r\n`,
    "a.toml": 'sources = ["*.cpp"]\ncode = "int work();"\n[cases.a]\ncode = "work() => 7;"',
  });
  expect(annotated(["-Gnor"], cwd)).toEqual({ larger: "2 2/2", guard: "3", lambda: "1" });
});

test("counters change nothing that TypeScript does, nor where it fails", () => {
  const cwd = scratch({
    "m.ts": `enum Kind { A, B } // enum
      class Base { constructor(readonly n: number) {} }
      export class Box extends Base {
        static made = 0;
        #wrap = (n: number) => ({ n }); // wrap
        constructor() { super(1); }
        get inner() { return this.#wrap(this.n); }
      }
      export async function sum(limit?: number) {
        let total = 0;
        outer: for (let i = 0; i < (limit ?? 3); i++) // loop
          for (const j of [0, 1, 2]) if (j > i) continue outer; else total += await j; // inner
        do total++; while (false);
        switch (total) { case 0: case 1: return -1; case 5: total += Kind.B; default: total *= 2; } // choose
        return [total].map((n) => n > 0 && \`\${n}\`)[0];
      }
      export const fail = (n: number) => n > 0 ? [n].forEach(() =>
        JSON.parse("{")) : 0;`,
    "a.toml": `code = 'import { Box, fail, sum } from "./m.ts";'
      [cases.a]
      code = 'assert.equal(await sum(), "12"); assert.deepEqual(new Box().inner, { n: 1 });'
      [cases.b]
      code = "fail(1);"`,
  });
  const lines = { enum: "1", wrap: "1", loop: "1 3/4 ?", inner: "8 2/2", choose: "1 2/3 ?" };
  expect(annotated(["a.toml", "a:1g1", "-Gnor"], cwd)).toEqual(lines);
  const failed = brownout(["cov", "a.toml", "b", "--lcov", "out.info"], { cwd });
  expect([failed.status, failed.stdout, existsSync(join(cwd, "out.info"))]).toEqual([1, "", false]);
  expect(failed.stderr).toContain("m.ts:18: SyntaxError");
});

test("the table, the CSV and the tracefile agree, and the gates work both ways", () => {
  const folder = scratch();
  const [csv, info] = ["cov.csv", "lcov.info"].map((name) => join(folder, name));
  const cov = (...args: string[]) => brownout(["cov", "ts.toml", ...args], { cwd: FIXTURES });
  expect(cov("-o", csv, "--lcov", info, "--require-lines", "82%").stdout).toMatch(
    /TOTAL +15\/18 +83.3% +7\/8 +87.5% +1 +1/,
  );
  expect(records(readFileSync(csv, "utf8"))).toContainEqual({
    ...{ file: "log.ts", function: "log_open", cov_lines: "7/9", cov_branches: "3/4" },
    ...{ cov_cut_lines: "1", cov_cut_branches: "1", cov_calls: "4" },
  });
  expect(readFileSync(info, "utf8")).toMatch(
    /^SF:log.ts$.*^BRDA:18,0,0,0\nBRDA:18,0,1,4$.*^BRF:8\nBRH:7$.*^LF:23\nLH:19$/ms,
  );
  expect(cov("--require-lines", "84")).toMatchObject({ status: 1, stderr: expect.stringContaining("too few lines") });
  expect(cov("-d", csv, "--fail-under", "0").status).toBe(0);
  expect(cov("-Pnone", "-d", csv, "--fail-under", "0").stderr).toContain("log_open: cov_lines went from 7/9");
});

test.each([
  [["-F", "other.ts"], "matches none of log.ts"],
  [["--require-lines", "101"], "expected a percentage"],
  [["--lcov", "log.ts"], "cannot also write it"],
  [["--fail-under", "0"], "needs -d FILE"],
])("%s is refused before anything runs", (args, cause) => {
  const { status, stderr } = brownout(["cov", "ts.toml", ...args], { cwd: FIXTURES });
  expect([status, stderr]).toEqual([2, expect.stringMatching(new RegExp(`^error: .*${cause}`))]);
});

test("in a tracefile, functions and branches agree with their lines, as lcov 2 demands", () => {
  const cwd = scratch({
    "a.toml": `code = 'import { used } from "./m.ts";'\n[cases.a]\ncode = "used(1);"`,
    "m.ts": `export function used(x: number) {
  return x;
}
export function unused() {
  return 1;
}
export const oneLine = (x: number) => (x ? 1 : 2);
export const several = () => {
  return 3;
};
export const last = used(2);
`,
  });
  const { stdout } = brownout(["cov", "a.toml", "-Gnor", "-Pnone", "-j1", "--lcov", "-"], { cwd });
  const ran = stdout.match(/^DA:.*/gm).map((line) => line.replace(/,[1-9]\d*/, ",+").slice(3));
  expect(ran.join(" ")).toBe("1,+ 2,+ 4,0 5,0 7,+ 8,+ 9,0 11,+");
  expect(stdout.match(/^(FN|BRDA):.*/gm)).toEqual(["FN:1,used", "FN:4,5,unused", "FN:9,9,several"]);
});
