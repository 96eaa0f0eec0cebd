import { styled } from "../../scripts/draw/text.ts";
import { counted, type LittleFsImage } from "./nodes.ts";

/** From the least to the most important. A cell of several blocks shows the most important of their states. */
export const STATES = {
  free: { mark: ".", style: "2", about: "free" },
  file: { mark: "f", style: "32", about: "file" },
  directory: { mark: "d", style: "34", about: "directory" },
  superblock: { mark: "S", style: "35", about: "superblock" },
  orphan: { mark: "o", style: "36", about: "orphan" },
  torn: { mark: "t", style: "33", about: "torn commit" },
  corrupt: { mark: "X", style: "1;31", about: "corrupt" },
  shared: { mark: "2", style: "1;37;41", about: "used twice" },
} as const;

export type State = keyof typeof STATES;
const RANKS = Object.keys(STATES) as State[];

export interface Cell {
  state: State;
  /** The block that gave the cell its state. */
  block: number;
  owner: string | undefined;
  notes: string[];
}

export interface BlockMap {
  title: string;
  blocksPerCell: number;
  cellCount: number;
  /** By cell number. The others are free. */
  cells: Map<number, Cell>;
  /** How many blocks are in each state that occurs. */
  totals: [State, number][];
}

export const COLUMNS = 64;
const CELLS_MAX = COLUMNS * 64;

export function buildBlockMap({ superblock, source, uses, findings }: LittleFsImage): BlockMap {
  const blockCount = Math.min(Math.max(2, superblock.blockCount), source.blockCount);
  const blocks = new Map<number, Cell>();
  for (const [block, { role, owner }] of uses) blocks.set(block, { state: role, block, owner, notes: [] });
  for (const { kind, severity, message, blocks: marked } of findings) {
    for (const block of marked.filter((candidate) => candidate < blockCount)) {
      const cell = blocks.get(block) ?? { state: "free", block, owner: undefined, notes: [] };
      let state: State = kind === "torn-commit" ? "torn" : "free";
      if (severity === "damage") state = kind === "shared-block" ? "shared" : "corrupt";
      if (RANKS.indexOf(state) > RANKS.indexOf(cell.state)) cell.state = state;
      if (cell.notes.length < 4 && !cell.notes.includes(message)) cell.notes.push(message);
      blocks.set(block, cell);
    }
  }

  const blocksPerCell = 2 ** Math.max(0, Math.ceil(Math.log2(blockCount / CELLS_MAX)));
  const cells = new Map<number, Cell>();
  const counts = new Map<State, number>([["free", blockCount]]);
  for (const cell of blocks.values()) {
    counts.set("free", (counts.get("free") ?? 0) - 1);
    counts.set(cell.state, (counts.get(cell.state) ?? 0) + 1);
    const index = Math.floor(cell.block / blocksPerCell);
    if (RANKS.indexOf(cell.state) > RANKS.indexOf(cells.get(index)?.state ?? "free")) cells.set(index, cell);
  }
  const scale = blocksPerCell > 1 ? `, ${blocksPerCell} to a cell` : "";
  return {
    title: `${counted(blockCount, "block")} of ${source.blockSize} bytes${scale}`,
    blocksPerCell,
    cellCount: Math.ceil(blockCount / blocksPerCell),
    cells,
    totals: RANKS.map((state): [State, number] => [state, counts.get(state) ?? 0]).filter(([, count]) => count > 0),
  };
}

export function blockMapText({ title, blocksPerCell, cellCount, cells, totals }: BlockMap, color: boolean): string {
  const mark = (state: State): string => styled(STATES[state].mark, STATES[state].style, color);
  const width = `${(cellCount - 1) * blocksPerCell}`.length;
  const lines = [title];
  for (let first = 0; first < cellCount; first += COLUMNS) {
    const row = Array.from({ length: Math.min(COLUMNS, cellCount - first) }, (_, column) => cells.get(first + column));
    lines.push(
      `${`${first * blocksPerCell}`.padStart(width)}  ${row.map((cell) => mark(cell?.state ?? "free")).join("")}`,
    );
  }
  lines.push(totals.map(([state, count]) => `${mark(state)} ${STATES[state].about}: ${count}`).join("   "));
  return `${lines.join("\n")}\n`;
}
