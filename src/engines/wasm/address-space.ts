// The addresses that C sees in a module. wasm_runtime.c has the same numbers.
//
//   below RAM_START   nothing, or flash. The engine's disk cache and the probes lie here, where the user's code cannot reach.
//   RAM_START         the runtime's variables and the ledger, so that no overrun of a buffer runs into them
//   GUARD_START       bytes that must keep their pattern
//   STACK_START       the stack, which grows down to here; then static data; then the heap
//
// confine.ts makes every access outside RAM fail, unless a device is mapped there.

/** In the range where a Cortex-M has its RAM, and where no chip that we know of has flash. */
export const RAM_START = 0x2400_0000;
/** No device may lie this close above RAM_START. RAM can grow further, but --check-memory covers only so much. */
export const RAM_SPAN = 2 ** 26;
/** A value that is on its way to or from flash waits here. */
export const SCRATCH_START = RAM_START;
export const LEDGER_START = RAM_START + 0x3000;
export const GUARD_START = RAM_START + 0x4000;
export const STACK_START = RAM_START + 0x5000;

export const WASM_PAGE_BYTES = 65536;
export const CACHE_START = RAM_START - 3 * WASM_PAGE_BYTES;
/** The disk cache leaves this much free below RAM. A program with more probes than fit there uses each place several times. */
export const PROBE_BYTES = 56 * 1024;
export const PROBE_START = RAM_START - PROBE_BYTES;
/** With --check-memory, each byte from here on says which of 8 bytes of RAM may be used. */
export const SHADOW_START = CACHE_START - RAM_SPAN / 8;

/** Both are put back before every boot, so each costs time. */
const STACK_BYTES = 256 * 1024;
const HEAP_BYTES = 64 * 1024;
const RAM_BYTES_MAX = 2 ** 30 + 2 ** 28;

/** The address of the first byte of the module's memory. */
export const memoryStart = (checksMemory: boolean): number => (checksMemory ? SHADOW_START : CACHE_START);

/**
 * These go after the user's flags for the linker, from which they take `-z stack-size=N`. The linker starts the stack at
 * address 0, so the way to move RAM is to ask for a stack that reaches up to it.
 */
export function layoutFlags(userFlags: readonly string[], checksMemory: boolean): string[] {
  const asked = userFlags.flatMap((flag) => /^(?:-z)?stack-size=(\w+)$/.exec(flag)?.[1] ?? []).at(-1);
  // The checks leave gaps between variables, and keep freed blocks unused for a while.
  const stackBytes = (asked === undefined ? STACK_BYTES : Number(asked)) * (checksMemory ? 2 : 1);
  const heapBytes = HEAP_BYTES * (checksMemory ? 4 : 1);
  return [
    ...["--stack-first", "-z", `stack-size=${STACK_START + stackBytes}`],
    ...[`--initial-heap=${heapBytes}`, `--max-memory=${RAM_START + RAM_BYTES_MAX}`],
  ];
}
