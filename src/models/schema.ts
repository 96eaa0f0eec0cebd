import type * as z from "zod";
import { unknownName } from "../../io/suggest.ts";
import type { Operation } from "./model.ts";

/** The first thing that a schema has against a table. */
export function rejectTable(schema: z.ZodObject, table: unknown): string | undefined {
  const [issue] = schema.safeParse(table).error?.issues ?? [];
  if (issue === undefined) return undefined;
  if (issue.code === "unrecognized_keys" && issue.path.length === 0) {
    return unknownName("key", issue.keys[0], Object.keys(schema.shape));
  }
  return `${issue.path.join(".")}: ${issue.message}`;
}

/** Checks an operation against the schema of its kind, which leaves out `op`. */
export function rejectOperation(
  schemas: Record<string, z.ZodObject>,
  { op, ...fields }: Operation,
): string | undefined {
  return Object.hasOwn(schemas, op) ? rejectTable(schemas[op], fields) : unknownName("op", op, Object.keys(schemas));
}
