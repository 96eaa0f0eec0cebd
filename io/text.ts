import { isAscii, isUtf8 } from "node:buffer";

export const NOT_UTF8 = "\ufffd";

/** The encoding that a file's first bytes mark, by a byte-order mark or by the zero bytes of UTF-16. */
export function markedEncoding(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  if (bytes.length >= 2 && bytes[0] !== 0 && bytes[1] === 0) return "utf-16le";
  if (bytes.length >= 2 && bytes[0] === 0 && bytes[1] !== 0) return "utf-16be";
  return "utf-8";
}

/** As `decodeText`, for where a guess would do harm: a byte that is not UTF-8 becomes `NOT_UTF8`. */
export function decodeUnicode(bytes: Uint8Array): string {
  return decodeText(markedEncoding(bytes) === "utf-8" ? Buffer.from(Buffer.from(bytes).toString("utf8")) : bytes);
}

/**
 * Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, and with any line ending.
 * Bytes that are not UTF-8 are taken as Windows-1252, which keeps every ASCII character in place.
 */
export function decodeText(bytes: Uint8Array): string {
  const encoding = markedEncoding(bytes);
  let text: string;
  if (encoding === "utf-8" && isAscii(bytes))
    text = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
  else if (encoding !== "utf-8" || isUtf8(bytes)) text = new TextDecoder(encoding).decode(bytes);
  else text = new TextDecoder("windows-1252").decode(bytes).replace(/^\u00ef\u00bb\u00bf/, "");
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}
