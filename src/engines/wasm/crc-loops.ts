// An optimisation that clang lacks. Firmware often computes a CRC four bits at a time, from a table of 16 words, to save
// flash. Each look-up waits for the one before, and that can be half of a test's time. This lets such a loop take whole
// words first, with tables worked out from the code's own. The result is the same for every input: anything that is not
// exactly this loop, over a table that is linear, is compiled as it stands.
import { tokenize } from "../c/tokens.ts";

const step = (shift: string): string =>
  String.raw`\k<crc> = \( \k<crc> >> 4 \) \^ \k<table> \[ \( \k<crc> \^ ${shift} \) & (?:0x0?[fF]|15) \] ;`;
const BYTE = String.raw`\k<data> \[ \k<i> \]`;
/** Over tokens with a space between them. */
const LOOP = new RegExp(
  String.raw`^for \( (?:size_t|uint32_t|unsigned) (?<i>\w+) = 0 ; \k<i> < (?<size>\w+) ; (?:\k<i> \+\+|\+\+ \k<i>) \) \{ ` +
    String.raw`(?=(?<crc>\w+) = \( \w+ >> 4 \) \^ (?<table>\w+) \[ \( \w+ \^ (?:\( )?(?<data>\w+))` +
    String.raw`${step(String.raw`(?:${BYTE}|\( ${BYTE} >> 0 \))`)} ${step(String.raw`\( ${BYTE} >> 4 \)`)} \}`,
);
const LOOP_TOKENS_MAX = 90;
/** Where the 0 that starts the loop stands among its tokens. */
const START_TOKEN = 5;

function linearTable(before: string, name: string): number[] | undefined {
  const written = [
    ...before.matchAll(new RegExp(String.raw`const uint32_t ${name} \[ (?:16 )?\] = \{ ([^}]*)\}`, "g")),
  ].at(-1);
  const table = written?.[1]
    .split(",")
    .filter((word) => word.trim() !== "")
    .map((word) => Number(word.replace(/[uUlL]+ $/, "")));
  if (table?.length !== 16 || !table.every((word) => word >>> 0 === word)) return undefined;
  return table.every((a, i) => table.every((b, j) => (a ^ b) >>> 0 === table[i ^ j])) ? table : undefined;
}

/** What each value of a byte becomes once it and 0 to 7 more bytes have been taken. */
function byteTables(table: number[]): number[][] {
  const step = (crc: number): number => ((crc >>> 4) ^ table[crc & 15]) >>> 0;
  let row = Array.from({ length: 256 }, (_, byte) => byte);
  return Array.from({ length: 8 }, () => {
    row = row.map((crc) => step(step(crc)));
    return row;
  });
}

/** An expression that takes the whole words, and gives their bytes. The compiler checks the types and the table. */
function wordsFirst({ crc, data, size, table: name }: Record<string, string>, table: number[]): string {
  const holds = [
    `_Generic(&${crc}, uint32_t *: 1, default: 0)`,
    `_Generic(&${data}[0], const uint8_t *: 1, uint8_t *: 1, default: 0)`,
    `_Generic(&${size}, size_t *: 1, uint32_t *: 1, default: 0)`,
    `_Generic(&${name}[0], const uint32_t *: 1, default: 0)`,
    // The loop as it is written reports a null pointer.
    `${data} != 0`,
    ...table.map((word, i) => `${name}[${i}] == ${word}u`),
  ];
  const [done, left] = ["brownout_done_", `${size} - brownout_done_`];
  const word = (at: number): string => `*(const brownout_four_ *)&${data}[${done} + ${at}]`;
  const lookups = (of: string, after: number): string =>
    [0, 1, 2, 3].map((byte) => `brownout_tables_[${after + 3 - byte}][(${of}) >> ${8 * byte} & 255]`).join(" ^ ");
  const eight = `${crc} = (${lookups(word(4), 0)}) ^ (${lookups(`${crc} ^ ${word(0)}`, 4)}), ${done} += 8;`;
  const four = `${crc} = ${lookups(`${crc} ^ ${word(0)}`, 0)}, ${done} += 4;`;
  return [
    `__extension__({ static const uint32_t brownout_tables_[8][256] = {${byteTables(table).map((row) => `{${row}}`)}};`,
    `typedef uint32_t __attribute__((aligned(1), may_alias)) brownout_four_; size_t ${done} = 0;`,
    `if (${holds.join(" && ")}) {`,
    `if (${size} == 8) ${eight} else if (${size} == 4) ${four} else {`,
    `while (${left} >= 8) ${eight} if (${left} >= 4) ${four}`,
    `for (; ${left} > 0; ${done}++) ${crc} = ${crc} >> 8 ^ brownout_tables_[0][(${crc} ^ ${data}[${done}]) & 255];`,
    `} } ${done}; })`,
  ].join(" ");
}

/** Every line stays where it was. */
export function withQuickCrcLoops(code: string): string {
  if (!/>>\s*4\s*\)\s*\^\s*\w+\s*\[/.test(code)) return code;
  const tokens = tokenize(code);
  const spaced = (from: number, to: number): string =>
    tokens
      .slice(from, to)
      .map(({ text }) => text)
      .join(" ");
  let result = code;
  for (let at = tokens.length - 1; at >= 0; at--) {
    const names = tokens[at].text === "for" ? LOOP.exec(spaced(at, at + LOOP_TOKENS_MAX))?.groups : undefined;
    const table = names && linearTable(spaced(0, at), names.table);
    if (names === undefined || table === undefined) continue;
    // The data must not be able to reach the variables of the loop, so those are parameters whose address is never taken.
    const body = tokens.findIndex(({ text, partner = 0 }) => text === "{" && partner > at);
    const [head, whole] = [
      spaced(tokens[body - 1]?.partner ?? body, body),
      spaced(body, tokens[body]?.partner ?? body),
    ];
    const isPrivate = (name: string): boolean =>
      new RegExp(`\\b${name} [,)]`).test(head) && !new RegExp(`& (\\( )*${name}\\b`).test(whole);
    if (!isPrivate(names.crc) || !isPrivate(names.size) || new Set(Object.values(names)).size !== 5) continue;
    const { start, end } = tokens[at + START_TOKEN];
    result = result.slice(0, start) + wordsFirst(names, table) + result.slice(end);
  }
  return result;
}
