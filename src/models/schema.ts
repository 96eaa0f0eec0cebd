// Checks what a suite gives a model: its operations, its options and its defines.
import type * as z from "zod";
import { unknownName } from "../../io/suggest.ts";
import type { Model, Setup } from "./model.ts";

/** The first thing that a schema has against a table. */
function rejectTable(schema: z.ZodObject, table: unknown): string | undefined {
  const [issue] = schema.safeParse(table).error?.issues ?? [];
  if (issue === undefined) return undefined;
  if (issue.code === "unrecognized_keys" && issue.path.length === 0) {
    return unknownName("key", issue.keys[0], Object.keys(schema.shape));
  }
  return `${issue.path.join(".")}: ${issue.message}`;
}

/** A model's checks of what a suite gives it. Each kind of operation has a schema, which leaves out `op`. */
export function checkedBy(
  operations: Record<string, z.ZodObject>,
  options: z.ZodObject,
): Pick<Model, "reject" | "rejectOptions"> {
  return {
    reject: ({ op, ...fields }) =>
      Object.hasOwn(operations, op)
        ? rejectTable(operations[op], fields)
        : unknownName("op", op, Object.keys(operations)),
    rejectOptions: (table) => rejectTable(options, table),
  };
}

/** A model's defines in this case. One that is not positive has its default. */
export function limitsOf<Name extends string>(
  { define }: Setup,
  defaults: Readonly<Record<Name, number>>,
): Record<Name, number> {
  const limits = Object.entries<number>(defaults).map(([name, usual]) => [name, Math.max(define(name), 0) || usual]);
  return Object.fromEntries(limits);
}
