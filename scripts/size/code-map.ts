import { basename } from "node:path";
import { InputError } from "../../io/input-error.ts";
import { unknownName } from "../../io/suggest.ts";
import type { Tile, Treemap } from "../draw/treemap.ts";
import { BYTES } from "../draw/units.ts";
import type { Grouped } from "../table/query.ts";
import { magnitude } from "../table/values.ts";
import type { CallNode } from "./call-graph.ts";

/** A treemap of the first field. Where the rows are functions, each tile knows the tiles that it calls. */
export function codeMap({ by, fields, groups }: Grouped, graph: CallNode[], title?: string, focus?: string): Treemap {
  const tiles = groups.map(({ keys, values }): Tile => ({ path: keys, value: magnitude(values[0] ?? 0) }));
  const [file, name] = [by.indexOf("file"), by.indexOf("function")];
  const byName = new Map<string, number[]>();
  tiles.forEach(({ path }, index) => {
    byName.set(path[name], [...(byName.get(path[name]) ?? []), index]);
  });
  // The compiler and the debug information may spell a path differently, so the path is used only between functions of one name.
  function tileOf(node: CallNode): number | undefined {
    const named = byName.get(node.name) ?? [];
    return named.length === 1
      ? named[0]
      : named.find((tile) => basename(tiles[tile].path[file] ?? "") === basename(node.file));
  }
  for (const node of graph) {
    const tile = tiles[tileOf(node) ?? -1];
    if (tile)
      tile.callees = [...new Set([...(tile.callees ?? []), ...node.callees.flatMap((each) => tileOf(each) ?? [])])];
  }
  const map = { title: title ?? fields[0], tiles, ...BYTES };
  if (focus === undefined) return map;
  if (name < 0) throw new InputError("--focus needs rows that are functions");
  const [index] = byName.get(focus) ?? [];
  if (index === undefined) throw new InputError(unknownName("function", focus, byName.keys()));
  return { ...map, focus: index };
}
