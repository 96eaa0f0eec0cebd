import { expect, test } from "vitest";
import { FsPromise } from "../../src/models/fs/adapter.ts";
import { fsModel } from "../../src/models/fs/model.ts";
import { emptyState } from "../../src/models/fs/state.ts";
import { fuzzStore } from "./support/built.ts";

const fail = (code) => {
  throw Object.assign(new Error(code), { code });
};

/** A flat file system in RAM. As in a log, an entry moves to the end of the listing when `moves` says so. */
function flatFs(moves: "truncate" | "write" | "never") {
  const [slots, files, listings] = [[], [], []];
  const find = (path) => slots.find((slot) => slot?.path === path);
  const move = (slot, cause) => {
    if (cause !== moves) return;
    slots[slots.indexOf(slot)] = undefined;
    slots.push(slot);
  };
  return {
    promises: () => 0,
    format() {},
    mount() {},
    unmount() {},
    open(file, path, flags) {
      if (find(path) && flags & 0x200) fail("EEXIST");
      if (!find(path)) slots.push(flags & 0x100 ? { path, data: [] } : fail("ENOENT"));
      const slot = find(path);
      if (flags & 0x400) move(Object.assign(slot, { data: [] }), "truncate");
      files[file] = { slot, at: 0, flags };
    },
    close() {},
    read(file, size) {
      const data = files[file].slot.data.slice(files[file].at, files[file].at + size);
      files[file].at += data.length;
      return Uint8Array.from(data);
    },
    write(file, data) {
      const handle = files[file];
      if (handle.flags & 0x800) handle.at = handle.slot.data.length;
      for (const byte of data) handle.slot.data[handle.at++] = byte;
      move(handle.slot, "write");
    },
    stat: (path) => (path === "/" ? 0x7fffffff : (find(path) ?? fail("ENOENT")).data.length),
    remove(path) {
      slots[slots.indexOf(find(path) ?? fail("ENOENT"))] = undefined;
    },
    opendir(directory, path) {
      listings[directory] = path === "/" ? 0 : fail("ENOENT");
    },
    readdir(directory) {
      while (listings[directory] < slots.length) {
        const slot = slots[listings[directory]++];
        if (slot) return slot.path.slice(1);
      }
    },
    closedir() {},
  };
}

async function failuresOf(adapter, runs = 1) {
  const given = { model: "fs", geometries: ["emmc"], options: { theme: "listing" }, seed: 1, cuts: 0, runs, adapter };
  return (await fuzzStore(given)).failures;
}

test.each(["truncate", "write"])("entries may move at a %s, unless a stable listing is promised", async (moves) => {
  expect(await failuresOf(() => flatFs(moves), 100)).toEqual([]);
  const promising = () => ({ ...flatFs(moves), promises: () => FsPromise.stableListing });
  expect(await failuresOf(promising, 100)).toMatchObject([{ name: "wrong-listing+readdir" }]);
});

test("a directory that nothing has changed is still read", async () => {
  const adapter = () => {
    const fs = flatFs("never");
    // The model's own checks use handle 3.
    return { ...fs, readdir: (directory) => (directory === 3 ? fs.readdir(directory) : undefined) };
  };
  expect(await failuresOf(adapter)).toMatchObject([{ name: "wrong-listing+readdir" }]);
});

test.each([
  ["read", /^"\/\w+": read\(\d, \d+\) failed/],
  ["write", /^"\/\w+": write\(\d, \d+ bytes\) failed/],
  ["close", /^"\/\w+": close\(\d\) failed/],
  ["readdir", /^"\/": readdir\(/],
])("a failed %s names its file", async (call, message) => {
  const [failure] = await failuresOf(() => ({ ...flatFs("never"), [call]: () => fail("EIO") }));
  expect(failure.message).toMatch(message);
});

test("a TypeScript call that returns a negative code has failed", async () => {
  const [failure] = await failuresOf(() => ({ ...flatFs("never"), format: () => -5 }));
  expect(failure.name).toBe("format-eio");
});

test("a changed operation is run only if it could have been drawn", () => {
  const start = emptyState({ has: () => true, nameMax: 255, openMax: 5 });
  const made = [
    { op: "mkdir", path: "/D" },
    { op: "writeFile", path: "/f", size: 1, seed: 1 },
  ];
  const state = made.reduce(fsModel.apply, start);
  const admitted = (paths) => paths.filter((path) => fsModel.admits(state, { op: "stat", path }));
  const usual = ["/", "/D/new1", "//f", "/D/../f", "/D/./../D"];
  expect(admitted([...usual, "/../f", "/D/../../f", "/f/../f", "/none/../f", "/F", "/F/a", "/a b"])).toEqual(usual);
  expect(fsModel.admits(state, { op: "writeFile", path: "/f", size: 2 ** 24, seed: 1 })).toBe(false);
});
