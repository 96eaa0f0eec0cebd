// The ledger's page holds two bytes of length, and then the ledger without its trailing zeros. A boot then depends only
// on the bytes that are in use, which lets a search prune more.
import { LEDGER_BYTES } from "./config.ts";
import { invariant } from "./invariant.ts";
import { LEDGER_PAGE, type Store } from "./store.ts";

/** The stored ledger, without its trailing zeros. */
export function readLedger(store: Store): Uint8Array {
  const size = store.load(LEDGER_PAGE, 0, 2).view.getUint16(0, true);
  const { bytes } = store.load(LEDGER_PAGE, 2, size);
  invariant(
    size <= LEDGER_BYTES && (size === 0 || bytes[1 + size] !== 0),
    "the ledger's length ends at its last byte in use",
  );
  return bytes.subarray(2, 2 + size);
}

/** The bytes to put at the start of the ledger's page so that it holds `ledger`, or undefined if it does already. */
export function ledgerUpdate(store: Store, ledger: Uint8Array): Uint8Array | undefined {
  invariant(ledger.length === LEDGER_BYTES, "an engine hands over the whole ledger");
  const page = store.peek(LEDGER_PAGE);
  if (Buffer.compare(page.bytes.subarray(2), ledger) === 0) return undefined;
  const oldSize = page.view.getUint16(0, true);
  const grew = Buffer.compare(page.bytes.subarray(2 + oldSize), ledger.subarray(oldSize)) !== 0;
  let size = grew ? LEDGER_BYTES : oldSize;
  while (size > 0 && ledger[size - 1] === 0) size--;
  const update = new Uint8Array(2 + Math.max(size, oldSize));
  update.set([size & 0xff, size >> 8]);
  update.set(ledger.subarray(0, size), 2);
  return update;
}
