import * as ours from "../../../subjects/littlefs/index.ts";
import { DIRECTORY, type FsAdapter, FsPromise } from "../adapter.ts";
import { WHENCES } from "../operations.ts";
import { openFileCalls } from "./open-files.ts";

/** The `fs` adapter for Brownout's littlefs, or for a changed copy of it given as `library`. */
export function littlefsAdapter(
  bd: ours.BlockDevice,
  defines: Readonly<Record<string, number>> = {},
  library: Pick<typeof ours, "format" | "mount"> = ours,
): FsAdapter {
  const options: ours.LittleFsOptions = {
    blockSize: defines.BLOCK_SIZE,
    blockCount: defines.BLOCK_COUNT,
    cacheSize: defines.CACHE_SIZE,
    lookaheadSize: defines.LOOKAHEAD_SIZE,
    blockCycles: defines.BLOCK_CYCLES,
    compactThreshold: defines.COMPACT_THRESH,
    metadataMax: defines.METADATA_MAX,
    inlineMax: defines.INLINE_MAX,
    diskVersion: defines.DISK_VERSION,
  };
  const directories: ours.DirectoryHandle[] = [];
  let fs: ours.LittleFs;
  return {
    promises: () => Object.values(FsPromise).reduce((all, flag) => all | flag, 0),
    nameMax: () => 255,
    format: () => library.format(bd, options),
    mount() {
      fs = library.mount(bd, options);
    },
    unmount: () => fs.unmount(),
    ...openFileCalls(WHENCES, (path, flags) => fs.open(path, flags)),
    stat(path) {
      const { type, size } = fs.stat(path);
      return type === "directory" ? DIRECTORY : size;
    },
    mkdir: (path) => fs.mkdir(path),
    remove: (path) => fs.remove(path),
    rename: (from, to) => fs.rename(from, to),
    opendir(directory, path) {
      directories[directory] = fs.openDirectory(path);
    },
    readdir(directory) {
      const entry = directories[directory].read();
      return entry && entry.name + (entry.type === "directory" ? "/" : "");
    },
    closedir: (directory) => directories[directory].close(),
    rewinddir: (directory) => directories[directory].rewind(),
    telldir: (directory) => directories[directory].tell(),
    seekdir: (directory, position) => directories[directory].seek(position),
    setattr: (path, type, value) => fs.setAttribute(path, type, value),
    getattr: (path, type) => fs.getAttribute(path, type),
    removeattr: (path, type) => fs.removeAttribute(path, type),
    gc: () => fs.gc(),
    usage: () => fs.size(),
  };
}
