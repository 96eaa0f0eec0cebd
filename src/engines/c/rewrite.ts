// A suite's syntax: turns its `a => b` and `assert(a == b)` into checks that show both values. Every line stays where it
// was. Sources and headers never pass through here.
import { type Token, tokenize } from "./tokens.ts";

type Span = [from: number, to: number];
interface Edit {
  start: number;
  end: number;
  text: string;
}

interface Dialect {
  /** The names that stand for a check. */
  asserts: readonly string[];
  isCpp: boolean;
}

const COMPARISONS = new Set(["==", "!=", "<", "<=", ">", ">="]);
/** These bind less tightly than a comparison, so a condition that has one is not a comparison. */
const LOOSER = /^(&&|\|\||\?|,|and|or|(<<|>>|[-+*/%&|^])?=)$/;
const STATEMENT_HEADS = new Set(["if", "for", "while", "switch"]);
const STATEMENT_ENDS = new Set([";", "{", "}", "(", "else", "do"]);

export function cString(text: string): string {
  const escapeOne = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `"${text.replace(/[\\"?\n\r\t]/g, escapeOne)}"`;
}

class Rewriter {
  private readonly source: string;
  private readonly tokens: Token[];
  private readonly asserts: readonly string[];
  private readonly isCpp: boolean;

  constructor(source: string, { asserts, isCpp }: Dialect) {
    this.source = source;
    this.tokens = tokenize(source);
    this.asserts = asserts;
    this.isCpp = isCpp;
  }

  run(): string {
    let [result, done] = ["", 0];
    for (const [index, { text, kind }] of this.tokens.entries()) {
      const edit =
        text === "=>" ? this.arrow(index) : kind === "word" && this.asserts.includes(text) && this.assertion(index);
      if (!edit || edit.start < done) continue;
      const lines = this.source.slice(edit.start, edit.end).match(/\\?\n/g) ?? [];
      // The check stands on its first line, which is then the one that a failure names.
      result += this.source.slice(done, edit.start) + edit.text + lines.join("");
      done = edit.end;
    }
    return result + this.source.slice(done);
  }

  /** The tokens of a span on one line. */
  private text([from, to]: Span): string {
    const { tokens } = this;
    return tokens
      .slice(from, to)
      .map((token, i) => (i > 0 && token.start > tokens[from + i - 1].end ? ` ${token.text}` : token.text))
      .join("");
  }

  /** The indices of the tokens of a span that are outside all brackets. */
  private outermost([from, to]: Span): number[] {
    const indices: number[] = [];
    for (let i = from; i < to; i = Math.max(i, this.tokens[i].partner ?? i) + 1) indices.push(i);
    return indices;
  }

  private isPlain([from, to]: Span): boolean {
    return to > from && !this.tokens.slice(from, to).some(({ kind, text }) => kind === "edge" || text.includes("\n"));
  }

  /** A check may end in a comma and a message in quotes. The message is shown as part of its text. */
  private withoutMessage([from, to]: Span): Span {
    let end = to;
    while (end > from && this.tokens[end - 1].text.startsWith('"')) end--;
    return end < to && end - 1 > from && this.tokens[end - 1].text === "," ? [from, end - 1] : [from, to];
  }

  private arrow(index: number): Edit | undefined {
    const { tokens } = this;
    let from = index;
    for (; from > 0; from--) {
      const { kind, text, partner } = tokens[from - 1];
      if (kind === "edge" || STATEMENT_ENDS.has(text)) break;
      if (text === ":" && !this.endsConditional(from - 1)) break;
      if (partner === undefined) continue;
      if (STATEMENT_HEADS.has(tokens[partner - 1]?.text)) break;
      from = partner + 1;
    }
    let to = index + 1;
    while (to < tokens.length && tokens[to].kind !== "edge" && !/^[;)}]$/.test(tokens[to].text)) {
      to = Math.max(to, tokens[to].partner ?? to) + 1;
    }
    if (!this.isPlain([from, index]) || !this.isPlain([index + 1, to])) return undefined;
    const check = this.comparison([from, index], "==", this.withoutMessage([index + 1, to]), this.text([from, to]));
    return { start: tokens[from].start, end: tokens[to - 1].end, text: `BROWNOUT_ASSERT(${check})` };
  }

  /** Whether a colon belongs to a `?`, rather than to a label. */
  private endsConditional(colon: number): boolean {
    for (let i = colon - 1; i >= 0 && !/^[;{}]$/.test(this.tokens[i].text); i--) {
      if (this.tokens[i].text === "?") return true;
    }
    return false;
  }

  private assertion(index: number): Edit | undefined {
    const { tokens } = this;
    const close = tokens[index + 1]?.text === "(" ? tokens[index + 1].partner : undefined;
    if (close === undefined || [".", "->", "::"].includes(tokens[index - 1]?.text)) return undefined;
    const whole: Span = [index + 2, close];
    if (!this.isPlain(whole)) return undefined;
    const span = this.withoutMessage(whole);
    const outer = this.outermost(span);
    const compared = outer.filter((i) => COMPARISONS.has(tokens[i].text));
    // As in littlefs's suites the comparison binds last: `assert(a == b & 0xff)` compares a with the masked b.
    const simple = compared.length === 1 && !outer.some((i) => LOOSER.test(tokens[i].text));
    const [at] = compared;
    const check = simple
      ? this.comparison([span[0], at], tokens[at].text, [at + 1, span[1]], this.text(whole))
      : `BROWNOUT_CHECK(${cString(this.text(whole))}, ${this.text(span)})`;
    return { start: tokens[index].start, end: tokens[close].end, text: `BROWNOUT_ASSERT(${check})` };
  }

  private comparison(left: Span, operator: string, right: Span, written: string): string {
    const [name, open] = this.tokens.slice(left[0], left[0] + 2);
    const isCall = open.text === "(" && open.partner === left[1] - 1 && this.text(right) === "0";
    // In C++ the operands may be temporaries, which would not outlive the first statement of the macro.
    const macro = { memcmp: this.isCpp ? undefined : "BYTES", strcmp: "TEXT" }[name.text];
    if (isCall && typeof macro === "string") {
      const inside: Span = [left[0] + 2, left[1] - 1];
      const ends = [...this.outermost(inside).filter((i) => this.tokens[i].text === ","), inside[1]];
      const operands = ends.map((end, i) => `(${this.text([i === 0 ? inside[0] : ends[i - 1] + 1, end])})`);
      if (operands.length === (macro === "BYTES" ? 3 : 2)) {
        return `BROWNOUT_CHECK_${macro}(${cString(written)}, ${operator}, ${operands.join(", ")})`;
      }
    }
    return `BROWNOUT_COMPARE(${cString(written)}, (${this.text(left)}), ${operator}, (${this.text(right)}))`;
  }
}

export function rewriteChecks(code: string, dialect: Dialect): string {
  return new Rewriter(code, dialect).run();
}
