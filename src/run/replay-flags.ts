import type { RunOptions } from "./options.ts";

/** The flags without which an ID would not replay. */
export function replayFlags({
  sources = [],
  include = [],
  cflags = [],
  compileCommands,
  sdk,
  target,
  fastCrc,
  checkMemory,
  cc,
  all,
  image,
  operationBudget,
  native,
}: RunOptions): string[] {
  const valued = { sdk, target, cc, image, "max-ops": operationBudget, sanitize: native?.sanitize, exec: native?.exec };
  return [
    ...sources.flatMap((source) => ["--source", source]),
    ...include.flatMap((folder) => ["--include", folder]),
    ...cflags.map((flag) => `--cflag=${flag}`),
    ...(compileCommands === undefined ? [] : [`--compile-commands=${compileCommands}`]),
    ...(fastCrc === false ? ["--no-fast-crc"] : []),
    ...Object.entries({ all, native, valgrind: native?.valgrind, "check-memory": checkMemory }).flatMap(
      ([name, value]) => (value ? [`--${name}`] : []),
    ),
    ...Object.entries(valued).flatMap(([name, value]) => (value === undefined ? [] : [`--${name}=${value}`])),
  ];
}
