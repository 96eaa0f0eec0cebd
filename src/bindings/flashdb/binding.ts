// FlashDB 2.x: its flash abstraction layer (FAL) on Brownout's board, and an adapter for each kind of database.
import type { Binding } from "../binding.ts";

export const flashdb: Binding = {
  name: "flashdb",
  defines: [
    ...["FDB_WRITE_GRAN", "FDB_USING_TIMESTAMP_64BIT", "FDB_DEBUG_ENABLE", "FDB_KV_NAME_MAX"],
    ...["FDB_KV_CACHE_TABLE_SIZE", "FDB_SECTOR_CACHE_TABLE_SIZE", "PARTITION_SECTORS"],
  ],
  // FlashDB clears bits of a byte that it has programmed before, which the standard geometries forbid.
  geometries: ["w25q128"],
  suiteGlue: () => ({ prelude: ["#include <brownout_fal.h>"], setUp: [] }),
  adapters: [
    { name: "kvdb", model: "kv", header: "brownout_fuzz_kvdb.h", setUp: "" },
    { name: "tsdb", model: "log", header: "brownout_fuzz_tsdb.h", setUp: "" },
  ],
};
