// Reads from an object file which symbols it needs, and which of its functions use them.
import type { Signature } from "../c/missing-symbols.ts";
import { type Reader, Section, sectionsOf } from "./binary.ts";

export interface NeededSymbol {
  /** Absent for a variable. */
  signature?: Signature;
  /** Empty if only data refers to it. */
  users: Set<string>;
}

const SYMBOL_TABLE = 8;
const SymbolKind = { function: 0, data: 1, section: 3 };
const SymbolFlag = { undefined: 0x10, explicitName: 0x40 };
const ImportKind = { function: 0, table: 1, global: 3, tag: 4 };
const TYPE_RELOCATION = 6;
const RELOCATIONS_WITH_ADDEND = [3, 4, 5, 8, 9, 11, 14, 15, 16, 17, 21, 22, 23, 25];
/** An i32 may be a pointer, which is wider with --native. */
const C_TYPES: Record<number, string> = { 127: "intptr_t", 126: "int64_t", 125: "float", 124: "double" };

interface ObjectSymbol {
  /** Absent for an import whose name is that of its field. */
  name?: string;
  functionIndex?: number;
  isDefined: boolean;
}

function readSymbol(table: Reader): ObjectSymbol {
  const [kind, flags] = [table.byte(), table.number()];
  const isDefined = (flags & SymbolFlag.undefined) === 0;
  if (kind === SymbolKind.data) {
    const name = table.name();
    // Its segment, offset and size.
    for (let i = 0; isDefined && i < 3; i++) table.number();
    return { name, isDefined };
  }
  const index = table.number();
  const hasName = kind !== SymbolKind.section && (isDefined || (flags & SymbolFlag.explicitName) !== 0);
  return {
    name: hasName ? table.name() : undefined,
    functionIndex: kind === SymbolKind.function ? index : undefined,
    isDefined,
  };
}

/** Gives nothing for an import that is not a function. */
function readImport(section: Reader): { name: string; type: number }[] {
  const [, name, kind] = [section.name(), section.name(), section.byte()];
  if (kind === ImportKind.function) return [{ name, type: section.number() }];
  if (kind === ImportKind.table) section.byte();
  const [first] = [section.byte(), section.number()];
  const hasMaximum = kind !== ImportKind.global && kind !== ImportKind.tag && (first & 1) !== 0;
  if (hasMaximum) section.number();
  return [];
}

function readSymbols(linking: Reader): ObjectSymbol[] {
  for (linking.number(); linking.at < linking.end; ) {
    const [kind, table] = [linking.byte(), linking.part()];
    if (kind === SYMBOL_TABLE) return table.list(() => readSymbol(table));
  }
  return [];
}

function readCodeUses(section: Reader): { offset: number; symbol: number }[] {
  section.number();
  return section
    .list(() => {
      const [type, offset, symbol] = [section.byte(), section.number(), section.number()];
      if (RELOCATIONS_WITH_ADDEND.includes(type)) section.number();
      return type === TYPE_RELOCATION ? [] : [{ offset, symbol }];
    })
    .flat();
}

export function neededSymbols(object: Uint8Array): Map<string, NeededSymbol> {
  const sections = new Map(
    Array.from(sectionsOf(object), ([id, section]) => [id === Section.custom ? section.name() : id, section]),
  );
  const read = <Item>(name: string | number, items: (section: Reader) => Item[]): Item[] =>
    sections.has(name) ? items(sections.get(name) as Reader) : [];
  const types = read(Section.type, (section) =>
    section.list((): Signature => {
      section.byte();
      const [parameters, [result = "void"]] = [0, 1].map(() => section.list(() => C_TYPES[section.byte()]));
      return { parameters, result };
    }),
  );
  const imports = read(Section.import, (section) => section.list(() => readImport(section)).flat());
  const bodyEnds = read(Section.code, (section) => {
    const start = section.at;
    return section.list(() => section.part().end - start);
  });
  const symbols = read("linking", readSymbols);
  const uses = read("reloc.CODE", readCodeUses);
  const functionAt = (offset: number): string[] => {
    const index = imports.length + bodyEnds.findIndex((end) => offset < end);
    return [symbols.find(({ functionIndex }) => functionIndex === index)?.name ?? []].flat();
  };
  const needed = new Map<string, NeededSymbol>();
  for (const [i, { isDefined, functionIndex = -1, name = imports[functionIndex]?.name }] of symbols.entries()) {
    if (isDefined || name === undefined) continue;
    const users = new Set(uses.filter(({ symbol }) => symbol === i).flatMap(({ offset }) => functionAt(offset)));
    needed.set(name, { signature: types[imports[functionIndex]?.type], users });
  }
  return needed;
}
