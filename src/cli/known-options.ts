// The flags for known bugs, which `run` and `fuzz` share.
import { resolve } from "node:path";
import type { InferredOptionTypes } from "yargs";
import { InputError } from "../../io/input-error.ts";
import type { Reporter } from "../../runner/results.ts";
import { isFile } from "../suite/paths.ts";
import { TEXT } from "./option-types.ts";
import { type ReportFlags, reportFiles, saverOf } from "./report-options.ts";

export const KNOWN_OPTIONS = {
  known: { ...TEXT, describe: "Count the bugs in this file, but do not fail for them" },
  "write-known": { ...TEXT, describe: "Add each new bug to this file, for --known" },
} as const;

type KnownFlags = Partial<InferredOptionTypes<typeof KNOWN_OPTIONS>> & ReportFlags;

/** The file that is written is also read, unless another is named. */
export function knownFile(flags: KnownFlags): string | undefined {
  const { known, "write-known": written } = flags;
  const reports = reportFiles(flags).map((file) => file && resolve(file));
  const clash = [known, written].find((file) => file !== undefined && reports.includes(resolve(file)));
  if (clash !== undefined) throw new InputError("a report cannot be written over the known bugs", { file: clash });
  if (written === "-") throw new InputError("--write-known needs a file, since it adds to what is there");
  return known ?? (written !== undefined && isFile(written) ? written : undefined);
}

export async function knownWriters(
  { "write-known": file }: KnownFlags,
  stream: { write(text: string): unknown },
): Promise<Reporter[]> {
  if (file === undefined) return [];
  saverOf(file);
  const { KnownBugsWriter } = await import("../run/known-bugs.ts");
  return [new KnownBugsWriter(file, (line) => stream.write(`${line}\n`))];
}
