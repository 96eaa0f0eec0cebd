const TAIL_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;

/** Keeps the end of what a case prints. */
export class OutputTail {
  private chunks: Buffer[] = [];
  private size = 0;
  private heading: string | undefined;

  readonly write = (chunk: string | Uint8Array): void => {
    if (chunk.length === 0) return;
    const { heading } = this;
    this.heading = undefined;
    if (heading !== undefined) this.write(`${this.chunks.at(-1)?.at(-1) === LINE_FEED ? "" : "\n"}${heading}\n`);
    const copy = Buffer.from(chunk);
    this.chunks.push(copy);
    this.size += copy.length;
    if (this.size < 2 * TAIL_BYTES) return;
    this.chunks = [Buffer.concat(this.chunks).subarray(-TAIL_BYTES)];
    this.size = TAIL_BYTES;
  };

  /** Puts a line between what has been printed and what follows, if there is both. */
  separate(heading: string): void {
    if (this.size > 0) this.heading = heading;
  }

  toString(): string {
    return Buffer.concat(this.chunks).subarray(-TAIL_BYTES).toString("utf8");
  }
}
