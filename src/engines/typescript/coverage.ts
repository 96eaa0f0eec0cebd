// Coverage of TypeScript: calls that count are put into the bundle, and its source map says whose lines they count.
import { decode, encode } from "@jridgewell/sourcemap-codec";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { type AnyNode, type Function as FunctionNode, type Node, parse } from "acorn";
import { fullAncestor } from "acorn-walk";
import type { Site } from "../coverage.ts";
import { isNotable, isWord, type Probed, type Probes } from "../probes.ts";
import { COUNT } from "./coverage-counter.ts";
import type { TypeScriptProgram } from "./program.ts";

/** In the bundle: a line from 1, a column from 0. */
interface Position {
  line: number;
  column: number;
}

interface Insertion extends Position {
  text: string;
  /** Orders insertions at one place, so that they nest as their nodes do. */
  rank: number;
}

const UNCOUNTED = /^(Block|Empty)Statement$|^(Function|Class|Import|Export\w+)Declaration$/;
const COMPARISON = /^([=!]==?|[<>]=?)$/;
const LOOP = /^(While|DoWhile|For)Statement$/;

const startOf = (node: Node): Position => node.loc?.start as Position;
const endOf = (node: Node): Position => node.loc?.end as Position;
const isFunction = (node: AnyNode): node is AnyNode & FunctionNode => node.type.includes("Function");

/** esbuild passes `E || {}` to the function that it makes of an enum or a namespace. */
const isEnumArgument = (node: AnyNode, parent: AnyNode): boolean =>
  parent.type === "CallExpression" &&
  parent.callee.type === "ArrowFunctionExpression" &&
  parent.arguments[0] === node &&
  node.type === "LogicalExpression" &&
  node.left.type === "Identifier";

/** esbuild makes variables of classes, and of the imports of modules that are loaded once. */
function isDeclaration(node: AnyNode): boolean {
  const value = node.type === "VariableDeclaration" ? node.declarations[0].init : undefined;
  if (value?.type === "CallExpression") return /^__toESM$|^require_/.test(nameOf(value.callee) ?? "");
  return UNCOUNTED.test(node.type) || value?.type === "ClassExpression";
}

function nameOf(node: AnyNode | null | undefined): string | undefined {
  if (node?.type === "Identifier") return node.name;
  return node?.type === "PrivateIdentifier" ? `#${node.name}` : undefined;
}

/** The last of `path` is a function or a class. */
function declaredName(path: AnyNode[]): string | undefined {
  const [node, parent] = [path[path.length - 1], path[path.length - 2]];
  if (parent.type === "VariableDeclarator") return nameOf(parent.id);
  if (parent.type === "Property") return nameOf(parent.key);
  if (parent.type !== "MethodDefinition" && parent.type !== "PropertyDefinition")
    return "id" in node ? nameOf(node.id) : undefined;
  return [declaredName(path.slice(0, -3)), nameOf(parent.key)].filter(Boolean).join(".");
}

class Instrumenter {
  readonly sites: Site[] = [];
  readonly insertions: Insertion[] = [];
  /** These two are for probes, which count no lines. */
  readonly constants: { value: number | string; at: Omit<Site, "kind"> }[] = [];
  compareCount = 0;
  private readonly probes: boolean;
  private readonly map: TraceMap;
  private readonly isCounted: (file: string) => boolean;
  /** From the program down to the node that is being visited. */
  private path: AnyNode[] = [];

  constructor(map: TraceMap, isCounted: (file: string) => boolean, probes: boolean) {
    this.probes = probes;
    this.map = map;
    this.isCounted = isCounted;
  }

  visit(node: AnyNode, path: AnyNode[]): void {
    this.path = path;
    const parent = path[path.length - 2];
    if (parent === undefined || this.origin(node) === undefined) return;
    if (this.probes) this.probe(node, parent);
    else if (/Statement$|Declaration$/.test(node.type)) this.countStatement(node, parent);
    if (isFunction(node)) this.countFunction(node);
    else if (node.type === "IfStatement" || node.type === "ConditionalExpression") this.countTest(node.test);
    else if (LOOP.test(node.type) && "test" in node && node.test) this.countTest(node.test);
    else if (node.type === "LogicalExpression" && !isEnumArgument(node, parent))
      this.countTest(node.left, node.operator === "??");
    else if (node.type === "SwitchStatement") {
      // A case that is fallen into counts as taken, and cases that share their statements are one way.
      const ways = node.cases.flatMap(({ consequent }) => consequent.slice(0, 1));
      for (const [way, first] of ways.entries()) this.wrap(first, `${this.call("branch", node, way)};`, "", -0.5);
    }
  }

  private origin(node: Node): { file: string; line: number } | undefined {
    const { source, line } = originalPositionFor(this.map, startOf(node));
    return source !== null && this.isCounted(source) ? { file: source, line } : undefined;
  }

  /** A magic number often has a name, so every constant is taken, wherever it stands. */
  private probe(node: AnyNode, parent: AnyNode): void {
    if (node.type === "BinaryExpression" && COMPARISON.test(node.operator)) {
      const site = this.compareCount++;
      this.wrap(node.left, ` ${COUNT}.left(${site},(`, "))", 0.5);
      this.wrap(node.right, ` ${COUNT}.right(${site},(`, "))", 0.5);
    }
    if (node.type !== "Literal" || !/^(BinaryExpression|SwitchCase|VariableDeclarator)$/.test(parent.type)) return;
    const { value } = node;
    if (typeof value === "number" ? isNotable(value) : typeof value === "string" && isWord(value))
      this.constants.push({ value: value as number | string, at: this.placeOf(node) });
  }

