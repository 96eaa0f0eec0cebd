import { InputError } from "../../io/input-error.ts";
import { type Binutils, displayPath, inspect } from "./binutils.ts";

export interface SizedSymbol {
  /** The source file where the object has debug information, else the object. */
  file: string;
  name: string;
  size: number;
  /** Initialised data takes both: its first value is kept in flash. */
  inFlash: boolean;
  inRam: boolean;
}

// Name, value, class, type, size, line, then the section and perhaps the source. A C++ name may hold a bar itself.
const SYMBOL = /^(.*?) *\|([\da-f]+)\| *(\S) *\|[^|]*\|([\da-f]+)\|[^|]*\|([^\t]*)(?:\t(.*):\d+.*)?$/;

/** nm's class for a weak symbol does not say where it lives, but its section does. */
function placement(letter: string, section: string): { inFlash: boolean; inRam: boolean } {
  let kind = letter.toLowerCase();
  if ("wvui".includes(kind)) kind = /^\.[st]?bss/.test(section) ? "b" : /^\.[st]?data/.test(section) ? "d" : "t";
  return { inFlash: "trdg".includes(kind), inRam: "dgbsc".includes(kind) };
}

function mostCommon(texts: string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}

/** The symbols that take up room in objects, archives or linked programs. */
export function readSymbols(objects: string[], { nm }: Binutils): SizedSymbol[] {
  const symbols: SizedSymbol[] = [];
  const shared = new Set<string>();
  for (const object of objects) {
    const members = inspect(nm, ["--format=sysv", "--line-numbers", "--demangle", "--defined-only"], object);
    for (const member of members.split(/^Symbols from /m).slice(1)) {
      const [title, ...lines] = member.split("\n");
      const rows = lines.map((line) => SYMBOL.exec(line)).filter((row) => row !== null);
      // Link-time bytecode lists its symbols with no size and no section, and would measure zero.
      if (rows.length === 0 && lines.some((line) => /\| *[TDBRW] *\|[ |]*$/.test(line))) {
        throw new InputError("there is no machine code yet; drop -flto, or measure the linked program", {
          file: object,
        });
      }
      // nm finds no line for some data. An unlinked object has one source file, which is taken from its other symbols.
      const unlinked = /\.(?:o|obj)\]?:$/.test(title);
      const fallback = (unlinked && mostCommon(rows.flatMap((row) => row[6] ?? []))) || title.slice(0, -1);
      const here = new Set<string>();
      for (const [, name, address, letter, size, section, source] of rows) {
        // The linker keeps one copy of a weak symbol, and a C++ constructor is listed twice at one address.
        const [seen, key] = "WVuC".includes(letter) ? [shared, name] : [here, `${name} ${section} ${address}`];
        if (seen.has(key) || Number.parseInt(size, 16) === 0) continue;
        seen.add(key);
        const file = displayPath(source ?? fallback);
        symbols.push({ file, name, size: Number.parseInt(size, 16), ...placement(letter, section) });
      }
    }
  }
  return symbols;
}

/** GCC numbers its clones and local statics, as in `crc.part.0`, and the numbers shift from build to build. */
export const stableName = (name: string): string => name.replace(/\.\d+(?=\.|$)/g, "");
