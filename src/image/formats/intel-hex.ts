// A record is ":", then in hex: the count of data bytes, a 16-bit offset, the type, the data and a checksum.
import type { Segment } from "../../../emubd/image.ts";
import { InputError } from "../../../io/input-error.ts";
import { byteText, checksumProblem, joinRecords, recordDigits, recordLines } from "./records.ts";

const Type = { data: 0, end: 1, segmentBase: 2, segmentEntry: 3, linearBase: 4, linearEntry: 5 } as const;
/** By type. */
const DATA_BYTES = [undefined, 0, 2, 4, 2, 4];
const OTHER_BYTES = 5;
const WINDOW_BYTES = 0x10000;
const ROW_BYTES = 16;

function recordProblem(record: Buffer): string | undefined {
  const [count, , , type] = record;
  const found = record.length - OTHER_BYTES;
  if (found !== count) return `the record should have ${count} bytes of data, but has ${found}`;
  const problem = checksumProblem(record, 0);
  if (problem) return problem;
  if (type > Type.linearEntry) return `the record has the unknown type ${byteText(type)}`;
  const wanted = DATA_BYTES[type] ?? count;
  return count === wanted ? undefined : `a record of type ${byteText(type)} must have ${wanted} bytes of data`;
}

export function readIntelHex(file: string, text: string): Segment[] {
  const records: Segment[] = [];
  let [base, wraps, ended, lastLine] = [0, false, false, 1];
  for (const [digits, line] of recordLines(text)) {
    if (!/^:[\da-f]{10,520}$/i.test(digits) || digits.length % 2 === 0) {
      throw new InputError('this is not an Intel HEX record: expected ":" and pairs of hex digits', { file, line });
    }
    const record = Buffer.from(digits.slice(1), "hex");
    const problem = recordProblem(record);
    if (problem) throw new InputError(problem, { file, line });
    const [offset, type, data] = [record.readUint16BE(1), record[3], record.subarray(4, -1)];
    [ended, lastLine] = [type === Type.end, line];
    // Files that were joined with `cat` go on after an end record, each with addresses of its own.
    if (type === Type.end) [base, wraps] = [0, false];
    else if (type === Type.segmentBase) [base, wraps] = [data.readUint16BE() * 16, true];
    else if (type === Type.linearBase) [base, wraps] = [data.readUint16BE() * WINDOW_BYTES, false];
    else if (type === Type.data) {
      // Under a segment base, the offset wraps around at 64 KiB.
      const room = wraps ? WINDOW_BYTES - offset : data.length;
      records.push({ address: base + offset, bytes: data.subarray(0, room), line });
      if (room < data.length) records.push({ address: base, bytes: data.subarray(room), line });
    }
  }
  if (!ended) throw new InputError("the file is truncated: it has no end record", { file, line: lastLine });
  return joinRecords(file, records);
}

function recordText(type: number, offset: number, data: Uint8Array): string {
  return `:${recordDigits([data.length, offset >> 8, offset & 0xff, type], data, 0)}\n`;
}

/** The text, in pieces of 64 KiB of data. */
export function* writeIntelHex(bytes: Uint8Array, address: number): Generator<string> {
  for (let at = 0; at < bytes.length; ) {
    const window = Math.floor((address + at) / WINDOW_BYTES);
    const end = Math.min(bytes.length, (window + 1) * WINDOW_BYTES - address);
    let text = recordText(Type.linearBase, 0, Uint8Array.of(window >> 8, window));
    for (; at < end; at = Math.min(end, at + ROW_BYTES)) {
      text += recordText(Type.data, (address + at) % WINDOW_BYTES, bytes.subarray(at, Math.min(end, at + ROW_BYTES)));
    }
    yield text;
  }
  yield recordText(Type.end, 0, new Uint8Array(0));
}
