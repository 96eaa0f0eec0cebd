// Calls as bytes, for include/brownout_fuzz_serve.h. Every number is a little-endian int32.
//
// To C: the call's index, the size of the whole message, and two words for each parameter: its value or the offset of
// its data, and its size. From C: the result, then what the call put in its buffer.
import {
  type Call,
  ERROR_NUMBERS,
  isBuffer,
  NO_BYTES,
  type ParameterType,
  type Reply,
  type Signature,
  type Signatures,
} from "../models/calls.ts";

const STOP = -1;
const GROW = -2;
/** BROWNOUT_FUZZ_FIRST_CAPACITY. */
const FIRST_CAPACITY = 2048;
/** After a buffer, to show a write past its end. */
const GUARD_BYTES = 8;
const UNWRITTEN = 0xa5;

/** An adapter may return the numbers of errno.h, negated. These are those that differ; ECORRUPT is EILSEQ. */
const NEWLIB_NUMBERS = { ENOTEMPTY: 90, ENAMETOOLONG: 91, ECORRUPT: 138 };
const ERROR_NAMES = new Map(
  [...Object.entries(ERROR_NUMBERS), ...Object.entries(NEWLIB_NUMBERS)].map(([name, number]) => [-number, name]),
);
const isNumber = (type: ParameterType): boolean => type === "int" || type === "uint32";
const align = (size: number): number => (size + 7) & ~7;

export function errorReply(code: number): Reply {
  return { value: 0, error: ERROR_NAMES.get(code) ?? `error ${code}`, data: NO_BYTES };
}

/** An SDK has its own number for a fault of the flash, such as `HAL_ERROR`. */
export const mayBeIoError = ({ error }: Reply): boolean => error === "EIO" || error?.startsWith("error ") === true;

/** A message is copied before the next is made, so all share this. */
let room = new Uint8Array(FIRST_CAPACITY);
let words = new Int32Array(room.buffer);
/** Views of the start of `room`, by their size in groups of 8 bytes. */
let views: Uint8Array[] = [];
const encoder = new TextEncoder();

const control = (code: number, size = 0): Uint8Array => new Uint8Array(Int32Array.of(code, size).buffer);
const STOP_MESSAGE = control(STOP);

/** Returns the number of bytes. Most text is ASCII and short, and then a loop is quicker than an encoder. */
function writeText(text: string, offset: number): number {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0x7f) return encoder.encodeInto(text, room.subarray(offset)).written;
    room[offset + i] = code;
  }
  return text.length;
}

/** Makes room for a parameter at this offset, and for what may follow it. */
function reserve(offset: number, size: number): void {
  if (offset + size + 2 * GUARD_BYTES <= room.length) return;
  const old = room;
  room = new Uint8Array(align(2 * (offset + size + 2 * GUARD_BYTES)));
  words = new Int32Array(room.buffer);
  views = [];
  room.set(old);
}

/** The calls of one case, by name. */
export type CallTable = ReadonlyMap<string, Signature & { index: number }>;

export function callTable(signatures: Signatures): CallTable {
  return new Map(
    Object.entries(signatures).map(([name, { takes, returns, optional }], index) => [
      name,
      { takes, returns, optional, index },
    ]),
  );
}

/** One boot's side of the conversation. */
export class Wire {
  private readonly table: CallTable;
  private capacity = FIRST_CAPACITY;
  /** If set, any result of the last call but this and 0 is an error. */
  private onlySuccess: number | undefined;
  /** Waits for C to make room for it. */
  pending: Uint8Array | undefined;

  constructor(table: CallTable) {
    this.table = table;
  }

  /** C's first message has a byte for each call, which is 0 if the adapter lacks it. */
  presentCalls(message: Uint8Array): (name: string) => boolean {
    const present: number[] = [];
    for (let i = 0; i < message.length; i++) present.push(message[i]);
    return (name) => present[this.table.get(name)?.index ?? present.length] > 0;
  }

  stop(): Uint8Array {
    return STOP_MESSAGE;
  }

  encode({ name, values }: Call): Uint8Array {
    const signature = this.table.get(name);
    if (signature === undefined) throw new TypeError(`the model makes the call ${name}, which is not among its calls`);
    const { takes, returns, index } = signature;
    this.onlySuccess = returns && 0;
    let offset = 8 + 8 * takes.length;
    for (let i = 0; i < takes.length; i++) {
      const type = takes[i];
      const value = values[i];
      let size = 0;
      let filled = 0;
      if (typeof value === "string") {
        reserve(offset, 3 * value.length);
        size = writeText(value, offset);
        room[offset + size] = 0;
        filled = size + 1;
      } else if (typeof value === "object") {
        size = filled = value.length;
        reserve(offset, size);
        room.set(value, offset);
        if (returns === "written") this.onlySuccess = size;
      } else {
        size = isBuffer(type) ? value : 0;
        reserve(offset, size);
      }
      words[2 + 2 * i] = isNumber(type) ? (value as number) : offset;
      words[3 + 2 * i] = size;
      const end = offset + align(size + GUARD_BYTES);
      if (end - offset - filled > 2 * GUARD_BYTES) room.fill(UNWRITTEN, offset + filled, end);
      else for (let at = offset + filled; at < end; at++) room[at] = UNWRITTEN;
      offset = end;
    }
    words[0] = index;
    words[1] = offset;
    const message = views[offset >> 3] ?? room.subarray(0, offset);
    if (offset <= FIRST_CAPACITY) views[offset >> 3] = message;
    if (offset <= this.capacity) return message;
    this.capacity = 2 * offset;
    this.pending = message;
    return control(GROW, this.capacity);
  }

  /** The data is a view of the message. */
  decode(message: Uint8Array): Reply {
    const value = message[0] | (message[1] << 8) | (message[2] << 16) | (message[3] << 24);
    if (value < 0 || (value > 0 && value !== (this.onlySuccess ?? value))) return errorReply(value);
    return { value, error: undefined, data: message.length > 4 ? message.subarray(4) : NO_BYTES };
  }
}
