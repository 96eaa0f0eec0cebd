// A stand-in for your own storage code. It writes a whole value, as JSON, to the one of two blocks that is not in use.
import { crc32 } from "node:zlib";
import type { BlockDevice } from "brownout";

const CHECKSUM_BYTES = 4;

export class Snapshot<Value> {
  value: Value;
  private generation = 0;
  private readonly bd: BlockDevice;

  constructor(bd: BlockDevice, initial: Value) {
    this.bd = bd;
    this.value = initial;
    for (const block of [0, 1]) {
      const bytes = Buffer.alloc(bd.eraseSize);
      try {
        bd.read(block, 0, bytes);
      } catch (error) {
        // A cut can leave a block unreadable.
        if ((error as { code?: string }).code === "ECORRUPT") continue;
        throw error;
      }
      const text = bytes.subarray(CHECKSUM_BYTES);
      if (crc32(text) !== bytes.readUInt32LE()) continue;
      const [generation, value] = JSON.parse(text.toString());
      if (generation > this.generation) [this.generation, this.value] = [generation, value];
    }
  }

  save(): void {
    const bytes = Buffer.alloc(this.bd.eraseSize, " ");
    const text = JSON.stringify([++this.generation, this.value]);
    if (bytes.write(text, CHECKSUM_BYTES) < text.length) throw new Error("the value does not fit in a block");
    bytes.writeUInt32LE(crc32(bytes.subarray(CHECKSUM_BYTES)));
    // To see a bug being caught, always write to block 0.
    const block = this.generation % 2;
    this.bd.erase(block);
    this.bd.prog(block, 0, bytes);
    this.bd.sync();
  }
}
