// Rewrites the loads and stores of a linked module, so that its code can reach only what address-space.ts gives it.
// This is done after linking because it must cover the C library too, and because the board is not known until a run.
// The same pass puts in the probes that probes.ts has chosen.
//
// A module's memory starts at 0 and has no holes. So each access first subtracts RAM_START from its pointer, which takes
// any lower address far out of bounds, and then adds the size of the engine's own part, which it can thus never reach.
import type { ProbeKind } from "../../../runner/subject.ts";
import {
  memoryStart,
  PROBE_BYTES,
  PROBE_START,
  RAM_SPAN,
  RAM_START,
  SCRATCH_START,
  WASM_PAGE_BYTES,
} from "./address-space.ts";
import { dataSegments, namesOf, type Reader, Section, sectionsOf, startModule, type Writer } from "./binary.ts";
import { ACCESSES, type Access, Op, readOpcode, skipImmediates, Type } from "./instructions.ts";
import type { ProbePlaces } from "./probes.ts";
import type { WasmProgram } from "./program.ts";

/**
 * - `trap`: an access outside RAM traps. This costs almost nothing, but a trap does not tell its address.
 * - `call`: such an access calls the runtime, which serves it from flash or reports it.
 *
 * With --check-memory, an access that the shadow memory forbids calls the runtime in either case.
 */
export type Confinement = "trap" | "call";

/** The probes to put in. */
export interface Probing {
  kind: ProbeKind;
  places: ProbePlaces;
}

type Linked = Pick<WasmProgram, "bytes" | "checksMemory">;

/** Which bytes of an access are looked up in the shadow. */
type ShadowTest = "none" | "first" | "all";

export interface ConfinedModule {
  bytes: Uint8Array;
  /** Where the instruction at this offset is in the linked module, which is the one that has source lines. */
  linkedOffset(offset: number): number;
}

/** The runtime exports its functions that may reach the engine's part of memory under such names. */
const TRUSTED = "trusted:";
/** A function that returns stores this at the start of its frame, which is still forbidden. */
const FRAME_RETIRED = 0x45e0360e;
/** These read a string a word at a time, and ignore the bytes past its end. */
const READS_WORDS = /^(__)?(memchr|memccpy|strchrnul|stpn?cpy|strlcpy|strlen|mbsrtowcs)$/;
/** One for the pointer, and one for each type of operand. */
const SPARE_LOCALS = 6;
const POINTER = 0;

class Rewriter {
  readonly out: Writer;
  /** Pairs of an offset in `out` and one in the linked module: where a change starts, then where it ends, and so on. */
  readonly marks: number[] = [];
  private readonly bytes: Uint8Array;
  private readonly confinement: Confinement;
  private readonly checksMemory: boolean;
  private readonly start: number;
  private readonly names: Map<number, string>;
  private parameterCounts: number[] = [];
  private functionTypes: number[] = [];
  private importCount = 0;
  private readonly trusted = new Map<string, number>();
  /** Of the function at hand. */
  private locals = { first: 0, declaredAt: 0, types: [] as number[] };
  private readonly probing: Probing | undefined;
  private probeCount = 0;

  constructor({ bytes, checksMemory }: Linked, confinement: Confinement, probing: Probing | undefined) {
    this.probing = probing;
    this.checksMemory = checksMemory;
    this.bytes = bytes;
    this.confinement = confinement;
    this.start = memoryStart(checksMemory);
    this.names = checksMemory ? namesOf(bytes, "function") : new Map();
    this.out = startModule(bytes.length);
  }

  section(id: number, section: Reader): void {
    const { out, bytes, start } = this;
    const { at, end } = section;
    if (id === Section.custom && section.name().startsWith(".debug")) return;
    out.byte(id).part(() => {
      if (id === Section.code) this.code(section);
      else if (id === Section.memory) {
        // One memory, with a least and a greatest size.
        out.byte(section.byte()).byte(section.byte());
        while (section.at < end) out.number(section.number() - start / WASM_PAGE_BYTES);
      } else if (id === Section.data) {
        const segments = dataSegments(section);
        out.number(segments.length);
        for (const { address, contents } of segments) {
          out
            .byte(0)
            .byte(Op.const)
            .signed(address - start)
            .byte(Op.end);
          out.part(() => out.copy(bytes, contents.at, contents.end));
        }
      } else {
        out.copy(bytes, at, end);
        this.learn(id, section);
      }
    });
  }

