import { LittleFsError, requireInteger } from "./errors.ts";
import { FileData } from "./file-data.ts";
import { alreadyExists, isDirectory, locate, missing, notDirectory } from "./lookup.ts";
import type { ParsedPath } from "./names.ts";
import { checkedAttribute, insertion, newName } from "./namespace.ts";
import { O_APPEND, O_CREAT, O_EXCL, O_RDONLY, O_TRUNC, O_WRONLY } from "./open-flags.ts";
import { type Change, type Edit, EMPTY_FILE, type FileBody, fileSize } from "./pair.ts";
import type { Handle, Volume } from "./volume.ts";

export type Whence = "start" | "current" | "end";

export function toBytes(data: Uint8Array | string): Uint8Array {
  return typeof data === "string" ? new TextEncoder().encode(data) : data;
}

/**
 * An open file. It sees the file as it was when opened, plus its own changes, and `sync` stores those atomically.
 * It follows its file through renames. Once the file is removed or replaced it still works, but its writes are never stored.
 */
export class FileHandle implements Disposable {
  private readonly volume: Volume;
  private readonly flags: number;
  private readonly data: FileData;
  private readonly handle: Handle;
  private position = 0;
  private changed: boolean;
  private attributes: Map<number, Uint8Array | undefined> | undefined;
  private state: "open" | "failed" | "closed" = "open";

  /** With `createOnSync`, a missing file appears with its contents and is never seen empty. */
  constructor(volume: Volume, path: ParsedPath, flags: number, createOnSync = false) {
    const { names } = path;
    const { entry } = locate(volume.store, path);
    if (entry && flags & O_CREAT && flags & O_EXCL) throw alreadyExists(names);
    if (names.length === 0 || entry?.body.kind === "directory") throw isDirectory(names);
    if (!entry) {
      if (!(flags & O_CREAT)) throw missing(names);
      if (path.directoryOnly) throw notDirectory(names);
      newName(volume, names);
    }
    const body = entry?.body ?? EMPTY_FILE;
    this.volume = volume;
    this.flags = flags;
    this.data = new FileData(volume, flags & O_TRUNC ? EMPTY_FILE : body);
    this.handle = { names, visitBlocks: (visit) => this.data.visitBlocks(visit) };
    this.changed = entry ? (flags & O_TRUNC) !== 0 : createOnSync;
    if (!entry && !createOnSync) this.publish(EMPTY_FILE);
    if (fileSize(body) > volume.disk.blockCount * volume.disk.blockSize) {
      throw new LittleFsError("ECORRUPT", `a file of ${fileSize(body)} bytes is larger than the disk`);
    }
    volume.handles.add(this.handle);
  }

  /** Fills `buffer` from the position, and returns how many bytes that took: fewer only at the end of the file. */
  read(buffer: Uint8Array): number {
    this.require(O_RDONLY);
    const count = Math.min(buffer.length, this.data.size - this.position);
    if (count <= 0) return 0;
    // Reading finishes a write that is under way, and can fail as that would.
    try {
      this.data.settle();
    } catch (error) {
      throw this.fail(error);
    }
    this.data.read(this.position, buffer, count);
    this.position += count;
    return count;
  }

  /** Writes all of `data` and returns its size in bytes. A gap after the end of the file reads as zeros. */
  write(data: Uint8Array | string): number {
    this.require(O_WRONLY);
    const bytes = toBytes(data);
    if (bytes.length === 0) return 0;
    const position = this.flags & O_APPEND ? this.data.size : this.position;
    this.requireSize(position + bytes.length);
    this.changed = true;
    try {
      this.data.write(position, bytes);
    } catch (error) {
      throw this.fail(error);
    }
    this.position = position + bytes.length;
    return bytes.length;
  }

  /** Returns the new position, which may be past the end. */
  seek(offset: number, whence: Whence = "start"): number {
    this.require(0);
    const base = whence === "start" ? 0 : whence === "current" ? this.position : this.data.size;
    if (whence !== "start" && whence !== "current" && whence !== "end") {
      throw new LittleFsError("EINVAL", `whence is ${whence}; it must be "start", "current" or "end"`);
    }
    requireInteger("the position", base + offset, 0, this.volume.superblock.fileMax);
    this.position = base + offset;
    return this.position;
  }

  tell(): number {
    this.require(0);
    return this.position;
  }

  rewind(): void {
    this.seek(0);
  }

  size(): number {
    this.require(0);
    return this.data.size;
  }

  /** Cuts the file short or extends it with zeros. The position stays. */
  truncate(size: number): void {
    this.require(O_WRONLY);
    requireInteger("the size", size, 0, Number.MAX_SAFE_INTEGER);
    this.requireSize(size);
    this.changed ||= size !== this.data.size;
    try {
      this.data.truncate(size);
    } catch (error) {
      throw this.fail(error);
    }
  }

  /** Sets an attribute or, without a value, removes it, in the same commit as the next `sync`. */
  setAttribute(type: number, value: Uint8Array | string | undefined): void {
    this.require(O_WRONLY);
    const checked = checkedAttribute(this.volume, type, value === undefined ? undefined : toBytes(value));
    this.attributes ??= new Map();
    this.attributes.set(type, checked);
    this.changed = true;
  }

  /** Makes this handle's version of the file the one on disk, atomically and durably. */
  sync(): void {
    this.require(0);
    if (!this.changed || !this.handle.names) return;
    try {
      this.publish(this.data.settle());
    } catch (error) {
      throw this.fail(error);
    }
    this.changed = false;
    this.attributes = undefined;
  }

  /** Syncs, unless an earlier call has failed, and frees the handle whether or not that works. */
  close(): void {
    try {
      if (this.state === "open" && this.volume.mounted) this.sync();
    } finally {
      this.abandon();
    }
  }

  /** Closes the handle without syncing, so the file stays as it was last synced. */
  abandon(): void {
    this.state = "closed";
    this.release();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  private publish(body: FileBody): void {
    const { volume } = this;
    volume.transact((store) => {
      const { names } = this.handle;
      if (!names) return;
      // The blocks of the file must be durable before the commit that points to them.
      volume.disk.sync();
      volume.update((): Change => {
        const place = locate(store, { names, directoryOnly: false });
        const { pair, index, entry } = place;
        const edits: Edit[] = [entry ? { kind: "body", index, body } : insertion(place, newName(volume, names), body)];
        for (const [type, value] of this.attributes ?? []) edits.push({ kind: "attribute", index, type, value });
        return { pair, edits };
      });
    });
  }

  /** Half of a write must never be stored, so the handle gives up its unsynced changes and their blocks. */
  private fail(error: unknown): unknown {
    this.state = "failed";
    this.release();
    return error;
  }

  private release(): void {
    this.data.discard();
    this.volume.handles.delete(this.handle);
  }

  private require(access: number): void {
    if (this.state === "open" && this.volume.mounted && (this.flags & access) === access) return;
    let cause = `the file is not open for ${access === O_RDONLY ? "reading" : "writing"}`;
    if (this.state === "failed") cause = "an earlier write failed, so this handle can only be closed";
    else if (this.state === "closed" || !this.volume.mounted) cause = "the file is closed";
    throw new LittleFsError("EBADF", cause);
  }

  private requireSize(size: number): void {
    const { fileMax } = this.volume.superblock;
    if (size > fileMax) throw new LittleFsError("EFBIG", `the file would have ${size} bytes; the limit is ${fileMax}`);
  }
}
