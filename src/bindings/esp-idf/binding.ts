// ESP-IDF 4.4 and later: esp_partition on Brownout's board, FreeRTOS with one task, and an adapter for NVS.
import { join } from "node:path";
import { compileFlagsOf } from "../../suite/firmware/firmware-build.ts";
import { isFile } from "../../suite/paths.ts";
import type { Binding } from "../binding.ts";
import { projectTable } from "./project-table.ts";

export const espIdf: Binding = {
  name: "esp-idf",
  defines: [
    ...["PARTITION_SECTORS", "NVS_VALUE_TYPE", "CONFIG_LOG_DEFAULT_LEVEL", "CONFIG_NVS_ASSERT_ERROR_CHECK"],
    ...["CONFIG_NVS_LEGACY_DUP_KEYS_COMPATIBILITY", "CONFIG_NVS_FLASH_VERIFY_ERASE", "CONFIG_NVS_FLASH_ERASE_ATTEMPTS"],
  ],
  otherHeaders: /^(esp_\w+\.h|nvs(_flash)?\.h|nvs_(handle\.hpp|constants\.h|internal\.h)|freertos\/.*)$/,
  // NVS clears bits of a word that it has programmed before, which the standard geometries forbid.
  geometries: ["esp32"],
  suiteGlue({ suite }) {
    const { table, inputs } = projectTable(suite);
    const rows = table?.map(({ label, type, subtype, offsetBytes, sizeBytes, readOnly }) => {
      const name = Array.from(Buffer.from(label), (byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("");
      return `ROW("${name}", ${type}, ${subtype}, ${offsetBytes}u, ${sizeBytes}u, ${readOnly})`;
    });
    // It is read only once. Reading it before the source lets -D change its options.
    const config = compileFlagsOf(suite)
      .include.map((folder) => join(folder, "sdkconfig.h"))
      .find(isFile);
    return {
      prelude: [
        ...(rows ? [`#define BROWNOUT_ESP_TABLE(ROW) ${rows.join(" ")}`] : []),
        "#include <brownout_esp_idf.h>",
      ],
      setUp: [],
      flags: ["-DESP_PLATFORM", ...(config === undefined ? [] : ["-include", config])],
      inputs,
    };
  },
  adapters: [
    // A key has up to 15 characters. With values of this size, about a dozen writes fill a page.
    {
      name: "nvs",
      model: "kv",
      header: "brownout_fuzz_esp_nvs.h",
      setUp: "fuzz_nvs_choose(NVS_VALUE_TYPE);",
      defines: { KEY_MAX: 15, VALUE_MAX: 512 },
    },
  ],
};
