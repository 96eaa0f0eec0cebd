// Zephyr 2.4 and later: the flash and flash map APIs on Brownout's board, a kernel of one thread, and adapters for its stores.
import type { Binding } from "../binding.ts";
import { DEVICETREE_CONSTANTS, devicetreeFlags } from "./devicetree.ts";

/** To NVS and ZMS, a write of no bytes is a delete. Each keeps its highest ID for itself. */
const keyValueOptions = (highestId: number) => ({ integer_keys: [0, highestId], empty_values: false });

export const zephyr: Binding = {
  name: "zephyr",
  defines: [
    ...["PARTITION_SECTORS", "CONFIG_ASSERT", "CONFIG_LOG_DEFAULT_LEVEL"],
    ...["CONFIG_NVS_LOOKUP_CACHE", "CONFIG_NVS_LOOKUP_CACHE_SIZE", "CONFIG_NVS_DATA_CRC"],
    ...["CONFIG_NVS_INIT_BAD_MEMORY_REGION", "CONFIG_ZMS_LOOKUP_CACHE", "CONFIG_ZMS_LOOKUP_CACHE_SIZE"],
    ...["CONFIG_ZMS_DATA_CRC", "CONFIG_ZMS_NO_DOUBLE_WRITE", "CONFIG_ZMS_ID_64BIT"],
    ...["CONFIG_SETTINGS_NVS", "CONFIG_SETTINGS_FCB", "CONFIG_SETTINGS_ZMS"],
  ],
  constants: DEVICETREE_CONSTANTS,
  // The last of these are made by Zephyr's build.
  otherHeaders:
    /^(zephyr\/|(zephyr|drivers\/flash|storage\/flash_map|logging\/log|fs\/(nvs|fcb))\.h$|syscalls\/|syscall_list\.h$|devicetree_(generated|unfixed)\.h$)/,
  oldHeaders: { folder: "zephyr", marker: "zephyr.h" },
  // The stores take prog units of at most 32 bytes, which rules out most of the standard geometries.
  geometries: ["nrf52840"],
  suiteGlue: (context) => ({
    prelude: ["#include <brownout_zephyr.h>"],
    setUp: ["brownout_zephyr_run_init();"],
    flags: ["-D__ZEPHYR__=1", ...devicetreeFlags(context)],
  }),
  // With values of this size, a few dozen writes fill a sector of 4 KiB.
  adapters: [
    {
      name: "nvs",
      model: "kv",
      header: "brownout_fuzz_nvs.h",
      setUp: "",
      options: keyValueOptions(0xfffe),
      defines: { VALUE_MAX: 256 },
    },
    {
      name: "zms",
      model: "kv",
      header: "brownout_fuzz_zms.h",
      setUp: "",
      options: keyValueOptions(0xfffffffe),
      defines: { VALUE_MAX: 256 },
    },
    { name: "fcb", model: "log", header: "brownout_fuzz_fcb.h", setUp: "", defines: { RECORD_MAX: 256 } },
  ],
};
