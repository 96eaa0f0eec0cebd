// An A/B bootloader. Firmware runs from either slot, and a state says which. A trial gets two boots to confirm itself.
import { createHash } from "node:crypto";
import type { AdapterDevice, UpdateAdapter } from "brownout/fuzz";

const TRIES = 2;
const SLOT_BLOCKS = 4;
/** Two blocks hold states, and take turns, so a cut leaves the old state or the new one. */
const STATE_BLOCK = 2 * SLOT_BLOCKS;
/** A hash and a size stand before the bytes of an image or a state. */
const HEADER_BYTES = 36;

interface State {
  sequence: number;
  confirmed: number;
  /** About the other slot. */
  request?: { permanent: boolean; triesLeft: number };
}

const hashOf = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

function seal(bytes: Uint8Array): Uint8Array {
  const size = Buffer.alloc(4);
  size.writeUInt32LE(bytes.length);
  return Buffer.concat([hashOf(bytes), size, bytes]);
}

export default function adapter(bd: AdapterDevice): UpdateAdapter {
  let state: State = { sequence: 0, confirmed: 0 };
  let running = 0;

  /** Undefined if the bytes are not whole. */
  function load(block: number, blocks: number): Buffer | undefined {
    const all = Buffer.alloc(blocks * bd.eraseSize);
    bd.readAt(block * bd.eraseSize, all);
    const bytes = all.subarray(HEADER_BYTES, HEADER_BYTES + all.readUInt32LE(32));
    return hashOf(bytes).equals(all.subarray(0, 32)) ? bytes : undefined;
  }

  function store(block: number, bytes: Uint8Array): void {
    bd.eraseAt(block * bd.eraseSize, Math.ceil(bytes.length / bd.eraseSize) * bd.eraseSize);
    bd.progAt(block * bd.eraseSize, bytes);
  }

  function save(confirmed: number, request?: State["request"]): void {
    state = { sequence: state.sequence + 1, confirmed, request };
    store(STATE_BLOCK + (state.sequence % 2), seal(Buffer.from(JSON.stringify(state))));
  }

  const firmwareIn = (slot: number): Buffer | undefined => load(slot * SLOT_BLOCKS, SLOT_BLOCKS);

  return {
    capacity: () => SLOT_BLOCKS * bd.eraseSize - HEADER_BYTES,
    pack: seal,
    install: (image) => store(0, image),
    boot() {
      for (const block of [STATE_BLOCK, STATE_BLOCK + 1]) {
        const found: State = JSON.parse(load(block, 1)?.toString() ?? "{}");
        if (found.sequence > state.sequence) state = found;
      }
      const { confirmed, request } = state;
      const takesOther = request !== undefined && request.triesLeft > 0 && firmwareIn(1 - confirmed) !== undefined;
      running = takesOther ? 1 - confirmed : confirmed;
      if (takesOther && !request.permanent) save(confirmed, { ...request, triesLeft: request.triesLeft - 1 });
      else if (request !== undefined) save(running);
      return firmwareIn(running) !== undefined;
    },
    read: () => firmwareIn(running) as Buffer,
    stage: (image) => store((1 - running) * SLOT_BLOCKS, image),
    request: (permanent) => save(running, { permanent: permanent === 1, triesLeft: TRIES }),
    confirm() {
      if (running !== state.confirmed) save(running);
    },
  };
}
