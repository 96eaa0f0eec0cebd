// The bytes of the pipe protocol, as docs/protocol.md describes them.
import { REQUEST_KINDS, REQUESTS, type RequestKind, type RequestRow } from "../c/device-calls.ts";

export const PROTOCOL_VERSION = 1;
const REQUEST_BYTES = 32;
const REPLY_BYTES = 16;

export const ReplyKind = { OK: 1, END: 2, VIEW: 3, WHERE: 4, STOP: 5, CACHE: 6 } as const;
export const Ending = { finished: 0, cut: 1, failed: 2 } as const;
/** What a client says of itself in its HELLO. */
export const Ability = { bootsAgain: 1n, knowsStack: 2n, cachesReads: 4n, readsBootFlags: 8n } as const;
/** What is added to the number of the case, in the reply to HELLO. */
export const BootFlag = { wantsStacks: 2 ** 32, hasMappedFlash: 2 ** 33, followsReboot: 2 ** 34 } as const;

export interface Request {
  kind: RequestKind;
  a: bigint;
  b: bigint;
  c: bigint;
  data: Buffer;
}

/** The client broke the protocol. The message completes "the client ...". */
export class ProtocolError extends Error {}

const NO_DATA = Buffer.alloc(0);

function shown(bytes: Buffer): string {
  const text = bytes.toString("latin1", 0, 24);
  if (/^[ -~\t\r\n]+$/.test(text)) return `the text ${JSON.stringify(text)}`;
  return `the bytes ${bytes.toString("hex", 0, 8).replace(/(..)(?=.)/g, "$1 ")}`;
}

/** Cuts a stream into requests. It holds only bytes that have arrived, whatever length a header claims. */
export class RequestParser {
  /** The bytes that have arrived and are not yet part of a request. */
  size = 0;
  private chunks: Buffer[] = [];
  /** It is no use to look again before there are this many. */
  private needed = 1;

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.size += chunk.length;
  }

  /** Undefined until a whole request has arrived. Rubbish is refused at its first wrong byte. */
  next(): Request | undefined {
    if (this.size < this.needed) return undefined;
    if (this.chunks.length > 1) this.chunks = [Buffer.concat(this.chunks)];
    const [bytes] = this.chunks;
    const kind = REQUEST_KINDS[bytes[0] - 1];
    if (kind === undefined || bytes[1] || bytes[2] || bytes[3]) {
      throw new ProtocolError(`sent ${shown(bytes)} where a request should start`);
    }
    const length = bytes.length < 8 ? 0 : bytes.readUInt32LE(4);
    const { dataBytesMax = 0 }: RequestRow = REQUESTS[kind];
    if (length > dataBytesMax) {
      throw new ProtocolError(`sent ${kind} with ${length} bytes of data; the limit is ${dataBytesMax}`);
    }
    const end = REQUEST_BYTES + length;
    if (bytes.length < end) {
      this.needed = bytes.length < 8 ? bytes.length + 1 : end;
      return undefined;
    }
    this.chunks = bytes.length > end ? [bytes.subarray(end)] : [];
    this.size -= end;
    this.needed = 1;
    const data = length === 0 ? NO_DATA : bytes.subarray(REQUEST_BYTES, end);
    return { kind, a: bytes.readBigInt64LE(8), b: bytes.readBigInt64LE(16), c: bytes.readBigInt64LE(24), data };
  }
}

export function encodeReply(kind: keyof typeof ReplyKind, value: bigint | number, data: Uint8Array = NO_DATA): Buffer {
  const bytes = Buffer.allocUnsafe(REPLY_BYTES + data.length);
  bytes.writeUInt32LE(ReplyKind[kind], 0);
  bytes.writeUInt32LE(data.length, 4);
  bytes.writeBigInt64LE(BigInt.asIntN(64, BigInt(value)), 8);
  bytes.set(data, REPLY_BYTES);
  return bytes;
}
