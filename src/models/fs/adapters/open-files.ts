import type { FsAdapter } from "../adapter.ts";

/** An open file of one of Brownout's own file systems. */
interface OpenFile<Whence> {
  close(): void;
  read(buffer: Uint8Array): number;
  write(data: Uint8Array): void;
  seek(offset: number, whence: Whence): number;
  tell(): number;
  size(): number;
  truncate(size: number): void;
  sync(): void;
}

/** An adapter's calls on handles. `whences` are the file system's names for the start, the position and the end. */
export function openFileCalls<Whence>(
  whences: readonly Whence[],
  open: (path: string, flags: number) => OpenFile<Whence>,
): Required<Pick<FsAdapter, "open" | keyof OpenFile<Whence>>> {
  const files: OpenFile<Whence>[] = [];
  return {
    open(file, path, flags) {
      files[file] = open(path, flags);
    },
    close: (file) => files[file].close(),
    read(file, size) {
      const buffer = new Uint8Array(size);
      return buffer.subarray(0, files[file].read(buffer));
    },
    write: (file, data) => files[file].write(data),
    seek: (file, offset, whence) => files[file].seek(offset, whences[whence]),
    tell: (file) => files[file].tell(),
    size: (file) => files[file].size(),
    truncate: (file, size) => files[file].truncate(size),
    sync: (file) => files[file].sync(),
  };
}
