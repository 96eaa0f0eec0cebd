// A record is "S" and its type, then in hex: the count of the bytes that follow, an address, data and a checksum.
import type { Segment } from "../../../emubd/image.ts";
import { InputError } from "../../../io/input-error.ts";
import { checksumProblem, joinRecords, recordDigits, recordLines } from "./records.ts";

/** By type: S0 is a header, S1 to S3 hold data, S5 and S6 count the data records, and S7 to S9 end the file. */
const ADDRESS_BYTES = [2, 2, 3, 4, 0, 2, 3, 4, 3, 2];
const ROW_BYTES = 16;
const PIECE_BYTES = 0x10000;

function recordProblem(type: number, record: Buffer): string | undefined {
  if (record[0] !== record.length - 1) return `the record should have ${record[0]} bytes, but has ${record.length - 1}`;
  if (record[0] <= ADDRESS_BYTES[type]) return `the record is too short for the address of an S${type}`;
  return checksumProblem(record, 0xff);
}

export function readSRecords(file: string, text: string): Segment[] {
  const records: Segment[] = [];
  let [count, ended, lastLine] = [0, false, 1];
  for (const [digits, line] of recordLines(text)) {
    if (!/^S[0-35-9][\da-f]{2,512}$/i.test(digits) || digits.length % 2 === 1) {
      throw new InputError('this is not an S-record: expected "S", a type and pairs of hex digits', { file, line });
    }
    const [type, record] = [Number(digits[1]), Buffer.from(digits.slice(2), "hex")];
    const problem = recordProblem(type, record);
    if (problem) throw new InputError(problem, { file, line });
    const address = record.readUintBE(1, ADDRESS_BYTES[type]);
    // Some tools end with the count, when there is no entry point to give.
    [ended, lastLine] = [type >= 5, line];
    if (type === 0 || type >= 7) count = 0;
    else if (type <= 3) {
      records.push({ address, bytes: record.subarray(1 + ADDRESS_BYTES[type], -1), line });
      count++;
    } else if (address !== count % 256 ** ADDRESS_BYTES[type]) {
      throw new InputError(`this record counts ${address} data records, but the file has ${count}`, { file, line });
    }
  }
  if (!ended) throw new InputError("the file is truncated: it has no end record", { file, line: lastLine });
  return joinRecords(file, records);
}

function recordText(type: number, address: number, data: Uint8Array = new Uint8Array(0)): string {
  const field = Buffer.alloc(ADDRESS_BYTES[type]);
  field.writeUintBE(address, 0, field.length);
  return `S${type}${recordDigits([field.length + data.length + 1, ...field], data, 0xff)}\n`;
}

/** The text, in pieces of 64 KiB of data. */
export function* writeSRecords(bytes: Uint8Array, address: number): Generator<string> {
  yield recordText(0, 0);
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    let text = "";
    for (let at = start; at < Math.min(bytes.length, start + PIECE_BYTES); at += ROW_BYTES) {
      text += recordText(3, address + at, bytes.subarray(at, at + ROW_BYTES));
    }
    yield text;
  }
  yield recordText(7, 0);
}
