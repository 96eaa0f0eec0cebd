// Finds who uses the symbols that the linker has missed. Its own message names only the object file.
import type { MissingSymbol } from "../c/missing-symbols.ts";
import type { CProject } from "../c/project.ts";
import { neededSymbols } from "./object-file.ts";

const isObject = (bytes: Uint8Array): boolean => Buffer.from(bytes.subarray(0, 4)).toString() === "\0asm";

/** The first of the `objects` are those of the project's units. */
export function missingSymbols({ units }: CProject, objects: Uint8Array[], output: string): MissingSymbol[] {
  const names = new Set(Array.from(output.matchAll(/undefined symbol: (\S+)/g), (match) => match[1]));
  if (names.size === 0) return [];
  const needs = objects.map((bytes) => (isObject(bytes) ? neededSymbols(bytes) : undefined));
  return [...names].map((name) => {
    const found = needs.flatMap((needed, i) => (needed?.has(name) ? [{ ...needed.get(name), unit: units.at(i) }] : []));
    return {
      name,
      isVariable: found.length > 0 && found[0].signature === undefined,
      signature: found[0]?.signature,
      uses: found.flatMap(({ users, unit }) =>
        (users?.size ? [...users] : [undefined]).map((user) => ({ user, unit })),
      ),
    };
  });
}
