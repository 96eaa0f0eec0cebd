import { InputError } from "../io/input-error.ts";
import { decodeLeb16, encodeLeb16 } from "./leb16.ts";
import { LIST_INDICES } from "./plan/defines.ts";

/** The prog or erase of one boot at which power fails, and how that write is damaged. */
export interface CutPoint {
  at: number;
  variant: bigint;
}

export interface TestId {
  /** A case, a suite, or a glob over either. */
  name: string;
  /** The short form gives an index and a number; the long form a name and an expression. */
  defines?: [index: number, value: bigint][] | [name: string, value: string][];
  cuts?: CutPoint[];
}

const ID_CHARACTERS_MAX = 4 * 1024 * 1024;

/** Adds the cuts and variants fields to `case:defines`. */
export function withCuts(id: string, cuts: readonly CutPoint[]): string {
  if (cuts.length === 0) return id;
  const fields = [id, cuts.map(({ at }) => encodeLeb16(at)).join("")];
  if (cuts.some(({ variant }) => variant !== 0n)) fields.push(cuts.map(({ variant }) => encodeLeb16(variant)).join(""));
  return fields.join(":");
}

/** `case:N=5,ERASE_SIZE=512:1,2,4`, which survives a suite gaining a define. */
export function formatLongId(name: string, defines: Record<string, string>, cuts: readonly CutPoint[]): string {
  const fields = [
    name,
    Object.entries(defines)
      .map(([key, value]) => `${key}=${value}`)
      .join(","),
  ];
  if (cuts.length > 0) fields.push(cuts.map(({ at }) => at).join(","));
  if (cuts.some(({ variant }) => variant !== 0n)) fields.push(cuts.map(({ variant }) => variant).join(","));
  return fields.join(":");
}

/** Removes what comes along when an ID is copied from prose: spaces, quotes and the sentence's punctuation. */
export function trimPasted(text: string): string {
  const stray = /[\s"'`\u2018\u2019\u201c\u201d\u00ab\u00bb\u200b]/;
  let [start, end] = [0, text.length];
  while (start < end && stray.test(text[start])) start++;
  while (end > start && (stray.test(text[end - 1]) || ".,;".includes(text[end - 1]))) end--;
  return text.slice(start, end);
}

export function parseTestId(pasted: string): TestId {
  const text = trimPasted(pasted);
  const fail = (cause: string): never => {
    throw new InputError(`bad test ID "${text.length > 200 ? `${text.slice(0, 200)}...` : text}": ${cause}`);
  };
  if (text.length > ID_CHARACTERS_MAX) fail(`the limit is ${ID_CHARACTERS_MAX} characters`);
  // A long ID that wrapped in a log comes back with white space inside it.
  const [name, defines, cuts, variants, ...extra] = text.split(":").map((field) => field.replace(/\s+/g, ""));
  if (name === "") fail("it names no case");
  if (extra.length > 0) fail("it has more than four fields; the form is case:defines:cuts:variants");
  const long = defines?.includes("=") === true;

  const numbers = (field: string, what: string): bigint[] => {
    if (!long && !field.includes(",")) {
      return decodeLeb16(field.toLowerCase()) ?? fail(`the ${what} field is not leb16, or is cut short`);
    }
    const words = field === "" ? [] : field.split(",");
    return words.map((word) =>
      /^\d+$/.test(word) ? BigInt(word) : fail(`"${word}" in the ${what} field is not a number`),
    );
  };

  const id: TestId = { name };
  if (long) {
    id.defines = defines.split(/,(?=\w+=)/).map((pair): [string, string] => {
      const match = /^(\w+)=(.+)$/.exec(pair) ?? fail(`"${pair}" is not NAME=value`);
      return [match[1], match[2]];
    });
  } else if (defines) {
    const flat = numbers(defines, "defines");
    if (flat.length % 2 !== 0) fail("the defines field has an index with no value; it may be cut short");
    id.defines = Array.from({ length: flat.length / 2 }, (_, i): [number, bigint] => {
      const [index, value] = [Number(flat[2 * i]), flat[2 * i + 1]];
      if (LIST_INDICES.includes(index)) return [index, value];
      if ([flat[2 * i], value].some((number) => number >= 2n ** 64n || number < -(2n ** 63n)))
        fail("a define does not fit in 64 bits");
      return [index, BigInt.asIntN(64, value)];
    });
  }
  if (cuts || variants) {
    const [points, ways] = [numbers(cuts, "cuts"), numbers(variants ?? "", "variants")];
    if (points.some((at) => at < 0n || at > Number.MAX_SAFE_INTEGER)) fail("a cut is out of range");
    if (ways.some((way) => way < 0n)) fail("a variant is negative");
    if (ways.length > 0 && ways.length !== points.length)
      fail(`it has ${points.length} cuts but ${ways.length} variants`);
    id.cuts = points.map((at, i) => ({ at: Number(at), variant: ways[i] ?? 0n }));
  }
  return id;
}
