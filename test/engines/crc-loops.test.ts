import { expect, test } from "vitest";
import { withQuickCrcLoops } from "../../src/engines/wasm/crc-loops.ts";
import { scratch } from "../support/cli.ts";
import { runIn } from "../support/results.ts";

const tableOf = (polynomial) =>
  Array.from({ length: 16 }, (_, nibble) =>
    [0, 1, 2, 3].reduce((crc) => ((crc >>> 1) ^ (crc & 1 ? polynomial : 0)) >>> 0, nibble),
  );
const CASTAGNOLI = tableOf(0x82f63b78);

function source({
  name = "sum",
  table = CASTAGNOLI,
  byte = "uint8_t",
  state = "uint32_t",
  second = 4,
  extra = "",
} = {}) {
  return `uint32_t ${name}(${state} state, const ${byte} *bytes, size_t count) {
  static const uint32_t nibbles[] = {${table.map((word) => `0x${word.toString(16)}u`)}};${extra}
  for (unsigned n = 0; n < count; ++n) {
    state = (state >> 4) ^ nibbles[(state ^ bytes[n]) & 15];
    state = (state >> 4) ^ nibbles[(state ^ (bytes[n] >> ${second})) & 15];
  }
  return state;
}\n`;
}

test("only the exact loop over a linear table is rewritten, and its lines stay", () => {
  const rewritten = withQuickCrcLoops(source());
  expect(rewritten).toContain("brownout_tables_");
  expect(rewritten.split("\n").length).toBe(source().split("\n").length);
  for (const change of [{ table: CASTAGNOLI.with(9, 1) }, { second: 3 }, { extra: "bytes = (uint8_t *)&state;" }]) {
    expect(withQuickCrcLoops(source(change))).toBe(source(change));
  }
});

test("a rewritten loop gives what the written one gives, also with types that it must leave alone", () => {
  const kinds = [
    {},
    { table: tableOf(0x12345678) },
    { table: CASTAGNOLI.with(9, 1) },
    { byte: "int8_t" },
    { state: "int32_t" },
    { state: "uint64_t" },
  ];
  // Brackets around the 0 keep a twin from being rewritten.
  const sources = kinds.map(
    (kind, i) =>
      source({ ...kind, name: `quick${i}` }) + source({ ...kind, name: `plain${i}` }).replace("n = 0", "n = (0)"),
  );
  const checks = kinds.map(
    (_, i) => `quick${i}(start, (void *)(data + size % 5), size) => plain${i}(start, (void *)(data + size % 5), size);`,
  );
  const suite = `language = "c"\ngeometries = "nor"\ncode = '''\n${sources.join("")}'''
[cases.same]\ncode = '''
  uint8_t data[64]; uint32_t seed = 1;
  (quick0(~0u, (const uint8_t *)"123456789", 9) ^ ~0u) => 0xe3069283;
  for (int round = 0; round < 2000; round++) {
    for (int i = 0; i < 64; i++) data[i] = TEST_PRNG(&seed);
    uint32_t start = TEST_PRNG(&seed); size_t size = round % 50;
    ${checks.join("\n")}
  }\n'''
[cases.null]\ndefines.SIZE = [1, 4, 8, 21]\ncode = "const uint8_t *volatile nothing = NULL; quick0(0, nothing, SIZE) => 0;"`;
  const { cases, json, output } = runIn(scratch({ "s.toml": suite }), "-k");
  expect(cases.same?.status, output).toBe("passed");
  expect(json.failures.map(({ message }) => message)).toEqual(Array(4).fill("null pointer access"));
});
