// C's integer expressions, on 64-bit signed numbers.

export type Lookup = (name: string) => bigint;
type Evaluate = (lookup: Lookup) => bigint;

export interface ParsedExpression {
  evaluate: Evaluate;
  /** The identifiers that it needs values for. */
  names: string[];
  /** Whether C's unsigned types could give another value than this evaluator does. */
  unsigned: boolean;
}

/** The text is not an expression of this grammar, or has no value. */
export class ExpressionError extends Error {}
/** The text is past a limit, so a C compiler is not to be asked either. */
export class ExpressionLimitError extends ExpressionError {}

const EXPRESSION_DEPTH_MAX = 200;
const EXPRESSION_TOKENS_MAX = 4000;

const wrap = (value: bigint): bigint => BigInt.asIntN(64, value);
const truth = (value: boolean): bigint => (value ? 1n : 0n);

function divisor(value: bigint): bigint {
  if (value === 0n) throw new ExpressionError("division by zero");
  return value;
}

function shift(value: bigint): bigint {
  if (value < 0n || value > 63n) throw new ExpressionError(`a shift by ${value} is out of range`);
  return value;
}

const BINARY = new Map<string, [precedence: number, apply: (a: bigint, b: bigint) => bigint]>([
  ["*", [10, (a, b) => wrap(a * b)]],
  ["/", [10, (a, b) => wrap(a / divisor(b))]],
  ["%", [10, (a, b) => a % divisor(b)]],
  ["+", [9, (a, b) => wrap(a + b)]],
  ["-", [9, (a, b) => wrap(a - b)]],
  ["<<", [8, (a, b) => wrap(a << shift(b))]],
  [">>", [8, (a, b) => a >> shift(b)]],
  ["<", [7, (a, b) => truth(a < b)]],
  ["<=", [7, (a, b) => truth(a <= b)]],
  [">", [7, (a, b) => truth(a > b)]],
  [">=", [7, (a, b) => truth(a >= b)]],
  ["==", [6, (a, b) => truth(a === b)]],
  ["!=", [6, (a, b) => truth(a !== b)]],
  ["&", [5, (a, b) => a & b]],
  ["^", [4, (a, b) => a ^ b]],
  ["|", [3, (a, b) => a | b]],
  ["&&", [2, (_, b) => truth(b !== 0n)]],
  ["||", [1, (_, b) => truth(b !== 0n)]],
]);
const UNARY = new Map<string, (value: bigint) => bigint>([
  ["-", (value) => wrap(-value)],
  ["+", (value) => value],
  ["~", (value) => ~value],
  ["!", (value) => truth(value === 0n)],
]);
const FUNCTIONS = new Map<string, (a: bigint, b: bigint) => bigint>([
  ["min", (a, b) => (a - b < 0n ? a : b)],
  ["max", (a, b) => (a - b > 0n ? a : b)],
]);
const TOKEN = /\s*(?:\/\*.*?\*\/\s*|\/\/.*\s*)*(\w+|'[^'\\]'|<<|>>|[<>=!]==?|&&|\|\||\S|$)/y;
const NUMBER = /^(0x[0-9a-f]+|0b[01]+|0[0-7]*|[1-9]\d*)([ul]{0,3})$/i;
const CAST = /^(u?)int(8|16|32|64)_t$/;

function tokenize(text: string): string[] {
  const tokens: string[] = [];
  TOKEN.lastIndex = 0;
  for (let token = TOKEN.exec(text)?.[1]; token; token = TOKEN.exec(text)?.[1]) {
    // TypeScript's spelling of the equality operators is welcome in conditions.
    if (tokens.push(token.replace(/^([=!]=)=$/, "$1")) > EXPRESSION_TOKENS_MAX) {
      throw new ExpressionLimitError(`an expression has at most ${EXPRESSION_TOKENS_MAX} tokens`);
    }
  }
  return tokens;
}

class Parser {
  readonly names = new Set<string>();
  unsigned = false;
  private readonly tokens: string[];
  private position = 0;
  private depth = 0;

  constructor(text: string) {
    this.tokens = tokenize(text);
  }

  whole(): Evaluate {
    const evaluate = this.conditional();
    if (this.position < this.tokens.length) this.unexpected();
    return evaluate;
  }

