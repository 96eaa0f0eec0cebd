// Finds the source lines of an address in a linked module. A unit is read when one of its addresses is first asked for.
import { namesOf, Section, sectionsOf } from "../binary.ts";
import { type InlinedCall, type Range, Unit } from "./unit.ts";
import { debugSections } from "./values.ts";

export interface SourceLine {
  /** Present if the line is in a function that was inlined. */
  inlinedFunction?: string;
  file: string;
  /** Zero for code that belongs to no line. */
  line: number;
}

/** A function's own code, or a place where it was inlined. It includes what was inlined into it. */
export interface FunctionCopy {
  name: string;
  /** Those of its first statement. */
  file: string;
  line: number;
  /** As offsets in the module. */
  ranges: Range[];
}

/** The place of the first range that ends after an address. The ranges are in order, and do not overlap. */
function firstAfter(ranges: readonly Range[], address: number): number {
  let [low, high] = [0, ranges.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (ranges[middle].end <= address) low = middle + 1;
    else high = middle;
  }
  return low;
}

function rangeAt<Found extends Range>(ranges: readonly Found[], address: number): Found | undefined {
  const found: Found | undefined = ranges[firstAfter(ranges, address)];
  return found !== undefined && found.start <= address ? found : undefined;
}

/** Each range of each owner, in order. */
function rangesOf<Owner extends { ranges: Range[] }>(owners: readonly Owner[]): (Range & { owner: Owner })[] {
  return owners
    .flatMap((owner) => owner.ranges.map(({ start, end }) => ({ start, end, owner })))
    .sort((a, b) => a.start - b.start);
}

export class SourceMap {
  private readonly module: Uint8Array;
  /** V8 counts addresses from the start of the module, and DWARF from the start of the code section's contents. */
  private readonly codeStart: number;
  private readonly units: Unit[] = [];
  private readonly unitRanges: (Range & { owner: Unit })[];
  private readonly callRanges = new Map<InlinedCall[], (Range & { owner: InlinedCall })[]>();
  private readonly names = new Map<number, string | undefined>();

  constructor(module: Uint8Array) {
    const open = debugSections(module);
    this.module = module;
    this.codeStart = [...sectionsOf(module)].find(([id]) => id === Section.code)?.[1].at ?? 0;
    for (let at = 0; at < open("info").end; at = this.units[this.units.length - 1].end)
      this.units.push(new Unit(open, at));
    this.unitRanges = rangesOf(this.units);
  }

  /** The line of an offset in the module, then that of each inlined call around it. Code without DWARF has none. */
  linesAt(offset: number): SourceLine[] {
    const address = offset - this.codeStart;
    const unit = rangeAt(this.unitRanges, address)?.owner;
    const row = unit && rangeAt(unit.lines.rows, address);
    if (unit === undefined || row === undefined) return [];
    const calls: InlinedCall[] = [];
    for (let call = this.callAt(unit.inlinedCalls, address); call; call = this.callAt(call.inner, address))
      calls.unshift(call);
    return [row, ...calls].map(({ file, line }, i) => ({
      inlinedFunction: i < calls.length ? this.nameAt(calls[i].callee) : undefined,
      file: unit.lines.files[file] ?? "",
      line,
    }));
  }

  /** Code without DWARF is left out. */
  *functionCopies(): Generator<FunctionCopy> {
    const sections = new Map(sectionsOf(this.module));
    // The linker imports nothing but functions.
    const [imports, code] = [sections.get(Section.import)?.number() ?? 0, sections.get(Section.code)];
    const names = namesOf(this.module, "function");
    for (const [i, body] of code?.list(() => code.part()).entries() ?? []) {
      const range = { start: body.at - this.codeStart, end: body.end - this.codeStart };
      const unit = rangeAt(this.unitRanges, range.end - 1)?.owner;
      if (unit !== undefined) yield* this.copyOf(unit, names.get(imports + i), [range], unit.inlinedCalls);
    }
    for (const unit of this.units) {
      const calls = [...unit.inlinedCalls];
      // An array's iterator also visits what is added on the way.
      for (const { callee, ranges, inner } of calls) {
        yield* this.copyOf(unit, this.nameAt(callee), ranges, inner);
        calls.push(...inner);
      }
    }
  }

  /** Gives nothing if no part of it has a line. `inner` holds the calls that were inlined into it. */
  private copyOf(unit: Unit, name: string | undefined, ranges: Range[], inner: InlinedCall[]): FunctionCopy[] {
    if (name === undefined) return [];
    const { rows, files } = unit.lines;
    for (const { start, end } of ranges) {
      for (let i = firstAfter(rows, start); i < rows.length && rows[i].start < end; i++) {
        const { file, line } = this.callAt(inner, Math.max(rows[i].start, start)) ?? rows[i];
        if (line === 0) continue;
        const moved = ranges.map((range) => ({ start: range.start + this.codeStart, end: range.end + this.codeStart }));
        return [{ name, file: files[file], line, ranges: moved }];
      }
    }
    return [];
  }

  private callAt(calls: InlinedCall[], address: number): InlinedCall | undefined {
    if (calls.length === 0) return undefined;
    const ranges = this.callRanges.get(calls) ?? rangesOf(calls);
    this.callRanges.set(calls, ranges);
    return rangeAt(ranges, address)?.owner;
  }

  private nameAt(place: number): string | undefined {
    if (!this.names.has(place)) {
      const found = rangeAt(this.units, place)?.nameAt(place);
      this.names.set(place, typeof found === "number" ? this.nameAt(found) : found);
    }
    return this.names.get(place);
  }
}