  private add(kind: Site["kind"], node: Node, way?: number): number {
    return this.sites.push({ kind, ...this.placeOf(node), way }) - 1;
  }

  private placeOf(node: Node): Omit<Site, "kind"> {
    const { path } = this;
    const at = this.origin(node) ?? (this.origin(path[path.length - 1]) as { file: string; line: number });
    // A callback with no name is part of the function that holds it.
    const index = path.findLastIndex((outer, i) => isFunction(outer) && declaredName(path.slice(0, i + 1)));
    const name = index === -1 ? "(top level)" : (declaredName(path.slice(0, index + 1)) as string);
    const functionLine = (index === -1 ? undefined : this.origin(path[index])?.line) ?? 0;
    return { ...at, function: name, functionLine };
  }

  private call(kind: Site["kind"], node: Node, way?: number): string {
    return `${COUNT}(${this.add(kind, node, way)})`;
  }

  /** `inward` is how much deeper than the visited node the text belongs. */
  private wrap(node: Node, before: string, after: string, inward = 0): void {
    const rank = this.path.length + inward;
    this.insertions.push({ ...startOf(node), text: before, rank }, { ...endOf(node), text: after, rank: -rank });
  }

  private countStatement(node: AnyNode, parent: AnyNode): void {
    const isHead = /^For/.test(parent.type) && "body" in parent && parent.body !== node;
    const isDirective = "directive" in node && node.directive !== undefined;
    if (isDeclaration(node) || isHead || isDirective || parent.type === "LabeledStatement") return;
    const inList = /^(Program|BlockStatement|StaticBlock|SwitchCase)$/.test(parent.type);
    this.wrap(node, `${inList ? "" : "{"}${this.call("line", node)};`, inList ? "" : "}");
  }

  private countFunction({ body }: FunctionNode): void {
    const self = this.path[this.path.length - 1];
    const calls = body.type === "BlockStatement" ? [] : [this.call("line", body)];
    if (declaredName(this.path)) calls.push(this.call("function", self));
    if (body.type !== "BlockStatement") this.wrap(body, `(${calls.join()},`, ")", 0.5);
    else if (calls.length > 0) {
      const { line, column } = startOf(body);
      this.insertions.push({ line, column: column + 1, text: `${calls[0]};`, rank: 0 });
    }
  }

  private countTest(test: AnyNode, nullish = false): void {
    if (test.type === "Literal") return;
    const first = this.add("branch", test, 0);
    this.add("branch", test, 1);
    this.wrap(test, ` ${COUNT}.${nullish ? "present" : "test"}(${first},(`, "))", 0.5);
  }
}

/** Makes the insertions, which add no line, and moves the columns of the source map to match. */
function insert(code: string, mappings: string, insertions: Insertion[]): { code: string; mappings: string } {
  const [lines, segments] = [code.split("\n"), decode(mappings)];
  for (const { line, column, text } of insertions.sort((a, b) => b.column - a.column || b.rank - a.rank)) {
    lines[line - 1] = lines[line - 1].slice(0, column) + text + lines[line - 1].slice(column);
    for (const segment of segments[line - 1] ?? []) if (segment[0] >= column) segment[0] += text.length;
  }
  return { code: lines.join("\n"), mappings: encode(segments) };
}

/** The modules that the suite imports are counted, but for packages. The suite's own code is not. */
function instrument(program: TypeScriptProgram, probes: boolean): [TypeScriptProgram, Instrumenter] {
  const map = JSON.parse(program.sourceMap);
  const isCounted = (file: string): boolean =>
    program.inputs.includes(file) && !/[\\/]node_modules[\\/]|\.(json|toml)$/.test(file);
  const instrumenter = new Instrumenter(new TraceMap(map), isCounted, probes);
  const tree = parse(program.code, { ecmaVersion: "latest", sourceType: "module", locations: true });
  fullAncestor(tree, (node, _, path) => instrumenter.visit(node, path));
  const { code, mappings } = insert(program.code, map.mappings, instrumenter.insertions);
  return [{ ...program, code, sourceMap: JSON.stringify({ ...map, mappings }) }, instrumenter];
}

export function withCounters(given: TypeScriptProgram, suiteFiles: readonly string[]): TypeScriptProgram {
  const inputs = given.inputs.filter((file) => !suiteFiles.includes(file));
  const [program, { sites }] = instrument({ ...given, inputs }, false);
  return { ...program, inputs: given.inputs, coverage: { sites, counts: new Float64Array(sites.length) } };
}

export function withProbes(given: TypeScriptProgram): Probed<TypeScriptProgram> {
  const [program, { sites, constants, compareCount }] = instrument(given, true);
  const keyOf = (site: Omit<Site, "kind">): string => `${site.file}:${site.functionLine}:${site.function}`;
  const entries = [...sites.entries()].filter(([, { kind }]) => kind === "function");
  const entryOf = new Map(entries.map(([edge, site]) => [keyOf(site), edge]));
  const probes: Probes = {
    edgeCount: sites.length,
    compareCount,
    places: sites.map(({ file, line, function: name }) => ({ name, file, line })),
    constants: constants.map(({ value, at }) => [entryOf.get(keyOf(at)) ?? -1, value]),
  };
  const functions = entries.map(([edge, { file, ...site }]) => ({
    name: site.function,
    file,
    line: site.functionLine,
    edges: [edge],
  }));
  return { program: { ...program, probes }, functions };
}
