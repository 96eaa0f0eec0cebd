import * as z from "zod/mini";
import type { WrittenValues } from "../../runner/plan/value-list.ts";
import { caseBoardKeys, suiteBoardKeys } from "./board-keys.ts";

const isValues = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(isValues) : ["bigint", "boolean", "string"].includes(typeof value);

function plainLanguage(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const name = value.trim().toLowerCase();
  return name === "typescript" ? "ts" : name === "cpp" ? "c++" : name;
}

/** One item, or a list of them. */
function oneOrMore<Item extends z.ZodMiniType>(item: Item) {
  const asList = z.transform((value: unknown): unknown[] => (Array.isArray(value) ? value : [value]));
  return z.optional(z.pipe(asList, z.array(item)));
}

const defineValues = z.custom<WrittenValues>(isValues, {
  error: "expected a whole number, an expression in quotes, or a list of those",
});
const condition = z.union([z.string(), z.boolean(), z.bigint()], { error: "expected an expression in quotes" });
const schedule = z.union([z.string(), z.bigint()], { error: "expected a schedule's name, or a depth" });

/** A suite's are the defaults of its cases. */
const shared = {
  code: z.optional(z.string()),
  setup: z.optional(z.string()),
  if: oneOrMore(condition),
  in: z.optional(z.string()),
  reentrant: z.optional(z.boolean()),
  defines: oneOrMore(z.record(z.string(), defineValues)),
  geometries: oneOrMore(z.string()),
  schedules: oneOrMore(schedule),
  expect: z.optional(z.enum(["pass", "fail"])),
  expect_message: z.optional(z.string()),
};

const caseSchema = z.strictObject({
  ...shared,
  ...caseBoardKeys,
  model: z.optional(z.string()),
  adapter: z.optional(z.unknown()),
  operations: z.optional(z.unknown()),
  exclude: z.optional(z.unknown()),
  options: z.optional(z.unknown()),
});

export const suiteSchema = z.strictObject({
  ...shared,
  ...suiteBoardKeys,
  extends: z.optional(z.string()),
  language: z.optional(z.pipe(z.transform(plainLanguage), z.enum(["c", "c++", "ts"]))),
  sources: oneOrMore(z.string()),
  include: oneOrMore(z.string()),
  cflags: oneOrMore(z.string()),
  compile_commands: z.optional(z.string()),
  sdk: z.optional(z.string()),
  target: z.optional(z.string()),
  command: oneOrMore(z.string()),
  external: oneOrMore(z.string()),
  cases: z.optional(z.record(z.string(), caseSchema)),
});

export type WrittenSuite = z.output<typeof suiteSchema>;
export type WrittenCase = z.output<typeof caseSchema>;
