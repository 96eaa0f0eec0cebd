// Draws an operation that is likely to do something in the state at hand.
import type { Arbitrary } from "fast-check";
import { drawPayload } from "../payload.ts";
import { drawn, type RandomSource, sizeNear } from "../random.ts";
import { Open } from "./adapter.ts";
import type { FsMix } from "./mix.ts";
import { ATTRIBUTE_TYPES, type FsKind, type FsOperation, WHENCES } from "./operations.ts";
import { childOf, childrenOf, type FsState, isDirectory, nameOf, type OpenFile, parentOf } from "./state.ts";

const DIRECTORIES_MAX = 2;
const indicesOf = (handles: readonly unknown[]): number[] => [...handles.keys()].filter((index) => handles[index]);
const freeIndex = (handles: readonly unknown[]): number => [...handles, undefined].findIndex((handle) => !handle);

function depthOf(path: string): number {
  let depth = 0;
  for (let at = path === "/" ? -1 : 0; at !== -1; at = path.indexOf("/", at + 1)) depth++;
  return depth;
}

class OperationGenerator {
  private readonly random: RandomSource;
  private readonly state: FsState;
  private readonly mix: FsMix;
  private readonly previous: FsOperation | undefined;

  constructor(random: RandomSource, state: FsState, mix: FsMix, previous: FsOperation | undefined) {
    this.random = random;
    this.state = state;
    this.mix = mix;
    this.previous = previous;
  }

  draw(): FsOperation {
    const { random, state, mix } = this;
    const files = indicesOf(state.files);
    // The way on from a full disk that every store supports.
    if (state.wasFull && random.percent(15))
      return files.length > 0 ? { op: "close", file: files[0] } : { op: "remount" };
    // A seek shows nothing until its handle is used.
    if (this.previous?.op === "seek" && files.includes(this.previous.file) && random.percent(60)) {
      const use = random.weighted(mix.weights.filter(([kind]) => kind === "read" || kind === "write"));
      if (use !== undefined) return this.onFile(use, [this.previous.file]) as FsOperation;
    }
    const kind = random.weighted(mix.weights) ?? "writeFile";
    return this.onFile(kind, files) ?? this.onDirectory(kind) ?? this.onPath(kind);
  }

  private existing(wanted: (path: string) => boolean): string | undefined {
    const paths = [...this.state.entries.keys()].filter(wanted);
    return paths.length === 0 ? undefined : this.random.pick(paths);
  }

  /** A name in a directory that exists, or now and then anywhere. */
  private place(): string {
    const { random, mix, state } = this;
    const anyPath = random.percent(mix.anyPathPercent);
    const fits = (path: string): boolean =>
      depthOf(path) < mix.depthMax && (anyPath || isDirectory(state.entries.get(path)));
    const path = childOf(this.existing(fits) ?? "/", random.pick(mix.names));
    return anyPath && random.percent(30) ? childOf(path, random.pick(mix.names)) : path;
  }

  /** Tries a few places for one that is as wanted. */
  private placeWhere(wanted: (path: string) => boolean): string {
    let path = this.place();
    const anyPath = this.random.percent(this.mix.anyPathPercent);
    for (let tries = 0; tries < 4 && !anyPath && !wanted(path); tries++) path = this.place();
    return path;
  }

  private existingPath(): string {
    const { random, state } = this;
    if (random.percent(this.mix.anyPathPercent)) return this.place();
    const open = state.directories.find((directory) => directory?.path !== undefined);
    if (open?.path !== undefined && random.percent(60)) {
      // Most stores list in some order of names, so these are near where the listing stands.
      const near = childrenOf(state, open.path).sort()[open.asked - open.changed.size - random.between(0, 1)];
      if (near !== undefined) return near;
    }
    return this.existing((path) => path !== "/") ?? this.place();
  }

