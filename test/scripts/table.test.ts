import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import yargs from "yargs";
import { readCsvFiles } from "../../scripts/table/source.ts";
import { presentTable, TABLE_OPTIONS } from "../../src/cli/table-options.ts";
import { brownout, scratch } from "../support/cli.ts";

const BENCH = `case,N,read,lines
put,1,10,1/2
put,2,30,2/2
get/hot,1,5,0/4
get/hot,16,-1,1/2
`;

/** Runs the table's flags in process. A word that names one of `files` becomes its path. */
function table(words, files = {}) {
  const all = { "in.csv": BENCH, ...files };
  const folder = scratch(all);
  const parts = words.split(" ").map((word) => (word in all ? join(folder, word) : word));
  const flags = yargs([...parts.filter(Boolean), "--color", "never"])
    .options(TABLE_OPTIONS)
    .parseSync();
  return presentTable(readCsvFiles([join(folder, "in.csv")], flags.decimal), flags);
}
const csv = (words, files) => table(`${words} -o -`, files).text.trim().split("\n").join(" ");

test("groups by text, sums numbers and fractions, and leaves defines out", () => {
  expect(table("").text).toBe(`case     read        lines
put        40   3/4  75.0%
get/hot     4   1/6  16.7%
TOTAL      44  4/10  40.0%
`);
});

test.each([
  ["-b N -f read", "N,read 1,15 2,30 16,-1"],
  ["-b N -f read -s", "N,read 2,30 1,15 16,-1"],
  ["-b N -f read -S", "N,read 16,-1 1,15 2,30"],
  ["-b N -f read -S N", "N,read 16,-1 2,30 1,15"],
  ["-b case,N -f read -S N -s case", "case,N,read get/hot,16,-1 put,2,30 get/hot,1,5 put,1,10"],
  ["-b case,N -f read -s case -S N", "case,N,read get/hot,16,-1 get/hot,1,5 put,2,30 put,1,10"],
  ["-b odd=N%2 -f read", "odd,read 1,15 0,29"],
  ["-f read -Y", "read 44"],
  ["-f read -D case=g*", "case,read get/hot,4"],
  ["-f read -D case!=g* -D N=0x2,7", "case,read put,30"],
  ["-f read -D N=1 -D N=2", "case,read put,40 get/hot,5"],
  ["-f a=read/N,b=mean(read/N) -D case=put", `case,a,b put,${40 / 3},12.5`],
  ["-f n=count(),top=max(read),cap=min(read,7)", "case,n,top,cap put,2,30,7 get/hot,2,5,4"],
  ["-f read --mean", "case,read put,20 get/hot,2"],
  ["-f read,N --stddev read", "case,read,N put,10,3 get/hot,3,17"],
  ["-f N --gmean", "case,N put,1.4142135623731 get/hot,4"],
  ["-f N --gstddev -D case=get*", "case,N get/hot,4"],
  ["-f read,lines --prod read --min lines", "case,read,lines put,300,1/2 get/hot,-5,0/4"],
  ["-Y -f a=1/0,b=0/0,c=frac(read,50)", "a,b,c inf,,44/50"],
])("%s", (words, expected) => {
  expect(csv(words)).toBe(expected);
});

test.each([
  ["-f raed", 'unknown column "raed"; did you mean "read"?'],
  ["-f case", 'in.csv:2: "put" in the column case is not a number'],
  ["-f meen(read)", 'did you mean "mean"?'],
  ["-f sum(max(read))", "cannot stand in a key or in another merge"],
  ["-D case", "expected COLUMN=VALUE"],
  ["-c *", "fits 2 rows"],
  ["--fail-over 5%", "needs -d FILE or -c ROW"],
  ["-d in.csv --fail-over lots", "expected a limit"],
  ["-d in.csv --fail-over 5% -D case=none", "nothing to check"],
])("refuses %s", (words, message) => {
  expect(() => table(words)).toThrow(message);
});

describe("numbers as spreadsheets write them", () => {
  test.each([
    ["n;v\na;1,5\na;2,125\n", "", "3.625"],
    ["n;v\na;1.5\na;2.125\n", "", "3.625"],
    ["n;v\na;0,125\na;1.000,5\n", "", "1000.625"],
    ['n,v\na,"1,234,567"\na,"1,000"\n', "", "1235567"],
    ['n,v\na,"1,234"\n', "--decimal comma", "1.234"],
    ["n;v\na;1.234\n", "--decimal comma", "1234"],
    ["n,v\na,1.2E+3\na,−200\n", "", "1000"],
  ])("%j %s", (contents, words, sum) => {
    expect(csv(`-Y ${words}`, { "in.csv": contents })).toBe(`v ${sum}`);
  });

  test.each([
    ['n,v\na,"1,234"\n', 'in.csv:2: "1,234" could be 1234 or 1.234'],
    ["n;v\na;1.234\n", 'in.csv:2: "1.234" could be 1234 or 1.234'],
    ["n,v\na,1\nb,2\nc,n/a\n", 'in.csv:4: "n/a" in the column v is not a number'],
    ["n,v\na,1\nb,2\nTotal,3\n", "in.csv:4: this row is a total"],
    ["n,v\na,1\na,1/2\n", "only one of them is a fraction"],
  ])("refuses %j", (contents, message) => {
    expect(() => table("", { "in.csv": contents })).toThrow(message);
  });
});

