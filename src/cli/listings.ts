// What `brownout list` can show. Each listing is a table, or a stream of lines.
import { formatDefines, printable } from "../../reports/wording.ts";
import { describeValue, IMPLICIT_DEFINES } from "../../runner/plan/defines.ts";
import { estimateEntries, type PlanEntry } from "../../runner/plan/plan.ts";
import { SCHEDULE_HELP } from "../../runner/plan/schedule.ts";
import { withCuts } from "../../runner/test-id.ts";
import { buildForPlan } from "../run/build-suites.ts";
import type { RunOptions } from "../run/options.ts";
import { planOf } from "../run/run-prepared.ts";
import { type SelectedCase, select } from "../run/select.ts";
import { loadGeometries, shippedGeometries } from "../suite/geometry-file.ts";
import type { Listing } from "./list-options.ts";

const VALUES_SHOWN = 64;

function table(rows: (string | number)[][]): string[] {
  const widths = rows[0]?.map((_, i) => rows.reduce((most, row) => Math.max(most, String(row[i]).length), 0));
  return rows.map((row) =>
    row
      .map((cell, i) => String(cell).padEnd(widths[i]))
      .join("  ")
      .trimEnd(),
  );
}

async function plan(options: RunOptions): Promise<{ selections: SelectedCase[]; entries: Iterable<PlanEntry> }> {
  const selected = select(options);
  for (const selection of selected.selections) estimateEntries(selection, selected.planOptions);
  await buildForPlan(selected, options);
  return { selections: selected.selections, entries: planOf(selected, options) };
}

/** Counts cases and runs, in the groups that `nameOf` puts them in. */
async function counts(
  options: RunOptions,
  heading: string,
  nameOf: (selection: SelectedCase) => string,
): Promise<string[]> {
  const { selections, entries } = await plan(options);
  const tallies = new Map(
    selections.map((selection) => [selection as PlanEntry["selection"], { runs: 0, skipped: 0 }]),
  );
  for (const { selection, skipped } of entries)
    (tallies.get(selection) as Record<string, number>)[skipped ? "skipped" : "runs"]++;
  const groups = new Map<string, SelectedCase[]>();
  for (const selection of selections)
    groups.set(nameOf(selection), [...(groups.get(nameOf(selection)) ?? []), selection]);
  const rows = [...groups].map(([name, members]) => [
    name,
    new Set(members.map(({ suite }) => suite)).size,
    members.length,
    members.filter(({ testCase }) => testCase.reentrant).length,
    ...(["runs", "skipped"] as const).map((key) =>
      members.reduce((sum, member) => sum + (tallies.get(member)?.[key] ?? 0), 0),
    ),
  ]);
  const hidden = { "": [], suite: [1], case: [1, 2] }[heading] as number[];
  const all = [[heading, "suites", "cases", "reentrant", "runs", "skipped"], ...rows];
  return table(all.map((row) => row.filter((_, i) => !hidden.includes(i))));
}

async function defineValues(options: RunOptions, explicitOnly: boolean): Promise<string[]> {
  const values = new Map<string, Set<bigint>>();
  for (const { job, selection, skipped } of (await plan(options)).entries) {
    for (const slot of skipped ? [] : explicitOnly ? job.explicit : job.values.keys()) {
      const name = selection.suite.table.names[slot];
      const seen = values.get(name) ?? new Set();
      if (seen.size <= VALUES_SHOWN) values.set(name, seen.add(job.values[slot]));
    }
  }
  return [...values].map(([name, seen]) => {
    const shown = [...seen].map((value, i) => (i < VALUES_SHOWN ? describeValue(name, String(value)) : "..."));
    return `${name}=${shown.join(",")}`;
  });
}

function* ids(entries: Iterable<PlanEntry>): Generator<string> {
  let previous = "";
  for (const { job, skipped, selection } of entries) {
    if (!skipped && job.id !== previous) yield withCuts(job.id, selection.cuts ?? []);
    previous = job.id;
  }
}

function geometries({ geometries: specs }: RunOptions): string[] {
  const rows = (specs?.length ? loadGeometries(specs) : shippedGeometries()).map(
    ({ name, defines, description = "" }) => {
      const { READ_SIZE, PROG_SIZE, ERASE_SIZE = 1n, ERASE_COUNT, ...rest } = defines;
      const others = formatDefines(
        Object.fromEntries(Object.entries(rest).map(([key, value]) => [key, String(value)])),
      );
      const sizes = [
        READ_SIZE ?? PROG_SIZE ?? ERASE_SIZE,
        PROG_SIZE ?? ERASE_SIZE,
        ERASE_SIZE,
        ERASE_COUNT ?? 2n ** 20n / ERASE_SIZE,
      ];
      return [name, ...sizes.map(String), [description, others].filter(Boolean).join("; ")];
    },
  );
  return table([["geometry", "read", "prog", "erase", "count", ""], ...rows]);
}

const LISTINGS: Record<Listing, (options: RunOptions) => Iterable<string> | Promise<Iterable<string>>> = {
  summary: (options) => counts(options, "", () => "TOTAL"),
  suites: (options) => counts(options, "suite", ({ suite }) => suite.name),
  cases: (options) => counts(options, "case", ({ testCase }) => testCase.name),
  ids: async (options) => ids((await plan(options)).entries),
  defines: (options) => defineValues(options, false),
  "permutation-defines": (options) => defineValues(options, true),
  "implicit-defines": () => Object.entries(IMPLICIT_DEFINES).map(([name, value]) => `${name}=${value}`),
  "suite-paths": (options) => table(select(options).suites.map(({ name, file }) => [name, file])),
  "case-paths": (options) =>
    table(select(options).selections.map(({ testCase: { name, place } }) => [name, `${place.file}:${place.line}`])),
  geometries,
  schedules: () => table([["schedule", ""], ...SCHEDULE_HELP]),
};

export async function printListing(listing: Listing, options: RunOptions): Promise<void> {
  let text = "";
  for (const line of await LISTINGS[listing](options)) {
    text += `${printable(line)}\n`;
    if (text.length < 65536) continue;
    const failed = await new Promise((done) => process.stdout.write(text, done));
    if (failed) return;
    text = "";
  }
  process.stdout.write(text);
}
