// Reads and writes the binary format of WebAssembly.

export const Section = {
  custom: 0,
  type: 1,
  import: 2,
  function: 3,
  memory: 5,
  export: 7,
  code: 10,
  data: 11,
} as const;
const HEADER_BYTES = 8;
const SIZE_BYTES = 5;

export class Reader {
  readonly bytes: Uint8Array;
  at: number;
  readonly end: number;

  constructor(bytes: Uint8Array, at: number, end: number) {
    this.bytes = bytes;
    this.at = at;
    this.end = end;
  }

  byte(): number {
    return this.bytes[this.at++];
  }

  /** An unsigned number of up to 32 bits. It also skips any other number. */
  number(): number {
    let value = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.bytes[this.at++];
      value |= (byte & 0x7f) << shift;
      if (!(byte & 0x80)) return value >>> 0;
    }
  }

  /** A signed number of up to 64 bits. */
  signed64(): bigint {
    let [value, shift, byte] = [0n, 0n, 0x80];
    for (; byte & 0x80; shift += 7n) {
      byte = this.bytes[this.at++];
      value |= BigInt(byte & 0x7f) << shift;
    }
    return BigInt.asIntN(Number(shift), value);
  }

  /** A part that starts with its size. */
  part(): Reader {
    const size = this.number();
    this.at += size;
    return new Reader(this.bytes, this.at - size, this.at);
  }

  name(): string {
    const { at, end } = this.part();
    return Buffer.from(this.bytes.subarray(at, end)).toString("utf8");
  }

  list<Item>(read: () => Item): Item[] {
    return Array.from({ length: this.number() }, read);
  }
}

export class Writer {
  bytes: Uint8Array;
  at = 0;

  constructor(capacity: number) {
    this.bytes = new Uint8Array(capacity);
  }

  byte(value: number): this {
    if (this.at === this.bytes.length) this.reserve(1);
    this.bytes[this.at++] = value;
    return this;
  }

  number(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte(value | 0x80);
    return this.byte(value);
  }

  /** Takes the low 32 bits. */
  signed(value: number): this {
    for (value |= 0; value < -0x40 || value >= 0x40; value >>= 7) this.byte(value | 0x80);
    return this.byte(value & 0x7f);
  }

  copy(bytes: Uint8Array, from: number, to: number): this {
    this.reserve(to - from);
    while (from < to) this.bytes[this.at++] = bytes[from++];
    return this;
  }

  /** Puts its size in front of what `write` writes. */
  part(write: () => void): void {
    this.reserve(SIZE_BYTES);
    this.at += SIZE_BYTES;
    const start = this.at;
    write();
    for (let i = 0; i < SIZE_BYTES; i++)
      this.bytes[start - SIZE_BYTES + i] = (((this.at - start) >>> (7 * i)) & 0x7f) | (i < SIZE_BYTES - 1 ? 0x80 : 0);
  }

  private reserve(size: number): void {
    if (this.at + size <= this.bytes.length) return;
    const bytes = new Uint8Array(2 * (this.at + size));
    bytes.set(this.bytes);
    this.bytes = bytes;
  }
}

export function* sectionsOf(bytes: Uint8Array): Generator<[id: number, contents: Reader]> {
  for (const module = new Reader(bytes, HEADER_BYTES, bytes.length); module.at < module.end; )
    yield [module.byte(), module.part()];
}

export function startModule(capacity: number): Writer {
  return new Writer(capacity).copy(Uint8Array.of(0, 0x61, 0x73, 0x6d, 1, 0, 0, 0), 0, HEADER_BYTES);
}

const NAME_TABLES = { function: 1, data: 9 } as const;

/** The names that the linker gave to functions or to data segments, by index. */
export function namesOf(bytes: Uint8Array, kind: keyof typeof NAME_TABLES): Map<number, string> {
  for (const [id, section] of sectionsOf(bytes)) {
    if (id !== Section.custom || section.name() !== "name") continue;
    while (section.at < section.end) {
      const [number, table] = [section.byte(), section.part()];
      if (number === NAME_TABLES[kind]) return new Map(table.list(() => [table.number(), table.name()]));
    }
  }
  return new Map();
}

/** The linker writes each segment as a zero, `i32.const address`, `end`, and its bytes. */
export function dataSegments(section: Reader): { address: number; contents: Reader }[] {
  return section.list(() => {
    section.at += 2;
    const address = section.number();
    section.at++;
    return { address, contents: section.part() };
  });
}
