// The adapter of a sector device, which keeps its writes in RAM until a sync. It is made afresh at every boot.
import type { AdapterDevice, BlockAdapter } from "brownout/fuzz";
import { Snapshot } from "./snapshot.ts";

export default function adapter(bd: AdapterDevice): BlockAdapter {
  let store: Snapshot<Record<number, string>>;
  return {
    mount() {
      store = new Snapshot(bd, {});
    },
    read: (sector) => (sector in store.value ? Buffer.from(store.value[sector], "base64") : undefined),
    write(sector, bytes) {
      store.value[sector] = Buffer.from(bytes).toString("base64");
    },
    trim(sector) {
      delete store.value[sector];
    },
    sync: () => store.save(),
  };
}
