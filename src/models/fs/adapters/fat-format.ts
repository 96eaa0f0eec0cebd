import { PROG_RULES } from "../../../../emubd/config.ts";
import { fsModelFor } from "../model.ts";

const SECTOR_BYTES = 512;

/** Unless told otherwise, FAT gets the device that it was made for: a small card, whose sectors are overwritten. */
export const fatModel = fsModelFor({
  knobs: [
    { name: "ERASE_SIZE", choices: () => [SECTOR_BYTES] },
    { name: "PROG_SIZE", choices: (define) => [define("ERASE_SIZE")] },
    { name: "READ_SIZE", choices: (define) => [define("PROG_SIZE")] },
    {
      name: "PROG_RULE",
      choices: (define) => [PROG_RULES.indexOf(define("PROG_SIZE") === define("ERASE_SIZE") ? "OVERWRITE" : "ERASED")],
    },
    {
      name: "ERASE_COUNT",
      choices: (define) =>
        [128, 128, 128, 512].map((sectors) => Math.ceil((sectors * SECTOR_BYTES) / define("ERASE_SIZE"))),
    },
  ],
});
