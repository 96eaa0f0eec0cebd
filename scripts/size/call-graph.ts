import { existsSync } from "node:fs";
import { extname } from "node:path";
import { readText } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { displayPath } from "./binutils.ts";
import { stableName } from "./symbols.ts";

export interface CallNode {
  file: string;
  name: string;
  frame: number;
  /** The frame grows without a bound, by `alloca` or a variable-length array. */
  dynamic: boolean;
  /** It calls through a pointer, where the graph cannot follow. */
  indirect: boolean;
  /** Those that the files define. */
  callees: CallNode[];
}

export const callGraphPath = (object: string): string =>
  `${object.slice(0, object.length - extname(object).length)}.ci`;

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
const NODE = new RegExp(`^node: \\{ title: ${QUOTED} label: ${QUOTED}`);
const EDGE = new RegExp(`^edge: \\{ sourcename: ${QUOTED} targetname: ${QUOTED}`);
const LABEL = /^(.*?)\\n(.*):\d+:\d+\\n(\d+) bytes \((.*?)\)/;
const HOW = "compile with GCC 10 or later and -fcallgraph-info=su";

interface Unit {
  nodes: Map<string, CallNode>;
  edges: [caller: string, callee: string][];
}

function readUnit(file: string): Unit {
  const text = readText(file);
  if (!text.startsWith("graph: {")) throw new InputError(`this is not a call graph; ${HOW}`, { file });
  if (!/\n\}\s*$/.test(text)) throw new InputError("the call graph is cut short", { file });
  const unit: Unit = { nodes: new Map(), edges: [] };
  text.split("\n").forEach((line, index) => {
    const edge = EDGE.exec(line);
    if (edge) unit.edges.push([edge[1], edge[2]]);
    const node = NODE.exec(line);
    // An ellipse is a function that is called here and defined elsewhere.
    if (!node || /shape ?: ellipse \}$/.test(line)) return;
    const label = LABEL.exec(node[2]);
    if (!label) throw new InputError(`${node[1]} has no stack usage; ${HOW}`, { file, line: index + 1 });
    const [, name, source, frame, kind] = label;
    const shared = { dynamic: kind === "dynamic", indirect: false, callees: [] };
    unit.nodes.set(node[1], { file: displayPath(source), name: stableName(name), frame: Number(frame), ...shared });
  });
  return unit;
}

/** Joins GCC's `.ci` files. An object file stands for the `.ci` file beside it. */
export function readCallGraph(paths: string[]): CallNode[] {
  const units = [...new Set(paths.map(callGraphPath))].map((file) => {
    if (!existsSync(file)) throw new InputError(`no such file; ${HOW}`, { file });
    return readUnit(file);
  });
  // Weak and strong definitions look alike here, so a call from outside may reach any of them.
  const everywhere = new Map<string, CallNode[]>();
  for (const [title, node] of units.flatMap(({ nodes }) => [...nodes])) {
    everywhere.set(title, [...(everywhere.get(title) ?? []), node]);
  }
  for (const { nodes, edges } of units) {
    for (const [from, to] of edges) {
      const caller = nodes.get(from);
      if (caller === undefined) continue;
      if (to === "__indirect_call") caller.indirect = true;
      const local = to.includes(":") ? nodes.get(to) : undefined;
      for (const callee of local ? [local] : (everywhere.get(to) ?? [])) {
        if (!caller.callees.includes(callee)) caller.callees.push(callee);
      }
    }
  }
  return units.flatMap(({ nodes }) => [...nodes.values()]);
}

export interface Depth {
  /** The frame with the deepest chain of calls below it. Infinite where that chain has no bound. */
  limit: number;
  /** Why the limit is infinite. */
  cause?: "recursive" | "calls recursion" | "dynamic frame" | "calls a dynamic frame";
}

function reachable(start: CallNode): Set<CallNode> {
  const found = new Set(start.callees);
  for (const node of found) for (const callee of node.callees) found.add(callee);
  return found;
}

export function stackDepths(nodes: CallNode[]): Map<CallNode, Depth> {
  const callers = new Map(nodes.map((node): [CallNode, CallNode[]] => [node, []]));
  for (const node of nodes) for (const callee of node.callees) callers.get(callee)?.push(node);
  // A function's limit is known once those of all its callees are. The functions left over are recursive, or call one that is.
  const waiting = new Map(nodes.map((node) => [node, node.callees.length]));
  const ready = nodes.filter((node) => node.callees.length === 0);
  const depths = new Map<CallNode, Depth>();
  for (const node of ready) {
    const below = node.callees.reduce((most, callee) => Math.max(most, depths.get(callee)?.limit ?? 0), 0);
    const cause = node.dynamic ? "dynamic frame" : below === Infinity ? "calls a dynamic frame" : undefined;
    depths.set(node, { limit: cause ? Infinity : node.frame + below, cause });
    for (const caller of callers.get(node) ?? []) {
      waiting.set(caller, (waiting.get(caller) ?? 0) - 1);
      if (waiting.get(caller) === 0) ready.push(caller);
    }
  }
  for (const node of nodes.filter((each) => !depths.has(each))) {
    depths.set(node, { limit: Infinity, cause: reachable(node).has(node) ? "recursive" : "calls recursion" });
  }
  return depths;
}