  private learn(id: number, section: Reader): void {
    if (id === Section.function) this.functionTypes = section.list(() => section.number());
    // The linker imports nothing but functions.
    else if (id === Section.import) this.importCount = section.number();
    else if (id === Section.type) {
      this.parameterCounts = section.list(() => {
        section.byte();
        const [parameters] = [section.part(), section.part()];
        return parameters.end - parameters.at;
      });
    } else if (id === Section.export) {
      for (let count = section.number(); count > 0; count--) {
        const [name, , index] = [section.name(), section.byte(), section.number()];
        if (name.startsWith(TRUSTED)) this.trusted.set(name.slice(TRUSTED.length), index);
      }
    }
  }

  private code(section: Reader): void {
    const trusted = new Set(this.trusted.values());
    this.out.number(section.number());
    for (const [i, type] of this.functionTypes.entries()) {
      const [index, body] = [this.importCount + i, section.part()];
      this.out.part(() => {
        this.declareLocals(body, this.parameterCounts[type]);
        this.instructions(body, trusted.has(index), READS_WORDS.test(this.names.get(index) ?? ""));
      });
    }
  }

  /** Adds groups of no variables, which `local` fills as they are needed. */
  private declareLocals(body: Reader, parameterCount: number): void {
    const { out } = this;
    this.marks.push(out.at, body.at);
    const groups = body.number();
    const from = body.at;
    let first = parameterCount;
    for (let i = 0; i < groups; i++, body.byte()) first += body.number();
    out.number(groups + SPARE_LOCALS).copy(this.bytes, from, body.at);
    this.locals = { first, declaredAt: out.at, types: [] };
    for (let i = 0; i < SPARE_LOCALS; i++) out.byte(0).byte(Type.i32);
    this.marks.push(out.at, body.at);
  }

  private local(op: number, type: number): Writer {
    const { first, declaredAt, types } = this.locals;
    if (!types.includes(type)) {
      this.out.bytes.set([1, type === POINTER ? Type.i32 : type], declaredAt + 2 * types.length);
      types.push(type);
    }
    return this.out.byte(op).number(first + types.indexOf(type));
  }

  private constant(value: number): Writer {
    return this.out.byte(Op.const).signed(value);
  }

  private call(name: string): Writer {
    return this.out.byte(Op.call).number(this.trusted.get(name) as number);
  }

  private instructions(body: Reader, isTrusted: boolean, readsWords: boolean): void {
    const { out, bytes, marks } = this;
    const checks = this.checksMemory && !isTrusted;
    const probed = this.probing?.places[this.probing.kind];
    let copied = body.at;
    let retiresFrame = false;
    while (body.at < body.end) {
      const from = body.at;
      if (from === probed?.[this.probeCount]) {
        marks.push(out.copy(bytes, copied, from).at, from);
        this.probe(this.probing as Probing, this.probeCount++);
        copied = from;
        marks.push(out.at, from);
      }
      const opcode = readOpcode(body);
      const access = opcode >= Op.load && (opcode < Op.memorySize || opcode > 0xff) ? ACCESSES.get(opcode) : undefined;
      if (opcode === Op.const) {
        if (body.number() === FRAME_RETIRED) retiresFrame = true;
        continue;
      }
      if (access === undefined) {
        skipImmediates(body, opcode);
        if (
          opcode !== Op.memorySize &&
          opcode !== Op.memoryGrow &&
          opcode !== Op.memoryCopy &&
          opcode !== Op.memoryFill
        )
          continue;
      }
      marks.push(out.copy(bytes, copied, from).at, from);
      if (access === undefined) this.wholeMemory(opcode);
      else {
        const stores = access.result === Type.none;
        const test = !checks || (stores && retiresFrame) ? "none" : readsWords && !stores ? "first" : "all";
        this.access(access, from, body, isTrusted, test);
        if (stores) retiresFrame = false;
      }
      copied = body.at;
      marks.push(out.at, copied);
    }
    out.copy(bytes, copied, body.end);
  }

  private probe({ kind, places }: Probing, index: number): void {
    const first = PROBE_START - this.start;
    // The two operands of a comparison are on the stack, and stay there.
    const withOperands = (op: number, use: (push: () => Writer) => void): void => {
      this.local(Op.localSet, Type.i32);
      this.local(Op.localTee, POINTER);
      use(() => {
        this.local(Op.localGet, POINTER);
        return this.local(Op.localGet, Type.i32).byte(op);
      });
      this.local(Op.localGet, Type.i32);
    };
    const count = (push: () => Writer): void => {
      const offset = first + (index % PROBE_BYTES);
      this.constant(0);
      this.constant(0).byte(Op.load8).byte(0).number(offset);
      push().byte(Op.add).byte(Op.store8).byte(0).number(offset);
    };
    const store = (push: () => Writer): void => {
      this.constant(first + ((4 * index) % PROBE_BYTES));
      push().byte(Op.store).byte(2).byte(0);
    };
    if (kind === "compares") withOperands(Op.subtract, store);
    else if (places.isEquality[index]) withOperands(Op.equal, count);
    else count(() => this.constant(1));
  }

