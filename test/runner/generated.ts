// Generated subjects with planted bugs.
import fc from "fast-check";
import { BAD_BLOCK_BEHAVIORS } from "../../emubd/config.ts";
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
  return subjectOf((device) => {
    let [seen, shift] = [1, 0];
    const see = (...values) => {
      for (const value of values) seen = (Math.imul(seen, 31) + value + 7) >>> 0;
    };
    for (let i = 0; i < steps.length; i++) {
      const { op, offset, value, mixed } = steps[i];
      const block = (steps[i].block + shift) % 4;
      const bytes = new Uint8Array(Math.min(1 + steps[i].size, 4 - offset) || 0);
      if (op === "read") see(device.tryRead(block, offset, bytes.length, bytes, 0), ...bytes);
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
      else device.markBad(block);
    }
    return seen % rarity === 0 ? "planted" : undefined;
  });
}
