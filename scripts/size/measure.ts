import { InputError } from "../../io/input-error.ts";
import { globMatcher } from "../table/filter.ts";
import type { ResultTable } from "../table/source.ts";
import { compareText } from "../table/values.ts";
import type { Annotate, Detail } from "../table/view.ts";
import { type Binutils, displayPath, isBuiltin, isInside } from "./binutils.ts";
import { type CallNode, readCallGraph, stackDepths } from "./call-graph.ts";
import { findContexts, reachedDetails } from "./context.ts";
import { projectFolders, readUnits } from "./dwarf.ts";
import { findStructs, memberDetails } from "./structs.ts";
import { readSymbols, stableName } from "./symbols.ts";
import { alignmentOf, sizeOf } from "./types.ts";

/** The columns of each kind of measurement. The names are those of littlefs's scripts, so CSV files pass both ways. */
export const SIZE_COLUMNS = {
  code: ["file", "function", "code_size"],
  data: ["file", "function", "data_size"],
  stack: ["file", "function", "stack_frame", "stack_limit"],
  structs: ["file", "struct", "struct_size", "struct_align"],
  ctx: ["file", "function", "ctx_size"],
};
export type SizeKind = keyof typeof SIZE_COLUMNS;

export interface SizeOptions {
  tools: Binutils;
  /** Globs of the source files to keep. */
  sources?: string[];
  /** Keep the compiler's own symbols and the structs of system headers. */
  everything?: boolean;
  /** Keep structs that are defined outside headers. */
  internal?: boolean;
  /** Levels of callees, members or pointers to list under each row. */
  depth: number;
  /** Under each function, list only its deepest chain of calls. */
  hot?: boolean;
}

export interface Measurement {
  table: ResultTable;
  annotate: Annotate;
}

interface Item {
  file: string;
  name: string;
  values: number[];
  note?: string;
  details?(): Detail[];
}

function stackItems(paths: string[], { depth, hot }: SizeOptions): Item[] {
  const nodes = readCallGraph(paths);
  const depths = stackDepths(nodes);
  const limitOf = (node: CallNode): number => depths.get(node)?.limit ?? 0;
  const noteOf = (node: CallNode): string =>
    [depths.get(node)?.cause, node.indirect && "calls through a pointer"].filter(Boolean).join(", ");
  const deepestFirst = (node: CallNode): CallNode[] => node.callees.toSorted((a, b) => limitOf(b) - limitOf(a) || 0);
  const detail = (node: CallNode, note: string): Detail => ({
    label: node.name,
    values: { stack_frame: node.frame, stack_limit: limitOf(node) },
    note,
  });

  function chain(start: CallNode): Detail[] {
    const path = [start];
    const details: Detail[] = [];
    for (let [next] = deepestFirst(start); next && details.length < (depth || Infinity); [next] = deepestFirst(next)) {
      details.push(detail(next, path.includes(next) ? "recursion" : noteOf(next)));
      if (path.includes(next)) break;
      path.push(next);
    }
    return details;
  }

  // A function's callees are listed once per tree, since a full tree grows exponentially.
  function tree(path: CallNode[], listed: Set<CallNode>): Detail[] {
    return deepestFirst(path[path.length - 1]).map((callee) => {
      if (path.includes(callee)) return detail(callee, "recursion");
      if (path.length >= depth || callee.callees.length === 0) return detail(callee, noteOf(callee));
      if (listed.has(callee)) return detail(callee, "see above");
      listed.add(callee);
      return { ...detail(callee, noteOf(callee)), children: tree([...path, callee], listed) };
    });
  }

  return nodes.map((node) => ({
    file: node.file,
    name: node.name,
    values: [node.frame, limitOf(node)],
    note: noteOf(node),
    details: () => (hot ? chain(node) : depth > 0 ? tree([node], new Set()) : []),
  }));
}

function structItems(paths: string[], { tools, sources, everything, internal, depth }: SizeOptions): Item[] {
  const units = readUnits(paths, tools);
  const folders = projectFolders(units);
  return findStructs(units)
    .filter((struct) => !struct.internal || internal || everything)
    .filter(({ file }) => everything || sources || folders.some((folder) => isInside(folder, file)))
    .map(({ file, name, type }) => ({
      file: displayPath(file),
      name,
      values: [sizeOf(type), alignmentOf(type)],
      details: () => memberDetails(type, depth),
    }));
}

function findItems(kind: SizeKind, paths: string[], options: SizeOptions): Item[] {
  if (kind === "stack") return stackItems(paths, options);
  if (kind === "structs") return structItems(paths, options);
  if (kind === "ctx") {
    return findContexts(readUnits(paths, options.tools)).map(({ file, name, size, parameters }) => ({
      file: displayPath(file),
      name,
      values: [size],
      details: () => reachedDetails(parameters, options.depth),
    }));
  }
  return readSymbols(paths, options.tools)
    .filter((symbol) => (kind === "code" ? symbol.inFlash : symbol.inRam))
    .map(({ file, name, size }) => ({ file, name: stableName(name), values: [size] }));
}

export function measureSizes(kind: SizeKind, paths: string[], options: SizeOptions): Measurement {
  const wanted = globMatcher(options.sources?.map((source) => displayPath(source)) ?? ["*"]);
  const all = findItems(kind, paths, options).filter(({ name }) => options.everything || !isBuiltin(name));
  const items = all
    .filter(({ file }) => wanted(file))
    .sort((a, b) => compareText(a.file, b.file) || compareText(a.name, b.name));
  if (items.length === 0 && all.length > 0) {
    const files = [...new Set(all.map(({ file }) => file))].slice(0, 8).join(", ");
    throw new InputError(`-F fits none of the source files, such as ${files}`);
  }
  const columns = SIZE_COLUMNS[kind];
  const byName = new Map<string, Item[]>();
  for (const item of items) byName.set(item.name, [...(byName.get(item.name) ?? []), item]);
  return {
    table: { columns, rows: items.map(({ file, name, values }) => [file, name, ...values]) },
    annotate(keys) {
      const merged = byName.get(keys[columns[1]])?.filter(({ file }) => file === (keys.file ?? file)) ?? [];
      // If several clones of a function share a row, its details come from the clone that sets its last column.
      const [item] = merged.toSorted((a, b) => (b.values.at(-1) ?? 0) - (a.values.at(-1) ?? 0) || 0);
      return item && { note: item.note, children: item.details?.() };
    },
  };
}
