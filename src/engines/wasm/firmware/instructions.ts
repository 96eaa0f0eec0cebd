// The instructions of Arm, RISC-V and Xtensa that have a meaning on a processor with one core and no interrupts.

/** The registers that mask interrupts, with their values after a reset. Code only saves and restores them. */
export const REGISTERS = { primask: 0, faultmask: 0, basepri: 0, ipsr: 0, control: 0, mstatus: 8, mie: 0, ps: 0 };
export type Register = keyof typeof REGISTERS;

/** What an instruction can do. A value is a number or a name in the IR, and has 32 bits. */
export interface Processor {
  read(operand: string): string;
  write(operand: string, value: string): void;
  load(register: Register): string;
  store(register: Register, value: string): void;
  compute(operation: "and" | "or" | "xor", left: string, right: string): string;
  /** The lower of two priorities, where 0 is none. */
  stricter(left: string, right: string): string;
  trap(): void;
}

export class Unsupported extends Error {}

const COMMENT = /\/\*[\s\S]*?\*\/|(?:\/\/|@).*|^[ \t]*#.*/gm;
/** In the IR, `%=` is `${:uid}`. */
const LABELS = /^(?:\s*(?:[\w.]|\$\{:uid\}|\$\$)+:)+/;
const SEMIHOSTING_CALL = /^#?(0xab|171)$/;

function registerNamed(name: string, among: readonly Register[]): Register {
  const register = among.find((each) => each === name);
  if (register === undefined) throw new Unsupported();
  return register;
}

const ARM_MASKS = ["primask", "faultmask", "basepri"] as const;

function changeCsr(cpu: Processor, mnemonic: string, operands: string[]): void {
  const [, reads, kind] = /^csr(r?)([wsc])/.exec(mnemonic) as RegExpExecArray;
  const [name, source] = operands.slice(reads ? 1 : 0);
  const register = registerNamed(name, ["mstatus", "mie"]);
  const [old, bits] = [cpu.load(register), cpu.read(source)];
  const set = cpu.compute("or", old, bits);
  cpu.store(register, { w: bits, s: set, c: cpu.compute("xor", set, bits) }[kind] as string);
  if (reads) cpu.write(operands[0], old);
}

type Meaning = (cpu: Processor, mnemonic: string, operands: string[]) => void;

const INSTRUCTIONS: [mnemonic: RegExp, Meaning][] = [
  [/^(nop|dsb|dmb|isb|csdb|wfi|wfe|sev|yield|pause|waiti|[lms]?fence(\.i|\.tso)?|memw|extw|[deir]sync)$/, () => {}],
  [/^\.(syntax|thumb|align|p2align|balign|globa?l|rept|endr)$/, () => {}],
  [
    /^(bkpt|udf|ebreak|unimp|ill|break)$/,
    (cpu, _, [code]) => {
      if (SEMIHOSTING_CALL.test(code)) throw new Unsupported();
      cpu.trap();
    },
  ],
  [/^(movs?|movi|mv|li)$/, (cpu, _, [to, from, shift]) => cpu.write(to, cpu.read(shift ? "" : from))],
  [
    /^cpsi[de]$/,
    (cpu, mnemonic, [flags = ""]) => {
      if (flags.includes("i")) cpu.store("primask", mnemonic === "cpsid" ? "1" : "0");
      if (flags.includes("f")) cpu.store("faultmask", mnemonic === "cpsid" ? "1" : "0");
    },
  ],
  [/^mrs$/, (cpu, _, [to, name]) => cpu.write(to, cpu.load(registerNamed(name, [...ARM_MASKS, "ipsr", "control"])))],
  [
    /^msr$/,
    (cpu, _, [name, from]) => {
      const value = cpu.compute("and", cpu.read(from), name.startsWith("basepri") ? "255" : "1");
      if (name === "basepri_max") cpu.store("basepri", cpu.stricter(cpu.load("basepri"), value));
      else cpu.store(registerNamed(name, ARM_MASKS), value);
    },
  ],
  [/^csrr$/, (cpu, _, [to, name]) => cpu.write(to, cpu.load(registerNamed(name, ["mstatus", "mie"])))],
  [/^csrr?[wsc]i?$/, changeCsr],
  [
    /^rsil$/,
    (cpu, _, [to, level]) => {
      const old = cpu.load("ps");
      cpu.store("ps", cpu.compute("or", cpu.compute("and", old, "-16"), cpu.read(level)));
      cpu.write(to, old);
    },
  ],
  [/^rsr(\.ps)?$/, (cpu, _, [to, name = "ps"]) => cpu.write(to, cpu.load(registerNamed(name, ["ps"])))],
  [/^wsr(\.ps)?$/, (cpu, _, [from, name = "ps"]) => cpu.store(registerNamed(name, ["ps"]), cpu.read(from))],
];

/** Throws `Unsupported` at the first instruction or operand that has no meaning here. */
export function perform(assembly: string, cpu: Processor): void {
  for (const line of assembly.toLowerCase().replace(COMMENT, "").split(/[\n;]/)) {
    const [, written, rest] = /^\s*(\S+)(.*)$/s.exec(line.replace(LABELS, "")) ?? [];
    if (written === undefined) continue;
    // The suffix only chooses the width of the encoding.
    const mnemonic = written.replace(/\.[nw]$/, "");
    const meaning = INSTRUCTIONS.find(([pattern]) => pattern.test(mnemonic))?.[1];
    if (meaning === undefined) throw new Unsupported();
    meaning(
      cpu,
      mnemonic,
      rest.split(",").map((operand) => operand.trim()),
    );
  }
}
