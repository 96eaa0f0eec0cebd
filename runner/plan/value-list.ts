import { InputError, type Place } from "../../io/input-error.ts";
import { ExpressionError, evaluateConstant } from "./expression.ts";

/** A number, or the text of an expression. */
export type Value = bigint | string;
/** A define as it is written: a value, a comma list with ranges, or a list of those. */
export type WrittenValues = bigint | boolean | string | WrittenValues[];

const VALUES_MAX = 10_000_000;

interface Range {
  start: bigint;
  step: bigint;
  count: number;
}

/** An expression with holes, each of which takes every number of a range. `texts` stand around the holes. */
interface Template {
  texts: string[];
  ranges: Range[];
  count: number;
}

/** Splits at the commas that are outside all brackets. */
export function splitCommas(text: string): string[] {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/'[^'\\]'|[,([{}\])]/g)) {
    if (mark === "," && depth === 0) {
      parts.push(text.slice(start, index).trim());
      start = index + 1;
    } else if ("([{".includes(mark)) depth++;
    else if (")]}".includes(mark)) depth--;
  }
  const last = text.slice(start).trim();
  return last === "" ? parts : [...parts, last];
}

function parseRange(inside: string): Range {
  const parts = splitCommas(inside);
  if (parts.length === 0 || parts.length > 3)
    throw new ExpressionError("a range is range(stop) or range(start, stop[, step])");
  const [start, stop, step] = (
    parts.length === 1 ? ["0", parts[0], "1"] : [parts[0] || "0", parts[1], parts[2] || "1"]
  ).map(evaluateConstant);
  if (step === 0n) throw new ExpressionError("the step of a range cannot be 0");
  const count = (stop - start + step - (step > 0n ? 1n : -1n)) / step;
  return { start, step, count: Math.max(Number(count), 0) };
}

function parseTemplate(text: string): Template {
  const template: Template = { texts: [], ranges: [], count: 1 };
  const opening = /\brange\s*\(/g;
  let done = 0;
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    let end = opening.lastIndex;
    for (let depth = 1; depth > 0; end++) {
      if (end >= text.length) throw new ExpressionError("a range lacks its closing bracket");
      depth += Number(text[end] === "(") - Number(text[end] === ")");
    }
    const range = parseRange(text.slice(opening.lastIndex, end - 1));
    template.texts.push(text.slice(done, match.index));
    template.ranges.push(range);
    template.count *= range.count;
    done = opening.lastIndex = end;
  }
  template.texts.push(text.slice(done));
  return template;
}

function fill({ texts, ranges }: Template, index: number): Value {
  let [text, rest] = [texts[ranges.length], index];
  for (let hole = ranges.length - 1; hole >= 0; hole--) {
    const { start, step, count } = ranges[hole];
    const value = start + step * BigInt(rest % count);
    if (ranges.length === 1 && texts[0] === "" && text === "") return value;
    text = `${texts[hole]}(${value})${text}`;
    rest = Math.floor(rest / count);
  }
  return text;
}

/** The values that one define takes. Ranges are never expanded in memory. */
export class ValueList {
  readonly place: Place;
  count = 0;
  private readonly items: (bigint | Template)[] = [];

  constructor(name: string, written: WrittenValues, place: Place = {}) {
    this.place = place;
    try {
      this.add(written);
    } catch (error) {
      throw error instanceof ExpressionError ? new InputError(`define ${name}: ${error.message}`, place) : error;
    }
    if (this.count === 0) throw new InputError(`define ${name} has no values`, place);
    if (!(this.count <= VALUES_MAX))
      throw new InputError(`define ${name} has ${this.count} values; the limit is ${VALUES_MAX}`, place);
  }

  *[Symbol.iterator](): Generator<Value> {
    for (const item of this.items) {
      if (typeof item === "bigint") yield item;
      else for (let i = 0; i < item.count; i++) yield fill(item, i);
    }
  }

  /** Each expression once, with all the texts that its ranges make of it. */
  *expressions(): Generator<{ sample: string; count: number; all(): string[] }> {
    for (const item of this.items) {
      if (typeof item === "bigint" || item.count === 0) continue;
      const sample = fill(item, 0);
      const all = (): string[] => Array.from({ length: item.count }, (_, i) => String(fill(item, i)));
      if (typeof sample === "string") yield { sample, count: item.count, all };
    }
  }

  private add(written: WrittenValues): void {
    if (Array.isArray(written)) for (const item of written) this.add(item);
    else if (typeof written !== "string") {
      this.items.push(BigInt(written));
      this.count++;
    } else {
      for (const template of splitCommas(written).map(parseTemplate)) {
        this.items.push(template);
        this.count += template.count;
      }
    }
  }
}
