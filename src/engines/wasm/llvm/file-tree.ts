// The files that one run of a tool sees. They are all in memory.
import type { LibraryFile } from "./package-files.ts";

let nextInode = 1;

export class MemoryFile {
  readonly inode = nextInode++;
  size: number;
  /** It may be longer than the file. */
  private contents: Uint8Array | LibraryFile;

  constructor(contents: Uint8Array | LibraryFile = new Uint8Array(0)) {
    this.contents = contents;
    this.size = contents instanceof Uint8Array ? contents.length : contents.size;
  }

  get bytes(): Uint8Array {
    if (!(this.contents instanceof Uint8Array)) this.contents = this.contents.read();
    return this.contents.subarray(0, this.size);
  }

  resize(size: number): void {
    const { bytes } = this;
    if (size < this.size || size > (this.contents as Uint8Array).length) {
      this.contents = new Uint8Array(2 * size);
      this.contents.set(bytes.subarray(0, size));
    }
    this.size = size;
  }

  write(bytes: Uint8Array, at: number): void {
    this.resize(Math.max(this.size, at + bytes.length));
    this.bytes.set(bytes, at);
  }
}

export class MemoryFolder {
  readonly inode = nextInode++;
  readonly entries = new Map<string, MemoryFile | MemoryFolder>();

  /** It makes the folders on the way. */
  add(path: string, entry: MemoryFile | MemoryFolder): void {
    const slash = path.indexOf("/");
    if (slash === -1) return void this.entries.set(path, entry);
    const known = this.entries.get(path.slice(0, slash));
    const folder = known instanceof MemoryFolder ? known : new MemoryFolder();
    this.entries.set(path.slice(0, slash), folder);
    folder.add(path.slice(slash + 1), entry);
  }

  /** The path is relative, and has no `.` or `..` in it. */
  find(path: string): MemoryFile | MemoryFolder | undefined {
    let entry: MemoryFile | MemoryFolder | undefined = this;
    for (const name of path === "" ? [] : path.split("/"))
      entry = entry instanceof MemoryFolder ? entry.entries.get(name) : undefined;
    return entry;
  }
}
