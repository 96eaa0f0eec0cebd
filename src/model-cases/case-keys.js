// Reads the values of a fuzz case as the TOML parser gives them.
import { InputError } from "../../io/input-error.js";
import { OPERATIONS_MAX } from "../models/progress.js";
export const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
/** TOML's integers arrive as bigints. */
export function plain(value) {
  return value === undefined
    ? value
    : JSON.parse(JSON.stringify(value, (_, item) => (typeof item === "bigint" ? Number(item) : item)));
}
/** Undefined if the case lists none. */
export function readOperations({ name, place, fuzz }, model) {
  const fail = (cause) => {
    throw new InputError(`case ${name}: ${cause}`, place);
  };
  const operations = plain(fuzz?.operations);
  if (operations === undefined) return undefined;
  if (!Array.isArray(operations)) return fail("operations must be a list of tables");
  if (operations.length > OPERATIONS_MAX)
    fail(`it has ${operations.length} operations; the limit is ${OPERATIONS_MAX}`);
  for (const [index, operation] of operations.entries()) {
    const shaped = isTable(operation) && typeof operation.op === "string";
    const reason = shaped ? model.reject?.(operation) : 'expected a table such as { op = "..." }';
    if (reason !== undefined) fail(`operation ${index + 1}: ${reason}`);
  }
  return operations;
}
