import { InputError, type Place } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import { type DefineTable, EXPRESSION_CONSTANTS, IMPLICIT_DEFINES, NAMED_VALUES, type Permutation } from "./defines.ts";
import {
  ExpressionError,
  ExpressionLimitError,
  type Lookup,
  type ParsedExpression,
  parseExpression,
} from "./expression.ts";
import { LIST_DEFINES } from "./layout-defines.ts";
import type { Value, ValueList } from "./value-list.ts";

/** Evaluates an expression that only the suite's compiler understands, such as one with a C macro in it. */
export type ForeignEvaluator = (text: string, lookup: Lookup, isSet: (name: string) => boolean) => bigint;

export interface ForeignExpression {
  text: string;
  place: Place;
}

export interface Assignment {
  value: Value;
  place: Place;
}

const FOREIGN_EXPRESSIONS_MAX = 20_000;
const CACHED_EXPRESSIONS_MAX = 50_000;
const DEFINE_CHAIN_MAX = 200;
/** By slot. Most are plain numbers, and need not be evaluated for each permutation. */
const DEFAULTS: Value[] = Object.values(IMPLICIT_DEFINES).map((text) => (/^-?\d+$/.test(text) ? BigInt(text) : text));

/** Gives the defines and conditions of one suite their values. */
export class Evaluator {
  /** Set once the suite is compiled. */
  foreign: ForeignEvaluator | undefined;
  private readonly table: DefineTable;
  private readonly hasCompiler: boolean;
  /** null stands for a foreign expression. */
  private readonly cache = new Map<string, ParsedExpression | null>();

  constructor(table: DefineTable, hasCompiler: boolean) {
    this.table = table;
    this.hasCompiler = hasCompiler;
  }

  /** Refuses bad expressions among a define's values, and returns those that need the compiler. */
  checkValues(name: string, list: ValueList): ForeignExpression[] {
    return [...list.expressions()].flatMap(({ sample, count, all }) => {
      if (this.namedValue(name, sample) !== undefined) return [];
      const names = NAMED_VALUES.get(name)?.names;
      const isWord = /^[a-z]\w*$/i.test(sample) && !this.knows(sample);
      // In C a name with an underscore may be a macro of the user's. A plain word is a typing mistake.
      if (names && isWord && !(this.hasCompiler && sample.includes("_"))) {
        throw new InputError(unknownName(name, sample, names), list.place);
      }
      if (this.checkExpression(sample, list.place).length === 0) return [];
      if (count > FOREIGN_EXPRESSIONS_MAX) {
        throw new InputError(
          `define ${name}: a range over a C expression has at most ${FOREIGN_EXPRESSIONS_MAX} values`,
          list.place,
        );
      }
      return all().map((text) => ({ text, place: list.place }));
    });
  }

  checkExpression(text: string, place: Place): ForeignExpression[] {
    return this.explaining(text, place, () => this.parse(text)) === null ? [{ text, place }] : [];
  }

  /** Works out every define. A define of the suite that this permutation does not set is 0, as in littlefs. */
  resolve(assignments: readonly (Assignment | undefined)[]): Permutation {
    const { names, idOrder } = this.table;
    const values: bigint[] = new Array(names.length);
    const pending: number[] = [];
    const explicit = idOrder.filter((slot) => assignments[slot] !== undefined);
    const lookup: Lookup = (name) => {
      const slot = this.table.slot(name);
      return slot === undefined ? (EXPRESSION_CONSTANTS.get(name) as bigint) : (values[slot] ?? settle(slot));
    };
    const settle = (slot: number): bigint => {
      const name = names[slot];
      const written = assignments[slot]?.value ?? DEFAULTS[slot] ?? 0n;
      if (typeof written === "bigint") values[slot] = written;
      else {
        const place = assignments[slot]?.place ?? {};
        if (pending.includes(slot) || pending.length > DEFINE_CHAIN_MAX) {
          const chain = [...pending.slice(Math.max(pending.indexOf(slot), 0)), slot].map((link) => names[link]);
          const cause = pending.includes(slot)
            ? `depends on itself: ${chain.join(" -> ")}`
            : `ends a chain of over ${DEFINE_CHAIN_MAX} defines`;
          throw new InputError(`define ${name} ${cause}`, assignments[pending[pending.length - 1]]?.place ?? place);
        }
        pending.push(slot);
        try {
          values[slot] = this.namedValue(name, written) ?? this.evaluate(written, place, lookup, explicit, name);
        } finally {
          pending.pop();
        }
      }
      return values[slot];
    };
    for (let slot = 0; slot < names.length; slot++) if (values[slot] === undefined) settle(slot);
    return { values, explicit };
  }

  holds(text: string, place: Place, values: readonly bigint[], explicit: readonly number[] = []): boolean {
    const lookup: Lookup = (name) => values[this.table.slot(name) ?? -1] ?? EXPRESSION_CONSTANTS.get(name);
    return this.evaluate(text, place, lookup, explicit) !== 0n;
  }

  private evaluate(text: string, place: Place, lookup: Lookup, explicit: readonly number[], define?: string): bigint {
    return this.explaining(define === undefined ? text : `${define} = ${text}`, place, () => {
      const parsed = this.parse(text);
      if (parsed !== null) return parsed.evaluate(lookup);
      if (this.foreign === undefined) throw new Error(`"${text}" was evaluated before its suite was compiled`);
      return this.foreign(text, lookup, (name) => explicit.includes(this.table.slot(name) ?? -1));
    });
  }

  /** A define with named values takes them in any letter case. One that holds a list has a text of its own. */
  private namedValue(define: string, text: string): bigint | undefined {
    const value = NAMED_VALUES.get(define)?.names.indexOf(text.toUpperCase()) ?? -1;
    return value === -1 ? LIST_DEFINES.get(define)?.parse(text) : BigInt(value);
  }

  private knows(name: string): boolean {
    return this.table.slot(name) !== undefined || EXPRESSION_CONSTANTS.has(name);
  }

  private parse(text: string): ParsedExpression | null {
    let parsed = this.cache.get(text);
    if (parsed !== undefined) return parsed;
    try {
      parsed = parseExpression(text);
      const unknown = parsed.names.find((name) => !this.knows(name));
      if (unknown !== undefined) throw new ExpressionError(unknownName("define", unknown, this.table.names));
      if (parsed.unsigned && this.hasCompiler) parsed = null;
    } catch (error) {
      if (!this.hasCompiler || !(error instanceof ExpressionError) || error instanceof ExpressionLimitError)
        throw error;
      parsed = null;
    }
    if (this.cache.size < CACHED_EXPRESSIONS_MAX) this.cache.set(text, parsed);
    return parsed;
  }

  private explaining<T>(text: string, place: Place, work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof ExpressionError)) throw error;
      const shown = text.length > 80 ? `${text.slice(0, 80)}...` : text;
      throw new InputError(`in "${shown.trim()}": ${error.message}`, place);
    }
  }
}
