// littlefs 2.x: every case gets a `cfg` that is filled in from the defines, as littlefs's own runner does.
import { CODE_CONSTANTS } from "../../../runner/plan/defines.ts";
import type { Binding, GlueContext } from "../binding.ts";

/** Each sets the field of the same name in littlefs's configuration, if its version has that field. */
const TUNING_DEFINES = [
  ...["READ_SIZE", "PROG_SIZE", "BLOCK_SIZE", "BLOCK_COUNT", "BLOCK_CYCLES", "CACHE_SIZE", "LOOKAHEAD_SIZE"],
  ...["COMPACT_THRESH", "METADATA_MAX", "INLINE_MAX"],
];

function configure({ markerText: header, define }: GlueContext): string[] {
  const has = (name: string): boolean => new RegExp(`\\b${name.toLowerCase()};`).test(header);
  const set = (name: string): string => `config.${name.toLowerCase()} = ${define(name)};`;
  return [
    "static struct lfs_config config;",
    ...["read", "prog", "erase", "sync"].map((call) => `config.${call} = lfs_emubd_${call};`),
    ...TUNING_DEFINES.filter(has).map(set),
    ...(has("DISK_VERSION") ? ["#ifdef LFS_MULTIVERSION", set("DISK_VERSION"), "#endif"] : []),
    ...(header.includes("(*lock)")
      ? ["#ifdef LFS_THREADSAFE", "config.lock = config.unlock = lfs_emubd_nothing;", "#endif"]
      : []),
    // Version 2.0 turns wear levelling off with 0 rather than -1.
    "#if LFS_VERSION < 0x00020001",
    "if ((int32_t)config.block_cycles < 0) config.block_cycles = 0;",
    "#endif",
  ];
}

const CRC_POLYNOMIAL = 0xedb88320;

/** A C initialiser: what each value of a byte adds to the CRC when 0 to 7 more bytes follow it. */
function crcTables(): string {
  const takeBit = (crc: number): number => ((crc >>> 1) ^ (crc & 1 ? CRC_POLYNOMIAL : 0)) >>> 0;
  let row = Array.from({ length: 256 }, (_, byte) => byte);
  const rows = Array.from({ length: 8 }, () => {
    for (let bit = 0; bit < 8; bit++) row = row.map(takeBit);
    return `{${row}}`;
  });
  return `{${rows}}`;
}

export const littlefs: Binding = {
  name: "littlefs",
  marker: "lfs.h",
  suiteGlue: (context) => ({
    prelude: [
      ...[...CODE_CONSTANTS.keys()].map((name) => `#define LFS_${name} ${name}`),
      "#include <brownout_littlefs.h>",
    ],
    asserts: ["LFS_ASSERT"],
    setUp: configure(context),
    parameter: { declaration: "__attribute__((unused)) struct lfs_config *cfg", value: "&config" },
  }),
  fastCrc: { symbol: "lfs_crc", source: () => `#define CRC_TABLES ${crcTables()}\n#include <fast_crc.c>\n` },
  adapters: [
    { name: "littlefs", model: "fs", header: "brownout_fuzz_littlefs.h", setUp: "fuzz_littlefs_configure(cfg);" },
  ],
};
