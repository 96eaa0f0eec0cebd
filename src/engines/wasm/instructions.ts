// As much of WebAssembly's instruction set as it takes to step through code and find the accesses of memory.
import { InputError } from "../../../io/input-error.ts";
import type { Reader } from "./binary.ts";

export const Type = { none: 0x40, i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;

// biome-ignore format: a table
export const Op = {
  unreachable: 0, loop: 0x03, if: 0x04, else: 0x05, end: 0x0b, branchIf: 0x0d, call: 0x10, drop: 0x1a, select: 0x1b,
  localGet: 0x20, localSet: 0x21, localTee: 0x22, load: 0x28, load8: 0x2d, store: 0x36, store8: 0x3a,
  memorySize: 0x3f, memoryGrow: 0x40, const: 0x41, const64: 0x42, equal: 0x46, notEqual: 0x47, atLeast: 0x4f,
  equal64: 0x51, notEqual64: 0x52, add: 0x6a, subtract: 0x6b, and: 0x71, or: 0x72, xor: 0x73, shiftRight: 0x76,
  memoryCopy: 0xfc0a, memoryFill: 0xfc0b,
} as const;

/** An instruction that loads or stores. */
export interface Access {
  size: number;
  /** The type of what it takes from the stack after the address. */
  operand: number;
  /** A store has none. */
  result: number;
  /** Whether the number of a vector's lane follows the offset. */
  hasLane: boolean;
}

const { none, i32, i64, f32, f64, v128 } = Type;

function accesses(first: number, operand: number, result: number, sizes: number[]): [number, Access][] {
  const hasLane = operand === v128 && sizes.length > 1;
  return sizes.map((size, i) => [first + i, { size, operand, result, hasLane }]);
}

export const ACCESSES = new Map([
  ...[i32, i64, f32, f64].flatMap((type, i) => accesses(0x28 + i, none, type, [i % 2 ? 8 : 4])),
  ...accesses(0x2c, none, i32, [1, 1, 2, 2]),
  ...accesses(0x30, none, i64, [1, 1, 2, 2, 4, 4]),
  ...[i32, i64, f32, f64].flatMap((type, i) => accesses(0x36 + i, type, none, [i % 2 ? 8 : 4])),
  ...accesses(0x3a, i32, none, [1, 2]),
  ...accesses(0x3c, i64, none, [1, 2, 4]),
  ...accesses(0xfd00, none, v128, [16, 8, 8, 8, 8, 8, 8, 1, 2, 4, 8]),
  ...accesses(0xfd0b, v128, none, [16]),
  ...accesses(0xfd54, v128, v128, [1, 2, 4, 8]),
  ...accesses(0xfd58, v128, none, [1, 2, 4, 8]),
  ...accesses(0xfd5c, none, v128, [4, 8]),
]);

const range = (first: number, last: number): number[] => Array.from({ length: last - first + 1 }, (_, i) => first + i);

/** How many numbers follow each opcode. */
const NUMBERS = new Uint8Array(0x10000);
for (const op of [2, 3, 4, 6, 7, 8, 9, 0x0c, 0x0d, 0x10, 0x12, 0x18, ...range(0x20, 0x26), ...range(0x3f, 0x42)])
  NUMBERS[op] = 1;
for (const op of [0xd0, 0xd2, 0xfc09, 0xfc0b, 0xfc0d, ...range(0xfc0f, 0xfc11), ...range(0xfd15, 0xfd22)])
  NUMBERS[op] = 1;
for (const op of [0x11, 0x13, 0x1c, 0xfc0a, 0xfc0c, 0xfc0e]) NUMBERS[op] = 2;

/** An opcode with a prefix is returned as two bytes. */
export function readOpcode(code: Reader): number {
  const first = code.byte();
  if (first < 0xfb) return first;
  const second = code.number();
  if (first === 0xfb || first > 0xfd || (first === 0xfc && second === 8))
    throw new InputError(
      "the code was compiled for threads or shared memory; take -matomics and -pthread out of cflags",
    );
  // The vector instructions past 0xff have no immediates, just as 0xff has none.
  return (first << 8) | Math.min(second, 0xff);
}

/** For any instruction but an access. */
export function skipImmediates(code: Reader, opcode: number): void {
  for (let count = NUMBERS[opcode]; count > 0; count--) code.number();
  if (opcode === 0x43) code.at += 4;
  else if (opcode === 0x44) code.at += 8;
  else if (opcode === 0xfd0c || opcode === 0xfd0d) code.at += 16;
  else if (opcode === 0x0e) for (let count = code.number(); count >= 0; count--) code.number();
  else if (opcode === 0x1f) {
    code.number();
    // Each catch of a try_table has a label, and the first two kinds have a tag before it.
    code.list(() => [code.byte() < 2 && code.number(), code.number()]);
  }
}

export function skipInstruction(code: Reader, opcode: number): void {
  const access = opcode >= Op.load && (opcode < Op.memorySize || opcode > 0xff) ? ACCESSES.get(opcode) : undefined;
  if (access === undefined) return void skipImmediates(code, opcode);
  code.number();
  code.number();
  if (access.hasLane) code.byte();
}
