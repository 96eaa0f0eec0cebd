// What the fuzzer knows of littlefs's on-disk format, whichever implementation writes it.
import { BAD_BLOCK_BEHAVIORS, POWER_LOSS_BEHAVIORS, PROG_RULES } from "../../../../emubd/config.ts";
import { blockStart } from "../../../subjects/littlefs/skip-list.ts";
import type { Knob } from "../../model.ts";
import { type FsModel, fsModelFor } from "../model.ts";
import { auditLittlefs, entryBytes } from "./littlefs-audit.ts";

const dividing = (whole: number, parts: number[]): number[] => parts.filter((part) => whole % part === 0);
/** `plain` is drawn `odds` times as often as all the others together. */
const rarely = (plain: number, others: number[], odds = 3): number[] => [
  ...Array(odds * others.length || 1).fill(plain),
  ...others,
];
/** littlefs verifies what it writes, so it cannot be blamed for a bit that reads right at first. */
const SURVIVABLE = BAD_BLOCK_BEHAVIORS.flatMap((name, value) => (name === "READFLIP" ? [] : [value]));

const VARIED_DEFINES: Knob[] = [
  {
    name: "ERASE_SIZE",
    choices: () => [512, 512, 512, 512, 256, 256, 256, 128, 128, 384, 1024, 4096],
    // From the smallest block that littlefs allows to the largest sectors of common chips.
    edges: () => [128, 2048, 8192, 32768, 65536, 131072],
  },
  {
    name: "PROG_SIZE",
    choices: (define) => dividing(define("ERASE_SIZE"), [16, 16, 16, 1, 1, 4, 64, 256, 2048, define("ERASE_SIZE")]),
    edges: (define) => [1, define("ERASE_SIZE") >> 2, define("ERASE_SIZE") >> 1, define("ERASE_SIZE")],
  },
  {
    name: "READ_SIZE",
    choices: (define) => dividing(define("PROG_SIZE"), [define("PROG_SIZE"), define("PROG_SIZE"), 1, 16]),
  },
  {
    name: "CACHE_SIZE",
    choices(define) {
      const [unit, block] = [Math.max(define("READ_SIZE"), define("PROG_SIZE")), define("BLOCK_SIZE")];
      return dividing(block, [64, 64, 64, 16, 32, 128, block, Math.max(unit, 8)]).filter((size) => size % unit === 0);
    },
    edges: (define) => [Math.max(define("READ_SIZE"), define("PROG_SIZE")), define("BLOCK_SIZE")],
  },
  {
    name: "ERASE_COUNT",
    choices: () => [64, 64, 128, 128, 256, 48, 32, 32, 24, 17, 16, 12, 8, 6],
    edges: () => [2, 3, 4, 5, 1024],
  },
  { name: "BLOCK_CYCLES", isFree: true, choices: () => [-1, -1, -1, 1, 1, 1, 2, 3, 4, 16] },
  { name: "LOOKAHEAD_SIZE", isFree: true, choices: () => [16, 16, 16, 16, 8, 8, 8, 1], edges: () => [1, 256] },
  {
    name: "METADATA_MAX",
    choices(define) {
      const [unit, block] = [Math.max(define("READ_SIZE"), define("PROG_SIZE")), define("BLOCK_SIZE")];
      const sizes = dividing(block, [256, 512, unit]).filter(
        (size) => size >= 256 && size < block && size % unit === 0,
      );
      return rarely(0, sizes, 2);
    },
    edges(define) {
      const [unit, block] = [Math.max(define("READ_SIZE"), define("PROG_SIZE")), define("BLOCK_SIZE")];
      return dividing(block, [unit, 2 * unit, block >> 1, block]).filter((size) => size >= 128 && size % unit === 0);
    },
  },
  {
    name: "INLINE_MAX",
    choices: (define) => rarely(0, [-1, Math.min(define("CACHE_SIZE"), 8)]),
    edges: (define) => [1, Math.min(define("CACHE_SIZE"), (define("METADATA_MAX") || define("BLOCK_SIZE")) >> 3, 1022)],
  },
  {
    name: "COMPACT_THRESH",
    isFree: true,
    choices: (define) => rarely(0, [-1, define("BLOCK_SIZE") >> 1]),
    edges: (define) => [define("BLOCK_SIZE") >> 1, define("BLOCK_SIZE")],
  },
  { name: "ERASE_VALUE", choices: () => rarely(0xff, [0, -1]) },
  {
    // A device that reorders the writes within a block has a controller, which takes a write anywhere.
    name: "PROG_RULE",
    isFree: true,
    choices: (define) => [
      PROG_RULES.indexOf(POWER_LOSS_BEHAVIORS[define("POWERLOSS_BEHAVIOR")] === "REORDER" ? "OVERWRITE" : "ERASED"),
    ],
  },
  { name: "FACTORY_BAD_COUNT", choices: (define) => rarely(0, [1, Math.min(define("ERASE_COUNT") >> 2, 64)], 5) },
  { name: "ERASE_CYCLES", choices: () => rarely(0, [5, 20], 6) },
  {
    name: "BADBLOCK_BEHAVIOR",
    choices: (define) => (define("FACTORY_BAD_COUNT") || define("ERASE_CYCLES") ? SURVIVABLE : [0]),
  },
];

/** Each of these makes littlefs give up a call, move data that it would otherwise leave in place, or meet old data. */
const trigger: FsModel["trigger"] = (drawn, traits) => {
  if (drawn("IO_ERROR_AT")) return "an I/O error";
  if (drawn("ERASE_CYCLES")) return "worn-out blocks";
  if (drawn("FACTORY_BAD_COUNT")) return "bad blocks";
  if (POWER_LOSS_BEHAVIORS[drawn("POWERLOSS_BEHAVIOR") ?? 0] === "REORDER") return "reordered writes";
  if ((drawn("BLOCK_CYCLES") ?? 0) <= 0) return undefined;
  // Other code makes the handles follow a pair that has moved.
  if (traits.includes("readdir") || traits.includes("seekdir")) return "wear levelling under an open directory";
  return traits.includes("remove-open") ? "wear levelling after an open file is removed" : "wear levelling";
};

export const littlefsModel = fsModelFor({
  layout: { blockEnd: blockStart, entryBytes },
  knobs: VARIED_DEFINES,
  audit: auditLittlefs,
  trigger,
  survivesIoErrors: true,
});
