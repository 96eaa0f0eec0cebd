import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import { globMatcher } from "./filter.ts";
import { type Grouped, groupId } from "./query.ts";
import { requireColumn } from "./source.ts";
import { formatValue, magnitude, type Value } from "./values.ts";

type Values = (Value | undefined)[];

/** A row and the row that it is compared with. A side is absent where the row was added or removed. */
export interface Pair {
  keys: string[];
  before?: Values;
  after?: Values;
}

export function pairWithEarlier(now: Grouped, earlier: Grouped): Pair[] {
  const remaining = new Map(earlier.groups.map((group) => [groupId(group.keys), group]));
  const pairs = now.groups.map(({ keys, values }): Pair => {
    const before = remaining.get(groupId(keys))?.values;
    remaining.delete(groupId(keys));
    return { keys, before, after: values };
  });
  return pairs.concat([...remaining.values()].map(({ keys, values }) => ({ keys, before: values })));
}

/** `name` is a row's keys joined by commas, or just one of them; globs work. It must pick out one row. */
export function pairWithRow({ groups }: Grouped, name: string): Pair[] {
  const matches = globMatcher([name]);
  const whole = groups.filter(({ keys }) => matches(keys.join(",")));
  const found = whole.length > 0 ? whole : groups.filter(({ keys }) => keys.some(matches));
  const names = (found.length > 0 ? found : groups).map(({ keys }) => keys.join(","));
  if (found.length === 0) throw new InputError(unknownName("row", name, names));
  if (found.length > 1) {
    throw new InputError(`-c ${name} fits ${found.length} rows, such as "${names[0]}" and "${names[1]}"; name one`);
  }
  return groups.map(({ keys, values }) => ({ keys, before: found[0].values, after: values }));
}

/** A blank counts as zero. Fractions differ by their numerators. */
export function difference(before: Value | undefined, after: Value | undefined): number {
  const [a, b] = [before, after].map((value) => (typeof value === "object" ? value.numerator : (value ?? 0)));
  return a === b ? 0 : b - a;
}

/** Growth in percent; for fractions, in percentage points. Growth from nothing is infinite. */
export function percentChange(before: Value | undefined, after: Value | undefined): number {
  const [a, b] = [before, after].map((value) => (value === undefined ? 0 : magnitude(value)));
  if (a === b) return 0;
  if (typeof before === "object" || typeof after === "object") return 100 * (b - a);
  return Number.isFinite(a) ? (100 * (b - a)) / Math.abs(a) : -100 * Math.sign(a);
}

export function formatPercent(percent: number): string {
  if (percent === 0) return "0%";
  const size = Math.abs(percent);
  const digits = size === Infinity ? "∞" : size < 0.05 ? size.toPrecision(1) : size.toFixed(1);
  return `${percent > 0 ? "+" : "-"}${digits}%`;
}

/** `limit` is `5%`, `128` or either with `field=` in front. */
export interface Gate {
  direction: "over" | "under";
  limit: string;
}

/** A limit that names no field is for changes for the worse. A longer lifetime is better, and these counts are neither. */
const REVERSED = "bench_lifetime";
const NEUTRAL = ["cov_cut_lines", "cov_cut_branches", "cov_calls"];
const OPPOSITE = { over: "under", under: "over" } as const;

/** A sentence for each value that moved past a gate. Added and removed rows are judged through the total alone. */
export function checkGates(gates: Gate[], fields: string[], pairs: Pair[]): string[] {
  const rules = gates.map(({ direction, limit }) => {
    const parts = /^(?:(.+)=)?\s*\+?(\d+\.?\d*|\.\d+)\s*(%?)\s*$/.exec(limit);
    if (!parts) throw new InputError(`--fail-${direction} ${limit}: expected a limit such as 5%, 128 or FIELD=5%`);
    const field = parts[1] === undefined ? undefined : requireColumn(fields, parts[1].trim());
    return { direction, field, amount: Number(parts[2]), unit: parts[3] };
  });
  return fields.flatMap((name, field) => {
    const own = rules.filter((rule) => rule.field === field);
    const general = rules
      .filter((rule) => rule.field === undefined && !NEUTRAL.includes(name))
      .map((rule) => (name === REVERSED ? { ...rule, direction: OPPOSITE[rule.direction] } : rule))
      .filter((rule) => !own.some(({ direction }) => direction === rule.direction));
    return [...own, ...general].flatMap(({ direction, amount, unit }) =>
      pairs.flatMap(({ keys, before, after }) => {
        if (before === undefined || after === undefined) return [];
        const [a, b] = [before[field], after[field]];
        const percent = percentChange(a, b);
        const change = (unit === "%" ? percent : difference(a, b)) * (direction === "over" ? 1 : -1);
        // A measurement that went missing fails the gate. The margin keeps 0.2 to 0.21 within 5%.
        if (change <= amount * (1 + 1e-9) && (a === undefined || b !== undefined)) return [];
        const [from, to] = [a, b].map((value) => formatValue(value).replace(/ +/, " "));
        const move = b === undefined ? `was ${from} and is now blank` : `went from ${from} to ${to}`;
        const size = b === undefined ? "" : ` (${formatPercent(percent)}; the limit is ${amount}${unit})`;
        return [`${keys.join(",")}: ${name} ${move}${size}`];
      }),
    );
  });
}
