// Coverage of C. Each unit keeps its counters in RAM, exports their address, and lists its sites in a custom section.

import { resolve } from "node:path";
import { contentHash } from "../../../io/cache.ts";
import type { SourceFiles } from "../c/headers.ts";
import type { CProject } from "../c/project.ts";
import type { Coverage, Site } from "../coverage.ts";
import { addCounters, COUNTERS, type SourceLookup } from "./coverage-ir.ts";
import { type CompileStep, escapedForIr, type Files, textOf } from "./firmware/steps.ts";
import type { Instance } from "./instance.ts";
import { projectName } from "./program.ts";

/** A line of the section. Its files are relative to the project's base. */
interface CountedUnit {
  exportName: string;
  sites: Site[];
}

const SECTION = "brownout.coverage";
/** Above the number of any metadata that clang writes. */
const SECTION_NODE = "!1000000000";
/** The markers of lifetimes would bring jumps that the source does not have. */
const FRONT_END_FLAGS = [
  ...["-S", "-emit-llvm", "-gline-tables-only"],
  ...["-Xclang", "-disable-llvm-passes", "-Xclang", "-disable-lifetime-markers"],
];

/** Sources and headers are counted. The suite's own code is not. */
function lookupIn({ base, inputs, suite }: CProject, files: SourceFiles): SourceLookup {
  const known = new Map<string, ReturnType<SourceLookup>>();
  return (compiledName) => {
    if (!known.has(compiledName)) {
      const name = projectName(compiledName) ?? "";
      const path = resolve(base, name);
      const counted = inputs.includes(path) && !suite.files.includes(path);
      known.set(compiledName, counted ? { name, lines: files.text(path).split(/\r\n?|\n/) } : undefined);
    }
    return known.get(compiledName);
  };
}

/** Compiles a unit in two steps, with counters added in between. The unit's name is the last of `args`. */
export async function compileCounted(
  project: CProject,
  files: SourceFiles,
  args: string[],
  given: Files,
  compile: CompileStep,
): Promise<Uint8Array> {
  const plain = await compile([...args, ...FRONT_END_FLAGS], given);
  const { ir, sites, countersType } = addCounters(textOf(plain), lookupIn(project, files));
  const exportName = `brownout_counters_${contentHash([plain])}`;
  const unit: CountedUnit = { exportName, sites };
  const listing = escapedForIr(textOf(Buffer.from(`${JSON.stringify(unit)}\n`)));
  const text = `${ir}
define i32 @${exportName}() "wasm-export-name"="${exportName}" {
  ret i32 ptrtoint (${countersType}* ${COUNTERS} to i32)
}
!wasm.custom_sections = !{${SECTION_NODE}}
${SECTION_NODE} = !{!"${SECTION}", !"${listing}"}
`;
  // Optimising around so many counters would take several times as long as all the rest.
  const flags = [...args.slice(0, -1), "-O0", "-Qunused-arguments", "-x", "ir"];
  return compile([...flags, "counted.ll"], [["counted.ll", Buffer.from(text, "latin1")]]);
}

function unitsOf(module: WebAssembly.Module): CountedUnit[] {
  return WebAssembly.Module.customSections(module, SECTION)
    .flatMap((section) => Buffer.from(section).toString("utf8").trimEnd().split("\n"))
    .map((line) => JSON.parse(line));
}

export function readCoverage(bytes: Uint8Array, base: string): Coverage {
  const sites = unitsOf(new WebAssembly.Module(bytes as BufferSource))
    .flatMap((unit) => unit.sites)
    .map((site) => ({ ...site, file: resolve(base, site.file) }));
  return { sites, counts: new Float64Array(sites.length) };
}

const countedUnits = new WeakMap<WebAssembly.Module, CountedUnit[]>();

/** This must follow every boot, however it ended, since the next one clears the RAM. */
export function collectCounters({ module, exports, host }: Instance, { counts }: Coverage): void {
  const units = countedUnits.get(module) ?? unitsOf(module);
  countedUnits.set(module, units);
  let at = 0;
  for (const { exportName, sites } of units) {
    const { buffer, byteOffset } = host.ram.peek(Reflect.get(exports, exportName)(), 0);
    const counters = new Float64Array(buffer, byteOffset, sites.length + 1);
    for (let i = 1; i <= sites.length; i++) counts[at++] += counters[i];
  }
}
