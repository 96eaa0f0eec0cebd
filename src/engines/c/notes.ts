// The message of a failed check in C, made from the operands that brownout_check.h has noted.
import { InputError } from "../../../io/input-error.ts";
import type { Failure } from "../../../runner/subject.ts";
import { displayPath } from "../../suite/paths.ts";

export type Note =
  { kind: "number"; text: string } | { kind: "bytes"; bytes: Uint8Array } | { kind: "text"; bytes: Uint8Array };

/** Starts the message of code that cannot be tested, such as a stub. Reaching it is neither a pass nor a bug. */
export const REFUSAL = "refused: ";

const BYTES_SHOWN = 16;
const CHARACTERS_SHOWN = 200;

/** `kind` is the code of a character, as brownout_note_integer takes it. */
export function integerNote(kind: number, value: bigint, pointerBits: number): Note {
  const letter = String.fromCharCode(kind);
  if (letter === "p") return { kind: "number", text: `0x${BigInt.asUintN(pointerBits, value).toString(16)}` };
  return { kind: "number", text: String(letter === "u" ? BigInt.asUintN(64, value) : value) };
}

export function bytesNote(kind: number, bytes: Uint8Array): Note {
  return { kind: String.fromCharCode(kind) === "t" ? "text" : "bytes", bytes };
}

function describe(left: Note, right: Note): string[] {
  let from = 0;
  if (left.kind === "bytes" && right.kind === "bytes")
    from = left.bytes.findIndex((byte, i) => byte !== right.bytes[i]);
  const show = (note: Note): string => {
    if (note.kind === "number") return note.text;
    if (note.kind === "text")
      return JSON.stringify(Buffer.from(note.bytes).toString("utf8").slice(0, CHARACTERS_SHOWN));
    const start = Math.max(from, 0);
    const hex = Buffer.from(note.bytes.subarray(start, start + BYTES_SHOWN))
      .toString("hex")
      .replace(/(..)(?=.)/g, "$1 ");
    return `${start > 0 ? "... " : ""}${hex}${start + BYTES_SHOWN < note.bytes.length ? " ..." : ""}`;
  };
  const where = left.kind === "bytes" && from >= 0 ? [`first difference at byte ${from} of ${left.bytes.length}`] : [];
  return [`left:  ${show(left)}`, `right: ${show(right)}`, ...where];
}

/** `name` is the file as the compiler had it, and `file` its real path. */
export function checkFailure(
  condition: string,
  notes: readonly Note[],
  name: string,
  file: string,
  line: number,
): Failure {
  if (condition.startsWith(REFUSAL))
    throw new InputError(condition.slice(REFUSAL.length), { file: displayPath(file), line });
  // The Rust crate reports a panic in this way. No C condition can start so.
  if (condition.startsWith("panic: ")) return { message: condition, signature: `panic ${name}:${line}`, file, line };
  const values = notes.length >= 2 ? describe(notes[notes.length - 2], notes[notes.length - 1]) : [];
  const message = [`assert failed: ${condition}`, ...values.map((value) => `  ${value}`)].join("\n");
  return { message, signature: `assert ${name}:${line}`, file, line };
}
