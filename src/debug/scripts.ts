// The commands that set gdb or lldb up. native_runtime.c has the other half.
export interface ScriptPlan {
  environment: Record<string, string>;
  /** Every define, and whether its bare name is free for it. */
  defines: [name: string, value: bigint, bare: boolean][];
  /** Functions to stop in. */
  breakpoints: string[];
  /** Whether a device has a base address. */
  mapsFlash: boolean;
}

/** The runtime's handler turns these into a failure, and stops then. */
const CRASHES = "SIGSEGV SIGBUS SIGFPE SIGILL SIGABRT";

/**
 * native_mapped_flash.c steps over an access of flash by setting the processor's trap flag, and must get that trap.
 * Passing on every SIGTRAP would kill the program as it starts.
 */
const PASS_STEP_TRAPS = [
  ...["catch signal SIGTRAP", "condition $bpnum $eflags & 0x100"],
  ...["commands", "  silent", "  signal SIGTRAP", "end"],
];

/** An editor must be told of every stop, so its breakpoint cannot be `silent`. */
export function gdbScript({ environment, defines, breakpoints, mapsFlash }: ScriptPlan, forEditor: boolean): string {
  const atStop = ["$pc != brownout_stop_address", "$pc != brownout_stop_address + 1"].join(" && ");
  return [
    ...Object.entries(environment).map(([name, value]) => `set environment ${name}=${value}`),
    ...defines.map(([name, value]) => `set $${name} = ${value}`),
    ...defines.flatMap(([name, value, bare]) => (bare ? [`macro define ${name} (${value})`] : [])),
    "set print thread-events off",
    `handle ${CRASHES} nostop noprint pass`,
    "skip -gfile */include/native_*.c",
    "skip -function brownout_define",
    "break brownout_stop",
    "commands",
    ...(forEditor ? [] : ["  silent"]),
    `  while brownout_stop_address != 0 && ${atStop}`,
    "    up-silently",
    "  end",
    "  frame",
    "end",
    ...breakpoints.map((name) => `break ${name}`),
    ...(mapsFlash && process.arch === "x64" ? PASS_STEP_TRAPS : []),
    "",
  ].join("\n");
}

export function lldbScript({ environment, breakpoints }: ScriptPlan): string {
  return [
    ...Object.entries(environment).map(
      ([name, value]) => `settings append target.env-vars ${JSON.stringify(`${name}=${value}`)}`,
    ),
    "settings set target.process.stop-on-exec false",
    // A container may not allow it, and the program's own addresses are fixed anyway.
    "settings set target.disable-aslr false",
    `breakpoint set -n start_boot -G true -C "process handle -s false -n false -p true ${CRASHES}"`,
    "breakpoint set -n brownout_stop",
    // Given with -o, what is in backticks would be evaluated now.
    "breakpoint command add",
    "frame select `brownout_stop_depth`",
    "DONE",
    ...breakpoints.map((name) => `breakpoint set -n ${name}`),
    "",
  ].join("\n");
}
