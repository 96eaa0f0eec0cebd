// SPIFFS 0.3: its configuration, its three flash callbacks on Brownout's board, and an adapter.
import type { Binding } from "../binding.ts";

export const spiffs: Binding = {
  name: "spiffs",
  defines: [
    ...["SPIFFS_CACHE", "SPIFFS_CACHE_WR", "SPIFFS_PAGE_CHECK", "SPIFFS_GC_MAX_RUNS", "SPIFFS_OBJ_NAME_LEN"],
    ...["SPIFFS_OBJ_META_LEN", "SPIFFS_USE_MAGIC", "SPIFFS_USE_MAGIC_LENGTH", "SPIFFS_TEMPORAL_FD_CACHE"],
    ...["SPIFFS_NO_BLIND_WRITES", "SPIFFS_SECURE_ERASE", "SPIFFS_HAL_CALLBACK_EXTRA"],
    ...["SPIFFS_PAGE_SIZE", "SPIFFS_CHECK_AT_MOUNT", "PARTITION_SECTORS"],
  ],
  // SPIFFS clears bits of a byte that it has programmed before, which the standard geometries forbid.
  geometries: ["w25q128"],
  suiteGlue: () => ({ prelude: ["#include <brownout_spiffs.h>"], setUp: [] }),
  adapters: [{ name: "spiffs", model: "fs", header: "brownout_fuzz_spiffs.h", setUp: "" }],
};
