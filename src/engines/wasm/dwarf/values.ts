// The values that DWARF 2 to 5 is made of, as compilers write them for wasm32.
import { Reader, Section, sectionsOf } from "../binary.ts";

/** The linker gives code that it has dropped an address from here up. */
export const DROPPED_ADDRESS = 0xfffffffe;

export class DwarfReader extends Reader {
  /** A little-endian number. One of more than 6 bytes is not exact. */
  fixed(size: number): number {
    let value = 0;
    for (let i = size - 1; i >= 0; i--) value = value * 256 + this.bytes[this.at + i];
    this.at += size;
    return value;
  }

  signed(): number {
    const start = this.at;
    const value = this.number();
    const unusedBits = Math.max(0, 32 - 7 * (this.at - start));
    return (value << unusedBits) >> unusedBits;
  }

  /** A string that ends with a zero. */
  text(): string {
    const [start, end] = [this.at, this.bytes.indexOf(0, this.at)];
    this.at = end + 1;
    return Buffer.from(this.bytes.subarray(start, end)).toString("utf8");
  }

  /** A part that starts with its size in four bytes. */
  unit(): DwarfReader {
    const size = this.fixed(4);
    this.at += size;
    return new DwarfReader(this.bytes, this.at - size, this.at);
  }
}

/** Opens a section, such as `line` for `.debug_line`, at an offset. One that the module lacks is empty. */
export type DebugSections = (name: string, offset?: number) => DwarfReader;

export function debugSections(module: Uint8Array): DebugSections {
  const found = new Map<string, Uint8Array>();
  for (const [id, section] of sectionsOf(module))
    if (id === Section.custom) found.set(section.name(), module.subarray(section.at, section.end));
  return (name, offset = 0) => {
    const bytes = found.get(`.debug_${name}`) ?? new Uint8Array(0);
    return new DwarfReader(bytes, offset, bytes.length);
  };
}

export const Form = {
  address: 0x01,
  string: 0x08,
  signed: 0x0d,
  stringOffset: 0x0e,
  sectionReference: 0x10,
  indirect: 0x16,
  lineStringOffset: 0x1f,
  constant: 0x21,
  rangeListIndex: 0x23,
} as const;
export const ADDRESS_INDEX_FORMS = [0x1b, 0x29, 0x2a, 0x2b, 0x2c];
const STRING_INDEX_FORMS = [0x1a, 0x25, 0x26, 0x27, 0x28];

const formsBySize = (rows: [size: number, forms: number[]][]): Map<number, number> =>
  new Map(rows.flatMap(([size, forms]) => forms.map((form) => [form, size])));

const FIXED_SIZES = formsBySize([
  [0, [0x19, Form.constant]],
  [1, [0x0b, 0x0c, 0x11, 0x25, 0x29]],
  [2, [0x05, 0x12, 0x26, 0x2a]],
  [3, [0x27, 0x2b]],
  [4, [Form.address, 0x06, Form.stringOffset, Form.sectionReference, 0x13, 0x17, 0x1c, 0x1d, 0x1f, 0x28, 0x2c]],
  [8, [0x07, 0x14, 0x20, 0x24]],
  [16, [0x1e]],
]);
/** A block of bytes starts with its length, which has this size. Zero stands for a number of any size. */
const BLOCK_LENGTH_SIZES = formsBySize([
  [0, [0x09, 0x18]],
  [1, [0x0a]],
  [2, [0x03]],
  [4, [0x04]],
]);

/** The value of an attribute. That of a string or a block says where to find it. */
export interface Value {
  form: number;
  number: number;
}

export function readValue(reader: DwarfReader, form: number): Value {
  const size = FIXED_SIZES.get(form);
  if (size !== undefined) return { form, number: reader.fixed(size) };
  if (form === Form.indirect) return readValue(reader, reader.number());
  const [number, lengthSize] = [reader.at, BLOCK_LENGTH_SIZES.get(form)];
  if (form === Form.string) reader.text();
  else if (lengthSize === undefined) return { form, number: form === Form.signed ? reader.signed() : reader.number() };
  else {
    const length = lengthSize === 0 ? reader.number() : reader.fixed(lengthSize);
    reader.at += length;
  }
  return { form, number };
}

/** `home` is the section that the value was read from, and `offsetsBase` the place of its unit's table of strings. */
export function stringOf({ form, number }: Value, open: DebugSections, home: string, offsetsBase = 0): string {
  if (form === Form.string) return open(home, number).text();
  if (form === Form.lineStringOffset) return open("line_str", number).text();
  const isIndex = STRING_INDEX_FORMS.includes(form);
  return open("str", isIndex ? open("str_offsets", offsetsBase + 4 * number).fixed(4) : number).text();
}
