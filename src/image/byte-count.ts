import { InputError } from "../../io/input-error.ts";

export const IMAGE_BYTES_MAX = 2 ** 31 - 1;

/** Reads `65536`, `0x10000`, `64K` or `64 KiB`. Flash is sized in powers of two, so K, M and G are too. */
export function parseByteCount(flag: string, text: string, most = IMAGE_BYTES_MAX): number {
  const match = /^(0x[\da-f]+|\d+(?:\.\d+)?) ?(?:([kmg])i?)?b?$/i.exec(text.trim().replaceAll("_", ""));
  const count = match ? Number(match[1]) * 1024 ** (match[2] ? "kmg".indexOf(match[2].toLowerCase()) + 1 : 0) : -1;
  // In 1.024 the dot may be a thousands separator, so a fraction is accepted only with a unit.
  const ambiguous = match?.[1].includes(".") && !match[2];
  if (count < 0 || ambiguous || !Number.isInteger(count)) {
    throw new InputError(`${flag} ${text}: expected a number of bytes, such as 4096, 0x1000 or 4K`);
  }
  if (count > most) throw new InputError(`${flag} ${text}: it must be under ${Math.ceil(most / 2 ** 30)} GiB`);
  return count;
}