  private unexpected(wanted?: string): never {
    const token = this.tokens[this.position];
    const found = token === undefined ? "the expression ends early" : `unexpected "${token}"`;
    throw new ExpressionError(wanted ? `${found}, where "${wanted}" belongs` : found);
  }

  private take(token: string): boolean {
    if (this.tokens[this.position] !== token) return false;
    this.position++;
    return true;
  }

  private expect(token: string): void {
    if (!this.take(token)) this.unexpected(token);
  }

  private nested(parse: () => Evaluate): Evaluate {
    if (++this.depth > EXPRESSION_DEPTH_MAX)
      throw new ExpressionLimitError(`an expression nests at most ${EXPRESSION_DEPTH_MAX} deep`);
    const evaluate = parse();
    this.depth--;
    return evaluate;
  }

  private conditional(): Evaluate {
    return this.nested(() => {
      const test = this.binary(1);
      if (!this.take("?")) return test;
      const yes = this.conditional();
      this.expect(":");
      const no = this.conditional();
      return (lookup) => (test(lookup) !== 0n ? yes(lookup) : no(lookup));
    });
  }

  private binary(least: number): Evaluate {
    let result = this.unary();
    for (;;) {
      const operator = this.tokens[this.position];
      const [precedence, apply] = BINARY.get(operator) ?? [0];
      if (apply === undefined || precedence < least) return result;
      this.position++;
      const [left, right] = [result, this.binary(precedence + 1)];
      result = (lookup) => {
        const value = left(lookup);
        if (operator === "&&" && value === 0n) return 0n;
        return operator === "||" && value !== 0n ? 1n : apply(value, right(lookup));
      };
    }
  }

  private unary(): Evaluate {
    const { tokens, position } = this;
    const cast = tokens[position] === "(" && tokens[position + 2] === ")" ? CAST.exec(tokens[position + 1]) : null;
    const convert = cast?.[1] ? BigInt.asUintN : BigInt.asIntN;
    const apply = cast ? (value: bigint) => wrap(convert(Number(cast[2]), value)) : UNARY.get(tokens[position]);
    if (apply === undefined) return this.primary();
    if (cast?.[1]) this.unsigned = true;
    this.position += cast ? 3 : 1;
    const operand = this.nested(() => this.unary());
    return (lookup) => apply(operand(lookup));
  }

  private primary(): Evaluate {
    if (this.take("(")) {
      const inner = this.conditional();
      this.expect(")");
      return inner;
    }
    const token = this.tokens[this.position] ?? "";
    const value = this.literal(token);
    if (value === undefined && !/^[a-z_]/i.test(token)) this.unexpected();
    this.position++;
    if (value !== undefined) return () => value;
    if (this.take("(")) return this.call(token);
    this.names.add(token);
    return (lookup) => lookup(token);
  }

  private literal(token: string): bigint | undefined {
    if (token === "true" || token === "false") return truth(token === "true");
    if (token.length === 3 && token[0] === "'") return BigInt(token.charCodeAt(1));
    const [, digits, suffix] = NUMBER.exec(token) ?? [];
    if (digits === undefined) return undefined;
    if (/u/i.test(suffix)) this.unsigned = true;
    const value = digits.length > 70 ? 2n ** 64n : BigInt(/^0\d/.test(digits) ? `0o${digits}` : digits);
    if (value >= 2n ** 64n) throw new ExpressionLimitError(`${token.slice(0, 40)} does not fit in 64 bits`);
    return wrap(value);
  }

  private call(name: string): Evaluate {
    const apply = FUNCTIONS.get(name.replace(/^lfs_/, ""));
    if (apply === undefined) throw new ExpressionError(`unknown function "${name}"; there are min and max`);
    if (name.startsWith("lfs_")) this.unsigned = true;
    const first = this.conditional();
    this.expect(",");
    const second = this.conditional();
    this.expect(")");
    return (lookup) => apply(first(lookup), second(lookup));
  }
}

export function parseExpression(text: string): ParsedExpression {
  const parser = new Parser(text);
  const evaluate = parser.whole();
  return { evaluate, names: [...parser.names], unsigned: parser.unsigned };
}

/** The value of an expression that names nothing. */
export function evaluateConstant(text: string): bigint {
  return parseExpression(text).evaluate((name) => {
    throw new ExpressionError(`"${name}" is not a number`);
  });
}
