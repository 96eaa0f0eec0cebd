import { InputError } from "../../io/input-error.ts";

export type Expression =
  | { kind: "number"; value: number }
  | { kind: "column"; name: string }
  /** Operators are calls too, named by their sign. */
  | { kind: "call"; name: string; operands: Expression[] };

/** Bounds the depth of the tree, and so of every recursion over it. */
const EXPRESSION_TOKENS_MAX = 1000;

const TOKEN = /\s*(0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|[\p{L}_][\p{L}\p{N}_]*|\[[^\]]+\]|\S)/giuy;

/** Parses `+ - * / %`, brackets, calls, numbers and columns. `[odd name]` is a column too. */
export function parseExpression(text: string): Expression {
  const tokens = [...text.matchAll(TOKEN)].map((match) => match[1]);
  if (tokens.length > EXPRESSION_TOKENS_MAX) {
    throw new InputError(`an expression has ${tokens.length} parts; the limit is ${EXPRESSION_TOKENS_MAX}`);
  }
  let position = 0;

  function fail(expected: string): never {
    const found = position < tokens.length ? `"${tokens[position]}"` : "the end";
    throw new InputError(`in "${text}": expected ${expected}, but found ${found}`);
  }

  function take(...choices: string[]): string | undefined {
    return choices.includes(tokens[position]) ? tokens[position++] : undefined;
  }

  function chain(operators: string[], operand: () => Expression): Expression {
    let left = operand();
    for (let name = take(...operators); name !== undefined; name = take(...operators)) {
      left = { kind: "call", name, operands: [left, operand()] };
    }
    return left;
  }

  const sum = (): Expression => chain(["+", "-"], () => chain(["*", "/", "%"], atom));

  function atom(): Expression {
    if (take("-")) return { kind: "call", name: "negate", operands: [atom()] };
    if (take("(")) {
      const inner = sum();
      return take(")") ? inner : fail('")"');
    }
    const token = tokens[position] ?? "";
    if (!/^(?:\.?\d|[\p{L}_]|\[.)/su.test(token)) fail("a number or a column");
    position++;
    if (/^[\d.]/.test(token)) return { kind: "number", value: Number(token) };
    if (token[0] === "[") return { kind: "column", name: token.slice(1, -1) };
    if (!take("(")) return { kind: "column", name: token };
    const operands: Expression[] = [];
    if (!take(")")) {
      do operands.push(sum());
      while (take(","));
      if (!take(")")) fail('")"');
    }
    return { kind: "call", name: token.toLowerCase(), operands };
  }

  const expression = sum();
  return position === tokens.length ? expression : fail("an operator");
}

/** Splits `a,max(b,c)` at the commas that stand outside brackets. */
export function splitList(text: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of text) {
    if ("([{".includes(character)) depth++;
    if (")]}".includes(character)) depth--;
    if (character === "," && depth <= 0) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim());
}
