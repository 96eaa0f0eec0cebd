import { type FatVolume, formatFat, mountFat } from "../../../subjects/fat/index.ts";
import type { Disk } from "../../../subjects/volumes/disk.ts";
import { DIRECTORY, type FsAdapter, Open } from "../adapter.ts";
import { openFileCalls } from "./open-files.ts";

/**
 * The `fs` adapter for FatFs. It promises nothing about a file or a rename that a cut interrupts, only that the rest
 * stays. The define `FAT_TYPE` chooses 12, 16 or 32.
 */
export function fatAdapter(disk: Disk, defines: Readonly<Record<string, number>> = {}): FsAdapter {
  const listings: string[][] = [];
  let volume: FatVolume;
  return {
    promises: () => 0,
    nameMax: () => 255,
    format: () =>
      formatFat(disk, { type: ([12, 16, 32] as const).find((type) => type === defines.FAT_TYPE), rootEntries: 64 }),
    mount() {
      volume = mountFat(disk);
    },
    unmount: () => volume.unmount(),
    ...openFileCalls(["set", "current", "end"] as const, (path, flags) => {
      const options = Object.fromEntries(Object.entries(Open).map(([name, flag]) => [name, (flags & flag) !== 0]));
      return volume.open(path, options);
    }),
    stat(path) {
      const { type, size } = volume.stat(path);
      return type === "directory" ? DIRECTORY : size;
    },
    mkdir: (path) => volume.mkdir(path),
    remove: (path) => volume.remove(path),
    rename: (from, to) => volume.rename(from, to),
    opendir(directory, path) {
      listings[directory] = volume.list(path).map(({ name, type }) => name + (type === "directory" ? "/" : ""));
    },
    readdir: (directory) => listings[directory].shift(),
    closedir(directory) {
      listings[directory] = [];
    },
    usage: () => volume.freeBytes(),
  };
}
