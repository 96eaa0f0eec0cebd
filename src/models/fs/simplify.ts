import { simplerPayloads } from "../payload.ts";
import { smallerNumbers } from "../random.ts";
import type { FsOperation } from "./operations.ts";
import { nameOf, parentOf } from "./state.ts";

function pathsOf(operation: FsOperation): string[] {
  if (!("path" in operation)) return [];
  return operation.op === "rename" ? [operation.path, operation.to] : [operation.path];
}

function withPaths(operations: readonly FsOperation[], change: (path: string) => string): FsOperation[] {
  return operations.map((operation) => {
    if (operation.op === "rename") return { ...operation, path: change(operation.path), to: change(operation.to) };
    return "path" in operation ? { ...operation, path: change(operation.path) } : operation;
  });
}

/** Shorter names and shallower paths, each changed throughout, for those that this operation is the first to use. */
function* simplerPaths(operations: readonly FsOperation[], index: number): Generator<FsOperation[]> {
  const earlier = new Set(operations.slice(0, index).flatMap(pathsOf));
  const names = new Set(operations.flatMap(pathsOf).flatMap((path) => path.split("/")));
  const letter = [..."abcdefghijklmnopqrstuvwxyz"].find((unused) => !names.has(unused));
  for (const path of pathsOf(operations[index]).filter((each) => !earlier.has(each) && each !== "/")) {
    const name = nameOf(path);
    const moveTo = (target: string, from = path): FsOperation[] =>
      withPaths(operations, (each) => (`${each}/`.startsWith(`${from}/`) ? target + each.slice(from.length) : each));
    if (parentOf(path) !== "/") yield moveTo(`/${letter ?? name}`);
    if (operations[index].op === "mkdir")
      yield withPaths(operations, (each) =>
        each.startsWith(`${path}/`) ? path.slice(0, -name.length - 1) + each.slice(path.length) : each,
      );
    const shorter = [letter, ...smallerNumbers(name.length, 2).map((size) => name[0].padEnd(size, "x"))];
    for (const other of name.length > 1 ? shorter : []) {
      if (other === undefined || names.has(other)) continue;
      yield withPaths(operations, (each) =>
        each
          .split("/")
          .map((part) => (part === name ? other : part))
          .join("/"),
      );
    }
  }
}

function* simplerOperation(operation: FsOperation): Generator<FsOperation> {
  if (operation.op === "appendFile") yield { ...operation, op: "writeFile" };
  if (operation.op === "mkdir") yield { op: "writeFile", path: operation.path, size: 0, seed: 1 };
  if (operation.op === "open" && operation.mode !== "c+" && operation.mode !== "r") yield { ...operation, mode: "c+" };
  if ("seed" in operation) yield* simplerPayloads(operation, operation.op === "write" ? 1 : 0);
  else if ("size" in operation) for (const size of smallerNumbers(operation.size)) yield { ...operation, size };
  else if (operation.op === "readdir")
    for (const count of smallerNumbers(operation.count, 1)) yield { ...operation, count };
  else if (operation.op === "seek") {
    if (operation.whence) yield { op: "seek", file: operation.file, offset: 0 };
    for (const offset of smallerNumbers(operation.offset)) yield { ...operation, offset };
  }
}

/** Two neighbours as one. */
function* merged(operations: readonly FsOperation[], index: number): Generator<FsOperation[]> {
  const [first, second] = [operations[index], operations[index + 1]];
  if (second === undefined || !("size" in first) || !("size" in second) || first.op === "setattr") return;
  const sameTarget =
    "file" in first ? "file" in second && first.file === second.file : pathsOf(second)[0] === first.path;
  const adds = second.op === "appendFile" || (first.op === second.op && (first.op === "write" || first.op === "read"));
  if (sameTarget && adds) yield operations.toSpliced(index, 2, { ...first, size: first.size + second.size });
}

export function* simplerFs(operations: readonly FsOperation[], index: number): Generator<FsOperation[]> {
  yield* merged(operations, index);
  yield* simplerPaths(operations, index);
  for (const simpler of simplerOperation(operations[index])) yield operations.with(index, simpler);
}
