// Reads what DWARF says of one compiled source: where its code is, and which calls were inlined into it.

import { type LineTable, readLineTable } from "./line-table.ts";
import { rustPath } from "./rust-names.ts";
import {
  ADDRESS_INDEX_FORMS,
  type DebugSections,
  DROPPED_ADDRESS,
  type DwarfReader,
  Form,
  readValue,
  stringOf,
  type Value,
} from "./values.ts";

const INLINED_CALL_TAG = 0x1d;
const Attribute = {
  name: 0x03,
  lineTable: 0x10,
  start: 0x11,
  end: 0x12,
  folder: 0x1b,
  origin: 0x31,
  declaration: 0x47,
  ranges: 0x55,
  callFile: 0x58,
  callLine: 0x59,
  symbol: 0x6e,
  stringsBase: 0x72,
  addressesBase: 0x73,
  rangesBase: 0x74,
} as const;
const RangeKind = { last: 0, baseIndex: 1, indices: 2, indexAndSize: 3, offsets: 4, base: 5, addresses: 6 } as const;

export interface Range {
  start: number;
  end: number;
}

export interface InlinedCall {
  ranges: Range[];
  /** The place in `.debug_info` of the function that was called. */
  callee: number;
  /** Where the call is written. */
  file: number;
  line: number;
  inner: InlinedCall[];
}

interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  attributes: { name: number; form: number; constant: number }[];
}

interface Entry extends Omit<Abbreviation, "attributes"> {
  values: Map<number, Value>;
}

function readAbbreviations(table: DwarfReader): Map<number, Abbreviation> {
  const found = new Map<number, Abbreviation>();
  for (let code = table.number(); code !== 0; code = table.number()) {
    const abbreviation: Abbreviation = { tag: table.number(), hasChildren: table.byte() !== 0, attributes: [] };
    for (let name = table.number(), form = table.number(); name !== 0; name = table.number(), form = table.number())
      abbreviation.attributes.push({ name, form, constant: form === Form.constant ? table.signed() : 0 });
    found.set(code, abbreviation);
  }
  return found;
}

/** Rust's names, such as `{closure#0}<...>`, say little and can be very long. */
function shownName(name: string, symbol = ""): string {
  return symbol.startsWith("_R") ? name.replace(/<.*/, "") : (rustPath(symbol) ?? name);
}

export class Unit {
  /** Its place in `.debug_info`. */
  readonly start: number;
  readonly end: number;
  readonly ranges: Range[];
  private readonly open: DebugSections;
  private readonly version: number;
  private readonly abbreviations: Map<number, Abbreviation>;
  private readonly root: Entry;
  private readonly childrenAt: number;
  private table: LineTable | undefined;
  private calls: InlinedCall[] | undefined;

  constructor(open: DebugSections, start: number) {
    const reader = open("info", start).unit();
    this.open = open;
    this.start = start;
    this.end = reader.end;
    this.version = reader.fixed(2);
    // The size of an address comes first in DWARF 5, after the kind of unit. In older versions it comes last.
    if (this.version >= 5) reader.at += 2;
    this.abbreviations = readAbbreviations(open("abbrev", reader.fixed(4)));
    if (this.version < 5) reader.at++;
    this.root = this.readEntry(reader) as Entry;
    this.childrenAt = reader.at;
    this.ranges = this.rangesOf(this.root);
  }

  get lines(): LineTable {
    this.table ??= readLineTable(
      this.open,
      this.rootNumber(Attribute.lineTable),
      this.textOf(this.root, Attribute.folder) ?? "",
    );
    return this.table;
  }

  /** Those that are inlined straight into a function. */
  get inlinedCalls(): InlinedCall[] {
    this.calls ??= this.readCalls();
    return this.calls;
  }

  /** The name of the function at a place in `.debug_info`, or the place of another entry that has it. */
  nameAt(place: number): string | number | undefined {
    const entry = this.readEntry(this.open("info", place)) as Entry;
    const other = entry.values.get(Attribute.origin) ?? entry.values.get(Attribute.declaration);
    const name = this.textOf(entry, Attribute.name);
    return name === undefined ? other && this.placeOf(other) : shownName(name, this.textOf(entry, Attribute.symbol));
  }

