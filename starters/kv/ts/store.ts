// The adapter of a key-value store. It is made afresh at every boot.
import type { AdapterDevice, KvAdapter } from "brownout/fuzz";
import { Snapshot } from "./snapshot.ts";

export default function adapter(bd: AdapterDevice): KvAdapter {
  let store: Snapshot<Record<string, string>>;
  return {
    mount() {
      store = new Snapshot(bd, {});
    },
    put(key, value) {
      store.value[key] = Buffer.from(value).toString("base64");
      store.save();
    },
    get: (key) => (Object.hasOwn(store.value, key) ? Buffer.from(store.value[key], "base64") : undefined),
    delete(key) {
      if (!Object.hasOwn(store.value, key)) return false;
      delete store.value[key];
      store.save();
      return true;
    },
  };
}
