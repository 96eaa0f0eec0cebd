// The adapter of a queue. It is made afresh at every boot.
import type { AdapterDevice, LogAdapter } from "brownout/fuzz";
import { Snapshot } from "./snapshot.ts";

const RECORDS_MAX = 24;

export default function adapter(bd: AdapterDevice): LogAdapter {
  let store: Snapshot<string[]>;
  let position = 0;
  return {
    mount() {
      store = new Snapshot(bd, []);
    },
    append(record) {
      if (store.value.length === RECORDS_MAX) throw Object.assign(new Error("the queue is full"), { code: "ENOSPC" });
      store.value.push(Buffer.from(record).toString("base64"));
      store.save();
    },
    rewind() {
      position = 0;
    },
    next: () => (position < store.value.length ? Buffer.from(store.value[position++], "base64") : undefined),
    pop() {
      if (store.value.shift() === undefined) return false;
      store.save();
      return true;
    },
  };
}
