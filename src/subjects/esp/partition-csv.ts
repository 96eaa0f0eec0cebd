// Espressif's partition table as a project writes it, in partitions.csv: name, type, subtype, offset, size and flags.
import { InputError } from "../../../io/input-error.ts";
import { unknownName } from "../../../io/suggest.ts";
import { NOT_UTF8 } from "../../../io/text.ts";
import { ESP_SUBTYPES, ESP_TYPES, type EspPartition, SECTOR_BYTES, USUAL_OFFSET } from "./partition-table.ts";

const APP_ALIGNMENT = 0x10000;
const LABEL_BYTES_MAX = 16;
const FLAGS = ["encrypted", "readonly"];
const UNITS: Record<string, number> = { "": 1, k: 1024, m: 1024 * 1024 };

const hex = (value: number): string => `0x${value.toString(16)}`;

/** As in `4096`, `0x1000`, `4K` or `1M`. */
function parseAmount(what: string, text: string): number {
  const [, sign, digits, unit] = /^(-?)(0x[\da-f]+|0|[1-9]\d*)\s*([km]?)$/.exec(text.toLowerCase()) ?? [];
  if (digits !== undefined) return (sign ? -1 : 1) * Number(digits) * UNITS[unit];
  throw new InputError(text ? `the ${what} "${text}" is not a number such as 0x6000, 24K or 1M` : `it has no ${what}`);
}

function parseCode(what: string, text: string, names: Readonly<Record<string, number>> = {}): number {
  if (Object.hasOwn(names, text.toLowerCase())) return names[text.toLowerCase()];
  if (/^\D/.test(text))
    throw new InputError(`${unknownName(what, text, Object.keys(names))}\n  give a ${what} of your own as its number`);
  const code = parseAmount(what, text);
  if (code > 0xff) throw new InputError(`the ${what} ${text} is above 0xff`);
  return code;
}

/** `free` is where the partition before it ends. The rows for the bootloader and for the table itself give nothing. */
function parseRow(line: string, free: number): EspPartition | undefined {
  const [label, typeText, subtypeText = "", offsetText = "", sizeText = "", flagsText = ""] = line
    .replace(/(^|[\s,])#.*/, "$1")
    .split(",")
    .map((field) =>
      field
        .trim()
        .replace(/^"(.*)"$/, "$1")
        .trim(),
    );
  if (typeText === undefined)
    throw new InputError("expected a name, type, subtype, offset and size, with commas between");
  if (label.includes(NOT_UTF8)) throw new InputError(`the name "${label}" is not UTF-8; save the file as UTF-8`);
  if (label === "" || Buffer.byteLength(label) > LABEL_BYTES_MAX)
    throw new InputError(`the name "${label}" must have 1 to ${LABEL_BYTES_MAX} bytes`);
  const type = parseCode("type", typeText, ESP_TYPES);
  const isApp = type === ESP_TYPES.app;
  const isSystem = type === ESP_TYPES.bootloader || type === ESP_TYPES.partition_table;
  const subtype =
    subtypeText === "" && !isApp
      ? parseCode("subtype", "undefined", ESP_SUBTYPES[ESP_TYPES.data])
      : parseCode("subtype", subtypeText, ESP_SUBTYPES[type]);
  // Their places and sizes depend on the chip.
  if (isSystem && (subtype !== ESP_SUBTYPES[type]?.ota || !/^\d/.test(sizeText))) return undefined;

  const alignment = isApp ? APP_ALIGNMENT : SECTOR_BYTES;
  const offsetBytes = offsetText === "" ? Math.ceil(free / alignment) * alignment : parseAmount("offset", offsetText);
  if (offsetBytes < free)
    throw new InputError(`the offset ${offsetText} is below ${hex(free)}, where free flash starts`);
  if (offsetBytes % alignment !== 0)
    throw new InputError(`the offset ${offsetText} is not a multiple of ${hex(alignment)}`);
  // A negative size is the address of the end.
  const size = parseAmount("size", sizeText);
  const sizeBytes = size < 0 ? -size - offsetBytes : size;
  if (sizeBytes <= 0) throw new InputError(`the size ${sizeText} leaves it no bytes`);
  if (offsetBytes + sizeBytes >= 2 ** 32) throw new InputError("it does not end below 4 GiB");
  const flags = flagsText.toLowerCase().match(/[^:\s]+/g) ?? ([] as string[]);
  const stray = flags.find((flag) => !FLAGS.includes(flag));
  if (stray !== undefined) throw new InputError(unknownName("flag", stray, FLAGS));
  const [encrypted, readOnly] = FLAGS.map((flag) => flags.includes(flag));
  return { label, type, subtype, offsetBytes, sizeBytes, encrypted, readOnly };
}

/** `tableOffset` is where the table itself lies. The first partition may start one sector later. */
export function parsePartitionCsv(text: string, file: string, tableOffset = USUAL_OFFSET): EspPartition[] {
  const partitions: EspPartition[] = [];
  for (const [index, line] of text.split("\n").entries()) {
    if (/^[\s,"]*(#|$)/.test(line)) continue;
    try {
      const last = partitions.at(-1);
      const partition = parseRow(line, last ? last.offsetBytes + last.sizeBytes : tableOffset + SECTOR_BYTES);
      if (partitions.some(({ label }) => label === partition?.label))
        throw new InputError(`the name "${partition?.label}" is used twice`);
      if (partition !== undefined) partitions.push(partition);
    } catch (error) {
      throw error instanceof InputError ? new InputError(error.reason, { file, line: index + 1 }) : error;
    }
  }
  if (partitions.length === 0) throw new InputError("it lists no partition", { file });
  return partitions;
}