  /** An offset in a file, most often at a boundary or within a cache of one. */
  private offset(file: OpenFile, most: number): number {
    const { random, mix } = this;
    const offset = sizeNear(random, [...mix.boundaries, file.data.length, file.position], most);
    return random.percent(20) ? Math.max(offset - random.between(0, mix.cacheSize), 0) : offset;
  }

  /** Near the same place in another block, which a cache that is careless of blocks takes for this one. */
  private alias({ position, data }: OpenFile): number {
    const { random, mix } = this;
    const target = position + random.pick([1, 1, 1, -1, 2]) * mix.blockEnds[0] - random.between(0, mix.cacheSize);
    return Math.min(Math.max(target, 0), data.length);
  }

  /** How far to go from an offset: often just to a boundary. */
  private span(from: number, most: number): number {
    const { random, mix } = this;
    const ends = (random.percent(60) ? mix.blockEnds : mix.boundaries).filter(
      (end) => end > from && end - from <= most,
    );
    if (ends.length === 0 || random.percent(45)) return Math.max(sizeNear(random, mix.boundaries, most), 1);
    return Math.max(
      (random.percent(60) ? Math.min(...ends) : random.pick(ends)) - from + random.pick([0, 0, 0, 0, -1, 1]),
      1,
    );
  }

  private open(files: number[]): FsOperation {
    const { random, state, mix } = this;
    if (files.length >= mix.filesMax)
      return files.length > 0 ? { op: "close", file: random.pick(files) } : this.onPath("writeFile");
    const mode = random.pick(mix.modes);
    const isFile = (path: string): boolean => state.entries.get(path)?.data !== undefined;
    const old = mode.startsWith("r") || (mode !== "wx" && random.percent(50)) ? this.existing(isFile) : undefined;
    const path = old ?? this.placeWhere((place) => !isDirectory(state.entries.get(place)));
    return { op: "open", file: freeIndex(state.files), path, mode };
  }

  private onFile(op: FsKind, files: number[]): FsOperation | undefined {
    const { random, state, mix, previous } = this;
    if (op === "open")
      return files.length >= mix.filesMax && random.percent(70) ? this.onFile("write", files) : this.open(files);
    if (op === "remount" && files.length > 0) return { op: "close", file: files[0] };
    if (op !== "read" && op !== "write" && op !== "seek" && op !== "truncate" && op !== "sync" && op !== "close")
      return undefined;
    // There is little to learn from reading until some file has grown.
    const hasData = [...state.entries.values()].some(({ data }) => data?.length);
    if (files.length === 0)
      return hasData || !random.percent(mix.largePercent) ? this.open(files) : this.onPath("writeFile");
    const last = previous && "file" in previous && files.includes(previous.file) ? previous.file : undefined;
    const index = last !== undefined && random.percent(mix.samePercent) ? last : random.pick(files);
    const file = state.files[index] as OpenFile;
    const { length } = file.data;
    const reach = random.percent(85) ? length : Math.max(mix.sizeMax, length);
    if (op === "sync" || op === "close") return { op, file: index };
    if (op === "truncate") return { op, file: index, size: this.offset(file, reach) };
    if (op === "seek") {
      const whence = random.pick([0, 0, 0, 1, 2]);
      const target = random.percent(25) ? this.alias(file) : this.offset(file, reach);
      const offset = target - [0, file.position, length][whence];
      return whence === 0 ? { op, file: index, offset } : { op, file: index, offset, whence: WHENCES[whence] };
    }
    const from = op === "write" && file.flags & Open.append ? length : file.position;
    const exhausted =
      op === "read" ? from >= length && random.percent(85) : from > 2 * mix.sizeMax && random.percent(90);
    if (exhausted) return this.onFile(length === 0 ? "write" : state.can.has("seek") ? "seek" : "close", files);
    const size = this.span(from, op === "read" ? Math.max(length - from + 1, 1) : mix.sizeMax);
    return op === "read"
      ? { op, file: index, size }
      : { op, file: index, ...drawPayload(random, size, mix.fillPercent) };
  }

