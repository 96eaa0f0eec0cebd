// The file of `--known`: bugs that are counted, but do not fail a run. docs/bugs.md has its format.

import * as z from "zod/mini";
import { readText, writeAtomically } from "../../io/files.ts";
import type { Place } from "../../io/input-error.ts";
import { describeWindow } from "../../reports/window-text.ts";
import { count } from "../../reports/wording.ts";
import type { Cause } from "../../runner/bugs/bug-data.ts";
import { causeKey } from "../../runner/bugs/cause.ts";
import { isCutShort } from "../../runner/job.ts";
import {
  byFailure,
  type ReportedFailure,
  type Reporter,
  type RunResult,
  type RunSummary,
} from "../../runner/results.ts";
import { addNote } from "../../runner/summary.ts";
import { tomlValue } from "../suite/inline-suite.ts";
import { isFile } from "../suite/paths.ts";
import { readToml } from "../suite/toml-file.ts";

const TEXTS = z.optional(z.array(z.string()));
const ENTRY = z.strictObject({
  ...{ note: z.optional(z.string()), case: z.string(), violated: z.string() },
  ...{ victim: z.optional(z.enum(["written", "bystander"])), from: TEXTS, code: TEXTS, needs: TEXTS },
});
const FILE = z.strictObject({ bugs: z.optional(z.array(ENTRY)) });
const HEAD =
  "# Known bugs, for --known. They are counted, but do not fail a run. Say in each note why the bug is accepted.\n";

const keyOf = (caseName: string, cause: Cause): string => `${caseName} ${causeKey(cause)}`;

export class KnownBugs {
  private readonly entries = new Map<string, { case: string; note: string; place: Place }>();

  constructor(file: string) {
    const toml = readToml(file);
    for (const [index, { note = "", case: name, ...cause }] of (toml.check(FILE).bugs ?? []).entries())
      this.entries.set(keyOf(name, cause), { case: name, note, place: toml.place(["bugs", index]) });
  }

  /** Undefined if the bug is not known. */
  noteOf(caseName: string, cause: Cause): string | undefined {
    return this.entries.get(keyOf(caseName, cause))?.note;
  }

  /** A warning for each bug of this case that is not among those that appeared. */
  missing(caseName: string, appeared: readonly Cause[]): string[] {
    const keys = new Set(appeared.map((cause) => keyOf(caseName, cause)));
    return [...this.entries]
      .filter(([key, entry]) => entry.case === caseName && !keys.has(key))
      .map(
        ([, { place, note }]) =>
          `the known bug at ${place.file}:${place.line} did not appear${note && ` (${note})`}; if it is fixed, remove it`,
      );
  }
}

/** Adds a warning to the summary for each known bug that did not appear. It must come before the other reporters. */
export class MissingBugsReporter implements Reporter {
  private readonly known: KnownBugs;
  private readonly cases = new Map<string, { runs: number; causes: Map<string, Cause>; cutShort: boolean }>();

  constructor(known: KnownBugs) {
    this.known = known;
  }

  onResult(result: RunResult): void {
    const seen = this.cases.get(result.case) ?? { runs: 0, causes: new Map(), cutShort: false };
    this.cases.set(result.case, seen);
    seen.runs++;
    seen.cutShort ||= isCutShort(result.search);
    for (const { failure } of byFailure(result))
      if (failure.cause) seen.causes.set(causeKey(failure.cause), failure.cause);
  }

  onEnd(summary: RunSummary): void {
    if (summary.stopped) return;
    for (const [name, { runs, causes, cutShort }] of this.cases) {
      // A search that a limit has cut short says nothing of a bug that it did not meet.
      if (cutShort) continue;
      for (const message of this.known.missing(name, [...causes.values()]))
        addNote(summary, "warnings", { message, runs, cases: [name] });
    }
  }
}

function entryText(caseName: string, cause: Cause, { message, window }: ReportedFailure): string {
  const comments = [message.split("\n")[0], ...(window ? [describeWindow(window)] : [])];
  const valueText = (value: unknown): string =>
    Array.isArray(value) && value !== cause.needs
      ? `[\n${value.map((item) => `  ${tomlValue(item)},\n`).join("")}]`
      : tomlValue(value);
  const fields = Object.entries({ note: "", case: caseName, ...cause }).filter(([, value]) => value !== undefined);
  return [
    ...comments.map((text) => `# ${text.replace(/\p{Cc}/gu, " ")}`),
    "[[bugs]]",
    ...fields.map(([key, value]) => `${key} = ${valueText(value)}`),
  ].join("\n");
}

/** Adds the bugs that fail a run to the end of a file. What the file holds already is left as it is. */
export class KnownBugsWriter implements Reporter {
  private readonly file: string;
  private readonly tell: (line: string) => void;
  private readonly before: KnownBugs | undefined;
  private readonly added = new Map<string, string>();
  private withoutCause = 0;

  constructor(file: string, tell: (line: string) => void) {
    this.file = file;
    this.tell = tell;
    this.before = isFile(file) ? new KnownBugs(file) : undefined;
  }

  onResult(result: RunResult): void {
    for (const { status, failure } of byFailure(result)) {
      const { cause } = failure;
      if (status === "passed") continue;
      if (cause === undefined) this.withoutCause++;
      else if (this.before?.noteOf(result.case, cause) === undefined && !this.added.has(keyOf(result.case, cause)))
        this.added.set(keyOf(result.case, cause), entryText(result.case, cause, failure));
    }
  }

  onEnd(): void {
    const { file, added, withoutCause } = this;
    const old = isFile(file) ? readText(file) : undefined;
    if (added.size > 0 || old === undefined)
      writeAtomically(file, `${[(old ?? HEAD).trimEnd(), ...added.values()].join("\n\n")}\n`);
    this.tell(`Added ${count(added.size, "bug")} to ${file}.`);
    if (withoutCause > 0)
      this.tell(`Left out ${count(withoutCause, "failure")} whose cause could not be examined, such as a hang.`);
  }
}