  private wholeMemory(opcode: number): void {
    if (opcode === Op.memoryCopy || opcode === Op.memoryFill) {
      this.call(opcode === Op.memoryCopy ? "brownout_copy" : "brownout_fill").byte(Op.drop);
      return;
    }
    // Both of the others give a count of pages, or -1 for a failure.
    this.out.byte(opcode).byte(0);
    this.local(Op.localTee, POINTER);
    this.constant(this.start / WASM_PAGE_BYTES).byte(Op.add);
    this.constant(-1);
    this.local(Op.localGet, POINTER);
    this.constant(-1).byte(Op.notEqual).byte(Op.select);
  }

  /** `body` stands after the opcode, which starts at `from`. */
  private access(access: Access, from: number, body: Reader, isTrusted: boolean, test: ShadowTest): void {
    const { out, bytes, start } = this;
    const { operand, result, size } = access;
    const alignment = 2 ** body.number();
    const offsetAt = body.at;
    let offset = body.number();
    const lane = access.hasLane ? body.byte() : undefined;
    const perform = (withOffset: number): void => {
      if (operand !== Type.none) this.local(Op.localGet, operand);
      out.copy(bytes, from, offsetAt).number(withOffset);
      if (lane !== undefined) out.byte(lane);
    };
    const confinement = isTrusted ? "trap" : this.confinement;
    const floor = isTrusted ? start : RAM_START;
    if (operand !== Type.none) this.local(Op.localSet, operand);
    // The compiler puts the address of a variable in the offset, and an index in the place of the pointer.
    if (offset >= floor && offset < RAM_START + RAM_SPAN && test === "none") return void perform(offset - start);
    const folded = offset >= floor ? offset : 0;
    offset -= folded;
    this.constant(folded - floor).byte(Op.add);
    if (confinement === "trap" && test === "none") return void perform(offset + floor - start);

    const callRuntime = (): void => {
      this.local(Op.localGet, POINTER);
      this.constant(offset);
      this.constant(size);
      this.call(result === Type.none ? "brownout_store" : "brownout_load");
    };
    const testShadow = (): void => {
      // An aligned access of up to 8 bytes has one shadow byte, and may go ahead if its last byte may.
      this.addShadow(offset + (test === "first" ? 0 : size - 1));
      if (test === "all" && (alignment < size || size > 8)) this.addShadow(offset).byte(Op.or);
      this.constant(8).byte(Op.atLeast);
    };
    this.local(Op.localSet, POINTER);
    if (confinement === "trap") {
      // A call that never returns costs the code around it much less.
      testShadow();
      out.byte(Op.if).byte(Type.none);
      callRuntime();
      out.byte(Op.unreachable).byte(Op.end);
      this.local(Op.localGet, POINTER);
      return void perform(offset + floor - start);
    }
    this.local(Op.localGet, POINTER);
    this.constant(RAM_SPAN).byte(Op.atLeast);
    if (test !== "none") {
      testShadow();
      out.byte(Op.or);
    }
    out.byte(Op.if).byte(result);
    if (result !== Type.none) callRuntime();
    this.constant(0);
    perform(SCRATCH_START - start);
    if (result === Type.none) callRuntime();
    out.byte(Op.else);
    this.local(Op.localGet, POINTER);
    perform(offset + floor - start);
    out.byte(Op.end);
  }

  /** Adds a byte's place in its group of 8 to the group's shadow byte. The byte is forbidden if that gives 8 or more. */
  private addShadow(offset: number): Writer {
    const masked = (mask: number): void => {
      this.local(Op.localGet, POINTER);
      if (offset !== 0) this.constant(offset).byte(Op.add);
      this.constant(mask).byte(Op.and);
    };
    masked(7);
    masked(RAM_SPAN - 1);
    // The shadow starts the memory.
    return this.constant(3).byte(Op.shiftRight).byte(Op.load8).byte(0).byte(0).byte(Op.add);
  }
}

export function confine(linked: Linked, confinement: Confinement, probing?: Probing): ConfinedModule {
  const rewriter = new Rewriter(linked, confinement, probing);
  for (const [id, section] of sectionsOf(linked.bytes)) rewriter.section(id, section);
  const marks = Int32Array.from(rewriter.marks);
  const linkedOffset = (offset: number): number => {
    let low = 0;
    for (let high = marks.length / 2; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (marks[2 * middle] <= offset) low = middle;
      else high = middle;
    }
    const isInChange = low % 2 === 0;
    return marks[2 * low + 1] + (isInChange ? 0 : offset - marks[2 * low]);
  };
  return { bytes: rewriter.out.bytes.subarray(0, rewriter.out.at), linkedOffset };
}
