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
  type Signatures,
} from "../models/calls.ts";

const STOP = -1;
const GROW = -2;
/** BROWNOUT_FUZZ_FIRST_CAPACITY. */
const FIRST_CAPACITY = 1024;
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
let room = Buffer.alloc(FIRST_CAPACITY);

function control(code: number, size = 0): Uint8Array {
  const message = Buffer.alloc(8);
  message.writeInt32LE(code);
  message.writeInt32LE(size, 4);
  return message;
}

/** One boot's side of the conversation. */
export class Wire {
  private readonly signatures: Signatures;
  private readonly names: string[];
  private capacity = FIRST_CAPACITY;
  /** If set, any result of the last call but this and 0 is an error. */
  private onlySuccess: number | undefined;
  /** Waits for C to make room for it. */
  pending: Uint8Array | undefined;

  constructor(signatures: Signatures) {
    this.signatures = signatures;
    this.names = Object.keys(signatures);
  }

  /** C's first message has a byte for each call, which is 0 if the adapter lacks it. */
  presentCalls(message: Uint8Array): Set<string> {
    return new Set(this.names.filter((_, index) => message[index] !== 0));
  }

  stop(): Uint8Array {
    return control(STOP);
  }

  encode({ name, values }: Call): Uint8Array {
    const { takes, returns } = this.signatures[name];
    const sizes = takes.map((type, index) => {
      const value = values[index];
      if (isNumber(type)) return 0;
      return isBuffer(type) ? (value as number) : Buffer.byteLength(value as string | Uint8Array);
    });
    this.onlySuccess = returns && (returns === "written" ? sizes[takes.indexOf("bytes")] : 0);
    let offset = 8 + 8 * takes.length;
    const total = sizes.reduce((sum, size) => sum + align(size + GUARD_BYTES), offset);
    if (total > room.length) room = Buffer.alloc(2 * total);
    const message = room.subarray(0, total).fill(UNWRITTEN);
    message.writeInt32LE(this.names.indexOf(name));
    message.writeInt32LE(total, 4);
    takes.forEach((type, index) => {
      const value = values[index];
      message.writeInt32LE(isNumber(type) ? (value as number) | 0 : offset, 8 + 8 * index);
      message.writeInt32LE(sizes[index], 12 + 8 * index);
      if (type === "string") message[offset + message.write(value as string, offset)] = 0;
      else if (!isNumber(type) && !isBuffer(type)) message.set(value as Uint8Array, offset);
      offset += align(sizes[index] + GUARD_BYTES);
    });
    if (total <= this.capacity) return message;
    this.capacity = 2 * total;
    this.pending = message;
    return control(GROW, this.capacity);
  }

  decode(message: Uint8Array): Reply {
    const value = message[0] | (message[1] << 8) | (message[2] << 16) | (message[3] << 24);
    if (value < 0 || (value > 0 && value !== (this.onlySuccess ?? value))) return errorReply(value);
    return { value, data: message.length > 4 ? new Uint8Array(message.subarray(4)) : NO_BYTES };
  }
}
