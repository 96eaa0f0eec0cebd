// --check-memory. The compiler leaves gaps around variables, and wasm_memory_checks.c leaves them around heap blocks and
// marks them all in the shadow memory. confine.ts tests every access against that. This file says what was hit.
import { hexAddress } from "../c/mapped-flash.ts";
import { GUARD_START, LEDGER_START, RAM_SPAN, RAM_START, STACK_START } from "./address-space.ts";
import { Abort, type Direction, describeAccess, type Ram } from "./ram.ts";

/** A shadow byte from 1 to 7 forbids that many at the end of its 8 bytes. These forbid all 8. */
const Mark = { frameStart: 0xf1, frameGap: 0xf2, frameEnd: 0xf3, outOfScope: 0xf8, freed: 0xfd } as const;
const FRAME_MARKS: number[] = [Mark.frameStart, Mark.frameGap, Mark.frameEnd, Mark.outOfScope];
const ALLOCA_MARK = 0xca;
const FRAME_MAGIC = 0x41b58ab3;
/** The sizes of `struct global` and `struct block` in wasm_memory_checks.c. */
const GLOBAL_BYTES = 32;
const BLOCK_HEADER_BYTES = 32;

interface Variable {
  region: "stack" | "global" | "heap";
  name: string;
  start: number;
  size: number;
}

/** An overrun is far more common than an access before the start, so a variable above the address counts as further off. */
function nearest(variables: Variable[], address: number): Variable | undefined {
  const distance = ({ start, size }: Variable): number =>
    address < start ? 2 * (start - address) : Math.max(address - (start + size) + 1, 0);
  return variables.toSorted((a, b) => distance(a) - distance(b))[0];
}

export class MemoryChecks {
  private readonly ram: Ram;
  /** The compiler's tables of the global variables. */
  private tables: { address: number; count: number }[] = [];
  private heapStart = 0;

  constructor(ram: Ram) {
    this.ram = ram;
    ram.checkObjects = (address, size, direction) => this.check(address, size, direction);
  }

  static readonly IMPORTS = ["brownout_note_globals", "brownout_note_heap", "brownout_bad_free"];

  imports(): WebAssembly.ModuleImports {
    return {
      brownout_note_globals: (address: number, count: number) => void this.tables.push({ address, count }),
      brownout_note_heap: (address: number): void => {
        this.heapStart = address;
      },
      brownout_bad_free: (pointer: number): never => {
        const block = this.heapBlocks().find(({ start }) => start === pointer);
        if (block !== undefined) throw new Abort(`double free of a heap block of ${block.size} bytes`);
        throw new Abort(`free of ${hexAddress(pointer >>> 0)}, which malloc did not return`);
      },
    };
  }

  reset(): void {
    this.tables = [];
    this.heapStart = 0;
    this.ram.shadow.fill(0, 0, (this.ram.end - RAM_START) / 8);
  }

  private check(address: number, size: number, direction: Direction): void {
    const { shadow } = this.ram;
    const end = Math.min(address + size - RAM_START, RAM_SPAN);
    for (let at = (address - RAM_START) >> 3; 8 * at < end; at++) {
      if (shadow[at] === 0 || (shadow[at] > 0 && 8 - shadow[at] >= end - 8 * at)) continue;
      throw this.describe(address, size, direction, shadow[at] > 0 ? at + 1 : at);
    }
  }

  /** `at` is the place in the shadow of the mark that forbids the access. */
  private describe(address: number, size: number, direction: Direction, at: number): Abort {
    const mark = this.ram.shadow[at] & 0xff;
    const access = describeAccess(direction, size);
    if (mark === ALLOCA_MARK) return new Abort(`stack buffer overflow: ${access} outside an array of variable length`);
    const variable = nearest(FRAME_MARKS.includes(mark) ? this.frameAt(at) : this.outsideStack(at), address);
    if (variable === undefined) return new Abort(`${access} at ${hexAddress(address)}, which is in no variable`);
    const { region, name, start } = variable;
    const kind =
      mark === Mark.freed
        ? "use after free"
        : mark === Mark.outOfScope
          ? "use after scope"
          : `${region} buffer overflow`;
    const where = `at offset ${address - start} of ${name}, which has ${variable.size} bytes`;
    return new Abort(`${kind}: ${access} ${where}`, `${kind} of ${name}`);
  }

  /** A frame starts with a pointer to a text such as "2 32 16 6 buf:12 64 4 5 n.i:7": offsets, sizes and names. */
  private frameAt(at: number): Variable[] {
    const { ram } = this;
    const startsFrame = (): boolean =>
      (ram.shadow[at] & 0xff) === Mark.frameStart && ram.word(RAM_START + 8 * at) === FRAME_MAGIC;
    while (at > 0 && !startsFrame()) at--;
    if (at === 0) return [];
    const frame = RAM_START + 8 * at;
    return Array.from(ram.text(ram.word(frame + 4)).matchAll(/ (\d+) (\d+) \d+ (\S*)/g), ([, offset, size, label]) => {
      const name = /^\w+/.exec(label)?.[0];
      return {
        region: "stack",
        name: name ? `'${name}'` : "a temporary",
        start: frame + Number(offset),
        size: Number(size),
      };
    });
  }

  private outsideStack(at: number): Variable[] {
    const { ram } = this;
    if (RAM_START + 8 * at < STACK_START)
      return [{ region: "global", name: "the ledger", start: LEDGER_START, size: GUARD_START - LEDGER_START }];
    const globals = this.tables.flatMap(({ address, count }) =>
      Array.from({ length: count }, (_, i): Variable => {
        const [start, size, , text] = [0, 4, 8, 12].map((field) => ram.word(address + i * GLOBAL_BYTES + field));
        // A static variable of a function is called "function.variable", and a literal ".str.3" or the like.
        const name = /^\w+(?:\.([a-z_]\w*))?/i.exec(ram.text(text));
        return { region: "global", name: name ? `'${name[1] ?? name[0]}'` : "a string literal", start, size };
      }),
    );
    return [...globals, ...this.heapBlocks()];
  }

  private heapBlocks(): Variable[] {
    const blocks: Variable[] = [];
    for (let at = this.heapStart; at !== 0 && this.ram.word(at) !== 0; at += this.ram.word(at)) {
      const [size, state] = [this.ram.word(at + 4), this.ram.word(at + 8)];
      if (state !== 0) blocks.push({ region: "heap", name: "a heap block", start: at + BLOCK_HEADER_BYTES, size });
    }
    return blocks;
  }
}
