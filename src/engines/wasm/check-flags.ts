// How a unit is compiled for --check-memory.
import { RAM_START, SHADOW_START } from "./address-space.ts";
import { Section, sectionsOf } from "./binary.ts";
import { type CompileStep, compileChanged, type Files } from "./firmware/steps.ts";
import { UNDEFINED_BEHAVIOR_FLAGS } from "./undefined-behavior.ts";

export const CHECK_FLAGS = [
  ...["-fsanitize=address", "-fsanitize-address-use-after-return=never", ...UNDEFINED_BEHAVIOR_FLAGS],
  ...[
    ...["instrument-reads=0", "instrument-writes=0", "instrument-atomics=0", "instrument-byval=0"],
    // Only the runtime can reach the shadow, so the code must call it for every change.
    ...["max-inline-poisoning-size=0", `mapping-offset=${SHADOW_START - RAM_START / 8}`, "stack-dynamic-alloca=0"],
  ].flatMap((option) => ["-mllvm", `-asan-${option}`]),
  // An optimiser that sees all the uses of a buffer may drop an overrun of it, or a use after free.
  ...[
    "-fno-builtin",
    "-finline-hint-functions",
    "-fno-unroll-loops",
    "-mllvm",
    "-dse-memoryssa-defs-per-block-limit=0",
  ],
];

const SEGMENT_INFO = 5;

function hasNamedSection(object: Uint8Array): boolean {
  for (const [id, section] of sectionsOf(object)) {
    if (id !== Section.custom || section.name() !== "linking") continue;
    for (section.number(); section.at < section.end; ) {
      const [kind, table] = [section.byte(), section.part()];
      if (kind !== SEGMENT_INFO) continue;
      const segments = table.list(() => ({ name: table.name(), alignment: table.number(), flags: table.number() }));
      return segments.some(({ name }) => !/^\.(data|bss|rodata|tdata|tbss|init_array|noinit)\b/.test(name));
    }
  }
  return false;
}

/**
 * Firmware walks the variables of a named section as one array, so there must be no gaps between them. Clang knows that
 * only for ELF. A unit that has such variables is compiled again, in two steps. Its name is the last of `args`.
 */
export async function compileChecked(args: string[], given: Files, compile: CompileStep): Promise<Uint8Array> {
  const object = await compile(args, given);
  if (!hasNamedSection(object)) return object;
  return compileChanged(compile, args, given, (ir) => ir.replace(/^@.*, section "[^"]*"/gm, "$&, no_sanitize_address"));
}