  private onDirectory(op: FsKind): FsOperation | undefined {
    const { random, state } = this;
    if (op !== "opendir" && op !== "readdir" && op !== "rewinddir" && op !== "seekdir" && op !== "closedir")
      return undefined;
    const open = indicesOf(state.directories);
    if (open.length === 0 || (op === "opendir" && open.length < DIRECTORIES_MAX)) {
      const inside = this.existingPath();
      return {
        op: "opendir",
        directory: freeIndex(state.directories),
        path: random.percent(80) ? parentOf(inside) : inside,
      };
    }
    const directory = random.pick(open);
    const { path, asked = 0 } = state.directories[directory] ?? {};
    const spent = path === undefined || asked > childrenOf(state, path).length + 1;
    if (op === "opendir" || (spent && random.percent(70))) return { op: "closedir", directory };
    return op === "readdir"
      ? { op, directory, count: random.pick([1, 1, 1, 2, 3, state.entries.size]) }
      : { op, directory };
  }

  private rename(): FsOperation {
    const { random, state } = this;
    const path = this.existingPath();
    const kind = isDirectory(state.entries.get(path));
    const over = random.percent(30)
      ? this.existing((other) => other !== "/" && isDirectory(state.entries.get(other)) === kind)
      : undefined;
    const beside = random.percent(25) ? childOf(parentOf(path), random.pick(this.mix.names)) : undefined;
    return { op: "rename", path, to: over ?? beside ?? this.placeWhere((place) => !state.entries.has(place)) };
  }

  /** The same path by a longer way. */
  private detour(path: string): string {
    const { random, state } = this;
    const directory = this.existing((other) => other !== "/" && isDirectory(state.entries.get(other))) ?? "";
    const back = "/..".repeat(depthOf(directory || "/"));
    const ways = ["/.", "/", directory + back, `${directory}/.${back}`];
    return random.percent(50) ? random.pick(ways) + path : `${parentOf(path)}/./${nameOf(path)}`;
  }

  private onPath(op: FsKind): FsOperation {
    const { random, state, mix } = this;
    switch (op) {
      case "mkdir":
        return { op, path: this.placeWhere((path) => !state.entries.has(path)) };
      case "remove": {
        const path = this.existingPath();
        const leaf = random.percent(85) ? this.existing((other) => other.startsWith(`${path}/`)) : undefined;
        return { op, path: leaf ?? path };
      }
      case "rename":
        return this.rename();
      case "stat": {
        const path = random.percent(70) ? this.existingPath() : this.place();
        return { op, path: state.can.dotPaths && random.percent(30) ? this.detour(path) : path };
      }
      case "setattr":
      case "removeattr": {
        const target = { path: random.percent(10) ? "/" : this.existingPath(), type: random.pick(ATTRIBUTE_TYPES) };
        if (op === "removeattr") return { op, ...target };
        return { op, ...target, ...drawPayload(random, random.skewed(0, mix.attributeMax), mix.fillPercent) };
      }
      case "gc":
      case "remount":
      case "check":
        return { op };
      default: {
        const path = this.placeWhere((place) => !isDirectory(state.entries.get(place)));
        const length = state.entries.get(path)?.data?.length ?? 0;
        const appends = op === "appendFile" && length <= 2 * mix.sizeMax;
        const whole = random.percent(mix.largePercent)
          ? random.between(mix.sizeMax >> 1, mix.sizeMax)
          : sizeNear(random, mix.boundaries, mix.sizeMax);
        const size = appends ? this.span(length, mix.sizeMax) : whole;
        return { op: appends ? op : "writeFile", path, ...drawPayload(random, size, mix.fillPercent) };
      }
    }
  }
}

export function fsOperation(state: FsState, mix: FsMix, previous: FsOperation | undefined): Arbitrary<FsOperation> {
  return drawn((random) => new OperationGenerator(random, state, mix, previous).draw());
}
