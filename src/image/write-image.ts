import { extname } from "node:path";
import { addressText } from "../../emubd/image.ts";
import { writeAtomically } from "../../io/files.ts";
import { InputError } from "../../io/input-error.ts";
import { writeIntelHex } from "./formats/intel-hex.ts";
import { ADDRESS_LIMIT } from "./formats/records.ts";
import { writeSRecords } from "./formats/s-record.ts";
import { writeUf2 } from "./formats/uf2.ts";

export interface WriteOptions {
  /** The load address of the first byte. Default: 0. */
  baseAddress?: number;
  /** The family ID of UF2. */
  family?: number;
}

function writerOf(file: string): typeof writeUf2 | typeof writeIntelHex | undefined {
  const extension = extname(file).toLowerCase();
  if ([".hex", ".ihex", ".ihx"].includes(extension)) return writeIntelHex;
  if ([".srec", ".s19", ".s28", ".s37", ".mot"].includes(extension)) return writeSRecords;
  return extension === ".uf2" ? writeUf2 : undefined;
}

export const hasLoadAddresses = (file: string): boolean => writerOf(file) !== undefined;

/** Writes the format that the name asks for. Erased bytes are written too, so that flashing removes the old data. */
export function writeImage(file: string, bytes: Uint8Array, { baseAddress = 0, family }: WriteOptions): void {
  const write = writerOf(file);
  if (family !== undefined && write !== writeUf2) throw new InputError("--family is only for a .uf2 file", { file });
  if (write && baseAddress + bytes.length > ADDRESS_LIMIT) {
    throw new InputError(`${bytes.length} bytes at ${addressText(baseAddress)} would end past 4 GiB`, { file });
  }
  writeAtomically(file, write ? write(bytes, baseAddress, family) : bytes);
}