describe("comparing", () => {
  const files = { "in.csv": "f,size\na,105\nb,50\nnew,5\n", "old.csv": "f,size\na,100\nb,50\ngone,10\n" };

  test("a diff shows what changed", () => {
    expect(table("-d old.csv", files).text).toBe(`f      old size  new  change        %
a           100  105      +5    +5.0%
new           -    5      +5    added
gone         10    -     -10  removed
TOTAL       160  160       0       0%
`);
    expect(table("-d old.csv -p -a", files).text).toMatch(/^b +50 +0%$/m);
  });

  test("-c holds every row against one", () => {
    expect(table("-c b", files).text).toBe(
      "f    size        %\na     105  +110.0%\nb      50       0%\nnew     5   -90.0%\n",
    );
  });

  test.each([
    ["--fail-over 5%", 0],
    ["--fail-over 4.9%", 1],
    ["--fail-over 5", 0],
    ["--fail-over 4", 1],
    ["--fail-over 0 --fail-over size=5%", 0],
    ["--fail-over 0 -Y", 0],
    ["--fail-over 4% -q", 1],
    ["--fail-over 4% -o -", 1],
    ["--fail-under 0", 0],
  ])("%s exits with %i", (words, status) => {
    expect(table(`-d old.csv ${words}`, files).status).toBe(status);
  });

  test.each([
    ["a new row, through the total", "a,10\nb,1", "a,10", "--fail-over 5%", "TOTAL: v went from 10 to 11"],
    ["growth from zero", "a,1\nb,999", "a,0\nb,999", "--fail-over 5%", "a: v went from 0 to 1 (+∞%"],
    ["new recursion", "a,inf", "a,10", "--fail-over 5%", "a: v went from 10 to ∞"],
    ["a lost value", "a,\nb,1", "a,10\nb,1", "--fail-over 5%", "a: v was 10 and is now blank"],
    ["a drop in coverage", "a,9/12", "a,9/10", "--fail-under 5%", "(-15.0%; the limit is 5%)"],
  ])("the gate catches %s", (_, now, old, words, message) => {
    const { status, problems } = table(`-d old.csv ${words}`, {
      "in.csv": `f,v\n${now}\n`,
      "old.csv": `f,v\n${old}\n`,
    });
    expect([status, problems[0]]).toEqual([1, expect.stringContaining(message)]);
  });

  test.each(["-f n=count(),read=read*2,r=read/N", "-f read --stddev", "-b odd=N%2 -f read -D case=put"])(
    "what %s saved is a baseline for the same flags",
    (words) => {
      const saved = table(`${words} -o -`).text;
      const gate = `${words} -d old.csv --fail-over 0 --fail-under 0`;
      expect(table(gate, { "old.csv": saved }).problems).toEqual([]);
      expect(table(gate, { "old.csv": saved, "in.csv": BENCH.replace(",30,", ",31,") }).status).toBe(1);
    },
  );
});

test("control characters stay off the terminal, and wide ones keep the columns straight", () => {
  expect(table("", { "in.csv": "n,v\n\x1b[2J,1\n漢字,2\n" }).text).toBe("n      v\n�[2J   1\n漢字   2\nTOTAL  3\n");
});

test("the command joins files with standard input, gates, and keeps its input safe", () => {
  const cwd = scratch({ "a.csv": "n,v\na,1\n" });
  expect(brownout(["table", "a.csv", "-", "-o", "-"], { cwd, input: "v,n\n2,a\n" }).stdout).toBe("n,v\na,3\n");
  const gate = brownout(["table", "a.csv", "-d", "-", "--fail-under", "5%"], { cwd, input: "n,v\na,2\n" });
  expect([gate.status, gate.stderr]).toEqual([1, expect.stringContaining("regression: a: v went from 2 to 1")]);
  expect(brownout(["table", "a.csv", "-Y", "-o", "a.csv"], { cwd }).status).toBe(2);
  expect(readFileSync(join(cwd, "a.csv"), "utf8")).toBe("n,v\na,1\n");
});

test("a header in capitals, and a define saved as 4.0, read as the original does", () => {
  const input = "SIZE,BENCH_READED\n4.0,1\n4,2\n";
  expect(brownout(["table", "-b", "SIZE", "-f", "readed", "-o", "-"], { input }).stdout).toBe(
    "SIZE,BENCH_READED\n4,3\n",
  );
});

test.each([
  ["n,v,t\n,bytes,ms\na,1,2\nb,3,4\n", [3, 4], 1],
  ["n,v,t\n-,[B],\na,1,2\nb,3,4\n", [3, 4], 1],
  ["n,v,t\nc,,\na,1,2\nb,3,4\n", [2, 3, 4], 0],
  ["n,v,t\nc,many,\na,1,2\nb,3,4\n", [2, 3, 4], 0],
  ["n,v,t\n,5,\na,1,2\nb,3,4\n", [2, 3, 4], 0],
])("a row of units is skipped with a warning, and no other: %j", (text, wanted, warningCount) => {
  const [lines, warnings] = [[], []];
  const source = readCsvFiles([join(scratch({ "in.csv": text }), "in.csv")], undefined, (line) => warnings.push(line));
  source.eachRow((_, { line }) => lines.push(line));
  expect([lines, warnings]).toEqual([
    wanted,
    Array(warningCount).fill(expect.stringContaining("in.csv:2: this row is taken for units")),
  ]);
});
