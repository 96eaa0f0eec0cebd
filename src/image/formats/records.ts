// What the formats with load addresses share: each is a list of records, and a record is some bytes at an address.
import { addressText, type Segment, segmentEnd, segmentError } from "../../../emubd/image.ts";
import { InputError } from "../../../io/input-error.ts";

export const ADDRESS_LIMIT = 2 ** 32;

/** Sorts the records, and joins those that touch. It refuses any that overlap. */
export function joinRecords(file: string, records: Segment[]): Segment[] {
  const runs: Segment[][] = [];
  let previous: Segment | undefined;
  for (const record of records.filter(({ bytes }) => bytes.length > 0).sort((a, b) => a.address - b.address)) {
    const at = addressText(record.address);
    if (segmentEnd(record) > ADDRESS_LIMIT) throw segmentError(file, record, `the data at ${at} ends past 4 GiB`);
    if (previous && record.address < segmentEnd(previous)) {
      const other = previous.block === undefined ? `line ${previous.line}` : `block ${previous.block}`;
      throw segmentError(file, record, `the data at ${at} overlaps that of ${other}`);
    }
    if (previous && record.address === segmentEnd(previous)) runs[runs.length - 1].push(record);
    else runs.push([record]);
    previous = record;
  }
  if (runs.length === 0) throw new InputError("the file has no data records", { file });
  return runs.map((run) => ({ ...run[0], bytes: Buffer.concat(run.map(({ bytes }) => bytes)) }));
}

/** The lines of a text format, trimmed, without blank lines and comments. Lines count from 1. */
export function* recordLines(text: string): Generator<[text: string, line: number]> {
  for (let start = 0, line = 1; start < text.length; line++) {
    const newline = text.indexOf("\n", start);
    const end = newline < 0 ? text.length : newline;
    const trimmed = text.slice(start, end).trim();
    // DOS tools end a text file with Ctrl-Z.
    if (trimmed !== "" && trimmed !== "\x1a" && !/^(?:[;#]|\/\/)/.test(trimmed)) yield [trimmed, line];
    start = end + 1;
  }
}

export const byteText = (byte: number): string => `0x${byte.toString(16).padStart(2, "0")}`;
const byteSum = (bytes: Uint8Array): number => bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;

/** `sum` is what the format wants all the bytes of a record to add up to, with the checksum, which comes last. */
export function checksumProblem(record: Uint8Array, sum: number): string | undefined {
  const [found, wanted] = [record[record.length - 1], (sum - byteSum(record.subarray(0, -1))) & 0xff];
  return found === wanted ? undefined : `bad checksum: it is ${byteText(found)}, but should be ${byteText(wanted)}`;
}

/** The digits of a record, with its checksum added. */
export function recordDigits(fields: number[], data: Uint8Array, sum: number): string {
  const record = Buffer.from([...fields, ...data, 0]);
  record[record.length - 1] = sum - byteSum(record);
  return record.toString("hex").toUpperCase();
}
