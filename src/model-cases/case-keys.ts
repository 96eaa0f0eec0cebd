// Reads the values of a fuzz case as the TOML parser gives them.
import { InputError } from "../../io/input-error.ts";
import type { AnyModel, Operation } from "../models/model.ts";
import { OPERATIONS_MAX } from "../models/progress.ts";
import type { SuiteCase } from "../suite/suite.ts";

export const isTable = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** TOML's integers arrive as bigints. */
export function plain(value: unknown): unknown {
  return value === undefined
    ? value
    : JSON.parse(JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item)));
}

/** Undefined if the case lists none. */
export function readOperations({ name, place, fuzz }: SuiteCase, model: AnyModel): Operation[] | undefined {
  const fail = (cause: string): never => {
    throw new InputError(`case ${name}: ${cause}`, place);
  };
  const operations = plain(fuzz?.operations);
  if (operations === undefined) return undefined;
  if (!Array.isArray(operations)) return fail("operations must be a list of tables");
  if (operations.length > OPERATIONS_MAX)
    fail(`it has ${operations.length} operations; the limit is ${OPERATIONS_MAX}`);
  for (const [index, operation] of operations.entries()) {
    const shaped = isTable(operation) && typeof operation.op === "string";
    const reason = shaped
      ? model.reject?.(operation as unknown as Operation)
      : 'expected a table such as { op = "..." }';
    if (reason !== undefined) fail(`operation ${index + 1}: ${reason}`);
  }
  return operations;
}
