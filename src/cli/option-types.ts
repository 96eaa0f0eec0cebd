import { InputError } from "../../io/input-error.ts";

/** One text value; the last wins if the flag is repeated. `nargs` lets the value be `-`. */
export const TEXT = {
  type: "string",
  nargs: 1,
  coerce: (value: string | string[]): string => (Array.isArray(value) ? value[value.length - 1] : value),
} as const;

/** A flag that may be repeated. */
export const TEXTS = { type: "string", array: true, nargs: 1 } as const;

export function wholeNumber(flag: string, least: number, most: number) {
  return {
    type: "string",
    nargs: 1,
    coerce(value: string | string[]): number {
      const text = TEXT.coerce(value);
      const number = text.trim() === "" ? Number.NaN : Number(text);
      if (Number.isInteger(number) && number >= least && number <= most) return number;
      throw new InputError(`${flag} ${text}: expected a whole number from ${least} to ${most}`);
    },
  } as const;
}

/** A number above 0, with one of these units after it or none. */
export function measure(flag: string, units: Record<string, number>, example: string, zeroIs?: number) {
  return {
    type: "string",
    nargs: 1,
    coerce(value: string | string[]): number {
      const text = TEXT.coerce(value);
      const [, digits, unit = ""] = /^\s*(\d+\.?\d*(?:e-?\d+)?|\.\d+)\s*([a-z]*)\s*$/i.exec(text) ?? [];
      const amount =
        Number(digits) * (Object.hasOwn(units, unit.toLowerCase()) ? units[unit.toLowerCase()] : Number.NaN);
      if (amount > 0) return amount;
      if (amount === 0 && zeroIs !== undefined) return zeroIs;
      throw new InputError(`${flag} ${text}: expected ${example}`);
    },
  } as const;
}

export const TIME_UNITS = { "": 1, ms: 0.001, s: 1, m: 60, min: 60, h: 3600 };

export function seconds(flag: string, zeroIs?: number) {
  return measure(flag, TIME_UNITS, "a time such as 30, 500ms, 2m or 1h", zeroIs);
}

/** A bare number is mebibytes. */
export function byteSize(flag: string) {
  const sizes = ["k", "m", "g"].flatMap((unit, i) =>
    [unit, `${unit}b`, `${unit}ib`].map((name) => [name, 1024 ** (i + 1)]),
  );
  return measure(flag, { "": 2 ** 20, ...Object.fromEntries(sizes) }, "a size such as 512M or 2G");
}
