// Reads a unit's table from addresses to source lines.
import { type DebugSections, DROPPED_ADDRESS, type DwarfReader, readValue, stringOf } from "./values.ts";

/** The code from `start` up to `end` comes from one line. Line 0 is code that belongs to no line. */
interface LineRow {
  start: number;
  end: number;
  file: number;
  line: number;
}

export interface LineTable {
  /** By the numbers that rows and inlined calls use. */
  files: string[];
  /** In the order of their addresses. */
  rows: LineRow[];
}

const Op = { extended: 0, copy: 1, advance: 2, addLine: 3, setFile: 4, advanceFar: 8, advanceFixed: 9 } as const;
const ExtendedOp = { endSequence: 1, setAddress: 2 } as const;
const Content = { path: 1, folder: 2 } as const;

interface PathEntry {
  path: string;
  folder: number;
}

const joined = (folder: string, path: string): string =>
  folder === "" || /^([A-Za-z]:)?[\\/]/.test(path) ? path : `${folder}/${path}`;

/** Before DWARF 5, entry 0 is left out, and an empty name ends the list. */
function readOldPaths(header: DwarfReader, kind: "folders" | "files"): PathEntry[] {
  const entries = [{ path: "", folder: 0 }];
  for (let path = header.text(); path !== ""; path = header.text()) {
    // A file also has a time and a size.
    const [folder] = kind === "files" ? [header.number(), header.number(), header.number()] : [0];
    entries.push({ path, folder });
  }
  return entries;
}

function readPaths(header: DwarfReader, open: DebugSections): PathEntry[] {
  const columns = header.list(() => [header.number(), header.number()]);
  return header.list(() => {
    const entry = { path: "", folder: 0 };
    for (const [content, form] of columns) {
      const value = readValue(header, form);
      if (content === Content.path) entry.path = stringOf(value, open, "line");
      if (content === Content.folder) entry.folder = value.number;
    }
    return entry;
  });
}

/** How one byte of the program moves both the address and the line. */
interface Encoding {
  lineBase: number;
  lineRange: number;
  /** By opcode. The opcodes that are not in this list are those that move both. */
  operandCounts: number[];
}

function runProgram(program: DwarfReader, { lineBase, lineRange, operandCounts }: Encoding): LineRow[] {
  const rows: LineRow[] = [];
  let [address, file, line] = [0, 1, 1];
  let last: LineRow | undefined;
  const addRow = (): void => {
    if (last !== undefined && last.start < address && last.start < DROPPED_ADDRESS) {
      last.end = address;
      rows.push(last);
    }
    last = { start: address, end: address, file, line };
  };
  const distanceOf = (opcode: number): number => Math.floor((opcode - operandCounts.length) / lineRange);
  while (program.at < program.end) {
    const opcode = program.byte();
    if (opcode >= operandCounts.length) {
      address += distanceOf(opcode);
      line += lineBase + ((opcode - operandCounts.length) % lineRange);
      addRow();
    } else if (opcode === Op.extended) {
      const end = program.number() + program.at;
      const extended = program.byte();
      if (extended === ExtendedOp.setAddress) address = program.fixed(4);
      if (extended === ExtendedOp.endSequence) {
        addRow();
        [address, file, line, last] = [0, 1, 1, undefined];
      }
      program.at = end;
    } else if (opcode === Op.copy) addRow();
    else if (opcode === Op.advance) address += program.number();
    else if (opcode === Op.addLine) line += program.signed();
    else if (opcode === Op.setFile) file = program.number();
    else if (opcode === Op.advanceFar) address += distanceOf(255);
    else if (opcode === Op.advanceFixed) address += program.fixed(2);
    else for (let i = 0; i < operandCounts[opcode]; i++) program.number();
  }
  return rows.sort((a, b) => a.start - b.start);
}

/** `home` is the folder in which the unit was compiled. */
export function readLineTable(open: DebugSections, offset: number, home: string): LineTable {
  const program = open("line", offset).unit();
  const version = program.fixed(2);
  // The sizes of an address and of a segment.
  if (version >= 5) program.at += 2;
  const header = program.unit();
  // The size of an instruction, the operations in one, and whether a row starts a statement.
  header.at += version >= 4 ? 3 : 2;
  const [lineBase, lineRange, opcodes] = [(header.byte() << 24) >> 24, header.byte(), header.byte()];
  const operandCounts = Array.from({ length: opcodes }, (_, opcode) => (opcode === 0 ? 0 : header.byte()));
  const [folders, files] = (["folders", "files"] as const).map((kind) =>
    version >= 5 ? readPaths(header, open) : readOldPaths(header, kind),
  );
  return {
    files: files.map(({ path, folder }) => joined(home, folder === 0 ? path : joined(folders[folder].path, path))),
    rows: runProgram(program, { lineBase, lineRange, operandCounts }),
  };
}
