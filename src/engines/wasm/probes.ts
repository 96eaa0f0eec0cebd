// Chooses where a linked module gets its probes; confine.ts puts them there. Doing this after linking needs no second
// build, covers prebuilt objects too, and leaves the very code that a regression replays.
import { isNotable, isWord, type Probed, type Probes } from "../probes.ts";
import { PROBE_BYTES } from "./address-space.ts";
import { dataSegments, Reader, Section, sectionsOf } from "./binary.ts";
import { Op, readOpcode, skipInstruction } from "./instructions.ts";
import type { WasmProgram } from "./program.ts";
import { functionsOf } from "./symbolize.ts";

/** Offsets in the linked module, in order. A probe goes in front of the instruction at each. */
export interface ProbePlaces {
  /** Those that are at a comparison count only the times that its two sides are equal. */
  edges: Int32Array;
  isEquality: Uint8Array;
  compares: Int32Array;
}

export type ProbedWasmProgram = WasmProgram & { probePlaces?: ProbePlaces };

/** A stretch of code that is entered only at its start. */
interface Block {
  start: number;
  end: number;
  compares: number[];
  /** Its tests of equality that lead to no branch. The compiler makes many an `if` into one of those. */
  equalities: number[];
  constants: (number | string)[];
}

const STARTS_BLOCK = new Set<number>([Op.loop, Op.if, Op.else, Op.end, Op.branchIf]);
const BRANCHES = new Set<number>([Op.if, Op.branchIf]);
const isCompare = (opcode: number): boolean => opcode >= Op.equal && opcode <= Op.atLeast;

/** Finds the short text that a pointer leads to in static data. */
function wordReader(bytes: Uint8Array): (address: number) => string | undefined {
  const segments = [...sectionsOf(bytes)].flatMap(([id, section]) =>
    id === Section.data ? dataSegments(section) : [],
  );
  return (address) => {
    const segment = segments.findLast((one) => one.address <= address);
    const at = segment ? segment.contents.at + address - segment.address : bytes.length;
    const rest = bytes.subarray(at, Math.min(at + 64, segment?.contents.end ?? 0));
    const text = String.fromCharCode(...rest.subarray(0, Math.max(rest.indexOf(0), 0)));
    return isWord(text) ? text : undefined;
  };
}

/** What the instruction after a constant makes of it. The compiler turns a short memcmp into loads and xors. */
function constantsOf(value: bigint, next: number): number[] {
  if (next === Op.equal64 || next === Op.notEqual64) return [Number(BigInt.asIntN(32, value)), Number(value >> 32n)];
  return isCompare(next) || next === Op.xor ? [Number(value)] : [];
}

function blocksOf(body: Reader, wordAt: (address: number) => string | undefined): Block[] {
  body.list(() => [body.number(), body.byte()]);
  const open = (): Block => ({ start: body.at, end: body.end, compares: [], equalities: [], constants: [] });
  const blocks = [open()];
  while (body.at < body.end) {
    const [block, at, opcode] = [blocks[blocks.length - 1], body.at, readOpcode(body)];
    const operand = body.at;
    skipInstruction(body, opcode);
    if (isCompare(opcode)) {
      block.compares.push(at);
      if (opcode <= Op.notEqual && at > block.start && !BRANCHES.has(body.bytes[body.at])) block.equalities.push(at);
    } else if (opcode === Op.const || opcode === Op.const64) {
      const value = new Reader(body.bytes, operand, body.at).signed64();
      const word = opcode === Op.const ? wordAt(Number(value)) : undefined;
      block.constants.push(...(word ? [word] : constantsOf(value, body.bytes[body.at]).filter(isNotable)));
    } else if (STARTS_BLOCK.has(opcode) && body.at < body.end) {
      block.end = body.at;
      blocks.push(open());
    }
  }
  return blocks;
}

/** The index of the first block that ends after an offset. */
function firstEndingAfter(blocks: readonly Block[], offset: number): number {
  let low = 0;
  for (let high = blocks.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (blocks[middle].end <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Only the user's code gets probes. */
export function withProbes(program: WasmProgram): Probed<ProbedWasmProgram> {
  const wordAt = wordReader(program.bytes);
  const all = [...sectionsOf(program.bytes)].flatMap(([id, section]) =>
    id === Section.code ? section.list(() => blocksOf(section.part(), wordAt)).flat() : [],
  );
  const sources = functionsOf(program)
    .filter(({ name }) => !name.startsWith("brownout_"))
    .map(({ ranges, ...source }) => ({
      source,
      blocks: ranges.flatMap(([from, to]) =>
        all.slice(firstEndingAfter(all, from), firstEndingAfter(all, to - 1) + 1).filter(({ start }) => start < to),
      ),
    }));
  const used = new Set(sources.flatMap(({ blocks }) => blocks));
  const blocks = all.filter((block) => used.has(block));
  const edges: number[] = [];
  const edgeOf = new Map<Block, number>();
  for (const block of blocks) {
    edgeOf.set(block, edges.length % PROBE_BYTES);
    edges.push(block.start, ...block.equalities);
  }
  const places: ProbePlaces = {
    edges: Int32Array.from(edges),
    isEquality: Uint8Array.from(blocks.flatMap(({ equalities }) => [0, ...equalities.map(() => 1)])),
    compares: Int32Array.from(blocks.flatMap((block) => block.compares)),
  };
  const probes: Probes = {
    places: places.edges,
    edgeCount: Math.min(edges.length, PROBE_BYTES),
    compareCount: Math.min(places.compares.length, PROBE_BYTES / 4),
    constants: blocks.flatMap((block) =>
      [...new Set(block.constants)].map((value): Probes["constants"][0] => [edgeOf.get(block) as number, value]),
    ),
  };
  return {
    program: { ...program, probes, probePlaces: places },
    functions: sources.map(({ source, blocks }) => ({
      ...source,
      edges: [...new Set(blocks.map((block) => edgeOf.get(block) as number))],
    })),
  };
}
