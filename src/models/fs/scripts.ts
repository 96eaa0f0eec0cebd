// The workloads of the `fs` model that are not drawn: the conformance test, and the alphabet of `--bounded`.
import type { Setup } from "../model.ts";
import type { FsOperation } from "./operations.ts";
import type { FsState } from "./state.ts";

const put = (path: string, size: number, seed = 1): FsOperation => ({ op: "writeFile", path, size, seed });
const REMOUNT: FsOperation = { op: "remount" };

export function fsAlphabet(_: FsState, { define }: Setup): FsOperation[] {
  const large = define("BLOCK_SIZE") + 1;
  return [
    put("/a", 5),
    put("/a", large, 2),
    put("/b", 7, 3),
    { op: "appendFile", path: "/a", size: large, seed: 4 },
    { op: "mkdir", path: "/d" },
    { op: "mkdir", path: "/e" },
    ...["/a", "/d", "/d/a"].map((path): FsOperation => ({ op: "remove", path })),
    ...[
      ["/a", "/b"],
      ["/a", "/d/a"],
      ["/d/a", "/b"],
      ["/d", "/e"],
    ].map(([path, to]): FsOperation => ({ op: "rename", path, to })),
    { op: "open", file: 0, path: "/a", mode: "c+" },
    { op: "write", file: 0, size: large, seed: 5 },
    { op: "truncate", file: 0, size: 3 },
    { op: "sync", file: 0 },
    { op: "close", file: 0 },
  ];
}

/** Operations that the adapter lacks are skipped, so each script suits every adapter. */
export function fsConformance(): Record<string, FsOperation[]> {
  const file = 0;
  const directory = 0;
  return {
    "whole files": [put("/a", 10), put("/b", 0), { op: "appendFile", path: "/a", size: 700, seed: 2 }, REMOUNT],
    "a handle": [
      { op: "open", file, path: "/a", mode: "c+" },
      { op: "write", file, size: 20, seed: 1 },
      { op: "seek", file, offset: -15, whence: "end" },
      { op: "read", file, size: 5 },
      { op: "sync", file },
      { op: "truncate", file, size: 15 },
      { op: "close", file },
      { op: "open", file, path: "/a", mode: "r" },
      { op: "read", file, size: 30 },
      { op: "close", file },
      REMOUNT,
    ],
    "a tree": [
      { op: "mkdir", path: "/d" },
      put("/d/a", 3),
      put("/b", 4),
      { op: "rename", path: "/b", to: "/c" },
      { op: "check" },
      { op: "remove", path: "/d/a" },
      { op: "remove", path: "/d" },
      { op: "gc" },
      REMOUNT,
    ],
    "calls that must fail": [
      put("/a", 1),
      { op: "open", file, path: "/b", mode: "r" },
      { op: "open", file, path: "/a", mode: "wx" },
      { op: "stat", path: "/b" },
      { op: "remove", path: "/b" },
      { op: "mkdir", path: "/a" },
    ],
    "a listing": [
      put("/a", 1),
      put("/b", 1),
      { op: "opendir", directory, path: "/" },
      { op: "readdir", directory, count: 1 },
      { op: "seekdir", directory },
      { op: "rewinddir", directory },
      { op: "readdir", directory, count: 3 },
      { op: "closedir", directory },
    ],
    attributes: [
      put("/a", 1),
      { op: "setattr", path: "/a", type: 1, size: 4, seed: 1 },
      REMOUNT,
      { op: "removeattr", path: "/a", type: 1 },
    ],
  };
}
