// Phrases that more than one report uses.
import { describeValue } from "../runner/plan/defines.ts";
import type { Frame } from "../runner/subject.ts";

export function figure(amount: number): string {
  return amount >= Number.MAX_SAFE_INTEGER ? "over 9e15" : String(amount).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function count(amount: number, noun: string): string {
  return `${figure(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

export function formatDefines(defines: Record<string, string>): string {
  return Object.entries(defines)
    .map(([name, value]) => `${name}=${describeValue(name, value)}`)
    .join(" ");
}

export function formatFrame({ name, file, line }: Frame): string {
  const place = file === undefined ? "" : `${file}${line ? `:${line}` : ""}`;
  return name && place ? `${name} (${place})` : (name ?? place);
}

/** Words as a POSIX shell takes them. */
export function shellWords(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}

/** A test's text with its control characters made visible, so that it cannot steer a terminal. */
export function printable(text: string): string {
  return text
    .replace(/\r\n/g, "\n")
    .replace(/[^\P{Cc}\n\t]/gu, (mark) => `\\x${mark.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
