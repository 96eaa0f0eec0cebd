// A suite that has no file, for `brownout fuzz --model` and for the functions of the API.
import { parseSuite } from "./load-suite.ts";
import type { Suite } from "./suite.ts";
import { TomlFile } from "./toml-file.ts";

/** Stands for the file of a suite that has none. */
export const NO_FILE = "(no suite)";

/** As in a suite: a number, an expression, or a list of those. */
export type DefineValues = Readonly<Record<string, number | string | readonly (number | string)[]>>;

/** A suite of one case with these keys. */
export function suiteOfCase(
  name: string,
  keys: Record<string, unknown>,
  additions?: Parameters<typeof parseSuite>[1],
): Suite {
  const lines = Object.entries(keys).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key} = ${tomlValue(value)}`],
  );
  return parseSuite(new TomlFile(NO_FILE, [`[cases.${name}]`, ...lines].join("\n")), additions);
}

export function tomlValue(value: unknown): string {
  // JSON's escapes are TOML's too, but TOML also wants DEL escaped.
  if (typeof value === "string") return JSON.stringify(value).replaceAll("\x7f", "\\u007f");
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  if (typeof value !== "object" || value === null) return String(value);
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{ ${fields.map(([key, field]) => `${/^[\w-]+$/.test(key) ? key : tomlValue(key)} = ${tomlValue(field)}`).join(", ")} }`;
}
