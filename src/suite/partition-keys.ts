// The `partitions` table, which geometries, suites, cases and devices all have.
import * as z from "zod/mini";
import { checkName, type Partition } from "../../emubd/layout.ts";
import { InputError, type Place } from "../../io/input-error.ts";
import { ExpressionError, evaluateConstant } from "../../runner/plan/expression.ts";
import type { KeyPath, TomlFile } from "./toml-file.ts";

/** A number of bytes, or an address. */
export const amountSchema = z.union([z.bigint(), z.string()], "expected a whole number, or an expression in quotes");

export const partitionsSchema = z.record(
  z.string(),
  z.strictObject({ offset: amountSchema, size: amountSchema, read_only: z.optional(z.boolean()) }),
);

export function readConstant(what: string, written: bigint | string, place: Place): bigint {
  try {
    return typeof written === "string" ? evaluateConstant(written) : written;
  } catch (error) {
    throw error instanceof ExpressionError ? new InputError(`${what}: ${error.message}`, place) : error;
  }
}

/** Gives a place to an `InputError` that has none. */
export function withPlace<T>(placeOf: (reason: string) => Place, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof InputError) || error.place.file !== undefined) throw error;
    throw new InputError(error.reason, placeOf(error.reason));
  }
}

/** `path` leads to the table. Whether the partitions fit their device is checked once that is known. */
export function readPartitions(
  toml: TomlFile,
  path: KeyPath,
  written: z.output<typeof partitionsSchema> = {},
): Partition[] {
  return Object.entries(written).map(([name, fields]) => {
    withPlace(
      () => toml.place([...path, name]),
      () => checkName("partition", name),
    );
    const amount = (key: "offset" | "size", least: bigint): number => {
      const place = toml.place([...path, name, key]);
      const value = readConstant(`partition ${name}`, fields[key], place);
      if (value >= least && value <= Number.MAX_SAFE_INTEGER) return Number(value);
      throw new InputError(`partition ${name} has the ${key} ${value}, which must be from ${least} to 2^53`, place);
    };
    return { name, offset: amount("offset", 0n), size: amount("size", 1n), readOnly: fields.read_only ?? false };
  });
}
