// Generated subjects with planted bugs.
import fc from "fast-check";
import { BAD_BLOCK_BEHAVIORS, POWER_LOSS_BEHAVIORS, resolveConfig } from "../../emubd/config.ts";
import { subjectOf } from "./rigs.ts";

const small = (bound) => fc.nat(bound - 1);
const place = { block: small(3), offset: small(4) };
const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ op: fc.constant("read"), ...place, size: small(3) }) },
  {
    weight: 5,
    arbitrary: fc.record({ op: fc.constant("prog"), ...place, size: small(2), value: small(256), mixed: fc.boolean() }),
  },
  { weight: 3, arbitrary: fc.record({ op: fc.constant("erase"), ...place }) },
  { weight: 2, arbitrary: fc.record({ op: fc.constantFrom("skip", "hop"), value: small(8) }) },
  { weight: 3, arbitrary: fc.record({ op: fc.constantFrom("sync", "note", "recall", "forget"), ...place }) },
  { weight: 1, arbitrary: fc.record({ op: fc.constantFrom("wear", "flip", "map", "crc", "mark"), ...place }) },
);
export const program = fc.record({
  steps: fc.array(step, { minLength: 4, maxLength: 10 }),
  // The planted bug: the subject fails if all that it has seen hashes to 0.
  rarity: fc.constantFrom(3, 11, 47, 1e9),
  defines: fc.record({
    PROG_RULE: fc.constantFrom("NOR", "NOR", "OVERWRITE", "ERASED"),
    ERASE_CYCLES: fc.constantFrom(0, 0, 2),
    BADBLOCK_BEHAVIOR: fc.constantFrom(...BAD_BLOCK_BEHAVIORS),
    ERASE_VALUE: fc.constantFrom(255, 255, 0, -1),
    PROG_LIMIT: fc.constantFrom(0, 0, 0, 3),
  }),
});

/** Where it reads and what it writes depend on what it has read. */
export function interpret({ steps, rarity }) {
  return subjectOf(({ board }) => {
    // After a reboot it goes on where it was, with what it kept in retained RAM.
    const kept = new Uint32Array(board.retained.buffer, 0, 2);
    let [seen, shift] = [kept[1] || 1, 0];
    const see = (...values) => {
      for (const value of values) seen = (Math.imul(seen, 31) + value + 7) >>> 0;
    };
    for (let i = kept[0]; i < steps.length; i++) {
      const { op, offset, value, mixed, chip = 0 } = steps[i];
      const device = board.devices[chip];
      const block = (steps[i].block + shift) % 4;
      const bytes = new Uint8Array(Math.min(1 + steps[i].size, 4 - offset) || 0);
      if (op === "read")
        see(device.tryRead(block, offset, bytes.length, bytes, 0), ...bytes, ...(device.correctedBits ? [9] : []));
      else if (op === "prog")
        see(device.tryProg(block, offset, bytes.length, bytes.fill(mixed ? value ^ seen : value), 0));
      else if (op === "erase") see(device.tryErase(block));
      else if (op === "skip") i += (seen >> value) & 1;
      else if (op === "hop") shift = (seen >> value) & 1;
      else if (op === "sync") device.sync();
      else if (op === "note") device.openLedger()[offset] = seen & 3;
      else if (op === "recall") see(device.openLedger()[offset]);
      else if (op === "forget") seen = 1;
      else if (op === "wear") see(device.wear(block));
      else if (op === "flip") device.flipBit(block, offset);
      else if (op === "map") see(device.map()[4 * block + offset]);
      else if (op === "crc") see(device.crc() & 0xff);
      else if (op === "mark") device.markBad(block);
      else if (op === "pointer") see(device.tryReadMapped(block, offset, bytes.length, bytes, 0), ...bytes);
      else if (op === "spare") see(device.tryReadSpare(block, bytes.subarray(0, 2)), ...bytes);
      else if (op === "page")
        see(device.tryProgPage(block, bytes.fill(value).subarray(1), Uint8Array.of(value ^ seen)));
      else {
        kept.set([i + 1, seen]);
        board.reboot();
      }
    }
    return seen % rarity === 0 ? "planted" : undefined;
  });
}

const boardStep = fc.record({
  chip: small(2),
  step: fc.oneof(
    { weight: 4, arbitrary: step },
    { weight: 1, arbitrary: fc.record({ op: fc.constant("reboot") }) },
    {
      weight: 2,
      arbitrary: fc.record({
        op: fc.constantFrom("pointer", "spare", "page", "page"),
        ...place,
        size: small(3),
        value: small(256),
      }),
    },
  ),
});

/** Blocks 0 and 1 have 4 bytes, and the others 8. A page has 4, and 2 spare bytes. */
const UNEVEN = { SECTOR_MAP: "2x4+2x8", ERASE_SIZE: 8, PROG_PAGE_SIZE: 4, PAGE_SPARE_SIZE: 2 };

/** The same kind of subject on a board of two devices, with a setup, reboots, and the faults of NAND and EEPROM. */
export const boardProgram = fc.record({
  setup: fc.array(boardStep, { maxLength: 2 }),
  steps: fc.array(boardStep, { minLength: 4, maxLength: 8 }),
  rarity: fc.constantFrom(3, 7, 19, 1e9),
  defines: fc
    .record({
      PROG_RULE: fc.constantFrom("NOR", "NOR", "OVERWRITE"),
      ON_DIE_ECC_BITS: fc.constantFrom(0, 0, 1, 2),
      PROG_REWRITE_SIZE: fc.constantFrom(0, 0, 4),
      TEAR_SIZE: fc.constantFrom(0, 0, 2),
      TEAR_OPS: fc.constantFrom("BOTH", "BOTH", "PROG", "ERASE"),
      ERASE_CYCLES: fc.constantFrom(0, 0, 2),
      BADBLOCK_BEHAVIOR: fc.constantFrom(...BAD_BLOCK_BEHAVIORS),
      POWERLOSS_ON_MAIN: fc.constantFrom(1, 1, 1, 0),
    })
    .map((defines) => ({ ...defines, ...UNEVEN })),
});

export function interpretOnBoard({ setup, steps, rarity }) {
  // One small and one large block of each device, so that reads often meet what a cut has left.
  const flatten = (list) => list.map(({ chip, step: one }) => ({ ...one, chip, block: 1 + (one.block % 2) }));
  const reads = flatten(steps)
    .filter(({ op }) => op === "page" || op === "prog")
    .map((one) => ({ ...one, op: ["pointer", "spare"][one.value % 2], size: 2, offset: 0 }));
  const config = resolveConfig({
    name: "other",
    progSize: 1,
    pageSize: 4,
    spareSize: 2,
    eraseSize: 4,
    eraseCount: 4,
    progRule: "NOR",
  });
  const board = { devices: [{ config, faults: POWER_LOSS_BEHAVIORS }], partitions: [] };
  const fixture = {
    board,
    setup: setup.length > 0 ? interpret({ steps: flatten(setup), rarity: 2 ** 40 }) : undefined,
  };
  return { ...interpret({ steps: [...reads, ...flatten(steps)], rarity }), fixture };
}
