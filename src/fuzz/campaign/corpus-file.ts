// A corpus that outlasts the run: a file for each case, with one entry on each line, so that two branches merge well.
import { join } from "node:path";
import * as z from "zod";
import { readText, writeAtomically } from "../../../io/files.ts";
import { InputError } from "../../../io/input-error.ts";
import { count } from "../../../reports/wording.ts";
import type { AnyModel } from "../../models/model.ts";
import { displayPath, isFile } from "../../suite/paths.ts";
import type { CorpusEntry, Discovery } from "../tasks/task.ts";

const FORMAT_VERSION = 1;
const NUMBER = z.string().regex(/^-?\d{1,20}$/, "expected a whole number, in quotes");
const CUTS = z.array(z.strictObject({ at: z.int().min(0), variant: z.string().regex(/^\d+$/).optional() }));
const LINE = z.strictObject({
  version: z.literal(FORMAT_VERSION, `expected ${FORMAT_VERSION}; a newer Brownout may have written this`),
  seed: z.int().min(0),
  defines: z.record(z.string(), NUMBER),
  mountCuts: CUTS.optional(),
  steps: z.array(z.looseObject({ op: z.string(), "@cuts": CUTS.optional() })),
});

function lineOf({ seed, defines, mountCuts, steps }: CorpusEntry): string {
  const some = <Item>(items: Item[]): Item[] | undefined => (items.length > 0 ? items : undefined);
  const flat = steps.map(({ operation, cuts }) => ({ ...operation, "@cuts": some(cuts) }));
  return JSON.stringify({ version: FORMAT_VERSION, seed, defines, mountCuts: some(mountCuts), steps: flat });
}

/** Returns the entry, or what is wrong with the line. */
function entryOf(line: string, model: AnyModel): CorpusEntry | string {
  let json: unknown;
  try {
    json = JSON.parse(line);
  } catch {
    return "the line is not JSON";
  }
  const { data, error } = LINE.safeParse(json);
  if (error) return [error.issues[0].path.join("."), error.issues[0].message].filter(Boolean).join(": ");
  const steps = data.steps.map(({ "@cuts": cuts = [], ...operation }) => ({ operation, cuts }));
  for (const [index, { operation }] of steps.entries()) {
    const reason = model.reject?.(operation);
    if (reason !== undefined) return `step ${index + 1}: ${reason}`;
  }
  return { base: 0, seed: data.seed, defines: data.defines, mountCuts: data.mountCuts ?? [], steps };
}

export class CorpusFile {
  /** The first workloads of the run replay these. */
  readonly entries: CorpusEntry[];
  private readonly file: string;
  private readonly minimises: boolean;

  /** With `minimises`, the entries that reach nothing beyond the shorter ones are dropped, and none is added. */
  constructor(folder: string, caseName: string, model: AnyModel, minimises: boolean) {
    this.file = displayPath(join(folder, `${caseName.replace(/[^\w-]+/g, "_")}.jsonl`));
    this.minimises = minimises;
    const lines = isFile(this.file) ? readText(this.file).split(/\r\n?|\n/) : [];
    this.entries = lines.flatMap((line, index) => {
      const entry = line.trim() === "" ? [] : entryOf(line, model);
      if (typeof entry === "string")
        throw new InputError(`not an entry of a corpus: ${entry}`, { file: this.file, line: index + 1 });
      return entry;
    });
    if (minimises && this.entries.length === 0)
      throw new InputError("there is no corpus to minimise", { file: this.file });
    if (minimises) this.entries.sort((a, b) => a.steps.length - b.steps.length);
  }

  /** Of the workloads that `ran`, the first were `replayed` entries. Returns what it did, in words. */
  update(discoveries: readonly Discovery[], replayed: number, ran: number): string {
    const { entries, file } = this;
    const useful = new Set(discoveries.map(({ workload }) => workload));
    const kept = entries.filter((_, index) => !this.minimises || index >= ran || useful.has(index));
    const added = discoveries.flatMap(({ entry, workload = 0 }) => (entry && workload >= replayed ? entry : []));
    const lines = [...new Set([...kept, ...added].map(lineOf))];
    writeAtomically(file, lines.map((line) => `${line}\n`).join(""));
    return `${file} has ${count(lines.length, "workload")}; it had ${entries.length.toLocaleString("en")}`;
  }
}
