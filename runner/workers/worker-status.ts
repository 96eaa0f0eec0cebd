// A worker that hangs or dies cannot say where it was, so it keeps that in memory which the main thread can read.
import { decodeLeb16, encodeLeb16 } from "../leb16.ts";
import type { CutPoint } from "../test-id.ts";

const Field = { beats: 0, job: 1, length: 2, ioErrorKind: 3, ioErrorAt: 4 } as const;
const HEADER_BYTES = 32;
const PATH_BYTES = 1 << 20;

export class WorkerStatus {
  readonly buffer: SharedArrayBuffer;
  private readonly header: Int32Array;
  private readonly text: Buffer;

  constructor(buffer: SharedArrayBuffer = new SharedArrayBuffer(HEADER_BYTES + PATH_BYTES)) {
    this.buffer = buffer;
    this.header = new Int32Array(buffer, 0, HEADER_BYTES / 4);
    this.text = Buffer.from(buffer, HEADER_BYTES);
  }

  /** Changes at every boot. */
  get beats(): number {
    return Atomics.load(this.header, Field.beats);
  }

  /** The index of the job that is running, or -1 while the worker loads. */
  get job(): number {
    return Atomics.load(this.header, Field.job);
  }

  /** The operation that the `io` schedule is failing: its kind, and its number or 0. */
  get ioError(): [kind: number, at: number] {
    return [this.header[Field.ioErrorKind], this.header[Field.ioErrorAt]];
  }

  get cuts(): CutPoint[] {
    const flat = decodeLeb16(this.text.toString("latin1", 0, this.header[Field.length])) ?? [];
    return Array.from({ length: flat.length >> 1 }, (_, i) => ({ at: Number(flat[2 * i]), variant: flat[2 * i + 1] }));
  }

  beat(): void {
    this.header[Field.beats]++;
  }

  begin(job: number): void {
    this.header.fill(0, Field.length);
    Atomics.store(this.header, Field.job, job);
    this.beat();
  }

  setIoError(kind: number, at: number): void {
    this.header.set([kind, at], Field.ioErrorKind);
  }

  /** Makes `cut` the last of the path, at byte `from`, and returns where the path now ends. */
  writeCut(from: number, cut?: CutPoint): number {
    const end = cut ? from + this.text.write(encodeLeb16(cut.at) + encodeLeb16(cut.variant), from, "latin1") : from;
    this.header[Field.length] = end;
    return end;
  }
}

/** A stack of cuts. It is written to the status only when a boot starts, since a search passes most cuts without one. */
export class CutPath {
  readonly cuts: CutPoint[] = [];
  readonly status: WorkerStatus | undefined;
  /** For each cut that is written, where it ends in the status's text. */
  private readonly ends: number[] = [];

  constructor(status?: WorkerStatus) {
    this.status = status;
  }

  push(cut: CutPoint): void {
    this.cuts.push(cut);
  }

  truncate(length: number): void {
    while (this.cuts.length > length) this.cuts.pop();
    while (this.ends.length > length) this.ends.pop();
  }

  beat(): void {
    const { status, cuts, ends } = this;
    if (status === undefined) return;
    let end = status.writeCut(ends.at(-1) ?? 0);
    while (ends.length < cuts.length) {
      end = status.writeCut(end, cuts[ends.length]);
      ends.push(end);
    }
    status.beat();
  }
}
