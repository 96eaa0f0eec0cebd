// Replaces the inline assembly in a unit's IR. What instructions.ts knows becomes plain IR. All else becomes a call that
// stops the run, so that assembly which no test reaches does no harm.
import { REFUSAL } from "../../c/notes.ts";
import { type Processor, perform, REGISTERS, type Register, Unsupported } from "./instructions.ts";
import { escapedForIr } from "./steps.ts";

/** The annotation of a variable that the source keeps in a register of its processor. */
export const REGISTER_VARIABLE = "brownout register variable";

const STATEMENT =
  /^ +(?:(?<result>%[\w.]+) = )?call(?:br)? (?<type>.+?) asm (?:\w+ )*"(?<text>[^"]*)", "(?<constraints>[^"]*)"\((?<values>.*)\)(?<rest>.*(?:\n +to label .*)?)$/gm;
const INTEGER = /^(i8|i16|i32) (?:noundef |signext |zeroext )*(\S+)$/;
const CHARACTERS_SHOWN = 60;

const decode = (text: string): string =>
  text.replace(/\\(\\|[0-9A-F]{2})/g, (_, code) =>
    code === "\\" ? code : String.fromCharCode(Number.parseInt(code, 16)),
  );

/** Splits at the commas that are outside all brackets. */
function splitList(text: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of text) {
    if ("([{<".includes(character)) depth++;
    if (")]}>".includes(character)) depth--;
    if (character === "," && depth === 0) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim()).filter(Boolean);
}

/** The IR for one statement. Its operands are numbered as in C: the outputs, then the inputs. */
class Statement implements Processor {
  readonly lines: string[] = [];
  private readonly prefix: string;
  private readonly operands: (string | undefined)[] = [];
  /** The numbers of the operands that the statement gives back as its result. */
  private readonly outputs: number[] = [];

  constructor(prefix: string, constraints: string, values: string) {
    this.prefix = prefix;
    const given = splitList(values);
    for (const [i, constraint] of splitList(constraints).entries()) {
      if (/^=(?!\*)/.test(constraint)) this.outputs.push(i);
      else if (!/^[~!]/.test(constraint)) {
        const [, type, value] = INTEGER.exec(given.shift() ?? "") ?? [];
        this.operands[i] = type === "i32" ? value : type && this.emit(`zext ${type} ${value} to i32`);
        // An input that is written "0" or "+r" is also what an output starts as.
        if (/^\d+$/.test(constraint)) this.operands[Number(constraint)] = this.operands[i];
      }
    }
  }

  read(operand = ""): string {
    const number = /^#?(0x[\da-f]+|[1-9]\d*|0)$/.exec(operand.replace(/^(zero|x0)$/, "0"))?.[1];
    const value = number === undefined ? this.operands[this.numberOf(operand)] : String(Number(number) | 0);
    if (value === undefined) throw new Unsupported();
    return value;
  }

  write(operand: string, value: string): void {
    if (/^(zero|x0)$/.test(operand)) return;
    if (!this.outputs.includes(this.numberOf(operand))) throw new Unsupported();
    this.operands[this.numberOf(operand)] = value;
  }

  load(register: Register): string {
    return this.emit(`load i32, i32* @brownout_cpu_${register}`);
  }

  store(register: Register, value: string): void {
    this.lines.push(`store i32 ${value}, i32* @brownout_cpu_${register}`);
  }

  compute(operation: string, left: string, right: string): string {
    return this.emit(`${operation} i32 ${left}, ${right}`);
  }

  stricter(left: string, right: string): string {
    const [a, b] = [left, right].map((value) => this.compute("sub", value, "1"));
    return this.emit(`select i1 ${this.emit(`icmp ult i32 ${a}, ${b}`)}, i32 ${left}, i32 ${right}`);
  }

  trap(): void {
    this.lines.push("call void @llvm.trap()");
  }

  /** The outputs as one value. Several make a struct. */
  result(type: string): string {
    const types = splitList(type.replace(/^\{(.*)\}$/, "$1"));
    const values = types.map((each, i) => {
      const value = this.read(`$${this.outputs[i]}`);
      if (!/^i(8|16|32)$/.test(each)) throw new Unsupported();
      return each === "i32" ? value : this.emit(`trunc i32 ${value} to ${each}`);
    });
    if (values.length === 1) return values[0];
    return values.reduce(
      (whole, value, i) => this.emit(`insertvalue ${type} ${whole}, ${types[i]} ${value}, ${i}`),
      "undef",
    );
  }

  private numberOf(operand: string): number {
    return Number(/^#?\$\{?(\d+)(?::\w)?\}?$/.exec(operand)?.[1]);
  }

  private emit(instruction: string): string {
    const name = `${this.prefix}.${this.lines.length}`;
    this.lines.push(`${name} = ${instruction}`);
    return name;
  }
}

class Rewriter {
  private readonly ir: string;
  private readonly metadata: Map<string, string>;
  private readonly constants: string[] = [];

  constructor(ir: string) {
    this.ir = ir;
    this.metadata = new Map(Array.from(ir.matchAll(/^(!\d+) = (.*)$/gm), ([, name, node]) => [name, node]));
  }

  rewrite(): string {
    const mark = new RegExp(`^(@\\S+) = .* c"${REGISTER_VARIABLE}\\\\00"`, "m").exec(this.ir)?.[1];
    const body = this.ir
      // What assembly outside a function defines is then missing when the program is linked.
      .replace(/^module asm .*$/gm, "")
      .replace(/^attributes .*$/gm, (line) => line.replace(" naked", ""))
      .replace(STATEMENT, (whole, ...parts) => this.statement(whole, parts.at(-1), parts.at(-3)))
      .replace(/^ +call void @llvm\.var\.annotation.*$/gm, (line) =>
        line.includes(`${mark},`) ? this.refusal("a variable in a named register", line) : line,
      );
    const needed = [
      ["@brownout_fail", "declare void @brownout_fail(i8*, i32, i8*)"],
      ["@llvm.trap", "declare void @llvm.trap()"],
      ...Object.entries(REGISTERS).map(([name, value]) => [
        `@brownout_cpu_${name}`,
        `@brownout_cpu_${name} = weak hidden global i32 ${value}`,
      ]),
    ].filter(([name]) => body.includes(name) && !this.ir.includes(name));
    return [body, ...this.constants, ...needed.map(([, declaration]) => declaration), ""].join("\n");
  }

  private statement(whole: string, parts: Record<string, string>, position: number): string {
    const { result, type, constraints, values, rest } = parts;
    const [text, next] = [decode(parts.text), /to label (%[\w.]+)/.exec(rest)?.[1]];
    if (text.trim() === "" && next === undefined) return whole;
    let [lines, value] = [[] as string[], "undef"];
    try {
      const statement = new Statement(`%asm.${position}`, constraints, values);
      perform(text, statement);
      if (result !== undefined) value = statement.result(type);
      lines = [...statement.lines, 'call void asm sideeffect "", "~{memory}"()'];
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      // A statement that the compiler could not parse comes with its quotes and operands.
      const written = /^\?"(.*?)"/s.exec(text)?.[1].replace(/\\[nt]/g, "\n") ?? text.replace(/\$(?=\d)/g, "%");
      const shown = written
        .trim()
        .replace(/\s*[\n;][\s;]*/g, "; ")
        .replace(/\s+/g, " ");
      lines = [this.refusal(`the assembly "${shown.slice(0, CHARACTERS_SHOWN)}"`, rest)];
    }
    if (result !== undefined) lines.push(`${result} = freeze ${type} ${value}`);
    if (next !== undefined) lines.push(`br label ${next}`);
    const place = /, !dbg !\d+/.exec(rest)?.[0] ?? "";
    return lines.map((line) => `  ${line.replace(/, !dbg !\d+$/, "")}${place}`).join("\n");
  }

  /** `suffix` is the end of an instruction, which says where it comes from. */
  private refusal(what: string, suffix: string): string {
    const field = (node: string | undefined, name: string): string | undefined =>
      new RegExp(`\\b${name}: (!?\\d+|"[^"]*")`).exec(this.metadata.get(node ?? "") ?? "")?.[1];
    const location = /!dbg (!\d+)/.exec(suffix)?.[1];
    const file =
      field(field(field(location, "scope"), "file"), "filename") ?? /^source_filename = (".*")/m.exec(this.ir)?.[1];
    const message = `${REFUSAL}a test reached ${what}, which only the real processor can run; put it under #ifndef BROWNOUT, or leave its source out and write the function in C`;
    const place = `${this.string(decode(file?.slice(1, -1) ?? ""))}, i32 ${field(location, "line") ?? 0}`;
    return `call void @brownout_fail(${place}, ${this.string(message)})${location ? `, !dbg ${location}` : ""}`;
  }

  private string(text: string): string {
    const [name, type] = [`@brownout.text.${this.constants.length}`, `[${text.length + 1} x i8]`];
    this.constants.push(`${name} = private constant ${type} c"${escapedForIr(text)}\\00"`);
    return `i8* bitcast (${type}* ${name} to i8*)`;
  }
}

export function replaceAssembly(ir: string): string {
  return new Rewriter(ir).rewrite();
}