  private readCalls(): InlinedCall[] {
    const outermost: InlinedCall[] = [];
    const reader = this.open("info", this.childrenAt);
    // For each entry that is open, the list which the calls inside it go to.
    for (const lists = [outermost]; reader.at < this.end; ) {
      const entry = this.readEntry(reader);
      if (entry === undefined) {
        lists.pop();
        continue;
      }
      let list = lists[lists.length - 1];
      if (entry.tag === INLINED_CALL_TAG) {
        const [file, line] = [Attribute.callFile, Attribute.callLine].map((key) => entry.values.get(key)?.number ?? 0);
        const callee = this.placeOf(entry.values.get(Attribute.origin) as Value);
        const call: InlinedCall = { ranges: this.rangesOf(entry), callee, file, line, inner: [] };
        list.push(call);
        list = call.inner;
      }
      if (entry.hasChildren) lists.push(list);
    }
    return outermost;
  }

  /** Gives nothing at the end of an entry's children. */
  private readEntry(reader: DwarfReader): Entry | undefined {
    const abbreviation = this.abbreviations.get(reader.number());
    if (abbreviation === undefined) return undefined;
    const values = new Map<number, Value>();
    for (const { name, form, constant } of abbreviation.attributes)
      values.set(name, form === Form.constant ? { form, number: constant } : readValue(reader, form));
    return { tag: abbreviation.tag, hasChildren: abbreviation.hasChildren, values };
  }

  private rootNumber(attribute: number): number {
    return this.root.values.get(attribute)?.number ?? 0;
  }

  private textOf({ values }: Entry, attribute: number): string | undefined {
    const value = values.get(attribute);
    return value && stringOf(value, this.open, "info", this.rootNumber(Attribute.stringsBase));
  }

  private placeOf({ form, number }: Value): number {
    return form === Form.sectionReference ? number : this.start + number;
  }

  private addressAt(index: number): number {
    return this.open("addr", this.rootNumber(Attribute.addressesBase) + 4 * index).fixed(4);
  }

  /** Gives nothing for a value that is a size. */
  private addressOf(value: Value | undefined): number | undefined {
    if (value?.form === Form.address) return value.number;
    return value && ADDRESS_INDEX_FORMS.includes(value.form) ? this.addressAt(value.number) : undefined;
  }

  private rangesOf({ values }: Entry): Range[] {
    const [list, start, end] = [Attribute.ranges, Attribute.start, Attribute.end].map((key) => values.get(key));
    const ranges: Range[] = [];
    if (list !== undefined) {
      const base = this.addressOf(this.root.values.get(Attribute.start)) ?? 0;
      ranges.push(...(this.version >= 5 ? this.readRanges(list, base) : this.readOldRanges(list, base)));
    } else if (end !== undefined) {
      const from = this.addressOf(start) as number;
      ranges.push({ start: from, end: this.addressOf(end) ?? from + end.number });
    }
    return ranges.filter((range) => range.start < Math.min(range.end, DROPPED_ADDRESS));
  }

  private *readOldRanges({ number }: Value, base: number): Generator<Range> {
    for (const reader = this.open("ranges", number); reader.at < reader.end; ) {
      const [start, end] = [reader.fixed(4), reader.fixed(4)];
      if (start === 0 && end === 0) return;
      if (start === 0xffffffff) base = end;
      else yield { start: base + start, end: base + end };
    }
  }

  private *readRanges({ form, number }: Value, base: number): Generator<Range> {
    const table = this.rootNumber(Attribute.rangesBase);
    const place = form === Form.rangeListIndex ? table + this.open("rnglists", table + 4 * number).fixed(4) : number;
    const reader = this.open("rnglists", place);
    for (let kind = reader.byte(); kind > RangeKind.last; kind = reader.byte()) {
      const address = (): number => (kind < RangeKind.offsets ? this.addressAt(reader.number()) : reader.fixed(4));
      if (kind === RangeKind.baseIndex || kind === RangeKind.base) base = address();
      else if (kind === RangeKind.offsets) yield { start: base + reader.number(), end: base + reader.number() };
      else {
        const start = address();
        const hasEnd = kind === RangeKind.indices || kind === RangeKind.addresses;
        yield { start, end: hasEnd ? address() : start + reader.number() };
      }
    }
  }
}
