// --check-memory also has the compiler test for undefined behaviour. Its tests call the handlers that are worded here.
import { hexAddress } from "../c/mapped-flash.ts";
import type { Ram } from "./ram.ts";

/** `1 << 31` is left out: firmware is full of it, and its compilers give it the expected value. */
const CHECKS = [
  ...["alignment", "array-bounds", "bool", "builtin", "float-cast-overflow", "integer-divide-by-zero"],
  ...["shift-exponent", "signed-integer-overflow", "vla-bound"],
].join();

export const UNDEFINED_BEHAVIOR_FLAGS = [
  ...[`-fsanitize=${CHECKS}`, `-fno-sanitize-recover=${CHECKS}`, "-fsanitize-recover=array-bounds"],
];

/** What the compiler passes to a handler: a place in the source, then types, and beside those up to two values. */
class Report {
  private readonly ram: Ram;
  private readonly data: number;
  readonly values: number[];

  constructor(ram: Ram, data: number, values: number[]) {
    this.ram = ram;
    this.data = data;
    this.values = values;
  }

  /** The words that follow the file, line and column. */
  field(index: number): number {
    return this.ram.word(this.data + 12 + 4 * index);
  }

  /** In quotes, and without what a typedef stands for. */
  type(field = 0): string {
    return this.ram.text(this.field(field) + 4).replace(/ \(aka .*/, "");
  }

  /** An integer that is wider than a pointer is passed by its address. */
  integer(index: number, field = 0): bigint {
    const info = this.ram.word(this.field(field)) >>> 16;
    const [bits, value] = [2 ** (info >> 1), this.values[index]];
    const raw = bits > 32 ? BigInt(this.ram.word(value)) | (BigInt(this.ram.word(value + 4)) << 32n) : BigInt(value);
    return info & 1 ? BigInt.asIntN(Math.min(bits, 64), raw) : BigInt.asUintN(bits, raw);
  }
}

const overflow = (operator: string) => (report: Report) =>
  `signed overflow: ${report.integer(0)} ${operator} ${report.integer(1)} does not fit in ${report.type()}`;

/** The code goes on after this one, so that the access itself can be reported with the name of its variable. */
export const BAD_INDEX_HANDLER = "__ubsan_handle_out_of_bounds";

const WORDINGS: Record<string, (report: Report) => string> = {
  add_overflow: overflow("+"),
  sub_overflow: overflow("-"),
  mul_overflow: overflow("*"),
  negate_overflow: (report) => `signed overflow: -(${report.integer(0)}) does not fit in ${report.type()}`,
  divrem_overflow: (report) => (report.integer(1) === 0n ? "division by zero" : overflow("/")(report)),
  shift_out_of_bounds: (report) =>
    `bad shift: ${report.integer(0)} of type ${report.type()} by ${report.integer(1, 1)} bits`,
  type_mismatch_v1: (report) =>
    `misaligned access: ${report.type()} needs a multiple of ${2 ** (report.field(1) & 0xff)}, but is at ${hexAddress(report.values[0] >>> 0)}`,
  load_invalid_value: (report) => `invalid value: ${report.values[0] & 0xff} was loaded as ${report.type()}`,
  float_cast_overflow: (report) => `bad conversion: the value of a ${report.type()} does not fit in ${report.type(1)}`,
  vla_bound_not_positive: (report) => `bad array length: ${report.integer(0)}`,
  invalid_builtin: () => "bad argument: __builtin_clz and __builtin_ctz are undefined for 0",
};

const HANDLERS = new Map([
  ...Object.entries(WORDINGS).map(([name, wording]) => [`__ubsan_handle_${name}_abort`, wording] as const),
  [BAD_INDEX_HANDLER, (report: Report) => `index ${report.integer(0, 1)} is out of bounds for ${report.type()}`],
]);

export const HANDLER_NAMES = [...HANDLERS.keys()];

/** `found` gets the handler's name, the message, and the place as the compiler had it. */
export function handlerImports(
  ram: Ram,
  found: (handler: string, message: string, file: string, line: number) => void,
): WebAssembly.ModuleImports {
  const entries = Array.from(HANDLERS, ([name, wording]) => [
    name,
    (data: number, ...values: number[]) =>
      found(name, wording(new Report(ram, data, values)), ram.text(ram.word(data)), ram.word(data + 4)),
  ]);
  return Object.fromEntries(entries);
}
